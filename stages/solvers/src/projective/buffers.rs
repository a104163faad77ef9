//! The buffers of the frame graph.

use glam::DVec3;
use sinew_contact::{Collider, Contact, ContactSet, Interior, Skin, SkinPose};
use sinew_elastic::ElementForces;
use sinew_engine::{Buffer, Buffers, GraphBuilder, ReadEach, WriteEach};
use sinew_linear::Triple;

use super::Minimiser;
use super::coarse::CoarseLevel;
use super::contact_problem::ContactProblem;
use super::convergence::Progress;
use super::history::{History, Products, Weights};
use super::lifted::{CoarseLift, Descent, FineLift};
use super::line_search::{LineSearch, Sample};
use super::prone_elements::ProneElements;
use super::region::Region;
use super::response::Response;
use super::rows::{Load, Rows};
use super::schur::ContactPreconditioner;
use super::system::System;
use crate::body::BodyModel;
use crate::clock::Clock;
use crate::integrator::BodyState;
use crate::outcome::FrameOutcome;
use crate::scene::ContactSettings;

/// A body's smooth energy at its current positions.
pub(super) struct Evaluation {
    /// The gradient less the contact load: zero at the solution.
    pub residual: Vec<Triple>,
    pub sample: Sample,
}

/// Where a body is to move next.
#[derive(Default)]
pub(super) struct Direction {
    pub values: Vec<Triple>,
    /// Its longest entry, and the longest in any direction of this step.
    pub size: f64,
    pub largest_size: f64,
    /// `dᵀH⁻¹d`.
    pub curvature: f64,
    /// The smooth energy's slope along it, at its start.
    pub slope: f64,
}

/// How far each fixed node is from where the guess would have put it.
#[derive(Default)]
pub(super) struct PinJumps {
    pub jumps: Vec<Triple>,
    /// Whether they are worth a solve to spread over the body.
    pub are_large: bool,
}

/// What contact is detected with.
pub(super) struct ContactScene {
    pub skins: Vec<Skin>,
    pub colliders: Vec<Collider>,
    pub settings: ContactSettings,
}

/// The last good frame, apart from the bodies.
#[derive(Default)]
pub(super) struct Frame {
    pub number: u64,
    pub last_step_began: f64,
    pub contacts: Vec<Contact>,
    pub outcome: FrameOutcome,
}

/// One body's buffers.
#[derive(Clone)]
pub(super) struct BodyBuffers {
    pub index: usize,
    pub name: String,
    pub model: Buffer<BodyModel>,
    pub system: Buffer<System>,
    /// At the last good frame, and at the start of this step.
    pub committed: Buffer<BodyState>,
    pub state: Buffer<BodyState>,
    pub coasting: Buffer<Vec<DVec3>>,
    pub positions: Buffer<Vec<DVec3>>,
    pub pin_jumps: Buffer<PinJumps>,
    pub elastic: Buffer<ElementForces>,
    pub load: Buffer<Load>,
    pub evaluation: Buffer<Evaluation>,
    pub region: Buffer<Region>,
    pub level: Buffer<CoarseLevel>,
    pub history: Buffer<History>,
    pub fine: Buffer<FineLift>,
    pub coarse: Buffer<CoarseLift>,
    pub products: Buffer<Products>,
    pub response: Buffer<Response>,
    pub prone_elements: Buffer<ProneElements>,
    pub weights: Buffer<Weights>,
    pub descent: Buffer<Descent>,
    pub direction: Buffer<Direction>,
    pub pose: Buffer<SkinPose>,
    pub interior: Buffer<Interior>,
}

/// Every buffer, and the choices that shape the graph.
pub(super) struct SceneBuffers {
    pub minimiser: Minimiser,
    pub iteration_cap: u32,
    /// Whether a skin can touch anything, and whether it can touch a skin.
    pub can_collide: bool,
    pub skins_collide: bool,
    pub bodies: Vec<BodyBuffers>,
    pub contact_scene: Buffer<ContactScene>,
    pub frame: Buffer<Frame>,
    pub outcome: Buffer<FrameOutcome>,
    pub clock: Buffer<Clock>,
    pub progress: Buffer<Progress>,
    /// Per body, whether it collides with itself in this step.
    pub self_contact: Buffer<Vec<bool>>,
    /// As the last step left them, and as they are now.
    pub carried_contacts: Buffer<Vec<Contact>>,
    pub contacts: Buffer<ContactSet>,
    pub rows: Buffer<Rows>,
    pub problem: Buffer<ContactProblem>,
    pub preconditioner: Buffer<ContactPreconditioner>,
    pub search: Buffer<LineSearch>,
}

impl SceneBuffers {
    /// Appends `stages` once for each body.
    pub fn per_body(
        &self,
        graph: &mut GraphBuilder,
        stages: impl Fn(&mut GraphBuilder, &BodyBuffers),
    ) {
        for body in &self.bodies {
            graph.instance(&body.name, |graph| stages(graph, body));
        }
    }

    pub fn read_each<T>(&self, buffer: impl Fn(&BodyBuffers) -> Buffer<T>) -> ReadEach<T> {
        ReadEach(self.bodies.iter().map(buffer).collect())
    }

    pub fn write_each<T>(&self, buffer: impl Fn(&BodyBuffers) -> Buffer<T>) -> WriteEach<T> {
        WriteEach(self.bodies.iter().map(buffer).collect())
    }

    /// Drops what a frame hands to the next besides its committed state, since a failure may have
    /// left that half written.
    pub fn forget_failed_frame(&self, buffers: &mut Buffers) {
        for body in &self.bodies {
            buffers.get_mut(body.load).clear();
            buffers.get_mut(body.history).clear();
            buffers.get_mut(body.level).forget();
            *buffers.get_mut(body.prone_elements) = ProneElements::default();
        }
    }
}
