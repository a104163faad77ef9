//! What the method does between frames: it remembers, recalls, takes in ties, and hands on to the
//! solver of a revised scene.

use glam::DMat3;
use serde::{Deserialize, Serialize};
use sinew_contact::Contact;
use sinew_elastic::HandleBasis;
use sinew_engine::{Buffers, Ref};
use sinew_linear::{Dissection, LinearError, SymmetricMatrix};

use super::buffers::{BodyBuffers, SceneBuffers};
use super::coarse::CoarseLevel;
use super::focus::Laggards;
use super::prone_elements::ProneElements;
use super::region::{Region, RegionMemory};
use super::system::System;
use crate::outcome::SolverError;
use crate::solver::Lineage;

#[derive(Serialize, Deserialize)]
pub(crate) struct Memory {
    contacts: Vec<Contact>,
    regions: Vec<RegionMemory>,
    /// Per body, its clusters' deformations when the coarse level was assembled, if it is.
    levels: Vec<Option<Vec<DMat3>>>,
    #[serde(default)]
    laggards: Vec<Laggards>,
}

/// What spares a body of a revised scene the slowest parts of its set-up.
pub(crate) struct Heritage<'a> {
    lineage: &'a Lineage,
    system: Ref<'a, System>,
    region: Ref<'a, Region>,
    level: Ref<'a, CoarseLevel>,
    /// The nodes that contact acts on.
    touched: Vec<u32>,
}

impl Heritage<'_> {
    pub(super) fn dissection(&self, matrix: &SymmetricMatrix) -> Dissection {
        let former = self.region.factor.dissection();
        let inherit = |parents: &Vec<u32>| former.inherited(&self.system.matrix, parents, matrix);
        self.lineage.parents.as_ref().map_or_else(|| former.clone(), inherit)
    }

    /// The nodes that were prone. A cut has to be quick, so it keeps just those in contact.
    pub(super) fn region(&self) -> Vec<u32> {
        let kept =
            if self.lineage.parents.is_some() { &self.touched } else { self.region.factor.prone() };
        self.lineage.heirs(kept, self.system.matrix.size())
    }

    pub(super) fn basis(&self) -> (&HandleBasis, Option<&[u32]>) {
        (&self.level.basis, self.lineage.parents.as_deref())
    }
}

impl SceneBuffers {
    /// Drops what a frame hands to the next besides its committed state, since a failure may have
    /// left that half written.
    pub fn forget_failed_frame(&self, buffers: &mut Buffers) {
        for body in &self.bodies {
            buffers.get_mut(body.load).clear();
            buffers.get_mut(body.history).clear();
            buffers.get_mut(body.level).forget();
            buffers.get_mut(body.focus).laggards = Laggards::default();
            *buffers.get_mut(body.prone_elements) = ProneElements::default();
        }
        self.follow_committed(buffers);
    }

    pub fn memory(&self, buffers: &Buffers) -> Memory {
        Memory {
            contacts: buffers.get(self.committed_contacts).clone(),
            regions: self.bodies.iter().map(|body| buffers.get(body.region).memory()).collect(),
            levels: self.bodies.iter().map(|body| buffers.get(body.level).memory()).collect(),
            laggards: self.bodies.iter().map(|it| buffers.get(it.focus).laggards.clone()).collect(),
        }
    }

    pub fn recall(&self, buffers: &mut Buffers, memory: Memory) -> Result<(), SolverError> {
        *buffers.get_mut(self.committed_contacts) = memory.contacts;
        let mut laggards = memory.laggards.into_iter();
        for ((body, region), level) in self.bodies.iter().zip(memory.regions).zip(memory.levels) {
            let (own, system) = buffers.get_both(body.region, body.system);
            own.recall(&system.matrix, region).map_err(body.cannot_factor())?;
            buffers.get_mut(body.level).recall(level.as_deref()).map_err(body.cannot_factor())?;
            buffers.get_mut(body.focus).laggards = laggards.next().unwrap_or_default();
        }
        self.follow_committed(buffers);
        Ok(())
    }

    /// Puts the body's ties into both levels of the preconditioner.
    pub fn follow_ties(&self, buffers: &mut Buffers, body: usize) -> Result<(), SolverError> {
        let body = &self.bodies[body];
        let springs = buffers.get(body.model).tie_springs();
        buffers.get_mut(body.level).tie(&springs).map_err(body.cannot_factor())?;
        buffers.get_mut(body.region).tie(springs);
        Ok(())
    }

    pub fn heritage<'a>(&self, buffers: &'a Buffers, lineage: &'a Lineage) -> Heritage<'a> {
        let body = &self.bodies[lineage.body];
        let (system, region) = (buffers.get(body.system), buffers.get(body.region));
        let (skins, mut touched) = (&buffers.get(self.contact_scene).skins, Vec::new());
        for contact in buffers.get(self.committed_contacts).iter() {
            contact.for_each_node(skins, |owner, node, _| {
                touched.extend((owner as usize == lineage.body).then_some(node))
            });
        }
        Heritage { lineage, system, region, level: buffers.get(body.level), touched }
    }
}

impl BodyBuffers {
    fn cannot_factor(&self) -> impl Fn(LinearError) -> SolverError {
        |cause| SolverError::Factor { body: self.name.clone(), cause }
    }
}
