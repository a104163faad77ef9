//! The explicit inverse of a positive definite matrix.

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, MatMut};

use super::blocked::{self, Tile};
use crate::LinearError;
use crate::parallel::join;

/// The largest block that is inverted through its triangle's inverse, at twice the operations.
const LEAF_SIDE: usize = 32;
/// The smallest block whose halves are worth a fork.
const FORK_SIDE: usize = 128;

/// Inverts a `size` by `size` matrix in place. Both triangles hold values on entry and on exit.
///
/// # Errors
///
/// [`LinearError::NotPositiveDefinite`], after which the contents are unspecified.
pub fn invert_positive_definite(matrix: &mut [f64], size: usize) -> Result<(), LinearError> {
    assert_eq!(matrix.len(), size * size, "the matrix must be stored as a full square");
    let mut matrix = MatMut::from_column_major_slice_mut(matrix, size, size);
    blocked::cholesky(matrix.rb_mut()).map_err(|row| LinearError::NotPositiveDefinite { row })?;
    invert_from_factor(matrix);
    Ok(())
}

/// Replaces the Cholesky factor `L` in the lower triangle by both triangles of `Z = (L Lᵀ)⁻¹`.
///
/// With `B = L₂₁ L₁₁⁻¹`, the blocks are `Z₂₂ = (L₂₂ L₂₂ᵀ)⁻¹`, `Z₁₂ = -Bᵀ Z₂₂` and
/// `Z₁₁ = (L₁₁ L₁₁ᵀ)⁻¹ - Z₁₂ B`. The upper triangle has room for `Z₁₂` while `B` is still needed.
pub(crate) fn invert_from_factor(matrix: MatMut<f64>) {
    let size = matrix.nrows();
    if size <= LEAF_SIDE {
        return invert_leaf(matrix);
    }
    let split = blocked::middle(size);
    let (mut first, mut upper, mut coupling, mut second) = matrix.split_at_mut(split, split);
    blocked::divide(coupling.rb_mut(), first.rb());
    join(
        size >= FORK_SIDE,
        || invert_from_factor(first.rb_mut()),
        || invert_from_factor(second.rb_mut()),
    );
    upper.fill(0.0);
    blocked::subtract_product(upper.rb_mut(), coupling.rb().transpose(), second.rb());
    blocked::subtract_symmetric(first.rb_mut(), upper.rb(), coupling.rb());
    blocked::mirror(first);
    blocked::transpose(coupling, upper.rb(), |value| value);
}

fn invert_leaf(mut matrix: MatMut<f64>) {
    let size = matrix.nrows();
    f64::invert_lower(matrix.rb_mut());
    let entry = |row, column| if row >= column { matrix[(row, column)] } else { 0.0 };
    let inverse = Mat::from_fn(size, size, entry);
    let negated_transpose = Mat::from_fn(size, size, |row, column| -entry(column, row));
    matrix.fill(0.0);
    f64::subtract_product(matrix.rb_mut(), negated_transpose.as_ref(), inverse.as_ref());
    blocked::mirror(matrix);
}
