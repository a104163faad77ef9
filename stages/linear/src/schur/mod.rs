//! The dense system on the contact-prone nodes, and its update by contact springs.

mod complement;
mod low_rank;
mod projection;
mod refactor;
mod sampled;
mod springs;
mod update;

pub use complement::SchurComplement;
pub use sampled::SampledInverse;
pub use springs::SpringRows;
pub use update::{SchurForm, SchurUpdate};
