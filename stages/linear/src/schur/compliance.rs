//! `W Σ⁻¹ Wᵀ`, kept up to date while a few springs at a time come and go.
//!
//! A contact has several nodes, so this matrix is a fraction of `Σ⁻¹` on them, and a product with it
//! takes as much less time. A spring that moves gets a new row, and its old one lies idle.

use std::collections::HashMap;

use rayon::prelude::*;

use super::complement::Locations;
use super::projection::Projection;
use crate::{DenseScratch, DenseSymmetric, SchurComplement, SpringRows, Triple};

/// A row by itself costs about as much as this many do in a whole new matrix.
const ROW_COST: usize = 8;

/// How far each spring gives way under a force in each other one.
#[derive(Default)]
pub struct SpringCompliance {
    /// The springs that have a row, and each one's by a hash of its entries.
    known: SpringRows,
    rows_by_hash: HashMap<u64, u32>,
    /// Where the blocks began among their columns.
    first_columns: Vec<usize>,
    matrix: DenseSymmetric,
    /// The row of each present spring. Equal springs share one.
    rows: Vec<u32>,
    locations: Locations,
    projection: Projection,
    /// Per new row, `Σ⁻¹ w`.
    answers: Vec<f32>,
    vectors: [Vec<Triple>; 2],
    scratch: DenseScratch,
}

impl SpringCompliance {
    /// Forgets every row, as it must when a block changes other than by growing.
    pub fn clear(&mut self) {
        self.known.clear();
        self.rows_by_hash.clear();
        self.matrix.clear();
    }

    /// Makes `springs` the present ones. Their stiffnesses are of no account.
    pub fn update(&mut self, blocks: &[&SchurComplement], springs: &SpringRows) {
        let first_columns = blocks
            .iter()
            .scan(0, |next, block| Some(std::mem::replace(next, *next + block.size())));
        if !first_columns.clone().eq(self.first_columns.iter().copied()) {
            self.first_columns = first_columns.collect();
            self.clear();
        }
        self.enrol(springs);
        let (kept, all) = (self.matrix.size(), self.known.len());
        let is_mostly_idle = 4 * all > 5 * springs.len();
        if kept > 0 && (ROW_COST * (all - kept) > all || is_mostly_idle) {
            self.clear();
            self.enrol(springs);
        }
        if self.matrix.size() == self.known.len() {
            return;
        }
        self.locations.locate(blocks, self.known.columns());
        if self.matrix.size() == 0 {
            self.projection.compute(blocks, &self.known, &self.locations);
            self.matrix
                .add_rows(0..self.known.len(), |row, column| self.projection.get(row, column));
        } else {
            self.add_rows(blocks);
        }
    }

    /// Finds each spring's row, or the one that it is to get.
    fn enrol(&mut self, springs: &SpringRows) {
        self.rows.clear();
        for spring in 0..springs.len() {
            let next = self.known.len() as u32;
            let row = self.rows_by_hash.entry(springs.hash(spring)).or_insert(next);
            if *row == next || !self.known.entries(*row as usize).eq(springs.entries(spring)) {
                *row = next;
                self.known.push(1.0, springs.entries(spring).map(|it| (it.0 as u32, it.1)));
            }
            self.rows.push(*row);
        }
    }

    fn add_rows(&mut self, blocks: &[&SchurComplement]) {
        let Self { known, locations, answers, matrix, .. } = self;
        let (first, size) = (matrix.size(), blocks.iter().map(|block| block.size()).sum::<usize>());
        answers.clear();
        answers.resize((known.len() - first) * size.max(1), 0.0);
        answers.par_chunks_mut(size.max(1)).enumerate().for_each(|(new, answer)| {
            for entry in known.span(first + new) {
                let (block, row) = locations.of(entry);
                let sums = &mut answer[locations.first_column(block)..][..blocks[block].size()];
                blocks[block].inverse().add_row(known.weights()[entry], row, sums);
            }
        });
        matrix.add_rows(first..known.len(), |row, column| {
            let answer = &answers[(row - first) * size..][..size];
            known.entries(column).map(|(node, weight)| weight * answer[node]).sum()
        });
    }

    /// Replaces the present springs' forces by how far each gives way.
    pub fn apply(&mut self, values: &mut [Triple]) {
        assert_eq!(values.len(), self.rows.len(), "one triple for each spring");
        let [forces, moves] = &mut self.vectors;
        forces.clear();
        forces.resize(self.matrix.size(), [0.0; 3]);
        moves.resize(self.matrix.size(), [0.0; 3]);
        for (&row, &force) in self.rows.iter().zip(&*values) {
            crate::simd::add_triple(&mut forces[row as usize], force);
        }
        self.matrix.apply(forces, moves, &mut self.scratch);
        values.iter_mut().zip(&self.rows).for_each(|(value, &row)| *value = moves[row as usize]);
    }
}
