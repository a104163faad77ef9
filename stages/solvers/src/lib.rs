//! Internal to Sinew: the simulation methods, each a frame graph.

mod applied;
mod body;
mod bones;
mod clock;
mod integrator;
mod ipc;
mod medial;
mod outcome;
mod pressure;
mod projective;
mod reduced;
mod scene;
mod schedule;
mod solver;
mod step;
mod subspace;
mod target;
mod ties;
mod vectors;
mod wind;

pub use applied::{ForceStage, ForceStep};
pub use bones::{Bone, BoneShape};
pub use medial::MedialBounds;
pub use outcome::{FrameOutcome, SolverError};
pub use pressure::Pressure;
pub use scene::{
    Body, ContactSettings, Integrator, Medial, Method, Pin, Scene, SolverSettings, Wind,
};
pub use schedule::Schedule;
pub use sinew_contact::{Collider, ColliderShape};
pub use sinew_elastic::{Makeup, Material, Model, StrainLimit};
pub use solver::{Memory, Solver};
pub use target::Target;
pub use ties::Tie;
