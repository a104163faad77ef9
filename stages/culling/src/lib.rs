//! Internal to Sinew: self-collision detection with energy-based culling.
//!
//! A [`SurfaceTree`] is built once for a mesh of any number of parts. For each [`Sweep`] of its
//! vertices it lists the triangles that cross, or the ones that may come within a margin.
//! [`Certificates`], after Zheng and James 2012, let it skip the nodes that have deformed too little
//! to touch. `docs/self-collision.md` says where they depart from that paper.
//!
//! Every list is the same for any number of threads. Positions of the wrong length, and corners
//! that name no vertex, are the caller's bug, and panic.

mod boxes;
mod certificate;
mod features;
mod hierarchy;
mod pair;
mod partition;
mod sweep;
mod traversal;
mod tree;

pub use certificate::{Breach, Certificates};
pub use pair::triangles_cross;
pub use sweep::Sweep;
pub use traversal::Work;
pub use tree::SurfaceTree;
