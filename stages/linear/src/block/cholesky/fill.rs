//! Starts a [`BlockCholesky`] from blocks that are stored elsewhere, writing each of its own once.

use rayon::prelude::*;

use super::BlockCholesky;
use crate::block::kernels::transposed;
use crate::block::{Block, SIDE};

/// Columns per task.
const GRAIN: usize = 16;

impl BlockCholesky {
    /// Does what [`Self::clear`] does, and then [`Self::add`] with each of `blocks`, whose places are
    /// distinct.
    pub fn fill<'a>(&mut self, blocks: impl Iterator<Item = ([u32; 2], &'a Block)>) {
        let placed = |(at, block): ([u32; 2], &'a Block)| {
            let [row, column] = at.map(|index| self.positions[index as usize]);
            ((row.min(column), row.max(column)), row < column, block)
        };
        let mut sources: Vec<_> = blocks.map(placed).collect();
        sources.sort_unstable_by_key(|source| source.0);
        self.columns.par_iter_mut().with_min_len(GRAIN).for_each(|column| {
            let position = column.rows[0];
            let first = sources.partition_point(|source| source.0.0 < position);
            let mut own = sources[first..].iter().take_while(|it| it.0.0 == position).peekable();
            for (&row, target) in column.rows.iter().zip(&mut column.blocks) {
                match own.next_if(|source| source.0.1 == row) {
                    Some(&(_, true, block)) => *target = transposed(block),
                    Some(&(_, false, block)) => *target = *block,
                    None => *target = [[0.0; SIDE]; SIDE],
                }
            }
            assert!(own.next().is_none(), "the block is in the pattern");
        });
    }
}
