//! The limited-memory BFGS update of one body's inverse Hessian (Liu, Bouaziz and Kavan 2017).
//!
//! In the compact form of Byrd, Nocedal and Schnabel (1994), with steps `S`, gradient changes `Y`,
//! and `R` the upper triangle of `SᵀY`:
//!
//! ```text
//! H v = H₀ v − H₀Y a + S b,    a = R⁻¹ Sᵀv,    b = R⁻ᵀ (diag(R) a + YᵀH₀Y a − YᵀH₀v).
//! ```
//!
//! `H₀Y` is kept lifted, as `M F Y`, which is the difference of two forces that were lifted anyway.
//! Only the smooth energy is learnt. Contact is handled exactly, so its kinks never enter.

use std::ops::AddAssign;

use glam::DVec3;
use sinew_linear::Triple;

use super::coarse::CoarseLevel;
use super::lifted::{CoarseLift, Descent, FineLift};
use super::touched::Touched;
use crate::vectors::{copy, dot, for_pieces, piece_add, piece_dot, sums, wide_dot};

/// Pairs kept.
const MEMORY: usize = 8;
/// Powell's damping: one pair may soften the model along its step by at most this factor, which
/// keeps it definite where the body buckles.
pub(super) const LEAST_CURVATURE: f64 = 0.1;

type PerPair = [f64; MEMORY];

#[derive(Default)]
struct Pair {
    /// No two pairs of one history have the same.
    serial: u64,
    step: Vec<Triple>,
    /// `M F y` on the nodes; `Uᵀy`; and `D Uᵀy`.
    response: Vec<Triple>,
    coarse_change: Vec<DVec3>,
    coarse_response: Vec<DVec3>,
}

/// A force's products with the pairs.
#[derive(Clone, Copy, Default)]
pub(super) struct Products {
    /// `Sᵀv`.
    steps: PerPair,
    /// `YᵀH₀v` without its coarse part, which changes with `D` and is cheap to form.
    responses: PerPair,
}

impl AddAssign for Products {
    fn add_assign(&mut self, other: Self) {
        for pair in 0..MEMORY {
            self.steps[pair] += other.steps[pair];
            self.responses[pair] += other.responses[pair];
        }
    }
}

/// `a` and `b`.
#[derive(Clone, Copy, Default)]
pub(super) struct Weights {
    responses: PerPair,
    steps: PerPair,
    /// `vᵀ (H − H₀) v`.
    pub energy: f64,
}

/// Each pair's step and response at the sites that contact touches.
#[derive(Default)]
pub(super) struct LocalPairs(Vec<LocalPair>);

#[derive(Default)]
struct LocalPair {
    serial: u64,
    step: Vec<Triple>,
    response: Vec<Triple>,
}

impl LocalPairs {
    /// The products of a force on those sites.
    pub fn products(&self, force: &[Triple]) -> Products {
        let mut products = Products::default();
        for (index, LocalPair { step, response, .. }) in self.0.iter().enumerate() {
            products.steps[index] = piece_dot(step, force);
            products.responses[index] = piece_dot(response, force);
        }
        products
    }

    /// Adds the fine part of `S b − H₀Y a` there.
    pub fn correct(&self, weights: &Weights, sum: &mut [Triple]) {
        for (index, LocalPair { step, response, .. }) in self.0.iter().enumerate() {
            piece_add(sum, weights.steps[index], step);
            piece_add(sum, -weights.responses[index], response);
        }
    }
}

/// The force that the last direction answered, from which the next pair is measured.
#[derive(Default)]
struct Origin {
    half: Vec<Triple>,
    solved: Vec<Triple>,
    coarse: Vec<DVec3>,
    products: Products,
}

/// The last step: `length` times `direction`, whose energy in the model was `curvature`.
pub(super) struct Taken<'a> {
    pub direction: &'a [Triple],
    pub length: f64,
    pub curvature: f64,
}

#[derive(Default)]
pub(super) struct History {
    /// The oldest first. Those beyond `count` only lend their storage.
    pairs: [Pair; MEMORY],
    count: usize,
    last_serial: u64,
    /// `sᵢ · yⱼ` and the fine part of `yᵢ H₀ yⱼ`, at `[j][i]` for `i ≤ j`.
    curvatures: [PerPair; MEMORY],
    fine_gram: [PerPair; MEMORY],
    /// `YᵀH₀Y` in full.
    gram: [PerPair; MEMORY],
    origin: Origin,
    has_origin: bool,
}

impl History {
    pub fn clear(&mut self) {
        (self.count, self.has_origin) = (0, false);
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    fn live(&self) -> &[Pair] {
        &self.pairs[..self.count]
    }

    /// The products of `force`, whose forward substitution is `half`.
    pub fn products(&self, force: &[Triple], half: &[Triple]) -> Products {
        let all: [f64; 2 * MEMORY] = sums(if self.is_empty() { 0 } else { force.len() }, |nodes| {
            let mut all = [0.0; 2 * MEMORY];
            for (index, pair) in self.live().iter().enumerate() {
                all[index] = piece_dot(&pair.step[nodes.clone()], &force[nodes.clone()]);
                all[MEMORY + index] =
                    piece_dot(&pair.response[nodes.clone()], &half[nodes.clone()]);
            }
            all
        });
        let [steps, responses] =
            [0, MEMORY].map(|first| std::array::from_fn(|index| all[first + index]));
        Products { steps, responses }
    }

    /// Brings the copies of the pairs at the `touched` sites up to date. Given a lifted displacement,
    /// `read` appends its values at those sites that a copy lacks.
    pub fn restrict(
        &self,
        touched: &Touched,
        LocalPairs(copies): &mut LocalPairs,
        mut read: impl FnMut(&[Triple], &mut Vec<Triple>),
    ) {
        copies.resize_with(copies.len().max(self.count), Default::default);
        for (index, pair) in self.live().iter().enumerate() {
            let known = copies.iter().position(|copy| copy.serial == pair.serial);
            copies.swap(index, known.unwrap_or(index));
            let LocalPair { serial, step, response } = &mut copies[index];
            if std::mem::replace(serial, pair.serial) != pair.serial {
                step.clear();
                response.clear();
            }
            if step.len() < touched.sites.len() {
                let new = step.len()..touched.sites.len();
                step.extend(new.map(|site| touched.sample(site, &pair.step)));
                read(&pair.response, response);
            }
        }
        copies.truncate(self.count);
    }

    /// The weights for a force with these products, whose restriction is `coarse`.
    pub fn weights(&self, products: &Products, coarse: &[DVec3]) -> Weights {
        let (count, upper) = (self.count, &self.curvatures);
        let mut weights = Weights::default();
        let Weights { responses: a, steps: b, energy } = &mut weights;
        for i in (0..count).rev() {
            let later: f64 = (i + 1..count).map(|j| upper[j][i] * a[j]).sum();
            a[i] = (products.steps[i] - later) / upper[i][i];
        }
        for (i, pair) in self.live().iter().enumerate() {
            let response = products.responses[i] + wide_dot(&pair.coarse_response, coarse);
            let coupled: f64 = (0..count).map(|j| self.gram[i][j] * a[j]).sum();
            let earlier: f64 = (0..i).map(|j| upper[i][j] * b[j]).sum();
            b[i] = a[i] + (coupled - response - earlier) / upper[i][i];
            *energy += b[i] * products.steps[i] - a[i] * response;
        }
        weights
    }

    /// Subtracts the coarse part of `H₀Y a`.
    pub fn correct_coarse(&self, weights: &Weights, coarse: &mut [DVec3]) {
        for (pair, weight) in self.live().iter().zip(weights.responses) {
            coarse
                .iter_mut()
                .zip(&pair.coarse_response)
                .for_each(|(sum, term)| *sum -= weight * term);
        }
    }

    /// Subtracts `H₀Y a`, before the way down.
    pub fn correct_lifted(&self, weights: &Weights, descent: &mut Descent) {
        self.correct_coarse(weights, &mut descent.coarse);
        self.add(weights.responses.map(|weight| -weight), |pair| &pair.response, &mut descent.half);
    }

    /// Adds `S b`, after it.
    pub fn add_steps(&self, weights: &Weights, displacement: &mut [Triple]) {
        self.add(weights.steps, |pair| &pair.step, displacement);
    }

    fn add(&self, weights: PerPair, of: impl Fn(&Pair) -> &Vec<Triple> + Sync, sum: &mut [Triple]) {
        if !self.is_empty() {
            for_pieces(sum, |nodes, sum| {
                for (pair, weight) in self.live().iter().zip(weights) {
                    piece_add(sum, weight, &of(pair)[nodes.clone()]);
                }
            });
        }
    }

    /// Records the force that the coming step answers.
    pub fn set_origin(&mut self, fine: &FineLift, coarse: &[DVec3], products: Products) {
        copy(&mut self.origin.half, &fine.half);
        copy(&mut self.origin.solved, &fine.solved);
        copy(&mut self.origin.coarse, coarse);
        self.origin.products = products;
        self.has_origin = true;
    }

    /// Learns from the step since the origin, at whose end the force is `force`. Returns the
    /// products of that force.
    pub fn learn(
        &mut self,
        taken: Option<Taken<'_>>,
        force: &[Triple],
        (fine, coarse): (&FineLift, &CoarseLift),
        level: &CoarseLevel,
    ) -> Products {
        let has_origin = std::mem::take(&mut self.has_origin);
        let Some(taken) = taken.filter(|taken| has_origin && taken.curvature > 0.0) else {
            return self.products(force, &fine.half);
        };
        // The direction is `−H origin`, so the model expected the force to change by
        // `−length × origin`. The change learnt is `new × force − old × origin`.
        let expected = taken.length * taken.curvature;
        let actual = dot(taken.direction, force) + taken.curvature;
        let least = LEAST_CURVATURE * expected;
        if self.count == MEMORY {
            self.forget_oldest();
        }
        let (new, old) = damping(taken.length, expected, actual);

        let (origin, newest) = (&self.origin, self.count);
        let pair = &mut self.pairs[newest];
        self.last_serial += 1;
        pair.serial = self.last_serial;
        let (safe, prone) = fine.scaled();
        pair.step.resize(force.len(), [0.0; 3]);
        pair.response.resize(force.len(), [0.0; 3]);
        combine(&mut pair.step, (taken.length, taken.direction), (0.0, taken.direction));
        let (safe_response, prone_response) = pair.response.split_at_mut(safe.len());
        combine(safe_response, (new, safe), (-old, &origin.half));
        combine(prone_response, (new, prone), (-old, &origin.solved));
        let changes =
            coarse.restricted.iter().zip(&origin.coarse).map(|(now, then)| new * now - old * then);
        pair.coarse_change.clear();
        pair.coarse_change.extend(changes);
        level.correct(&pair.coarse_change, &mut pair.coarse_response);

        let mut before = origin.products;
        before.steps[newest] = -expected;
        before.responses[newest] = dot(&pair.response, &origin.half);
        self.count += 1;
        let after = self.products(force, &fine.half);
        for index in 0..self.count {
            self.curvatures[newest][index] = new * after.steps[index] - old * before.steps[index];
            self.fine_gram[newest][index] =
                new * after.responses[index] - old * before.responses[index];
        }
        self.curvatures[newest][newest] = taken.length * actual.max(least);
        self.form_gram();
        after
    }

    fn forget_oldest(&mut self) {
        self.pairs.rotate_left(1);
        for table in [&mut self.curvatures, &mut self.fine_gram] {
            table.rotate_left(1);
            table.iter_mut().for_each(|row| row.rotate_left(1));
        }
        self.origin.products.steps.rotate_left(1);
        self.origin.products.responses.rotate_left(1);
        self.count -= 1;
    }

    /// Keeps the pairs valid after `D` has changed.
    pub fn follow_coarse_level(&mut self, level: &CoarseLevel) {
        for pair in &mut self.pairs[..self.count] {
            level.correct(&pair.coarse_change, &mut pair.coarse_response);
        }
        self.form_gram();
    }

    fn form_gram(&mut self) {
        for j in 0..self.count {
            for i in 0..=j {
                let coarse = wide_dot(&self.pairs[i].coarse_response, &self.pairs[j].coarse_change);
                self.gram[j][i] = self.fine_gram[j][i] + coarse;
                self.gram[i][j] = self.gram[j][i];
            }
        }
    }
}

/// The shares of the new force and of the old in the change that is learnt from a step of this `length`,
/// along which the slope was `expected` to change by one amount and did by the other.
pub(super) fn damping(length: f64, expected: f64, actual: f64) -> (f64, f64) {
    let least = LEAST_CURVATURE * expected;
    let new = if actual < least { (expected - least) / (expected - actual) } else { 1.0 };
    (new, new + (1.0 - new) * length)
}

/// `target = a.0 * a.1 + b.0 * b.1`.
fn combine(target: &mut [Triple], a: (f64, &[Triple]), b: (f64, &[Triple])) {
    for_pieces(target, |nodes, target| {
        target.fill([0.0; 3]);
        piece_add(target, a.0, &a.1[nodes.clone()]);
        piece_add(target, b.0, &b.1[nodes]);
    });
}
