//! The graph of a frame: its steps, each from a guess to a new state.

use glam::DVec3;
use sinew_engine::{GraphBuilder, Loop, Read, Write};

use super::buffers::{BodyBuffers, Frame, PinJumps, SceneBuffers};
use super::region::WIDEST_CONTACT;
use super::{detection_graph, iteration_graph, search_graph};
use crate::body::BodyModel;
use crate::outcome::FrameOutcome;
use crate::vectors::{add, copy, narrow, widen};

/// A pin that jumps further than this from the guess, in cells, takes the body with it.
const SMALL_JUMP: f64 = 0.2;
/// A proxy deeper than this, in skin lengths, could not be pushed out.
const TRAPPED: f64 = 0.1;

pub(super) fn frame(scene: &SceneBuffers) -> GraphBuilder {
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
    graph.repeat(
        "steps",
        Loop::until(Read(scene.clock), |clock| clock.frame_is_over(), step(scene)),
    );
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
    graph
}

fn step(scene: &SceneBuffers) -> GraphBuilder {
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
    let attempts = Loop::until(
        Read(scene.progress),
        |progress| !progress.approach.needs_start(),
        attempt(scene),
    );
    graph.repeat("attempts", attempts);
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
fn attempt(scene: &SceneBuffers) -> GraphBuilder {
    let mut graph = GraphBuilder::new();
    graph.stage(
        "begin_attempt",
        (Write(scene.progress), Write(scene.rows), Write(scene.preconditioner)),
        |(mut progress, mut rows, mut preconditioner)| {
            progress.start();
            rows.forget_columns();
            preconditioner.is_outdated = true;
            Ok(())
        },
    );
    detection_graph::begin_step(&mut graph, scene);
    scene.per_body(&mut graph, |graph, body| {
        guess(graph, scene, body);
        iteration_graph::evaluate(graph, scene, body);
    });
    detection_graph::detect(&mut graph, scene);

    let iteration = iteration_graph::iteration(scene);
    let minimisation = Loop::until(Read(scene.progress), |progress| progress.is_over(), iteration);
    graph.repeat("minimisation", minimisation.cap(scene.iteration_cap));
    graph
}

/// Extrapolates the last step and puts the pins on their keys. If that is a jump, the body follows
/// as a harmonic function does, so that the tets at the pins do not start inside out.
fn guess(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "prediction",
        (
            (Read(body.model), Read(scene.clock), Read(body.state), Read(scene.progress)),
            (Write(body.coasting), Write(body.positions), Write(body.pin_jumps)),
            (Write(body.direction), Write(body.history)),
        ),
        |(
            (model, clock, state, progress),
            (mut coasting, mut positions, mut jumps),
            (mut direction, mut history),
        )| {
            state.coast(&model, &clock, &mut coasting);
            match progress.approach.is_walking() {
                true => copy(&mut positions, &state.positions),
                false => state.extrapolate(&model, &clock, &mut positions),
            }
            place_pins(&model, clock.end(), &mut positions, &mut jumps);
            direction.largest_size = 0.0;
            history.clear();
            Ok(())
        },
    );

    let mut spread = GraphBuilder::new();
    spread.instance(&body.name, |graph| {
        graph.stage(
            "pin_forces",
            (Read(body.system), Write(body.pin_jumps), Write(body.evaluation)),
            |(system, mut pins, mut evaluation)| {
                evaluation.residual.fill([0.0; 3]);
                for &(free, fixed, value) in &system.pin_couplings {
                    add(
                        &mut evaluation.residual[free as usize],
                        value * widen(pins.jumps[fixed as usize]),
                    );
                }
                pins.are_large = false;
                Ok(())
            },
        );
        iteration_graph::forward_substitution(graph, body);
        iteration_graph::schur_solve(graph, body);
        graph.stage("descent", (Read(body.fine), Write(body.descent)), |(fine, mut descent)| {
            descent.start(&fine, &[]);
            Ok(())
        });
        iteration_graph::backward_substitution(graph, body);
        graph.stage(
            "advance",
            (Read(body.direction), Write(body.positions)),
            |(direction, mut positions)| {
                search_graph::advance(&mut positions, -1.0, &direction.values);
                Ok(())
            },
        );
    });
    graph.repeat("follow_pins", Loop::until(Read(body.pin_jumps), |pins| !pins.are_large, spread));
}

fn place_pins(model: &BodyModel, time: f64, positions: &mut [DVec3], pins: &mut PinJumps) {
    pins.jumps.resize(positions.len(), [0.0; 3]);
    pins.are_large = false;
    for pin in &model.pins {
        let placement = pin.motion.at(time);
        for &(node, start) in &pin.nodes {
            let target = placement.transform_point3(start);
            let jump = target - std::mem::replace(&mut positions[node as usize], target);
            pins.jumps[node as usize] = narrow(jump);
            pins.are_large |= jump.length() > SMALL_JUMP * model.solid.cell_size;
        }
    }
}

fn end_step(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "end_step",
        (
            (Read(scene.progress), Read(scene.contact_scene), Read(scene.contacts), Read(scene.self_contact)),
            (scene.read_each(|body| body.model), scene.read_each(|body| body.region)),
            scene.read_each(|body| body.response),
            (Write(scene.carried_contacts), Write(scene.outcome)),
        ),
        |((progress, world, contacts, self_contact), (models, regions), responses, (mut carried, mut outcome))| {
            carried.clear();
            carried.extend_from_slice(contacts.contacts());
            outcome.iterations += progress.iterations();
            outcome.converged &= progress.has_settled();
            outcome.prone_nodes = regions.iter().map(|region| region.nodes().len()).sum();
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
                if !responses.get(index).is_local {
                    outcome.notice(format!(
                        "contact touches more than {} nodes of body `{name}`, \
                         so it is solved with sparse sweeps, which is slower",
                        WIDEST_CONTACT.0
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
