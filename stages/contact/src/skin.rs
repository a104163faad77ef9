//! The part of a body's contact surface that never changes.

use std::ops::Range;

use glam::DVec3;
use sinew_geometry::{Embedded, EmbeddedSurface, SurfaceField, TriangleMesh};

use crate::contact::{FACING, Obstacle, Proxy};
use crate::corners::CornerBlock;
use crate::facets::Triangles;
use crate::patching::{BundleSpan, Patching};
use crate::pose::{blend, unit_normal};

/// A skin is held this far off itself, in skin lengths, or half as far as it is at rest if that is
/// less. Deep in a crease the tets are crushed flat, so the least overlap there is a deep one.
const CLEARANCE: f64 = 0.04;
/// [`Skin::reach`] is the larger of this many skin lengths, and this much of volume over area.
const REACH: (f64, f64) = (0.75, 0.5);
/// A proxy this near to a leading one, in skin lengths, adds nothing that the tets could follow.
const LEADER_SPACING: f64 = 0.6;
/// Such a proxy acts only once it is this deep, which keeps the contacts as few as the nodes.
const FOLLOWER_SLACK: f64 = 0.02;

/// Neighbouring triangles, and the vertices that no earlier patch has.
pub(crate) struct Patch {
    pub triangles: Range<usize>,
    pub proxies: Range<usize>,
}

/// A surface embedded in tets, with its triangles in patches and its level set at rest.
pub struct Skin {
    pub(crate) level_set: SurfaceField,
    embedding: Vec<Embedded>,
    pub(crate) patches: Vec<Patch>,
    /// Per patch.
    pub(crate) patch_triangles: Vec<Triangles>,
    pub(crate) bundles: Vec<BundleSpan>,
    /// Per bundle.
    pub(crate) corners: Vec<Vec<CornerBlock>>,
    /// The bundles of each group.
    pub(crate) groups: Vec<Range<usize>>,
    /// For each vertex, the triangles round it.
    pub(crate) fans: Vec<Vec<u32>>,
    pub(crate) slack: Vec<f64>,
    pub(crate) length: f64,
    reach: f64,
    /// Of one proxy against a rigid obstacle.
    pub(crate) stiffness: f64,
}

impl Skin {
    /// Prepares `surface`, whose edges should be no longer than about `length`.
    pub fn new(surface: &EmbeddedSurface, length: f64, stiffness: f64) -> Self {
        let mut patching = Patching::default();
        patching.add(&surface.mesh, 0..surface.mesh.triangles.len() as u32, length);
        Self::with_patches(surface, patching, length, stiffness)
    }

    /// Cuts it into new patches, each within one of `count` groups. `members` has the group of each
    /// triangle. The vertices and triangles get new numbers.
    pub fn regroup(&mut self, members: &[u32], count: usize) {
        let surface = self.surface();
        let (mut triangles, mut patching) = (vec![Vec::new(); count], Patching::default());
        (0..).zip(members).for_each(|(triangle, &group)| triangles[group as usize].push(triangle));
        triangles.into_iter().for_each(|own| patching.add(&surface.mesh, own, self.length));
        *self = Self::with_patches(&surface, patching, self.length, self.stiffness);
    }

    fn with_patches(
        surface: &EmbeddedSurface,
        Patching { patches: members, bundles, groups }: Patching,
        length: f64,
        stiffness: f64,
    ) -> Self {
        let mut numbers = vec![None; surface.mesh.vertices.len()];
        let (mut vertices, mut embedding, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
        let mut patches = Vec::new();
        for members in members {
            let (first_triangle, first_proxy) = (triangles.len(), vertices.len());
            for member in members {
                triangles.push(surface.mesh.triangles[member as usize].map(|old| {
                    *numbers[old as usize].get_or_insert_with(|| {
                        vertices.push(surface.mesh.vertices[old as usize]);
                        embedding.push(surface.embedding[old as usize]);
                        vertices.len() as u32 - 1
                    })
                }));
            }
            let (triangles, proxies) =
                (first_triangle..triangles.len(), first_proxy..vertices.len());
            patches.push(Patch { triangles, proxies });
        }
        let mut fans = vec![Vec::new(); vertices.len()];
        for (triangle, corners) in (0..).zip(&triangles) {
            corners.iter().for_each(|&vertex| fans[vertex as usize].push(triangle));
        }
        let own = |patch: &Patch| Triangles::new(&triangles[patch.triangles.clone()]);
        let patch_triangles = patches.iter().map(own).collect();
        let mesh = TriangleMesh { vertices, triangles };
        let reach = (REACH.0 * length).max(REACH.1 * mesh.signed_volume().abs() / mesh.area());
        let level_set = SurfaceField::new(mesh);
        let mut skin = Self {
            level_set,
            embedding,
            patches,
            patch_triangles,
            corners: Vec::new(),
            bundles,
            groups,
            fans,
            slack: Vec::new(),
            length,
            reach,
            stiffness,
        };
        skin.slack = skin.slack_of_followers();
        let corners = |bundle: &BundleSpan| {
            let patches = skin.patches[bundle.patches.clone()].iter();
            let triangles = patches.map(|patch| &skin.triangles()[patch.triangles.clone()]);
            CornerBlock::cover(triangles, |vertex| skin.slack[vertex as usize] == 0.0)
        };
        skin.corners = skin.bundles.iter().map(corners).collect();
        skin
    }

    /// The size of the smallest feature that contact resolves. Every threshold scales with it.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// How deep a proxy can be in another skin while tangent planes still lead it back out.
    pub fn reach(&self) -> f64 {
        self.reach
    }

    /// Each proxy's place in the tets.
    pub fn embedding(&self) -> &[Embedded] {
        &self.embedding
    }

    /// A copy of the surface at rest.
    pub fn surface(&self) -> EmbeddedSurface {
        EmbeddedSurface { mesh: self.level_set.mesh().clone(), embedding: self.embedding.clone() }
    }

    /// The triangles, wound outwards.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.level_set.mesh().triangles
    }

    pub(crate) fn rest(&self) -> &[DVec3] {
        &self.level_set.mesh().vertices
    }

    /// How far a proxy of this skin is held off `obstacle`, or let into it if negative.
    pub(crate) fn clearance(&self, proxy: &Proxy<'_>, obstacle: Obstacle) -> f64 {
        match obstacle {
            Obstacle::Skin { body, triangle, weights } if body == proxy.body => {
                let mesh = self.level_set.mesh();
                let offset =
                    self.rest()[proxy.vertex as usize] - blend(mesh.corners(triangle), weights);
                let normal = |triangle| unit_normal(mesh.corners(triangle));
                // What is face to face at rest must not push there, even where it overlaps. Nor must
                // a triangle that a contact has slid on to, and that its proxy does not face at all.
                let its_normal = normal(triangle);
                let is_pressed = offset.length() < self.length
                    && (proxy.fan.iter().any(|&own| normal(own).dot(its_normal) < FACING)
                        || !proxy.faces(proxy.normal_of(triangle)));
                let apart = if is_pressed { offset.dot(its_normal) } else { offset.length() };
                (CLEARANCE * self.length).min(0.5 * apart).min(apart)
            }
            _ => 0.0,
        }
    }

    /// Picks leaders greedily, and gives slack to the proxies that they cover. A proxy that is a
    /// node has freedom of its own, so it always leads.
    fn slack_of_followers(&self) -> Vec<f64> {
        let rest = self.rest();
        let mut slack = vec![0.0; rest.len()];
        let mut reached_from = vec![usize::MAX; rest.len()];
        let mut pending = Vec::new();
        for leader in 0..rest.len() {
            if slack[leader] > 0.0 {
                continue;
            }
            pending.push(leader);
            while let Some(vertex) = pending.pop() {
                let ring = self.fans[vertex].iter().flat_map(|&fan| self.triangles()[fan as usize]);
                for next in ring.map(|next| next as usize) {
                    let near = rest[next].distance(rest[leader]) < LEADER_SPACING * self.length;
                    if near && std::mem::replace(&mut reached_from[next], leader) != leader {
                        pending.push(next);
                        if next > leader && self.embedding[next].weights[0] != 1.0 {
                            slack[next] = FOLLOWER_SLACK * self.length;
                        }
                    }
                }
            }
        }
        slack
    }
}
