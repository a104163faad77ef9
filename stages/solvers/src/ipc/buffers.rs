//! The buffers of the methods with a barrier.

use std::ops::Deref;

use glam::{DAffine3, DVec3};
use sinew_barrier::{Advance, Hessians, Search, World};
use sinew_elastic::FleshForces;
use sinew_engine::{Array, Buffer, GraphBuilder, Loop, Read};
use sinew_linear::Triple;

use super::contacts::Contacts;
use super::drive::Drive;
use super::ghosts::GhostBuffer;
use super::newton::Newton;
use super::preview::Preview;
use super::rest::Rest;
use crate::reduced::{Factor, ReducedBuffers, Row};
use crate::step::{CoreBuffers, FrameBuffers, LineSearch, Progress};

/// How the pins move a body in one step.
#[derive(Default)]
pub(super) struct Pull {
    /// Per node that they move: which pin, and its weight there.
    pub weights: Vec<(u32, u32, f64)>,
    /// Per pin, where it is when the step begins and ends.
    pub ends: Vec<[DAffine3; 2]>,
    /// Per node, over the whole step; empty if nothing moves.
    pub moves: Vec<DVec3>,
    /// The gradient where the rest of that has been done, to first order.
    pub gradient: Vec<Triple>,
    pub nudged: Vec<DVec3>,
    pub elastic: FleshForces,
}

impl Pull {
    /// Puts in `nudged` where a `share` of the moves takes the nodes from `positions`.
    pub fn nudge(&mut self, positions: &[DVec3], share: f64) {
        self.nudged.clear();
        self.nudged.extend(positions.iter().zip(&self.moves).map(|(at, moved)| at + share * moved));
    }
}

/// One body's buffers.
#[derive(Clone)]
pub(crate) struct BodyBuffers {
    pub(super) common: CoreBuffers,
    pub(super) reduced: ReducedBuffers,
    pub(super) pull: Buffer<Pull>,
    /// Its ghost penalty, if that has been taken out of its model.
    pub(super) ghosts: Option<GhostBuffer>,
}

/// The world, and what ties its points to the unknowns.
pub(super) struct Surfaces {
    pub world: World,
    /// Per point.
    pub rows: Vec<Row>,
    /// Per body, its first bundle.
    pub starts: Vec<u32>,
    pub names: Vec<String>,
    pub friction: f64,
    /// The speed below which friction sticks.
    pub creep: f64,
}

/// A value for each point of the world.
#[derive(Default)]
pub(super) struct Points {
    /// When the step began, and how the pins and colliders move them over all of it.
    pub start: Vec<DVec3>,
    pub pull: Vec<DVec3>,
    pub now: Vec<DVec3>,
    /// Along the direction.
    pub moves: Vec<DVec3>,
}

impl Points {
    pub fn advance<'a>(&'a self, search: &'a Search) -> Advance<'a> {
        Advance { pairs: search.pairs(), positions: &self.now, moves: &self.moves }
    }
}

/// Every buffer.
pub(crate) struct SceneBuffers {
    pub common: FrameBuffers<BodyBuffers>,
    /// Whether medial primitives carry the contact between bodies.
    pub(super) has_primitives: bool,
    /// Whether a body may rest while others go on.
    pub(super) lets_rest: bool,
    pub(super) rest: Buffer<Rest>,
    pub(super) surfaces: Buffer<Surfaces>,
    pub(super) points: Buffer<Points>,
    pub(super) pairs: Buffer<Search>,
    /// Per pair, how much of the direction is free.
    pub(super) fractions: Buffer<Array<f64>>,
    pub(super) contacts: Buffer<Contacts>,
    pub(super) hessians: Buffer<Hessians>,
    pub(super) drive: Buffer<Drive>,
    pub(super) progress: Buffer<Progress>,
    pub(super) newton: Buffer<Newton>,
    pub(super) factor: Buffer<Factor>,
    pub(super) preview: Buffer<Preview>,
    pub(super) search: Buffer<LineSearch>,
}

impl SceneBuffers {
    /// Appends `stages` once for each body, to be left out while that rests.
    pub(super) fn per_moving_body(
        &self,
        graph: &mut GraphBuilder,
        name: &'static str,
        stages: impl Fn(&mut GraphBuilder, &BodyBuffers),
    ) {
        self.per_body(graph, |graph, body| {
            if !self.lets_rest {
                return stages(graph, body);
            }
            let (mut moving, index) = (GraphBuilder::new(), body.index);
            stages(&mut moving, body);
            let moving = Loop::until(Read(self.rest), move |rest| rest.leaves_out(index), moving);
            graph.repeat(name, moving.cap(1));
        });
    }
}

impl Deref for BodyBuffers {
    type Target = CoreBuffers;

    fn deref(&self) -> &CoreBuffers {
        &self.common
    }
}

impl Deref for SceneBuffers {
    type Target = FrameBuffers<BodyBuffers>;

    fn deref(&self) -> &Self::Target {
        &self.common
    }
}
