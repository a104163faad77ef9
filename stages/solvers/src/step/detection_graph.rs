//! The nodes that keep the contacts up to date.

use sinew_contact::{Skin, SkinPose, Surroundings};
use sinew_engine::{Access, Each, GraphBuilder, Loop, Read, Ref, Write};
use smallvec::SmallVec;

use super::StepMethod;
use super::buffers::{AnyBody, ContactScene, StepBuffers};
use super::convergence::Progress;
use crate::clock::Clock;

/// How far surfaces may close between detections, in skin lengths: half the look-ahead.
const UNWATCHED: f64 = 0.125;

/// Borrows cannot be kept from one call to the next, so for most scenes they are on the stack.
pub(crate) type PerBody<T> = SmallVec<[T; 32]>;

pub(crate) fn begin_step(graph: &mut GraphBuilder, scene: &StepBuffers<impl AnyBody>) {
    graph.stage(
        "begin_contacts",
        (
            (
                Read(scene.contact_scene),
                Read(scene.carried_contacts),
                scene.read_each(|body| body.interior),
            ),
            (Write(scene.contacts), Write(scene.self_contact)),
        ),
        |((world, carried, interiors), (mut contacts, mut self_contact))| {
            contacts.begin_step(&world.skins, &carried);
            for (collides, interior) in self_contact.iter_mut().zip(interiors.iter()) {
                *collides = world.settings.self_contact && !interior.is_inside_out();
            }
            Ok(())
        },
    );
    scene.per_body(graph, |graph, body| {
        let index = body.index;
        graph.stage(
            "skin_start",
            (Read(scene.contact_scene), Read(body.state), Write(body.pose)),
            move |(world, state, mut pose)| {
                pose.begin_step(&world.skins[index], &state.positions);
                Ok(())
            },
        );
    });
}

pub(crate) type SurroundingBuffers<'a> =
    (Ref<'a, ContactScene>, Ref<'a, Clock>, Ref<'a, Vec<bool>>, Each<'a, SkinPose>);

pub(crate) fn surroundings<Body: AnyBody>(
    scene: &StepBuffers<Body>,
) -> impl for<'a> Access<Borrowed<'a> = SurroundingBuffers<'a>> + use<Body> {
    let poses = scene.read_each(|body| body.pose);
    (Read(scene.contact_scene), Read(scene.clock), Read(scene.self_contact), poses)
}

pub(crate) fn with_surroundings<T>(
    (world, clock, self_contact, poses): SurroundingBuffers<'_>,
    work: impl FnOnce(&Surroundings<'_>) -> T,
) -> T {
    let poses: PerBody<_> = poses.iter().collect();
    work(&Surroundings {
        skins: &world.skins,
        poses: &poses.iter().map(|pose| &**pose).collect::<PerBody<_>>(),
        self_contact: &self_contact,
        colliders: &world.colliders,
        times: [clock.start(), clock.end()],
    })
}

/// Follows the proxies' paths to the current positions.
pub(crate) fn detect(
    graph: &mut GraphBuilder,
    scene: &StepBuffers<impl AnyBody>,
    method: &impl StepMethod,
) {
    if !scene.can_collide {
        return;
    }
    scene.per_body(graph, |graph, body| {
        let index = body.index;
        graph.stage(
            "skin_update",
            (
                Read(scene.contact_scene),
                Read(scene.progress),
                Read(body.positions),
                Write(body.pose),
            ),
            move |(world, progress, positions, mut pose)| {
                match progress.approach.has_footing() {
                    true => pose.walk_on(&world.skins[index], &positions),
                    false => pose.update(&world.skins[index], &positions),
                }
                Ok(())
            },
        );
    });
    method.cull(graph);
    graph.stage(
        "contact_detection",
        (surroundings(scene), Write(scene.contacts), Write(scene.progress)),
        |(world, mut contacts, mut progress)| {
            with_surroundings(world, |world| {
                progress.contacts_changed |= contacts.detect(world);
                progress.approach.observe(contacts.overlap(world.skins));
            });
            progress.unwatched_motion = 0.0;
            Ok(())
        },
    );
}

/// Brings the contacts to where the line search ended. They are made ahead of need, so after a
/// short move it is enough to update their separations. A step never ends on that alone.
pub(crate) fn follow_step(
    graph: &mut GraphBuilder,
    scene: &StepBuffers<impl AnyBody>,
    method: &impl StepMethod,
) {
    // The paper's inner loop leaves the contacts where it last looked.
    if scene.minimiser.has_inner_loop() || !scene.can_collide {
        method.refine(graph);
        return detect(graph, scene, method);
    }
    graph.stage(
        "contact_motion",
        (
            (Read(scene.contact_scene), Read(scene.search), scene.read_each(|body| body.direction)),
            (Write(scene.contacts), Write(scene.progress)),
        ),
        |((world, search, directions), (mut contacts, mut progress))| {
            search.close(contacts.contacts_mut());
            let longest = directions.iter().map(|direction| direction.size).fold(0.0, f64::max);
            let finest = world.skins.iter().map(Skin::length).fold(f64::INFINITY, f64::min);
            progress.unwatched_motion += 2.0 * search.length * longest / finest;
            Ok(())
        },
    );
    method.refine(graph);
    detect_unless(graph, scene, method, |progress| is_watched(progress) && !progress.is_ending());
}

/// Detects if the surfaces may have closed too far since the last time.
pub(crate) fn detect_unwatched(
    graph: &mut GraphBuilder,
    scene: &StepBuffers<impl AnyBody>,
    method: &impl StepMethod,
) {
    if scene.can_collide {
        detect_unless(graph, scene, method, is_watched);
    }
}

fn is_watched(progress: &Progress) -> bool {
    progress.unwatched_motion < UNWATCHED
}

fn detect_unless(
    graph: &mut GraphBuilder,
    scene: &StepBuffers<impl AnyBody>,
    method: &impl StepMethod,
    can_wait: fn(&Progress) -> bool,
) {
    let mut detection = GraphBuilder::new();
    detect(&mut detection, scene, method);
    let can_wait = move |progress: Ref<'_, Progress>| can_wait(&progress);
    graph.repeat("detection", Loop::until(Read(scene.progress), can_wait, detection).cap(1));
}

/// Before a step ends, looks inside the bodies for any proxy that its contacts do not hold.
pub(crate) fn verify(graph: &mut GraphBuilder, scene: &StepBuffers<impl AnyBody>) {
    if !scene.skins_collide {
        return;
    }
    let mut search = GraphBuilder::new();
    scene.per_body(&mut search, |graph, body| {
        let index = body.index;
        graph.stage(
            "interior_update",
            (Read(body.positions), Write(body.interior)),
            |(positions, mut interior)| {
                interior.update(&positions);
                Ok(())
            },
        );
        graph.stage(
            "self_collision_culling",
            (
                Read(scene.contact_scene),
                Read(body.pose),
                Read(body.positions),
                Write(body.interior),
            ),
            move |(world, pose, positions, mut interior)| {
                interior.check_skin(&world.skins[index], &pose, &positions);
                Ok(())
            },
        );
    });
    search.stage(
        "level_set_detection",
        (
            surroundings(scene),
            (scene.read_each(|body| body.interior), scene.read_each(|body| body.positions)),
            (Write(scene.contacts), Write(scene.progress)),
        ),
        |(world, (interiors, positions), (mut contacts, mut progress))| {
            let bodies: PerBody<_> = interiors.iter().zip(positions.iter()).collect();
            let bodies: PerBody<_> =
                bodies.iter().map(|(interior, nodes)| (&**interior, &nodes[..])).collect();
            progress.contacts_changed |=
                with_surroundings(world, |world| contacts.search_interiors(world, &bodies));
            Ok(())
        },
    );
    let verification = Loop::until(Read(scene.progress), |progress| !progress.is_ending(), search);
    graph.repeat("verification", verification.cap(1));
}
