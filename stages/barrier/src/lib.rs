//! Internal to Sinew: barrier contact, its friction and its continuous collision detection.
//!
//! This is the contact model of Li, Ferguson, Schneider, Langlois, Zorin, Panozzo, Jiang and
//! Kaufman, "Incremental Potential Contact" (2020). All surfaces are one [`World`] of points. A
//! [`Pair`] is four of them that must stay apart: it has an energy that grows without bound as they
//! close, and it says how far they may move without meeting.

mod ccd;
mod distance;
mod friction;
mod neighbours;
mod pair;
mod paths;
mod search;
mod world;

pub use ccd::free_fraction;
pub use distance::{Closest, Kind};
pub use friction::Friction;
pub use pair::{Contact, Pair, Spring};
pub use search::Search;
pub use world::{BodySurface, Owner, World};
