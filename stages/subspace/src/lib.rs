//! Internal to Sinew: a trained subspace for each bone, with cubatures of material and contact.
//!
//! This is Teng, Otaduy and Kim, "Simulating Articulated Subspace Self-Contact" (2014). Each bone
//! carries a domain of tets, whose nodes are at `frame · (rest + U q)`.
//!
//! - [`plan`] picks poses, and [`fit`] makes a [`Model`] of their [`Snapshot`]s.
//! - A [`Reduced`] body is that model, ready to be stepped from one [`State`] to the next.
//! - A step minimises the sum of three energies, by [`Newton`]'s method: the [`Quadratic`] one of
//!   inertia and of the springs to bones and between domains, the [`Elastic`] one at a few tets,
//!   and that of the contact [`Springs`] at the few vertices that [`Contacts`] chooses.

mod blocks;
mod body;
mod contact;
mod coupling;
mod elastic;
mod matrix;
mod model;
mod newton;
mod partition;
mod points;
mod state;
mod stored;
#[cfg(test)]
mod tests;
mod train;

pub use body::{Anchors, Flesh, Reduced};
pub use contact::{Contacts, Springs};
pub use coupling::Quadratic;
pub use elastic::Elastic;
pub use model::{Model, Sizes};
pub use newton::Newton;
pub use points::Shape;
pub use state::{Inertia, State};
pub use stored::Stored;
pub use train::{Snapshot, fit, plan};
