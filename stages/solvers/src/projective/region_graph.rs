//! The nodes that fit the prone regions to the contacts.

use sinew_engine::{GraphBuilder, Read, Write};

use super::buffers::{BodyBuffers, SceneBuffers};
use crate::step::Minimiser;

/// Finds the nodes that contact touches, and makes them prone.
pub(super) fn locate(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    contact_rows(graph, scene, false);
    scene.per_body(graph, |graph, body| {
        let index = body.index;
        graph.stage(
            "prone_region",
            (Read(body.system), Read(scene.rows), Write(body.region), Write(body.history)),
            move |(system, rows, mut region, mut history)| {
                let version = region.version;
                region.cover(&system.matrix, &rows.touched[index])?;
                if region.version != version {
                    history.clear();
                }
                Ok(())
            },
        );
        restrict(graph, scene, body);
    });
}

/// Builds `W`, over all free nodes or over the prone ones only.
pub(super) fn contact_rows(graph: &mut GraphBuilder, scene: &SceneBuffers, only_prone: bool) {
    // In the paper's iteration, only a contact that presses has a spring.
    let may_close = scene.minimiser == Minimiser::QuasiNewton;
    graph.stage(
        "contact_rows",
        (
            (Read(scene.contact_scene), Read(scene.contacts), Write(scene.rows)),
            (scene.read_each(|body| body.model), scene.read_each(|body| body.region)),
            scene.read_each(|body| body.load),
        ),
        move |((world, contacts, mut rows), (models, regions), loads)| {
            let bodies: Vec<_> = models.iter().zip(regions.iter()).collect();
            let moves = |body: u32, node: u32| match &bodies[body as usize] {
                (_, region) if only_prone => region.place(node).is_some(),
                (model, _) => !model.fixed[node as usize],
            };
            let loads: Vec<_> = loads.iter().collect();
            let loaded = (0..)
                .zip(&loads)
                .flat_map(|(body, load)| load.iter().map(move |entry| (body, entry.0)));
            rows.build(
                contacts.contacts(),
                &world.skins,
                |contact| may_close || contact.presses(),
                moves,
                loaded,
            );
            Ok(())
        },
    );
}

/// Finds the nodes that `W` touches in the body's region.
pub(super) fn restrict(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    let index = body.index;
    graph.stage(
        "contact_nodes",
        (Read(body.region), Read(scene.rows), Write(body.response)),
        move |(region, rows, mut response)| {
            response.restrict(&region, &rows.touched[index]);
            Ok(())
        },
    );
}
