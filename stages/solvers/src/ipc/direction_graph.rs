//! The nodes that find Newton's direction.

use sinew_barrier::Projection;
use sinew_engine::{GraphBuilder, Loop, Read, Write};

use super::buffers::{BodyBuffers, Pull, SceneBuffers};
use super::newton::MOST_PASSES;
use crate::vectors::{add, dot, for_pieces, widen};

/// The pins are nudged by this many cells, to see how the forces change.
const NUDGE: f64 = 0.01;

pub(super) fn directions(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    scene.per_moving_body(graph, "projecting", |graph, body| {
        body.reduced.project(graph, body);
        body.ghosts.inspect(|it| it.add_to_gradient(graph, scene, body));
        body.reduced.follow(graph, body);
        body.reduced.learn(graph, body, scene.search);
        pin_forces(graph, scene, body);
        body.ghosts.inspect(|it| it.add_to_pin_forces(graph, scene, body));
    });
    contact_hessians(graph, scene);
    graph.stage(
        "begin_linear_solve",
        (
            (Read(scene.surfaces), Read(scene.contacts), Read(scene.points), Read(scene.drive)),
            (scene.read_each(|body| body.reduced.gradient), Read(scene.hessians), Read(scene.rest)),
            Write(scene.newton),
        ),
        |((surfaces, contacts, points, drive), (gradients, hessians, rest), mut newton)| {
            newton.begin(
                (&gradients, &rest),
                (&contacts, &hessians),
                &surfaces,
                (&points.pull, drive.push()),
            );
            Ok(())
        },
    );
    graph.stage(
        "age_factor",
        (
            (
                scene.read_each(|body| body.reduced.stiffness),
                Read(scene.surfaces),
                Read(scene.rest),
            ),
            (Write(scene.factor), Write(scene.newton)),
        ),
        |((bodies, surfaces, rest), (mut factor, mut newton))| {
            factor.begin_solve();
            newton.learn_from((&bodies, &rest), &factor, &surfaces);
            Ok(())
        },
    );
    let passes = Loop::until(Read(scene.newton), |newton| newton.is_solved, pass(scene));
    graph.repeat("linear_solve", passes.cap(MOST_PASSES));
    scene.per_moving_body(graph, "expanding", |graph, body| {
        body.reduced.expand(graph, scene.newton, |newton| &newton.step);
        direction(graph, scene, body);
        body.ghosts.inspect(|it| it.add_to_direction(graph, body));
    });
}

fn contact_hessians(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "contact_hessians",
        (Read(scene.contacts), Read(scene.points), Write(scene.hessians)),
        |(contacts, points, mut hessians)| {
            hessians.evaluate(&contacts.barriers, &points.now);
            Ok(())
        },
    );
    graph
        .movable_stage("psd_projection", Write(scene.hessians), |mut hessians| {
            hessians.projection.run();
            Ok(())
        })
        .on_vulkan(
            Projection::check,
            |hessians| hessians.projection.workload(),
            |mut hessians, pass| hessians.projection.record(pass),
        );
}

/// Replaces the gradient by what it will be, to first order, once the pins have moved.
fn pin_forces(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "pin_forces",
        (
            (Read(body.model), Read(body.reduced.subspace), Read(scene.clock), Read(scene.drive)),
            (Read(body.positions), Read(body.coasting), Read(body.wind), Read(body.evaluation)),
            (Write(body.pull), Write(body.reduced.gradient), Write(body.reduced.stiffness)),
            Write(body.reduced.scratch),
        ),
        |(
            (model, subspace, clock, drive),
            (positions, coasting, wind, evaluation),
            (mut pull, mut reduced, mut stiffness),
            mut scratch,
        )| {
            if pull.moves.is_empty() || drive.push() == 0.0 {
                return Ok(());
            }
            let longest = pull.moves.iter().map(|it| it.length()).fold(0.0, f64::max);
            let share = (NUDGE * model.solid.cell_size / longest).min(drive.push());
            pull.nudge(&positions, share);
            let Pull { gradient, nudged, elastic, .. } = &mut *pull;
            gradient.resize(positions.len(), [0.0; 3]);
            model.flesh.evaluate(model.kernel, nudged, elastic);
            model.energy_and_gradient(clock.end(), nudged, &coasting, elastic, gradient);
            wind.evaluate(nudged, gradient);
            for (nudged, &now) in gradient.iter_mut().zip(&evaluation.residual[..]) {
                add(nudged, (widen(*nudged) - widen(now)) * (drive.push() / share - 1.0));
            }
            subspace.restrict(gradient, reduced.overwrite(subspace.unknowns()), &mut scratch);
            // The next change of the gradient will not be the unknowns' doing alone.
            stiffness.begin_step();
            Ok(())
        },
    );
}

/// One conjugate gradient.
fn pass(scene: &SceneBuffers) -> GraphBuilder {
    let (mut graph, mut factor) = (GraphBuilder::new(), GraphBuilder::new());
    factor.stage(
        "reduced_factor",
        (
            scene.read_each(|body| body.reduced.stiffness),
            (Read(scene.surfaces), Read(scene.contacts), Read(scene.rest)),
            (Write(scene.newton), Write(scene.factor)),
        ),
        |(bodies, (surfaces, contacts, rest), (mut newton, mut factor))| {
            newton.restart();
            let springs = newton.springs(&contacts, &surfaces);
            Ok(factor.factor(&bodies, &surfaces.starts, |body| rest.holds(body), springs)?)
        },
    );
    let factoring = Loop::until(
        (Read(scene.factor), scene.read_each(|body| body.reduced.stiffness)),
        |(factor, bodies)| !factor.is_stale(bodies.iter().map(|body| body.version)),
        factor,
    );
    graph.repeat("factoring", factoring.cap(1));
    graph.stage(
        "reduced_solve",
        (Write(scene.factor), Write(scene.newton)),
        |(mut factor, mut newton)| {
            newton.find_search(&mut factor);
            Ok(())
        },
    );
    scene.per_moving_body(&mut graph, "multiplying", |graph, body| {
        body.reduced.multiply(graph, scene.newton, |newton| &newton.search)
    });
    graph.stage(
        "model_step",
        (scene.read_each(|body| body.reduced.product), Read(scene.surfaces), Write(scene.newton)),
        |(products, surfaces, mut newton)| {
            newton.advance(&surfaces, &products);
            Ok(())
        },
    );
    graph
}

fn direction(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "direction",
        (
            (Read(scene.drive), Read(body.pull)),
            (Read(body.reduced.moves), Read(body.evaluation)),
            Write(body.direction),
        ),
        |((drive, pull), (moves, evaluation), mut direction)| {
            let values = direction.values.overwrite(moves.len());
            values.copy_from_slice(&moves);
            if !pull.moves.is_empty() {
                let push = drive.push();
                for_pieces(values, |nodes, values| {
                    values
                        .iter_mut()
                        .zip(&pull.moves[nodes])
                        .for_each(|(value, moved)| add(value, push * moved));
                });
            }
            direction.slope = dot(&evaluation.residual, values);
            direction.measure(&evaluation)
        },
    );
}
