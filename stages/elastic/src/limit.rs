//! Strain limiting: `μ′ |F − Q|²`, where `Q` is `F` with its singular values clamped to the limits
//! (Wang et al., section 5.3).
//!
//! Most tets are within them, which Sylvester's criterion shows without a decomposition.

use glam::{DMat3, DVec3};

use crate::lanes::{Lanes, Matrix};
use crate::svd::Svd;

/// The principal stretches beyond which a material stiffens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StrainLimit {
    /// From 0 to 1.
    pub least: f64,
    /// From 1.
    pub most: f64,
    /// The stress that each further unit of stretch adds, in Pa: `2μ′`.
    pub stiffness: f64,
}

/// The least of a symmetric matrix's leading minors, negated: below zero if it is positive definite.
#[inline(always)]
fn indefiniteness<L: Lanes>(matrix: &Matrix<L>) -> L {
    let (cofactor, determinant) = matrix.cofactor_and_determinant();
    let zero = determinant.splat(0.0);
    (zero - matrix.0[0][0]).max(zero - cofactor.0[2][2]).max(zero - determinant)
}

impl StrainLimit {
    /// Adds the energy density and its stress.
    #[inline(always)]
    pub(crate) fn add_to<L: Lanes>(
        &self,
        sums: (L, Matrix<L>),
        deformation: &Matrix<L>,
    ) -> (L, Matrix<L>) {
        let (gram, volume) = (deformation.gram(), deformation.cofactor_and_determinant().1);
        let room_below = gram.shifted(volume.splat(-self.least * self.least));
        let room_above =
            gram.scaled(volume.splat(-1.0)).shifted(volume.splat(self.most * self.most));
        let zero = volume.splat(0.0);
        let excess =
            indefiniteness(&room_below).max(indefiniteness(&room_above)).max(zero - volume);
        if excess.is_less(zero) { sums } else { self.add_by_lane(sums, *deformation, excess) }
    }

    #[inline(never)]
    fn add_by_lane<L: Lanes>(
        &self,
        (mut density, mut stress): (L, Matrix<L>),
        deformation: Matrix<L>,
        excess: L,
    ) -> (L, Matrix<L>) {
        for lane in (0..L::count()).filter(|&lane| excess.lane(lane) >= 0.0) {
            let Svd { left, stretches, right } = Svd::new(deformation.lane(lane));
            let beyond =
                stretches - stretches.clamp(DVec3::splat(self.least), DVec3::splat(self.most));
            let pull = left * DMat3::from_diagonal(self.stiffness * beyond) * right.transpose();
            density.set_lane(
                lane,
                density.lane(lane) + 0.5 * self.stiffness * beyond.length_squared(),
            );
            stress.set_lane(lane, stress.lane(lane) + pull);
        }
        (density, stress)
    }
}
