//! Decides when a step is done.
//!
//! A quasi-Newton direction estimates the error that is left, and underestimates it in the modes
//! that the preconditioner has not learnt. So two directions in a row must be well inside the
//! tolerance, the more so the slower they shrink, and the contacts must have stopped changing.

use sinew_engine::StageResult;

use super::Minimiser;
use super::approach::Approach;
use crate::clock::Clock;

/// The fraction of the tolerance that a direction may be.
const SAFETY: f64 = 0.25;
/// Directions that shrink by the factor `ρ` add up to `1 / (1 − ρ)` of the first. `ρ` is measured
/// over this many iterations, and taken as no more than the second.
const WINDOW: usize = 6;
const SLOWEST_RATE: f64 = 0.95;
/// The paper's iteration learns nothing, and leaves a beam's bending to shrink about this slowly.
const PAPER_RATE: f64 = 0.999;
/// A direction this much smaller again needs no second one to confirm it.
const CLEARLY: f64 = 0.02;
/// Errors in position become errors in velocity, and add up. So in a dynamic step the error must
/// also be small beside all that the step had to correct, down to a floor of this much of the
/// tolerance.
const RELATIVE: f64 = 0.01;
/// A step that has not converged by then, when the user has set no cap, is reported.
pub(crate) const MOST_ITERATIONS: u32 = 2000;
/// A failed line search clears the history. When even that does not help, the step gives up.
const MOST_FAILURES: u32 = 3;

/// The length of a direction, over what it may be at convergence.
#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    absolute: f64,
    /// By the rule for dynamic steps.
    relative: f64,
}

impl Size {
    /// `corrected` is the longest that a direction has been in this step, if the step is dynamic.
    pub fn new(length: f64, tolerance: f64, corrected: Option<f64>) -> Self {
        let allowed =
            corrected.map_or(f64::INFINITY, |corrected| RELATIVE * corrected.max(tolerance));
        Self { absolute: length / (SAFETY * tolerance), relative: length / (SAFETY * allowed) }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            absolute: self.absolute.max(other.absolute),
            relative: self.relative.max(other.relative),
        }
    }

    pub fn is_negligible(self) -> bool {
        self.absolute.max(self.relative) <= 1.0
    }
}

/// The state of the minimisation in one step.
pub(crate) struct Progress {
    pub approach: Approach,
    /// Since the step last started, and before that.
    iterations: u32,
    discarded: u32,
    cap: u32,
    minimiser: Minimiser,
    /// The sizes of the last two directions, the later last.
    sizes: [f64; 2],
    /// `dᵀH⁻¹d` of the last directions, likewise.
    energies: [f64; WINDOW + 1],
    failures: u32,
    is_out_of_time: bool,
    /// How far any two proxies may have closed since the last detection, in skin lengths.
    pub unwatched_motion: f64,
    /// Whether detection has changed the energy since the last direction.
    pub contacts_changed: bool,
}

impl Progress {
    pub fn new(cap: u32, minimiser: Minimiser, approach: Approach) -> Self {
        Self {
            approach,
            iterations: 0,
            discarded: 0,
            cap,
            minimiser,
            sizes: [f64::INFINITY; 2],
            energies: [f64::INFINITY; WINDOW + 1],
            failures: 0,
            is_out_of_time: false,
            unwatched_motion: 0.0,
            contacts_changed: false,
        }
    }

    /// For a method that has its own cap, and never leaps.
    pub fn of_newton() -> Self {
        Self::new(u32::MAX, Minimiser::QuasiNewton, Approach::new(false))
    }

    pub fn begin_step(&mut self) {
        self.approach.begin_step();
        (self.iterations, self.discarded) = (0, 0);
    }

    /// Goes back to the beginning of the step.
    pub fn start(&mut self) {
        self.approach.start();
        *self = Self {
            discarded: self.iterations(),
            ..Self::new(self.cap, self.minimiser, self.approach)
        };
    }

    /// All that this step has taken.
    pub fn iterations(&self) -> u32 {
        self.discarded + self.iterations
    }

    pub fn record(&mut self, size: Size, energy: f64, failed: bool) {
        self.iterations += 1;
        self.energies.rotate_left(1);
        self.energies[WINDOW] = energy.max(f64::MIN_POSITIVE);
        let measured = (self.energies[WINDOW] / self.energies[0]).powf(0.5 / WINDOW as f64);
        let rate = if self.minimiser == Minimiser::QuasiNewton {
            measured.min(SLOWEST_RATE)
        } else {
            PAPER_RATE
        };
        let slowness = (SAFETY / (1.0 - rate)).max(1.0);
        // The rule for dynamic steps asks for more than was promised, and maybe more than rounding allows.
        let size = (size.absolute * slowness).max(size.relative * self.patience());
        self.sizes = [self.sizes[1], size];
        self.contacts_changed = false;
        self.failures = if failed { self.failures + 1 } else { 0 };
    }

    /// Takes note that the last iteration went on to move some nodes by this `size`.
    pub fn amend(&mut self, size: Size) {
        self.sizes[1] = self.sizes[1].max(size.absolute).max(size.relative * self.patience());
    }

    /// Whether the bodies have come to rest for the contacts that are known.
    pub fn has_settled(&self) -> bool {
        let [before, last] = self.sizes;
        !self.contacts_changed && (last <= CLEARLY || (last <= 1.0 && before <= 2.0))
    }

    /// Looks at the host's budget, and fails if the host has interrupted.
    pub fn heed(&mut self, clock: &Clock) -> StageResult {
        self.is_out_of_time = clock.is_out_of_time()?;
        Ok(())
    }

    /// Whether the iteration under way is both the step's first and its last.
    pub fn is_only_iteration(&self, clock: &Clock) -> bool {
        self.iterations == 0 && (self.cap == 1 || clock.is_out_of_time() == Ok(true))
    }

    pub fn is_over(&self) -> bool {
        self.is_out_of_time || self.has_ended()
    }

    /// Whether more iterations would be of no use. The paper's always runs to its count.
    pub fn has_ended(&self) -> bool {
        self.minimiser == Minimiser::QuasiNewton
            && (self.has_settled() || self.failures >= MOST_FAILURES || self.approach.needs_start())
    }

    /// Whether this iteration is the step's last, unless more contacts turn up.
    pub fn is_ending(&self) -> bool {
        (self.is_over() || self.iterations == self.cap) && !self.approach.needs_start()
    }

    /// Starts at one and dies away, for whatever need not converge by itself.
    pub fn patience(&self) -> f64 {
        1.0 / (1.0 + (f64::from(self.iterations) / 20.0).powi(4))
    }
}
