//! A material's stiffness at a given deformation, made positive semidefinite.
//!
//! In the frame of the SVD, the 9×9 tangent of any isotropic model splits into a 3×3 block for
//! the stretches and, for each pair of axes, a shear and a twist (Teran et al. 2005). The entries
//! come from differences of the stress, so a new model needs no Hessian.

use glam::{DMat3, DVec3};

use crate::material::Energy;
use crate::svd::{Svd, symmetric_eigen};

const DIFFERENCE: f64 = 1e-5;

/// `∂P/∂F`, indexed by the entries of `P` and `F` in column-major order.
pub(crate) type Tangent = [[f64; 9]; 9];

/// The tangent at `deformation`. Its stretch and shear modes are at least `softest`; its twists,
/// which cost nothing at rest, are at least zero.
pub(crate) fn projected_tangent(energy: &Energy, deformation: DMat3, softest: f64) -> Tangent {
    let svd = Svd::new(deformation);
    let stress = |offset: DMat3| {
        let deformation = DMat3::from_diagonal(svd.stretches) + offset;
        energy.density_and_stress::<f64>(&deformation.into()).1.lane(0)
    };
    let response =
        |mode: DMat3| (stress(mode * DIFFERENCE) - stress(mode * -DIFFERENCE)) * (0.5 / DIFFERENCE);
    let mut tangent = [[0.0; 9]; 9];
    let mut add_mode = |mode: DMat3, stiffness: f64| {
        let mode = (svd.left * mode * svd.right.transpose()).to_cols_array();
        for (row, &first) in tangent.iter_mut().zip(&mode) {
            for (entry, &second) in row.iter_mut().zip(&mode) {
                *entry += stiffness * first * second;
            }
        }
    };

    let [x, y, z] = DVec3::AXES.map(|axis| {
        let change = response(DMat3::from_diagonal(axis));
        DVec3::new(change.x_axis.x, change.y_axis.y, change.z_axis.z)
    });
    let block = DMat3::from_cols(x, y, z);
    let (stiffnesses, modes) = symmetric_eigen((block + block.transpose()) * 0.5);
    for index in 0..3 {
        add_mode(DMat3::from_diagonal(modes.col(index)), stiffnesses[index].max(softest));
    }

    for (p, q) in [(0, 1), (0, 2), (1, 2)] {
        let mut slide = DMat3::ZERO;
        slide.col_mut(p)[q] = 1.0;
        let change = response(slide);
        let (direct, crossed) = (change.col(p)[q], change.col(q)[p]);
        add_mode(slide + slide.transpose(), 0.5 * (direct + crossed).max(softest));
        add_mode(slide - slide.transpose(), 0.5 * (direct - crossed).max(0.0));
    }
    tangent
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Material, Model};

    #[test]
    fn equals_the_stress_derivative_where_that_is_definite() {
        let material = Material {
            model: Model::Corotated,
            young: 1.0,
            poisson: 0.3,
            density: 1.0,
            resists_collapse: true,
            limit: None,
        };
        let energy = material.energy();
        let stretch = DMat3::from_diagonal(DVec3::new(1.3, 1.1, 1.2));
        let deformation = DMat3::from_rotation_x(0.7) * stretch * DMat3::from_rotation_y(2.0);
        let tangent = projected_tangent(&energy, deformation, 0.0);
        for (entry, row) in tangent.iter().enumerate() {
            let stress = |step: f64| {
                let mut entries = deformation.to_cols_array();
                entries[entry] += step;
                energy.density_and_stress::<f64>(&DMat3::from_cols_array(&entries).into()).1.lane(0)
            };
            let expected = (stress(1e-6) - stress(-1e-6)) * 0.5e6;
            assert!(DMat3::from_cols_array(row).abs_diff_eq(expected, 1e-6), "entry {entry}");
        }
    }
}
