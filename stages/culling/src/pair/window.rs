//! The part of a step in which two moving triangles can touch at all.

use glam::DVec3;

use super::Corners;

/// Bounds the error of a point relative to the coordinates it came from. It leaves room for some
/// dozens of halvings.
const ROUNDING: f64 = 128.0 * f64::EPSILON;

pub(super) struct Window {
    /// Each corner's way from the first time to the last, as seen from the first corner.
    pub paths: [[DVec3; 2]; 6],
    /// How far out any of their coordinates may be.
    pub slack: f64,
    pub includes_start: bool,
}

impl Window {
    /// The part of the step between two `times`, which run from 0 to 1.
    pub fn new([start, end]: &[Corners; 2], times: [f32; 2]) -> Self {
        let (start, end) = (start.as_flattened(), end.as_flattened());
        let (mut paths, mut size) = ([[DVec3::ZERO; 2]; 6], DVec3::ZERO);
        for (corner, path) in paths.iter_mut().enumerate() {
            let (from, to) = (start[corner] - start[0], end[corner] - end[0]);
            *path = [from.lerp(to, times[0].into()), from.lerp(to, times[1].into())];
            size = size.max(from.abs()).max(to.abs());
        }
        Self { paths, slack: ROUNDING * size.max_element(), includes_start: times[0] == 0.0 }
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
}
