//! A symmetric matrix with a block for each two domains that are coupled, and its Cholesky factor.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::matrix::{Matrix, add_row, add_to_row, dot, widened};

/// The blocks on and above the diagonal. Those on it are all there.
#[derive(Clone, Default)]
pub(crate) struct Blocks(BTreeMap<[usize; 2], Matrix>);

impl Blocks {
    /// `self[row, column] += scale * block`, where `row <= column`.
    pub fn add(&mut self, place: [usize; 2], scale: f64, block: &Matrix) {
        let zeros = || Matrix::zeros(block.height(), block.width());
        self.0.entry(place).or_insert_with(zeros).add(scale, block);
    }

    /// `self[row, column] += scale * leftᵀ * right`, likewise.
    pub fn add_product(&mut self, place: [usize; 2], scale: f64, [left, right]: [&Matrix; 2]) {
        let zeros = || Matrix::zeros(left.width(), right.width());
        self.0.entry(place).or_insert_with(zeros).add_product(scale, left, right);
    }

    pub fn add_all(&mut self, other: &Self) {
        other.0.iter().for_each(|(&place, block)| self.add(place, 1.0, block));
    }

    /// `product += self * vector`, where `ranges` has each domain's part of a vector.
    pub fn add_times(&self, ranges: &[Range<usize>], vector: &[f64], product: &mut [f64]) {
        for (place, block) in &self.0 {
            let [rows, columns] = place.map(|domain| ranges[domain].clone());
            if rows == columns {
                // Rounding leaves the block a little unsymmetric, and an energy's gradient is not.
                block.add_times(0.5, &vector[rows.clone()], &mut product[rows.clone()]);
                block.add_transposed_times(0.5, &vector[rows.clone()], &mut product[rows]);
            } else {
                block.add_times(1.0, &vector[columns.clone()], &mut product[rows.clone()]);
                block.add_transposed_times(1.0, &vector[rows], &mut product[columns]);
            }
        }
    }

    /// The factor of this matrix with its diagonal raised by the share `shift`, if that is definite.
    /// A mode that does nothing has a row of zeros, and stays as it is.
    pub fn factor(mut self, shift: f32) -> Option<Factor> {
        for (_, block) in self.0.iter_mut().filter(|(place, _)| place[0] == place[1]) {
            for mode in 0..block.width() {
                let entry = &mut block.row_mut(mode)[mode];
                *entry = if *entry == 0.0 { 1.0 } else { *entry * (1.0 + shift) };
            }
        }
        let mut rows = Vec::new();
        while let Some(([domain, _], mut pivot)) = self.0.pop_first() {
            let beside = self.0.extract_if([domain, 0]..[domain + 1, 0], |_, _| true);
            let mut beside: Vec<_> = beside.map(|([_, column], block)| (column, block)).collect();
            eliminate(&mut pivot, &mut beside)?;
            for (index, (row, left)) in beside.iter().enumerate() {
                for (column, right) in &beside[index..] {
                    self.add_product([*row, *column], -1.0, [left, right]);
                }
            }
            rows.push((pivot, beside));
        }
        Some(Factor(rows))
    }
}

/// Turns one row of blocks into that of the upper factor.
fn eliminate(pivot: &mut Matrix, beside: &mut [(usize, Matrix)]) -> Option<()> {
    widened(
        #[inline(always)]
        || {
            for mode in 0..pivot.width() {
                let (own, below) = pivot.row_and_below(mode);
                let scale = own[mode].sqrt().recip();
                if !scale.is_normal() {
                    return None;
                }
                own[..mode].fill(0.0);
                own.iter_mut().for_each(|entry| *entry *= scale);
                for (row, &weight) in below.zip(&own[mode + 1..]) {
                    add_to_row(row, -weight, own);
                }
                for (_, block) in beside.iter_mut() {
                    let (its, below) = block.row_and_below(mode);
                    its.iter_mut().for_each(|entry| *entry *= scale);
                    for (row, &weight) in below.zip(&own[mode + 1..]) {
                        add_to_row(row, -weight, its);
                    }
                }
            }
            Some(())
        },
    )
}

/// The upper factor: for each domain its triangle, and the blocks to the right of that.
pub(crate) struct Factor(Vec<(Matrix, Vec<(usize, Matrix)>)>);

impl Factor {
    pub fn solve(&self, ranges: &[Range<usize>], vector: &mut [f64]) {
        for ((pivot, beside), range) in self.0.iter().zip(ranges) {
            let (own, later) = vector[range.start..].split_at_mut(range.len());
            for (mode, row) in pivot.rows().enumerate() {
                let value = own[mode] / f64::from(row[mode]);
                add_row(own, -value, row);
                own[mode] = value;
            }
            for (column, block) in beside {
                block.add_transposed_times(
                    -1.0,
                    own,
                    &mut later[ranges[*column].start - range.end..],
                );
            }
        }
        for ((pivot, beside), range) in self.0.iter().zip(ranges).rev() {
            let (own, later) = vector[range.start..].split_at_mut(range.len());
            for (column, block) in beside {
                block.add_times(-1.0, &later[ranges[*column].start - range.end..], own);
            }
            for mode in (0..own.len()).rev() {
                let (row, value) = (pivot.row(mode), std::mem::take(&mut own[mode]));
                own[mode] = (value - dot(row, own)) / f64::from(row[mode]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::tests::random;

    #[test]
    fn the_factor_undoes_the_matrix_where_it_fills_in() {
        let (ranges, mut matrix) = ([0..16, 16..48, 48..64, 64..96], Blocks::default());
        for (seed, pair) in (0..).zip([[0, 1], [0, 3], [1, 2]]) {
            let sides = pair.map(|at| random(90, ranges[at].len(), 9 * seed + at as u64));
            for [row, column] in [[0, 0], [0, 1], [1, 1]] {
                matrix.add_product([pair[row], pair[column]], 1.0, [&sides[row], &sides[column]]);
            }
        }
        let wanted: Vec<f64> = (0..96).map(|index| f64::from(index).sin()).collect();
        let mut found = vec![0.0; 96];
        matrix.add_times(&ranges, &wanted, &mut found);
        matrix.clone().factor(0.0).unwrap().solve(&ranges, &mut found);
        assert!(found.iter().zip(&wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-4));
        matrix.add([2, 2], -1.0, &Matrix::product(&random(900, 16, 0), &random(900, 16, 0)));
        assert!(matrix.factor(0.0).is_none());
    }
}
