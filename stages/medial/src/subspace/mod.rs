//! The reduced space of a body: handles at its medial spheres, blended by biharmonic weights.
//!
//! ```text
//! medial mesh → handles → biharmonic → weights → basis → transfer
//! ```

mod basis;
mod biharmonic;
mod device;
mod handles;
mod table;
mod transfer;
mod weights;

pub use basis::Subspace;
pub use transfer::ExpansionScratch;
pub use weights::Weights;
