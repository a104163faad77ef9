//! The paper's inner loop: new rotations for the tets of the prone region alone (its section 4.5).
//!
//! With rotations fixed the energy is quadratic, so the Schur complement carries the safe nodes'
//! response exactly. Turning the prone tets' rotations then only adds a force on the prone nodes:
//! their true gradient at the moved positions, less the one that the quadratic predicts.

use glam::DVec3;
use sinew_elastic::{Flesh, FleshForces};
use sinew_linear::{SymmetricMatrix, Triple};

use super::excerpt::Excerpt;
use super::region::Region;
use super::system::{laplacian_weight, relative_weight};
use crate::body::BodyModel;
use crate::step::Minimiser;
use crate::vectors::{add, widen};

/// The tets whose free nodes are all prone, as a mesh of their own. Its first nodes are the region's.
struct ProneMesh {
    region_version: u32,
    nodes: Vec<u32>,
    flesh: Flesh,
    laplacian: SymmetricMatrix,
}

impl ProneMesh {
    fn new(model: &BodyModel, region: &Region) -> Self {
        let excerpt = Excerpt::new(model, region.members(), |corners| {
            let stays_out =
                |&(node, is_prone): &(u32, bool)| !is_prone && !model.fixed[node as usize];
            corners.iter().any(|corner| corner.1) && !corners.iter().any(stays_out)
        });
        let minimiser = Minimiser::LocalGlobal { inner_iterations: 2 };
        let weight = |tet: usize| relative_weight(model, minimiser, excerpt.members[tet] as usize);
        let (laplacian, flesh) =
            (excerpt.rest().weighted_laplacian(weight), excerpt.flesh(model, false));
        Self { region_version: region.version, nodes: excerpt.nodes, flesh, laplacian }
    }
}

#[derive(Default)]
pub(super) struct ProneElements {
    mesh: Option<ProneMesh>,
    /// Where the mesh's nodes were when the outer iteration began, and are now.
    starts: Vec<DVec3>,
    positions: Vec<DVec3>,
    forces: FleshForces,
    /// Per prone node, the part of the gradient that comes from the rotations in use.
    rotation_terms: Vec<DVec3>,
    /// Per prone node, how far the inner loop has moved it. Empty outside that loop.
    pub displacements: Vec<DVec3>,
}

impl ProneElements {
    /// Moves the prone nodes by minus `solved` from where the outer iteration began.
    pub fn advance(
        &mut self,
        model: &BodyModel,
        region: &Region,
        solved: &[Triple],
        positions: &mut [DVec3],
    ) {
        if self.mesh.as_ref().is_none_or(|mesh| mesh.region_version != region.version) {
            self.mesh = Some(ProneMesh::new(model, region));
        }
        let Some(mesh) = &self.mesh else { return };
        if self.displacements.is_empty() {
            self.starts.clear();
            self.starts.extend(mesh.nodes.iter().map(|&node| positions[node as usize]));
            self.positions.clone_from(&self.starts);
            self.displacements.resize(solved.len(), DVec3::ZERO);
            self.rotation_terms.resize(solved.len(), DVec3::ZERO);
            self.update_rotations(model, |_, _| {});
        }
        for (place, &node) in region.members().iter().enumerate() {
            self.displacements[place] = -widen(solved[place]);
            self.positions[place] = self.starts[place] + self.displacements[place];
            positions[node as usize] = self.positions[place];
        }
    }

    /// Takes new rotations, and adds the change that they make to the region's `gradient`.
    pub fn rotate(&mut self, model: &BodyModel, gradient: &mut [Triple]) {
        self.update_rotations(model, |place, change| add(&mut gradient[place], change));
    }

    fn update_rotations(&mut self, model: &BodyModel, mut changed: impl FnMut(usize, DVec3)) {
        let Some(mesh) = &self.mesh else { return };
        mesh.flesh.evaluate(model.kernel, &self.positions, &mut self.forces);
        for (place, old) in self.rotation_terms.iter_mut().enumerate() {
            let moved = |(column, value): (u32, f64)| {
                Some(self.displacements.get(column as usize)? * value)
            };
            let quadratic: DVec3 = mesh.laplacian.entries(place).filter_map(moved).sum();
            let new = mesh.flesh.gradient(&self.forces, place)
                - laplacian_weight(&model.material) * quadratic;
            changed(place, new - std::mem::replace(old, new));
        }
    }

    /// Puts the prone nodes back, since the backward substitution gives their whole displacement.
    pub fn restore(&mut self, region: &Region, positions: &mut [DVec3]) {
        for (place, _) in self.displacements.drain(..).enumerate() {
            positions[region.members()[place] as usize] = self.starts[place];
        }
    }
}
