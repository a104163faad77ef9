//! Brings the pins and colliders to their keys, without pushing them through anything.
//!
//! A stride of their move is part of each Newton direction, so the bodies give way to first
//! order, and collision detection holds both back alike. While a gap is nearly shut they wait, and
//! let the barrier open it again.
//!
//! A direction that is cut short also corrects too little of the bodies' own error. So the stride
//! shrinks until it is taken whole, as in any continuation method.

use crate::step::{MOST_ITERATIONS, Progress};

/// They wait while a pair has less than the first share of its gap. If it has less than the second
/// although the bodies have settled, there is no way on.
const SHUT: (f64, f64) = (0.02, 1e-6);
/// Nor is there after this many iterations.
pub(super) const MOST_PUSHES: u32 = 1000;
/// A push need not lower the energy, so several in a row can diverge. After each, they wait until
/// the line search takes this share of a direction.
const CUT: f64 = 0.5;
/// How many times friction is taken from a converged state, and the step solved again.
const FRICTION_ROUNDS: u32 = 2;

/// Whether a pair with this share of its gap makes them wait.
pub(super) fn is_shut(share: f64) -> bool {
    share <= SHUT.0
}

pub(super) struct Drive {
    /// The share of the step's move that is left, and that at the latest trial of the line search.
    remaining: f64,
    pub trial: f64,
    /// The most of it that one direction holds, and whether this iteration's holds any.
    stride: f64,
    is_pushing: bool,
    friction_rounds: u32,
    cap: u32,
    /// The pairs of triangles that crossed at the start.
    pub exempted: usize,
}

impl Drive {
    pub fn new(cap: Option<u32>, exempted: usize) -> Self {
        Self {
            remaining: 0.0,
            trial: 0.0,
            stride: 1.0,
            is_pushing: false,
            friction_rounds: 0,
            cap: cap.unwrap_or(MOST_ITERATIONS),
            exempted,
        }
    }

    pub fn begin_step(&mut self, anything_moves: bool) {
        (self.remaining, self.stride) = (f64::from(anything_moves), 1.0);
        (self.trial, self.is_pushing, self.friction_rounds) = (self.remaining, anything_moves, 0);
    }

    /// The share of the step's move that the direction holds.
    pub fn push(&self) -> f64 {
        if self.is_pushing { self.remaining.min(self.stride) } else { 0.0 }
    }

    /// Goes to the share `length` of the direction.
    pub fn try_length(&mut self, length: f64) {
        self.trial = self.remaining - length * self.push();
    }

    pub fn has_arrived(&self) -> bool {
        self.remaining == 0.0
    }

    /// Ends an iteration at the `length` of the latest trial, with `least_share` of the tightest gap
    /// left. Returns whether there is a way on.
    pub fn end_iteration(&mut self, progress: &Progress, length: f64, least_share: f64) -> bool {
        let is_waiting_in_vain = !self.is_pushing && progress.has_ended();
        let (taken, meant) = (self.remaining - self.trial, self.push());
        if self.is_pushing {
            self.stride = if length < 1.0 { taken.max(0.5 * meant) } else { 2.0 * meant };
        }
        self.remaining = self.trial;
        let has_room = !self.is_pushing && length > CUT && !is_shut(least_share);
        self.is_pushing = !self.has_arrived() && (has_room || is_waiting_in_vain);
        self.has_arrived()
            || !((is_waiting_in_vain && least_share < SHUT.1)
                || progress.iterations() >= MOST_PUSHES)
    }

    /// Whether friction is to be taken anew, now that the step has converged for the old.
    pub fn renews_friction(&mut self) -> bool {
        self.friction_rounds += 1;
        self.friction_rounds <= FRICTION_ROUNDS
    }

    /// Not even the user's cap or budget ends a step before the pins have arrived.
    pub fn is_over(&self, progress: &Progress) -> bool {
        self.has_arrived() && (progress.is_over() || progress.iterations() >= self.cap)
    }
}
