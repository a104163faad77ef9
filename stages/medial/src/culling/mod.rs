//! Finds the primitives that may touch, without looking at a triangle.

mod bounding;
mod device;
mod hash;
mod pairs;

pub use bounding::{Bounding, Enclosure, Growth};
pub use hash::SpatialHash;
pub use pairs::{Envelope, PrimitivePairs};
