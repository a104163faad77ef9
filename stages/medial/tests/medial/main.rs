//! The crate's public behaviour, against answers that are found without it.

mod bounds;
mod distances;
mod fixtures;
mod shapes;
mod subspace;
