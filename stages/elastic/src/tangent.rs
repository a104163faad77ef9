//! A material's stiffness at a given deformation, made positive semidefinite.
//!
//! In the frame of the SVD, the 9×9 tangent of any isotropic model splits into a 3×3 block for
//! the stretches and, for each pair of axes, a shear and a twist (Teran et al. 2005). With `g` the
//! energy's gradient by the stretches, those are `(gᵢ − gⱼ) / (σᵢ − σⱼ)` and `(gᵢ + gⱼ) / (σᵢ + σⱼ)`.
//! Each model has them in closed form, with the division done (Smith, de Goes and Kim 2019).

use glam::{DMat3, DVec3, Vec3Swizzles};

use crate::limit::StrainLimit;
use crate::material::{COLLAPSE_VOLUME, Energy, Law, VolumeTerm};
use crate::svd::{Svd, symmetric_eigen};

/// The nearest rotation is not unique where two stretches cancel, and a twist is then unbounded.
const LEAST_SUM: f64 = 1e-3;

/// `∂P/∂F`, indexed by the entries of `P` and `F` in column-major order.
pub(crate) type Tangent = [[f64; 9]; 9];

/// The tangent in the frame of the SVD. A shear or a twist is at the axis that it leaves alone.
struct Modes {
    stretches: DMat3,
    shears: DVec3,
    twists: DVec3,
}

/// `first secondᵀ`.
#[inline]
pub fn outer(first: DVec3, second: DVec3) -> DMat3 {
    DMat3::from_cols(first * second.x, first * second.y, first * second.z)
}

/// The symmetric matrix with no diagonal that has each of `entries` away from its own axis.
fn off_diagonal(entries: DVec3) -> DMat3 {
    let DVec3 { x, y, z } = entries;
    DMat3::from_cols_array(&[0.0, z, y, z, 0.0, x, y, x, 0.0])
}

impl Modes {
    /// Of a function of `I₁ = Σ σ²`, given its first two derivatives.
    fn of_first_invariant(at: DVec3, slope: f64, curvature: f64) -> Self {
        let even = DVec3::splat(2.0 * slope);
        Self {
            stretches: DMat3::from_diagonal(even) + outer(at, at) * (4.0 * curvature),
            shears: even,
            twists: even,
        }
    }

    /// Adds those of a function of `J`, likewise.
    fn add_volume(&mut self, at: DVec3, slope: f64, curvature: f64) {
        let cofactors = at.yzx() * at.zxy();
        self.stretches += outer(cofactors, cofactors) * curvature + off_diagonal(slope * at);
        self.shears -= slope * at;
        self.twists += slope * at;
    }

    fn with(mut self, at: DVec3, VolumeTerm { pressure, stiffness }: VolumeTerm) -> Self {
        self.add_volume(at, stiffness * (at.element_product() - 1.0) - pressure, stiffness);
        self
    }

    fn add_limit(&mut self, at: DVec3, StrainLimit { least, most, stiffness }: StrainLimit) {
        let pulls = stiffness * (at - at.clamp(DVec3::splat(least), DVec3::splat(most)));
        let slopes = pulls.map(|pull| if pull == 0.0 { 0.0 } else { stiffness });
        let (apart, sums) =
            (at.yzx() - at.zxy(), (at.yzx() + at.zxy()).max(DVec3::splat(LEAST_SUM)));
        let is_apart = apart.abs().cmpgt(DVec3::splat(1e-6));
        self.stretches += DMat3::from_diagonal(slopes);
        self.shears += DVec3::select(is_apart, (pulls.yzx() - pulls.zxy()) / apart, slopes.yzx());
        self.twists += (pulls.yzx() + pulls.zxy()) / sums;
    }

    fn of_law(law: Law, at: DVec3) -> Self {
        let (squares, products, excess) = (at * at, at.yzx() * at.zxy(), at.length_squared() - 3.0);
        let others = squares.yzx() + squares.zxy();
        match law {
            Law::NeoHookean { mu, volume } => {
                Self::of_first_invariant(at, 0.5 * mu, 0.0).with(at, volume)
            }
            Law::Corotated { mu, lambda } => {
                let sums = (at.yzx() + at.zxy()).max(DVec3::splat(LEAST_SUM));
                Self {
                    stretches: DMat3::IDENTITY * (2.0 * mu)
                        + outer(DVec3::ONE, DVec3::splat(lambda)),
                    shears: DVec3::splat(2.0 * mu),
                    twists: 2.0 * mu + (2.0 * lambda * (at.element_sum() - 3.0) - 4.0 * mu) / sums,
                }
            }
            Law::StVenantKirchhoff { mu, lambda } => {
                let tension = 0.5 * lambda * excess - mu;
                Self {
                    stretches: DMat3::from_diagonal(3.0 * mu * squares + tension)
                        + outer(at, lambda * at),
                    shears: mu * (others + products) + tension,
                    twists: mu * (others - products) + tension,
                }
            }
            Law::MooneyRivlin { c10, c01, volume } => Self {
                stretches: DMat3::from_diagonal(2.0 * (c10 + c01 * others))
                    + off_diagonal(4.0 * c01 * products),
                shears: 2.0 * (c10 + c01 * (squares - products)),
                twists: 2.0 * (c10 + c01 * (squares + products)),
            }
            .with(at, volume),
            Law::ArrudaBoyce { series, volume } => {
                let (mut slope, mut curvature) = (0.0, 0.0);
                for (order, term) in series.into_iter().enumerate().rev() {
                    curvature = curvature * excess + slope;
                    slope = slope * excess + (order + 1) as f64 * term;
                }
                Self::of_first_invariant(at, slope, curvature).with(at, volume)
            }
        }
    }
}

/// The tangent at one deformation, in a form that is cheap to apply.
pub(crate) struct Projected {
    left: DMat3,
    right: DMat3,
    stretches: DMat3,
    /// The stress across two axes from a slide the same way, and from one the other way.
    direct: DMat3,
    crossed: DMat3,
}

impl Projected {
    /// Its stretch and shear modes are at least `softest`; its twists, which cost nothing at rest,
    /// are at least zero.
    #[inline(always)]
    pub fn new(energy: &Energy, deformation: DMat3, softest: f64) -> Self {
        let Svd { left, stretches: at, right } = Svd::new(deformation);
        let mut modes = Modes::of_law(energy.law, at);
        let collapse = COLLAPSE_VOLUME - at.element_product();
        if let Some(stiffness) = energy.collapse_stiffness.filter(|_| collapse > 0.0) {
            modes.add_volume(at, -stiffness * collapse, stiffness);
        }
        energy.limit.inspect(|&limit| modes.add_limit(at, limit));

        let (mut stretches, floor) = (modes.stretches, DVec3::splat(softest));
        let spare = stretches - DMat3::from_diagonal(floor);
        let minor = spare.x_axis.cross(spare.y_axis);
        // By Sylvester's criterion, most need no decomposition.
        if spare.x_axis.x.min(minor.z).min(minor.dot(spare.z_axis)) <= 0.0 {
            let (values, vectors) = symmetric_eigen(stretches);
            stretches = vectors * DMat3::from_diagonal(values.max(floor)) * vectors.transpose();
        }
        let (shears, twists) = (modes.shears.max(floor), modes.twists.max(DVec3::ZERO));
        let [direct, crossed] = [shears + twists, shears - twists].map(|it| off_diagonal(0.5 * it));
        Self { left, right, stretches, direct, crossed }
    }

    /// A shape function's gradient, as [`Self::between`] takes it.
    #[inline(always)]
    pub fn turned(&self, gradient: DVec3) -> DVec3 {
        self.right.transpose() * gradient
    }

    /// The force on one shape function, by the motion of another.
    #[inline(always)]
    pub fn between(&self, force: DVec3, motion: DVec3) -> DMat3 {
        let column = |axis: usize| {
            self.stretches.col(axis) * force * motion[axis]
                + self.crossed.col(axis) * motion * force[axis]
        };
        let own = DMat3::from_cols(column(0), column(1), column(2))
            + DMat3::from_diagonal(self.direct * (force * motion));
        self.left * own * self.left.transpose()
    }
}

/// [`Projected::new`] as a matrix.
#[inline(always)]
pub(crate) fn projected_tangent(energy: &Energy, deformation: DMat3, softest: f64) -> Tangent {
    let (projected, mut tangent) = (Projected::new(energy, deformation, softest), [[0.0; 9]; 9]);
    for (first, second) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
        let block = projected.between(projected.right.row(first), projected.right.row(second));
        for (entry, value) in block.to_cols_array().into_iter().enumerate() {
            let (row, column) = (3 * first + entry % 3, 3 * second + entry / 3);
            (tangent[row][column], tangent[column][row]) = (value, value);
        }
    }
    tangent
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Material;

    fn product(a: &Tangent, b: &Tangent) -> Tangent {
        a.map(|row| std::array::from_fn(|column| (0..9).map(|at| row[at] * b[at][column]).sum()))
    }

    /// `A⁺` is the projection of `A` just if it and `A⁺ − A` are semidefinite, and their product is zero.
    #[test]
    fn it_is_the_projection_of_the_stress_derivative_for_every_model() {
        let mut random = fastrand::Rng::with_seed(1);
        for (case, material) in Material::specimens().iter().cycle().take(600).enumerate() {
            let (energy, spread) = (material.energy(), [0.1, 0.8, 2.0][case / 12 % 3]);
            let noise = DMat3::from_cols_array(&[(); 9].map(|()| spread * (random.f64() - 0.5)));
            let deformation = DMat3::from_rotation_x(case as f64) * (DMat3::IDENTITY + noise);
            let tangent = projected_tangent(&energy, deformation, 0.0);
            let added: Tangent = std::array::from_fn(|entry| {
                let stress = |step: f64| {
                    let mut entries = deformation.to_cols_array();
                    entries[entry] += step;
                    energy
                        .density_and_stress::<f64>(&DMat3::from_cols_array(&entries).into())
                        .1
                        .lane(0)
                };
                let exact = (stress(1e-6) - stress(-1e-6)) * 0.5e6;
                (DMat3::from_cols_array(&tangent[entry]) - exact).to_cols_array()
            });
            let size = |matrix: &Tangent| {
                matrix.as_flattened().iter().fold(0.0, |most, it| it.abs().max(most))
            };
            let noise = 1e-5 * size(&tangent).max(size(&added));
            assert!(
                size(&product(&tangent, &added)) < noise * size(&tangent),
                "{case}: {material:?}"
            );
            for (matrix, _) in [tangent, added].iter().cycle().zip(0..200) {
                let mode = [(); 9].map(|()| random.f64() - 0.5);
                let energy = (0..81).map(|at| mode[at / 9] * matrix[at / 9][at % 9] * mode[at % 9]);
                assert!(energy.sum::<f64>() > -noise, "{case}: {material:?}");
            }
        }
    }
}
