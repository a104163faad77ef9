//! Rigid motion, through keys or through samples.

use glam::{DAffine3, DMat3, DVec3};

use crate::track::Track;

/// A pose at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    /// In seconds.
    pub time: f64,
    /// Applied after the rotation.
    pub translation: DVec3,
    /// The axis times the angle in radians, of any number of turns.
    pub rotation: DVec3,
    /// The centre of rotation; `None` when the key has no rotation.
    pub about: Option<DVec3>,
}

/// A rigid motion. The default never moves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Motion {
    keys: Vec<Key>,
    /// Takes the place of keys.
    track: Option<Track>,
}

const REST: Key = Key { time: 0.0, translation: DVec3::ZERO, rotation: DVec3::ZERO, about: None };

impl Motion {
    /// A motion through keys sorted by time. It starts from rest at time 0, is linear in
    /// translation and in angle between keys, and holds after the last. Between two keys, one
    /// without a centre of rotation borrows the other's.
    pub fn new(keys: Vec<Key>) -> Self {
        Self { keys, track: None }
    }

    /// A motion through rigid `poses`, from time 0 and `rate` to a second, that holds after the
    /// last. Between two it turns the short way, while the point `pivot` moves in a line.
    pub fn sampled(rate: f64, pivot: DVec3, poses: impl IntoIterator<Item = DAffine3>) -> Self {
        Self { keys: Vec::new(), track: Track::new(rate, pivot, poses) }
    }

    /// A sampled motion whose first pose is at `start` instead.
    #[must_use]
    pub fn delayed(mut self, start: f64) -> Self {
        self.track.iter_mut().for_each(|track| track.start = start);
        self
    }

    /// The time from which it holds.
    pub fn duration(&self) -> f64 {
        let keyed = || self.keys.last().map_or(0.0, |key| key.time);
        self.track.as_ref().map_or_else(keyed, Track::duration)
    }

    /// The first centre of rotation that its keys have.
    pub fn pivot(&self) -> Option<DVec3> {
        self.keys.iter().find_map(|key| key.about)
    }

    /// The map from positions at rest to those at `time`.
    pub fn at(&self, time: f64) -> DAffine3 {
        if let Some(track) = &self.track {
            return track.at(time);
        }
        let pose = self.pose(time);
        let rotation = match pose.rotation.try_normalize() {
            Some(axis) => DMat3::from_axis_angle(axis, pose.rotation.length()),
            None => DMat3::IDENTITY,
        };
        let about = pose.about.unwrap_or(DVec3::ZERO);
        DAffine3::from_mat3_translation(rotation, about - rotation * about + pose.translation)
    }

    /// Whether the motion is the identity at all times.
    pub fn is_still(&self) -> bool {
        let is_rest = |key: &Key| key.translation == DVec3::ZERO && key.rotation == DVec3::ZERO;
        self.keys.iter().all(is_rest) && self.track.as_ref().is_none_or(Track::is_still)
    }

    /// The radians travelled between two times, whole turns and reversals included. Exact about a
    /// fixed axis, and an upper bound where the axis changes.
    pub fn turn_between(&self, start: f64, end: f64) -> f64 {
        let (start, end) = (start.min(end), start.max(end));
        if let Some(track) = &self.track {
            return track.turn_between(start, end);
        }
        let passed = self.keys.iter().filter(|key| start < key.time && key.time <= end);
        let mut previous = self.pose(start).rotation;
        let mut turn = 0.0;
        for rotation in passed.map(|key| key.rotation).chain([self.pose(end).rotation]) {
            turn += rotation.distance(previous);
            previous = rotation;
        }
        turn
    }

    fn pose(&self, time: f64) -> Key {
        let passed = self.keys.partition_point(|key| key.time <= time);
        let before = *self.keys[..passed].last().unwrap_or(&REST);
        let Some(after) = self.keys.get(passed).filter(|_| time > before.time) else {
            return before;
        };
        let fraction = (time - before.time) / (after.time - before.time);
        Key {
            time,
            translation: before.translation.lerp(after.translation, fraction),
            rotation: before.rotation.lerp(after.rotation, fraction),
            about: match (before.about, after.about) {
                (Some(from), Some(to)) => Some(from.lerp(to, fraction)),
                (from, to) => from.or(to),
            },
        }
    }
}
