//! The graph of a frame: its steps, each from a guess to a new state.

use sinew_engine::{GraphBuilder, Loop, Read, Write};

use super::buffers::{AnyBody, Frame, StepBuffers};
use super::{detection_graph, search_graph, surface_graph};
use crate::outcome::FrameOutcome;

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
    /// Readies what detection needs besides the skins' poses.
    fn cull(&self, _graph: &mut GraphBuilder) {}
    /// Keeps what the next frame needs, besides the bodies' states. It may not fail.
    fn commit(&self, _graph: &mut GraphBuilder) {}
}

/// A proxy deeper than this, in skin lengths, could not be pushed out.
const TRAPPED: f64 = 0.1;

pub(crate) fn frame(scene: &StepBuffers<impl AnyBody>, method: &impl StepMethod) -> GraphBuilder {
    let mut graph = GraphBuilder::new();
    graph.stage(
        "begin_frame",
        (
            Read(scene.frame),
            Write(scene.clock),
            Write(scene.carried_contacts),
            Write(scene.outcome),
        ),
        |(frame, mut clock, mut contacts, mut outcome)| {
            clock.begin_frame(frame.number, frame.last_step_began);
            contacts.clone_from(&frame.contacts);
            *outcome = FrameOutcome { converged: true, ..FrameOutcome::default() };
            Ok(())
        },
    );
    scene.per_body(&mut graph, |graph, body| {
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
        Loop::until(Read(scene.clock), |clock| clock.frame_is_over(), step(scene, method)),
    );
    scene.per_body(&mut graph, |graph, body| surface_graph::embed(graph, body));
    graph.commit(
        "commit_frame",
        (
            (Read(scene.clock), Write(scene.carried_contacts), Write(scene.outcome)),
            (scene.write_each(|body| body.state), scene.write_each(|body| body.committed)),
            Write(scene.frame),
        ),
        |((clock, mut contacts, mut outcome), (mut states, mut committed), mut frame)| {
            // Nothing here can fail, so the frame changes whole or not at all.
            for (mut state, mut committed) in states.iter_mut().zip(committed.iter_mut()) {
                std::mem::swap(&mut *state, &mut *committed);
            }
            let Frame { number, last_step_began, contacts: kept, outcome: reported } = &mut *frame;
            (*number, *last_step_began) = (*number + 1, clock.start());
            std::mem::swap(kept, &mut *contacts);
            std::mem::swap(reported, &mut *outcome);
            Ok(())
        },
    );
    method.commit(&mut graph);
    graph
}

fn step(scene: &StepBuffers<impl AnyBody>, method: &impl StepMethod) -> GraphBuilder {
    let mut graph = GraphBuilder::new();
    graph.stage(
        "begin_step",
        (Write(scene.clock), Write(scene.progress)),
        |(mut clock, mut progress)| {
            clock.begin_step();
            progress.begin_step();
            Ok(())
        },
    );
    scene.per_body(&mut graph, |graph, body| {
        graph.stage(
            "coast",
            (Read(body.model), Read(scene.clock), Read(body.state), Write(body.coasting)),
            |(model, clock, state, mut coasting)| {
                state.coast(&model, &clock, &mut coasting);
                Ok(())
            },
        );
        if scene.has_wind {
            graph.stage(
                "wind",
                (Read(body.model), Read(scene.clock), Read(body.state), Write(body.wind)),
                |(model, clock, state, mut wind)| {
                    wind.blow(&model, &clock, &state);
                    Ok(())
                },
            );
        }
    });
    let attempts = Loop::until(
        Read(scene.progress),
        |progress| !progress.approach.needs_start(),
        attempt(scene, method),
    );
    graph.repeat("attempts", attempts);
    method.end_step(&mut graph);
    scene.per_body(&mut graph, |graph, body| {
        graph.stage(
            "integrate",
            (
                Read(body.model),
                Read(scene.clock),
                Read(body.positions),
                Read(body.load),
                Write(body.state),
            ),
            |(model, clock, positions, load, mut state)| {
                state.advance(&model, &clock, &positions, &load);
                Ok(())
            },
        );
    });
    end_step(&mut graph, scene);
    graph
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
