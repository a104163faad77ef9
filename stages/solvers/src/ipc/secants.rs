//! Brings the factor up to date along the last few steps.
//!
//! The bodies' model has learnt from those steps, and the factor of its matrix has not. Each lesson would
//! cost conjugate gradients a pass or two. So the factor gets the same BFGS updates, in their inverse form
//! (Nocedal 1980), with the contacts as they are now.

use sinew_engine::Each;
use sinew_linear::Segment;

use super::rest::Rest;
use crate::reduced::{Factor, MEMORY, Stiffness};
use crate::vectors::{add_segments, segment_dot};

/// A step of all bodies, and the model's answer to it.
#[derive(Default)]
struct Secant {
    step: Vec<Segment>,
    change: Vec<Segment>,
    /// Their product.
    curvature: f64,
}

#[derive(Default)]
pub(super) struct Secants {
    /// The latest first. Those beyond the `count` only keep their storage.
    secants: [Secant; MEMORY],
    count: usize,
    vector: Vec<Segment>,
}

impl Secants {
    pub fn clear(&mut self) {
        self.count = 0;
    }

    /// Adds the lessons of the `bodies` that move. `add_contacts` adds their stiffness times a step to a sum.
    pub fn gather(
        &mut self,
        (bodies, rest): (&Each<Stiffness>, &Rest),
        mut add_contacts: impl FnMut(&[Segment], &mut [Segment]),
    ) {
        let teaches =
            |age: usize, body: usize| !rest.holds(body) && bodies.get(body).lesson(age).is_some();
        for age in
            (0..MEMORY).filter(|&age| (0..bodies.iter().len()).any(|body| teaches(age, body)))
        {
            let Secant { step, change, curvature } = &mut self.secants[self.count];
            step.clear();
            change.clear();
            for (index, body) in bodies.iter().enumerate() {
                let (start, end) = (step.len(), step.len() + body.matrix().size());
                change.resize(end, [0.0; 12]);
                if let Some((own, gained)) = body.lesson(age).filter(|_| !rest.holds(index)) {
                    step.extend_from_slice(own);
                    add_segments(&mut change[start..], segment_dot(gained, own), gained);
                }
                step.resize(end, [0.0; 12]);
            }
            add_contacts(step, change);
            *curvature = segment_dot(step, change);
            self.count += usize::from(curvature.is_normal() && *curvature > 0.0);
        }
    }

    /// `solution = P⁻¹ vector`, for the updated `factor`.
    pub fn solve(&mut self, factor: &mut Factor, vector: &[Segment], solution: &mut [Segment]) {
        let (secants, mut shares) = (&self.secants[..self.count], [0.0; MEMORY]);
        if secants.is_empty() {
            return factor.solve(vector, solution);
        }
        vector.clone_into(&mut self.vector);
        for (Secant { step, change, curvature }, share) in secants.iter().zip(&mut shares) {
            *share = segment_dot(step, &self.vector) / curvature;
            add_segments(&mut self.vector, -*share, change);
        }
        factor.solve(&self.vector, solution);
        for (Secant { step, change, curvature }, share) in secants.iter().zip(shares).rev() {
            add_segments(solution, share - segment_dot(change, solution) / curvature, step);
        }
    }
}
