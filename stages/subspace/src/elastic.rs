//! The material's energy, from a few weighted tets of each domain (An, Kim and James 2008).

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_elastic::Constitutive;
use sinew_geometry::outer;

use crate::body::Reduced;
use crate::matrix::Matrix;
use crate::partition::Domain;

/// Tets, each with the nine rows that give its deformation gradient.
pub(crate) struct Cubature {
    pub gradients: Matrix,
    pub volumes: Vec<f64>,
}

impl Cubature {
    pub fn new(domain: &Domain, basis: &Matrix, tets: &[(u32, f64)]) -> Self {
        let mut gradients = Matrix::zeros(9 * tets.len(), basis.width());
        let volume = |(point, &(tet, weight)): (usize, &(u32, f64))| {
            let (slopes, volume) = domain.shape().shape_gradients(tet as usize);
            for (node, slope) in domain.tets[tet as usize].into_iter().zip(slopes) {
                for entry in 0..9 {
                    let row = gradients.row_mut(9 * point + entry);
                    basis.mix(3 * node as usize + entry % 3, [slope[entry / 3]], row);
                }
            }
            weight * volume
        };
        let volumes = tets.iter().enumerate().map(volume).collect();
        Self { gradients, volumes }
    }

    fn deformation(&self, point: usize, coordinates: &[f64]) -> DMat3 {
        DMat3::IDENTITY + DMat3::from_cols_array(&self.gradients.gather(point, coordinates))
    }

    /// Adds one tet's gradient, and returns its energy.
    #[inline]
    pub fn add_point(
        &self,
        law: &Constitutive,
        point: usize,
        coordinates: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let (density, stress) = law.density_and_stress(self.deformation(point, coordinates));
        self.gradients.scatter(point, (self.volumes[point] * stress).to_cols_array(), gradient);
        self.volumes[point] * density
    }

    /// `∫ |∇u|²`, which is definite.
    pub fn laplacian(&self) -> Matrix {
        let mut scaled = Matrix::zeros(self.gradients.height(), self.gradients.width());
        for row in 0..scaled.height() {
            self.gradients.mix(row, [self.volumes[row / 9]], scaled.row_mut(row));
        }
        Matrix::product(&self.gradients, &scaled)
    }

    fn stiffness(&self, law: &Constitutive, coordinates: &[f64]) -> Matrix {
        let mut stresses = Matrix::zeros(self.gradients.height(), self.gradients.width());
        for (point, &volume) in self.volumes.iter().enumerate() {
            for (row, tangent) in
                (9 * point..).zip(law.tangent(self.deformation(point, coordinates)))
            {
                self.gradients.mix(
                    point,
                    tangent.map(|entry| volume * entry),
                    stresses.row_mut(row),
                );
            }
        }
        Matrix::product(&self.gradients, &stresses)
    }
}

/// The gradient at each node of a domain's whole energy, and each tet's force in size.
pub(crate) fn evaluate_fully(
    domain: &Domain,
    law: &Constitutive,
    moves: &[DVec3],
) -> (Vec<DVec3>, Vec<f32>) {
    let mut gradient = vec![DVec3::ZERO; moves.len()];
    let size = |(tet, nodes): (usize, &[u32; 4])| {
        let (slopes, volume) = domain.shape().shape_gradients(tet);
        let mut deformation = DMat3::IDENTITY;
        for (&node, slope) in nodes.iter().zip(slopes) {
            deformation += outer(moves[node as usize], slope);
        }
        let stress = volume * law.density_and_stress(deformation).1;
        nodes
            .iter()
            .zip(slopes)
            .for_each(|(&node, slope)| gradient[node as usize] += stress * slope);
        stress.to_cols_array().iter().map(|entry| entry * entry).sum::<f64>().sqrt() as f32
    };
    let sizes = domain.tets.iter().enumerate().map(size).collect();
    (gradient, sizes)
}

/// The energy at the latest trial, and its stiffness at an earlier one.
#[derive(Default)]
pub struct Elastic {
    pub(crate) energy: f64,
    pub(crate) gradient: Vec<f64>,
    /// Per domain. Under compression it is not definite.
    pub(crate) stiffnesses: Vec<Matrix>,
}

impl Elastic {
    /// Works the energy and its gradient out.
    pub fn evaluate(&mut self, body: &Reduced, coordinates: &[f64]) {
        let law = Constitutive::from(&body.material);
        let domain = |(cubature, range): (&Cubature, &std::ops::Range<usize>)| {
            let (own, mut gradient) = (&coordinates[range.clone()], vec![0.0; range.len()]);
            let points = 0..cubature.volumes.len();
            let energy: f64 =
                points.map(|at| cubature.add_point(&law, at, own, &mut gradient)).sum();
            (energy, gradient)
        };
        let (energies, gradients): (Vec<f64>, Vec<_>) =
            body.cubatures.par_iter().zip(&body.ranges).map(domain).unzip();
        (self.energy, self.gradient) = (energies.iter().sum(), gradients.concat());
    }

    /// Works the stiffness out.
    pub fn stiffen(&mut self, body: &Reduced, coordinates: &[f64]) {
        let law = Constitutive::from(&body.material);
        (body.cubatures.par_iter().zip(&body.ranges))
            .map(|(cubature, range)| cubature.stiffness(&law, &coordinates[range.clone()]))
            .collect_into_vec(&mut self.stiffnesses);
    }
}
