//! The six material models. Each is finite and smooth for flat and inverted elements.

use crate::lanes::{Lanes, Matrix};
use crate::limit::StrainLimit;
use crate::polar::polar;

/// An energy density. At small strain, all but [`Model::Arap`] equal linear elasticity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    /// `μ/2 (I₁ − 3) − μ (J − 1) + (λ + μ)/2 (J − 1)²`.
    NeoHookean,
    /// `μ |F − R|² + λ/2 tr²(RᵀF − I)`.
    Corotated,
    /// `μ |E|² + λ/2 tr² E` of the Green strain. It cannot tell an element from its mirror image,
    /// so it always resists collapse.
    StVenantKirchhoff,
    /// `C10 (I₁ − 3) + C01 (I₂ − 3)`, with volume terms as in the neo-Hookean model.
    MooneyRivlin {
        /// `C01 / (C10 + C01)`.
        c01_share: f64,
    },
    /// The five-term eight-chain series, with volume terms as in the neo-Hookean model.
    ArrudaBoyce {
        /// The stretch at which the chains lock.
        locking_stretch: f64,
    },
    /// `μ |F − R|²`, the energy of projective dynamics.
    Arap,
}

/// What a body is made of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// The energy density.
    pub model: Model,
    /// Young's modulus, in Pa.
    pub young: f64,
    /// Poisson's ratio, in (−1, 0.5).
    pub poisson: f64,
    /// In kg/m³.
    pub density: f64,
    /// Whether a spring on `J` keeps a nearly flat element from passing through itself, as the
    /// models alone let it at the root of a crease. [`Model::Arap`] never has one.
    pub resists_collapse: bool,
    /// Where it stiffens, if anywhere.
    pub limit: Option<StrainLimit>,
}

/// The volume ratio below which collapse is resisted.
pub(crate) const COLLAPSE_VOLUME: f64 = 0.25;
/// The stiffness with which it is, in units of `μ`: enough for the root of a crease, and little
/// enough that a few such elements do not set the pace of convergence.
const COLLAPSE_STIFFNESS: f64 = 25.0;
/// The series of the inverse Langevin function (Arruda and Boyce 1993).
const CHAIN_SERIES: [f64; 5] = [0.5, 0.05, 11.0 / 1050.0, 19.0 / 7000.0, 519.0 / 673_750.0];

impl Material {
    /// Lamé's `μ`.
    pub fn shear_modulus(&self) -> f64 {
        self.young / (2.0 * (1.0 + self.poisson))
    }

    /// Lamé's `λ`, which [`Model::Arap`] lacks.
    pub fn lambda(&self) -> f64 {
        match self.model {
            Model::Arap => 0.0,
            _ => 2.0 * self.shear_modulus() * self.poisson / (1.0 - 2.0 * self.poisson),
        }
    }

    /// The stiffness against compression along one axis with the other two held, `2μ + λ`.
    pub fn confined_modulus(&self) -> f64 {
        2.0 * self.shear_modulus() + self.lambda()
    }

    /// Each model with a strain limit and without, for the checks of its kernels.
    pub(crate) fn specimens() -> Vec<Self> {
        let models = [
            Model::NeoHookean,
            Model::Corotated,
            Model::StVenantKirchhoff,
            Model::MooneyRivlin { c01_share: 0.3 },
            Model::ArrudaBoyce { locking_stretch: 2.0 },
            Model::Arap,
        ];
        let limits = [None, Some(StrainLimit { least: 0.9, most: 1.1, stiffness: 3.0 })];
        let specimen = |model, limit| Self {
            model,
            young: 1.0,
            poisson: 0.3,
            density: 1.0,
            resists_collapse: true,
            limit,
        };
        models.into_iter().flat_map(|model| limits.map(|limit| specimen(model, limit))).collect()
    }

    pub(crate) fn energy(&self) -> Energy {
        let (mu, lambda) = (self.shear_modulus(), self.lambda());
        // Each `volume` cancels the model's stress at rest and leaves it the given λ.
        let law = match self.model {
            Model::NeoHookean => {
                Law::NeoHookean { mu, volume: VolumeTerm { pressure: mu, stiffness: lambda + mu } }
            }
            Model::Corotated | Model::Arap => Law::Corotated { mu, lambda },
            Model::StVenantKirchhoff => Law::StVenantKirchhoff { mu, lambda },
            Model::MooneyRivlin { c01_share } => {
                let (c10, c01) = (0.5 * mu * (1.0 - c01_share), 0.5 * mu * c01_share);
                let (pressure, stiffness) = (2.0 * c10 + 4.0 * c01, lambda + 2.0 * c10);
                Law::MooneyRivlin { c10, c01, volume: VolumeTerm { pressure, stiffness } }
            }
            Model::ArrudaBoyce { locking_stretch } => {
                let series = chain_series_about_rest(locking_stretch);
                let series = series.map(|term| term * 0.5 * mu / series[0]);
                let stiffness = lambda + mu - 8.0 * series[1];
                Law::ArrudaBoyce { series, volume: VolumeTerm { pressure: mu, stiffness } }
            }
        };
        let resists_collapse = match self.model {
            Model::StVenantKirchhoff => true,
            Model::Arap => false,
            _ => self.resists_collapse,
        };
        Energy {
            law,
            limit: self.limit,
            collapse_stiffness: resists_collapse.then_some(COLLAPSE_STIFFNESS * mu),
        }
    }
}

/// The coefficients of `(I₁ − 3)¹` to `(I₁ − 3)⁵`, by the binomial theorem. Powers of `I₁` itself
/// would cancel in single precision.
fn chain_series_about_rest(locking_stretch: f64) -> [f64; 5] {
    let mut shifted = [0.0; 5];
    for (power, term) in (1..).zip(CHAIN_SERIES) {
        let mut coefficient = term * 3f64.powi(power) / locking_stretch.powi(2 * power - 2);
        for (order, shifted) in (1..=power).zip(&mut shifted) {
            coefficient *= f64::from(power - order + 1) / f64::from(3 * order);
            *shifted += coefficient;
        }
    }
    shifted
}

/// `−pressure (J − 1) + stiffness/2 (J − 1)²`.
#[derive(Clone, Copy)]
pub(crate) struct VolumeTerm {
    pub pressure: f64,
    pub stiffness: f64,
}

impl VolumeTerm {
    #[inline(always)]
    fn add_to<L: Lanes>(&self, density: L, stress: Matrix<L>, at: &Matrix<L>) -> (L, Matrix<L>) {
        let (cofactor, volume) = at.cofactor_and_determinant();
        let change = volume - volume.splat(1.0);
        let tension = change.splat(-self.pressure);
        let mean_tension = tension.plus(change.splat(0.5 * self.stiffness), change);
        let tension = tension.plus(change.splat(self.stiffness), change);
        (density.plus(mean_tension, change), stress.plus(tension, &cofactor))
    }
}

/// A material with its coefficients worked out.
#[derive(Clone, Copy)]
pub(crate) struct Energy {
    pub law: Law,
    pub limit: Option<StrainLimit>,
    pub collapse_stiffness: Option<f64>,
}

impl Energy {
    /// The number of the law and the `Material`, as `spirv/kernels/shared/material.wgsl` has them.
    pub fn for_device(&self) -> (u32, [f64; 12]) {
        let none = VolumeTerm { pressure: 0.0, stiffness: 0.0 };
        let (law, volume, terms) = match &self.law {
            Law::NeoHookean { mu, volume } => (0, volume, &[*mu][..]),
            Law::Corotated { mu, lambda } => (1, &none, &[*mu, *lambda][..]),
            Law::StVenantKirchhoff { mu, lambda } => (2, &none, &[*mu, *lambda][..]),
            Law::MooneyRivlin { c10, c01, volume } => (3, volume, &[*c10, *c01][..]),
            Law::ArrudaBoyce { series, volume } => (4, volume, &series[..]),
        };
        let collapse = self.collapse_stiffness.unwrap_or(0.0);
        let common = [COLLAPSE_VOLUME, collapse, volume.pressure, volume.stiffness];
        let limit = self.limit.map_or([0.0; 3], |limit| [limit.least, limit.most, limit.stiffness]);
        let mut coefficients = common.iter().chain(&limit).chain(terms).copied();
        (law, std::array::from_fn(|_| coefficients.next().unwrap_or(0.0)))
    }

    /// The energy density and its gradient, the first Piola–Kirchhoff stress.
    #[inline(always)]
    pub fn density_and_stress<L: Lanes>(&self, deformation: &Matrix<L>) -> (L, Matrix<L>) {
        let sums = self.law.density_and_stress(deformation);
        let (density, stress) = match &self.limit {
            Some(limit) => limit.add_to(sums, deformation),
            None => sums,
        };
        let Some(stiffness) = self.collapse_stiffness else { return (density, stress) };
        let (cofactor, volume) = deformation.cofactor_and_determinant();
        let collapse = (volume.splat(COLLAPSE_VOLUME) - volume).max(volume.splat(0.0));
        let tension = collapse * volume.splat(-stiffness);
        (density.minus(tension * volume.splat(0.5), collapse), stress.plus(tension, &cofactor))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Law {
    NeoHookean { mu: f64, volume: VolumeTerm },
    Corotated { mu: f64, lambda: f64 },
    StVenantKirchhoff { mu: f64, lambda: f64 },
    MooneyRivlin { c10: f64, c01: f64, volume: VolumeTerm },
    ArrudaBoyce { series: [f64; 5], volume: VolumeTerm },
}

impl Law {
    #[inline(always)]
    fn density_and_stress<L: Lanes>(&self, deformation: &Matrix<L>) -> (L, Matrix<L>) {
        let any = deformation.0[0][0];
        let three = any.splat(3.0);
        match *self {
            Self::NeoHookean { mu, volume } => {
                let density = (deformation.norm_squared() - three) * any.splat(0.5 * mu);
                volume.add_to(density, deformation.scaled(any.splat(mu)), deformation)
            }
            Self::Corotated { mu, lambda } => {
                let (rotation, trace) = polar(deformation);
                let (strain, dilation) = (deformation.minus(&rotation), trace - three);
                let tension = dilation * any.splat(lambda);
                let density = strain.norm_squared() * any.splat(mu);
                let stress = strain.scaled(any.splat(2.0 * mu)).plus(tension, &rotation);
                (density.plus(tension * any.splat(0.5), dilation), stress)
            }
            Self::StVenantKirchhoff { mu, lambda } => {
                let twice_strain = deformation.gram().shifted(any.splat(-1.0));
                let dilation = twice_strain.trace() * any.splat(0.5);
                let tension = dilation * any.splat(lambda);
                let density = (twice_strain.norm_squared() * any.splat(0.25 * mu))
                    .plus(tension * any.splat(0.5), dilation);
                let second_piola = twice_strain.scaled(any.splat(mu)).shifted(tension);
                (density, deformation.times(&second_piola))
            }
            Self::MooneyRivlin { c10, c01, volume } => {
                let gram = deformation.gram();
                let first = gram.trace();
                let second = (first * first - gram.norm_squared()) * any.splat(0.5);
                let density =
                    ((first - three) * any.splat(c10)).plus(second - three, any.splat(c01));
                let isotropic = any.splat(2.0 * c10).plus(any.splat(2.0 * c01), first);
                let second_piola = gram.scaled(any.splat(-2.0 * c01)).shifted(isotropic);
                volume.add_to(density, deformation.times(&second_piola), deformation)
            }
            Self::ArrudaBoyce { series, volume } => {
                let stretch = deformation.norm_squared() - three;
                let (mut secant, mut twice_slope) = (any.splat(0.0), any.splat(0.0));
                for (order, term) in series.into_iter().enumerate().rev() {
                    secant = any.splat(term).plus(secant, stretch);
                    twice_slope =
                        any.splat(2.0 * (order + 1) as f64 * term).plus(twice_slope, stretch);
                }
                volume.add_to(secant * stretch, deformation.scaled(twice_slope), deformation)
            }
        }
    }
}
