//! How the method fills in the graph of a step: the reduced coordinates, from frame to frame.

use glam::{DAffine3, DVec3};
use sinew_engine::{GraphBuilder, Read, Write};
use sinew_medial::Bounding;

use super::buffers::{BodyBuffers, ReducedState, SceneBuffers};
use super::{culling_graph, direction_graph};
use crate::scene::Integrator;
use crate::step::{Minimiser, StepMethod};
use crate::vectors::add_segments;

impl StepMethod for SceneBuffers {
    fn begin_frame(&self, graph: &mut GraphBuilder) {
        self.per_body(graph, |graph, body| {
            graph.stage(
                "load_coordinates",
                (Read(body.reduced_committed), Write(body.reduced_state)),
                |(committed, mut state)| {
                    state.coordinates.clone_from(&committed.coordinates);
                    state.change.clone_from(&committed.change);
                    Ok(())
                },
            );
        });
    }

    fn guess(&self, graph: &mut GraphBuilder) {
        self.per_body(graph, |graph, body| {
            guess(graph, self, body);
            if self.culls {
                graph.stage(
                    "envelope_start",
                    (
                        (Read(body.enclosure), Read(body.reduced_state)),
                        (Write(body.growths), Write(body.envelope)),
                    ),
                    |((enclosure, state), (mut growths, mut envelope))| {
                        let (coordinates, bounding) = (&state.coordinates, Bounding::Deformation);
                        enclosure.grow(coordinates, bounding, &mut growths);
                        enclosure.place(coordinates, bounding, &growths, &mut envelope.departure);
                        Ok(())
                    },
                );
            }
        });
    }

    fn direction(&self, graph: &mut GraphBuilder) {
        direction_graph::directions(graph, self);
    }

    fn follow_search(&self, graph: &mut GraphBuilder) {
        self.per_body(graph, |graph, body| {
            graph.stage(
                "advance_coordinates",
                (Read(self.search), Read(body.reduced.step), Write(body.coordinates)),
                |(search, step, mut coordinates)| {
                    add_segments(&mut coordinates, search.length, &step);
                    Ok(())
                },
            );
        });
    }

    fn cull(&self, graph: &mut GraphBuilder) {
        if self.culls {
            culling_graph::cull(graph, self);
        }
    }

    fn end_step(&self, graph: &mut GraphBuilder) {
        let has_ghosts = self.minimiser != Minimiser::QuasiNewton;
        graph.stage(
            "contact_load",
            (
                (Read(self.contact_scene), Read(self.contacts)),
                (self.read_each(|body| body.model), self.read_each(|body| body.reduced.stiffness)),
                self.write_each(|body| body.load),
            ),
            move |((world, contacts), (models, bodies), mut loads)| {
                for contact in contacts.contacts().iter().filter(|it| it.force != DVec3::ZERO) {
                    let share = if has_ghosts {
                        direction_graph::ghost_share(contact, |body| bodies.get(body).ghost)
                    } else {
                        1.0
                    };
                    contact.for_each_node(&world.skins, |body, node, weight| {
                        if !models.get(body as usize).fixed[node as usize] {
                            loads
                                .get_mut(body as usize)
                                .push((node, share * weight * contact.force));
                        }
                    });
                }
                Ok(())
            },
        );
        self.per_body(graph, |graph, body| {
            graph.stage(
                "keep_coordinates",
                (Read(body.coordinates), Write(body.reduced_state)),
                |(coordinates, mut state)| {
                    let ReducedState { coordinates: old, change } = &mut *state;
                    change.clone_from(&coordinates);
                    add_segments(change, -1.0, old);
                    old.clone_from(&coordinates);
                    Ok(())
                },
            );
        });
    }

    fn commit(&self, graph: &mut GraphBuilder) {
        graph.commit(
            "commit_coordinates",
            (
                self.write_each(|body| body.reduced_state),
                self.write_each(|body| body.reduced_committed),
            ),
            |(mut states, mut committed)| {
                for (mut state, mut committed) in states.iter_mut().zip(committed.iter_mut()) {
                    std::mem::swap(&mut *state, &mut *committed);
                }
                Ok(())
            },
        );
    }
}

/// Repeats the last step's change, and puts the pins on their keys.
fn guess(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    // Ghost springs drag on a falling body, so the paper starts from where gravity leads.
    let falls = scene.minimiser != Minimiser::QuasiNewton;
    graph.stage(
        "prediction",
        (
            (
                Read(body.model),
                Read(body.reduced.subspace),
                Read(scene.clock),
                Read(scene.progress),
            ),
            Read(body.reduced_state),
            (Write(body.coordinates), Write(body.reduced.stiffness), Write(body.load)),
        ),
        move |(
            (model, subspace, clock, progress),
            state,
            (mut coordinates, mut stiffness, mut load),
        )| {
            let repeat = match model.stepping.integrator {
                _ if progress.approach.is_walking() => 0.0,
                Integrator::Quasistatic => clock.continuation(),
                Integrator::Euler | Integrator::Newmark => 1.0,
            };
            coordinates.clone_from(&state.coordinates);
            add_segments(&mut coordinates, repeat, &state.change);
            let (unknowns, pins) = coordinates.split_at_mut(subspace.unknowns());
            if falls
                && model.stepping.inertia > 0.0
                && model.pins.is_empty()
                && model.bones.is_empty()
            {
                let fall =
                    DAffine3::from_translation(model.stepping.gravity / model.stepping.inertia);
                for (bundle, coefficients) in unknowns.chunks_mut(1).enumerate() {
                    add_segments(coefficients, 1.0, &[subspace.coefficients(bundle, &fall)]);
                }
            }
            for (bundle, (coefficients, pin)) in
                (unknowns.len()..).zip(pins.iter_mut().zip(&model.pins))
            {
                *coefficients = subspace.coefficients(bundle, &pin.motion.at(clock.end()));
            }
            stiffness.begin_step();
            load.clear();
            Ok(())
        },
    );
    graph.stage(
        "subspace_pose",
        (
            (Read(body.model), Read(body.reduced.subspace), Read(scene.clock)),
            Read(body.coordinates),
            (Write(body.positions), Write(body.reduced.scratch)),
        ),
        |((model, subspace, clock), coordinates, (mut positions, mut scratch))| {
            subspace.pose(&model.solid.mesh.nodes, &coordinates, &mut positions, &mut scratch);
            // The basis is rounded to single precision, and pins are exact.
            model.place_pins(clock.end(), &mut positions);
            Ok(())
        },
    );
}
