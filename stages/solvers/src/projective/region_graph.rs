//! The nodes that fit the prone regions to the contacts.

use glam::DVec3;
use sinew_engine::{GraphBuilder, Read, Write};

use super::buffers::{BodyBuffers, SceneBuffers};
use super::touched::Touched;
use crate::step::Minimiser;

/// Starts a step's rows, and loads the bodies with the forces that the contacts have brought along.
pub(super) fn reload(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    // The paper's iteration takes every load off before it solves.
    let keeps_forces = scene.minimiser == Minimiser::QuasiNewton;
    graph.stage(
        "contact_reload",
        (
            (Read(scene.contact_scene), Read(scene.contacts), Write(scene.rows)),
            (Write(scene.preconditioner), Write(scene.problem)),
            scene.write_each(|body| body.restriction),
            (scene.write_each(|body| body.loading), scene.write_each(|body| body.load)),
        ),
        move |(
            (world, contacts, mut rows),
            (mut preconditioner, mut problem),
            mut restrictions,
            (mut loadings, mut loads),
        )| {
            preconditioner.is_outdated = true;
            restrictions.iter_mut().for_each(|mut restriction| restriction.forget());
            rows.touched.iter_mut().for_each(Touched::clear);
            let contacts = if keeps_forces { contacts.contacts() } else { &[] };
            rows.build(contacts, &world.skins, |it| it.force != DVec3::ZERO, |_, _| true);
            let forces = &mut problem.free.loads;
            forces.clear();
            forces.resize(rows.column_count(), DVec3::ZERO);
            contacts.iter().enumerate().for_each(|(row, it)| rows.scatter(row, it.force, forces));
            for (body, (mut loading, mut load)) in
                loadings.iter_mut().zip(loads.iter_mut()).enumerate()
            {
                loading.forces.clear();
                loading.add(&rows.touched[body], &forces[rows.columns_of(body)], &mut load);
            }
            Ok(())
        },
    );
}

/// Finds the sites that contact touches, and makes them prone.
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

/// Builds `W`, over all sites or over the prone ones only.
pub(super) fn contact_rows(graph: &mut GraphBuilder, scene: &SceneBuffers, only_prone: bool) {
    // In the paper's iteration, only a contact that presses has a spring.
    let may_close = scene.minimiser == Minimiser::QuasiNewton;
    graph.stage(
        "contact_rows",
        (
            (Read(scene.contact_scene), Read(scene.contacts), Write(scene.rows)),
            scene.read_each(|body| body.region),
        ),
        move |((world, contacts, mut rows), regions)| {
            rows.build(
                contacts.contacts(),
                &world.skins,
                |contact| may_close || contact.presses(),
                |body, site| !only_prone || regions.get(body as usize).place(site).is_some(),
            );
            Ok(())
        },
    );
}

/// Restricts the body's region to the sites that `W` touches.
pub(super) fn restrict(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    let index = body.index;
    graph.stage(
        "contact_compliance",
        (Read(body.region), Read(scene.rows), Write(body.restriction)),
        move |(region, rows, mut restriction)| {
            restriction.follow(&region, &rows.touched[index]);
            Ok(())
        },
    );
}
