//! A simulation as bytes, from which it goes on bit for bit.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sinew_solvers::{Memory, Solver};

use super::attachments::Attachments;
use super::history::History;
use super::revisions::Revision;
use super::steering::Steering;
use super::{Simulation, explain};
use crate::envelope::Envelope;
use crate::error::{Error, Result, abridged};
use crate::scene::Scene;

const ENVELOPE: Envelope = Envelope { mark: *b"SINEWCHK", version: 1, noun: "checkpoint" };

#[derive(Serialize, Deserialize)]
struct Checkpoint {
    /// Those of the script, and a hash of its meshes after the revisions.
    values: BTreeMap<String, String>,
    meshes: u64,
    revisions: Vec<Revision>,
    steering: Steering,
    attachments: Attachments,
    events_done: usize,
    history: History,
    placements: Vec<Vec<String>>,
    placement: Vec<String>,
    memory: Memory,
}

impl Simulation {
    /// All that the simulation needs to go on from the latest frame, besides its scene. Taking one
    /// changes nothing. It is versioned and checksummed, and every later release can restore it.
    pub fn checkpoint(&self) -> Vec<u8> {
        let stages = self.history.stages_with(self.method.graph());
        let mut history = self.history.clone();
        history.stages = stages;
        ENVELOPE.seal(&Checkpoint {
            values: self.original.values.clone(),
            meshes: self.scene.mesh_hash(),
            revisions: self.revisions.clone(),
            steering: self.steering.clone(),
            attachments: self.attachments.clone(),
            events_done: self.events_done,
            history,
            placements: self.placer.placements.frames().to_vec(),
            placement: self.placer.scheduler.placement(),
            memory: self.method.memory(),
        })
    }

    /// Goes back, or on, to a checkpoint of this simulation or of another of the same scene. Only
    /// `time.frames`, the camera and the placement may differ.
    ///
    /// On the same kind of processor the frames that follow have the same bits as they had. Under
    /// [`Device::Auto`](crate::Device::Auto), stages that were on a device then stay there.
    pub fn restore(&mut self, checkpoint: &[u8]) -> Result<()> {
        let saved: Checkpoint = ENVELOPE.open(checkpoint)?;
        check_same(&self.original.values, &saved.values)?;
        let mut rebuilt = self.replay(&saved.revisions)?;
        let (scene, solver) = match &mut rebuilt {
            Some((scene, solver)) => (scene, solver),
            None => (&mut self.scene, &mut self.method),
        };
        if scene.mesh_hash() != saved.meshes {
            return Err(Error::bad_input("the checkpoint is of other meshes than this scene has")
                .cure("restore it with the files that it was made with"));
        }
        saved.steering.replace(&self.steering, &mut scene.prepared, solver);
        let restored = saved.attachments.impose(solver).and_then(|()| solver.recall(saved.memory));
        restored.and_then(|()| solver.recompile()).map_err(|error| explain(error, scene))?;

        if let Some(rebuilt) = rebuilt {
            (self.scene, self.method) = rebuilt;
        }
        (self.revisions, self.steering, self.attachments) =
            (saved.revisions, saved.steering, saved.attachments);
        (self.events_done, self.history) = (saved.events_done, saved.history);
        self.placer.recall(saved.placements, saved.placement);
        self.placer.follow(&self.scene, self.method.graph(), self.history.stepped);
        self.timeline.follow(self.method.graph());
        self.forget_normals();
        Ok(())
    }

    /// The scene and a solver after `revisions`, unless those are the present ones.
    fn replay(&self, revisions: &[Revision]) -> Result<Option<(Scene, Solver)>> {
        let (mut latest, mut pending) = (None, revisions.strip_prefix(&self.revisions[..]));
        if pending.is_none() {
            let scene = self.original.clone();
            let solver =
                Solver::new(scene.prepared.clone()).map_err(|error| explain(error, &scene))?;
            (latest, pending) = (Some((scene, solver)), Some(revisions));
        }
        for revision in pending.into_iter().flatten() {
            let (scene, solver) =
                latest.as_ref().map_or((&self.scene, &self.method), |it| (&it.0, &it.1));
            let (scene, solver, _) = revision.make(scene, solver)?;
            latest = Some((scene, solver));
        }
        let Some((scene, solver)) = &mut latest else { return Ok(None) };
        for (index, body) in scene.prepared.bodies.iter().enumerate() {
            let stages = self.stages.iter().filter(|stage| stage.0 == body.name);
            for (_, stage) in stages.skip(solver.scene().bodies[index].stages.len()) {
                solver.add_stage(index, stage.clone()).map_err(|error| explain(error, scene))?;
            }
        }
        Ok(latest)
    }
}

fn check_same(own: &BTreeMap<String, String>, saved: &BTreeMap<String, String>) -> Result<()> {
    let Some(key) = saved.keys().chain(own.keys()).find(|&key| own.get(key) != saved.get(key))
    else {
        return Ok(());
    };
    let [then, now] =
        [saved, own].map(|it| abridged(it.get(key).map_or("not set", String::as_str), 64));
    Err(Error::bad_input(format!(
        "the checkpoint is of another scene: `{key}` was {then}, and is {now}"
    ))
    .cure("give the script and the overrides that it was made with"))
}
