//! The crate's public behaviour, against answers that are found without it.

mod blocks;
mod dense;
mod fixtures;
mod schur;
mod sparse;
mod threads;
