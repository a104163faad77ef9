//! The paper's inner loop, which iterates on the prone regions between one pair of sweeps.

use sinew_engine::{Each, GraphBuilder, Loop, Read, Write};

use super::buffers::SceneBuffers;
use super::contact_graph::{begin_problem, solve_and_load};
use super::iteration_graph;
use super::region_graph::{contact_rows, restrict};
use super::restriction::Restriction;
use crate::step::detection_graph;

/// Steps 4.1 to 4.7 of the paper's Algorithm 1, again and again. A contact that appears outside
/// the region meanwhile acts on its prone nodes only, until the next outer iteration.
pub(super) fn inner_loop(graph: &mut GraphBuilder, scene: &SceneBuffers, passes: u32) {
    let mut pass = GraphBuilder::new();
    scene.per_body(&mut pass, |graph, body| {
        let prone = || (Read(body.model), Read(body.region), Write(body.prone_elements));
        graph.stage(
            "prone_advance",
            (prone(), Read(body.fine), Write(body.positions)),
            |((model, region, mut elements), fine, mut positions)| {
                elements.advance(&model, &region, &fine.solved, &mut positions);
                Ok(())
            },
        );
        graph.stage(
            "prone_rotation_update",
            (prone(), Write(body.fine)),
            |((model, region, mut elements), mut fine)| {
                elements.rotate(&model, &mut fine.half[region.safe_count()..]);
                Ok(())
            },
        );
        iteration_graph::schur_solve(graph, body);
    });
    detection_graph::detect(&mut pass, scene, scene);
    contact_rows(&mut pass, scene, true);
    scene.per_body(&mut pass, |graph, body| restrict(graph, scene, body));
    begin_problem(&mut pass, scene);
    solve_and_load(&mut pass, scene);

    let lacks_region =
        |restrictions: Each<'_, Restriction>| restrictions.iter().any(|it| !it.is_local);
    let inner = Loop::until(scene.read_each(|body| body.restriction), lacks_region, pass);
    graph.repeat("inner_iterations", inner.cap(passes));
    scene.per_body(graph, |graph, body| {
        graph.stage(
            "prone_restore",
            (Read(body.region), Write(body.prone_elements), Write(body.positions)),
            |(region, mut elements, mut positions)| {
                elements.restore(&region, &mut positions);
                Ok(())
            },
        );
    });
}
