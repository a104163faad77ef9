//! Finds the primitives that may touch, without looking at a triangle.

mod bounding;
mod hash;
mod pairs;

pub use bounding::{Bounding, Enclosure};
pub use hash::SpatialHash;
pub use pairs::{Envelope, PrimitivePairs};
