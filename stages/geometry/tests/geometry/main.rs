//! The crate against independent answers: closed forms, brute force and topology.

mod cutting;
mod filling;
mod fixtures;
mod meshes;
mod queries;
mod separation;
mod shapes;
