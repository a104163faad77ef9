//! Collects from a parallel loop without allocating, once its storage has grown.

use std::ops::Range;

use rayon::prelude::*;

/// What each task of such a loop has found.
pub struct Harvest<T> {
    parts: Vec<Vec<T>>,
}

impl<T> Default for Harvest<T> {
    fn default() -> Self {
        Self { parts: Vec::new() }
    }
}

impl<T: Send> Harvest<T> {
    /// Adds to `all` what `find` pushes for the pieces of `0..length`, in their order. A piece has
    /// up to `grain` items.
    pub fn extend(
        &mut self,
        all: &mut Vec<T>,
        (length, grain): (usize, usize),
        find: impl Fn(Range<usize>, &mut Vec<T>) + Sync,
    ) {
        let pieces = length.div_ceil(grain);
        if pieces <= 1 {
            return find(0..length, all);
        }
        self.parts.resize_with(self.parts.len().max(pieces), Vec::new);
        let parts = self.parts[..pieces].par_iter_mut().enumerate();
        parts.for_each(|(piece, part)| find(grain * piece..length.min(grain * (piece + 1)), part));
        self.parts.iter_mut().for_each(|part| all.append(part));
    }
}

#[test]
fn it_finds_what_a_serial_loop_does_whatever_it_found_before() {
    let mut harvest = Harvest::default();
    for length in [100, 0, 7, 8, 9, 33] {
        let (mut all, is_wanted) = (vec![usize::MAX], |item: &usize| item % 3 != 1);
        harvest.extend(&mut all, (length, 8), |piece, found| found.extend(piece.filter(is_wanted)));
        assert!(all.into_iter().eq([usize::MAX].into_iter().chain((0..length).filter(is_wanted))));
    }
}
