//! Coulomb friction, with the normal force and the tangent plane taken from an earlier state.
//!
//! It is then the gradient of `limit · f(|slip|)`, where `f` is `|slip|` rounded off below the slip
//! `ε` (section 5 of the paper). A contact that sticks therefore creeps, by less than `ε` a step.

use glam::{DMat3, DVec3};
use sinew_elastic::outer;

use crate::pair::{Contact, Spring};

/// The friction of one contact.
#[derive(Clone, Copy, Debug)]
pub struct Friction {
    /// Only its points and weights count.
    spring: Spring,
    normal: DVec3,
    limit: f64,
    /// The weighted sum of the points when the step began.
    start: DVec3,
    /// `ε`.
    sticking: f64,
}

impl Friction {
    /// That of `contact`, in a step that began at the positions `start`.
    pub fn new(contact: &Contact, coefficient: f64, start: &[DVec3], sticking: f64) -> Self {
        let Contact { spring, normal, push, .. } = *contact;
        Self { spring, normal, limit: coefficient * push, start: spring.combine(start), sticking }
    }

    /// Its energy and derivatives at `positions`.
    pub fn spring(&self, positions: &[DVec3]) -> Spring {
        let slip =
            (self.spring.combine(positions) - self.start).reject_from_normalized(self.normal);
        let (length, sticking) = (slip.length(), self.sticking);
        // The energy, the force over the slip, and the force's slope; each over the limit.
        let (energy, secant, slope) = match length / sticking {
            share if share < 1.0 => (
                length * share * (1.0 - share / 3.0),
                (2.0 - share) / sticking,
                2.0 * (1.0 - share) / sticking,
            ),
            _ => (length - sticking / 3.0, length.recip(), 0.0),
        };
        let (across, along) =
            (DMat3::IDENTITY - outer(self.normal, self.normal), slip.normalize_or_zero());
        Spring {
            stiffness: (across * secant + outer(along, along) * (slope - secant)) * self.limit,
            energy: self.limit * energy,
            gradient: self.spring.weights.map(|weight| weight * self.limit * secant * slip),
            ..self.spring
        }
    }
}
