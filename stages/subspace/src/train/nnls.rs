//! Non-negative least squares over columns that are offered a few at a time (Lawson and Hanson 1974).

use crate::matrix::{add_row, dot, inner, widened};

/// A column that adds less than this share of its square to the others' span is turned away.
const DEPENDENT: f64 = 1e-9;

/// One candidate for a cubature.
#[derive(Clone)]
pub(super) struct Column {
    pub name: u32,
    pub entries: Vec<f32>,
    /// The square of its error, which a large weight would magnify.
    pub noise: f64,
}

/// Minimises `|Σ weight column − target|² + Σ noise weight²`.
pub(super) struct Fit {
    target: Vec<f64>,
    pub residual: Vec<f64>,
    /// With each its weight, and its product with the target.
    members: Vec<(Column, f64, f64)>,
    /// The rows of the lower Cholesky factor of their products.
    factor: Vec<Vec<f64>>,
}

fn product(column: &[f32], vector: &[f64]) -> f64 {
    widened(
        #[inline(always)]
        || dot(column, vector),
    )
}

impl Column {
    fn wide(&self) -> Vec<f64> {
        self.entries.iter().copied().map(f64::from).collect()
    }

    pub fn length(&self) -> f64 {
        (product(&self.entries, &self.wide()) + self.noise).sqrt()
    }
}

impl Fit {
    pub fn new(target: Vec<f64>) -> Self {
        Self { residual: target.clone(), target, members: Vec::new(), factor: Vec::new() }
    }

    /// The residual's length over the target's.
    pub fn error(&self) -> f64 {
        (inner(&self.residual, &self.residual)
            / inner(&self.target, &self.target).max(f64::MIN_POSITIVE))
        .sqrt()
    }

    /// The residual along a column of that `length`; zero for a member.
    pub fn promise(&self, column: &Column, length: f64) -> f64 {
        let is_new = length > 0.0 && self.members.iter().all(|member| member.0.name != column.name);
        if is_new { product(&column.entries, &self.residual) / length } else { 0.0 }
    }

    /// The members' names and weights, which are positive.
    pub fn weights(&self) -> impl ExactSizeIterator<Item = (u32, f64)> {
        self.members.iter().map(|member| (member.0.name, member.1))
    }

    /// Adds columns, solves again, and drops those that end without weight.
    pub fn offer(&mut self, columns: impl IntoIterator<Item = Column>) {
        for column in columns {
            let wide = column.wide();
            let mut row: Vec<f64> =
                self.members.iter().map(|it| product(&it.0.entries, &wide)).collect();
            self.forward(&mut row);
            let square = inner(&wide, &wide) + column.noise;
            let left = square - inner(&row, &row);
            if left > DEPENDENT * square {
                row.push(left.sqrt());
                self.factor.push(row);
                self.members.push((column, 0.0, inner(&wide, &self.target)));
            }
        }
        while let Some(blocking) = self.approach() {
            self.remove(blocking);
        }
        self.residual.clone_from(&self.target);
        widened(
            #[inline(always)]
            || {
                for (column, weight, _) in &self.members {
                    add_row(&mut self.residual, -weight, &column.entries);
                }
            },
        );
    }

    fn forward(&self, vector: &mut [f64]) {
        for (index, row) in self.factor.iter().enumerate() {
            vector[index] = (vector[index] - inner(&row[..index], vector)) / row[index];
        }
    }

    /// Moves the weights towards the minimum without bounds. Returns the first to reach zero.
    fn approach(&mut self) -> Option<usize> {
        let mut best: Vec<f64> = self.members.iter().map(|member| member.2).collect();
        self.forward(&mut best);
        for (index, row) in self.factor.iter().enumerate().rev() {
            best[index] /= row[index];
            let value = best[index];
            best[..index].iter_mut().zip(row).for_each(|(entry, factor)| *entry -= value * factor);
        }
        let blocked =
            self.members.iter().zip(&best).enumerate().filter(|(_, (_, best))| **best <= 0.0);
        let shares = blocked
            .map(|(at, (member, best))| (at, member.1 / (member.1 - best).max(f64::MIN_POSITIVE)));
        let first = shares.min_by(|a, b| a.1.total_cmp(&b.1).then(best[a.0].total_cmp(&best[b.0])));
        let share = first.map_or(1.0, |first| first.1);
        self.members
            .iter_mut()
            .zip(&best)
            .for_each(|(it, best)| it.1 = (it.1 + share * (best - it.1)).max(0.0));
        first.map(|first| first.0)
    }

    /// Takes a row out of the factor, and turns what is then above the diagonal back under it.
    fn remove(&mut self, member: usize) {
        self.members.remove(member);
        self.factor.remove(member);
        let mut turns: Vec<(f64, f64)> = Vec::new();
        for (index, row) in self.factor.iter_mut().enumerate().skip(member) {
            for (at, &(cosine, sine)) in (member..).zip(&turns) {
                let (a, b) = (row[at], row[at + 1]);
                (row[at], row[at + 1]) = (cosine * a + sine * b, cosine * b - sine * a);
            }
            let length = row[index].hypot(row[index + 1]);
            turns.push((row[index] / length, row[index + 1] / length));
            row[index] = length;
            row.truncate(index + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::tests::random;

    #[test]
    fn the_result_meets_the_conditions_of_a_minimum() {
        let (entries, target) = (random(60, 48, 1), random(1, 48, 2));
        let column =
            |(name, row): (u32, &[f32])| Column { name, entries: row.to_vec(), noise: 0.0 };
        let columns: Vec<Column> = (0..).zip(entries.rows()).map(column).collect();
        let mut fit = Fit::new(target.row(0).iter().copied().map(f64::from).collect());
        for _ in 0..30 {
            let promising = columns.iter().filter(|column| fit.promise(column, 1.0) > 1e-9);
            fit.offer(promising.take(7).cloned().collect::<Vec<_>>());
        }
        assert!(
            fit.error() > 0.1 && fit.weights().len() > 10 && fit.weights().all(|it| it.1 > 0.0)
        );
        for column in &columns {
            let (slope, is_member) = (
                product(&column.entries, &fit.residual),
                fit.weights().any(|it| it.0 == column.name),
            );
            assert!(slope < 1e-9 && (!is_member || slope > -1e-9), "{slope}");
        }
    }
}
