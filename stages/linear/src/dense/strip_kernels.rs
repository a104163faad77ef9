//! The two products with one strip of a [`Strips`](super::Strips) matrix.

use pulp::{Simd, WithSimd};

use crate::simd::{LANES, Lanes, Real, TripleLanes, add_triple, prefetch, read_lane, write_lane};

/// Columns in a full panel. Times three coordinates, they take 12 of AVX2's 16 registers.
pub(super) const PANEL: usize = 4;
/// The most groups of eight rows in a strip.
pub(super) const STRIP_GROUPS: usize = 32;
/// How many bytes ahead of its use the stream is requested.
const PREFETCH_DISTANCE: isize = 2048;

/// Consecutive rows of a packed matrix.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a, T> {
    pub values: &'a [Lanes<T>],
    pub groups: usize,
    pub columns: usize,
    /// The column in which the diagonal meets the first row. Groups above it are not stored.
    pub diagonal: usize,
}

/// `output[slots] += strip * input`, with one slot for each row.
pub(super) struct Product<'a, T, Slots> {
    pub strip: Strip<'a, T>,
    pub input: &'a [[T; 3]],
    pub slots: Slots,
    pub output: &'a mut [[T; 3]],
}

impl<T: Real, Slots: Iterator<Item = usize>> WithSimd for Product<'_, T, Slots> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { strip, input, slots, output } = self;
        let mut sums = [TripleLanes::<T>::default(); STRIP_GROUPS];
        let mut rest = strip.values;
        for (index, input) in input[..strip.columns].chunks(PANEL).enumerate() {
            let skipped = (index * PANEL).saturating_sub(strip.diagonal) / LANES;
            let sums = &mut sums[skipped..strip.groups];
            let panel;
            (panel, rest) = rest.split_at(sums.len() * input.len());
            match input.len() {
                1 => panel_product::<S, T, 1>(simd, panel, input, sums),
                2 => panel_product::<S, T, 2>(simd, panel, input, sums),
                3 => panel_product::<S, T, 3>(simd, panel, input, sums),
                _ => panel_product::<S, T, PANEL>(simd, panel, input, sums),
            }
        }
        for (row, slot) in slots.enumerate() {
            add_triple(&mut output[slot], read_lane(&sums[row / LANES], row % LANES));
        }
    }
}

#[inline(always)]
fn panel_product<S: Simd, T: Real, const WIDTH: usize>(
    simd: S,
    panel: &[Lanes<T>],
    input: &[[T; 3]],
    sums: &mut [TripleLanes<T>],
) {
    let mut factors = [[T::splat(simd, T::default()); 3]; WIDTH];
    for column in 0..WIDTH {
        for axis in 0..3 {
            factors[column][axis] = T::splat(simd, input[column][axis]);
        }
    }
    for (entries, sums) in panel.as_chunks::<WIDTH>().0.iter().zip(sums) {
        prefetch(entries, PREFETCH_DISTANCE);
        for part in 0..T::parts::<S>() {
            for (entry, factors) in entries.iter().zip(&factors) {
                let entry = T::registers::<S>(entry)[part];
                for (sum, &factor) in sums.iter_mut().zip(factors) {
                    T::accumulate(simd, &mut T::registers_mut::<S>(sum)[part], entry, factor);
                }
            }
        }
    }
}

/// `output += stripᵀ * input[slots]`, with one slot for each row.
pub(super) struct TransposedProduct<'a, T, Slots> {
    pub strip: Strip<'a, T>,
    pub input: &'a [[T; 3]],
    pub slots: Slots,
    pub output: &'a mut [[T; 3]],
}

impl<T: Real, Slots: Iterator<Item = usize>> WithSimd for TransposedProduct<'_, T, Slots> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { strip, input, slots, output } = self;
        let mut gathered = [TripleLanes::<T>::default(); STRIP_GROUPS];
        for (row, slot) in slots.enumerate() {
            write_lane(&mut gathered[row / LANES], row % LANES, input[slot]);
        }
        let mut rest = strip.values;
        for (index, output) in output[..strip.columns].chunks_mut(PANEL).enumerate().rev() {
            let skipped = (index * PANEL).saturating_sub(strip.diagonal) / LANES;
            let input = &gathered[skipped..strip.groups];
            let panel;
            (rest, panel) = rest.split_at(rest.len() - input.len() * output.len());
            match output.len() {
                1 => panel_transposed_product::<S, T, 1>(simd, panel, input, output),
                2 => panel_transposed_product::<S, T, 2>(simd, panel, input, output),
                3 => panel_transposed_product::<S, T, 3>(simd, panel, input, output),
                _ => panel_transposed_product::<S, T, PANEL>(simd, panel, input, output),
            }
        }
    }
}

#[inline(always)]
fn panel_transposed_product<S: Simd, T: Real, const WIDTH: usize>(
    simd: S,
    panel: &[Lanes<T>],
    input: &[TripleLanes<T>],
    output: &mut [[T; 3]],
) {
    let mut sums = [[T::splat(simd, T::default()); 3]; WIDTH];
    for (entries, input) in panel.as_chunks::<WIDTH>().0.iter().zip(input).rev() {
        prefetch(entries, -PREFETCH_DISTANCE);
        for part in 0..T::parts::<S>() {
            for (entry, sums) in entries.iter().zip(&mut sums) {
                let entry = T::registers::<S>(entry)[part];
                for (sum, factor) in sums.iter_mut().zip(input) {
                    T::accumulate(simd, sum, entry, T::registers::<S>(factor)[part]);
                }
            }
        }
    }
    for column in 0..WIDTH {
        for axis in 0..3 {
            output[column][axis] += T::sum(simd, sums[column][axis]);
        }
    }
}
