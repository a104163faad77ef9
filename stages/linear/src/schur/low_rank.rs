//! The low-rank form, `(C⁻¹ + W Σ⁻¹ Wᵀ)⁻¹`.

use sinew_engine::{Pass, Refusal};
use sinew_spirv::SCHUR_LOW_RANK;

use super::complement::Locations;
use super::projection::Projection;
use crate::dense::DenseSystem;
use crate::{SchurComplement, SpringRows};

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
    pub system: DenseSystem<f32>,
}

impl LowRank {
    pub fn assemble(&mut self, blocks: &[&SchurComplement], rows: &SpringRows, at: &Locations) {
        self.projection.compute(blocks, rows, at);
        self.system.begin(rows.len());
        self.weigh_springs(blocks, rows, at);
    }

    pub fn record_assembly(
        &mut self,
        blocks: &[&SchurComplement],
        rows: &SpringRows,
        at: &Locations,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        let size = rows.len();
        let [stiffnesses, offsets, entries] = rows.upload(pass);
        let matrix = self.system.begin_on_device(size, pass);
        let touched = (0..blocks.len()).filter(|&block| at.touched_size(block) > 0);
        for (turn, block) in touched.enumerate() {
            let arrays =
                [blocks[block].inverse_on_device(), &stiffnesses, &offsets, &entries, &matrix];
            let parameters =
                [size, at.first_column(block), blocks[block].size(), (turn == 0).into()];
            let parameters = parameters.map(|value| value as u32);
            pass.dispatch(&SCHUR_LOW_RANK, &arrays, &parameters, [size.div_ceil(64), size])?;
        }
        self.weigh_springs(blocks, rows, at);
        Ok(())
    }

    fn weigh_springs(&mut self, blocks: &[&SchurComplement], rows: &SpringRows, at: &Locations) {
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

    /// Puts the matrix in the host's square, with that multiple of its rounding on the diagonal.
    fn fill(&mut self, softening: f32) {
        let is_whole = self.system.is_assembled_on_device();
        let (matrix, height) = self.system.square();
        if !is_whole {
            self.projection.write_lower(matrix, height);
        }
        for (spring, (&compliance, rounding)) in
            self.compliances.iter().zip(&self.roundings).enumerate()
        {
            let missing = if is_whole { 0.0 } else { compliance };
            matrix[spring * height + spring] += missing + softening * rounding;
        }
    }

    pub fn factor(&mut self) -> Result<(), usize> {
        let mut outcome = Ok(());
        for softening in SOFTENINGS {
            self.softening = softening;
            self.fill(softening);
            outcome = self.system.factor();
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    /// A device does not soften. If it breaks down, the host takes over.
    pub fn record_factor(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        self.softening = 0.0;
        if !self.system.is_assembled_on_device() {
            self.fill(0.0);
        }
        self.system.record_factor(pass)
    }

    pub fn is_softened(&self) -> bool {
        self.softening > 0.0
    }
}
