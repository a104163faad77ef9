//! Lets a body that has converged, and touches nothing, sit out the iterations that others still need.
//!
//! Its energy depends on no other body, so it stays at its minimum until something touches it. For one
//! iteration it takes part with a direction of zeros. That brings all its buffers to a state which its
//! stages would not change, and from then on they are left out.
//!
//! A linear solve is only as exact as the largest residual needs, and may understate a small one. So no
//! step ends before an iteration in which all bodies have moved.

/// A body may rest once its direction is this share of what ends a step.
pub(super) const CONVERGED: f64 = 0.2;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Moving,
    Stopping,
    Resting,
}

/// Which bodies rest. None does when a step begins.
pub(super) struct Rest {
    states: Vec<State>,
}

impl Rest {
    pub fn new(bodies: usize) -> Self {
        Self { states: vec![State::Moving; bodies] }
    }

    /// Returns whether any was at rest.
    pub fn wake_all(&mut self) -> bool {
        let has_held = self.states.iter().any(|&state| state != State::Moving);
        self.states.fill(State::Moving);
        has_held
    }

    /// Whether a body's direction is to be zero.
    pub fn holds(&self, body: usize) -> bool {
        self.states[body] != State::Moving
    }

    /// Whether its stages need not run.
    pub fn leaves_out(&self, body: usize) -> bool {
        self.states[body] == State::Resting
    }

    /// Ends an iteration, after which those bodies rest that `may`.
    pub fn end_iteration(&mut self, may: impl Fn(usize) -> bool) {
        for (body, state) in self.states.iter_mut().enumerate() {
            *state = match *state {
                _ if !may(body) => State::Moving,
                State::Moving => State::Stopping,
                State::Stopping | State::Resting => State::Resting,
            };
        }
    }
}
