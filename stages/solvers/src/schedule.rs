//! A quantity that follows keys.

use std::ops::{Add, Mul};

use serde::{Deserialize, Serialize};

/// Linear between its keys, and constant before the first and after the last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule<T> {
    /// At least one, in order of time.
    keys: Vec<(f64, T)>,
}

impl<T: Copy + Add<Output = T> + Mul<f64, Output = T>> Schedule<T> {
    /// Starts at `value`, at `time`.
    pub fn starting(time: f64, value: T) -> Self {
        Self { keys: vec![(time, value)] }
    }

    /// Goes on to `value` at `time`, which is no earlier than any so far.
    #[must_use]
    pub fn then(mut self, time: f64, value: T) -> Self {
        self.keys.push((time, value));
        self
    }

    /// Its value.
    pub fn at(&self, time: f64) -> T {
        let passed = self.keys.partition_point(|key| key.0 <= time);
        let before = self.keys[passed.saturating_sub(1)];
        self.keys.get(passed).filter(|_| passed > 0).map_or(before.1, |after| {
            let share = (time - before.0) / (after.0 - before.0);
            before.1 * (1.0 - share) + after.1 * share
        })
    }

    /// Leaves its keys at `now`, to reach `value` by `then`.
    #[must_use]
    pub fn diverted(&self, [now, then]: [f64; 2], value: T) -> Self {
        Self::starting(now, self.at(now)).then(then, value)
    }
}
