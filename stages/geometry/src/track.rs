//! Rigid motion through evenly spaced samples.

use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec3};

/// Between two samples it turns the short way, while its pivot moves in a line.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Track {
    pub start: f64,
    rate: f64,
    pivot: DVec3,
    /// The rotation, and where the pivot is. There is one at least.
    samples: Arc<[(DQuat, DVec3)]>,
}

/// The angle between two rotations. Unlike an arc cosine, it is accurate for small ones.
pub(crate) fn angle(from: DQuat, to: DQuat) -> f64 {
    let turn = from.conjugate() * to;
    2.0 * turn.xyz().length().atan2(turn.w.abs())
}

/// A rigid map as its rotation, and the place that it takes `pivot` to.
pub(crate) fn split(pose: &DAffine3, pivot: DVec3) -> (DQuat, DVec3) {
    (DQuat::from_mat3(&pose.matrix3).normalize(), pose.transform_point3(pivot))
}

/// The rigid map that is the given share of the way between two that were [`split`] at `pivot`.
pub(crate) fn blend([from, to]: [(DQuat, DVec3); 2], pivot: DVec3, share: f64) -> DAffine3 {
    let rotation = from.0.slerp(to.0, share).normalize();
    DAffine3::from_rotation_translation(rotation, from.1.lerp(to.1, share) - rotation * pivot)
}

impl Track {
    pub fn new(rate: f64, pivot: DVec3, poses: impl IntoIterator<Item = DAffine3>) -> Option<Self> {
        let samples: Arc<[_]> = poses.into_iter().map(|pose| split(&pose, pivot)).collect();
        (!samples.is_empty()).then_some(Self { start: 0.0, rate, pivot, samples })
    }

    /// How many intervals have passed by `time`.
    fn progress(&self, time: f64) -> f64 {
        ((time - self.start) * self.rate).clamp(0.0, (self.samples.len() - 1) as f64)
    }

    pub fn at(&self, time: f64) -> DAffine3 {
        let progress = self.progress(time);
        let ends = [progress.floor(), progress.ceil()].map(|index| self.samples[index as usize]);
        blend(ends, self.pivot, progress.fract())
    }

    pub fn is_still(&self) -> bool {
        self.samples.iter().all(|&sample| sample == (DQuat::IDENTITY, self.pivot))
    }

    pub fn turn_between(&self, start: f64, end: f64) -> f64 {
        let (start, end) = (self.progress(start), self.progress(end));
        let turn = |index: usize| {
            let share = end.min(index as f64 + 1.0) - start.max(index as f64);
            share * angle(self.samples[index].0, self.samples[index + 1].0)
        };
        (start as usize..end.ceil() as usize).map(turn).sum()
    }

    pub fn duration(&self) -> f64 {
        self.start + (self.samples.len() - 1) as f64 / self.rate
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Key, Motion};

    #[test]
    fn samples_of_a_hinge_are_that_hinge_at_any_time() {
        let (pivot, rotation) = (DVec3::new(1.0, 2.0, 3.0), DVec3::new(6.0, 0.0, 8.0));
        let key = Key { time: 2.0, translation: DVec3::Y, rotation, about: Some(pivot) };
        let keyed = Motion::new(vec![key]);
        let poses = (0..=10).map(|index| keyed.at(f64::from(index) / 5.0));
        let sampled = Motion::sampled(5.0, pivot, poses);
        for time in [-1.0, 0.0, 0.13, 0.6, 1.99, 2.0, 7.0] {
            assert!(sampled.at(time).abs_diff_eq(keyed.at(time), 1e-12), "at {time}");
            assert!((sampled.turn_between(0.3, time) - keyed.turn_between(0.3, time)).abs() < 1e-9);
        }
        assert!(!sampled.is_still() && sampled.duration() == 2.0);
        assert!(Motion::sampled(5.0, pivot, [DAffine3::IDENTITY]).is_still());
    }
}
