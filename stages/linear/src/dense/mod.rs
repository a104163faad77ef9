//! Dense matrices: factorisations in square storage, and packed forms for repeated products.

pub(crate) mod blocked;
mod inverse;
mod strip_kernels;
mod strips;
mod symmetric;
mod symmetric_product;
mod system;
mod tile;
mod triangular;

pub(crate) use inverse::invert_from_factor;
pub use inverse::invert_positive_definite;
pub(crate) use strips::Strips;
pub use symmetric::DenseSymmetric;
pub use symmetric_product::DenseScratch;
pub(crate) use system::DenseSystem;
use triangular::PackedCholesky;
