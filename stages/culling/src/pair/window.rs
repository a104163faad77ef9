//! The part of a step in which two moving triangles can touch at all.

use glam::{DVec3, DVec4};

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
        let (normal, other) = ((b - a).cross(c - a), (e - d).cross(f - d));
        let between = d + e + f - b - c;
        let mut window = self.clipped([normal, other, normal.cross(other), between])?;
        let [a, b, c, d, e, f] = window.middle();
        for edge in [b - a, c - b, a - c] {
            let across = |other: DVec3| edge.cross(other);
            window =
                window.clipped([across(e - d), across(f - e), across(d - f), across(normal)])?;
        }
        Some(window)
    }

    /// Along a fixed direction the gap between the triangles is concave in time, so it is positive
    /// wherever the straight line between its two ends is.
    #[inline(always)]
    fn clipped(mut self, directions: [DVec3; 4]) -> Option<Self> {
        let [a, b, c, d] = directions;
        let along = |axis: usize| DVec4::new(a[axis], b[axis], c[axis], d[axis]);
        let (x, y, z) = (along(0), along(1), along(2));
        let error = 2.0 * self.slack * (x.abs() + y.abs() + z.abs()) + f64::MIN_POSITIVE;
        let gaps = |end: usize| {
            let height = |corner: usize| {
                let point = self.paths[corner][end];
                point.x * x + point.y * y + point.z * z
            };
            let (b, c, d, e, f) = (height(1), height(2), height(3), height(4), height(5));
            let ahead = d.min(e).min(f) - b.max(c).max(DVec4::ZERO);
            let behind = b.min(c).min(DVec4::ZERO) - d.max(e).max(f);
            (ahead - error, behind - error)
        };
        let (early, late) = (gaps(0), gaps(1));
        // The share of the way from one end that is surely clear: all of it if both ends are.
        let clear = |near: DVec4, far: DVec4| {
            let near = near.max(DVec4::ZERO);
            near / (near - far.min(DVec4::splat(-f64::MIN_POSITIVE)))
        };
        let opening = clear(early.0, late.0).max(clear(early.1, late.1)).max_element();
        let closing = clear(late.0, early.0).max(clear(late.1, early.1)).max_element();
        let (from, to) = ((opening - ROUNDING).max(0.0), (1.0 - closing + ROUNDING).min(1.0));
        if from > to {
            return None;
        }
        self.paths.iter_mut().for_each(|it| *it = [it[0].lerp(it[1], from), it[0].lerp(it[1], to)]);
        self.includes_start &= from == 0.0;
        Some(self)
    }
}
