//! The graph of a step with contact springs: from a guess to the minimum.

use sinew_engine::{GraphBuilder, Loop, Read, Write};

use super::buffers::{AnyBody, StepBuffers};
use super::{FrameMethod, detection_graph, search_graph};

/// What a method does in a step. Each function appends its stages.
pub(crate) trait StepMethod {
    /// Takes what the last good frame left, besides the bodies' states.
    fn begin_frame(&self, _graph: &mut GraphBuilder) {}
    /// Sets each body's positions to a first guess.
    fn guess(&self, graph: &mut GraphBuilder);
    /// Finds each body's direction, and the closings of the contacts along them.
    fn direction(&self, graph: &mut GraphBuilder);
    /// Leaves each body's load as the step ends with it, and reports the method's fallbacks.
    fn end_step(&self, graph: &mut GraphBuilder);
    /// Follows the bodies to where the line search has left them.
    fn follow_search(&self, _graph: &mut GraphBuilder) {}
    /// Improves on that, once the contacts' separations have followed too.
    fn refine(&self, _graph: &mut GraphBuilder) {}
    /// Readies what detection needs besides the skins' poses.
    fn cull(&self, _graph: &mut GraphBuilder) {}
    /// Keeps what the next frame needs, besides the bodies' states. It may not fail.
    fn commit(&self, _graph: &mut GraphBuilder) {}
}

/// A proxy deeper than this, in skin lengths, could not be pushed out.
const TRAPPED: f64 = 0.1;

/// The graph of a frame.
pub(crate) fn frame(scene: &StepBuffers<impl AnyBody>, method: &impl StepMethod) -> GraphBuilder {
    scene.graph(&WithSprings { scene, method })
}

struct WithSprings<'a, Body, Method> {
    scene: &'a StepBuffers<Body>,
    method: &'a Method,
}

impl<Body: AnyBody, Method: StepMethod> FrameMethod for WithSprings<'_, Body, Method> {
    fn begin_frame(&self, graph: &mut GraphBuilder) {
        let contacts = (Read(self.scene.committed_contacts), Write(self.scene.carried_contacts));
        graph.stage("load_contacts", contacts, |(committed, mut carried)| {
            carried.clone_from(&committed);
            Ok(())
        });
        self.method.begin_frame(graph);
    }

    fn solve(&self, graph: &mut GraphBuilder) {
        let Self { scene, method } = *self;
        graph.stage(
            "begin_progress",
            (Read(scene.clock), Write(scene.progress)),
            |(clock, mut progress)| {
                progress.begin_step();
                progress.approach.is_hurried = clock.has_deadline();
                Ok(())
            },
        );
        let attempts = Loop::until(
            Read(scene.progress),
            |progress| !progress.approach.needs_start(),
            attempt(scene, method),
        );
        graph.repeat("attempts", attempts);
        method.end_step(graph);
        end_step(graph, scene);
    }

    fn commit(&self, graph: &mut GraphBuilder) {
        let contacts = (Write(self.scene.carried_contacts), Write(self.scene.committed_contacts));
        graph.commit("commit_contacts", contacts, |(mut carried, mut committed)| {
            std::mem::swap(&mut *carried, &mut *committed);
            Ok(())
        });
        self.method.commit(graph);
    }
}

/// The way from the state at the start of a step to the minimum.
fn attempt(scene: &StepBuffers<impl AnyBody>, method: &impl StepMethod) -> GraphBuilder {
    let mut graph = GraphBuilder::new();
    graph.stage(
        "begin_attempt",
        (Write(scene.progress), scene.write_each(|body| body.direction)),
        |(mut progress, mut directions)| {
            progress.start();
            directions.iter_mut().for_each(|mut direction| direction.largest_size = 0.0);
            Ok(())
        },
    );
    detection_graph::begin_step(&mut graph, scene);
    method.guess(&mut graph);
    scene.per_body(&mut graph, |graph, body| search_graph::evaluate(graph, scene, body));
    detection_graph::detect(&mut graph, scene, method);

    let mut iteration = GraphBuilder::new();
    method.direction(&mut iteration);
    search_graph::line_search(&mut iteration, scene);
    method.follow_search(&mut iteration);
    search_graph::convergence(&mut iteration, scene);
    detection_graph::follow_step(&mut iteration, scene, method);
    detection_graph::verify(&mut iteration, scene);
    let minimisation = Loop::until(Read(scene.progress), |progress| progress.is_over(), iteration);
    graph.repeat("minimisation", minimisation.cap(scene.iteration_cap));
    graph
}

fn end_step(graph: &mut GraphBuilder, scene: &StepBuffers<impl AnyBody>) {
    graph.stage(
        "end_step",
        (
            (Read(scene.progress), Read(scene.contact_scene), Read(scene.contacts), Read(scene.self_contact)),
            scene.read_each(|body| body.model),
            (Write(scene.carried_contacts), Write(scene.outcome)),
        ),
        |((progress, world, contacts, self_contact), models, (mut carried, mut outcome))| {
            carried.clear();
            carried.extend_from_slice(contacts.contacts());
            outcome.contact_points.clear();
            outcome.contact_points.extend(carried.iter().filter(|it| it.presses()).map(|it| it.point));
            outcome.iterations += progress.iterations();
            outcome.converged &= progress.has_settled();
            outcome.penetration = 0.0;
            for (index, model) in models.iter().enumerate() {
                let (name, depth) = (&model.name, contacts.depth(index));
                outcome.penetration = outcome.penetration.max(depth);
                if progress.has_settled() && depth > TRAPPED * world.skins[index].length() {
                    outcome.notice(format!(
                        "part of body `{name}` cannot be pushed out of contact; \
                         look for a pin or collider that leaves it no room, or raise `time.substeps`"
                    ));
                }
                if world.settings.self_contact && !self_contact[index] {
                    outcome.notice(format!(
                        "body `{name}` is partly inside out, so its self-contact waits until it has recovered"
                    ));
                }
            }
            Ok(())
        },
    );
}
