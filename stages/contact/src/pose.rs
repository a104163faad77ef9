//! Where a skin is now, and where it was when the step began.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree};

use crate::contact::{Obstacle, Proxy, Touch};
use crate::skin::{Patch, Skin};

/// Vertices or triangles per task.
const GRAIN: usize = 1024;

/// A skin at one instant.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    pub vertices: Vec<DVec3>,
    /// Per triangle; zero for one without area.
    pub normals: Vec<DVec3>,
}

impl Snapshot {
    fn take(&mut self, skin: &Skin, nodes: &[DVec3]) {
        let embedding = skin.embedding().par_iter().with_min_len(GRAIN);
        embedding.map(|embedded| embedded.position(nodes)).collect_into_vec(&mut self.vertices);
        let vertices = &self.vertices;
        let normal = |&[a, b, c]: &[u32; 3]| {
            let [a, b, c] = [vertices[a as usize], vertices[b as usize], vertices[c as usize]];
            (b - a).cross(c - a).normalize_or_zero()
        };
        let triangles = skin.triangles().par_iter().with_min_len(GRAIN);
        triangles.map(normal).collect_into_vec(&mut self.normals);
    }

    fn copy_from(&mut self, other: &Self) {
        self.vertices.clone_from(&other.vertices);
        self.normals.clone_from(&other.normals);
    }

    #[inline]
    pub fn corners(&self, [a, b, c]: [u32; 3]) -> [DVec3; 3] {
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]]
    }

    #[inline]
    pub fn extent(&self, triangle: [u32; 3]) -> Aabb {
        let [a, b, c] = self.corners(triangle);
        Aabb { min: a.min(b).min(c), max: a.max(b).max(c) }
    }

    pub fn point(&self, triangle: [u32; 3], weights: [f64; 3]) -> DVec3 {
        blend(self.corners(triangle), weights)
    }
}

#[inline]
pub(crate) fn blend([a, b, c]: [DVec3; 3], weights: [f64; 3]) -> DVec3 {
    a * weights[0] + b * weights[1] + c * weights[2]
}

/// Bounds on one patch.
#[derive(Clone, Copy)]
pub(crate) struct PatchBounds {
    pub now: Aabb,
    /// Of the way back from each vertex to its departure.
    pub back: Aabb,
    /// Of the normals of its triangles, and of those round its proxies.
    pub normals: Aabb,
}

/// A skin's motion through the current step.
pub struct SkinPose {
    pub(crate) start: Snapshot,
    /// Where paths against skins begin: the start, or a later pose that was free of overlap.
    pub(crate) departure: Snapshot,
    pub(crate) now: Snapshot,
    pub(crate) bounds: Vec<PatchBounds>,
    /// Each patch's box over the whole step, and a tree of them.
    pub(crate) swept: Vec<Aabb>,
    pub(crate) tree: Tree,
}

impl SkinPose {
    /// A skin that stands still at `nodes`.
    pub fn new(skin: &Skin, nodes: &[DVec3]) -> Self {
        let mut pose = Self {
            start: Snapshot::default(),
            departure: Snapshot::default(),
            now: Snapshot::default(),
            bounds: Vec::new(),
            swept: Vec::new(),
            tree: Tree::new(&[]),
        };
        pose.begin_step(skin, nodes);
        pose.bound_patches(skin, nodes);
        pose.tree = Tree::new(&pose.swept);
        pose
    }

    /// Starts the paths of the proxies at `nodes`.
    pub fn begin_step(&mut self, skin: &Skin, nodes: &[DVec3]) {
        self.start.take(skin, nodes);
        self.departure.copy_from(&self.start);
    }

    /// Starts them afresh where they last ended. Friction still counts from the step's start.
    pub fn depart(&mut self) {
        self.departure.copy_from(&self.now);
    }

    /// Ends them at `nodes`.
    pub fn update(&mut self, skin: &Skin, nodes: &[DVec3]) {
        self.bound_patches(skin, nodes);
        self.tree.refit(&self.swept);
    }

    fn bound_patches(&mut self, skin: &Skin, nodes: &[DVec3]) {
        self.now.take(skin, nodes);
        let (start, now) = (&self.departure, &self.now);
        let bound = |patch: &Patch| {
            let (mut extent, mut back) = (Aabb::EMPTY, Aabb::EMPTY);
            for &vertex in &patch.corners {
                let point = now.vertices[vertex as usize];
                extent = extent.including(point);
                back = back.including(start.vertices[vertex as usize] - point);
            }
            let normals = patch.surroundings.iter().map(|&it| now.normals[it as usize]);
            let bounds = PatchBounds { now: extent, back, normals: Aabb::from_points(normals) };
            (bounds, stretched(extent, back))
        };
        let patches = skin.patches.par_iter().with_min_len(GRAIN / 16);
        patches.map(bound).unzip_into_vecs(&mut self.bounds, &mut self.swept);
    }

    pub(crate) fn proxy<'a>(&'a self, skin: &'a Skin, body: u32, vertex: usize) -> Proxy<'a> {
        Proxy {
            body,
            vertex: vertex as u32,
            start: self.start.vertices[vertex],
            departure: self.departure.vertices[vertex],
            point: self.now.vertices[vertex],
            fan: &skin.fans[vertex],
            triangles: skin.triangles(),
            now: &self.now,
            slack: skin.slack[vertex],
        }
    }

    pub(crate) fn touch(&self, skin: &Skin, body: u32, triangle: u32, weights: [f64; 3]) -> Touch {
        let corners = skin.triangles()[triangle as usize];
        Touch {
            obstacle: Obstacle::Skin { body, triangle, weights },
            normal: self.now.normals[triangle as usize],
            point: self.now.point(corners, weights),
            start: self.start.point(corners, weights),
        }
    }
}

/// All that `extent` covers as it moves by any part of any of `moves`.
#[inline]
pub(crate) fn stretched(extent: Aabb, moves: Aabb) -> Aabb {
    Aabb {
        min: extent.min + moves.min.min(DVec3::ZERO),
        max: extent.max + moves.max.max(DVec3::ZERO),
    }
}
