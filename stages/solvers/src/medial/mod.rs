//! The `medial` method: Lan, Luo, Fratarcangeli, Xu, Wang, Guo, Yao and Yang, "Medial Elastics".
//!
//! A body moves within the space of handles on its medial mesh. The local step still covers every
//! tet, and only the global step is reduced.
//!
//! ```text
//! for each step                                                   step::frame
//!     guess the reduced coordinates, expand them, local step      step_graph
//!     until converged                                             direction_graph
//!         project the gradient into the subspace
//!         follow the bodies with their reduced stiffness          reduced::stiffness
//!         until the model, with its contacts, is at its minimum   model
//!             [factor again], solve with the factor               preconditioner
//!         expand the step
//!         line search, each trial a local step                    step::search_graph
//!         bound the primitives, cull, detect contacts             culling_graph
//! ```
//!
//! The paper's own iteration has no inner loop: its matrix holds a ghost spring for every proxy,
//! and is factored once.

mod buffers;
mod culling_graph;
mod direction_graph;
mod inspection;
mod model;
mod posed;
mod preconditioner;
mod rows;
mod setup;
mod step_graph;
mod upkeep;

pub(crate) use self::buffers::SceneBuffers;
pub use self::inspection::MedialBounds;
pub(crate) use self::setup::prepare;
pub(crate) use self::upkeep::Memory;
