//! A symmetric matrix of blocks.

use pulp::{Simd, WithSimd};
use serde::{Deserialize, Serialize};

use super::kernels::{AHEAD, TransposedSum, add_product};
use super::{Block, SIDE, Segment};
use crate::simd::{dispatch, prefetch};

/// The blocks of one column, from the diagonal down.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Column {
    /// Ascending.
    pub rows: Vec<u32>,
    pub blocks: Vec<Block>,
    /// Whether it is a factor's, and is to outlast the next factorisation.
    #[serde(skip)]
    pub is_kept: bool,
}

impl Column {
    /// Zero blocks in `rows`, which may repeat.
    pub fn new(mut rows: Vec<u32>) -> Self {
        rows.sort_unstable();
        rows.dedup();
        Self { blocks: vec![[[0.0; SIDE]; SIDE]; rows.len()], rows, is_kept: false }
    }

    #[inline]
    pub fn block_mut(&mut self, row: u32) -> &mut Block {
        &mut self.blocks[self.rows.binary_search(&row).expect("the block is in the pattern")]
    }
}

/// The lower triangle of a symmetric matrix, with a fixed pattern of blocks.
#[derive(Clone, Default)]
pub struct BlockMatrix {
    columns: Vec<Column>,
}

impl BlockMatrix {
    /// A zero matrix of `size` blocks a side, with its diagonal and a block for each of `pairs`.
    pub fn new(size: usize, pairs: impl IntoIterator<Item = [u32; 2]>) -> Self {
        let mut rows: Vec<Vec<u32>> = (0..size as u32).map(|row| vec![row]).collect();
        pairs.into_iter().for_each(|[a, b]| rows[a.min(b) as usize].push(a.max(b)));
        Self { columns: rows.into_iter().map(Column::new).collect() }
    }

    /// Blocks a side.
    pub fn size(&self) -> usize {
        self.columns.len()
    }

    /// Each stored block, with its row and column.
    pub fn blocks(&self) -> impl Iterator<Item = ([u32; 2], &Block)> {
        (0..).zip(&self.columns).flat_map(|(index, column)| {
            column.rows.iter().zip(&column.blocks).map(move |(&row, block)| ([row, index], block))
        })
    }

    /// Likewise, to be written. They come by columns, and then by rows.
    pub fn blocks_mut(&mut self) -> impl Iterator<Item = ([u32; 2], &mut Block)> {
        (0..).zip(&mut self.columns).flat_map(|(index, Column { rows, blocks, .. })| {
            rows.iter().zip(blocks).map(move |(&row, block)| ([row, index], block))
        })
    }

    /// The block at `row`, which is not above `column`, if it is in the pattern.
    pub(super) fn block(&self, row: u32, column: u32) -> Option<&Block> {
        let Column { rows, blocks, .. } = &self.columns[column as usize];
        Some(&blocks[rows.binary_search(&row).ok()?])
    }

    /// The block at `row`, which is not above `column`.
    ///
    /// # Panics
    /// If it is not in the pattern.
    pub fn block_mut(&mut self, row: u32, column: u32) -> &mut Block {
        self.columns[column as usize].block_mut(row)
    }

    /// Sets every block to zero.
    pub fn clear(&mut self) {
        self.columns.iter_mut().for_each(|column| column.blocks.fill([[0.0; SIDE]; SIDE]));
    }

    /// Multiplies the diagonal by `1 + shift`, which makes a semidefinite matrix definite. An entry
    /// that is zero belongs to an unknown that takes no part, and is set to the largest.
    pub fn shift_diagonal(&mut self, shift: f64) {
        let entries =
            self.columns.iter().flat_map(|column| (0..SIDE).map(|at| column.blocks[0][at][at]));
        let largest = entries.fold(f64::MIN_POSITIVE, f64::max);
        for column in &mut self.columns {
            for (at, entries) in column.blocks[0].iter_mut().enumerate() {
                entries[at] =
                    if entries[at] == 0.0 { largest } else { entries[at] * (1.0 + shift) };
            }
        }
    }

    /// `output = self * input`.
    pub fn multiply(&self, input: &[Segment], output: &mut [Segment]) {
        output.fill([0.0; SIDE]);
        dispatch(Product { columns: &self.columns, input, output });
    }
}

struct Product<'a> {
    columns: &'a [Column],
    input: &'a [Segment],
    output: &'a mut [Segment],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (index, column) in self.columns.iter().enumerate() {
            let mut above = TransposedSum::new(simd);
            for (&row, block) in column.rows.iter().zip(&column.blocks) {
                prefetch(block, AHEAD);
                add_product(simd, &mut self.output[row as usize], 1.0, block, &self.input[index]);
                if row as usize != index {
                    above.add(simd, block, &self.input[row as usize]);
                }
            }
            above.add_to(simd, &mut self.output[index], 1.0);
        }
    }
}
