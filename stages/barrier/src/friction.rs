//! Coulomb friction, with the normal force and the tangent plane taken from an earlier state.
//!
//! It is then the gradient of `limit · f(|slip|)`, where `f` is `|slip|` rounded off below the slip
//! `ε` (section 5 of the paper). A contact that sticks therefore creeps, by less than `ε` a step.
//!
//! A sliding contact has no stiffness along its way, so Newton's method would throw it far back past
//! where it sticks. The stiffness is therefore the primal-dual one of Chan, Golub and Mulet (1999). It
//! trusts the present force only as far as the last direction expected it, and is exact at the minimum.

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
    /// The gradient over the limit, as the last direction has expected it.
    expected: Option<DVec3>,
}

impl Friction {
    /// That of `contact`, in a step that began at the positions `start`.
    pub fn new(contact: &Contact, coefficient: f64, start: &[DVec3], sticking: f64) -> Self {
        let Contact { spring, normal, push, .. } = *contact;
        Self {
            spring,
            normal,
            limit: coefficient * push,
            start: spring.combine(start),
            sticking,
            expected: None,
        }
    }

    fn slip(&self, positions: &[DVec3]) -> DVec3 {
        (self.spring.combine(positions) - self.start).reject_from_normalized(self.normal)
    }

    /// The energy, its gradient and the stiffness at `slip`, each over the limit.
    fn law(&self, slip: DVec3) -> (f64, DVec3, DMat3) {
        let (length, sticking) = (slip.length(), self.sticking);
        // Besides the energy: the force over the slip, and the slope of the inverse of that.
        let (energy, secant, yielding) = match length / sticking {
            share if share < 1.0 => (
                length * share * (1.0 - share / 3.0),
                (2.0 - share) / sticking,
                (2.0 - share).powi(-2),
            ),
            _ => (length - sticking / 3.0, length.recip(), 1.0),
        };
        let across = DMat3::IDENTITY - outer(self.normal, self.normal);
        let given = outer(self.expected.unwrap_or(secant * slip), slip.normalize_or_zero());
        (energy, secant * slip, (across - (given + given.transpose()) * (0.5 * yielding)) * secant)
    }

    /// Its energy and derivatives at `positions`.
    pub fn spring(&self, positions: &[DVec3]) -> Spring {
        let (energy, gradient, stiffness) = self.law(self.slip(positions));
        Spring {
            stiffness: stiffness * self.limit,
            energy: self.limit * energy,
            gradient: self.spring.weights.map(|weight| weight * self.limit * gradient),
            ..self.spring
        }
    }

    /// Takes note of a Newton direction from `positions`. One that turns the slip round expects the
    /// contact to stick.
    pub fn expect(&mut self, positions: &[DVec3], moves: &[DVec3]) {
        let (slip, slide) = (self.slip(positions), self.spring.combine(moves));
        let (_, gradient, stiffness) = self.law(slip);
        let turns_round = slip.length() > self.sticking && slip.dot(slip + slide) < 0.0;
        let expected = (gradient + stiffness * slide).clamp_length_max(1.0);
        self.expected = Some(if turns_round { DVec3::ZERO } else { expected });
    }
}
