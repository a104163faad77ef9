//! The contact law: a one-sided spring along the normal, and a spring across it that slips at
//! Coulomb's limit.
//!
//! Both act on one vector, the separation. Its normal part is the gap, and its tangential part is
//! how far the surfaces have moved from where they last stuck. For a given friction limit the
//! energy is convex and has a continuous gradient.

use glam::DVec3;
use serde::{Deserialize, Serialize};

/// The tangential stiffness over the normal one. It only has to make sticking look rigid.
const SHEAR_RATIO: f64 = 0.25;
/// Friction below this fraction of what sticking would take has no stiffness worth dividing by.
const FAINT: f64 = 1e-6;

/// The parameters of one contact.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Spring {
    /// The unit direction in which the proxy is pushed.
    pub normal: DVec3,
    /// Force per depth.
    pub stiffness: f64,
    /// The largest tangential force.
    pub friction_limit: f64,
}

/// A spring on one branch of its law: `force = preload − Σ stiffness (axis · separation) axis`.
#[derive(Clone, Copy, Debug)]
pub struct LinearSpring {
    /// The force of sliding friction. It is orthogonal to every axis that has stiffness.
    pub preload: DVec3,
    /// The normal and two tangents.
    pub axes: [DVec3; 3],
    /// Zero along an axis that is free.
    pub stiffness: [f64; 3],
}

impl Spring {
    /// The tangential force per slip while the contact sticks.
    pub fn shear_stiffness(&self) -> f64 {
        SHEAR_RATIO * self.stiffness
    }

    /// The normal and tangential parts of a vector.
    pub fn split(&self, vector: DVec3) -> (f64, DVec3) {
        let along = self.normal.dot(vector);
        (along, vector - along * self.normal)
    }

    /// The stored energy, plus the work done against friction.
    pub fn energy(&self, separation: DVec3) -> f64 {
        let (gap, slip) = self.split(separation);
        let elastic_slip = slip.length().min(self.friction_limit / self.shear_stiffness());
        0.5 * self.stiffness * gap.min(0.0).powi(2)
            + self.shear_stiffness() * elastic_slip * (slip.length() - 0.5 * elastic_slip)
    }

    /// The force on the proxy: minus the gradient of [`Self::energy`].
    pub fn force(&self, separation: DVec3) -> DVec3 {
        let (gap, slip) = self.split(separation);
        -self.stiffness * gap.min(0.0) * self.normal
            - (self.shear_stiffness() * slip).clamp_length_max(self.friction_limit)
    }

    /// Moves the friction limit the fraction `rate` of the way to Coulomb's for this `force`.
    pub fn approach_coulomb(&mut self, force: DVec3, friction: f64, rate: f64) {
        let coulomb = friction * self.normal.dot(force).max(0.0);
        self.friction_limit += rate * (coulomb - self.friction_limit);
    }

    /// The force that the spring would settle at if the bodies, now under `force`, gave way with
    /// stiffness `trust`; before either part is limited.
    fn trial(&self, separation: DVec3, force: DVec3, trust: f64) -> Trial {
        let ((gap, slip), (push, drag)) = (self.split(separation), self.split(force));
        let (normal_trust, shear_trust) =
            (trust.min(self.stiffness), trust.min(self.shear_stiffness()));
        Trial {
            push: push - normal_trust * (gap + push / self.stiffness),
            drag: drag - shear_trust * (slip + drag / self.shear_stiffness()),
            normal_trust,
            shear_trust,
        }
    }

    /// The branch that an estimate of both separation and force points to: the primal-dual active
    /// set rule (Hintermüller, Ito and Kunisch 2002). With infinite `trust` the force is ignored,
    /// and this is the tangent of [`Self::force`].
    pub fn linearise(&self, separation: DVec3, force: DVec3, trust: f64) -> LinearSpring {
        let trial = self.trial(separation, force, trust);
        let along = trial.drag.try_normalize().filter(|along| along.dot(self.normal).abs() < 1e-6);
        let along = along.unwrap_or_else(|| self.normal.any_orthonormal_vector());
        let axes = [self.normal, along, self.normal.cross(along)];
        let normal = if trial.push > 0.0 { self.stiffness } else { 0.0 };
        let shear = self.shear_stiffness();
        let (preload, along, across) = if self.friction_limit == 0.0 {
            (DVec3::ZERO, 0.0, 0.0)
        } else if trial.drag.length() <= self.friction_limit {
            (DVec3::ZERO, shear, shear)
        } else {
            // A sliding force keeps its size, and turns as the slip turns.
            let share = self.friction_limit / trial.drag.length();
            let turning =
                share * trial.shear_trust / (1.0 - share * (1.0 - trial.shear_trust / shear));
            (along * self.friction_limit, 0.0, if share > FAINT { turning } else { 0.0 })
        };
        LinearSpring { preload, axes, stiffness: [normal, along, across] }
    }

    /// About twice the energy that is lost because `force` is not the force at `separation`.
    pub fn mismatch(&self, separation: DVec3, force: DVec3, trust: f64) -> f64 {
        let trial = self.trial(separation, force, trust);
        let ((gap, _), (push, drag)) = (self.split(separation), self.split(force));
        let normal = if trial.push > 0.0 {
            self.stiffness * (gap + push / self.stiffness).powi(2)
        } else {
            push * push / trial.normal_trust + self.stiffness * gap.min(0.0).powi(2)
        };
        let excess = drag - trial.drag.clamp_length_max(self.friction_limit);
        let sticks = trial.drag.length() < self.friction_limit;
        let weight = if sticks { self.shear_stiffness() / trial.shear_trust } else { 1.0 };
        normal + weight * excess.length_squared() / trial.shear_trust
    }
}

struct Trial {
    push: f64,
    drag: DVec3,
    normal_trust: f64,
    shear_trust: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEP: f64 = 1e-7;

    /// Separated and pressed; sticking, sliding and frictionless.
    fn cases() -> impl Iterator<Item = (Spring, DVec3)> {
        let mut random = fastrand::Rng::with_seed(3);
        (0..300).map(move |case| {
            let mut vector = || DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
            let friction_limit = [0.0, 0.2, 50.0][case % 3];
            (Spring { normal: vector().normalize(), stiffness: 8.0, friction_limit }, vector())
        })
    }

    #[test]
    fn force_is_minus_the_gradient_of_the_energy() {
        for (spring, separation) in cases() {
            let slopes = DVec3::AXES.map(|axis| {
                let energy = |step: f64| spring.energy(separation + axis * step);
                (energy(STEP) - energy(-STEP)) / (2.0 * STEP)
            });
            assert!(spring.force(separation).abs_diff_eq(-DVec3::from(slopes), 1e-6), "{spring:?}");
        }
    }

    #[test]
    fn at_a_solution_every_trust_gives_the_tangent() {
        for ((spring, separation), trust) in cases().zip([0.1, f64::INFINITY].into_iter().cycle()) {
            let force = spring.force(separation);
            assert!(spring.mismatch(separation, force, trust) < 1e-20);
            assert!(spring.mismatch(separation, force + spring.normal, trust) > 1e-2);
            let linear = spring.linearise(separation, force, trust);
            for moved in DVec3::AXES.map(|axis| separation + axis * STEP) {
                let pulls = linear.axes.into_iter().zip(linear.stiffness);
                let pull: DVec3 = pulls.map(|(axis, k)| k * axis.dot(moved) * axis).sum();
                assert!((linear.preload - pull).abs_diff_eq(spring.force(moved), 1e-11));
            }
        }
    }
}
