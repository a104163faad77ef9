//! What the methods share: a frame of steps, and with contact springs the way through a step.
//!
//! A method says, as a [`StepMethod`], how it guesses and how it finds a direction. The rest is here:
//!
//! ```text
//! for each step                                       frame
//!     guess, local step, detect contacts              spring_graph, approach
//!     until converged                                 convergence
//!         direction
//!         line search, each trial a local step        search_graph
//!         detect contacts                             detection_graph
//! ```

mod approach;
mod buffers;
mod convergence;
pub(crate) mod detection_graph;
mod frame;
mod line_search;
mod load_graph;
pub(crate) mod search_graph;
mod setup;
mod spring_graph;
mod surface_graph;

use sinew_elastic::Model;

pub(crate) use self::buffers::{CommonBuffers, Direction, Evaluation, Load, StepBuffers};
pub(crate) use self::convergence::{MOST_ITERATIONS, Progress, Size};
pub(crate) use self::frame::{CoreBuffers, Frame, FrameBuffers, FrameMethod};
pub(crate) use self::line_search::{LineSearch, Sample, Verdict};
pub(crate) use self::setup::{can_collide, empty, prepare};
pub(crate) use self::spring_graph::{StepMethod, frame};
use crate::scene::Scene;

/// How a step's energy is minimised.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Minimiser {
    /// The papers' own iteration: alternate rotations and positions, with isotropic contact springs.
    LocalGlobal { inner_iterations: u32 },
    /// L-BFGS, with a line search and the true contact law.
    QuasiNewton,
}

impl Minimiser {
    pub fn has_inner_loop(self) -> bool {
        matches!(self, Self::LocalGlobal { inner_iterations: 2.. })
    }

    pub fn of(scene: &Scene) -> Self {
        let is_arap = scene
            .bodies
            .iter()
            .flat_map(|body| body.makeup.materials())
            .all(|it| it.model == Model::Arap);
        if is_arap && scene.solver.iterations.is_some() {
            Self::LocalGlobal { inner_iterations: scene.solver.inner_iterations }
        } else {
            Self::QuasiNewton
        }
    }
}
