//! The refactoring form, `C - C W (Σ + Wᵀ C W)⁻¹ Wᵀ C`.
//!
//! Its two terms nearly cancel wherever the springs are stiffer than the body, which is the usual
//! case, so everything here is `f64`.

use faer::MatMut;

use super::complement::Locations;
use crate::dense::PackedCholesky;
use crate::parallel::for_each_chunk;
use crate::simd::{LANES, grown};
use crate::{DenseSymmetric, SchurComplement, SpringRows, Triple};

/// The smallest matrix that is worth copying in parallel.
const FORK_SIZE: usize = 256;

#[derive(Default)]
pub(super) struct Refactor {
    size: usize,
    /// The first row of each block, with untouched blocks left out.
    starts: Vec<usize>,
    /// The springs, with rows of `matrix` as their columns.
    springs: SpringRows,
    /// The lower triangle of `Σ + Wᵀ C W`, column-major.
    matrix: Vec<f64>,
    factor: PackedCholesky<f64>,
    nodes: Vec<[f64; 3]>,
}

impl Refactor {
    pub fn assemble(&mut self, blocks: &[&SchurComplement], rows: &SpringRows, at: &Locations) {
        let size = at.total_touched_size();
        self.size = size;
        let matrix = grown(&mut self.matrix, size * size);
        self.starts.clear();
        let mut start = 0;
        for (index, block) in blocks.iter().enumerate() {
            let end = start + at.touched_size(index);
            copy_block(block.matrix(), start, size, &mut matrix[start * size..end * size]);
            self.starts.push(start);
            start = end;
        }

        self.springs.copy_renumbered(rows, |entry| {
            let (block, row) = at.of(entry);
            self.starts[block] + row
        });
        for (spring, &stiffness) in rows.stiffnesses().iter().enumerate() {
            let entries = self.springs.entries(spring);
            for (column, weight) in entries.clone() {
                let scale = f64::from(stiffness) * f64::from(weight);
                for (row, weight) in entries.clone().filter(|&(row, _)| row >= column) {
                    matrix[column * size + row] += scale * f64::from(weight);
                }
            }
        }
        grown(&mut self.nodes, size);
    }

    pub fn factor(&mut self) -> Result<(), usize> {
        let matrix = &mut self.matrix[..self.size * self.size];
        self.factor.factor(MatMut::from_column_major_slice_mut(matrix, self.size, self.size))
    }

    pub fn solve(&mut self, values: &mut [Triple]) {
        let nodes = &mut self.nodes[..self.size];
        nodes.fill([0.0; 3]);
        let stiffnesses = self.springs.stiffnesses();
        for (spring, value) in values.iter().enumerate() {
            let force = value.map(|value| f64::from(stiffnesses[spring]) * f64::from(value));
            for (node, weight) in self.springs.entries(spring) {
                add_scaled(&mut nodes[node], f64::from(weight), force);
            }
        }
        self.factor.solve(nodes);
        for (spring, value) in values.iter_mut().enumerate() {
            let mut stretch = value.map(f64::from);
            for (node, weight) in self.springs.entries(spring) {
                add_scaled(&mut stretch, -f64::from(weight), nodes[node]);
            }
            *value = stretch.map(|stretch| (f64::from(stiffnesses[spring]) * stretch) as f32);
        }
    }
}

fn add_scaled(sum: &mut [f64; 3], scale: f64, term: [f64; 3]) {
    for axis in 0..3 {
        sum[axis] += scale * term[axis];
    }
}

/// Fills the `columns`, each `height` long, in which `block` lies on the diagonal from row `start`.
///
/// Rounding to `f32` can make a nearly singular block indefinite. Its entries off the diagonal sum
/// to no more than about the diagonal, so one unit in the last place there outweighs all of that.
fn copy_block(block: &DenseSymmetric, start: usize, height: usize, columns: &mut [f64]) {
    for_each_chunk(height >= FORK_SIZE, columns, LANES * height, |group, columns| {
        let first = group * LANES;
        for row in first..block.size() {
            let entries = block.half_row(row)[group].0;
            for (column, entry) in columns.chunks_exact_mut(height).zip(entries) {
                column[start + row] = entry.into();
            }
        }
        for (lane, column) in columns.chunks_exact_mut(height).enumerate() {
            let diagonal = f64::from(block.get(first + lane, first + lane));
            column[start + first + lane] = diagonal * (1.0 + f64::from(f32::EPSILON));
            column[start + block.size()..].fill(0.0);
        }
    });
}
