//! Stress as an engineer reads it. The solver never needs this; output does.

use glam::{DMat3, DVec3};

use crate::lanes::Matrix;
use crate::rest::edges;
use crate::{Makeup, Material, RestShape};

/// A tet squeezed below this share of its volume is given the stress it would have there.
const LEAST_VOLUME: f64 = 1e-3;

impl RestShape<'_> {
    /// The Cauchy stress of each tet, `P Fᵀ / |J|`, with its nodes at `positions`. `stretch` is what
    /// shape targets make of its rest shape.
    pub fn stresses(
        self,
        makeup: &Makeup,
        stretch: impl Fn(usize) -> DMat3,
        positions: &[DVec3],
    ) -> Vec<DMat3> {
        let energies: Vec<_> = makeup.materials().iter().map(Material::energy).collect();
        let stress = |(index, &tet): (usize, &[u32; 4])| {
            let (now, rest, stretch) =
                (edges(positions, tet), edges(self.nodes, tet), stretch(index));
            let elastic = now * (stretch * rest).inverse();
            let piola =
                energies[makeup.kind(index)].density_and_stress(&Matrix::from(elastic)).1.lane(0);
            let volume = (now.determinant() / rest.determinant()).abs();
            piola * elastic.transpose() / volume.max(LEAST_VOLUME)
        };
        self.tets.iter().enumerate().map(stress).collect()
    }
}
