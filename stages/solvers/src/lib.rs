//! Internal to Sinew: the simulation methods, each a frame graph.

mod body;
mod bones;
mod clock;
mod integrator;
mod ipc;
mod medial;
mod outcome;
mod projective;
mod reduced;
mod scene;
mod solver;
mod step;
mod vectors;
mod wind;

pub use bones::{Bone, BoneShape};
pub use medial::MedialBounds;
pub use outcome::{FrameOutcome, SolverError};
pub use scene::{
    Body, ContactSettings, Integrator, Medial, Method, Pin, Scene, SolverSettings, Wind,
};
pub use sinew_contact::{Collider, ColliderShape};
pub use sinew_elastic::{Material, Model};
pub use solver::Solver;
