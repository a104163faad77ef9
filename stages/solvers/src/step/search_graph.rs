//! The nodes that move the bodies along their directions, and decide whether that was the last move.

use glam::DVec3;
use sinew_elastic::Elements;
use sinew_engine::{Buffer, GraphBuilder, Loop, Read, ReadEach, Write};
use sinew_linear::Triple;

use super::Minimiser;
use super::approach::strides;
use super::buffers::{AnyBody, Direction, Load, StepBuffers};
use super::convergence::Size;
use super::frame::{CoreBuffers, FrameBuffers};
use super::line_search::{LineSearch, Sample, Verdict};
use crate::body::BodyModel;
use crate::vectors::{add, dot, for_pieces, widen};

pub(crate) fn advance(positions: &mut [DVec3], length: f64, direction: &[Triple]) {
    for_pieces(positions, |nodes, positions| {
        for (position, &step) in positions.iter_mut().zip(&direction[nodes]) {
            *position += length * widen(step);
        }
    });
}

/// The local step, and the residual that follows from it.
pub(crate) fn evaluate<Body>(
    graph: &mut GraphBuilder,
    scene: &FrameBuffers<Body>,
    body: &CoreBuffers,
) {
    graph
        .movable_stage(
            "rotation_update",
            (Read(body.model), Read(body.positions), Write(body.elastic)),
            |(model, positions, mut elastic)| {
                model.flesh.evaluate(model.kernel, &positions, &mut elastic);
                Ok(())
            },
        )
        .on_vulkan(
            Elements::check,
            |(model, _, _)| model.flesh.workload(model.kernel),
            |(model, positions, mut elastic), pass| {
                model.flesh.record(model.kernel, &positions, &mut elastic, pass)
            },
        );
    graph.stage(
        "gradient",
        (
            (Read(body.model), Read(scene.clock), Read(body.positions), Read(body.coasting)),
            Read(body.wind),
            (Read(body.elastic), Read(body.load), Read(body.direction), Write(body.evaluation)),
        ),
        |(
            (model, clock, positions, coasting),
            wind,
            (elastic, load, direction, mut evaluation),
        )| {
            let gradient = &mut evaluation.residual;
            let energy =
                model.energy_and_gradient(clock.end(), &positions, &coasting, &elastic, gradient)
                    + wind.evaluate(&positions, gradient);
            load.iter().for_each(|&(node, force)| add(&mut gradient[node as usize], -force));
            let slope = dot(gradient, &direction.values) + work(&load, &direction.values);
            evaluation.sample = Sample { energy, slope };
            Ok(())
        },
    );
}

/// The work that `load` does along `displacements`.
pub(crate) fn work(load: &Load, displacements: &[Triple]) -> f64 {
    load.iter().map(|&(node, force)| force.dot(widen(displacements[node as usize]))).sum()
}

/// The length of a direction, over what it may be at convergence.
pub(crate) fn size_of(direction: &Direction, model: &BodyModel) -> Size {
    size_of_move(direction.size, direction, model)
}

/// The same for another `length` in the step of that direction.
pub(crate) fn size_of_move(length: f64, direction: &Direction, model: &BodyModel) -> Size {
    let corrected = (model.stepping.inertia > 0.0).then_some(direction.largest_size);
    Size::new(length, model.tolerance, corrected)
}

fn moves(scene: &StepBuffers<impl AnyBody>) -> (ReadEach<BodyModel>, ReadEach<Direction>) {
    (scene.read_each(|body| body.model), scene.read_each(|body| body.direction))
}

/// Leaves the bodies at their new positions, with the local step taken there.
pub(crate) fn line_search(graph: &mut GraphBuilder, scene: &StepBuffers<impl AnyBody>) {
    begin(graph, scene);
    if scene.minimiser != Minimiser::QuasiNewton {
        // The paper takes whole steps, so detection need not wait for the local step.
        return try_step(graph, scene, scene.search);
    }
    let mut trial = GraphBuilder::new();
    try_step(&mut trial, scene, scene.search);
    trial.stage(
        "judge_step",
        (
            scene.read_each(|body| body.evaluation),
            Read(scene.contacts),
            (Read(scene.progress), Read(scene.clock)),
            Write(scene.search),
        ),
        |(evaluations, contacts, (progress, clock), mut search)| {
            search.is_alone = progress.is_only_iteration(&clock);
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

fn begin(graph: &mut GraphBuilder, scene: &StepBuffers<impl AnyBody>) {
    graph.stage(
        "begin_line_search",
        (
            moves(scene),
            scene.read_each(|body| body.evaluation),
            Read(scene.contacts),
            (Read(scene.contact_scene), Read(scene.progress)),
            Write(scene.search),
        ),
        |((models, directions), evaluations, contacts, (world, progress), mut search)| {
            let (mut start, mut noise, mut is_negligible) = (Sample::default(), 0.0, true);
            search.longest = 1.0;
            for (body, (model, direction)) in models.iter().zip(directions.iter()).enumerate() {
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

/// Moves the bodies by the stride of `search`, and takes the local step there.
pub(crate) fn try_step<Body>(
    graph: &mut GraphBuilder,
    scene: &FrameBuffers<Body>,
    search: Buffer<LineSearch>,
) {
    scene.per_core(graph, |graph, body| {
        graph.stage(
            "advance",
            (Read(search), Read(body.direction), Write(body.positions)),
            |(search, direction, mut positions)| {
                advance(&mut positions, search.stride, &direction.values);
                Ok(())
            },
        );
        evaluate(graph, scene, body);
    });
}

pub(crate) fn convergence(graph: &mut GraphBuilder, scene: &StepBuffers<impl AnyBody>) {
    graph.stage(
        "convergence",
        (
            moves(scene),
            Read(scene.search),
            Read(scene.contact_scene),
            Read(scene.clock),
            Write(scene.progress),
        ),
        |((models, directions), search, world, clock, mut progress)| {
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
            progress.heed(&clock)
        },
    );
}
