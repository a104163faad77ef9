//! The `subspace` method: Teng, Otaduy and Kim, "Simulating Articulated Subspace Self-Contact".
//!
//! ```text
//! for each step                                                       step_graph
//!     couple the domains in the new pose, beside the blend of its contact cubatures
//!     detect those vertices' contacts where the last step ended
//!     until the contacts are those of the result
//!         until converged
//!             stiffness of the material and of contact, and a factor by domains
//!             line search, each trial a cubature of both
//!         check for contact that is not covered, and detect again
//!     expand the domains to the nodes
//! ```
//!
//! Only the expansion touches every node, and nothing touches every tet. The scene has one body.

mod step_graph;
mod training;

use std::ops::Deref;

use glam::DVec3;
use sinew_engine::{Buffer, Buffers};
use sinew_subspace::{
    Contacts, Elastic, Inertia, Newton, Quadratic, Reduced, Shape, Springs, State,
};

use crate::body::BodyModel;
use crate::integrator::Stepping;
use crate::outcome::SolverError;
use crate::scene::{Integrator, Scene};
use crate::step::{CoreBuffers, FrameBuffers, MOST_ITERATIONS, empty};

/// Every buffer.
pub(crate) struct SceneBuffers {
    pub common: FrameBuffers<()>,
    inertia: Inertia,
    iteration_cap: u32,
    reduced: Buffer<Reduced>,
    /// At the last good frame, and at the start of this step. The others are scratch.
    committed: Buffer<State>,
    state: Buffer<State>,
    quadratic: Buffer<Quadratic>,
    elastic: Buffer<Elastic>,
    contacts: Buffer<Contacts>,
    springs: Buffer<Springs>,
    newton: Buffer<Newton>,
}

impl Deref for SceneBuffers {
    type Target = FrameBuffers<()>;

    fn deref(&self) -> &Self::Target {
        &self.common
    }
}

impl SceneBuffers {
    pub fn memory(&self, buffers: &Buffers) -> State {
        buffers.get(self.committed).clone()
    }

    pub fn recall(&self, buffers: &mut Buffers, state: State) -> Result<(), SolverError> {
        if !state.fits(&buffers.get(self.reduced)) {
            return Err(SolverError::ForeignMemory);
        }
        *buffers.get_mut(self.committed) = state;
        Ok(())
    }

    /// See [`State::contact_gradients`].
    pub fn contact_gradients(&self, buffers: &Buffers) -> [(Vec<f64>, usize); 2] {
        buffers.get(self.committed).contact_gradients(&buffers.get(self.reduced))
    }
}

pub(crate) fn prepare(scene: &Scene, buffers: &mut Buffers) -> Result<SceneBuffers, SolverError> {
    let [body] = &scene.bodies[..] else {
        return Err(SolverError::BeyondSubspace("a second body"));
    };
    let untrained = || SolverError::Untrained { body: body.name.clone() };
    let trained = body.subspace.clone().ok_or_else(untrained)?;
    // Time is integrated in the subspace. The nodes' velocities only report their last move.
    let is_newmark = scene.integrator == Integrator::Newmark;
    let integrator = if is_newmark { Integrator::Euler } else { scene.integrator };
    let model = BodyModel::new(&Scene { integrator, ..scene.clone() }, 0)?;
    let reduced = Reduced::new(&scene.flesh(&model.bones), trained);

    let is_dynamic = f64::from(scene.integrator != Integrator::Quasistatic);
    let inertia = Inertia {
        rate: is_dynamic * scene.frame_rate * f64::from(scene.substeps),
        damping: body.damping,
        stiffness: Stepping::new(scene, body.damping).inertia,
        is_newmark,
        gravity: scene.gravity,
    };
    let frames = &reduced.frames(&body.pose_at(0.0));
    let project = |start: &Vec<DVec3>| reduced.project(frames, |node| start[node]);
    let coordinates = &body.start.as_ref().map_or_else(|| vec![0.0; reduced.rank()], project);
    let state =
        State::new(Shape { body: &reduced, frames, coordinates }, is_dynamic * body.velocity);
    let core = CoreBuffers::new(scene, 0, model, buffers);
    Ok(SceneBuffers {
        common: FrameBuffers::new(scene, (vec![core], vec![()]), buffers),
        inertia,
        iteration_cap: scene.solver.iterations.unwrap_or(MOST_ITERATIONS),
        reduced: buffers.add("reduced_body", reduced),
        committed: buffers.add("committed_reduced_state", state),
        state: empty(buffers, "reduced_state"),
        quadratic: empty(buffers, "quadratic_energy"),
        elastic: empty(buffers, "elastic_energy"),
        contacts: empty(buffers, "contacts"),
        springs: empty(buffers, "contact_springs"),
        newton: empty(buffers, "newton"),
    })
}
