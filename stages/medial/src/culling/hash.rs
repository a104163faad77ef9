//! A spatial hash: the pairs among many boxes that overlap.
//!
//! Each box is entered in the cells that it covers, and the entries are sorted by cell. No grid is
//! ever made, so the scene can be of any extent.

use glam::{DVec3, I64Vec3};
use sinew_geometry::Aabb;

/// The cells are doubled until a box covers at most this many of them on average.
const MOST_CELLS: f64 = 12.0;

/// Keeps its storage from one search to the next.
#[derive(Default)]
pub struct SpatialHash {
    entries: Vec<([i64; 3], u32)>,
}

impl SpatialHash {
    /// Calls `visit` once for each two of `boxes` that overlap, the lower first. A box that is not
    /// finite overlaps every other.
    pub fn for_each_pair(&mut self, boxes: &[Aabb], mut visit: impl FnMut([u32; 2])) {
        let sizes = || boxes.iter().map(Aabb::size);
        let mut cell = (sizes().map(DVec3::max_element).sum::<f64>() / boxes.len() as f64)
            .max(f64::MIN_POSITIVE);
        if !boxes.iter().all(|it| it.min.is_finite() && it.max.is_finite()) || !cell.is_finite() {
            let count = boxes.len() as u32;
            return (0..count)
                .for_each(|second| (0..second).for_each(|first| visit([first, second])));
        }
        let covered =
            |cell: f64| sizes().map(|size| (size / cell + 1.0).element_product()).sum::<f64>();
        while covered(cell) > MOST_CELLS * boxes.len() as f64 {
            cell *= 2.0;
        }
        let cell_of = |point: DVec3| (point / cell).floor().as_i64vec3();
        self.entries.clear();
        for (index, bounds) in (0..).zip(boxes) {
            let [low, high] = [bounds.min, bounds.max].map(cell_of);
            for x in low.x..=high.x {
                for y in low.y..=high.y {
                    self.entries.extend((low.z..=high.z).map(|z| ([x, y, z], index)));
                }
            }
        }
        self.entries.sort_unstable();
        for sharing in self.entries.chunk_by(|a, b| a.0 == b.0) {
            for (place, &(here, second)) in sharing.iter().enumerate() {
                for &(_, first) in &sharing[..place] {
                    let [a, b] = [first, second].map(|index| &boxes[index as usize]);
                    // Of the cells that two boxes share, only the lowest reports them.
                    if a.overlaps(b) && cell_of(a.min.max(b.min)) == I64Vec3::from(here) {
                        visit([first, second]);
                    }
                }
            }
        }
    }
}
