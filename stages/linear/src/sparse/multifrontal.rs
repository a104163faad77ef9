//! The numeric factorisation, in double precision.
//!
//! Each supernode sums its entries of the matrix and its children's updates into a dense front,
//! factors its own columns, and hands the rest to its parent:
//!
//! ```text
//! front  | F₁₁     |     update  F₂₂ - L₂₁ L₂₁ᵀ     kept, as f32  |      L₁₁⁻¹ |
//!        | F₂₁ F₂₂ |                                              | -L₂₁ L₁₁⁻¹ |
//! ```
//!
//! What is kept is the supernode's whole step of forward substitution as one matrix. It has as
//! many entries as the factor, but its rows do not depend on each other. The front of the prone
//! block, which is not factored, is the Schur complement.

use faer::MatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use rayon::prelude::*;

use super::SymmetricMatrix;
use super::supernodes::{Supernode, Supernodes, place};
use super::tasks::Task;
use crate::dense::{blocked, invert_from_factor};
use crate::parallel::for_each_chunk;
use crate::simd::{Lanes, narrow};
use crate::{DenseSymmetric, LinearError, SchurComplement};

/// A pivot below this fraction of its diagonal entry is the rounding error of a singular matrix.
const SMALLEST_PIVOT: f64 = 1e-11;
/// Columns of a front that one job assembles.
const ASSEMBLY_COLUMNS: usize = 64;
/// Entries below which assembly is not worth a fork.
const FORK_ENTRIES: usize = 1 << 17;

/// The lower triangle, in square storage, that a supernode adds to its parent's front.
struct Update<'a> {
    places: &'a [u32],
    values: Vec<f64>,
}

/// Fills in the values of every task, and returns what is left on the prone block.
pub(super) fn factor(
    matrix: &SymmetricMatrix,
    supernodes: &Supernodes,
    tasks: &mut [Task],
) -> Result<SchurComplement, LinearError> {
    let elimination = Elimination { matrix, supernodes };
    let updates = elimination.run_all(tasks)?;
    let prone = supernodes.prone_block();
    let mut front = elimination.assemble_columns(prone, &updates);
    drop(updates);

    let size = prone.columns.len();
    let mut front = MatMut::from_column_major_slice_mut(&mut front, size, size);
    blocked::mirror(front.rb_mut());
    let complement = DenseSymmetric::from_upper(front.rb());
    elimination.cholesky(prone, front.rb_mut())?;
    invert_from_factor(front.rb_mut());
    Ok(SchurComplement::new(complement, DenseSymmetric::from_upper(front.rb())))
}

struct Elimination<'a> {
    matrix: &'a SymmetricMatrix,
    supernodes: &'a Supernodes,
}

impl<'a> Elimination<'a> {
    /// Runs sibling tasks. Their updates, or their first error, come in the order of the tree.
    fn run_all(&self, tasks: &mut [Task]) -> Result<Vec<Update<'a>>, LinearError> {
        let results: Vec<_> =
            tasks.par_iter_mut().with_max_len(1).map(|task| self.run(task)).collect();
        let mut updates = Vec::new();
        for result in results {
            updates.extend(result?);
        }
        Ok(updates)
    }

    fn run(&self, task: &mut Task) -> Result<Vec<Update<'a>>, LinearError> {
        // In postorder, a supernode's children are always the top of this stack.
        let mut stack = self.run_all(&mut task.children)?;
        let length = task.shapes.iter().map(|shape| shape.length()).sum();
        task.values.resize(length, Lanes::default());
        let mut rest = &mut task.values[..];
        for supernode in &self.supernodes.list[task.supernodes.clone()] {
            let children = stack.split_off(stack.len() - supernode.children.len());
            let packed;
            (packed, rest) = rest.split_at_mut(supernode.shape().length());
            stack.push(self.eliminate(supernode, children, packed)?);
        }
        Ok(stack)
    }

    fn eliminate(
        &self,
        supernode: &'a Supernode,
        children: Vec<Update>,
        packed: &mut [Lanes<f32>],
    ) -> Result<Update<'a>, LinearError> {
        let (width, below) = (supernode.columns.len(), supernode.rows.len());
        let mut columns = self.assemble_columns(supernode, &children);
        let mut values = zeros(below * below);
        add_updates(&mut values, below, width, &children);
        drop(children);

        let mut columns = MatMut::from_column_major_slice_mut(&mut columns, width + below, width);
        let (mut pivots, mut coupling) = columns.rb_mut().split_at_row_mut(width);
        self.cholesky(supernode, pivots.rb_mut())?;
        blocked::divide_by_transpose(coupling.rb_mut(), pivots.rb());
        let update = MatMut::from_column_major_slice_mut(&mut values, below, below);
        blocked::subtract_symmetric(update, coupling.rb(), coupling.rb().transpose());

        blocked::divide(coupling, pivots.rb());
        blocked::invert_lower(pivots);
        let signed = |row, entry: f64| narrow(if row < width { entry } else { -entry });
        supernode.shape().pack(columns.rb(), packed, signed);
        Ok(Update { places: &supernode.places, values })
    }

    /// The supernode's own columns of its front, column-major.
    fn assemble_columns(&self, supernode: &Supernode, children: &[Update]) -> Vec<f64> {
        let order = &self.supernodes.order;
        let height = supernode.columns.len() + supernode.rows.len();
        let mut front = zeros(height * supernode.columns.len());
        add_updates(&mut front, height, 0, children);
        for (index, column) in supernode.columns.clone().enumerate() {
            let values = self.matrix.row(order.nodes[column] as usize).1;
            let entries = order.neighbours(self.matrix, column).zip(values);
            for (row, value) in entries.filter(|&(row, _)| row >= column) {
                let row = place(&supernode.columns, &supernode.rows, row as u32);
                front[index * height + row as usize] += value;
            }
        }
        front
    }

    fn cholesky(&self, supernode: &Supernode, mut pivots: MatMut<f64>) -> Result<(), LinearError> {
        let nodes = &self.supernodes.order.nodes[supernode.columns.clone()];
        let failed = blocked::cholesky(pivots.rb_mut()).err().or_else(|| {
            (0..nodes.len()).find(|&index| {
                pivots[(index, index)].powi(2) < SMALLEST_PIVOT * self.matrix.diagonal(nodes[index])
            })
        });
        match failed {
            Some(index) => Err(LinearError::NotPositiveDefinite { row: nodes[index] as usize }),
            None => Ok(()),
        }
    }
}

/// Adds the children, in order, to the block of a front that starts at row and column `corner`
/// and reaches down to its last row.
fn add_updates(block: &mut [f64], height: usize, corner: usize, children: &[Update]) {
    let parallel = block.len() >= FORK_ENTRIES;
    for_each_chunk(parallel, block, ASSEMBLY_COLUMNS * height, |chunk, block| {
        let first = corner + chunk * ASSEMBLY_COLUMNS;
        let end = first + block.len() / height;
        for Update { places, values } in children {
            let locate = |column| places.partition_point(|&place| (place as usize) < column);
            for column in locate(first)..locate(end) {
                let target = &mut block[(places[column] as usize - first) * height..][..height];
                let source = &values[column * places.len()..][column..places.len()];
                for (&place, value) in places[column..].iter().zip(source) {
                    target[place as usize - corner] += value;
                }
            }
        }
    });
}

/// Zeros that have been written. The system would otherwise lend one shared page of them to the first
/// read, and then stop every core to take it back at the first write.
fn zeros(count: usize) -> Vec<f64> {
    let mut values = Vec::with_capacity(count);
    values.resize(count, std::hint::black_box(0.0));
    values
}
