//! All that one frame hands to the next, as plain data.
//!
//! That is more than positions. A preconditioner that lags behind the body changes the rounding of
//! every later frame, so what it was made from is kept too. Checkpoints store these types by the
//! names of their fields, and later releases must go on reading them.

use serde::{Deserialize, Serialize};

use super::{Handles, Solver};
use crate::integrator::BodyState;
use crate::outcome::SolverError;
use crate::step::{Frame, Load};
use crate::{ipc, medial, projective};

/// Enough for a solver of the same scene to go on, bit for bit.
#[derive(Serialize, Deserialize)]
pub struct Memory {
    frame: Frame,
    bodies: Vec<(BodyState, Load)>,
    method: MethodMemory,
}

#[derive(Serialize, Deserialize)]
enum MethodMemory {
    Projective(projective::Memory),
    Medial(medial::Memory),
    Ipc(ipc::Memory),
    Subspace(sinew_subspace::State),
}

impl Solver {
    /// That of the last good frame.
    pub fn memory(&self) -> Memory {
        let buffers = &self.buffers;
        let bodies = self.committed.bodies.iter();
        Memory {
            frame: buffers.get(self.committed.frame).clone(),
            bodies: bodies
                .map(|it| (buffers.get(it.committed).clone(), buffers.get(it.load).clone()))
                .collect(),
            method: match &self.handles {
                Handles::Projective(own) => MethodMemory::Projective(own.memory(buffers)),
                Handles::Medial(own) => MethodMemory::Medial(own.memory(buffers)),
                Handles::Ipc(own) => MethodMemory::Ipc(own.memory(buffers)),
                Handles::Subspace(own) => MethodMemory::Subspace(own.memory(buffers)),
            },
        }
    }

    /// Goes back, or on, to the frame that `memory` is of. The ties must be those that it had.
    pub fn recall(&mut self, memory: Memory) -> Result<(), SolverError> {
        let sizes = memory.bodies.iter().map(|body| body.0.positions.len());
        if !sizes.eq(self.positions.iter().map(Vec::len)) {
            return Err(SolverError::ForeignMemory);
        }
        let buffers = &mut self.buffers;
        *buffers.get_mut(self.committed.frame) = memory.frame;
        for (body, (state, load)) in self.committed.bodies.iter().zip(memory.bodies) {
            *buffers.get_mut(body.committed) = state;
            *buffers.get_mut(body.load) = load;
        }
        match (&self.handles, memory.method) {
            (Handles::Projective(own), MethodMemory::Projective(memory)) => {
                own.recall(buffers, memory)?
            }
            (Handles::Medial(own), MethodMemory::Medial(memory)) => own.recall(buffers, memory),
            (Handles::Ipc(own), MethodMemory::Ipc(memory)) => own.recall(buffers, memory),
            (Handles::Subspace(own), MethodMemory::Subspace(state)) => {
                own.recall(buffers, state)?
            }
            _ => return Err(SolverError::ForeignMemory),
        }
        self.show_committed();
        Ok(())
    }

    /// Brings what callers read up to a frame that no step of this solver has made.
    pub(super) fn show_committed(&mut self) {
        for (index, body) in self.committed.bodies.iter().enumerate() {
            self.positions[index].clone_from(&self.buffers.get(body.committed).positions);
            let surface = &self.scene.bodies[index].solid.surface;
            surface.deform(&self.positions[index], &mut self.surfaces[index]);
        }
        self.contact_points
            .clone_from(&self.buffers.get(self.committed.frame).outcome.contact_points);
    }
}
