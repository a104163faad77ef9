//! Internal to Sinew: medial meshes, their subspace and their bounds.
//!
//! This is the geometry of Lan, Luo, Fratarcangeli, Xu, Wang, Guo, Yao and Yang, "Medial Elastics"
//! (2020). A [`MedialSurface`] gives a [`MedialMesh`], which serves twice: its spheres carry the
//! handles of a [`Subspace`], and its primitives are an [`Enclosure`] of the skin.

mod culling;
mod distance;
mod mesh;
mod shape;
mod subspace;

pub use culling::{Bounding, Enclosure, Envelope, Growth, PrimitivePairs, SpatialHash};
pub use distance::{Contact, deepest, distances, nearest};
pub use mesh::{MedialMesh, Primitive, Sphere};
pub use shape::{Deviation, MOST_SPHERES, MedialSurface};
pub use subspace::{Subspace, TransferScratch, Weights};
