//! The buffers that the `projective` method adds to the common ones.

use std::ops::Deref;

use sinew_engine::Buffer;
use sinew_linear::Triple;

use super::coarse::CoarseLevel;
use super::contact_problem::ContactProblem;
use super::focus::Focus;
use super::history::{History, Products, Weights};
use super::lifted::{CoarseLift, Descent, FineLift};
use super::loading::Loading;
use super::prone_elements::ProneElements;
use super::region::Region;
use super::response::Response;
use super::restriction::Restriction;
use super::rows::Rows;
use super::schur::ContactPreconditioner;
use super::system::System;
use crate::step::{CommonBuffers, StepBuffers};

/// How far each fixed node is from where the guess would have put it.
#[derive(Default)]
pub(super) struct PinJumps {
    pub jumps: Vec<Triple>,
    /// Whether they are worth a solve to spread over the body.
    pub are_large: bool,
}

/// One body's buffers.
#[derive(Clone)]
pub(crate) struct BodyBuffers {
    pub(super) common: CommonBuffers,
    pub(super) system: Buffer<System>,
    pub(super) pin_jumps: Buffer<PinJumps>,
    pub(super) region: Buffer<Region>,
    pub(super) level: Buffer<CoarseLevel>,
    pub(super) history: Buffer<History>,
    pub(super) fine: Buffer<FineLift>,
    pub(super) coarse: Buffer<CoarseLift>,
    pub(super) products: Buffer<Products>,
    pub(super) restriction: Buffer<Restriction>,
    pub(super) loading: Buffer<Loading>,
    pub(super) response: Buffer<Response>,
    pub(super) prone_elements: Buffer<ProneElements>,
    pub(super) weights: Buffer<Weights>,
    pub(super) descent: Buffer<Descent>,
    pub(super) focus: Buffer<Focus>,
}

/// Every buffer.
pub(crate) struct SceneBuffers {
    pub common: StepBuffers<BodyBuffers>,
    pub(super) rows: Buffer<Rows>,
    pub(super) problem: Buffer<ContactProblem>,
    pub(super) preconditioner: Buffer<ContactPreconditioner>,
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
