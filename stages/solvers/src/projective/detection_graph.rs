//! The nodes that keep the contacts up to date.

use sinew_contact::{SkinPose, Surroundings};
use sinew_engine::{Access, Each, GraphBuilder, Loop, Read, Ref, Write};

use super::buffers::{ContactScene, SceneBuffers};
use crate::clock::Clock;

pub(super) fn begin_step(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "begin_contacts",
        (
            (Read(scene.contact_scene), Read(scene.carried_contacts), scene.read_each(|body| body.interior)),
            (Write(scene.contacts), Write(scene.self_contact)),
        ),
        |((world, carried, interiors), (mut contacts, mut self_contact))| {
            contacts.begin_step(&carried);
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

type SurroundingBuffers<'a> = (Ref<'a, ContactScene>, Ref<'a, Clock>, Ref<'a, Vec<bool>>, Each<'a, SkinPose>);

fn surroundings(scene: &SceneBuffers) -> impl for<'a> Access<Borrowed<'a> = SurroundingBuffers<'a>> {
    let poses = scene.read_each(|body| body.pose);
    (Read(scene.contact_scene), Read(scene.clock), Read(scene.self_contact), poses)
}

fn with_surroundings<T>(
    (world, clock, self_contact, poses): SurroundingBuffers<'_>,
    work: impl FnOnce(&Surroundings<'_>) -> T,
) -> T {
    let poses: Vec<_> = poses.iter().collect();
    work(&Surroundings {
        skins: &world.skins,
        poses: &poses.iter().map(|pose| &**pose).collect::<Vec<_>>(),
        self_contact: &self_contact,
        colliders: &world.colliders,
        times: [clock.start(), clock.end()],
    })
}

/// Follows the proxies' paths to the current positions.
pub(super) fn detect(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    if !scene.can_collide {
        return;
    }
    scene.per_body(graph, |graph, body| {
        let index = body.index;
        graph.stage(
            "skin_update",
            (Read(scene.contact_scene), Read(body.positions), Write(body.pose)),
            move |(world, positions, mut pose)| {
                pose.update(&world.skins[index], &positions);
                Ok(())
            },
        );
    });
    graph.stage(
        "contact_detection",
        (surroundings(scene), Write(scene.contacts), Write(scene.progress)),
        |(world, mut contacts, mut progress)| {
            progress.contacts_changed = with_surroundings(world, |world| contacts.detect(world));
            Ok(())
        },
    );
}

/// Before a step ends, looks inside the bodies for any proxy that has no contact.
pub(super) fn verify(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    if !scene.skins_collide {
        return;
    }
    let mut search = GraphBuilder::new();
    scene.per_body(&mut search, |graph, body| {
        graph.stage("interior_update", (Read(body.positions), Write(body.interior)), |(positions, mut interior)| {
            interior.update(&positions);
            Ok(())
        });
    });
    search.stage(
        "level_set_detection",
        (
            surroundings(scene),
            (scene.read_each(|body| body.interior), scene.read_each(|body| body.positions)),
            (Write(scene.contacts), Write(scene.progress)),
        ),
        |(world, (interiors, positions), (mut contacts, mut progress))| {
            let bodies: Vec<_> = interiors.iter().zip(positions.iter()).collect();
            let bodies: Vec<_> = bodies.iter().map(|(interior, nodes)| (&**interior, &nodes[..])).collect();
            progress.contacts_changed |= with_surroundings(world, |world| contacts.search_interiors(world, &bodies));
            if crate::tune("LOG", 0.0) > 0.0 && progress.contacts_changed { eprintln!("LEVELSET"); } // TUNING
            Ok(())
        },
    );
    let verification = Loop::until(Read(scene.progress), |progress| !progress.is_ending(), search);
    graph.repeat("verification", verification.cap(1));
}
