//! The inner problem of an iteration: the minimum of `gᵀd + ½ dᵀB d + contact(s + W d)`.
//!
//! The contact energy is exact, so contacts open, close, stick and slip here, in the subspace, and
//! no local step is spent on them. It is convex and piecewise quadratic. Conjugate gradients (Polak
//! and Ribière) with an exact line search minimise it, and are the linear ones while no spring
//! changes its branch.

use glam::DVec3;
use sinew_contact::Contact;
use sinew_engine::{Array, Each};
use sinew_linear::Segment;

use super::preconditioner::Preconditioner;
use super::rows::Rows;
use crate::reduced::{Factor, root};
use crate::vectors::{add_segments, segment_dot};

/// The minimum is reached when two passes in a row gain less than this share of all so far, or one
/// gains less than the second.
const LITTLE: (f64, f64) = (3e-3, 1e-8);
/// A fresh factor needs about this many passes.
const FREE_PASSES: u32 = 4;
/// The next iteration goes on from wherever this many have got to.
pub(super) const MOST_PASSES: u32 = 300;
/// The limits of friction are brought to Coulomb's and the problem is solved again, up to so many
/// times, while that changes their sum by more than this share.
const FRICTION_ROUNDS: (u32, f64) = (3, 0.05);
/// The line search ends when the slope is this share of the first.
const FLAT: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Model {
    /// `d`, over all bodies; `g + B d`; and `s + W d`.
    pub step: Vec<Segment>,
    smooth: Vec<Segment>,
    pub separations: Vec<DVec3>,
    /// The whole gradient, and the factor's answer to it.
    residual: Vec<Segment>,
    answer: Vec<Segment>,
    /// `p`, `B p` and `W p`.
    pub search: Vec<Segment>,
    product: Vec<Segment>,
    closings: Vec<DVec3>,
    /// `residual · answer` in the last pass; none when the directions have to start afresh.
    last_descent: Option<f64>,
    /// About how far the energy has fallen.
    pub gain: f64,
    passes: u32,
    idle_passes: u32,
    rounds: u32,
    pub is_solved: bool,
}

/// Moves each limit of friction the fraction `rate` of the way to Coulomb's, for the contacts'
/// forces. Returns by what share that changed them.
pub(super) fn update_friction(contacts: &mut [Contact], friction: f64, rate: f64) -> f64 {
    let (mut change, mut total) = (0.0, f64::MIN_POSITIVE);
    for contact in contacts {
        let step = rate * (friction * contact.push().max(0.0) - contact.spring.friction_limit);
        contact.spring.friction_limit += step;
        (change, total) = (change + step.abs(), total + contact.spring.friction_limit);
    }
    change / total
}

impl Model {
    pub fn begin(&mut self, gradients: &Each<Array<Segment>>, contacts: &[Contact]) {
        self.smooth.clear();
        gradients.iter().for_each(|gradient| self.smooth.extend_from_slice(&gradient));
        for vector in [&mut self.step, &mut self.residual, &mut self.answer, &mut self.search] {
            vector.clear();
            vector.resize(self.smooth.len(), [0.0; 12]);
        }
        self.separations.clear();
        self.separations.extend(contacts.iter().map(|contact| contact.separation));
        (self.gain, self.rounds, self.is_solved) = (0.0, 0, false);
        self.restart();
    }

    /// Forgets the earlier directions, as a new factor or a new energy requires.
    pub fn restart(&mut self) {
        (self.last_descent, self.passes, self.idle_passes) = (None, 0, 0);
    }

    /// Works out the gradient, with each contact's force scaled by `scale`.
    pub fn find_residual(
        &mut self,
        contacts: &[Contact],
        rows: &Rows,
        scale: impl Fn(&Contact) -> f64,
    ) {
        self.residual.copy_from_slice(&self.smooth);
        for ((contact, &separation), row) in contacts.iter().zip(&self.separations).zip(rows.all())
        {
            let force = contact.spring.force(separation);
            if force != DVec3::ZERO {
                row.scatter(-scale(contact) * force, &mut self.residual);
            }
        }
    }

    /// Finds the next direction.
    pub fn find_search(&mut self, factor: &mut Factor) {
        let repeated = segment_dot(&self.residual, &self.answer);
        factor.solve(&self.residual, &mut self.answer);
        let descent = segment_dot(&self.residual, &self.answer);
        let last = self.last_descent.replace(descent).filter(|&last| last > 0.0);
        let kept = last.map_or(0.0, |last| ((descent - repeated) / last).max(0.0));
        let still_descends = kept * segment_dot(&self.residual, &self.search) < 0.5 * descent;
        let kept = if still_descends { kept } else { 0.0 };
        for (search, answer) in
            self.search.as_flattened_mut().iter_mut().zip(self.answer.as_flattened())
        {
            *search = kept * *search - answer;
        }
    }

    /// The paper's global step: the whole of the direction, and no more passes.
    pub fn take_whole_search(&mut self, rows: &Rows) {
        self.step.copy_from_slice(&self.search);
        self.gain = -0.5 * segment_dot(&self.residual, &self.search);
        rows.gather(&self.step, &mut self.closings);
        self.separations.iter_mut().zip(&self.closings).for_each(|(sum, closing)| *sum += closing);
    }

    /// Goes to the minimum along the direction, given each body's part of `B p`.
    pub fn advance(&mut self, products: &Each<Vec<Segment>>, contacts: &[Contact], rows: &Rows) {
        self.product.clear();
        products.iter().for_each(|product| self.product.extend_from_slice(&product));
        rows.gather(&self.search, &mut self.closings);
        let (start, curvature) =
            (segment_dot(&self.smooth, &self.search), segment_dot(&self.product, &self.search));
        let slope = |length: f64| {
            let paths = contacts.iter().zip(&self.separations).zip(&self.closings);
            let work = paths.map(|((contact, &at), &closing)| {
                contact.spring.force(at + length * closing).dot(closing)
            });
            start + length * curvature - work.sum::<f64>()
        };
        let first = segment_dot(&self.residual, &self.search);
        let length = if first < 0.0 && curvature > 0.0 {
            root(slope, first, -first / curvature, FLAT)
        } else {
            0.0
        };
        add_segments(&mut self.step, length, &self.search);
        add_segments(&mut self.smooth, length, &self.product);
        self.separations
            .iter_mut()
            .zip(&self.closings)
            .for_each(|(sum, closing)| *sum += length * closing);

        let gain = -0.5 * length * first;
        self.gain += gain;
        self.passes += 1;
        self.idle_passes = match gain {
            _ if gain > LITTLE.0 * self.gain => 0,
            _ if gain > LITTLE.1 * self.gain => self.idle_passes + 1,
            _ => 2,
        };
    }

    /// Records the contacts' forces, and decides whether another pass is needed. Friction follows
    /// at `rate`.
    pub fn judge(
        &mut self,
        contacts: &mut [Contact],
        preconditioner: &mut Preconditioner,
        (friction, rate): (f64, f64),
    ) {
        for (contact, &separation) in contacts.iter_mut().zip(&self.separations) {
            contact.force = contact.spring.force(separation);
        }
        if self.passes > FREE_PASSES {
            preconditioner.factor.charge();
        }
        if self.idle_passes < 2 || preconditioner.give_up_if_too_stiff(contacts, &self.separations)
        {
            return;
        }
        self.rounds += 1;
        let lag = contacts
            .iter()
            .map(|it| (friction * it.push() - it.spring.friction_limit).abs())
            .sum::<f64>();
        let total = contacts.iter().map(|it| friction * it.push()).sum::<f64>();
        self.is_solved =
            self.rounds >= FRICTION_ROUNDS.0 || rate * lag <= FRICTION_ROUNDS.1 * total;
        if !self.is_solved {
            update_friction(contacts, friction, rate);
            self.restart();
        }
    }
}
