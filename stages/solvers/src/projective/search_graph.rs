//! The nodes that move the bodies along their directions, and decide whether that was the last move.

use glam::DVec3;
use sinew_engine::{GraphBuilder, Loop, Read, ReadEach, Write};
use sinew_linear::Triple;

use super::Minimiser;
use super::approach::strides;
use super::buffers::{Direction, SceneBuffers};
use super::convergence::Size;
use super::iteration_graph::evaluate;
use super::line_search::{Sample, Verdict};
use crate::body::BodyModel;
use crate::vectors::{for_pieces, widen};

pub(super) fn advance(positions: &mut [DVec3], length: f64, direction: &[Triple]) {
    for_pieces(positions, |nodes, positions| {
        for (position, &step) in positions.iter_mut().zip(&direction[nodes]) {
            *position += length * widen(step);
        }
    });
}

fn size_of(direction: &Direction, model: &BodyModel) -> Size {
    let corrected = (model.stepping.inertia > 0.0).then_some(direction.largest_size);
    Size::new(direction.size, model.tolerance, corrected)
}

fn moves(scene: &SceneBuffers) -> (ReadEach<BodyModel>, ReadEach<Direction>) {
    (scene.read_each(|body| body.model), scene.read_each(|body| body.direction))
}

/// Leaves the bodies at their new positions, with the local step taken there.
pub(super) fn line_search(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    begin(graph, scene);
    if scene.minimiser != Minimiser::QuasiNewton {
        // The paper takes whole steps, so detection need not wait for the local step.
        return try_step(graph, scene);
    }
    let mut trial = GraphBuilder::new();
    try_step(&mut trial, scene);
    trial.stage(
        "judge_step",
        (scene.read_each(|body| body.evaluation), Read(scene.contacts), Write(scene.search)),
        |(evaluations, contacts, mut search)| {
            let energy = evaluations.iter().map(|body| body.sample.energy).sum();
            let slope = evaluations.iter().map(|body| body.sample.slope).sum();
            search.judge(contacts.contacts(), Sample { energy, slope });
            Ok(())
        },
    );
    let trials =
        Loop::until(Read(scene.search), |search| search.verdict != Verdict::Searching, trial);
    graph.repeat("line_search", trials);
}

fn begin(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "begin_line_search",
        (
            moves(scene),
            scene.read_each(|body| body.evaluation),
            (Read(scene.contacts), Read(scene.rows)),
            (Read(scene.contact_scene), Read(scene.progress)),
            Write(scene.search),
        ),
        |((models, directions), evaluations, (contacts, rows), (world, progress), mut search)| {
            search.closings.clear();
            search.closings.resize(contacts.contacts().len(), DVec3::ZERO);
            let (mut start, mut noise, mut is_negligible) = (Sample::default(), 0.0, true);
            search.longest = 1.0;
            for (body, (model, direction)) in models.iter().zip(directions.iter()).enumerate() {
                rows.add_motion(body, &direction.values, &mut search.closings);
                start.energy += evaluations.get(body).sample.energy;
                start.slope += direction.slope;
                let [now, most] = [direction.size, direction.largest_size]
                    .map(|size| strides(&world.skins[body], size));
                search.longest = search.longest.min(progress.approach.longest_step(now, most));
                noise += model.energy_noise;
                is_negligible &= size_of(&direction, &model).is_negligible();
            }
            search.begin(contacts.contacts(), start, noise, is_negligible);
            Ok(())
        },
    );
}

fn try_step(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    scene.per_body(graph, |graph, body| {
        graph.stage(
            "advance",
            (Read(scene.search), Read(body.direction), Write(body.positions)),
            |(search, direction, mut positions)| {
                advance(&mut positions, search.stride, &direction.values);
                Ok(())
            },
        );
        evaluate(graph, scene, body);
    });
}

pub(super) fn convergence(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "convergence",
        (moves(scene), Read(scene.search), Read(scene.contact_scene), Write(scene.progress)),
        |((models, directions), search, world, mut progress)| {
            let sizes = models
                .iter()
                .zip(directions.iter())
                .map(|(model, direction)| size_of(&direction, &model));
            let size = sizes.fold(Size::default(), Size::max);
            let energy = directions.iter().map(|direction| direction.curvature).sum();
            progress.record(size, energy, search.verdict == Verdict::Failed);
            let moves = world
                .skins
                .iter()
                .zip(directions.iter())
                .map(|(skin, direction)| strides(skin, direction.size));
            let iteration = progress.iterations();
            progress.approach.observe_move(iteration, moves.fold(0.0, f64::max));
            Ok(())
        },
    );
}
