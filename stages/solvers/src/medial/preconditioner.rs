//! The factor of the model's matrix, and the contact springs that go into it.

use glam::{DMat3, DVec3};
use serde::{Deserialize, Serialize};
use sinew_contact::{Contact, Obstacle, Spring};
use sinew_engine::Each;
use sinew_linear::LinearError;

use super::rows::Rows;
use crate::reduced::{Factor, Stiffness};

/// Springs this many times stiffer than a body has now would hide how far it has yet to move.
const TOO_STIFF: f64 = 4.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Preconditioner {
    pub factor: Factor,
    /// Per body, its springs' total stiffness along their normals and across them when it was made.
    totals: Vec<[f64; 2]>,
    /// The same, as they were last looked at.
    #[serde(skip)]
    latest: Vec<[f64; 2]>,
}

/// A spring's stiffness along its normal and across it. Sliding friction has none along its way, but
/// would then not be seen to stop; its secant is used instead.
fn stiffness(spring: &Spring, separation: DVec3) -> [f64; 2] {
    let (gap, slip) = spring.split(separation);
    let across =
        spring.shear_stiffness().min(spring.friction_limit / slip.length().max(f64::MIN_POSITIVE));
    [if gap < 0.0 { spring.stiffness } else { 0.0 }, across]
}

fn sum_up(totals: &mut Vec<[f64; 2]>, bodies: usize, contacts: &[Contact], separations: &[DVec3]) {
    totals.clear();
    totals.resize(bodies, [0.0; 2]);
    for (contact, &separation) in contacts.iter().zip(separations) {
        let [along, across] = stiffness(&contact.spring, separation);
        let other = match contact.obstacle {
            Obstacle::Skin { body, .. } => Some(body),
            Obstacle::Collider(_) => None,
        };
        for body in other.into_iter().chain([contact.body]) {
            let total = &mut totals[body as usize];
            *total = [total[0] + along, total[1] + across];
        }
    }
}

impl Preconditioner {
    /// Whether its springs are much stiffer than those at `separations`. If so, it is now stale.
    pub fn give_up_if_too_stiff(&mut self, contacts: &[Contact], separations: &[DVec3]) -> bool {
        sum_up(&mut self.latest, self.totals.len(), contacts, separations);
        let mut pairs = self.totals.as_flattened().iter().zip(self.latest.as_flattened());
        let is_too_stiff = pairs.any(|(then, now)| *then > TOO_STIFF * now);
        if is_too_stiff {
            self.factor.forget();
        }
        is_too_stiff
    }

    /// Factors the bodies' matrices with the springs of `contacts`, at `separations`.
    pub fn remake(
        &mut self,
        bodies: &Each<Stiffness>,
        contacts: &[Contact],
        separations: &[DVec3],
        rows: &Rows,
    ) -> Result<(), LinearError> {
        let matrix = |(contact, &separation): (&Contact, &DVec3)| {
            let ([along, across], normal) =
                (stiffness(&contact.spring, separation), contact.spring.normal);
            let on_normal =
                DMat3::from_cols(normal * normal.x, normal * normal.y, normal * normal.z);
            on_normal * (along - across) + DMat3::IDENTITY * across
        };
        sum_up(&mut self.totals, bodies.iter().len(), contacts, separations);
        self.factor.factor(
            bodies,
            rows.starts(),
            |_| false,
            rows.all().iter().zip(contacts.iter().zip(separations).map(matrix)),
        )
    }
}
