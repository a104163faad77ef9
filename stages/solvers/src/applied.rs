//! Forces that the host works out, in a stage of its own at the start of each step.

use std::sync::Arc;

use glam::DVec3;
use sinew_engine::StageResult;

/// A node of the frame graph that pushes on one body.
#[derive(Clone)]
pub struct ForceStage {
    /// As the graph and the report show it.
    pub name: String,
    /// What it does.
    pub work: Arc<dyn Fn(ForceStep<'_>) -> StageResult + Send + Sync>,
}

/// One body at the start of a step. Each list has an entry for every node.
pub struct ForceStep<'a> {
    /// When the step starts and ends.
    pub times: [f64; 2],
    /// In m.
    pub positions: &'a [DVec3],
    /// In m/s. They are zero when quasistatic.
    pub velocities: &'a [DVec3],
    /// In kg.
    pub masses: &'a [f64],
    /// In N, throughout the step. They start at zero.
    pub forces: &'a mut [DVec3],
}
