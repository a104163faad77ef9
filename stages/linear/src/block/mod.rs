//! Symmetric matrices of 12×12 blocks in `f64`: the unknowns of one affine handle against another's.

mod cholesky;
mod kernels;
mod matrix;
mod nodes;

pub use cholesky::{BlockCholesky, ForkedCholesky};
pub use matrix::BlockMatrix;
pub use nodes::NodeMatrix;

/// The rows of one block.
const SIDE: usize = 12;

/// A vector's entries in the rows of one block.
pub type Segment = [f64; SIDE];

/// By columns.
pub type Block = [Segment; SIDE];
