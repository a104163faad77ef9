//! What a host changes between frames that needs no new set-up.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use glam::DVec3;
use sinew_geometry::{Embedded, Motion};

use super::{Handles, Solver};
use crate::applied::ForceStage;
use crate::outcome::SolverError;
use crate::scene::Scene;
use crate::ties::Tie;

impl Solver {
    /// Lets `change` replace motions, pressures and the weights of targets, and nothing else.
    pub fn steer(&mut self, change: impl FnOnce(&mut Scene)) {
        change(&mut self.scene);
        let Self { scene, buffers, .. } = self;
        buffers.get_mut(self.committed.clock).follow(scene);
        for (body, own) in scene.bodies.iter().zip(&self.committed.bodies) {
            buffers.get_mut(own.model).follow(body);
        }
        let motions: &mut dyn Iterator<Item = &mut Motion> = match &self.handles {
            Handles::Projective(own) => &mut buffers.get_mut(own.contact_scene).motions_mut(),
            Handles::Medial(own) => &mut buffers.get_mut(own.contact_scene).motions_mut(),
            Handles::Ipc(own) => &mut own.motions_mut(buffers).iter_mut(),
            Handles::Subspace(_) => return,
        };
        motions.zip(&scene.colliders).for_each(|(own, collider)| own.clone_from(&collider.motion));
    }

    /// Replaces a body's hooks and sutures. Under `projective` that needs no new sparse factor.
    pub fn tie(&mut self, body: usize, ties: Vec<Tie>) -> Result<(), SolverError> {
        if matches!(self.handles, Handles::Subspace(_)) && !ties.is_empty() {
            return Err(SolverError::BeyondSubspace("hooks or sutures"));
        }
        let model = self.buffers.get_mut(self.committed.bodies[body].model);
        let ends = |tie: &Tie| (tie.point, tie.other);
        let has_same_ends = ties.iter().map(ends).eq(model.ties.iter().map(ends));
        model.ties = ties;
        match &self.handles {
            _ if has_same_ends => {}
            Handles::Projective(own) => own.follow_ties(&mut self.buffers, body)?,
            Handles::Medial(own) => own.follow_ties(&mut self.buffers, body),
            Handles::Ipc(own) => own.follow_ties(&mut self.buffers, body),
            Handles::Subspace(_) => {}
        }
        Ok(())
    }

    /// Replaces the steady forces on points of a body.
    pub fn push(&mut self, body: usize, forces: Vec<(Embedded, DVec3)>) {
        self.buffers.get_mut(self.committed.bodies[body].model).pushes = forces;
    }

    /// Adds a stage of the host's, and compiles the graph again.
    pub fn add_stage(&mut self, body: usize, stage: ForceStage) -> Result<(), SolverError> {
        self.scene.bodies[body].stages.push(stage.clone());
        let cores = match &mut self.handles {
            Handles::Projective(own) => &mut own.common.frame_buffers.cores,
            Handles::Medial(own) => &mut own.common.frame_buffers.cores,
            Handles::Ipc(own) => &mut own.common.cores,
            Handles::Subspace(own) => &mut own.common.cores,
        };
        cores[body].stages.push(stage);
        self.recompile()
    }

    /// Makes the graph anew, with no measurements and every stage on the CPU.
    pub fn recompile(&mut self) -> Result<(), SolverError> {
        self.graph = self.handles.graph().compile()?;
        Ok(())
    }

    /// Later frames stop iterating at `deadline`, and fail once `interrupt` is set.
    pub fn hurry(&mut self, deadline: Option<Instant>, interrupt: &Arc<AtomicBool>) {
        self.buffers.get_mut(self.committed.clock).hurry(deadline, interrupt.clone());
    }
}
