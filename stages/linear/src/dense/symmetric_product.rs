//! The product of a [`DenseSymmetric`] with three vectors, in one pass over its triangle.
//!
//! Each stored row is used twice while it is at hand, for `H x` and for `Hᵀ x`. The second writes
//! all over the result, so every band of rows has a result of its own, and these are added in
//! order.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::DenseSymmetric;
use crate::Triple;
use crate::parallel::for_each_chunk;
use crate::simd::{
    LANES, Lanes, Real, TripleLanes, dispatch, grown, prefetch, read_lane, write_lane,
};

/// The fewest entries that are worth a job of their own.
const BAND_ENTRIES: usize = 1 << 17;
/// Bounds the serial work of adding the bands' results.
const MOST_BANDS: usize = 16;
/// Rows that share each load and store of the vectors.
const ROWS: usize = 4;

/// Working memory for [`DenseSymmetric::apply`]. It grows to fit, and is then reused.
#[derive(Debug, Default)]
pub struct DenseScratch {
    input: Vec<TripleLanes<f32>>,
    partials: Vec<TripleLanes<f32>>,
}

impl DenseSymmetric {
    /// `output = self * input`.
    pub fn apply(&self, input: &[Triple], output: &mut [Triple], scratch: &mut DenseScratch) {
        let size = self.size();
        assert_eq!((input.len(), output.len()), (size, size), "one triple for each row");
        let groups = size.div_ceil(LANES);
        let packed = grown(&mut scratch.input, groups);
        for (group, triples) in packed.iter_mut().zip(input.chunks(LANES)) {
            *group = Default::default();
            triples.iter().enumerate().for_each(|(lane, &triple)| write_lane(group, lane, triple));
        }

        let bands = 1 << (size * size / 2 / BAND_ENTRIES).clamp(1, MOST_BANDS).ilog2();
        // The area above a row grows with its square, so these bands hold equal shares.
        let edge = |band: usize| (groups * groups * band / bands).isqrt();
        let partials = grown(&mut scratch.partials, bands * groups);
        for_each_chunk(bands > 1, partials, groups, |band, sums| {
            let groups = edge(band)..edge(band + 1);
            sums[..groups.end].fill(Default::default());
            dispatch(BandProduct { matrix: self, groups, input: packed, sums });
        });

        let (others, total) = partials.split_at_mut((bands - 1) * groups);
        for band in 0..bands - 1 {
            let terms = others[band * groups..][..edge(band + 1)].as_flattened();
            for (sum, term) in total.as_flattened_mut().iter_mut().zip(terms) {
                sum.0 = std::array::from_fn(|lane| sum.0[lane] + term.0[lane]);
            }
        }
        for (group, triples) in total.iter().zip(output.chunks_mut(LANES)) {
            triples.iter_mut().enumerate().for_each(|(lane, to)| *to = read_lane(group, lane));
        }
    }
}

/// `sums += (B + Bᵀ) * input`, where `B` is `H` with only the given groups of rows.
struct BandProduct<'a> {
    matrix: &'a DenseSymmetric,
    groups: Range<usize>,
    input: &'a [TripleLanes<f32>],
    sums: &'a mut [TripleLanes<f32>],
}

impl WithSimd for BandProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for group in self.groups {
            let (input, sums) = (&self.input[..=group], &mut self.sums[..=group]);
            let rows = self.matrix.half_rows(group).chunks_exact(ROWS * input.len());
            for (index, rows) in rows.enumerate() {
                rows_product(simd, rows, index * ROWS, input, sums);
            }
        }
    }
}

/// Applies [`ROWS`] rows whose diagonal entries start at `lane` of the vectors' last group.
#[inline(always)]
fn rows_product<S: Simd>(
    simd: S,
    values: &[Lanes<f32>],
    lane: usize,
    input: &[TripleLanes<f32>],
    sums: &mut [TripleLanes<f32>],
) {
    let length = input.len();
    let sums = &mut sums[..length];
    let rows: [_; ROWS] = std::array::from_fn(|row| &values[row * length..][..length]);
    let in_order = &values.as_chunks::<ROWS>().0[..length];
    let mut dots = [[simd.splat_f32s(0.0); 3]; ROWS];
    let mut factors = dots;
    for (row, factors) in factors.iter_mut().enumerate() {
        for axis in 0..3 {
            factors[axis] = simd.splat_f32s(input[length - 1][axis].0[lane + row]);
        }
    }
    for group in 0..length {
        // The next rows are requested in the order of storage, which memory serves best.
        prefetch(&in_order[group], size_of_val(values) as isize);
        for part in 0..f32::parts::<S>() {
            for axis in 0..3 {
                let input = f32::registers::<S>(&input[group][axis])[part];
                let sum = &mut f32::registers_mut::<S>(&mut sums[group][axis])[part];
                for row in 0..ROWS {
                    let entry = f32::registers::<S>(&rows[row][group])[part];
                    f32::accumulate(simd, &mut dots[row][axis], entry, input);
                    f32::accumulate(simd, sum, entry, factors[row][axis]);
                }
            }
        }
    }
    for (row, dots) in dots.into_iter().enumerate() {
        for axis in 0..3 {
            sums[length - 1][axis].0[lane + row] += simd.reduce_sum_f32s(dots[axis]);
        }
    }
}
