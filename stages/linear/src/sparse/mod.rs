//! The sparse partial Cholesky factor.
//!
//! ```text
//! matrix → ordering → elimination → supernodes → tasks → multifrontal → sweep
//!          (METIS)    (tree, counts)  (fronts)   (threads)  (values)    (solves)
//!                                                                    └→ levels (on a device)
//! ```
//!
//! A *node* is a row in the caller's numbering, and a *position* is its place in the order of
//! elimination. Prone nodes take the last positions.

mod columns;
mod dissection;
mod elimination;
mod factor;
mod implied;
mod levels;
mod matrix;
mod multifrontal;
mod ordering;
mod springs;
mod supernodes;
mod sweep;
mod tasks;

pub use dissection::Dissection;
pub use factor::PartialCholesky;
pub use implied::{ImpliedRegion, ImpliedScratch};
pub use matrix::SymmetricMatrix;
pub(crate) use ordering::dissect;
pub use springs::AddedSprings;
pub use sweep::SweepScratch;
