//! The nodes that tell detection which patches of the skins it can skip.

use sinew_engine::{GraphBuilder, Read, Write};
use sinew_medial::{Bounding, Enclosure, PrimitivePairs};

use super::buffers::SceneBuffers;
use crate::step::detection_graph::{PerBody, surroundings, with_surroundings};

/// Each primitive is grown by this many lengths of its skin: any two, by as far as detection looks.
pub(super) const MARGIN: f64 = 0.25;

pub(super) fn cull(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    scene.per_body(graph, |graph, body| {
        graph
            .movable_stage(
                "deformation_bounding",
                (Read(body.enclosure), Read(body.coordinates), Write(body.growths)),
                |(enclosure, coordinates, mut growths)| {
                    enclosure.grow(&coordinates, Bounding::Deformation, &mut growths);
                    Ok(())
                },
            )
            .on_vulkan(
                Enclosure::check,
                |(enclosure, ..)| enclosure.workload(),
                |(enclosure, coordinates, mut growths), pass| {
                    enclosure.record(&coordinates, &mut growths, pass)
                },
            );
        graph.stage(
            "envelope_update",
            (
                (Read(body.enclosure), Read(body.coordinates), Read(body.growths)),
                Read(scene.progress),
                Write(body.envelope),
            ),
            |((enclosure, coordinates, growths), progress, mut envelope)| {
                let envelope = &mut *envelope;
                if progress.approach.has_footing() {
                    std::mem::swap(&mut envelope.departure, &mut envelope.now);
                }
                enclosure.place(&coordinates, Bounding::Deformation, &growths, &mut envelope.now);
                Ok(())
            },
        );
    });
    graph.stage(
        "spatial_hash",
        (
            (Read(scene.contact_scene), Read(scene.self_contact)),
            scene.read_each(|body| body.envelope),
            Write(scene.pairs),
        ),
        |((world, self_contact), envelopes, mut pairs)| {
            let envelopes: PerBody<_> = envelopes.iter().collect();
            let bodies = envelopes.iter().zip(&world.skins);
            pairs.search(
                bodies.map(|(envelope, skin)| (&**envelope, MARGIN * skin.length())),
                &self_contact,
            );
            Ok(())
        },
    );
    graph
        .movable_stage(
            "medial_distance",
            (Read(scene.pairs), Write(scene.distances)),
            |(pairs, mut distances)| {
                pairs.measure(&mut distances);
                Ok(())
            },
        )
        .on_vulkan(
            PrimitivePairs::check,
            |(pairs, _)| pairs.workload(),
            |(pairs, mut distances), pass| pairs.record(&mut distances, pass),
        );
    graph.stage(
        "patch_culling",
        (surroundings(scene), Read(scene.pairs), Read(scene.distances), Write(scene.contacts)),
        |(world, pairs, distances, mut contacts)| {
            with_surroundings(world, |world| {
                let neighbours =
                    pairs.neighbours().filter(|groups| world.self_contact[groups[0][0] as usize]);
                contacts.cull(world, neighbours, pairs.strangers(&distances));
            });
            Ok(())
        },
    );
}
