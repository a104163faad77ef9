//! The low-rank form, `(C⁻¹ + W Σ⁻¹ Wᵀ)⁻¹`.

use faer::MatMut;

use super::complement::Locations;
use super::projection::Projection;
use crate::dense::PackedCholesky;
use crate::simd::{LANES, grown};
use crate::{SchurComplement, SpringRows, Triple};

/// The multiples of its rounding error that are added to the diagonal, until the matrix factors.
const SOFTENINGS: [f32; 6] = [0.0, 4.0, 16.0, 64.0, 256.0, 4096.0];

#[derive(Default)]
pub(super) struct LowRank {
    projection: Projection,
    /// The diagonal of `C⁻¹`.
    compliances: Vec<f32>,
    /// The scale of the rounding error in each row of `W Σ⁻¹ Wᵀ`.
    roundings: Vec<f32>,
    softening: f32,
    matrix: Vec<f32>,
    factor: PackedCholesky<f32>,
}

impl LowRank {
    pub fn assemble(&mut self, blocks: &[&SchurComplement], rows: &SpringRows, at: &Locations) {
        self.projection.compute(blocks, rows, at);
        self.compliances.clear();
        self.compliances.extend(rows.stiffnesses().iter().map(|stiffness| stiffness.recip()));
        // Weights of opposite sign cancel in the result but not in its error, and no entry of a
        // positive definite matrix exceeds the geometric mean of its two diagonal entries.
        let bound = |entry| {
            let (block, row) = at.of(entry);
            rows.weights()[entry].abs() * blocks[block].inverse().get(row, row).sqrt()
        };
        let rounding = |spring| f32::EPSILON * rows.span(spring).map(bound).sum::<f32>().powi(2);
        self.roundings.clear();
        self.roundings.extend((0..rows.len()).map(rounding));
    }

    pub fn factor(&mut self) -> Result<(), usize> {
        let size = self.compliances.len();
        // An odd number of groups in each column keeps a row from falling into one cache set.
        let height = (size.div_ceil(LANES) | 1) * LANES;
        let matrix = grown(&mut self.matrix, height * size);
        let mut outcome = Ok(());
        for softening in SOFTENINGS {
            self.softening = softening;
            self.projection.write_lower(matrix, height);
            for spring in 0..size {
                matrix[spring * height + spring] +=
                    self.compliances[spring] + softening * self.roundings[spring];
            }
            let padded = MatMut::from_column_major_slice_mut(matrix, height, size);
            outcome = self.factor.factor(padded.subrows_mut(0, size));
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    pub fn is_softened(&self) -> bool {
        self.softening > 0.0
    }

    pub fn solve(&mut self, values: &mut [Triple]) {
        self.factor.solve(values);
    }
}
