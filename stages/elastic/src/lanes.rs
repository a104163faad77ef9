//! Arithmetic that is written once and runs on one `f64` or on a register of `f32`.
//!
//! Everything here is `inline(always)` and avoids closures: code only gets the instruction set
//! chosen at run time if it is inlined into the function that pulp dispatches to.

use std::ops::{Add, Div, Mul, Sub};

use glam::DMat3;
use pulp::Simd;

/// One number per element being processed.
pub trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// How small a Newton correction must be, relative to the root, for the next to be rounding.
    const SETTLED: f64;

    /// `value` in every lane. `self` only proves that the instruction set is there.
    fn splat(self, value: f64) -> Self;
    /// `self + a * b`.
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn minus(self, a: Self, b: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The greater of the two.
    fn max(self, other: Self) -> Self;
    /// Whether `self < other` in every lane. NaN is never less.
    fn is_less(self, other: Self) -> bool;
    /// How many lanes there are.
    fn count() -> usize;
    /// Reads one lane.
    fn lane(self, lane: usize) -> f64;
    /// Writes one lane.
    fn set_lane(&mut self, lane: usize, value: f64);
}

impl Lanes for f64 {
    const SETTLED: f64 = 1e-8;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        f64::max(self, other)
    }

    #[inline(always)]
    fn is_less(self, other: Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn count() -> usize {
        1
    }

    fn lane(self, _: usize) -> f64 {
        self
    }

    fn set_lane(&mut self, _: usize, value: f64) {
        *self = value;
    }
}

/// A SIMD register of `f32`.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd>(pub S, pub S::f32s);

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $name for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}

operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
operator!(Div, div, div_f32s);

impl<S: Simd> Wide<S> {
    #[inline(always)]
    fn values(&self) -> &[f32] {
        bytemuck::cast_slice(std::slice::from_ref(&self.1))
    }
}

impl<S: Simd> Lanes for Wide<S> {
    const SETTLED: f64 = 1e-4;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f32s(value as f32))
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(a.1, b.1, self.1))
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f32s(a.1, b.1, self.1))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f32s(self.1))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.1))
    }

    #[inline(always)]
    fn is_less(self, other: Self) -> bool {
        let failures = self.0.not_m32s(self.0.less_than_f32s(self.1, other.1));
        self.0.first_true_m32s(failures) >= S::F32_LANES
    }

    #[inline(always)]
    fn count() -> usize {
        S::F32_LANES
    }

    fn lane(self, lane: usize) -> f64 {
        f64::from(self.values()[lane])
    }

    fn set_lane(&mut self, lane: usize, value: f64) {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1))[lane] = value as f32;
    }
}

/// A 3×3 matrix by columns.
#[derive(Clone, Copy)]
pub(crate) struct Matrix<L>(pub [[L; 3]; 3]);

/// The matrix whose entry at `$row`, `$column` is `$entry`.
macro_rules! entrywise {
    ($column:ident, $row:ident, $entry:expr) => {
        Matrix([
            entrywise!(@ $column = 0, $row, $entry),
            entrywise!(@ $column = 1, $row, $entry),
            entrywise!(@ $column = 2, $row, $entry),
        ])
    };
    (@ $column:ident = $index:literal, $row:ident, $entry:expr) => {{
        let $column = $index;
        [{ let $row = 0; $entry }, { let $row = 1; $entry }, { let $row = 2; $entry }]
    }};
}

impl<L: Lanes> Matrix<L> {
    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        let (a, b) = (&self.0, &other.0);
        entrywise!(c, r, (a[0][r] * b[c][0]).plus(a[1][r], b[c][1]).plus(a[2][r], b[c][2]))
    }

    #[inline(always)]
    pub fn transposed(&self) -> Self {
        entrywise!(c, r, self.0[r][c])
    }

    /// `selfᵀ self`.
    #[inline(always)]
    pub fn gram(&self) -> Self {
        let [x, y, z] = self.0;
        let (xy, xz, yz) = (dot(x, y), dot(x, z), dot(y, z));
        Self([[dot(x, x), xy, xz], [xy, dot(y, y), yz], [xz, yz, dot(z, z)]])
    }

    #[inline(always)]
    pub fn scaled(&self, scale: L) -> Self {
        entrywise!(c, r, self.0[c][r] * scale)
    }

    /// `self + scale * other`.
    #[inline(always)]
    pub fn plus(&self, scale: L, other: &Self) -> Self {
        entrywise!(c, r, self.0[c][r].plus(scale, other.0[c][r]))
    }

    #[inline(always)]
    pub fn minus(&self, other: &Self) -> Self {
        entrywise!(c, r, self.0[c][r] - other.0[c][r])
    }

    /// `self + shift * I`.
    #[inline(always)]
    pub fn shifted(&self, shift: L) -> Self {
        entrywise!(c, r, if c == r { self.0[c][r] + shift } else { self.0[c][r] })
    }

    #[inline(always)]
    pub fn trace(&self) -> L {
        self.0[0][0] + self.0[1][1] + self.0[2][2]
    }

    #[inline(always)]
    pub fn norm_squared(&self) -> L {
        let [x, y, z] = self.0;
        dot(x, x) + dot(y, y) + dot(z, z)
    }

    /// The cofactor matrix, which is the gradient of the determinant, and the determinant.
    #[inline(always)]
    pub fn cofactor_and_determinant(&self) -> (Self, L) {
        let [x, y, z] = self.0;
        let cofactor = Self([cross(y, z), cross(z, x), cross(x, y)]);
        (cofactor, dot(x, cofactor.0[0]))
    }

    pub fn lane(&self, lane: usize) -> DMat3 {
        DMat3::from_cols_array_2d(&self.0.map(|column| column.map(|entry| entry.lane(lane))))
    }

    pub fn set_lane(&mut self, lane: usize, value: DMat3) {
        for (entry, value) in self.0.as_flattened_mut().iter_mut().zip(value.to_cols_array()) {
            entry.set_lane(lane, value);
        }
    }
}

impl From<DMat3> for Matrix<f64> {
    #[inline(always)]
    fn from(matrix: DMat3) -> Self {
        Self(matrix.to_cols_array_2d())
    }
}

#[inline(always)]
fn dot<L: Lanes>(a: [L; 3], b: [L; 3]) -> L {
    (a[0] * b[0]).plus(a[1], b[1]).plus(a[2], b[2])
}

#[inline(always)]
fn cross<L: Lanes>(a: [L; 3], b: [L; 3]) -> [L; 3] {
    [
        (a[1] * b[2]).minus(a[2], b[1]),
        (a[2] * b[0]).minus(a[0], b[2]),
        (a[0] * b[1]).minus(a[1], b[0]),
    ]
}
