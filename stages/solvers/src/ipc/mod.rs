//! The `ipc` and `medial-ipc` methods: Li et al., "Incremental Potential Contact" (2020), over all
//! nodes or in the medial subspace of Lan et al., "Medial IPC" (2021).
//!
//! A step starts where the last one ended and never leaves the space without crossings.
//!
//! ```text
//! for each step                                                       step_graph
//!     until the pins and colliders have arrived, and it has converged     drive
//!         barrier and friction                                        contacts
//!         project the gradient, follow the bodies with the stiffness  direction_graph
//!         project the barrier's Hessians
//!         conjugate gradients                                         newton, secants
//!         list the pairs on the way, and find how far it is free      search_graph
//!         preview the contacts along the way                          preview
//!         line search, each trial a local step and the barrier
//!         let bodies that are done sit out                            rest
//! ```
//!
//! The two differ only in their basis. Full space is a subspace whose bundles are four nodes each.

mod buffers;
mod contact_stiffness;
mod contacts;
mod direction_graph;
mod drive;
mod ghosts;
mod newton;
mod preview;
mod rest;
mod search_graph;
mod secants;
mod setup;
mod step_graph;
mod upkeep;

pub(crate) use self::buffers::SceneBuffers;
pub(crate) use self::setup::prepare;
pub(crate) use self::upkeep::Memory;
