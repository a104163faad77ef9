//! faer's sequential kernels, instantiated here once for each precision.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::{matmul, triangular_inverse, triangular_solve};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::simd::Real;

/// Operations on one tile, on one thread. Triangular and symmetric operands are read and written
/// in their lower triangle only.
pub(crate) trait Tile: Real {
    /// `target -= left * right`.
    fn subtract_product(target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>);
    /// `target -= left * right`, where the product is symmetric.
    fn subtract_symmetric(target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>);
    /// `rows = rows * lower⁻ᵀ`.
    fn divide_by_transpose(rows: MatMut<Self>, lower: MatRef<Self>);
    /// Cholesky in place. The error is the index of the pivot that failed.
    fn cholesky(matrix: MatMut<Self>) -> Result<(), usize>;
    /// `lower = lower⁻¹`.
    fn invert_lower(lower: MatMut<Self>);
    /// A column-major copy.
    fn copy(matrix: MatRef<Self>) -> Mat<Self>;
}

macro_rules! implement_tile {
    ($real:ty) => {
        impl Tile for $real {
            fn subtract_product(target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>) {
                matmul::matmul(target, Accum::Add, left, right, -1.0, Par::Seq);
            }

            fn subtract_symmetric(target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>) {
                matmul::triangular::matmul(
                    target,
                    TriangularLower,
                    Accum::Add,
                    left,
                    Rectangular,
                    right,
                    Rectangular,
                    -1.0,
                    Par::Seq,
                );
            }

            fn divide_by_transpose(rows: MatMut<Self>, lower: MatRef<Self>) {
                let columns = rows.transpose_mut();
                triangular_solve::solve_lower_triangular_in_place(lower, columns, Par::Seq);
            }

            fn cholesky(matrix: MatMut<Self>) -> Result<(), usize> {
                let settings = Default::default();
                let needs = cholesky_in_place_scratch::<Self>(matrix.nrows(), Par::Seq, settings);
                let mut buffer = MemBuffer::new(needs);
                let stack = MemStack::new(&mut buffer);
                match cholesky_in_place(matrix, Default::default(), Par::Seq, stack, settings) {
                    Ok(_) => Ok(()),
                    Err(LltError::NonPositivePivot { index }) => Err(index),
                }
            }

            fn invert_lower(lower: MatMut<Self>) {
                let original: Mat<Self> = lower.to_owned();
                triangular_inverse::invert_lower_triangular(lower, original.as_ref(), Par::Seq);
            }

            fn copy(matrix: MatRef<Self>) -> Mat<Self> {
                matrix.to_owned()
            }
        }
    };
}
implement_tile!(f32);
implement_tile!(f64);
