//! The Cholesky factor of a matrix of blocks, left-looking.
//!
//! It stores the blocks that fill in and no others. So it is the dense factor for a few handles
//! that all overlap, a sparse one for many, and a block's product runs as fast in either.
//!
//! Making it is bound by arithmetic, so unlike the sweeps it takes the widest registers there are.

mod fill;
mod forked;

use pulp::{Arch, Simd, WithSimd};
use serde::{Deserialize, Serialize};

pub use self::forked::ForkedCholesky;
use super::kernels::{
    TransposedSum, add_product, add_scaled, inverse_factor, subtract_product, transposed,
};
use super::matrix::Column;
use super::{Block, SIDE, Segment};
use crate::simd::dispatch;
use crate::sparse::dissect;
use crate::{LinearError, SymmetricMatrix};

/// Products of blocks below which a column's update is not worth a fork.
const FORK_PRODUCTS: usize = 1000;

/// Holds a matrix while it is assembled, and then its factor.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct BlockCholesky {
    /// Of each block row, in the order of elimination.
    positions: Vec<u32>,
    /// By position. Once factored, a diagonal block holds the inverse of its factor.
    columns: Vec<Column>,
    /// For each column, the earlier ones that have a block in its row, and that block's index.
    updaters: Vec<Vec<(u32, u32)>>,
    permuted: Vec<Segment>,
    /// Scratch: the block row at each position.
    #[serde(skip)]
    order: Vec<u32>,
}

impl BlockCholesky {
    /// Makes room for a matrix of `size` blocks a side, with a block for each of `pairs`.
    pub fn new(
        size: usize,
        pairs: impl IntoIterator<Item = [u32; 2]>,
    ) -> Result<Self, LinearError> {
        let mut terms = vec![Vec::new(); size];
        for [a, b] in pairs {
            terms[a as usize].push((b, 0.0));
            terms[b as usize].push((a, 0.0));
        }
        let pattern = SymmetricMatrix::from_terms(terms);
        let (order, mut positions) = (dissect(&pattern)?, vec![0; size]);
        (0..).zip(&order).for_each(|(position, &row)| positions[row as usize] = position);

        let (mut columns, mut updaters) = (Vec::new(), vec![Vec::new(); size]);
        let mut inherited = vec![Vec::new(); size];
        for (position, &original) in (0..).zip(&order) {
            let mut rows = std::mem::take(&mut inherited[position as usize]);
            let own = pattern.row(original as usize).0.iter().map(|&row| positions[row as usize]);
            rows.extend(own.filter(|&row| row >= position));
            let column = Column::new(rows);
            if let Some(&parent) = column.rows.get(1) {
                inherited[parent as usize].extend_from_slice(&column.rows[1..]);
            }
            for (index, &row) in (0..).zip(&column.rows).skip(1) {
                updaters[row as usize].push((position, index));
            }
            columns.push(column);
        }
        Ok(Self { positions, columns, updaters, permuted: vec![[0.0; SIDE]; size], order })
    }

    /// Whether there is room for a block between every two of `rows`.
    pub fn couples(&self, rows: impl Iterator<Item = u32> + Clone) -> bool {
        // Eliminating the first of them fills in all the others.
        let mut positions = rows.map(|row| self.positions[row as usize]);
        positions.clone().min().is_none_or(|first| {
            positions.all(|row| self.columns[first as usize].rows.binary_search(&row).is_ok())
        })
    }

    /// The number of blocks, which a solve reads twice; and of their products in a factorisation.
    pub fn counts(&self) -> (usize, usize) {
        let lengths = || self.columns.iter().map(|column| column.rows.len());
        (lengths().sum(), lengths().map(|length| length * (length + 1) / 2).sum())
    }

    /// Starts a new matrix, of zeros.
    pub fn clear(&mut self) {
        self.columns.iter_mut().for_each(|column| column.blocks.fill([[0.0; SIDE]; SIDE]));
    }

    /// Adds `block` at a row and column, and its transpose opposite.
    pub fn add(&mut self, at: [u32; 2], block: &Block) {
        let [row, column] = at.map(|index| self.positions[index as usize]);
        let block = if row >= column { block } else { &transposed(block) };
        let target = self.columns[row.min(column) as usize].block_mut(row.max(column));
        target
            .as_flattened_mut()
            .iter_mut()
            .zip(block.as_flattened())
            .for_each(|(sum, term)| *sum += term);
    }

    /// Makes the diagonal larger by this `share` of itself.
    pub fn shift_diagonal(&mut self, share: f64) {
        for column in self.columns.iter_mut().filter(|column| !column.is_kept) {
            (0..SIDE).for_each(|at| column.blocks[0][at][at] *= 1.0 + share);
        }
    }

    /// Adds `w wᵀ ⊗ stiffness`, where `w` is four weights in each of a few distinct block rows.
    pub fn add_spring(&mut self, weights: &[(u32, [f64; 4])], stiffness: &[[f64; 3]; 3]) {
        Arch::new().dispatch(Spring { factor: self, weights, stiffness });
    }

    /// Replaces the matrix by its factor. A pivot that rounding has eaten is raised, so a matrix
    /// that is only semidefinite still gives a preconditioner.
    pub fn factor(&mut self) -> Result<(), LinearError> {
        for (position, updaters) in self.updaters.iter().enumerate() {
            let (done, rest) = self.columns.split_at_mut(position);
            let Column { rows, blocks, is_kept } = &mut rest[0];
            if std::mem::take(is_kept) {
                continue;
            }
            let diagonal = std::array::from_fn(|at| blocks[0][at][at]);
            Update { done, updaters, rows, blocks }.run();
            Arch::new().dispatch(Elimination { blocks, diagonal }).map_err(|within| {
                let block = self.positions.iter().position(|&at| at as usize == position);
                LinearError::NotPositiveDefinite { row: SIDE * block.unwrap_or_default() + within }
            })?;
        }
        Ok(())
    }

    /// `solution = (L Lᵀ)⁻¹ vector`.
    pub fn solve(&mut self, vector: &[Segment], solution: &mut [Segment]) {
        for (&position, segment) in self.positions.iter().zip(vector) {
            self.permuted[position as usize] = *segment;
        }
        dispatch(Sweeps { columns: &self.columns, vector: &mut self.permuted });
        for (&position, segment) in self.positions.iter().zip(solution) {
            *segment = self.permuted[position as usize];
        }
    }
}

struct Spring<'a> {
    factor: &'a mut BlockCholesky,
    weights: &'a [(u32, [f64; 4])],
    stiffness: &'a [[f64; 3]; 3],
}

impl WithSimd for Spring<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let BlockCholesky { positions, columns, .. } = self.factor;
        for &(row, own) in self.weights {
            let row = positions[row as usize];
            let pulls: [Segment; 3] =
                self.stiffness.map(|axis| std::array::from_fn(|at| own[at / 3] * axis[at % 3]));
            for &(column, its) in self.weights {
                let column = positions[column as usize];
                if column <= row {
                    for (at, target) in
                        columns[column as usize].block_mut(row).iter_mut().enumerate()
                    {
                        add_scaled(simd, target, its[at / 3], &pulls[at % 3]);
                    }
                }
            }
        }
    }
}

/// Subtracts what the earlier columns owe to some of one column's blocks.
struct Update<'a> {
    done: &'a [Column],
    updaters: &'a [(u32, u32)],
    rows: &'a [u32],
    blocks: &'a mut [Block],
}

impl Update<'_> {
    fn run(self) {
        if self.rows.len() < 2 || self.rows.len() * self.updaters.len() < FORK_PRODUCTS {
            return Arch::new().dispatch(self);
        }
        let Self { done, updaters, rows, blocks } = self;
        let (rows, blocks) = (rows.split_at(rows.len() / 2), blocks.split_at_mut(rows.len() / 2));
        rayon::join(
            || Update { done, updaters, rows: rows.0, blocks: blocks.0 }.run(),
            || Update { done, updaters, rows: rows.1, blocks: blocks.1 }.run(),
        );
    }
}

impl WithSimd for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for &(earlier, index) in self.updaters {
            let Column { rows, blocks, .. } = &self.done[earlier as usize];
            let (start, mut target) = (rows.partition_point(|&row| row < self.rows[0]), 0);
            for (&row, left) in rows[start..].iter().zip(&blocks[start..]) {
                while target < self.rows.len() && self.rows[target] < row {
                    target += 1;
                }
                let Some(block) = self.blocks.get_mut(target) else { break };
                subtract_product(simd, block, left, &blocks[index as usize]);
            }
        }
    }
}

/// Factors a column's diagonal block, and divides the others by it.
struct Elimination<'a> {
    blocks: &'a mut [Block],
    diagonal: Segment,
}

impl WithSimd for Elimination<'_> {
    type Output = Result<(), usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        self.blocks[0] = inverse_factor(simd, self.blocks[0], &self.diagonal)?;
        let negated = self.blocks[0].map(|column| column.map(|entry| -entry));
        for block in &mut self.blocks[1..] {
            let undivided = std::mem::replace(block, [[0.0; SIDE]; SIDE]);
            subtract_product(simd, block, &undivided, &negated);
        }
        Ok(())
    }
}

struct Sweeps<'a> {
    columns: &'a [Column],
    vector: &'a mut [Segment],
}

impl WithSimd for Sweeps<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (position, column) in self.columns.iter().enumerate() {
            let mut solved = [0.0; SIDE];
            add_product(simd, &mut solved, 1.0, &column.blocks[0], &self.vector[position]);
            self.vector[position] = solved;
            for (&row, block) in column.rows.iter().zip(&column.blocks).skip(1) {
                add_product(simd, &mut self.vector[row as usize], -1.0, block, &solved);
            }
        }
        for (position, column) in self.columns.iter().enumerate().rev() {
            let (mut below, mut own) = (TransposedSum::new(simd), TransposedSum::new(simd));
            for (&row, block) in column.rows.iter().zip(&column.blocks).skip(1) {
                below.add(simd, block, &self.vector[row as usize]);
            }
            let mut remainder = std::mem::replace(&mut self.vector[position], [0.0; SIDE]);
            below.add_to(simd, &mut remainder, -1.0);
            own.add(simd, &column.blocks[0], &remainder);
            own.add_to(simd, &mut self.vector[position], 1.0);
        }
    }
}
