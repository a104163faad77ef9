//! A body at rest, and what follows from that alone: shape gradients, masses and the Laplacian.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_geometry::Solid;
use sinew_linear::SymmetricMatrix;

/// A nearly empty boundary tet keeps this share of a full one's stiffness. With less, its outer
/// nodes are barely determined, and they would set the pace of convergence.
const LEAST_STIFF_FILL: f64 = 0.01;

/// Linear tetrahedra with the volume of material in each.
#[derive(Clone, Copy)]
pub struct RestShape<'a> {
    /// Rest positions.
    pub nodes: &'a [DVec3],
    /// Of positive volume.
    pub tets: &'a [[u32; 4]],
    /// The fraction of each tet that is material.
    pub fill: &'a [f64],
}

impl<'a> From<&'a Solid> for RestShape<'a> {
    fn from(solid: &'a Solid) -> Self {
        Self { nodes: &solid.mesh.nodes, tets: &solid.mesh.tets, fill: &solid.fill }
    }
}

/// The edges from a tet's first node to the other three, as columns.
#[inline]
pub(crate) fn edges(positions: &[DVec3], tet: [u32; 4]) -> DMat3 {
    let [origin, a, b, c] = tet.map(|node| positions[node as usize]);
    DMat3::from_cols(a - origin, b - origin, c - origin)
}

impl RestShape<'_> {
    /// The matrix that turns a tet's deformed [`edges`] into its deformation gradient, and the
    /// volume over which its energy is integrated.
    pub(crate) fn element(&self, tet: usize) -> (DMat3, f64) {
        let edges = edges(self.nodes, self.tets[tet]);
        (edges.inverse(), edges.determinant() / 6.0 * self.fill[tet].max(LEAST_STIFF_FILL))
    }

    /// The gradients of a tet's four shape functions, and the volume that its energy has.
    pub fn shape_gradients(&self, tet: usize) -> ([DVec3; 4], f64) {
        let (inverse, volume) = self.element(tet);
        let [a, b, c] = [0, 1, 2].map(|row| inverse.row(row));
        ([-a - b - c, a, b, c], volume)
    }

    /// A quarter of each tet's material on each of its nodes. A node of no tet gets none.
    pub fn lumped_volumes(&self) -> Vec<f64> {
        self.lumped(|_| 1.0)
    }

    /// The same for something of which each tet has a `density`.
    pub fn lumped(&self, density: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut volumes = vec![0.0; self.nodes.len()];
        for (index, (&tet, fill)) in self.tets.iter().zip(self.fill).enumerate() {
            let share = edges(self.nodes, tet).determinant() * fill / 24.0 * density(index);
            tet.iter().for_each(|&node| volumes[node as usize] += share);
        }
        volumes
    }

    /// `∫ ∇Nᵢ · ∇Nⱼ`, with an entry for the diagonal and for every edge, even where it is zero.
    pub fn laplacian(&self) -> SymmetricMatrix {
        self.weighted_laplacian(|_| 1.0)
    }

    /// The same, with a `weight` for each tet.
    pub fn weighted_laplacian(&self, weight: impl Fn(usize) -> f64 + Sync) -> SymmetricMatrix {
        let mut corners = vec![Vec::new(); self.nodes.len()];
        for (tet, nodes) in self.tets.iter().enumerate() {
            for (corner, &node) in nodes.iter().enumerate() {
                corners[node as usize].push((tet as u32, corner as u8));
            }
        }
        let row = |(node, corners): (usize, Vec<(u32, u8)>)| {
            let mut row = vec![(node as u32, 0.0)];
            for (tet, corner) in corners {
                let (gradients, volume) = self.shape_gradients(tet as usize);
                let volume = volume * weight(tet as usize);
                for (other, gradient) in self.tets[tet as usize].into_iter().zip(gradients) {
                    let value = volume * gradient.dot(gradients[corner as usize]);
                    match row.binary_search_by_key(&other, |entry| entry.0) {
                        Ok(index) => row[index].1 += value,
                        Err(index) => row.insert(index, (other, value)),
                    }
                }
            }
            row
        };
        SymmetricMatrix::from_terms(corners.into_par_iter().enumerate().map(row).collect())
    }
}
