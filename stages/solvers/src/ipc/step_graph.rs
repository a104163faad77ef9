//! The graph of a step, from the last state to the next.

use glam::DVec3;
use sinew_engine::{GraphBuilder, Loop, Read, Write};
use sinew_geometry::{Embedded, Motion};

use super::buffers::{BodyBuffers, Points, Pull, SceneBuffers};
use super::{direction_graph, search_graph};
use crate::step::FrameMethod;
use crate::step::search_graph::evaluate;
use crate::vectors::copy;

impl FrameMethod for SceneBuffers {
    fn solve(&self, graph: &mut GraphBuilder) {
        self.per_body(graph, |graph, body| {
            begin_body(graph, self, body);
            evaluate(graph, self, body);
        });
        begin_contacts(graph, self);

        let mut iteration = GraphBuilder::new();
        let mut update = GraphBuilder::new();
        search_graph::evaluate(&mut update, self);
        let update = Loop::until(Read(self.contacts), |contacts| !contacts.is_outdated, update);
        iteration.repeat("contact_update", update.cap(1));
        direction_graph::directions(&mut iteration, self);
        search_graph::line_search(&mut iteration, self);
        search_graph::convergence(&mut iteration, self);
        if self.lets_rest {
            search_graph::rest(&mut iteration, self);
        }
        let newton = Loop::until(
            (Read(self.drive), Read(self.progress)),
            |(drive, progress)| drive.is_over(&progress),
            iteration,
        );
        graph.repeat("minimisation", newton);
        end_step(graph, self);
    }
}

fn begin_body(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "prediction",
        (
            (Read(body.model), Read(scene.clock), Read(body.state)),
            (Write(body.positions), Write(body.pull), Write(body.load)),
            (Write(body.direction), Write(body.reduced.stiffness)),
        ),
        |(
            (model, clock, state),
            (mut positions, mut pull, mut load),
            (mut direction, mut stiffness),
        )| {
            copy(&mut positions, &state.positions);
            let (Pull { weights, ends, moves, .. }, times) =
                (&mut *pull, [clock.start(), clock.end()]);
            ends.clear();
            ends.extend(model.pins.iter().map(|pin| times.map(|time| pin.motion.at(time))));
            moves.clear();
            if ends.iter().any(|[start, end]| start != end) {
                moves.resize(positions.len(), DVec3::ZERO);
                for &(node, pin, weight) in weights.iter() {
                    let ([start, end], nodes) =
                        (ends[pin as usize], &model.pins[pin as usize].nodes);
                    let held = nodes.binary_search_by_key(&node, |held| held.0).ok();
                    let first =
                        held.map_or(model.solid.mesh.nodes[node as usize], |place| nodes[place].1);
                    moves[node as usize] +=
                        weight * (end.transform_point3(first) - start.transform_point3(first));
                }
            }
            load.clear();
            direction.largest_size = 0.0;
            stiffness.begin_step();
            Ok(())
        },
    );
}

/// Finds what the pins and colliders do to the points, and takes friction from the last state.
fn begin_contacts(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "begin_drive",
        (
            (Read(scene.surfaces), Read(scene.clock), scene.read_each(|body| body.pull)),
            (Write(scene.points), Write(scene.drive), Write(scene.progress), Write(scene.rest)),
        ),
        |((surfaces, clock, pulls), (mut points, mut drive, mut progress, mut rest))| {
            let motions = surfaces.world.motions();
            let ends = |motion: &Motion| [clock.start(), clock.end()].map(|time| motion.at(time));
            surfaces.world.fill(
                &mut points.pull,
                |body| {
                    let pull = pulls.get(body);
                    move |place: &Embedded| match pull.moves.is_empty() {
                        true => DVec3::ZERO,
                        false => place.position(&pull.moves),
                    }
                },
                |collider| {
                    let [start, end] = ends(&motions[collider]);
                    move |_, rest| end.transform_point3(rest) - start.transform_point3(rest)
                },
            );
            drive.begin_step(
                pulls.iter().any(|pull| !pull.moves.is_empty())
                    || motions.iter().map(ends).any(|[start, end]| start != end),
            );
            points.moves.clear();
            points.moves.resize(surfaces.world.points(), DVec3::ZERO);
            rest.wake_all();
            progress.begin_step();
            progress.start();
            Ok(())
        },
    );
    search_graph::place_points(graph, scene);
    search_graph::broad_phase(graph, scene);
    search_graph::evaluate(graph, scene);
    graph.stage(
        "begin_contacts",
        ((Read(scene.surfaces), Read(scene.clock)), (Write(scene.points), Write(scene.contacts))),
        |((surfaces, clock), (mut points, mut contacts))| {
            let Points { start, now, .. } = &mut *points;
            start.clone_from(now);
            contacts.lag_friction(
                |contact| surfaces.is_touch(contact),
                (surfaces.friction, surfaces.creep * clock.duration()),
                start,
            );
            contacts.soften();
            Ok(())
        },
    );
}

fn end_step(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    scene.per_body(graph, |graph, body| {
        // Directions are rounded to single precision, and pins are exact.
        graph.stage(
            "place_pins",
            (Read(body.model), Read(scene.clock), Write(body.positions)),
            |(model, clock, mut positions)| {
                model.place_pins(clock.end(), &mut positions);
                Ok(())
            },
        );
    });
    graph.stage(
        "end_step",
        (
            (Read(scene.surfaces), Read(scene.contacts), Read(scene.progress), Read(scene.drive)),
            scene.read_each(|body| body.model),
            (scene.write_each(|body| body.load), Write(scene.outcome)),
        ),
        |((surfaces, contacts, progress, drive), models, (mut loads, mut outcome))| {
            let touching =
                contacts.springs().filter(|spring| !surfaces.world.is_node(spring.points[0]));
            for (point, gradient) in
                touching.flat_map(|spring| spring.points.into_iter().zip(spring.gradient))
            {
                let Some((body, place)) = surfaces.world.place(point) else { continue };
                let (model, nodes) = (models.get(body), place.nodes.into_iter().zip(place.weights));
                let free =
                    nodes.filter(|&(node, weight)| weight != 0.0 && !model.fixed[node as usize]);
                loads.get_mut(body).extend(free.map(|(node, weight)| (node, -weight * gradient)));
            }
            outcome.iterations += progress.iterations();
            outcome.converged &= progress.has_settled();
            outcome.contact_points.clear();
            outcome.contact_points.extend(
                contacts.barriers.iter().filter(|it| surfaces.is_touch(it)).map(|it| it.place),
            );
            if drive.exempted > 0 {
                outcome.notice(format!(
                    "{} pairs of triangles cross at the start, and nothing keeps those apart",
                    drive.exempted
                ));
            }
            Ok(())
        },
    );
}
