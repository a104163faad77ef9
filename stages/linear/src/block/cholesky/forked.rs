//! Makes a [`BlockCholesky`] on several threads, and solves with it as a preconditioner.
//!
//! A part of the columns is two halves that share no block, and then the columns that separate them.
//! The halves run side by side. Parts follow from the pattern alone, so the bits do not depend on the
//! threads.
//!
//! A solve is bound by memory, so it reads a copy in single precision, and sums in double. That is
//! exactly the solve with another definite matrix, which costs conjugate gradients no accuracy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::{BlockCholesky, Column, Elimination, Update};
use crate::LinearError;
use crate::block::kernels::{AHEAD, add_scaled};
use crate::block::{SIDE, Segment};
use crate::simd::{dispatch, narrow, prefetch};

/// A part is halved if it has this many blocks, and this share of all.
const WORTH_HALVING: (usize, f64) = (2000, 0.2);
/// Columns per task.
const GRAIN: usize = 16;

type Rounded = [[f32; SIDE]; SIDE];

/// What is kept beside a factor. All of it follows from that.
#[derive(Clone, Default)]
pub struct ForkedCholesky {
    /// The rows of each column, for which the parts were chosen.
    pattern: Vec<Vec<u32>>,
    whole: Part,
    rounded: Vec<Vec<Rounded>>,
}

#[derive(Clone, Default)]
struct Part {
    /// Its first column; its halves, if any; and the columns that follow those.
    start: usize,
    halves: Option<Box<[Part; 2]>>,
    own: Range<usize>,
    /// Those of its own columns, counted from `start`.
    updaters: Vec<Vec<(u32, u32)>>,
    /// The vector, from `start` to the last row in which the part has a block.
    work: Vec<Segment>,
}

impl ForkedCholesky {
    /// Does what [`BlockCholesky::factor`] does, and then [`Self::follow`].
    pub fn factor(&mut self, factor: &mut BlockCholesky) -> Result<(), LinearError> {
        self.divide(factor);
        let result = self.whole.factor(&mut factor.columns);
        self.round(factor);
        factor.columns.iter_mut().for_each(|column| column.is_kept = false);
        result.map_err(|[position, within]| {
            let block = factor.positions.iter().position(|&at| at as usize == position);
            LinearError::NotPositiveDefinite { row: SIDE * block.unwrap_or_default() + within }
        })
    }

    /// Gets ready to solve with one that has been factored.
    pub fn follow(&mut self, factor: &BlockCholesky) {
        self.divide(factor);
        self.round(factor);
    }

    fn round(&mut self, factor: &BlockCholesky) {
        self.rounded.resize_with(factor.columns.len(), Vec::new);
        let columns = self.rounded.par_iter_mut().zip(&factor.columns).with_min_len(GRAIN);
        columns.for_each(|(rounded, column)| {
            // One that was rounded for this pattern has its length.
            if column.is_kept && rounded.len() == column.blocks.len() {
                return;
            }
            rounded.resize(column.blocks.len(), [[0.0; SIDE]; SIDE]);
            let entries = rounded.as_flattened_mut().as_flattened_mut().iter_mut();
            let exact = column.blocks.as_flattened().as_flattened();
            dispatch(
                #[inline(always)]
                || entries.zip(exact).for_each(|(entry, &exact)| *entry = narrow(exact)),
            );
        });
    }

    fn divide(&mut self, factor: &BlockCholesky) {
        let rows = || factor.columns.iter().map(|column| &column.rows);
        if !rows().eq(&self.pattern) {
            let fewest = WORTH_HALVING.0.max((WORTH_HALVING.1 * factor.counts().0 as f64) as usize);
            self.rounded.clear();
            self.pattern = rows().cloned().collect();
            self.whole = Part::new(factor, 0..factor.columns.len(), fewest);
        }
    }

    /// `solution = (L Lᵀ)⁻¹ vector`, for the `factor` that it has last followed.
    pub fn solve(&mut self, factor: &BlockCholesky, vector: &[Segment], solution: &mut [Segment]) {
        for (&position, segment) in factor.positions.iter().zip(vector) {
            self.whole.work[position as usize] = *segment;
        }
        self.whole.forward(&self.pattern, &self.rounded);
        self.whole.backward(&self.pattern, &self.rounded);
        for (&position, segment) in factor.positions.iter().zip(solution) {
            *segment = self.whole.work[position as usize];
        }
    }
}

/// Where the second half of `range` begins and ends, such that two threads finish soonest.
fn best_halves(columns: &[Column], range: Range<usize>) -> Option<[usize; 2]> {
    let mut sums = vec![0];
    for column in &columns[range.clone()] {
        sums.push(sums[sums.len() - 1] + column.rows.len());
    }
    let before = |column: usize| sums[column - range.start];
    // The first half reaches no further than the parents of its columns do.
    let mut parents = BinaryHeap::new();
    let candidates = (range.start + 1..range.end).map(|middle| {
        parents.extend(columns[middle - 1].rows.get(1).map(|&row| Reverse(row as usize)));
        while parents.peek().is_some_and(|parent| parent.0 < middle) {
            parents.pop();
        }
        let end = parents.peek().map_or(range.end, |parent| parent.0.min(range.end));
        (before(middle).min(before(end) - before(middle)), [middle, end])
    });
    candidates.max().filter(|&(saved, _)| saved > 0).map(|best| best.1)
}

impl Part {
    fn new(factor: &BlockCholesky, range: Range<usize>, fewest_blocks: usize) -> Self {
        let (columns, start) = (&factor.columns[range.clone()], range.start);
        let blocks: usize = columns.iter().map(|column| column.rows.len()).sum();
        let cuts = best_halves(&factor.columns, range.clone()).filter(|_| blocks >= fewest_blocks);
        let halves = cuts.map(|[middle, end]| {
            Box::new([start..middle, middle..end].map(|it| Self::new(factor, it, fewest_blocks)))
        });
        let own = cuts.map_or(start, |[_, end]| end)..range.end;
        let from_start = |updaters: &Vec<(u32, u32)>| {
            updaters.iter().map(|&(earlier, index)| (earlier - start as u32, index)).collect()
        };
        let last_row = columns.iter().filter_map(|column| column.rows.last()).max();
        Self {
            updaters: factor.updaters[own.clone()].iter().map(from_start).collect(),
            work: vec![[0.0; SIDE]; last_row.map_or(0, |&row| row as usize + 1 - start)],
            start,
            halves,
            own,
        }
    }

    /// `columns` begin with its first. A failure names a column, and a row within its block.
    fn factor(&self, columns: &mut [Column]) -> Result<(), [usize; 2]> {
        if let Some([first, second]) = self.halves.as_deref() {
            let (left, right) = columns.split_at_mut(second.start - self.start);
            let results = rayon::join(|| first.factor(left), || second.factor(right));
            results.0.and(results.1)?;
        }
        for (position, updaters) in self.own.clone().zip(&self.updaters) {
            let (done, rest) = columns.split_at_mut(position - self.start);
            let Column { rows, blocks, is_kept: false } = &mut rest[0] else { continue };
            let diagonal = std::array::from_fn(|at| blocks[0][at][at]);
            Update { done, updaters, rows, blocks }.run();
            Arch::new()
                .dispatch(Elimination { blocks, diagonal })
                .map_err(|within| [position, within])?;
        }
        Ok(())
    }

    /// Leaves what its columns owe to later rows in those rows of `work`.
    fn forward(&mut self, pattern: &[Vec<u32>], rounded: &[Vec<Rounded>]) {
        if let Some([first, second]) = self.halves.as_deref_mut() {
            let sweep = |half: &mut Self| {
                let (inside, beyond) = half.work.split_at_mut(half.own.end - half.start);
                inside.copy_from_slice(&self.work[half.start - self.start..][..inside.len()]);
                beyond.fill([0.0; SIDE]);
                half.forward(pattern, rounded);
            };
            rayon::join(|| sweep(first), || sweep(second));
            for half in [first, second] {
                let owed = half.work[half.own.end - half.start..].as_flattened();
                let sums = self.work[half.own.end - self.start..].as_flattened_mut();
                sums.iter_mut().zip(owed).for_each(|(sum, term)| *sum += term);
            }
        }
        dispatch(Sweep::<true> { part: self, pattern, rounded });
    }

    /// Goes on from [`Self::forward`], once `work` has the solution in the later rows.
    fn backward(&mut self, pattern: &[Vec<u32>], rounded: &[Vec<Rounded>]) {
        dispatch(Sweep::<false> { part: self, pattern, rounded });
        if let Some([first, second]) = self.halves.as_deref_mut() {
            let sweep = |half: &mut Self| {
                let beyond = &mut half.work[half.own.end - half.start..];
                beyond.copy_from_slice(&self.work[half.own.end - self.start..][..beyond.len()]);
                half.backward(pattern, rounded);
            };
            rayon::join(|| sweep(first), || sweep(second));
            for half in [first, second] {
                let solved = &half.work[..half.own.end - half.start];
                self.work[half.start - self.start..][..solved.len()].copy_from_slice(solved);
            }
        }
    }
}

/// Over a part's own columns.
struct Sweep<'a, const IS_FORWARD: bool> {
    part: &'a mut Part,
    pattern: &'a [Vec<u32>],
    rounded: &'a [Vec<Rounded>],
}

impl<const IS_FORWARD: bool> WithSimd for Sweep<'_, IS_FORWARD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Part { start, own, work, .. } = self.part;
        for step in 0..own.len() {
            let column = if IS_FORWARD { own.start + step } else { own.end - 1 - step };
            let (rows, blocks) = (&self.pattern[column][1..], &self.rounded[column]);
            let is_zero = |row: usize| work[row - *start] == [0.0; SIDE];
            // A part of the matrix that nothing loads costs no reading.
            if is_zero(column) && (IS_FORWARD || rows.iter().all(|&row| is_zero(row as usize))) {
                continue;
            }
            if IS_FORWARD {
                let solved = product(simd, &blocks[0], &work[column - *start]);
                work[column - *start] = solved;
                for (&row, block) in rows.iter().zip(&blocks[1..]) {
                    prefetch(block, AHEAD);
                    let owed = product(simd, block, &solved);
                    add_scaled(simd, &mut work[row as usize - *start], -1.0, &owed);
                }
            } else {
                let mut below = [simd.splat_f64s(0.0); SIDE];
                for (&row, block) in rows.iter().zip(&blocks[1..]).rev() {
                    prefetch(block, -AHEAD);
                    add_transposed(simd, &mut below, block, &work[row as usize - *start]);
                }
                let (unknown, mut sums) =
                    (&mut work[column - *start], [simd.splat_f64s(0.0); SIDE]);
                for at in 0..SIDE {
                    unknown[at] -= simd.reduce_sum_f64s(below[at]);
                }
                add_transposed(simd, &mut sums, &blocks[0], unknown);
                for at in 0..SIDE {
                    unknown[at] = simd.reduce_sum_f64s(sums[at]);
                }
            }
        }
    }
}

#[inline(always)]
fn widened(column: &[f32; SIDE]) -> Segment {
    let mut wide = [0.0; SIDE];
    for at in 0..SIDE {
        wide[at] = column[at].into();
    }
    wide
}

#[inline(always)]
fn product<S: Simd>(simd: S, block: &Rounded, vector: &Segment) -> Segment {
    // Two sums, so that each addition need not wait for the last.
    let (mut even, mut odd) = ([0.0; SIDE], [0.0; SIDE]);
    for pair in 0..SIDE / 2 {
        add_scaled(simd, &mut even, vector[2 * pair], &widened(&block[2 * pair]));
        add_scaled(simd, &mut odd, vector[2 * pair + 1], &widened(&block[2 * pair + 1]));
    }
    add_scaled(simd, &mut even, 1.0, &odd);
    even
}

/// Adds `blockᵀ vector` to `sums`, but for the sum across their lanes.
#[inline(always)]
fn add_transposed<S: Simd>(simd: S, sums: &mut [S::f64s; SIDE], block: &Rounded, vector: &Segment) {
    for (sum, column) in sums.iter_mut().zip(block) {
        let column = widened(column);
        for (&entries, &factors) in S::as_simd_f64s(&column).0.iter().zip(S::as_simd_f64s(vector).0)
        {
            *sum = simd.mul_add_e_f64s(entries, factors, *sum);
        }
    }
}
