//! The nodes that choose the bodies' foci, and relax them after a line search.

use sinew_engine::{Each, GraphBuilder, Loop, Read, Write};
use sinew_geometry::Aabb;

use super::buffers::{BodyBuffers, SceneBuffers};
use super::focus::Focus;
use crate::step::detection_graph::{self, surroundings, with_surroundings};
use crate::step::search_graph::size_of_move;

/// The share of the way to Coulomb's limit that friction goes after a pass. A focus has stiff
/// surroundings, and would overshoot.
const FRICTION_RATE: f64 = 0.5;

pub(super) fn choose(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "choose_focus",
        (
            (Read(body.model), Read(body.system)),
            (Read(body.evaluation), Read(body.direction), Write(body.focus)),
        ),
        |((model, system), (evaluation, direction, mut focus))| {
            focus.choose((&model, &system.matrix), &direction, &evaluation);
            Ok(())
        },
    );
    // Much of this is serial, so it runs beside the line search.
    let index = body.index;
    graph.stage(
        "focus_setup",
        (
            (Read(body.model), Read(body.system), Read(scene.clock)),
            (Read(scene.contact_scene), Read(scene.contacts), Write(body.focus)),
        ),
        move |((model, system, clock), (world, contacts, mut focus))| {
            let contacts = (contacts.contacts(), &world.skins[..]);
            Ok(focus.prepare((&model, clock.end()), (index, &system.matrix), contacts)?)
        },
    );
}

pub(super) fn relax(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    scene.per_body(graph, |graph, body| begin(graph, scene, body));
    let mut pass = GraphBuilder::new();
    detection_graph::detect_unwatched(&mut pass, scene, scene);
    scene.per_body(&mut pass, |graph, body| relax_body(graph, scene, body));
    detect(&mut pass, scene);
    graph.repeat("focus", Loop::until(scene.read_each(|body| body.focus), are_relaxed, pass));
    scene.per_body(graph, |graph, body| end(graph, scene, body));
}

fn are_relaxed(foci: Each<'_, Focus>) -> bool {
    foci.iter().all(|focus| focus.is_relaxed())
}

fn begin(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    let index = body.index;
    graph.stage(
        "begin_focus",
        (
            (Read(body.model), Read(body.positions), Read(body.evaluation), Read(body.load)),
            (Read(body.direction), Read(scene.contact_scene), Read(scene.search)),
            Write(body.focus),
        ),
        move |((model, positions, evaluation, load), (direction, world, search), mut focus)| {
            if search.length > 0.0 {
                let scales = (&*model, &world.skins[index], direction.size);
                focus.begin(scales, &positions, (&evaluation, &load));
            }
            Ok(())
        },
    );
}

/// Bodies take turns, since each changes the separations of the contacts between them.
fn relax_body(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    let index = body.index;
    graph.stage(
        "focus_contacts",
        (Read(scene.contact_scene), Read(scene.contacts), Write(body.focus)),
        move |(world, contacts, mut focus)| {
            focus.begin_pass(index, contacts.contacts(), &world.skins);
            Ok(())
        },
    );
    let mut iteration = GraphBuilder::new();
    iteration.instance(&body.name, |graph| {
        graph.stage("focus_iteration", Write(body.focus), |mut focus| {
            focus.iterate();
            Ok(())
        });
    });
    let iterations = Loop::until(Read(body.focus), |focus| focus.is_pass_over(), iteration);
    graph.repeat("focus_pass", iterations);
    graph.stage(
        "focus_motion",
        (
            (Read(scene.contact_scene), Read(scene.progress)),
            (Write(body.focus), Write(body.positions), Write(scene.contacts)),
        ),
        |((world, progress), (mut focus, mut positions, mut contacts))| {
            let friction = (world.settings.friction, FRICTION_RATE * progress.patience());
            focus.end_pass(&mut positions, contacts.contacts_mut(), friction);
            Ok(())
        },
    );
}

/// Searches round the foci that have gone far. The other proxies' paths stay as they are.
fn detect(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    if !scene.can_collide {
        return;
    }
    let mut detection = GraphBuilder::new();
    scene.per_body(&mut detection, |graph, body| {
        let index = body.index;
        graph.stage(
            "focus_skin_update",
            (Read(scene.contact_scene), Read(body.positions), Write(body.pose)),
            move |(world, positions, mut pose)| {
                pose.update(&world.skins[index], &positions);
                Ok(())
            },
        );
    });
    let foci = || scene.read_each(|body| body.focus);
    detection.stage(
        "focus_detection",
        (surroundings(scene), foci(), Write(scene.contacts), Write(scene.progress)),
        |(world, foci, mut contacts, mut progress)| {
            let extents = foci.iter().filter_map(|focus| focus.unwatched_extent());
            let extent = extents.fold(Aabb::EMPTY, Aabb::union);
            progress.contacts_changed |=
                with_surroundings(world, |world| contacts.detect_near(world, Some(extent)));
            Ok(())
        },
    );
    graph.repeat("focus_watch", Loop::until(foci(), are_relaxed, detection).cap(1));
}

fn end(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    let index = body.index;
    graph.stage(
        "end_focus",
        (
            (Read(body.model), Read(scene.contact_scene), Read(scene.search)),
            (Write(body.focus), Write(body.direction), Write(body.evaluation)),
            Write(scene.progress),
        ),
        move |(
            (model, world, search),
            (mut focus, mut direction, mut evaluation),
            mut progress,
        )| {
            let [moved, unwatched] =
                focus.end(&model, (&mut direction, search.length), &mut evaluation);
            progress.amend(size_of_move(moved, &direction, &model));
            progress.unwatched_motion += 2.0 * unwatched / world.skins[index].length();
            Ok(())
        },
    );
}
