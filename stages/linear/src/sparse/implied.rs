//! A region that grows a point at a time, with no new factor.
//!
//! Forward substitution takes a unit force on one point to a vector `z` that is nonzero only on the
//! way from its nodes to the root of the elimination tree. With those as the columns of `Z`,
//!
//! ```text
//! Σ⁻¹ = ZᵀZ,
//! ```
//!
//! which is what ordering the nodes last would have given. `Z` then carries forces on them into a
//! half-solved vector, and `Zᵀ` reads their displacements from one. Each costs a pass over `Z`, so
//! this suits a region whose ways are short beside the whole factor.

use rayon::prelude::*;

use super::columns::{Column, Support};
use super::{AddedSprings, PartialCholesky};
use crate::simd::{TripleLanes, narrow};
use crate::{SchurComplement, SpringRows, Triple};

/// Three times so many new columns share one pass over the old ones.
const BATCH: usize = 4;
/// Columns per task.
const GRAIN: usize = 64;
/// Forces are summed in this many parts, whatever the number of threads.
const PARTS: usize = 4;

/// Some points of a body whose factor has no prone nodes. Each is a node, or a blend of a few.
#[derive(Default)]
pub struct ImpliedRegion {
    columns: Vec<Column>,
    support: Support,
    /// Per added spring, how far a unit force on each point stretches it.
    stretches: Vec<Vec<f32>>,
    schur: SchurComplement,
}

/// Working memory for the passes of an [`ImpliedRegion`].
#[derive(Default)]
pub struct ImpliedScratch {
    reliefs: Vec<Triple>,
    parts: [Vec<TripleLanes<f32>>; PARTS],
}

impl ImpliedRegion {
    /// It has the inverse alone.
    pub fn schur(&self) -> &SchurComplement {
        &self.schur
    }

    /// Takes in those of `springs` that are new since it last did. The result has the same bits
    /// whether a spring comes before a point or after it.
    pub fn add_springs(&mut self, springs: &AddedSprings) {
        for spring in self.stretches.len()..springs.count() {
            let stretches = self.stretches_of(springs, spring, 0);
            let inverse = self.schur.inverse_mut();
            *inverse = inverse.plus_outer(-springs.gain(spring), &stretches);
            self.stretches.push(stretches);
        }
    }

    fn stretches_of(&self, springs: &AddedSprings, spring: usize, first: usize) -> Vec<f32> {
        let packed = self.support.pack_entries(springs.pull(spring));
        let columns = self.columns[first..].par_iter().with_min_len(GRAIN);
        columns.map(|column| column.products::<1>(&packed)[0][0]).collect()
    }

    /// Adds `points`, whose columns are nodes and whose stiffnesses are of no account. Neighbours in
    /// the [order](PartialCholesky::position) of elimination share most of their work, if they come
    /// together.
    pub fn extend(
        &mut self,
        factor: &PartialCholesky,
        springs: &AddedSprings,
        points: &SpringRows,
    ) {
        assert!(factor.prone().is_empty(), "a factor has one kind of region or the other");
        self.add_springs(springs);
        let first = self.columns.len();
        for column in Column::of_points(factor, points) {
            self.columns.push(self.support.take_in(column));
        }
        for spring in 0..springs.count() {
            let more = self.stretches_of(springs, spring, first);
            self.stretches[spring].extend(more);
        }
        let inverse = self.schur.inverse_mut();
        let (mut packed, mut products) = (Vec::new(), Vec::new());
        for start in (first..self.columns.len()).step_by(3 * BATCH) {
            let rows = start..self.columns.len().min(start + 3 * BATCH);
            self.support.pack_columns(&self.columns[rows.clone()], BATCH, &mut packed);
            let columns = self.columns[..rows.end].par_iter().with_min_len(GRAIN);
            columns.map(|column| column.products::<BATCH>(&packed)).collect_into_vec(&mut products);
            inverse.add_rows(rows, |row, column| {
                let less = |sum: f32, (spring, its): (usize, &Vec<f32>)| {
                    sum + narrow(-springs.gain(spring) * f64::from(its[row])) * its[column]
                };
                let entry = narrow(products[column].as_flattened()[row - start].into());
                self.stretches.iter().enumerate().fold(entry, less)
            });
        }
    }

    /// What backward substitution of each of `halves` would give, at each of `places` in the region.
    pub fn read<'a, const N: usize>(
        &'a self,
        springs: &AddedSprings,
        (halves, places): ([&[Triple]; N], &'a [u32]),
        ImpliedScratch { reliefs, parts: [packed, ..] }: &'a mut ImpliedScratch,
    ) -> impl IndexedParallelIterator<Item = [Triple; N]> + use<'a, N> {
        self.support.clear(N, packed);
        halves.iter().enumerate().for_each(|(index, half)| self.support.pack(half, index, packed));
        reliefs.clear();
        reliefs.extend(
            (0..springs.count()).flat_map(|it| halves.map(|half| springs.relief(it, half))),
        );
        let (packed, reliefs) = (&packed[..], reliefs.as_chunks::<N>().0);
        places.par_iter().with_min_len(GRAIN).map(move |&place| {
            let mut moves = self.columns[place as usize].products::<N>(packed);
            for (stretches, reliefs) in self.stretches.iter().zip(reliefs) {
                let terms = moves.as_flattened_mut().iter_mut().zip(reliefs.as_flattened());
                terms.for_each(|(sum, relief)| *sum -= stretches[place as usize] * relief);
            }
            moves
        })
    }

    /// Adds to `half` the forward substitution of `forces`, which are at `places` in the region.
    pub fn load(
        &self,
        springs: &AddedSprings,
        (forces, places): (&[Triple], &[u32]),
        half: &mut [Triple],
        ImpliedScratch { parts, .. }: &mut ImpliedScratch,
    ) {
        let acting = || forces.iter().zip(places).filter(|(force, _)| **force != [0.0; 3]);
        let share = acting().count().div_ceil(PARTS);
        parts.par_iter_mut().enumerate().for_each(|(part, sums)| {
            self.support.clear(1, sums);
            for (&force, &place) in acting().skip(part * share).take(share) {
                self.columns[place as usize].add_scaled(force, sums);
            }
        });
        self.support.add_packed(parts, half);
        for (spring, stretches) in self.stretches.iter().enumerate() {
            let stretch = acting().fold([0.0; 3], |sums, (force, &place)| {
                std::array::from_fn(|axis| {
                    sums[axis] + f64::from(stretches[place as usize] * force[axis])
                })
            });
            springs.relieve(spring, stretch, half);
        }
    }
}
