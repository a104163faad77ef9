//! The most that this machine can read and compute in a second, on the current pool.

use std::hint::black_box;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use crate::measure::shortest;

/// Many times any cache.
const BYTES: usize = 1 << 29;
const CHUNK_BYTES: usize = 1 << 22;
/// Enough independent sums to hide the latency of two multipliers.
const SUMS: usize = 12;
const STEPS: usize = 1 << 22;
const RUNS: usize = 5;

#[derive(Clone, Copy)]
pub struct Peaks {
    pub bytes: f64,
    /// In `f32`, with a fused multiply-add as two. In `f64` there are half as many.
    pub operations: f64,
}

impl Peaks {
    pub fn measure() -> Self {
        let (arch, values) = (Arch::new(), vec![1.0_f32; BYTES / 4]);
        let chunks = || values.par_chunks(CHUNK_BYTES / 4);
        // Some processors read faster from several places at once.
        let seconds = [
            shortest(RUNS, || chunks().for_each(|chunk| arch.dispatch(Reading::<1>(chunk)))),
            shortest(RUNS, || chunks().for_each(|chunk| arch.dispatch(Reading::<4>(chunk)))),
        ];
        let mut operations = 0;
        let computing = shortest(RUNS, || {
            operations = rayon::broadcast(|_| arch.dispatch(Computing)).into_iter().sum();
        });
        Self {
            bytes: BYTES as f64 / seconds[0].min(seconds[1]),
            operations: operations as f64 / computing,
        }
    }
}

/// Reads each value once.
struct Reading<'a, const STREAMS: usize>(&'a [f32]);

impl<const STREAMS: usize> WithSimd for Reading<'_, STREAMS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (registers, mut sum) = (S::as_simd_f32s(self.0).0, simd.splat_f32s(0.0));
        let length = registers.len() / STREAMS;
        for at in 0..length {
            for stream in 0..STREAMS {
                sum = simd.xor_f32s(sum, registers[stream * length + at]);
            }
        }
        black_box(sum);
    }
}

/// Multiplies and adds in registers, and returns how many operations that was.
struct Computing;

impl WithSimd for Computing {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let half = simd.splat_f32s(black_box(0.5));
        let mut sums = black_box([half; SUMS]);
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(*sum, half, half);
            }
        }
        black_box(sums);
        2 * STEPS * SUMS * S::F32_LANES
    }
}
