//! What the method does between frames: it remembers, recalls, takes in ties, and takes over from
//! the solver of a scene that has been revised.

use serde::{Deserialize, Serialize};
use sinew_contact::Contact;
use sinew_engine::Buffers;

use super::buffers::{ReducedState, SceneBuffers};
use super::preconditioner::Preconditioner;
use crate::reduced::StiffnessMemory;

#[derive(Serialize, Deserialize)]
pub(crate) struct Memory {
    contacts: Vec<Contact>,
    states: Vec<ReducedState>,
    stiffnesses: Vec<StiffnessMemory>,
    preconditioner: Preconditioner,
}

impl SceneBuffers {
    /// Drops what a frame hands to the next besides its committed state, since a failure may have
    /// left that half written.
    pub fn forget_failed_frame(&self, buffers: &mut Buffers) {
        self.bodies.iter().for_each(|body| buffers.get_mut(body.reduced.stiffness).forget());
        buffers.get_mut(self.preconditioner).factor.forget();
        buffers.get_mut(self.rows).forget();
        self.follow_committed(buffers);
    }

    pub fn memory(&self, buffers: &Buffers) -> Memory {
        Memory {
            contacts: buffers.get(self.committed_contacts).clone(),
            states: self
                .bodies
                .iter()
                .map(|it| buffers.get(it.reduced_committed).clone())
                .collect(),
            stiffnesses: self
                .bodies
                .iter()
                .map(|it| buffers.get(it.reduced.stiffness).memory())
                .collect(),
            preconditioner: buffers.get(self.preconditioner).clone(),
        }
    }

    pub fn recall(&self, buffers: &mut Buffers, memory: Memory) {
        *buffers.get_mut(self.committed_contacts) = memory.contacts;
        *buffers.get_mut(self.preconditioner) = memory.preconditioner;
        for ((body, state), stiffness) in
            self.bodies.iter().zip(memory.states).zip(memory.stiffnesses)
        {
            *buffers.get_mut(body.reduced_committed) = state;
            buffers.get_mut(body.reduced.stiffness).recall(&stiffness);
        }
        self.follow_committed(buffers);
    }

    pub fn follow_ties(&self, buffers: &mut Buffers, body: usize) {
        self.bodies[body].reduced.follow_ties(buffers, &self.bodies[body]);
        buffers.get_mut(self.preconditioner).factor.forget_pattern();
    }

    /// Goes on from the `former` solver. `heirs` says what each of its bodies has become.
    pub fn take_over(
        &self,
        buffers: &mut Buffers,
        former: (&Self, &Buffers),
        heirs: &[Option<u32>],
    ) {
        for (old, heir) in former.0.bodies.iter().zip(heirs) {
            if let Some(body) = heir.map(|heir| &self.bodies[heir as usize]) {
                *buffers.get_mut(body.reduced_committed) =
                    former.1.get(old.reduced_committed).clone();
            }
        }
        self.take_over_contacts(buffers, (former.0, former.1), heirs);
    }
}
