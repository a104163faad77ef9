//! Parallel dense algorithms on column-major matrices.
//!
//! Each halves its problem until one tile is left, at points that depend on the dimensions alone.
//! No sum is ever shared between two jobs, so any schedule gives the same bits. Triangular and
//! symmetric operands live in their lower triangle.

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, MatRef};

pub(crate) use super::tile::Tile;
use crate::parallel::join;

/// Multiply-adds below which a fork costs more than it gains.
const FORK_WORK: usize = 1 << 20;
/// The side of a tile that is large enough for faer to reach its full speed.
const FULL_SPEED_SIDE: usize = 384;
/// The largest triangle that is factored or inverted without being halved.
pub(super) const LEAF_SIDE: usize = 96;

/// Where to halve a dimension, such that the first half fills whole registers.
pub(super) fn middle(size: usize) -> usize {
    (size / 2).next_multiple_of(if size > LEAF_SIDE { 24 } else { 1 })
}

/// Small tiles run below full speed, so a problem is cut finely only if it would otherwise give
/// the pool next to nothing to share.
#[derive(Clone, Copy)]
struct TileSide(usize);

impl TileSide {
    fn for_extent(extent: usize) -> Self {
        Self((extent * 2 / 3).clamp(LEAF_SIDE, FULL_SPEED_SIDE))
    }

    fn holds(self, extent: usize, work: usize) -> bool {
        extent <= self.0 || work < FORK_WORK
    }
}

/// `target -= left * right`.
pub(crate) fn subtract_product<T: Tile>(target: MatMut<T>, left: MatRef<T>, right: MatRef<T>) {
    let side = TileSide::for_extent(target.nrows().max(target.ncols()));
    subtract_product_tiles(target, left, right, side);
}

fn subtract_product_tiles<T: Tile>(
    target: MatMut<T>,
    left: MatRef<T>,
    right: MatRef<T>,
    side: TileSide,
) {
    let (rows, columns) = target.shape();
    if side.holds(rows.max(columns), rows * columns * left.ncols()) {
        T::subtract_product(target, left, right);
    } else if rows >= columns {
        let (top, bottom) = target.split_at_row_mut(middle(rows));
        let (left_top, left_bottom) = left.split_at_row(middle(rows));
        rayon::join(
            || subtract_product_tiles(top, left_top, right, side),
            || subtract_product_tiles(bottom, left_bottom, right, side),
        );
    } else {
        let (first, second) = target.split_at_col_mut(middle(columns));
        let (right_first, right_second) = right.split_at_col(middle(columns));
        rayon::join(
            || subtract_product_tiles(first, left, right_first, side),
            || subtract_product_tiles(second, left, right_second, side),
        );
    }
}

/// `target -= left * right`, where the product is symmetric.
pub(crate) fn subtract_symmetric<T: Tile>(target: MatMut<T>, left: MatRef<T>, right: MatRef<T>) {
    let side = TileSide::for_extent(target.nrows());
    subtract_symmetric_tiles(target, left, right, side);
}

fn subtract_symmetric_tiles<T: Tile>(
    target: MatMut<T>,
    left: MatRef<T>,
    right: MatRef<T>,
    side: TileSide,
) {
    let size = target.nrows();
    if side.holds(size, size * size / 2 * left.ncols()) {
        return T::subtract_symmetric(target, left, right);
    }
    let split = middle(size);
    let (first, _, coupling, second) = target.split_at_mut(split, split);
    let (left_top, left_bottom) = left.split_at_row(split);
    let (right_first, right_second) = right.split_at_col(split);
    rayon::join(
        || subtract_product_tiles(coupling, left_bottom, right_first, side),
        || {
            rayon::join(
                || subtract_symmetric_tiles(first, left_top, right_first, side),
                || subtract_symmetric_tiles(second, left_bottom, right_second, side),
            )
        },
    );
}

/// `rows = rows * lower⁻ᵀ`.
pub(crate) fn divide_by_transpose<T: Tile>(rows: MatMut<T>, lower: MatRef<T>) {
    let side = TileSide::for_extent(rows.nrows());
    divide_tiles(rows, lower, side);
}

/// `rows = rows * lower⁻¹`. Read backwards, the transpose of a lower triangle is lower too.
pub(crate) fn divide<T: Tile>(rows: MatMut<T>, lower: MatRef<T>) {
    divide_by_transpose(rows.reverse_cols_mut(), lower.transpose().reverse_rows_and_cols());
}

fn divide_tiles<T: Tile>(rows: MatMut<T>, lower: MatRef<T>, side: TileSide) {
    let (count, size) = rows.shape();
    if side.holds(count, count * size * size) {
        return T::divide_by_transpose(rows, lower);
    }
    let (top, bottom) = rows.split_at_row_mut(middle(count));
    rayon::join(|| divide_tiles(top, lower, side), || divide_tiles(bottom, lower, side));
}

/// Cholesky in place. The error is the index of the first pivot that is not positive.
pub(crate) fn cholesky<T: Tile>(matrix: MatMut<T>) -> Result<(), usize> {
    let size = matrix.nrows();
    if size <= LEAF_SIDE {
        return T::cholesky(matrix);
    }
    let split = middle(size);
    let (mut first, _, mut coupling, mut second) = matrix.split_at_mut(split, split);
    cholesky(first.rb_mut())?;
    divide_by_transpose(coupling.rb_mut(), first.rb());
    subtract_symmetric(second.rb_mut(), coupling.rb(), coupling.rb().transpose());
    cholesky(second).map_err(|index| split + index)
}

/// `lower = lower⁻¹`. The upper triangle is used as scratch.
pub(crate) fn invert_lower<T: Tile>(lower: MatMut<T>) {
    let size = lower.nrows();
    if size <= LEAF_SIDE {
        return T::invert_lower(lower);
    }
    // The coupling block of the inverse is -L₂₂⁻¹ L₂₁ L₁₁⁻¹.
    let split = middle(size);
    let (first, mut transposed, mut coupling, second) = lower.split_at_mut(split, split);
    divide(coupling.rb_mut(), first.rb());
    transpose(transposed.rb_mut(), coupling.rb(), |value| value);
    divide_by_transpose(transposed.rb_mut(), second.rb());
    transpose(coupling, transposed.rb(), |value| -value);
    rayon::join(|| invert_lower(first), || invert_lower(second));
}

/// The side of a square that fits the first-level cache twice over.
const COPY_SIDE: usize = 32;
/// Entries below which a copy is not worth a fork.
const FORK_ENTRIES: usize = 1 << 15;

/// `target = map(sourceᵀ)`, entry by entry.
pub(crate) fn transpose<T: Tile>(
    mut target: MatMut<T>,
    source: MatRef<T>,
    map: impl Fn(T) -> T + Copy + Send,
) {
    let (rows, columns) = target.shape();
    if rows.max(columns) <= COPY_SIDE {
        for (column, row) in target.rb_mut().col_iter_mut().zip(source.row_iter()) {
            column.iter_mut().zip(row.iter()).for_each(|(to, &from)| *to = map(from));
        }
        return;
    }
    let ((first, second), (source_first, source_second)) = if rows >= columns {
        (target.split_at_row_mut(rows / 2), source.split_at_col(rows / 2))
    } else {
        (target.split_at_col_mut(columns / 2), source.split_at_row(columns / 2))
    };
    join(
        rows * columns >= FORK_ENTRIES,
        move || transpose(first, source_first, map),
        move || transpose(second, source_second, map),
    );
}

/// Copies the lower triangle onto the upper.
pub(crate) fn mirror<T: Tile>(mut matrix: MatMut<T>) {
    let size = matrix.nrows();
    if size <= COPY_SIDE {
        for column in 0..size {
            for row in 0..column {
                matrix[(row, column)] = matrix[(column, row)];
            }
        }
        return;
    }
    let (first, upper, lower, second) = matrix.split_at_mut(size / 2, size / 2);
    transpose(upper, lower.rb(), |value| value);
    join(size * size >= FORK_ENTRIES, || mirror(first), || mirror(second));
}
