//! The refactoring form, `C - C W (Σ + Wᵀ C W)⁻¹ Wᵀ C`.
//!
//! Its two terms nearly cancel wherever the springs are stiffer than the body, which is the usual
//! case, so everything here is `f64`.

use sinew_engine::{Pass, Refusal};
use sinew_spirv::SCHUR_RANK_K;

use super::complement::Locations;
use crate::dense::DenseSystem;
use crate::parallel::for_each_chunk;
use crate::simd::LANES;
use crate::{DenseSymmetric, SchurComplement, SpringRows, Triple};

/// The smallest matrix that is worth copying in parallel.
const FORK_SIZE: usize = 256;

#[derive(Default)]
pub(super) struct Refactor {
    /// The first row of each block, with untouched blocks left out.
    starts: Vec<usize>,
    /// The springs, with rows of the system as their columns.
    springs: SpringRows,
    /// `Σ + Wᵀ C W`.
    pub system: DenseSystem<f64>,
}

impl Refactor {
    /// Numbers the nodes of the blocks that are touched, and returns how many they are.
    fn renumber(&mut self, block_count: usize, rows: &SpringRows, at: &Locations) -> usize {
        self.starts.clear();
        let mut size = 0;
        for block in 0..block_count {
            self.starts.push(size);
            size += at.touched_size(block);
        }
        self.springs.copy_renumbered(rows, |entry| {
            let (block, row) = at.of(entry);
            self.starts[block] + row
        });
        size
    }

    pub fn assemble(&mut self, blocks: &[&SchurComplement], rows: &SpringRows, at: &Locations) {
        let size = self.renumber(blocks.len(), rows, at);
        self.system.begin(size);
        let (matrix, height) = self.system.square();
        for (index, (block, &start)) in blocks.iter().zip(&self.starts).enumerate() {
            let end = start + at.touched_size(index);
            copy_block(block.matrix(), start, height, &mut matrix[start * height..end * height]);
        }
        for (spring, &stiffness) in rows.stiffnesses().iter().enumerate() {
            let entries = self.springs.entries(spring);
            for (column, weight) in entries.clone() {
                let scale = f64::from(stiffness) * f64::from(weight);
                for (row, weight) in entries.clone().filter(|&(row, _)| row >= column) {
                    matrix[column * height + row] += scale * f64::from(weight);
                }
            }
        }
    }

    pub fn record_assembly(
        &mut self,
        blocks: &[&SchurComplement],
        rows: &SpringRows,
        at: &Locations,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        pass.admit(&SCHUR_RANK_K)?;
        let size = self.renumber(blocks.len(), rows, at);
        let [stiffnesses, offsets, entries] = self.springs.upload(pass);
        let [node_offsets, node_entries] = self.springs.upload_transposed(size, pass);
        let matrix = self.system.begin_on_device(size, pass);
        for block in (0..blocks.len()).filter(|&block| at.touched_size(block) > 0) {
            let (own, start, count) =
                (blocks[block].matrix_on_device(), self.starts[block], blocks[block].size());
            let arrays =
                [own, &stiffnesses, &offsets, &entries, &node_offsets, &node_entries, &matrix];
            let parameters = [size, start, count, 0].map(|value| value as u32);
            pass.dispatch(
                &SCHUR_RANK_K,
                &arrays,
                &parameters,
                [(size - start).div_ceil(64), count],
            )?;
        }
        Ok(())
    }

    pub fn factor(&mut self) -> Result<(), usize> {
        self.system.square();
        self.system.factor()
    }

    /// Makes `Wᵀ C values` the system's right-hand side.
    pub fn load(&mut self, values: &[Triple]) {
        let size = self.system.size();
        let nodes = self.system.vector.overwrite(size);
        nodes.fill([0.0; 3]);
        let stiffnesses = self.springs.stiffnesses();
        for (spring, value) in values.iter().enumerate() {
            let force = value.map(|value| f64::from(stiffnesses[spring]) * f64::from(value));
            for (node, weight) in self.springs.entries(spring) {
                add_scaled(&mut nodes[node], f64::from(weight), force);
            }
        }
    }

    /// Turns the `values` that were loaded into forces, given the system's solution.
    pub fn unload(&self, values: &mut [Triple]) {
        let (nodes, stiffnesses) = (&self.system.vector[..], self.springs.stiffnesses());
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
