//! Internal to Sinew: meshes, lattices and distance fields.
//!
//! A [`Solid`] is what the solvers simulate: tets, and surfaces embedded in them. It is made from
//! a [`TetMesh`], a [`TriangleMesh`] or a [`SmoothUnion`] of [`Primitive`]s. [`Tree`] and
//! [`SurfaceField`] answer spatial queries, and a [`Motion`] is a rigid movement.

mod aabb;
mod clean;
mod conformity;
mod cut;
mod disjoint_sets;
mod distinct;
mod embedding;
mod error;
mod field;
mod fill;
mod locate;
mod motion;
mod outer;
mod polygon;
mod primitive;
mod refine;
mod shape;
mod simplex;
mod skeleton;
mod solid;
mod tet_mesh;
mod track;
mod tree;
mod triangle_mesh;

pub use aabb::Aabb;
pub use cut::{Carved, CutError, Stroke, Tool};
pub use disjoint_sets::DisjointSets;
pub use distinct::distinct;
pub use embedding::{Embedded, EmbeddedSurface};
pub use error::GeometryError;
pub use field::{Closest, SurfaceField};
pub use motion::{Key, Motion};
pub use outer::outer;
pub use primitive::Primitive;
pub use shape::SmoothUnion;
pub use simplex::{barycentric_in_tet, closest_on_triangle, tet_volume};
pub use skeleton::{Joint, Pose, Skeleton, parents_first};
pub use solid::Solid;
pub use tet_mesh::{TetFacts, TetMesh};
pub use tree::Tree;
pub use triangle_mesh::{SurfaceFacts, TriangleMesh};
