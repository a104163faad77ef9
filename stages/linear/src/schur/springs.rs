//! Contact springs as rows of a sparse matrix.

use std::ops::Range;

use sinew_engine::{DeviceArray, Pass};

/// Isotropic contact springs: a sparse matrix `W` with one row for each, and their stiffnesses,
/// the diagonal `C`. Columns index the prone regions of several bodies, laid end to end.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SpringRows {
    stiffnesses: Vec<f32>,
    /// Where each spring's entries end.
    ends: Vec<u32>,
    columns: Vec<u32>,
    weights: Vec<f32>,
}

impl SpringRows {
    /// Removes every spring, keeping the storage.
    pub fn clear(&mut self) {
        self.stiffnesses.clear();
        self.ends.clear();
        self.columns.clear();
        self.weights.clear();
    }

    /// Adds a spring with the given `(column, weight)` entries.
    ///
    /// A stiffness that is not positive and finite makes
    /// [`SchurUpdate::factor`](super::SchurUpdate::factor) fail.
    pub fn push(&mut self, stiffness: f32, entries: impl IntoIterator<Item = (u32, f32)>) {
        for (column, weight) in entries {
            self.columns.push(column);
            self.weights.push(weight);
        }
        self.stiffnesses.push(stiffness);
        self.ends.push(self.columns.len() as u32);
    }

    /// The number of springs.
    pub fn len(&self) -> usize {
        self.stiffnesses.len()
    }

    /// Whether there are no springs.
    pub fn is_empty(&self) -> bool {
        self.stiffnesses.is_empty()
    }

    pub(super) fn stiffnesses(&self) -> &[f32] {
        &self.stiffnesses
    }

    pub(super) fn columns(&self) -> &[u32] {
        &self.columns
    }

    pub(super) fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// One spring's part of [`Self::columns`] and [`Self::weights`].
    #[inline]
    pub(super) fn span(&self, spring: usize) -> Range<usize> {
        let start = if spring == 0 { 0 } else { self.ends[spring - 1] };
        start as usize..self.ends[spring] as usize
    }

    #[inline]
    pub(crate) fn entries(&self, spring: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
        let span = self.span(spring);
        let entries = self.columns[span.clone()].iter().zip(&self.weights[span]);
        entries.map(|(&column, &weight)| (column as usize, weight))
    }

    /// Becomes a copy of `source` in which entry `e` has the column `renumber(e)`.
    pub(super) fn copy_renumbered(&mut self, source: &Self, renumber: impl Fn(usize) -> usize) {
        self.stiffnesses.clone_from(&source.stiffnesses);
        self.ends.clone_from(&source.ends);
        self.weights.clone_from(&source.weights);
        self.columns.clear();
        self.columns.extend((0..source.columns.len()).map(|entry| renumber(entry) as u32));
    }

    /// The stiffnesses, each spring's range of entries, and those as `(column, weight)`.
    pub(super) fn upload(&self, pass: &mut Pass) -> [DeviceArray; 3] {
        let entries = self.columns.iter().zip(&self.weights);
        let entries: Vec<_> = entries.map(|(&column, weight)| [column, weight.to_bits()]).collect();
        let offsets = [&[0], &self.ends[..]].concat();
        [pass.upload(&self.stiffnesses), pass.upload(&offsets), pass.upload(&entries)]
    }

    /// For each of `count` columns a range of entries, and those as `(spring, weight)`.
    pub(super) fn upload_transposed(&self, count: usize, pass: &mut Pass) -> [DeviceArray; 2] {
        let of_spring = |spring| self.entries(spring).map(move |entry| (entry, spring as u32));
        let mut entries: Vec<_> = (0..self.len()).flat_map(of_spring).collect();
        entries.sort_by_key(|((column, _), _)| *column);
        let before = |column| entries.partition_point(|entry| entry.0.0 < column) as u32;
        let offsets: Vec<_> = (0..=count).map(before).collect();
        let entries = entries.iter().map(|&((_, weight), spring)| [spring, weight.to_bits()]);
        [pass.upload(&offsets), pass.upload(&Vec::from_iter(entries))]
    }

    /// The first spring that no positive definite system can contain.
    pub(super) fn first_invalid(&self) -> Option<usize> {
        (0..self.len()).find(|&spring| {
            let stiffness = self.stiffnesses[spring];
            let finite = self.entries(spring).all(|(_, weight)| weight.is_finite());
            !(finite && stiffness.is_normal() && stiffness > 0.0)
        })
    }
}
