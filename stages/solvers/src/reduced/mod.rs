//! What the methods share whose unknowns are bundles of a basis: the buffers and nodes that take
//! forces into the subspace and steps out of it, each body's stiffness there, and their factor.

mod aggregates;
mod coarse;
mod factor;
mod graph;
mod matrix;
mod root;
mod row;
mod stiffness;

pub(crate) use self::factor::Factor;
pub(crate) use self::graph::ReducedBuffers;
pub(crate) use self::root::root;
pub(crate) use self::row::Row;
pub(crate) use self::stiffness::{MEMORY, Stiffness, StiffnessMemory};
