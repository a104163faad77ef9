//! The buffers that the `medial` method adds to the common ones.

use std::ops::Deref;

use serde::{Deserialize, Serialize};
use sinew_engine::{Array, Buffer};
use sinew_linear::Segment;
use sinew_medial::{Enclosure, Envelope, Growth, PrimitivePairs};

use super::model::Model;
use super::preconditioner::Preconditioner;
use super::rows::Rows;
use crate::reduced::ReducedBuffers;
use crate::step::{CommonBuffers, StepBuffers};

/// A body between steps, in its subspace.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ReducedState {
    /// Of every bundle.
    pub coordinates: Vec<Segment>,
    /// How the last step changed them.
    pub change: Vec<Segment>,
}

/// One body's buffers.
#[derive(Clone)]
pub(crate) struct BodyBuffers {
    pub(super) common: CommonBuffers,
    pub(super) reduced: ReducedBuffers,
    /// At the last good frame, and at the start of this step.
    pub(super) reduced_committed: Buffer<ReducedState>,
    pub(super) reduced_state: Buffer<ReducedState>,
    /// Those of the positions.
    pub(super) coordinates: Buffer<Vec<Segment>>,
    pub(super) enclosure: Buffer<Enclosure>,
    pub(super) growths: Buffer<Array<Growth>>,
    pub(super) envelope: Buffer<Envelope>,
}

/// Every buffer.
pub(crate) struct SceneBuffers {
    pub common: StepBuffers<BodyBuffers>,
    /// Whether detection is spared what the primitives rule out.
    pub(super) culls: bool,
    pub(super) rows: Buffer<Rows>,
    pub(super) model: Buffer<Model>,
    pub(super) preconditioner: Buffer<Preconditioner>,
    pub(super) pairs: Buffer<PrimitivePairs>,
    pub(super) distances: Buffer<Array<f32>>,
}

impl Deref for BodyBuffers {
    type Target = CommonBuffers;

    fn deref(&self) -> &CommonBuffers {
        &self.common
    }
}

impl Deref for SceneBuffers {
    type Target = StepBuffers<BodyBuffers>;

    fn deref(&self) -> &Self::Target {
        &self.common
    }
}
