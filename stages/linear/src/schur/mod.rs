//! The dense system on the contact-prone nodes, and its update by contact springs.

mod complement;
mod compliance;
mod low_rank;
mod projection;
mod refactor;
mod springs;
mod update;

pub use complement::SchurComplement;
pub use compliance::SpringCompliance;
pub use springs::SpringRows;
pub use update::{SchurForm, SchurUpdate};
