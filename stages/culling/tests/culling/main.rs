//! The tree, the predicates and the certificates, against brute force and other methods.

mod certificates;
mod fixtures;
mod predicates;
mod trees;
