//! Starts a [`BlockCholesky`] from blocks that are stored elsewhere, writing each of its own once.

use std::ops::Range;

use rayon::prelude::*;

use super::{BlockCholesky, Column};
use crate::block::kernels::transpose;
use crate::block::{BlockMatrix, SIDE};

/// Columns per task.
const GRAIN: usize = 16;

impl BlockCholesky {
    /// Does what [`Self::clear`] and [`Self::add`] do, for a `matrix` on the diagonal that begins at
    /// the block row `first`. It writes the columns of those rows, and no others.
    ///
    /// # Panics
    /// If a block of it is not in the pattern.
    pub fn fill(&mut self, first: u32, matrix: &BlockMatrix) {
        self.find_order();
        let Self { columns, order, .. } = self;
        let within = |position: u32| {
            order[position as usize].checked_sub(first).filter(|&it| (it as usize) < matrix.size())
        };
        let fill = |Column { rows, blocks, .. }: &mut Column| {
            let Some(column) = within(rows[0]) else { return 0 };
            let mut found = 0;
            for (&row, target) in rows.iter().zip(blocks) {
                let source = within(row).and_then(|row| {
                    Some((row < column, matrix.block(row.max(column), row.min(column))?))
                });
                found += usize::from(source.is_some());
                match source {
                    Some((true, block)) => transpose(target, block),
                    Some((false, block)) => *target = *block,
                    None => *target = [[0.0; SIDE]; SIDE],
                }
            }
            found
        };
        let found: usize = columns.par_iter_mut().with_min_len(GRAIN).map(fill).sum();
        assert_eq!(found, matrix.blocks().count(), "every block is in the pattern");
    }

    /// In place of a fill, lets the factor of these block `rows` outlast the next factorisation. Nothing
    /// may be added to them until then. It refuses if the pattern couples them to any others.
    pub fn keep(&mut self, rows: Range<u32>) -> bool {
        self.find_order();
        let is_within = |position: &u32| rows.contains(&self.order[*position as usize]);
        let is_on_one_side = |column: &Column| {
            column.rows.iter().all(|row| is_within(row) == is_within(&column.rows[0]))
        };
        let is_apart = self.columns.iter().all(is_on_one_side);
        for row in rows {
            self.columns[self.positions[row as usize] as usize].is_kept = is_apart;
        }
        is_apart
    }

    fn find_order(&mut self) {
        self.order.resize(self.positions.len(), 0);
        (0..).zip(&self.positions).for_each(|(row, &position)| self.order[position as usize] = row);
    }
}
