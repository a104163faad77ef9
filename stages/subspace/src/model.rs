//! What training finds, and a file keeps. Everything else is quick to derive from it.

use glam::DVec3;
use sinew_geometry::{Embedded, Solid};

use crate::matrix::Matrix;
use crate::stored::record;

/// The trained model of one body.
#[derive(Clone, Default)]
pub struct Model {
    /// Per tet, its domain.
    pub(crate) owners: Vec<u32>,
    /// Children come before their parents, which keeps the factor sparse.
    pub(crate) domains: Vec<DomainModel>,
    pub(crate) skin: PatchedSkin,
    pub(crate) regions: Vec<Region>,
    /// How many poses were solved, and how many of them did not converge.
    pub(crate) poses: [usize; 2],
}

record!(Model { owners, domains, skin, regions, poses });

#[derive(Clone)]
pub(crate) struct DomainModel {
    pub bone: usize,
    /// Three rows for each of its nodes, ascending, and a column for each mode. The modes are
    /// orthonormal over its volume; the last few may be zero.
    pub basis: Matrix,
    /// Some of its tets, by their number within it, each for so many times its volume.
    pub cubature: Vec<(u32, f64)>,
}

record!(DomainModel { bone, basis, cubature });

/// The contact surface, with its vertices in patches that are small and nearly flat.
#[derive(Clone, Default)]
pub(crate) struct PatchedSkin {
    pub embedding: Vec<Embedded>,
    pub triangles: Vec<[u32; 3]>,
    /// Where each patch's vertices end, and where each domain's patches do.
    pub patch_ends: Vec<u32>,
    pub domain_ends: Vec<u32>,
}

record!(PatchedSkin { embedding, triangles, patch_ends, domain_ends });

/// The patches whose contact depends on the relative pose of two domains, and their cubatures.
#[derive(Clone)]
pub(crate) struct Region {
    pub domains: [usize; 2],
    /// The mean of the region at rest, and its three principal half-axes.
    pub probes: [DVec3; 4],
    /// The mean of their displacements in training, and the principal components about it.
    pub mean: [f64; 12],
    pub components: [[f64; 12]; 6],
    pub schemes: Vec<Scheme>,
}

record!(Region { domains, probes, mean, components, schemes });

/// Six principal components of a relative pose and the length of what they leave, in metres.
pub(crate) type Feature = [f64; 7];

/// The contact cubature of one region in one pose.
#[derive(Clone)]
pub(crate) struct Scheme {
    pub feature: Feature,
    /// It has no say beyond this distance from its feature.
    pub radius: f64,
    /// Vertices, each for so many times its area.
    pub points: Vec<(u32, f64)>,
    /// The triangle that each was over, where the search for its contact begins.
    pub seeds: Vec<u32>,
    /// The patches that it stands for, each with the least gap that it was fitted to.
    pub patches: Vec<(u32, f64)>,
}

record!(Scheme { feature, radius, points, seeds, patches });

/// How large a [`Model`] is.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The poses that it was trained on, and those of them that had not converged.
    pub poses: [usize; 2],
    /// One for each bone that is the nearest to some tet.
    pub domains: usize,
    /// The modes of all domains.
    pub modes: usize,
    /// The tets of all material cubatures.
    pub cubature_tets: usize,
    /// The contact cubatures that have any vertices.
    pub schemes: usize,
}

impl Model {
    /// Its counts.
    pub fn sizes(&self) -> Sizes {
        let schemes = self.regions.iter().flat_map(|region| &region.schemes);
        Sizes {
            poses: self.poses,
            domains: self.domains.len(),
            modes: self.domains.iter().map(|domain| domain.basis.width()).sum(),
            cubature_tets: self.domains.iter().map(|domain| domain.cubature.len()).sum(),
            schemes: schemes.filter(|scheme| !scheme.points.is_empty()).count(),
        }
    }

    /// The same model without contact cubatures, under which every contact is evaluated.
    pub fn with_all_contacts(&self) -> Self {
        Self { regions: Vec::new(), ..self.clone() }
    }

    /// Whether every count and index suits a body with that solid and so many bones.
    pub fn fits(&self, solid: &Solid, bones: usize) -> bool {
        let (mesh, skin, domains) = (&solid.mesh, &self.skin, self.domains.len());
        let are_below = |indices: &[u32], end: usize| indices.iter().all(|&at| (at as usize) < end);
        if self.owners.len() != mesh.tets.len() || !are_below(&self.owners, domains) {
            return false;
        }
        let lists_below = |list: &[(u32, f64)], end: usize| {
            list.iter().all(|&(index, value)| (index as usize) < end && value.is_finite())
        };
        let partition = crate::partition::Partition::new(solid, &self.owners, domains);
        let domains_fit = self.domains.iter().zip(&partition.domains).all(|(own, domain)| {
            own.bone < bones
                && own.basis.is_sound(3 * domain.nodes.len())
                && lists_below(&own.cubature, domain.tets.len())
        });
        let (vertices, patches) = (skin.embedding.len(), skin.patch_ends.len());
        let end_at =
            |ends: &[u32], end: usize| ends.is_sorted() && ends.last() == Some(&(end as u32));
        let skin_fits = skin.embedding.iter().all(|at| are_below(&at.nodes, mesh.nodes.len()))
            && are_below(skin.triangles.as_flattened(), vertices)
            && end_at(&skin.patch_ends, vertices)
            && end_at(&skin.domain_ends, patches)
            && skin.domain_ends.len() == domains;
        let region_fits = |region: &Region| {
            region.domains.iter().all(|&domain| domain < domains)
                && (region.schemes.iter()).all(|it| {
                    lists_below(&it.points, vertices)
                        && it.seeds.len() == it.points.len()
                        && are_below(&it.seeds, skin.triangles.len())
                        && lists_below(&it.patches, patches)
                })
        };
        domains_fit && skin_fits && self.regions.iter().all(region_fits)
    }
}
