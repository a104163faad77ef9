//! Applies a patch's Laplacian to a pose, and sums the outer products that its energy needs.

use glam::{DMat3, DVec3};
use pulp::{Arch, Simd, WithSimd};

use super::laplacian::Edge;
use crate::sweep::Poses;

/// With `l = Lx` at each end of a sweep: `Σ llᵀ` and `Σ LX lᵀ` for each, and then `Σ l₁l₀ᵀ`.
pub(super) const fn moment_count(ends: usize) -> usize {
    3 * ends - 1
}

/// A vector that fills a register under AVX2, or two under NEON.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Padded([f64; 4]);

impl Padded {
    /// `self + factor · other`.
    #[inline(always)]
    fn plus<S: Simd>(mut self, simd: S, factor: f64, other: Self) -> Self {
        let (sums, terms) = (S::as_mut_simd_f64s(&mut self.0).0, S::as_simd_f64s(&other.0).0);
        for part in 0..sums.len() {
            sums[part] = simd.mul_add_e_f64s(simd.splat_f64s(factor), terms[part], sums[part]);
        }
        self
    }
}

/// A sum of outer products: for each column, as many registers as a vector takes.
struct Outer<S: Simd>([[S::f64s; 4]; 3]);

impl<S: Simd> Outer<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self([[simd.splat_f64s(0.0); 4]; 3])
    }

    #[inline(always)]
    fn add(&mut self, simd: S, left: &Padded, right: &Padded) {
        for (column, &factor) in self.0.iter_mut().zip(&right.0) {
            for (sum, &term) in column.iter_mut().zip(S::as_simd_f64s(&left.0).0) {
                *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), term, *sum);
            }
        }
    }

    #[inline(always)]
    fn matrix(self) -> DMat3 {
        let column = |axis: usize| DVec3::from_slice(bytemuck::cast_slice(&self.0[axis]));
        DMat3::from_cols(column(0), column(1), column(2))
    }
}

/// A place for every vertex that a byte can name, so that no index needs a check.
pub(super) struct Scratch {
    points: [Padded; 256],
    rows: [[Padded; 256]; 2],
}

impl Scratch {
    pub fn new() -> Self {
        Self { points: [Padded::default(); _], rows: [[Padded::default(); _]; _] }
    }
}

/// Writes the `moments` of one patch.
pub(super) struct Measurement<'a, const ENDS: usize> {
    pub poses: Poses<'a, ENDS>,
    pub vertices: &'a [u32],
    pub edges: &'a [Edge],
    pub at_rest: &'a [[f32; 3]],
    pub scratch: &'a mut Scratch,
    pub moments: &'a mut [DMat3],
}

impl<const ENDS: usize> Measurement<'_, ENDS> {
    pub fn run(self) {
        // A register of AVX-512 is wider than a vector.
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let arch = pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3);
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let arch = Arch::new();
        arch.dispatch(self);
    }
}

impl<const ENDS: usize> WithSimd for Measurement<'_, ENDS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { poses, vertices, edges, at_rest, scratch: Scratch { points, rows }, moments } =
            self;
        for end in 0..ENDS {
            let rows = &mut rows[end];
            for (place, &vertex) in vertices.iter().enumerate() {
                let DVec3 { x, y, z } = poses[end][vertex as usize];
                (points[place], rows[place]) = (Padded([x, y, z, 0.0]), Padded::default());
            }
            // Differences come first, so the distance from the origin costs no digits.
            for &Edge { weight, ends: [from, to] } in edges {
                let (from, to, weight) = (usize::from(from), usize::from(to), f64::from(weight));
                let edge = points[to].plus(simd, -1.0, points[from]);
                rows[from] = rows[from].plus(simd, weight, edge);
                rows[to] = rows[to].plus(simd, -weight, edge);
            }
            let (mut own, mut with_rest) = (Outer::new(simd), Outer::new(simd));
            for (row, &[x, y, z]) in rows.iter().zip(at_rest) {
                own.add(simd, row, row);
                with_rest.add(simd, &Padded([x.into(), y.into(), z.into(), 0.0]), row);
            }
            (moments[2 * end], moments[2 * end + 1]) = (own.matrix(), with_rest.matrix());
        }
        if ENDS == 2 {
            let mut mixed = Outer::new(simd);
            for (late, early) in rows[1].iter().zip(&rows[0][..vertices.len()]) {
                mixed.add(simd, late, early);
            }
            moments[4] = mixed.matrix();
        }
    }
}
