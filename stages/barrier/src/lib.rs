//! Internal to Sinew: barrier contact, its friction and its continuous collision detection.
//!
//! This is the contact model of Li, Ferguson, Schneider, Langlois, Zorin, Panozzo, Jiang and
//! Kaufman, "Incremental Potential Contact" (2020). All surfaces are one [`World`] of points. A
//! [`Pair`] is four of them that must stay apart: it has an energy that grows without bound as they
//! close, and it says how far they may move without meeting. Each point has a radius, so a pair may also
//! be two medial primitives, as in Lan et al., "Medial IPC" (2021).

mod advance;
mod ccd;
mod distance;
mod drift;
mod friction;
mod harvest;
mod hessian;
mod pair;
mod patch;
mod patches;
mod paths;
mod primitives;
mod projection;
mod search;
mod sieve;
mod world;

pub use advance::Advance;
pub use distance::{Closest, Kind};
pub use friction::Friction;
pub use harvest::Harvest;
pub use hessian::{Hessians, Mode};
pub use pair::{Contact, Pair, Spring};
pub use primitives::Primitives;
pub use projection::Projection;
pub use search::Search;
pub use world::{BodySurface, Owner, World};
