//! Dense matrices in single precision, whose rows fill whole registers.
//!
//! Products with vectors are summed in double precision. So the stored entries are exact data, and
//! an energy that is made of them is as smooth as one in `f64`. The loops are plain, and the
//! compiler widens them for the instruction set that pulp finds.

use std::ops::Range;

use crate::stored::record;

/// Every width is a multiple of this.
pub(crate) const LANES: usize = 16;
/// Rows that are summed together, which keeps them in the first-level cache.
const RUN: usize = 96;

/// By rows.
#[derive(Clone)]
pub(crate) struct Matrix {
    width: usize,
    values: Vec<f32>,
}

record!(Matrix { width, values });

/// Runs `work` with the widest registers. That holds only for what is inlined into it.
#[inline(always)]
pub(crate) fn widened<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub(crate) fn dot(row: &[f32], vector: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (row, vector) in row.as_chunks::<LANES>().0.iter().zip(vector.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += f64::from(row[lane]) * vector[lane];
        }
    }
    let mut halves = [0.0; 4];
    for lane in 0..4 {
        halves[lane] = (sums[lane] + sums[lane + 8]) + (sums[lane + 4] + sums[lane + 12]);
    }
    (halves[0] + halves[2]) + (halves[1] + halves[3])
}

/// `vector += scale * row`.
#[inline(always)]
pub(crate) fn add_row(vector: &mut [f64], scale: f64, row: &[f32]) {
    for (sums, row) in vector.as_chunks_mut::<LANES>().0.iter_mut().zip(row.as_chunks::<LANES>().0)
    {
        let mut sum = *sums;
        for lane in 0..LANES {
            sum[lane] += scale * f64::from(row[lane]);
        }
        *sums = sum;
    }
}

/// `target += scale * row`.
#[inline(always)]
pub(crate) fn add_to_row(target: &mut [f32], scale: f32, row: &[f32]) {
    for (sums, row) in target.as_chunks_mut::<LANES>().0.iter_mut().zip(row.as_chunks::<LANES>().0)
    {
        let mut sum = *sums;
        for lane in 0..LANES {
            sum[lane] += scale * row[lane];
        }
        *sums = sum;
    }
}

pub(crate) fn inner(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

/// `target += scale * source`.
pub(crate) fn add(target: &mut [f64], scale: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += scale * source);
}

impl Matrix {
    /// The width is rounded up.
    pub fn zeros(height: usize, width: usize) -> Self {
        let width = width.max(1).next_multiple_of(LANES);
        Self { width, values: vec![0.0; height * width] }
    }

    /// Whether it has that height, a width that the kernels can take, and only finite entries.
    pub fn is_sound(&self, height: usize) -> bool {
        let is_whole = self.width > 0 && self.width.is_multiple_of(LANES);
        is_whole
            && height.checked_mul(self.width) == Some(self.values.len())
            && self.values.iter().all(|value| value.is_finite())
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.values.len() / self.width
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f32]> {
        self.values.chunks_exact(self.width)
    }

    /// One row, and the rows after it.
    #[inline(always)]
    pub fn row_and_below(
        &mut self,
        row: usize,
    ) -> (&mut [f32], std::slice::ChunksExactMut<'_, f32>) {
        let (own, below) = self.values[row * self.width..].split_at_mut(self.width);
        (own, below.chunks_exact_mut(self.width))
    }

    /// Adds rows of zeros, and returns the number of the first.
    pub fn grow(&mut self, rows: usize) -> usize {
        let first = self.height();
        self.values.resize((first + rows) * self.width, 0.0);
        first
    }

    /// The `N` rows of an item, times `vector`.
    #[inline]
    pub fn gather<const N: usize>(&self, item: usize, vector: &[f64]) -> [f64; N] {
        widened(
            #[inline(always)]
            || {
                let mut products = [0.0; N];
                for (row, product) in (N * item..).zip(&mut products) {
                    *product = dot(self.row(row), vector);
                }
                products
            },
        )
    }

    /// Adds a combination of the `N` rows of an item to `vector`.
    #[inline]
    pub fn scatter<const N: usize>(&self, item: usize, weights: [f64; N], vector: &mut [f64]) {
        widened(
            #[inline(always)]
            || {
                for (row, weight) in (N * item..).zip(weights) {
                    add_row(vector, weight, self.row(row));
                }
            },
        );
    }

    /// Adds a combination of the `N` rows of an item to a row of another matrix.
    #[inline]
    pub fn mix<const N: usize>(&self, item: usize, weights: [f64; N], target: &mut [f32]) {
        widened(
            #[inline(always)]
            || {
                for (row, weight) in (N * item..).zip(weights) {
                    add_to_row(target, weight as f32, self.row(row));
                }
            },
        );
    }

    /// `product += scale * self * vector`.
    pub fn add_times(&self, scale: f64, vector: &[f64], product: &mut [f64]) {
        widened(
            #[inline(always)]
            || {
                for (row, product) in self.values.chunks_exact(self.width).zip(product) {
                    *product += scale * dot(row, vector);
                }
            },
        );
    }

    /// `product += scale * selfᵀ * vector`.
    pub fn add_transposed_times(&self, scale: f64, vector: &[f64], product: &mut [f64]) {
        widened(
            #[inline(always)]
            || {
                for (row, &weight) in self.values.chunks_exact(self.width).zip(vector) {
                    if weight != 0.0 {
                        add_row(product, scale * weight, row);
                    }
                }
            },
        );
    }

    /// `self += scale * other`.
    pub fn add(&mut self, scale: f64, other: &Self) {
        widened(
            #[inline(always)]
            || add_to_row(&mut self.values, scale as f32, &other.values),
        );
    }

    /// `self += scale * leftᵀ * right`.
    pub fn add_product(&mut self, scale: f64, left: &Self, right: &Self) {
        let height = left.height();
        widened(
            #[inline(always)]
            || {
                for first in (0..height).step_by(RUN) {
                    self.add_run(scale as f32, [left, right], first..height.min(first + RUN));
                }
            },
        );
    }

    #[inline(always)]
    fn add_run(&mut self, scale: f32, [left, right]: [&Self; 2], rows: Range<usize>) {
        const TILE: usize = 4;
        let lefts =
            left.values[rows.start * left.width..rows.end * left.width].as_chunks::<TILE>().0;
        let rights = right.values[rows.start * right.width..].as_chunks::<LANES>().0;
        let (down, across) = (left.width / TILE, right.width / LANES);
        for tile in 0..down {
            for column in 0..across {
                let [mut a, mut b, mut c, mut d] = [[0.0; LANES]; TILE];
                for (left, right) in lefts.chunks_exact(down).zip(rights.chunks_exact(across)) {
                    let (left, right) = (left[tile], &right[column]);
                    add_to_row(&mut a, left[0], right);
                    add_to_row(&mut b, left[1], right);
                    add_to_row(&mut c, left[2], right);
                    add_to_row(&mut d, left[3], right);
                }
                for (row, sums) in (TILE * tile..).zip([a, b, c, d]) {
                    add_to_row(&mut self.row_mut(row)[LANES * column..], scale, &sums);
                }
            }
        }
    }

    /// `leftᵀ * right`.
    pub fn product(left: &Self, right: &Self) -> Self {
        let mut product = Self::zeros(left.width, right.width);
        product.add_product(1.0, left, right);
        product
    }

    /// `self += scale * left * right`.
    pub fn add_combinations(&mut self, scale: f32, left: &Self, right: &Self) {
        widened(
            #[inline(always)]
            || {
                let rows = self.values.chunks_exact_mut(self.width);
                for (target, weights) in rows.zip(left.values.chunks_exact(left.width)) {
                    for (row, &weight) in right.values.chunks_exact(right.width).zip(weights) {
                        add_to_row(target, scale * weight, row);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn random(height: usize, width: usize, seed: u64) -> Matrix {
        let (mut matrix, mut random) =
            (Matrix::zeros(height, width), fastrand::Rng::with_seed(seed));
        matrix.values.fill_with(|| random.f32() - 0.5);
        matrix
    }

    #[test]
    fn products_are_the_sums_that_define_them() {
        let (left, right) = (random(201, 32, 1), random(201, 48, 2));
        let product = Matrix::product(&left, &right);
        let mut back = Matrix::zeros(201, 48);
        back.add_combinations(2.0, &left, &product);
        for (row, column) in (0..32).flat_map(|row| (0..48).map(move |column| (row, column))) {
            let sum: f32 = left.rows().zip(right.rows()).map(|(a, b)| a[row] * b[column]).sum();
            assert!((product.row(row)[column] - sum).abs() < 1e-4);
            let sum: f32 = product.rows().zip(left.row(row)).map(|(a, b)| a[column] * b).sum();
            assert!((back.row(row)[column] - 2.0 * sum).abs() < 1e-3);
        }
    }
}
