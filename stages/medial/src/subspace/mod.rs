//! The reduced space of a body: handles at its medial spheres, blended by biharmonic weights.
//!
//! ```text
//! medial mesh → handles → biharmonic → weights → basis → tiles → transfer
//! ```

mod basis;
mod biharmonic;
mod device;
mod handles;
mod table;
mod tiles;
mod transfer;
mod weights;

pub use basis::Subspace;
pub use transfer::TransferScratch;
pub use weights::Weights;
