//! The unit of packed storage, and the vector operations that the kernels apply to it.
//!
//! Everything hot is stored in groups of eight values, whatever the processor. A kernel covers a
//! group with as many registers as it takes: one under AVX2, two under NEON, eight in the scalar
//! form. Processors with AVX-512 run the AVX2 kernels, which already outpace memory; groups of
//! sixteen would only add padding to read.

use std::ops::{AddAssign, Neg};

use pulp::{Simd, WithSimd};

/// Values in one [`Lanes`].
pub(crate) const LANES: usize = 8;

/// Eight consecutive values, aligned so that no load straddles a cache line.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub(crate) struct Lanes<T>(pub [T; LANES]);

/// Eight consecutive triples, one coordinate after another.
pub(crate) type TripleLanes<T> = [Lanes<T>; 3];

/// A floating-point type and its registers.
pub(crate) trait Real:
    Copy + Default + Send + Sync + AddAssign + Neg<Output = Self> + 'static
{
    type Register<S: Simd>: Copy;

    fn registers<S: Simd>(lanes: &Lanes<Self>) -> &[Self::Register<S>];
    fn registers_mut<S: Simd>(lanes: &mut Lanes<Self>) -> &mut [Self::Register<S>];
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Register<S>;
    fn sum<S: Simd>(simd: S, register: Self::Register<S>) -> Self;
    /// `sum += left * right`.
    fn accumulate<S: Simd>(
        simd: S,
        sum: &mut Self::Register<S>,
        left: Self::Register<S>,
        right: Self::Register<S>,
    );

    /// How many registers cover one [`Lanes`].
    #[inline(always)]
    fn parts<S: Simd>() -> usize {
        size_of::<Lanes<Self>>() / size_of::<Self::Register<S>>()
    }
}

macro_rules! implement_real {
    ($real:ty, $register:ident, $view:ident, $view_mut:ident, $splat:ident, $sum:ident, $fma:ident) => {
        impl Real for $real {
            type Register<S: Simd> = S::$register;

            #[inline(always)]
            fn registers<S: Simd>(lanes: &Lanes<Self>) -> &[S::$register] {
                S::$view(&lanes.0).0
            }
            #[inline(always)]
            fn registers_mut<S: Simd>(lanes: &mut Lanes<Self>) -> &mut [S::$register] {
                S::$view_mut(&mut lanes.0).0
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$register {
                simd.$splat(value)
            }
            #[inline(always)]
            fn sum<S: Simd>(simd: S, register: S::$register) -> Self {
                simd.$sum(register)
            }
            #[inline(always)]
            fn accumulate<S: Simd>(
                simd: S,
                sum: &mut S::$register,
                left: S::$register,
                right: S::$register,
            ) {
                *sum = simd.$fma(left, right, *sum);
            }
        }
    };
}
#[rustfmt::skip]
implement_real!(f32, f32s, as_simd_f32s, as_mut_simd_f32s, splat_f32s, reduce_sum_f32s, mul_add_e_f32s);
#[rustfmt::skip]
implement_real!(f64, f64s, as_simd_f64s, as_mut_simd_f64s, splat_f64s, reduce_sum_f64s, mul_add_e_f64s);

/// Runs a kernel with the widest registers that this processor has and a [`Lanes`] can fill.
#[inline]
pub(crate) fn dispatch<Kernel: WithSimd>(kernel: Kernel) -> Kernel::Output {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let arch = pulp::x86::V3::try_new().map_or(pulp::Arch::Scalar, pulp::Arch::V3);
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let arch = pulp::Arch::new();
    arch.dispatch(kernel)
}

/// Asks for as many bytes as `near` holds, `distance` bytes away from it. The hardware's own
/// prefetcher stops at every page boundary.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(near: &T, distance: isize) {
    const CACHE_LINE: usize = 64;
    let start = std::ptr::from_ref(near).cast::<i8>().wrapping_offset(distance);
    for line in 0..size_of::<T>().div_ceil(CACHE_LINE) {
        let _address = start.wrapping_add(line * CACHE_LINE);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE is part of x86-64, and a prefetch is a hint that faults at no address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address);
        }
    }
}

/// Rounds for storage. Entries of an inverse decay exponentially with distance; those that would
/// bring subnormal numbers, and their slow arithmetic, into a kernel become zero.
#[inline]
pub(crate) fn narrow(value: f64) -> f32 {
    const NEGLIGIBLE: f32 = 1e-30;
    let value = value as f32;
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}

/// Adds one triple to another.
#[inline(always)]
pub(crate) fn add_triple<T: Real>(sum: &mut [T; 3], term: [T; 3]) {
    for axis in 0..3 {
        sum[axis] += term[axis];
    }
}

/// Reads one of the eight triples.
#[inline(always)]
pub(crate) fn read_lane<T: Real>(group: &TripleLanes<T>, lane: usize) -> [T; 3] {
    [group[0].0[lane], group[1].0[lane], group[2].0[lane]]
}

/// Writes one of the eight triples.
#[inline(always)]
pub(crate) fn write_lane<T: Real>(group: &mut TripleLanes<T>, lane: usize, triple: [T; 3]) {
    for axis in 0..3 {
        group[axis].0[lane] = triple[axis];
    }
}

/// The first `length` items of a buffer that only ever grows. Their values are left over from its
/// last use.
pub(crate) fn grown<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    if buffer.len() < length {
        buffer.resize(length, T::default());
    }
    &mut buffer[..length]
}
