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

fn add_scalar(block: &mut Block, scalar: &DMat4) {
    for (columns, weights) in block.as_chunks_mut::<3>().0.iter_mut().zip(scalar.to_cols_array_2d())
    {
        for (axis, entries) in columns.iter_mut().enumerate() {
            (0..4).for_each(|function| entries[3 * function + axis] += weights[function]);
        }
    }
}

/// Makes `matrix` the sum of `blocks` and `terms`, going through its memory once. Both are in the order
/// of their bundles.
pub(super) fn merge<'a>(
    matrix: &mut BlockMatrix,
    blocks: impl Iterator<Item = ((usize, usize), &'a Block)>,
    terms: &[ScalarTerm],
) {
    let (mut blocks, mut terms) = (blocks.peekable(), terms.iter().peekable());
    for ([second, first], sum) in matrix.blocks_mut() {
        match blocks.next_if(|block| block.0 == (first as usize, second as usize)) {
            Some((_, block)) => *sum = *block,
            None => *sum = Block::default(),
        }
        while let Some((_, scalar)) = terms.next_if(|term| term.0 == [first, second]) {
            add_scalar(sum, scalar);
        }
    }
    assert!(blocks.next().is_none() && terms.next().is_none(), "all are in the pattern, in order");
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
            Self::Handles(matrix) => add_scalar(matrix.block_mut(*second, *first), scalar),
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

    /// If it keeps its blocks as such.
    pub fn in_blocks(&self) -> Option<&BlockMatrix> {
        let Self::Handles(matrix) = self else { return None };
        Some(matrix)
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
