//! Decides when a step is done.
//!
//! A quasi-Newton direction estimates the error that is left, and underestimates it in the modes
//! that the preconditioner has not learnt. So two directions in a row must be well inside the
//! tolerance, and the contacts must have stopped changing.

/// The fraction of the tolerance that a direction may be.
const SAFETY: f64 = 0.25;
/// A direction this much smaller again needs no second one to confirm it.
const CLEARLY: f64 = 0.02;
/// Errors in position become errors in velocity, and add up. So in a dynamic step the error must
/// also be small beside all that the step had to correct, down to a floor of this much of the
/// tolerance.
const RELATIVE: f64 = 0.01;
/// A step that has not converged by then, when the user has set no cap, is reported.
pub(super) const MOST_ITERATIONS: u32 = 2000;
/// A failed line search clears the history. When even that does not help, the step gives up.
const MOST_FAILURES: u32 = 3;

/// The size of one body's direction, over what it may be at convergence. `corrected` is the
/// largest that a direction has been in this step, if the step is dynamic.
pub(super) fn relative_size(size: f64, tolerance: f64, corrected: Option<f64>) -> f64 {
    let relative = corrected.map_or(tolerance, |corrected| RELATIVE * corrected.max(tolerance));
    size / (crate::tune("SAFETY", SAFETY) * tolerance.min(relative))
}

/// The state of the minimisation in one step.
pub(super) struct Progress {
    pub iterations: u32,
    cap: u32,
    /// [`relative_size`] of the last two directions, the later last.
    sizes: [f64; 2],
    failures: u32,
    /// Whether detection has changed the energy since the last direction.
    pub contacts_changed: bool,
}

impl Progress {
    pub fn new(cap: u32) -> Self {
        Self { iterations: 0, cap, sizes: [f64::INFINITY; 2], failures: 0, contacts_changed: false }
    }

    pub fn begin_step(&mut self) {
        *self = Self::new(self.cap);
    }

    pub fn record(&mut self, relative_size: f64, failed: bool) {
        self.iterations += 1;
        self.sizes = [self.sizes[1], relative_size];
        self.failures = if failed { self.failures + 1 } else { 0 };
    }

    /// Whether the bodies have come to rest for the contacts that are known.
    pub fn has_settled(&self) -> bool {
        let [before, last] = self.sizes;
        !self.contacts_changed && (last <= CLEARLY || (last <= 1.0 && before <= crate::tune("BEFORE", 2.0)))
    }

    pub fn is_over(&self) -> bool {
        self.has_settled() || self.failures >= MOST_FAILURES
    }

    /// Whether this iteration is the step's last, unless more contacts turn up.
    pub fn is_ending(&self) -> bool {
        self.is_over() || self.iterations == self.cap
    }

    /// How far a friction limit moves towards Coulomb's in one go. That fixed point can cycle when
    /// friction is high, so the rate dies away.
    pub fn friction_rate(&self) -> f64 {
        1.0 / (1.0 + (f64::from(self.iterations) / 20.0).powi(4))
    }
}
