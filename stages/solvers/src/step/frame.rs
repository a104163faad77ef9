//! What every method has: the buffers of a frame, and its graph round the method's own step.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_elastic::FleshForces;
use sinew_engine::{Buffer, Buffers, GraphBuilder, Loop, Read, ReadEach, Write, WriteEach};

use super::buffers::{Direction, Evaluation, Load};
use super::line_search::Sample;
use super::load_graph;
use super::setup::empty;
use super::surface_graph::{self, Surface};
use crate::applied::ForceStage;
use crate::body::BodyModel;
use crate::clock::Clock;
use crate::integrator::BodyState;
use crate::outcome::FrameOutcome;
use crate::scene::Scene;
use crate::wind::WindLoad;

/// What a method does in a frame. Each function appends its stages.
pub(crate) trait FrameMethod {
    /// Takes what the last good frame left, besides the bodies' states.
    fn begin_frame(&self, _graph: &mut GraphBuilder) {}
    /// Leaves each body's positions and load as a step ends with them, and adds to the outcome.
    fn solve(&self, graph: &mut GraphBuilder);
    /// Keeps what the next frame needs, besides the bodies' states. It may not fail.
    fn commit(&self, _graph: &mut GraphBuilder) {}
}

/// The last good frame, apart from the bodies.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Frame {
    pub number: u64,
    pub last_step_began: f64,
    pub outcome: FrameOutcome,
}

/// The buffers that one body has under every method.
#[derive(Clone)]
pub(crate) struct CoreBuffers {
    pub index: usize,
    pub name: String,
    pub has_targets: bool,
    pub stages: Vec<ForceStage>,
    pub model: Buffer<BodyModel>,
    /// At the last good frame, and at the start of this step.
    pub committed: Buffer<BodyState>,
    pub state: Buffer<BodyState>,
    pub coasting: Buffer<Vec<DVec3>>,
    pub wind: Buffer<WindLoad>,
    pub positions: Buffer<Vec<DVec3>>,
    pub elastic: Buffer<FleshForces>,
    pub load: Buffer<Load>,
    pub evaluation: Buffer<Evaluation>,
    pub direction: Buffer<Direction>,
    pub surface: Buffer<Surface>,
}

/// Those of a scene, with a method's own for each body.
pub(crate) struct FrameBuffers<Body> {
    pub bodies: Vec<Body>,
    pub cores: Vec<CoreBuffers>,
    pub frame: Buffer<Frame>,
    pub outcome: Buffer<FrameOutcome>,
    pub clock: Buffer<Clock>,
}

impl CoreBuffers {
    pub fn new(scene: &Scene, index: usize, model: BodyModel, buffers: &mut Buffers) -> Self {
        let body = &scene.bodies[index];
        let state = BodyState::initial(body, &model);
        let (positions, triples) =
            (vec![DVec3::ZERO; model.node_count()], vec![[0.0; 3]; model.node_count()]);
        let evaluation = Evaluation { residual: triples.clone(), sample: Sample::default() };
        Self {
            index,
            name: body.name.clone(),
            has_targets: !body.targets.is_empty(),
            stages: body.stages.clone(),
            model: buffers.add("model", model),
            committed: buffers.add("committed_state", state),
            state: empty(buffers, "state"),
            coasting: buffers.add("coasting", positions.clone()),
            wind: empty(buffers, "wind"),
            positions: buffers.add("positions", positions),
            elastic: empty(buffers, "elastic_forces"),
            load: empty(buffers, "load"),
            evaluation: buffers.add("evaluation", evaluation),
            direction: buffers
                .add("direction", Direction { values: triples.into(), ..Direction::default() }),
            surface: empty(buffers, "surface"),
        }
    }
}

impl<Body> FrameBuffers<Body> {
    pub fn new(
        scene: &Scene,
        (cores, bodies): (Vec<CoreBuffers>, Vec<Body>),
        buffers: &mut Buffers,
    ) -> Self {
        Self {
            bodies,
            cores,
            frame: empty(buffers, "frame"),
            outcome: empty(buffers, "outcome"),
            clock: buffers.add("clock", Clock::new(scene)),
        }
    }

    /// Appends `stages` once for each body.
    pub fn per_body(&self, graph: &mut GraphBuilder, stages: impl Fn(&mut GraphBuilder, &Body)) {
        self.per_core(graph, |graph, core| stages(graph, &self.bodies[core.index]));
    }

    /// The same, for stages that need none of the method's own buffers.
    pub fn per_core(
        &self,
        graph: &mut GraphBuilder,
        stages: impl Fn(&mut GraphBuilder, &CoreBuffers),
    ) {
        for core in &self.cores {
            graph.instance(&core.name, |graph| stages(graph, core));
        }
    }

    pub fn read_each<T>(&self, buffer: impl Fn(&Body) -> Buffer<T>) -> ReadEach<T> {
        ReadEach(self.bodies.iter().map(buffer).collect())
    }

    pub fn write_each<T>(&self, buffer: impl Fn(&Body) -> Buffer<T>) -> WriteEach<T> {
        WriteEach(self.bodies.iter().map(buffer).collect())
    }

    /// The graph of a frame.
    pub fn graph(&self, method: &impl FrameMethod) -> GraphBuilder {
        let mut graph = GraphBuilder::new();
        graph.stage(
            "begin_frame",
            (Read(self.frame), Write(self.clock), Write(self.outcome)),
            |(frame, mut clock, mut outcome)| {
                clock.begin_frame(frame.number, frame.last_step_began);
                let mut contact_points = std::mem::take(&mut outcome.contact_points);
                contact_points.clear();
                *outcome =
                    FrameOutcome { converged: true, contact_points, ..FrameOutcome::default() };
                Ok(())
            },
        );
        self.per_core(&mut graph, |graph, body| {
            graph.stage(
                "load_state",
                (Read(body.committed), Write(body.state)),
                |(committed, mut state)| {
                    state.copy_from(&committed);
                    Ok(())
                },
            );
        });
        method.begin_frame(&mut graph);
        graph.repeat(
            "steps",
            Loop::until(Read(self.clock), |clock| clock.frame_is_over(), self.step(method)),
        );
        self.per_core(&mut graph, surface_graph::embed);
        let each = |buffer: fn(&CoreBuffers) -> Buffer<BodyState>| {
            WriteEach(self.cores.iter().map(buffer).collect())
        };
        graph.commit(
            "commit_frame",
            (
                (Read(self.clock), Write(self.outcome)),
                (each(|body| body.state), each(|body| body.committed)),
                Write(self.frame),
            ),
            |((clock, mut outcome), (mut states, mut committed), mut frame)| {
                // Nothing here can fail, so the frame changes whole or not at all.
                for (mut state, mut committed) in states.iter_mut().zip(committed.iter_mut()) {
                    std::mem::swap(&mut *state, &mut *committed);
                }
                (frame.number, frame.last_step_began) = (frame.number + 1, clock.start());
                std::mem::swap(&mut frame.outcome, &mut *outcome);
                Ok(())
            },
        );
        method.commit(&mut graph);
        graph
    }

    fn step(&self, method: &impl FrameMethod) -> GraphBuilder {
        let mut graph = GraphBuilder::new();
        graph.stage("begin_step", Write(self.clock), |mut clock| {
            clock.begin_step();
            Ok(())
        });
        self.per_core(&mut graph, |graph, body| {
            graph.stage(
                "coast",
                ((Read(body.model), Read(self.clock), Read(body.state)), Write(body.coasting)),
                |((model, clock, state), mut coasting)| {
                    state.coast(&model, &clock, &mut coasting);
                    Ok(())
                },
            );
            load_graph::loads(graph, self.clock, body);
        });
        method.solve(&mut graph);
        self.per_core(&mut graph, |graph, body| {
            graph.stage(
                "integrate",
                (
                    (Read(body.model), Read(self.clock)),
                    (Read(body.positions), Read(body.load)),
                    Write(body.state),
                ),
                |((model, clock), (positions, load), mut state)| {
                    state.advance(&model, &clock, &positions, &load);
                    Ok(())
                },
            );
        });
        graph
    }
}
