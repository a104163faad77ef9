//! `E Σ⁻¹ Eᵀ`: the inverse Schur complement at points that lie between the nodes.

use rayon::prelude::*;

use super::complement::Locations;
use super::projection::Projection;
use crate::{SchurComplement, SpringRows};

/// A row by itself costs about as much as this many do in a whole new matrix.
const ROW_COST: usize = 8;

/// How far each point gives way under a force on each other one.
#[derive(Default)]
pub struct SampledInverse {
    schur: SchurComplement,
    locations: Locations,
    projection: Projection,
    /// Per new point, `Σ⁻¹ e`.
    answers: Vec<f32>,
}

impl SampledInverse {
    /// It has the inverse alone.
    pub fn schur(&self) -> &SchurComplement {
        &self.schur
    }

    /// Forgets every point, and keeps the storage.
    pub fn clear(&mut self) {
        self.schur.inverse_mut().clear();
    }

    /// Takes in those of `points` that come after the ones that it has. Each is a row of `E`, and its
    /// stiffness is of no account. The rounding depends on how many come at a time.
    pub fn extend(&mut self, block: &SchurComplement, points: &SpringRows) {
        let (known, all) = (self.schur.size(), points.len());
        if known == all {
            return;
        }
        let matrix = self.schur.inverse_mut();
        if ROW_COST * (all - known) > all {
            self.locations.locate(&[block], points.columns());
            self.projection.compute(&[block], points, &self.locations);
            matrix.clear();
            return matrix.add_rows(0..all, |row, column| self.projection.get(row, column));
        }
        let size = block.size();
        self.answers.clear();
        self.answers.resize((all - known) * size, 0.0);
        self.answers.par_chunks_mut(size).enumerate().for_each(|(new, answer)| {
            for (node, weight) in points.entries(known + new) {
                block.inverse().add_row(weight, node, answer);
            }
        });
        matrix.add_rows(known..all, |row, column| {
            let answer = &self.answers[(row - known) * size..][..size];
            points.entries(column).map(|(node, weight)| weight * answer[node]).sum()
        });
    }
}
