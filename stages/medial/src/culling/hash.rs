//! A spatial hash: the pairs among many boxes that overlap.
//!
//! Each box is entered in the cells that it covers, and the entries are sorted by a hash of the cell. No
//! grid is ever made, so the scene can be of any extent.

use glam::DVec3;
use sinew_geometry::Aabb;

/// The cells are doubled until a box covers at most this many of them on average.
const MOST_CELLS: f64 = 12.0;

#[derive(Clone, Copy, Default)]
struct Entry {
    cell: [i64; 3],
    index: u32,
    /// A bit for each axis along which this is the box's lowest cell.
    lowest: u8,
}

/// Keeps its storage from one search to the next.
#[derive(Default)]
pub struct SpatialHash {
    entries: Vec<Entry>,
    /// The same by bucket, and where each bucket ends.
    sorted: Vec<Entry>,
    ends: Vec<u32>,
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
                    self.entries.extend((low.z..=high.z).map(|z| {
                        let lowest = low.cmpeq([x, y, z].into()).bitmask() as u8;
                        Entry { cell: [x, y, z], index, lowest }
                    }));
                }
            }
        }
        self.sort();
        let mut start = 0;
        for &end in &self.ends {
            let bucket = &self.sorted[std::mem::replace(&mut start, end as usize)..end as usize];
            for (place, second) in bucket.iter().enumerate() {
                // Of the cells that two boxes share, only the lowest reports them.
                for first in bucket[..place].iter().filter(|it| it.lowest | second.lowest == 0b111)
                {
                    let [a, b] = [first, second].map(|entry| &boxes[entry.index as usize]);
                    if a.overlaps(b) && first.cell == second.cell {
                        visit([first.index, second.index]);
                    }
                }
            }
        }
    }

    /// By counting, which keeps the boxes of a bucket in order.
    fn sort(&mut self) {
        let bits = self.entries.len().max(2).ilog2();
        let bucket = |entry: &Entry| {
            // Fibonacci hashing: the multiplier is 2⁶⁴ over the golden ratio.
            let mix = |hash: u64, &it: &i64| (hash ^ it as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            (entry.cell.iter().fold(0, mix) >> (64 - bits)) as usize
        };
        self.ends.clear();
        self.ends.resize(1 << bits, 0);
        self.entries.iter().for_each(|entry| self.ends[bucket(entry)] += 1);
        let mut total = 0;
        for count in &mut self.ends {
            total += std::mem::replace(count, total);
        }
        self.sorted.resize(self.entries.len(), Entry::default());
        for entry in &self.entries {
            let end = &mut self.ends[bucket(entry)];
            self.sorted[*end as usize] = *entry;
            *end += 1;
        }
    }
}
