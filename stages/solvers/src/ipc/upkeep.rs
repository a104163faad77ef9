//! What the methods do between frames: they remember, recall, and take in ties and motions.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_engine::Buffers;
use sinew_geometry::Motion;

use super::buffers::SceneBuffers;
use super::contacts::Contacts;
use super::setup::check_clearance;
use crate::outcome::SolverError;
use crate::reduced::{Factor, StiffnessMemory};

#[derive(Serialize, Deserialize)]
pub(crate) struct Memory {
    /// Of the barrier's stiffness.
    doublings: i32,
    stiffnesses: Vec<StiffnessMemory>,
    factor: Factor,
}

impl SceneBuffers {
    /// Drops what a frame hands to the next besides its committed state, since a failure may have
    /// left that half written.
    pub fn forget_failed_frame(&self, buffers: &mut Buffers) {
        self.bodies.iter().for_each(|body| buffers.get_mut(body.reduced.stiffness).forget());
        buffers.get_mut(self.factor).forget();
        buffers.get_mut(self.pairs).forget();
        *buffers.get_mut(self.contacts) = Contacts::default();
    }

    pub fn memory(&self, buffers: &Buffers) -> Memory {
        Memory {
            doublings: buffers.get(self.contacts).doublings,
            stiffnesses: self
                .bodies
                .iter()
                .map(|it| buffers.get(it.reduced.stiffness).memory())
                .collect(),
            factor: buffers.get(self.factor).clone(),
        }
    }

    pub fn recall(&self, buffers: &mut Buffers, memory: Memory) {
        buffers.get_mut(self.contacts).doublings = memory.doublings;
        *buffers.get_mut(self.factor) = memory.factor;
        buffers.get_mut(self.pairs).forget();
        for (body, stiffness) in self.bodies.iter().zip(memory.stiffnesses) {
            buffers.get_mut(body.reduced.stiffness).recall(&stiffness);
        }
    }

    pub fn follow_ties(&self, buffers: &mut Buffers, body: usize) {
        self.bodies[body].reduced.follow_ties(buffers, &self.bodies[body]);
        buffers.get_mut(self.factor).forget_pattern();
    }

    /// Those of the colliders.
    pub fn motions_mut<'a>(&self, buffers: &'a mut Buffers) -> &'a mut [Motion] {
        buffers.get_mut(self.surfaces).world.motions_mut()
    }

    /// Fails if anything touches or crosses at `time`, when each body has these `nodes`.
    pub fn check_clearance(
        &self,
        buffers: &mut Buffers,
        nodes: &[Vec<DVec3>],
        time: f64,
    ) -> Result<(), SolverError> {
        let (pairs, surfaces) = buffers.get_both(self.pairs, self.surfaces);
        check_clearance(surfaces, pairs, nodes, time)
    }
}
