//! The graph of one iteration: up through the factor, contact at the top, and down.

use glam::DVec3;
use sinew_engine::{GraphBuilder, Read, Write};
use sinew_linear::checks;

use super::buffers::{BodyBuffers, SceneBuffers};
use super::history::Taken;
use super::{contact_graph, focus_graph, region_graph};
use crate::step::search_graph::work;
use crate::step::{Direction, Minimiser};
use crate::vectors::{add, dot, for_pieces};

pub(super) fn directions(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    let is_quasi_newton = scene.minimiser == Minimiser::QuasiNewton;
    region_graph::locate(graph, scene);
    if scene.can_collide {
        contact_graph::begin_problem(graph, scene);
    }
    if !is_quasi_newton {
        unload(graph, scene);
    }
    scene.per_body(graph, |graph, body| {
        forward_substitution(graph, body);
        schur_solve(graph, body);
        if is_quasi_newton {
            coarse_stiffness(graph, body);
            coarse_solve(graph, body);
            learn(graph, scene, body);
        }
    });
    contact_graph::resolve(graph, scene);
    scene.per_body(graph, |graph, body| {
        descent(graph, body, is_quasi_newton);
        backward_substitution(graph, body);
        direction(graph, body);
    });
    graph.stage(
        "closings",
        (
            (Read(scene.contacts), Read(scene.rows)),
            scene.read_each(|body| body.direction),
            Write(scene.search),
        ),
        |((contacts, rows), directions, mut search)| {
            search.closings.clear();
            search.closings.resize(contacts.contacts().len(), DVec3::ZERO);
            for (body, direction) in directions.iter().enumerate() {
                rows.add_motion(body, &direction.values, &mut search.closings);
            }
            Ok(())
        },
    );
    if is_quasi_newton {
        scene.per_body(graph, |graph, body| focus_graph::choose(graph, scene, body));
    }
}

/// The paper's iteration solves for the whole of the contact forces, not for their change.
///
/// Coming after the Schur update, this holds the forward substitution back until the dense Cholesky
/// factorisation starts, which alone cannot keep two threads busy.
fn unload(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "unload",
        (
            Write(scene.contacts),
            scene.write_each(|body| body.loading),
            scene.write_each(|body| body.load),
            scene.write_each(|body| body.evaluation),
        ),
        |(mut contacts, mut loadings, mut loads, mut evaluations)| {
            loadings.iter_mut().for_each(|mut loading| loading.forces.clear());
            contacts.contacts_mut().iter_mut().for_each(|contact| contact.force = DVec3::ZERO);
            for (mut load, mut evaluation) in loads.iter_mut().zip(evaluations.iter_mut()) {
                load.drain(..)
                    .for_each(|(node, force)| add(&mut evaluation.residual[node as usize], force));
            }
            Ok(())
        },
    );
}

pub(super) fn forward_substitution(graph: &mut GraphBuilder, body: &BodyBuffers) {
    graph
        .movable_stage(
            "forward_substitution",
            (Read(body.region), Read(body.evaluation), Write(body.fine)),
            |(region, evaluation, mut fine)| {
                fine.forward(&region, &evaluation.residual);
                Ok(())
            },
        )
        .on_vulkan(
            checks::forward_substitution,
            |(region, _, _)| region.factor.sweep_workload(),
            |(region, evaluation, mut fine), pass| {
                region.factor.record_forward(&evaluation.residual, &mut fine.half, pass)
            },
        );
    graph.stage("tie_substitution", (Read(body.region), Write(body.fine)), |(region, mut fine)| {
        fine.pass_ties(&region);
        Ok(())
    });
}

pub(super) fn schur_solve(graph: &mut GraphBuilder, body: &BodyBuffers) {
    graph.stage("schur_solve", (Read(body.region), Write(body.fine)), |(region, mut fine)| {
        fine.solve(&region);
        Ok(())
    });
}

fn coarse_stiffness(graph: &mut GraphBuilder, body: &BodyBuffers) {
    graph.stage(
        "coarse_stiffness",
        (Read(body.positions), Write(body.level), Write(body.history)),
        |(positions, mut level, mut history)| {
            if level.follow(&positions)? {
                history.follow_coarse_level(&level);
            }
            Ok(())
        },
    );
}

fn coarse_solve(graph: &mut GraphBuilder, body: &BodyBuffers) {
    graph.stage(
        "coarse_solve",
        (Read(body.level), Read(body.evaluation), Write(body.coarse)),
        |(level, evaluation, mut coarse)| {
            coarse.lift(&level, &evaluation.residual, |node| node as u32);
            Ok(())
        },
    );
}

fn learn(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "history_update",
        (
            (Read(body.model), Read(scene.search), Read(body.direction), Read(body.evaluation)),
            (Read(body.fine), Read(body.coarse), Read(body.level)),
            (Write(body.history), Write(body.products)),
        ),
        |(
            (model, search, direction, evaluation),
            (fine, coarse, level),
            (mut history, mut products),
        )| {
            let Direction { ref values, size, curvature, .. } = *direction;
            // Where the body is stiffer than the model, a short step is just what there is to learn.
            let is_stiffer = || {
                curvature > 0.0
                    && curvature + dot(values, &evaluation.residual) > search.length * curvature
            };
            if search.was_misled() && !is_stiffer() {
                history.clear();
            }
            let taken = search.instructive_length(size, model.tolerance).map(|length| Taken {
                direction: values,
                length,
                curvature,
            });
            *products = history.learn(taken, &evaluation.residual, (&fine, &coarse), &level);
            Ok(())
        },
    );
}

/// Applies the history at the top, to the residual with the new contact forces in it.
fn descent(graph: &mut GraphBuilder, body: &BodyBuffers, learns: bool) {
    graph.stage(
        "descent",
        (
            (Read(body.fine), Read(body.coarse), Read(body.products)),
            (Write(body.history), Write(body.weights), Write(body.descent)),
        ),
        move |((fine, coarse, products), (mut history, mut weights, mut descent))| {
            descent.start(&fine, &coarse.solved);
            if learns {
                *weights = history.weights(&products, &coarse.restricted);
                history.correct_lifted(&weights, &mut descent);
                history.set_origin(&fine, &coarse.restricted, *products);
            }
            Ok(())
        },
    );
}

pub(super) fn backward_substitution(graph: &mut GraphBuilder, body: &BodyBuffers) {
    graph.stage(
        "tie_substitution",
        (Read(body.region), Write(body.descent)),
        |(region, mut descent)| {
            region.ties.backward(&mut descent.half);
            Ok(())
        },
    );
    graph
        .movable_stage(
            "backward_substitution",
            (Read(body.region), Write(body.descent), Write(body.direction)),
            |(region, mut descent, mut direction)| {
                descent.backward(&region, direction.values.overwrite(region.factor.size()));
                Ok(())
            },
        )
        .on_vulkan(
            checks::backward_substitution,
            |(region, _, _)| region.factor.sweep_workload(),
            |(region, descent, mut direction), pass| {
                region.factor.record_backward(&descent.half, &mut direction.values, pass)
            },
        );
}

/// Completes `d = −H residual`, and measures it.
fn direction(graph: &mut GraphBuilder, body: &BodyBuffers) {
    graph.stage(
        "direction",
        (
            (Read(body.level), Read(body.descent), Read(body.history), Read(body.weights)),
            (Read(body.evaluation), Read(body.load), Write(body.direction)),
        ),
        |((level, descent, history, weights), (evaluation, load, mut direction))| {
            let Direction { values, curvature, slope, .. } = &mut *direction;
            level.basis.prolong(&descent.coarse, |node| node as u32, values);
            history.add_steps(&weights, values);
            for_pieces(values, |_, values| {
                values.as_flattened_mut().iter_mut().for_each(|component| *component = -*component);
            });
            *curvature = -dot(&evaluation.residual, values);
            *slope = work(&load, values) - *curvature;
            direction.measure(&evaluation)
        },
    );
}
