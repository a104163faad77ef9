//! Stages of the host's own, in the frame graph.

use std::sync::Arc;

use sinew_engine::StageResult;
use sinew_solvers::{ForceStage, ForceStep};

use super::{Simulation, explain};
use crate::error::Result;

/// One body at the start of a step, as a stage of [`Simulation::add_stage`] sees it. Each list has
/// an entry for every node.
pub struct Step<'a>(ForceStep<'a>);

impl<'a> Step<'a> {
    /// When the step starts, in seconds.
    pub fn time(&self) -> f64 {
        self.0.times[0]
    }

    /// How long it is.
    pub fn duration(&self) -> f64 {
        self.0.times[1] - self.0.times[0]
    }

    /// In metres.
    pub fn positions(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(self.0.positions)
    }

    /// In m/s. They are zero in a quasistatic scene.
    pub fn velocities(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(self.0.velocities)
    }

    /// In kilograms.
    pub fn masses(&self) -> &'a [f64] {
        self.0.masses
    }

    /// The stage's result, in newtons, which starts at zero. It holds throughout the step, so a
    /// force that changes fast with position needs short steps.
    pub fn forces_mut(&mut self) -> &mut [[f64; 3]] {
        bytemuck::cast_slice_mut(self.0.forces)
    }
}

impl std::fmt::Debug for Step<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Step").field("time", &self.time()).finish_non_exhaustive()
    }
}

impl Simulation {
    /// Adds a node to the frame graph that works out forces on `body`, once in each step. It runs
    /// beside other bodies' stages, and is timed under `name` like any other.
    ///
    /// An error or a panic in it ends the step, with an error that names it. A checkpoint cannot
    /// hold code, so a simulation that restores one keeps the stages that it has.
    pub fn add_stage(
        &mut self,
        name: &str,
        body: &str,
        work: impl Fn(&mut Step<'_>) -> StageResult + Send + Sync + 'static,
    ) -> Result<()> {
        let stage =
            ForceStage { name: name.to_owned(), work: Arc::new(move |step| work(&mut Step(step))) };
        let (index, times) =
            (self.body_index(body)?, self.history.stages_with(self.method.graph()));
        self.method.add_stage(index, stage.clone()).map_err(|error| explain(error, &self.scene))?;
        self.stages.push((body.to_owned(), stage));
        self.history.stages = times;
        self.placer.follow(&self.scene, self.method.graph(), self.history.stepped);
        Ok(())
    }
}
