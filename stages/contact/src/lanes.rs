//! Sixteen numbers at a time, in as many registers as that takes.
//!
//! Everything is inlined, since only then is it compiled for the caller's instruction set. A
//! comparison gives a bit for each lane, which is clear if either side is NaN.

use std::ops::{Add, Div, Mul, Sub};

use glam::{Mat4, Vec3A};
use pulp::Simd;

pub(crate) const LANES: usize = 16;

/// Lanes in memory, on one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Row<T = f32>(pub [T; LANES]);

#[derive(Clone, Copy)]
pub(crate) struct Lanes<S> {
    simd: S,
    pub row: Row,
}

/// A vector in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<S>(pub [Lanes<S>; 3]);

/// The places of the bits that are set, from the lowest.
#[inline(always)]
pub(crate) fn ones(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// How many of them a row fills.
const fn registers<S: Simd>() -> usize {
    LANES / S::F32_LANES
}

/// A mask is a word for each lane, or else a bit already.
#[inline(always)]
fn bits<S: Simd>(mask: S::m32s) -> u16 {
    let (bytes, mut bits) = (bytemuck::bytes_of(&mask), 0);
    if bytes.len() < 4 * S::F32_LANES {
        return bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u16::from(byte));
    }
    for lane in 0..S::F32_LANES {
        bits |= u16::from(bytemuck::pod_read_unaligned::<i32>(&bytes[4 * lane..][..4]) < 0) << lane;
    }
    bits
}

/// Applies one of `Simd`'s operations to each register of its arguments.
macro_rules! lanewise {
    ($operation:ident($first:expr $(, $other:expr)*)) => {{
        let (simd, mut row) = ($first.simd, Row::default());
        for part in 0..registers::<S>() {
            S::as_mut_simd_f32s(&mut row.0).0[part] =
                simd.$operation($first.register(part) $(, $other.register(part))*);
        }
        Lanes { simd, row }
    }};
}

macro_rules! operators {
    ($($name:ident $method:ident $operation:ident),*) => {$(
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                lanewise!($operation(self, other))
            }
        }

        impl<S: Simd> $name<f32> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.constant(other))
            }
        }

        impl<S: Simd> $name for Vectors<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, Self(other): Self) -> Self {
                let [x, y, z] = self.0;
                Self([x.$method(other[0]), y.$method(other[1]), z.$method(other[2])])
            }
        }

        impl<S: Simd> $name<Lanes<S>> for Vectors<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Lanes<S>) -> Self {
                self.$method(Self([other; 3]))
            }
        }
    )*};
}

operators!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl Row<u32> {
    #[inline(always)]
    pub fn equals<S: Simd>(&self, simd: S, value: u32) -> u16 {
        let mut all = 0;
        for (part, &register) in S::as_simd_u32s(&self.0).0.iter().enumerate() {
            let mask = simd.equal_u32s(register, simd.splat_u32s(value));
            all |= bits::<S>(mask) << (part * S::F32_LANES);
        }
        all
    }

    /// The lanes that have one of the bits of `value`.
    #[inline(always)]
    pub fn shares<S: Simd>(&self, simd: S, value: u32) -> u16 {
        let mut common = *self;
        for register in S::as_mut_simd_u32s(&mut common.0).0 {
            *register = simd.and_u32s(*register, simd.splat_u32s(value));
        }
        !common.equals(simd, 0)
    }
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn new(simd: S, row: Row) -> Self {
        Self { simd, row }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn constant(self, value: f32) -> Self {
        Self::new(self.simd, Row([value; LANES]))
    }

    #[inline(always)]
    fn register(&self, part: usize) -> S::f32s {
        S::as_simd_f32s(&self.row.0).0[part]
    }

    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        lanewise!(mul_add_e_f32s(self, factor, term))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        lanewise!(min_f32s(self, other))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        lanewise!(max_f32s(self, other))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        lanewise!(abs_f32s(self))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        lanewise!(sqrt_f32s(self))
    }

    #[inline(always)]
    pub fn at_most(self, other: Self) -> u16 {
        let mut all = 0;
        for part in 0..registers::<S>() {
            let mask = self.simd.less_than_or_equal_f32s(self.register(part), other.register(part));
            all |= bits::<S>(mask) << (part * S::F32_LANES);
        }
        all
    }

    /// The least of the lanes.
    #[inline(always)]
    pub fn least(self) -> f32 {
        let mut least = self.register(0);
        for part in 1..registers::<S>() {
            least = self.simd.min_f32s(least, self.register(part));
        }
        self.simd.reduce_min_f32s(least)
    }

    #[inline(always)]
    pub fn most(self) -> f32 {
        -(self * -1.0).least()
    }
}

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn new(simd: S, &[x, y, z]: &[Row; 3]) -> Self {
        Self([Lanes::new(simd, x), Lanes::new(simd, y), Lanes::new(simd, z)])
    }

    #[inline(always)]
    pub fn splat(simd: S, vector: Vec3A) -> Self {
        Self::new(simd, &[Row([vector.x; LANES]), Row([vector.y; LANES]), Row([vector.z; LANES])])
    }

    /// One `lane` of some vectors, in every lane.
    #[inline(always)]
    pub fn spread(simd: S, [x, y, z]: &[Row; 3], lane: usize) -> Self {
        Self::new(
            simd,
            &[Row([x.0[lane]; LANES]), Row([y.0[lane]; LANES]), Row([z.0[lane]; LANES])],
        )
    }

    /// Transposing four at a time is faster than the processor's own gathering.
    #[inline(always)]
    pub fn gather(simd: S, points: &[Vec3A], indices: &Row<u32>) -> Self {
        let [mut x, mut y, mut z] = [Row::default(); 3];
        for first in (0..LANES).step_by(4) {
            let point = |lane: usize| bytemuck::cast(points[indices.0[first + lane] as usize]);
            let columns = Mat4::from_cols(point(0), point(1), point(2), point(3)).transpose();
            columns.x_axis.write_to_slice(&mut x.0[first..]);
            columns.y_axis.write_to_slice(&mut y.0[first..]);
            columns.z_axis.write_to_slice(&mut z.0[first..]);
        }
        Self::new(simd, &[x, y, z])
    }

    #[inline(always)]
    pub fn rows(self) -> [Row; 3] {
        [self.0[0].row, self.0[1].row, self.0[2].row]
    }

    #[inline(always)]
    pub fn dot(self, Self(other): Self) -> Lanes<S> {
        let [x, y, z] = self.0;
        z.mul_add(other[2], y.mul_add(other[1], x * other[0]))
    }

    #[inline(always)]
    pub fn cross(self, Self(other): Self) -> Self {
        let [x, y, z] = self.0;
        Self([
            y * other[2] - z * other[1],
            z * other[0] - x * other[2],
            x * other[1] - y * other[0],
        ])
    }

    #[inline(always)]
    pub fn min(self, Self(other): Self) -> Self {
        let [x, y, z] = self.0;
        Self([x.min(other[0]), y.min(other[1]), z.min(other[2])])
    }

    #[inline(always)]
    pub fn max(self, Self(other): Self) -> Self {
        let [x, y, z] = self.0;
        Self([x.max(other[0]), y.max(other[1]), z.max(other[2])])
    }

    /// The lowest corner of the box round the lanes.
    #[inline(always)]
    pub fn least(self) -> Vec3A {
        Vec3A::new(self.0[0].least(), self.0[1].least(), self.0[2].least())
    }

    #[inline(always)]
    pub fn most(self) -> Vec3A {
        Vec3A::new(self.0[0].most(), self.0[1].most(), self.0[2].most())
    }

    /// The comparison along each axis.
    #[inline(always)]
    pub fn at_most(self, Self(other): Self) -> [u16; 3] {
        let [x, y, z] = self.0;
        [x.at_most(other[0]), y.at_most(other[1]), z.at_most(other[2])]
    }
}

/// One lane of some vectors.
#[inline(always)]
pub(crate) fn vector_in([x, y, z]: &[Row; 3], lane: usize) -> Vec3A {
    Vec3A::new(x.0[lane], y.0[lane], z.0[lane])
}

#[inline(always)]
pub(crate) fn put_vector([x, y, z]: &mut [Row; 3], lane: usize, vector: Vec3A) {
    [x.0[lane], y.0[lane], z.0[lane]] = vector.to_array();
}
