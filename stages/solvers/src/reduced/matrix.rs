//! A body's matrix, stored as suits its basis.

use glam::{DMat3, DMat4};
use sinew_linear::{Block, BlockMatrix, NodeMatrix, Segment};

/// The part of a matrix between two bundles, the lower first, that is the same on each axis.
pub(super) type ScalarTerm = ([u32; 2], DMat4);

pub(crate) enum Matrix {
    /// The functions of two handles all overlap, or none do.
    Handles(BlockMatrix),
    /// Few of two bundles' nodes share a tet.
    Nodes(NodeMatrix),
}

/// The entries of a term that are not zero and not above the diagonal, by their nodes.
pub(super) fn node_entries(term: &ScalarTerm) -> impl Iterator<Item = ([u32; 2], f64)> + use<> {
    let ([first, second], scalar) = *term;
    let entries = (0..).zip(scalar.to_cols_array());
    entries
        .map(move |(at, value)| ([4 * second + at % 4, 4 * first + at / 4], value))
        .filter(|&([row, column], value)| value != 0.0 && row >= column)
}

impl Matrix {
    /// Bundles a side.
    pub fn size(&self) -> usize {
        match self {
            Self::Handles(matrix) => matrix.size(),
            Self::Nodes(matrix) => matrix.segments(),
        }
    }

    pub(super) fn clear(&mut self) {
        match self {
            Self::Handles(matrix) => matrix.clear(),
            Self::Nodes(matrix) => matrix.entries_mut().fill(DMat3::ZERO),
        }
    }

    pub(super) fn add(&mut self, term @ ([first, second], scalar): &ScalarTerm) {
        match self {
            Self::Handles(matrix) => {
                for (column, entries) in matrix.block_mut(*second, *first).iter_mut().enumerate() {
                    let entries = entries[column % 3..].iter_mut().step_by(3);
                    entries.zip(scalar.col(column / 3).to_array()).for_each(|(sum, it)| *sum += it);
                }
            }
            Self::Nodes(matrix) => {
                for ([row, column], value) in node_entries(term) {
                    let place = matrix.place(row, column) as usize;
                    matrix.entries_mut()[place] += DMat3::IDENTITY * value;
                }
            }
        }
    }

    pub(super) fn shift_diagonal(&mut self, shift: f64) {
        match self {
            Self::Handles(matrix) => matrix.shift_diagonal(shift),
            Self::Nodes(matrix) => matrix.shift_diagonal(shift),
        }
    }

    /// The blocks of the lower triangle, if it keeps them as such.
    pub fn stored_blocks(&self) -> Option<impl Iterator<Item = ([u32; 2], &Block)>> {
        let Self::Handles(matrix) = self else { return None };
        Some(matrix.blocks())
    }

    /// Calls `visit` with each block of the lower triangle, or else of the diagonal alone.
    pub fn for_each_block(&self, only_diagonal: bool, mut visit: impl FnMut([u32; 2], &Block)) {
        match self {
            Self::Handles(matrix) => (matrix.blocks())
                .filter(|([row, column], _)| !only_diagonal || row == column)
                .for_each(|(at, block)| visit(at, block)),
            Self::Nodes(matrix) => matrix.for_each_block(only_diagonal, visit),
        }
    }

    /// `output = self * input`.
    pub(super) fn multiply(&self, input: &[Segment], output: &mut [Segment]) {
        match self {
            Self::Handles(matrix) => matrix.multiply(input, output),
            Self::Nodes(matrix) => matrix.multiply(input, output),
        }
    }
}
