//! One body's Schur complement, and the numbering of several side by side.

use std::sync::OnceLock;

use sinew_engine::DeviceArray;

use crate::DenseSymmetric;

/// The contact-free matrix `Σ` that elimination leaves on one body's prone nodes.
#[derive(Clone, Debug, Default)]
pub struct SchurComplement {
    matrix: DenseSymmetric,
    inverse: DenseSymmetric,
    /// The two again, once a device has needed them.
    on_device: [OnceLock<DeviceArray>; 2],
}

impl SchurComplement {
    pub(crate) fn new(matrix: DenseSymmetric, inverse: DenseSymmetric) -> Self {
        Self { matrix, inverse, on_device: Default::default() }
    }

    /// For one without `Σ`, which only the low-rank form can update.
    pub(crate) fn inverse_mut(&mut self) -> &mut DenseSymmetric {
        self.on_device = Default::default();
        &mut self.inverse
    }

    /// The number of prone nodes.
    pub fn size(&self) -> usize {
        self.inverse.size()
    }

    /// `Σ`. It is empty for an [`ImpliedRegion`](crate::ImpliedRegion) and a
    /// [`SampledInverse`](crate::SampledInverse).
    pub fn matrix(&self) -> &DenseSymmetric {
        &self.matrix
    }

    /// `Σ⁻¹`, computed before either was rounded to `f32`.
    pub fn inverse(&self) -> &DenseSymmetric {
        &self.inverse
    }

    pub(super) fn matrix_on_device(&self) -> &DeviceArray {
        self.on_device[0].get_or_init(|| self.matrix.to_device())
    }

    pub(super) fn inverse_on_device(&self) -> &DeviceArray {
        self.on_device[1].get_or_init(|| self.inverse.to_device())
    }
}

/// Where each spring entry falls in a block diagonal of Schur complements.
#[derive(Default)]
pub(super) struct Locations {
    /// The first column of each block, and the end of the last.
    starts: Vec<usize>,
    /// The block of each entry, and its row in that block.
    entries: Vec<(u32, u32)>,
    touched: Vec<bool>,
}

impl Locations {
    pub fn locate(&mut self, blocks: &[&SchurComplement], columns: &[u32]) {
        self.starts.clear();
        self.starts.push(0);
        let mut total = 0;
        for block in blocks {
            total += block.size();
            self.starts.push(total);
        }
        self.touched.clear();
        self.touched.resize(blocks.len(), false);
        self.entries.clear();
        for column in columns.iter().map(|&column| column as usize) {
            assert!(column < total, "a spring names column {column} of {total} prone nodes");
            let block = self.starts.partition_point(|&start| start <= column) - 1;
            self.touched[block] = true;
            self.entries.push((block as u32, (column - self.starts[block]) as u32));
        }
    }

    /// The block of an entry, and its row in that block.
    #[inline]
    pub fn of(&self, entry: usize) -> (usize, usize) {
        let (block, row) = self.entries[entry];
        (block as usize, row as usize)
    }

    pub fn first_column(&self, block: usize) -> usize {
        self.starts[block]
    }

    pub fn entry_count(&self) -> usize {
        self.entries.len()
    }

    /// The size of a block if any spring touches it, and otherwise zero.
    pub fn touched_size(&self, block: usize) -> usize {
        if self.touched[block] { self.starts[block + 1] - self.starts[block] } else { 0 }
    }

    pub fn total_touched_size(&self) -> usize {
        (0..self.touched.len()).map(|block| self.touched_size(block)).sum()
    }
}
