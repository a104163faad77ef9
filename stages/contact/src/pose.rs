//! Where a skin is now, and where it was when the step began.

use glam::{DVec3, Vec3A};
use pulp::Arch;
use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree};

use crate::bundle::{Bundle, Extent, Placing};
use crate::contact::{Obstacle, Proxy, Touch};
use crate::facets::ROUNDING;
use crate::skin::Skin;

/// Vertices per task, and bundles.
const VERTICES: usize = 1024;
const BUNDLES: usize = 8;

/// A skin at one instant.
#[derive(Default)]
pub(crate) struct Snapshot {
    pub vertices: Vec<DVec3>,
    /// What is in single precision is measured from here, and has no coordinate beyond the size.
    pub origin: DVec3,
    pub size: f32,
    points: Vec<Vec3A>,
    pub bundles: Vec<Bundle>,
}

impl Snapshot {
    fn take(&mut self, skin: &Skin, nodes: &[DVec3]) {
        let embedding = skin.embedding();
        let origin = embedding.first().map_or(DVec3::ZERO, |first| first.position(nodes));
        self.vertices.resize(embedding.len(), DVec3::ZERO);
        self.points.resize(embedding.len(), Vec3A::ZERO);
        let places = (embedding, &mut self.vertices, &mut self.points).into_par_iter();
        places.with_min_len(VERTICES).for_each(|(embedded, vertex, point)| {
            *vertex = embedded.position(nodes);
            *point = (*vertex - origin).as_vec3a();
        });
        self.bundles.resize_with(skin.bundles.len(), Bundle::default);
        let (arch, points) = (Arch::new(), &self.points[..]);
        let bundles = (&mut self.bundles, &skin.bundles, &skin.corners).into_par_iter();
        bundles.with_min_len(BUNDLES).for_each(|(bundle, span, corners)| {
            let triangles = &skin.patch_triangles[span.patches.clone()];
            arch.dispatch(Placing { bundle, triangles, corners, points })
        });
        let corners = self.bundles.iter().flat_map(|bundle| bundle.extent);
        self.size = corners.fold(Vec3A::ZERO, |most, it| most.max(it.abs())).max_element();
        self.origin = origin;
    }

    /// A box in the world that holds whatever `extent` was made from.
    fn in_world(&self, extent: Extent) -> Aabb {
        let [min, max] = extent.map(|corner| self.origin + corner.as_dvec3());
        Aabb { min, max }.inflated(f64::from(ROUNDING * self.size))
    }

    #[inline]
    pub fn corners(&self, [a, b, c]: [u32; 3]) -> [DVec3; 3] {
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]]
    }

    #[inline]
    pub fn normal(&self, triangle: [u32; 3]) -> DVec3 {
        unit_normal(self.corners(triangle))
    }

    pub fn point(&self, triangle: [u32; 3], weights: [f64; 3]) -> DVec3 {
        blend(self.corners(triangle), weights)
    }
}

#[inline]
pub(crate) fn blend([a, b, c]: [DVec3; 3], weights: [f64; 3]) -> DVec3 {
    a * weights[0] + b * weights[1] + c * weights[2]
}

/// Zero for a triangle without area.
#[inline]
pub(crate) fn unit_normal([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a).normalize_or_zero()
}

/// A skin's motion through the current step.
#[derive(Default)]
pub struct SkinPose {
    start: Vec<DVec3>,
    /// Where paths against skins begin: the start, or a later pose that was free of overlap.
    pub(crate) departure: Snapshot,
    pub(crate) now: Snapshot,
    /// Each bundle's box along those paths, and a tree of them.
    pub(crate) swept: Vec<Aabb>,
    pub(crate) tree: Tree,
}

impl SkinPose {
    /// A skin that stands still at `nodes`.
    pub fn new(skin: &Skin, nodes: &[DVec3]) -> Self {
        let mut pose = Self::default();
        pose.begin_step(skin, nodes);
        pose.update(skin, nodes);
        pose
    }

    /// Starts the paths of the proxies at `nodes`.
    pub fn begin_step(&mut self, skin: &Skin, nodes: &[DVec3]) {
        self.departure.take(skin, nodes);
        self.start.clone_from(&self.departure.vertices);
    }

    /// Ends them at `nodes`.
    pub fn update(&mut self, skin: &Skin, nodes: &[DVec3]) {
        self.now.take(skin, nodes);
        let (early, late) = (&self.departure, &self.now);
        let bundles = early.bundles.iter().zip(&late.bundles);
        self.swept.clear();
        self.swept
            .extend(bundles.map(|(a, b)| early.in_world(a.extent).union(late.in_world(b.extent))));
        self.tree.refit(&self.swept);
    }

    /// Starts them afresh where they last ended, and ends them at `nodes`. Friction still counts
    /// from the step's start.
    pub fn walk_on(&mut self, skin: &Skin, nodes: &[DVec3]) {
        std::mem::swap(&mut self.departure, &mut self.now);
        self.update(skin, nodes);
    }

    #[inline(always)]
    pub(crate) fn ends(&self) -> [&Snapshot; 2] {
        [&self.departure, &self.now]
    }

    /// A bundle at both ends.
    #[inline(always)]
    pub(crate) fn bundle(&self, bundle: usize) -> [&Bundle; 2] {
        [&self.departure.bundles[bundle], &self.now.bundles[bundle]]
    }

    /// The box of a bundle's patch along its paths.
    pub(crate) fn swept_patch(&self, bundle: usize, lane: usize) -> Aabb {
        let [early, late] =
            self.ends().map(|end| end.in_world(end.bundles[bundle].patch_extent(lane)));
        early.union(late)
    }

    pub(crate) fn proxy<'a>(&'a self, skin: &'a Skin, body: u32, vertex: usize) -> Proxy<'a> {
        Proxy {
            body,
            vertex: vertex as u32,
            start: self.start[vertex],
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
            normal: self.now.normal(corners),
            point: self.now.point(corners, weights),
            start: blend(corners.map(|corner| self.start[corner as usize]), weights),
        }
    }
}
