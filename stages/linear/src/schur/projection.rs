//! The product `W Σ⁻¹ Wᵀ`, without a single gather.
//!
//! `Σ⁻¹` is stored as `H + Hᵀ` with `H` lower triangular, so the product is `P + Pᵀ` with
//! `P = W H Wᵀ`. Springs are taken eight at a time:
//!
//! 1. each spring's row of `W H` is a sum of contiguous rows of `H`;
//! 2. those eight rows are transposed, so that each node holds one value for each spring;
//! 3. each column of `P` is then a sum of a few such nodes.
//!
//! Groups of eight nodes that no spring touches are skipped, so a little contact in a large prone
//! region costs little.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::complement::Locations;
use crate::parallel::for_each_chunk;
use crate::simd::{LANES, Lanes, Real, dispatch, grown};
use crate::{SchurComplement, SpringRows};

/// The fewest groups of springs that are worth a job of their own.
const JOB_GROUPS: usize = 8;
/// Bounds the memory for scratch, of which each job has its own.
const MOST_JOBS: usize = 16;
/// Rows of `H` that share each load and store of their sum.
const ROWS: usize = 4;

#[derive(Default)]
pub(super) struct Projection {
    touched: TouchedGroups,
    /// The springs, with nodes of the touched groups as their columns.
    springs: SpringRows,
    /// `P`: for each group of eight rows, all its columns. Both are padded with zeros.
    half: Vec<Lanes<f32>>,
    scratch: Vec<Lanes<f32>>,
}

impl Projection {
    pub fn compute(&mut self, blocks: &[&SchurComplement], rows: &SpringRows, at: &Locations) {
        self.touched.find(blocks, at);
        self.springs.copy_renumbered(rows, |entry| {
            let (block, row) = at.of(entry);
            self.touched.rank(block, row) * LANES + row % LANES
        });
        let groups = rows.len().div_ceil(LANES);
        if groups == 0 {
            return;
        }
        let job_groups = groups.div_ceil(MOST_JOBS).max(JOB_GROUPS);
        let jobs = groups.div_ceil(job_groups);
        let job_scratch = 2 * LANES * self.touched.groups.len().max(1);
        let half = grown(&mut self.half, groups * groups * LANES);
        let scratch = grown(&mut self.scratch, jobs * job_scratch);
        let (touched, springs) = (&self.touched, &self.springs);
        let run = |(job, (half, scratch))| {
            let first = job * job_groups * LANES;
            dispatch(ProjectGroups { blocks, at, touched, springs, first, half, scratch });
        };
        if jobs == 1 {
            run((0, (half, scratch)));
        } else {
            let halves = half.par_chunks_mut(job_groups * groups * LANES);
            let jobs = halves.zip(scratch.par_chunks_mut(job_scratch));
            jobs.with_max_len(1).enumerate().for_each(run);
        }
    }

    /// One entry of `P + Pᵀ`.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> f32 {
        let padded = self.springs.len().next_multiple_of(LANES);
        let half =
            |row: usize, column: usize| self.half[row / LANES * padded + column].0[row % LANES];
        half(row, column) + half(column, row)
    }

    /// Writes the lower triangle of `P + Pᵀ` to columns that are `height` long, which must leave
    /// room for whole groups of rows.
    pub fn write_lower(&self, matrix: &mut [f32], height: usize) {
        let groups = self.springs.len().div_ceil(LANES);
        let tiles = self.half.as_chunks::<LANES>().0;
        for_each_chunk(groups > 4 * JOB_GROUPS, matrix, LANES * height, |own, columns| {
            for group in own..groups {
                let (direct, mirrored) =
                    (&tiles[group * groups + own], &tiles[own * groups + group]);
                for (lane, column) in columns.chunks_exact_mut(height).enumerate() {
                    for (row, entry) in column[group * LANES..][..LANES].iter_mut().enumerate() {
                        *entry = direct[lane].0[row] + mirrored[row].0[lane];
                    }
                }
            }
        });
    }
}

/// The groups of eight nodes that hold an entry of some spring, ranked block by block.
#[derive(Default)]
struct TouchedGroups {
    /// The index of each within its block.
    groups: Vec<u32>,
    /// For every group of every block, how many touched groups come before it.
    ranks: Vec<u32>,
    /// Where each block starts in `ranks`.
    starts: Vec<usize>,
}

impl TouchedGroups {
    fn find(&mut self, blocks: &[&SchurComplement], at: &Locations) {
        self.starts.clear();
        self.ranks.clear();
        for block in blocks {
            self.starts.push(self.ranks.len());
            self.ranks.resize(self.ranks.len() + block.size().div_ceil(LANES), 0);
        }
        for (block, row) in (0..at.entry_count()).map(|entry| at.of(entry)) {
            self.ranks[self.starts[block] + row / LANES] = 1;
        }
        self.groups.clear();
        for (block, &start) in blocks.iter().zip(&self.starts) {
            for group in 0..block.size().div_ceil(LANES) {
                if std::mem::replace(&mut self.ranks[start + group], self.groups.len() as u32) == 1
                {
                    self.groups.push(group as u32);
                }
            }
        }
    }

    #[inline]
    fn rank(&self, block: usize, row: usize) -> usize {
        self.ranks[self.starts[block] + row / LANES] as usize
    }
}

/// Fills `half` with the rows of `P` from spring `first` on.
struct ProjectGroups<'a> {
    blocks: &'a [&'a SchurComplement],
    at: &'a Locations,
    touched: &'a TouchedGroups,
    springs: &'a SpringRows,
    first: usize,
    half: &'a mut [Lanes<f32>],
    scratch: &'a mut [Lanes<f32>],
}

impl WithSimd for ProjectGroups<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { blocks, at, touched, springs, first, half, scratch } = self;
        let width = touched.groups.len();
        let (by_spring, by_node) = scratch[..2 * LANES * width].split_at_mut(LANES * width);
        let padded = springs.len().next_multiple_of(LANES);
        let mut terms = Vec::new();
        for (group, columns) in half.chunks_exact_mut(padded).enumerate() {
            by_spring.fill(Lanes::default());
            for (lane, spring) in (first + group * LANES..springs.len()).take(LANES).enumerate() {
                terms.clear();
                terms.extend(
                    springs.span(spring).map(|entry| (at.of(entry), springs.weights()[entry])),
                );
                terms.sort_unstable_by_key(|term| term.0);
                for terms in terms.chunk_by(|a, b| a.0.0 == b.0.0) {
                    sum_rows(simd, blocks, touched, terms, &mut by_spring[lane * width..][..width]);
                }
            }
            for (rank, nodes) in by_node.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                for lane in 0..LANES {
                    let values = by_spring[lane * width + rank].0;
                    for node in 0..LANES {
                        nodes[node].0[lane] = values[node];
                    }
                }
            }
            columns[springs.len()..].fill(Lanes::default());
            for (spring, column) in columns[..springs.len()].iter_mut().enumerate() {
                let mut sum = Lanes::default();
                for (node, weight) in springs.entries(spring) {
                    add_scaled(simd, &mut sum, simd.splat_f32s(weight), &by_node[node]);
                }
                *column = sum;
            }
        }
    }
}

/// Adds rows of one block's `H` to `sums`. Each term is `((block, row), weight)`, by rising row.
#[inline(always)]
fn sum_rows<S: Simd>(
    simd: S,
    blocks: &[&SchurComplement],
    touched: &TouchedGroups,
    terms: &[((usize, usize), f32)],
    sums: &mut [Lanes<f32>],
) {
    let block = terms[0].0.0;
    let mut start = touched.rank(block, 0);
    // Each stretch ends where the shortest of the remaining rows does.
    for (first, &((_, shortest), _)) in terms.iter().enumerate() {
        let stretch = start..touched.rank(block, shortest) + 1;
        start = stretch.end;
        for terms in terms[first..].chunks(ROWS).take_while(|_| !stretch.is_empty()) {
            let mut sources = [&[][..]; ROWS];
            let mut weights = [simd.splat_f32s(0.0); ROWS];
            for index in 0..ROWS {
                let ((_, row), weight) = terms.get(index).copied().unwrap_or((terms[0].0, 0.0));
                sources[index] = &blocks[block].inverse().half_row(row)[..=shortest / LANES];
                weights[index] = simd.splat_f32s(weight);
            }
            for (sum, &group) in
                sums[stretch.clone()].iter_mut().zip(&touched.groups[stretch.clone()])
            {
                let mut total = *sum;
                for index in 0..ROWS {
                    add_scaled(simd, &mut total, weights[index], &sources[index][group as usize]);
                }
                *sum = total;
            }
        }
    }
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, sum: &mut Lanes<f32>, scale: S::f32s, term: &Lanes<f32>) {
    for (sum, &term) in f32::registers_mut::<S>(sum).iter_mut().zip(f32::registers::<S>(term)) {
        f32::accumulate(simd, sum, scale, term);
    }
}
