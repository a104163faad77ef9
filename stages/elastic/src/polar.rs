//! The rotation nearest to a deformation gradient, without an eigendecomposition.
//!
//! Let `s` be the sum of the signed singular values of `F`, `p` the sum of their pairwise products
//! and `J` their product. Then `s² = |F|² + 2p` and `p² = |cof F|² + 2Js`, which makes `s` the
//! largest root of a quartic. The rotation is `R = ∂s/∂F`, and differentiating both identities gives
//!
//! ```text
//! (sp − J) R = F ((p + |F|²) I − FᵀF) + s cof F.
//! ```
//!
//! This holds for inverted elements too, where `UVᵀ` would be a reflection. It fails only where two
//! singular values cancel and the rotation is not unique; those lanes go through the SVD.

use crate::lanes::{Lanes, Matrix};
use crate::svd::Svd;

/// Newton's method falls monotonically onto the largest root. This many steps reach it for all but
/// nearly degenerate elements, and mild deformation needs one or two.
const MAX_NEWTON_STEPS: usize = 6;
/// `(sp − J) / s³` is 8/27 at rest. Dividing by it amplifies rounding, so it has a floor.
const SMALLEST_DIVISOR: f64 = 1e-2;

/// The rotation `R` nearest to `deformation`, and `tr(RᵀF)`.
#[inline(always)]
pub(crate) fn polar<L: Lanes>(deformation: &Matrix<L>) -> (Matrix<L>, L) {
    let gram = deformation.gram();
    let first = gram.trace();
    let (cofactor, volume) = deformation.cofactor_and_determinant();
    let second = cofactor.norm_squared();
    let (half, two) = (first.splat(0.5), first.splat(2.0));

    // An upper bound on the root, by Cauchy–Schwarz; exact for a scaled rotation.
    let mut sum = first.plus(two, (second * first.splat(3.0)).sqrt()).sqrt();
    let mut correction = sum;
    for _ in 0..MAX_NEWTON_STEPS {
        let pairs = (sum * sum - first) * half;
        let residual = (pairs * pairs - second).minus(two * volume, sum);
        correction = half * residual / (sum * pairs - volume);
        sum = sum - correction;
        if correction.is_less(sum * sum.splat(L::SETTLED)) {
            break;
        }
    }

    let pairs = (sum * sum - first) * half;
    let divisor = sum * pairs - volume;
    let inverse = sum.splat(1.0) / divisor;
    let inner = gram.shifted(sum.splat(0.0) - pairs - first).scaled(sum.splat(0.0) - inverse);
    let rotation = deformation.times(&inner).plus(sum * inverse, &cofactor);

    // A lane is sound where the first of each pair is less than the second. At a double root, as on
    // a line, rounding can send Newton's method far either way.
    let settled = [correction * correction, sum * sum * sum.splat(L::SETTLED * L::SETTLED)];
    let unique = [sum * sum * sum * sum.splat(SMALLEST_DIVISOR), divisor];
    if settled[0].is_less(settled[1]) && unique[0].is_less(unique[1]) {
        return (rotation, sum);
    }
    repair(*deformation, rotation, sum, [settled, unique])
}

#[cold]
#[inline(never)]
fn repair<L: Lanes>(
    deformation: Matrix<L>,
    mut rotation: Matrix<L>,
    mut sum: L,
    tests: [[L; 2]; 2],
) -> (Matrix<L>, L) {
    let is_sound = |lane: usize| tests.iter().all(|[less, more]| less.lane(lane) < more.lane(lane));
    for lane in (0..L::count()).filter(|&lane| !is_sound(lane)) {
        let svd = Svd::new(deformation.lane(lane));
        rotation.set_lane(lane, svd.rotation());
        sum.set_lane(lane, svd.stretches.element_sum());
    }
    (rotation, sum)
}

#[cfg(test)]
mod tests {
    use glam::{DMat3, DVec3};

    use super::*;

    #[test]
    fn recovers_the_rotation_that_built_the_matrix() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut turn = || {
            let axis = DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
            DMat3::from_axis_angle(axis.normalize(), 6.0 * random.f64())
        };
        let stretches = [
            [1.0, 1.0, 1.0],
            [1.3, 0.9, 0.7],
            [9.0, 0.2, 0.1],
            [1.0, 0.8, 0.0],
            [1.2, 1.0, -0.4],
            [1.0, 0.5, -0.499],
        ];
        for stretch in stretches.map(DVec3::from).into_iter().cycle().take(600) {
            let (left, right) = (turn(), turn());
            let deformation = left * DMat3::from_diagonal(stretch) * right;
            let (rotation, sum) = polar(&Matrix::from(deformation));
            assert!(rotation.lane(0).abs_diff_eq(left * right, 1e-9), "{stretch}");
            assert!((sum - stretch.element_sum()).abs() < 1e-9, "{stretch}");
        }
    }

    #[test]
    fn a_collapsed_element_still_gets_a_rotation() {
        let line = DMat3::from_cols(DVec3::ONE, DVec3::ONE * 0.3, DVec3::ZERO);
        let turned = (0..200).map(|step| {
            let turn = DMat3::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 0.1 * f64::from(step));
            turn * line * turn
        });
        for deformation in turned.chain([DMat3::ZERO, -DMat3::IDENTITY]) {
            let rotation = polar(&Matrix::from(deformation)).0.lane(0);
            assert!((rotation.transpose() * rotation).abs_diff_eq(DMat3::IDENTITY, 1e-12));
            assert!(rotation.determinant() > 0.0);
        }
    }
}
