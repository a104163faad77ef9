//! The part of a step in which two moving triangles can touch at all.

use glam::DVec3;

use super::Corners;

/// Bounds the error of a time, and that of a point relative to the coordinates it came from. It
/// leaves room for some dozens of halvings.
const ROUNDING: f64 = 128.0 * f64::EPSILON;

pub(super) struct Window {
    /// Each corner's way from the first time to the last, as seen from the first corner.
    pub paths: [[DVec3; 2]; 6],
    /// How far out any of their coordinates may be.
    pub slack: f64,
    pub includes_start: bool,
}

impl Window {
    /// The whole step.
    pub fn new(start: &Corners, end: &Corners) -> Self {
        let (start, end) = (start.as_flattened(), end.as_flattened());
        let (mut paths, mut size) = ([[DVec3::ZERO; 2]; 6], DVec3::ZERO);
        for (corner, path) in paths.iter_mut().enumerate() {
            *path = [start[corner] - start[0], end[corner] - end[0]];
            size = size.max(path[0].abs()).max(path[1].abs());
        }
        Self { paths, slack: ROUNDING * size.max_element(), includes_start: true }
    }

    /// Halfway through.
    pub fn middle(&self) -> [DVec3; 6] {
        let mut points = [DVec3::ZERO; 6];
        points
            .iter_mut()
            .zip(&self.paths)
            .for_each(|(point, path)| *point = path[0].midpoint(path[1]));
        points
    }

    /// Drops the times at which a separating axis of the middle parts the triangles. `None` if that
    /// is all of them.
    pub fn narrowed(self) -> Option<Self> {
        let [a, b, c, d, e, f] = self.middle();
        let window = self.clipped(&[
            (b - a).cross(c - a),
            (e - d).cross(f - d),
            DVec3::X,
            DVec3::Y,
            DVec3::Z,
        ])?;
        let [a, b, c, d, e, f] = window.middle();
        let (own, others) = ([b - a, c - b, a - c], [e - d, f - e, d - f]);
        let mut directions = [DVec3::ZERO; 9];
        for (pair, direction) in directions.iter_mut().enumerate() {
            *direction = own[pair / 3].cross(others[pair % 3]);
        }
        window.clipped(&directions)
    }

    /// Along a fixed direction the gap between the triangles is concave in time, so it is positive
    /// wherever the straight line between its two ends is.
    fn clipped(mut self, directions: &[DVec3]) -> Option<Self> {
        let (mut from, mut to) = (0.0, 1.0);
        for &direction in directions {
            let error = 2.0 * self.slack * direction.abs().element_sum() + f64::MIN_POSITIVE;
            let gaps = |end: usize| {
                let height = |corner: usize| self.paths[corner][end].dot(direction);
                let first = DVec3::new(0.0, height(1), height(2));
                let second = DVec3::new(height(3), height(4), height(5));
                [
                    second.min_element() - first.max_element(),
                    first.min_element() - second.max_element(),
                ]
            };
            for (early, late) in gaps(0).into_iter().zip(gaps(1)) {
                let (early, late) = (early - error, late - error);
                match (early > 0.0, late > 0.0) {
                    (true, true) => return None,
                    (true, false) => from = f64::max(from, early / (early - late) - ROUNDING),
                    (false, true) => to = f64::min(to, early / (early - late) + ROUNDING),
                    (false, false) => {}
                }
            }
            if from > to {
                return None;
            }
        }
        self.paths.iter_mut().for_each(|it| *it = [it[0].lerp(it[1], from), it[0].lerp(it[1], to)]);
        self.includes_start &= from == 0.0;
        Some(self)
    }
}
