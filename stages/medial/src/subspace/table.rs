//! A sparse matrix whose entries are the four values of a bundle.

use std::sync::OnceLock;

use glam::Vec4;
use sinew_engine::DeviceArray;

/// In compressed rows.
pub(crate) struct Table {
    pub offsets: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<Vec4>,
    /// The three, once a device has needed them.
    pub device: OnceLock<[DeviceArray; 3]>,
}

impl Table {
    pub fn new(rows: impl Iterator<Item = impl Iterator<Item = (u32, Vec4)>>) -> Self {
        let (mut offsets, mut entries) = (vec![0], (Vec::new(), Vec::new()));
        for row in rows {
            entries.extend(row);
            offsets.push(entries.0.len() as u32);
        }
        Self { offsets, columns: entries.0, values: entries.1, device: OnceLock::new() }
    }

    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, Vec4)> {
        let entries = self.offsets[row] as usize..self.offsets[row + 1] as usize;
        let columns = self.columns[entries.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[entries].iter().copied())
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut rows = vec![Vec::new(); columns];
        for row in 0..self.rows() {
            self.row(row).for_each(|(column, values)| rows[column].push((row as u32, values)));
        }
        Self::new(rows.into_iter().map(Vec::into_iter))
    }
}
