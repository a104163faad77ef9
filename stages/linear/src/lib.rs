//! Internal to Sinew: orderings, factors, substitution and Schur complements.
//!
//! This is the linear algebra of Wang et al., "Optimized Processing of Localized Collisions in
//! Projective Dynamics". One scalar matrix serves all three coordinates, so every vector is a
//! slice of [`Triple`]s.
//!
//! - [`PartialCholesky`] eliminates every node that is not prone to contact, once.
//! - [`SchurComplement`] is the dense system that this leaves on the prone nodes.
//! - [`ImpliedRegion`] has the inverse of that for nodes that were eliminated all the same.
//! - [`AddedSprings`] puts a few more springs into the factor, anywhere.
//! - [`SchurUpdate`] adds the contact springs of one iteration to that system.
//! - [`SampledInverse`] is that system's inverse at points between the nodes.
//!
//! Work runs on rayon's current pool. It is always divided by the size of the data and summed in
//! index order, so the number of threads never changes a bit of a result.
//!
//! A function `record_…` is the Vulkan form of its namesake, and [`checks`] compares the two.
//!
//! Arguments of the wrong size or out of order are the caller's bug, and panic. What depends on
//! the values of a matrix is a [`LinearError`].

mod block;
pub mod checks;
mod dense;
mod error;
mod parallel;
mod schur;
mod simd;
mod sparse;

pub use block::{Block, BlockCholesky, BlockMatrix, ForkedCholesky, NodeMatrix, Segment};
pub use dense::{DenseScratch, DenseSymmetric, invert_positive_definite};
pub use error::LinearError;
pub use schur::{SampledInverse, SchurComplement, SchurForm, SchurUpdate, SpringRows};
pub use sparse::{
    AddedSprings, Dissection, ImpliedRegion, ImpliedScratch, PartialCholesky, SweepScratch,
    SymmetricMatrix,
};

/// One node's three right-hand sides.
pub type Triple = [f32; 3];
