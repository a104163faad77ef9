//! Stress as an engineer reads it. The solver never needs this; output does.

use glam::{DMat3, DVec3};

use crate::lanes::Matrix;
use crate::rest::edges;
use crate::{Material, RestShape};

/// A tet squeezed below this share of its volume is given the stress it would have there.
const LEAST_VOLUME: f64 = 1e-3;

impl RestShape<'_> {
    /// The Cauchy stress of each tet, `P Fᵀ / |J|`, with its nodes at `positions`.
    pub fn stresses(self, material: Material, positions: &[DVec3]) -> impl Iterator<Item = DMat3> {
        let energy = material.energy();
        self.tets.iter().map(move |&tet| {
            let deformation = edges(positions, tet) * edges(self.nodes, tet).inverse();
            let piola = energy.density_and_stress(&Matrix::from(deformation)).1.lane(0);
            piola * deformation.transpose() / deformation.determinant().abs().max(LEAST_VOLUME)
        })
    }
}
