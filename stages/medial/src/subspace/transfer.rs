//! To the subspace and back.
//!
//! No two threads write one place, and sums are in a fixed order. They are in `f64`: blended functions
//! are nearly dependent, and the solve would magnify any rounding that is not in the range of `Uᵀ`.

use glam::DVec3;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sinew_linear::{Segment, Triple};

use super::Subspace;
use super::tiles::{Batch, LANES, TILES};

/// Nodes per task.
const GRAIN: usize = 4096;
/// Batches share the scratch of a few tasks, which then stays in cache.
const TASKS_PER_THREAD: usize = 2;

/// A number for each node of a tile.
type Lanes = [f64; LANES];

/// What the ways to the subspace and back work in.
#[derive(Default)]
pub struct TransferScratch {
    /// Per batch, its share of each of its bundles.
    shares: Vec<Vec<Segment>>,
    /// Per task, those of its latest batch before the sum across the lanes.
    sums: Vec<Vec<[Lanes; 12]>>,
    /// Per tile, by axis.
    displacements: Vec<[Lanes; 3]>,
}

#[inline(always)]
fn widened(values: &[f32; LANES]) -> Lanes {
    let mut wide = [0.0; LANES];
    for lane in 0..LANES {
        wide[lane] = values[lane].into();
    }
    wide
}

/// `sums += left * right`.
#[inline(always)]
fn accumulate<S: Simd>(simd: S, sums: &mut Lanes, left: &Lanes, right: &Lanes) {
    let (left, right) = (S::as_simd_f64s(left).0, S::as_simd_f64s(right).0);
    for (part, sum) in S::as_mut_simd_f64s(sums).0.iter_mut().enumerate() {
        *sum = simd.mul_add_e_f64s(left[part], right[part], *sum);
    }
}

/// Adds each of `functions` times `forces` to the `sums` of their bundle.
#[inline(always)]
fn restrict<S: Simd>(
    simd: S,
    functions: &[[f32; LANES]],
    forces: &[Lanes; 3],
    sums: &mut [Lanes; 12],
) {
    for (values, sums) in functions.iter().zip(sums.as_chunks_mut::<3>().0) {
        let values = widened(values);
        for axis in 0..3 {
            accumulate(simd, &mut sums[axis], &values, &forces[axis]);
        }
    }
}

/// Adds each of `functions` times its coefficient to `sums`.
#[inline(always)]
fn expand<S: Simd>(
    simd: S,
    functions: &[[f32; LANES]],
    coefficients: &Segment,
    sums: &mut [Lanes; 3],
) {
    for (values, coefficient) in functions.iter().zip(coefficients.as_chunks::<3>().0) {
        let values = widened(values);
        for axis in 0..3 {
            accumulate(simd, &mut sums[axis], &values, &[coefficient[axis]; LANES]);
        }
    }
}

struct Restriction<'a> {
    batch: &'a Batch,
    forces: &'a [Triple],
    /// Per bundle of the batch: before the sum across the lanes, and after it.
    sums: &'a mut [[Lanes; 12]],
    shares: &'a mut [Segment],
}

impl WithSimd for Restriction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (nodes, terms) in self.batch.tiles() {
            let mut forces = [[0.0; LANES]; 3];
            for (lane, &node) in nodes.iter().enumerate() {
                [forces[0][lane], forces[1][lane], forces[2][lane]] = self.forces[node as usize];
            }
            let forces = [widened(&forces[0]), widened(&forces[1]), widened(&forces[2])];
            for term in terms {
                let sums = &mut self.sums[term.place as usize..];
                restrict(simd, &term.functions, &forces, &mut sums[0]);
                if term.is_quadratic {
                    let [squares, products] = term.quadratic_functions();
                    restrict(simd, &squares, &forces, &mut sums[1]);
                    restrict(simd, &products, &forces, &mut sums[2]);
                }
            }
        }
        for (share, sums) in self.shares.as_flattened_mut().iter_mut().zip(self.sums.as_flattened())
        {
            *share = 0.0;
            for &part in S::as_simd_f64s(sums).0 {
                *share += simd.reduce_sum_f64s(part);
            }
        }
    }
}

struct Expansion<'a> {
    batch: &'a Batch,
    coordinates: &'a [Segment],
    displacements: &'a mut [[Lanes; 3]],
}

impl WithSimd for Expansion<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for ((_, terms), displacements) in self.batch.tiles().zip(self.displacements) {
            let mut sums = [[0.0; LANES]; 3];
            for term in terms {
                let own = &self.coordinates[self.batch.bundles[term.place as usize] as usize..];
                expand(simd, &term.functions, &own[0], &mut sums);
                if term.is_quadratic {
                    let [squares, products] = term.quadratic_functions();
                    expand(simd, &squares, &own[1], &mut sums);
                    expand(simd, &products, &own[2], &mut sums);
                }
            }
            *displacements = sums;
        }
    }
}

impl Subspace {
    /// `reduced = Uᵀ forces`, for the unknowns.
    pub fn restrict(
        &self,
        forces: &[Triple],
        reduced: &mut [Segment],
        scratch: &mut TransferScratch,
    ) {
        let (arch, batches) = (Arch::new(), &self.tiles.batches);
        scratch.shares.resize_with(batches.len(), Vec::new);
        let together =
            batches.len().div_ceil(TASKS_PER_THREAD * rayon::current_num_threads()).max(1);
        scratch.sums.resize_with(batches.len().div_ceil(together), Vec::new);
        let tasks = (
            batches.par_chunks(together),
            scratch.shares.par_chunks_mut(together),
            &mut scratch.sums,
        );
        tasks.into_par_iter().for_each(|(batches, shares, sums)| {
            for (batch, shares) in batches.iter().zip(shares) {
                sums.clear();
                sums.resize(batch.bundles.len(), [[0.0; LANES]; 12]);
                shares.resize(batch.bundles.len(), [0.0; 12]);
                arch.dispatch(Restriction { batch, forces, sums, shares });
            }
        });
        reduced.fill([0.0; 12]);
        for (batch, shares) in batches.iter().zip(&scratch.shares) {
            for (&bundle, share) in batch.bundles.iter().zip(shares) {
                reduced[bundle as usize].iter_mut().zip(share).for_each(|(sum, it)| *sum += it);
            }
        }
    }

    /// What the unknowns among `coordinates` do to each node.
    fn displacements<'a>(
        &'a self,
        coordinates: &[Segment],
        scratch: &'a mut TransferScratch,
    ) -> impl IndexedParallelIterator<Item = DVec3> + use<'a> {
        let (arch, tiles) = (Arch::new(), &self.tiles);
        scratch.displacements.resize(tiles.lanes.len().div_ceil(LANES), [[0.0; LANES]; 3]);
        let batches = tiles.batches.par_iter().zip(scratch.displacements.par_chunks_mut(TILES));
        batches.for_each(|(batch, displacements)| {
            arch.dispatch(Expansion { batch, coordinates, displacements });
        });
        let displacements = &scratch.displacements;
        tiles.lanes.par_iter().with_min_len(GRAIN).map(move |&place| {
            let ([x, y, z], lane) =
                (&displacements[place as usize / LANES], place as usize % LANES);
            DVec3::new(x[lane], y[lane], z[lane])
        })
    }

    /// `moves = U step`, for a step of the unknowns.
    pub fn expand(&self, step: &[Segment], moves: &mut [Triple], scratch: &mut TransferScratch) {
        let nodes = self.displacements(step, scratch).zip(moves);
        nodes.for_each(|(displacement, moved)| *moved = displacement.as_vec3().into());
    }

    /// `positions = rest + U coordinates`, for those of all bundles.
    pub fn pose(
        &self,
        rest: &[DVec3],
        coordinates: &[Segment],
        positions: &mut [DVec3],
        scratch: &mut TransferScratch,
    ) {
        let nodes = self.displacements(coordinates, scratch).zip(positions).enumerate();
        nodes.for_each(|(node, (displacement, position))| {
            *position = rest[node] + displacement;
            for (bundle, values) in self.pinned.row(node) {
                let coefficients: &[DVec3; 4] = bytemuck::cast_ref(&coordinates[bundle]);
                *position +=
                    (0..4).map(|it| f64::from(values[it]) * coefficients[it]).sum::<DVec3>();
            }
        });
    }
}
