//! The nodes of the global step: into the subspace, to the model's minimum, and out again.

use sinew_contact::{Contact, Obstacle};
use sinew_engine::{GraphBuilder, Loop, Read, Write};
use sinew_medial::Subspace;

use super::buffers::{BodyBuffers, SceneBuffers};
use super::model::{MOST_PASSES, update_friction};
use crate::step::Minimiser;
use crate::vectors::segment_dot;

pub(super) fn directions(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    let learns = scene.minimiser == Minimiser::QuasiNewton;
    scene.per_body(graph, |graph, body| {
        projection(graph, body);
        graph.stage(
            "reduced_stiffness",
            (Read(body.model), Read(body.positions), Write(body.stiffness)),
            |(model, positions, mut stiffness)| {
                stiffness.follow(&model, &positions);
                Ok(())
            },
        );
        if learns {
            learn(graph, scene, body);
        }
    });
    graph.stage(
        "contact_rows",
        (
            (Read(scene.contact_scene), Read(scene.contacts)),
            scene.read_each(|body| body.subspace),
            Write(scene.rows),
        ),
        |((world, contacts), subspaces, mut rows)| {
            let subspaces: Vec<_> = subspaces.iter().collect();
            rows.update(
                contacts.contacts(),
                &world.skins,
                &subspaces.iter().map(|it| &**it).collect::<Vec<_>>(),
            );
            Ok(())
        },
    );
    graph.stage(
        "begin_model",
        (
            (Read(scene.contact_scene), Read(scene.progress)),
            scene.read_each(|body| body.gradient),
            (Write(scene.contacts), Write(scene.model)),
        ),
        |((world, progress), gradients, (mut contacts, mut model))| {
            update_friction(contacts.contacts_mut(), world.settings.friction, progress.patience());
            let gradients: Vec<_> = gradients.iter().collect();
            model.begin(gradients.iter().map(|gradient| &gradient[..]), contacts.contacts());
            Ok(())
        },
    );
    match learns {
        true => {
            let passes = Loop::until(Read(scene.model), |model| model.is_solved, pass(scene));
            graph.repeat("model_minimisation", passes.cap(MOST_PASSES));
        }
        false => global_step(graph, scene),
    }
    graph.stage(
        "closings",
        (Read(scene.contacts), Read(scene.model), Write(scene.search)),
        |(contacts, model, mut search)| {
            let ends = contacts.contacts().iter().zip(&model.separations);
            search.closings.clear();
            search.closings.extend(ends.map(|(contact, end)| end - contact.separation));
            Ok(())
        },
    );
    scene.per_body(graph, |graph, body| expansion(graph, scene, body));
}

fn projection(graph: &mut GraphBuilder, body: &BodyBuffers) {
    graph
        .movable_stage(
            "subspace_projection",
            (Read(body.subspace), Read(body.evaluation), Write(body.gradient)),
            |(subspace, evaluation, mut gradient)| {
                subspace.restrict(&evaluation.residual, gradient.overwrite(subspace.unknowns()));
                Ok(())
            },
        )
        .on_vulkan(
            Subspace::check_restriction,
            |(subspace, _, _)| subspace.workloads()[0],
            |(subspace, evaluation, mut gradient), pass| {
                subspace.record_restriction(&evaluation.residual, &mut gradient, pass)
            },
        );
}

fn learn(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "history_update",
        (
            (Read(body.model), Read(scene.search), Read(body.direction)),
            (Read(body.step), Read(body.gradient), Write(body.stiffness)),
        ),
        |((model, search, direction), (step, gradient, mut stiffness))| {
            if search.was_misled() {
                stiffness.unlearn();
            }
            stiffness.learn(
                &step,
                search.instructive_length(direction.size, model.tolerance),
                &gradient,
            );
            Ok(())
        },
    );
}

/// Factors the matrix if it has changed, or its springs have cost too much. The paper's has none.
fn factor(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    let has_springs = scene.minimiser == Minimiser::QuasiNewton;
    let mut factor = GraphBuilder::new();
    factor.stage(
        "reduced_factor",
        (
            scene.read_each(|body| body.stiffness),
            (Read(scene.contacts), Read(scene.rows)),
            (Write(scene.model), Write(scene.preconditioner)),
        ),
        move |(bodies, (contacts, rows), (mut model, mut preconditioner))| {
            let bodies: Vec<_> = bodies.iter().collect();
            let bodies: Vec<_> = bodies.iter().map(|body| &**body).collect();
            let contacts = if has_springs { contacts.contacts() } else { &[] };
            model.restart();
            Ok(preconditioner.factor(&bodies, contacts, &model.separations, &rows)?)
        },
    );
    let factoring = Loop::until(
        (Read(scene.preconditioner), scene.read_each(|body| body.stiffness)),
        |(preconditioner, bodies)| !preconditioner.is_stale(bodies.iter().map(|body| body.version)),
        factor,
    );
    graph.repeat("factoring", factoring.cap(1));
}

fn solve(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    factor(graph, scene);
    graph.stage(
        "reduced_solve",
        (Write(scene.preconditioner), Write(scene.model)),
        |(mut preconditioner, mut model)| {
            model.find_search(&mut preconditioner);
            Ok(())
        },
    );
}

/// One conjugate gradient.
fn pass(scene: &SceneBuffers) -> GraphBuilder {
    let mut graph = GraphBuilder::new();
    graph.stage(
        "contact_forces",
        (Read(scene.contacts), Read(scene.rows), Write(scene.model)),
        |(contacts, rows, mut model)| {
            model.find_residual(contacts.contacts(), &rows, |_| 1.0);
            Ok(())
        },
    );
    solve(&mut graph, scene);
    scene.per_body(&mut graph, |graph, body| {
        let unknowns = body.unknowns.clone();
        graph.stage(
            "stiffness_product",
            (Read(body.stiffness), Read(scene.model), Write(body.product)),
            move |(stiffness, model, mut product)| {
                stiffness.multiply(&model.search[unknowns.clone()], &mut product);
                Ok(())
            },
        );
    });
    graph.stage(
        "model_step",
        (
            (Read(scene.contact_scene), Read(scene.progress), Read(scene.rows)),
            scene.read_each(|body| body.product),
            (Write(scene.contacts), Write(scene.model), Write(scene.preconditioner)),
        ),
        |((world, progress, rows), products, (mut contacts, mut model, mut preconditioner))| {
            let products: Vec<_> = products.iter().collect();
            model.advance(products.iter().map(|product| &product[..]), contacts.contacts(), &rows);
            model.judge(
                contacts.contacts_mut(),
                &mut preconditioner,
                (world.settings.friction, progress.patience()),
            );
            Ok(())
        },
    );
    graph
}

/// The force of a contact's ghost spring over that of its own, given each body's `ghost` stiffness.
/// Two skins each give way by half.
pub(super) fn ghost_share(contact: &Contact, ghost: impl Fn(usize) -> f64) -> f64 {
    let own = ghost(contact.body as usize);
    let stiffness = match contact.obstacle {
        Obstacle::Skin { body, .. } => 0.5 * own.min(ghost(body as usize)),
        Obstacle::Collider(_) => own,
    };
    stiffness / contact.spring.stiffness
}

/// The paper's equation 8: each proxy that is inside something is projected out, and one solve follows.
fn global_step(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "contact_forces",
        (
            scene.read_each(|body| body.stiffness),
            Read(scene.rows),
            (Write(scene.contacts), Write(scene.model)),
        ),
        |(bodies, rows, (mut contacts, mut model))| {
            contacts
                .contacts_mut()
                .iter_mut()
                .for_each(|it| it.force = it.spring.force(it.separation));
            model.find_residual(contacts.contacts(), &rows, |it| {
                ghost_share(it, |body| bodies.get(body).ghost)
            });
            Ok(())
        },
    );
    solve(graph, scene);
    graph.stage("model_step", (Read(scene.rows), Write(scene.model)), |(rows, mut model)| {
        model.take_whole_search(&rows);
        Ok(())
    });
}

fn expansion(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    let (unknowns, bodies) = (body.unknowns.clone(), scene.bodies.len() as f64);
    graph.stage("reduced_step", (Read(scene.model), Write(body.step)), move |(model, mut step)| {
        step.copy_from_slice(&model.step[unknowns.clone()]);
        Ok(())
    });
    graph
        .movable_stage(
            "subspace_expansion",
            (Read(body.subspace), Read(body.step), Write(body.moves), Write(body.expansion)),
            |(subspace, step, mut moves, mut scratch)| {
                subspace.expand(&step, moves.overwrite(subspace.nodes()), &mut scratch);
                Ok(())
            },
        )
        .on_vulkan(
            Subspace::check_expansion,
            |(subspace, ..)| subspace.workloads()[1],
            |(subspace, step, mut moves, _), pass| {
                subspace.record_expansion(&step, &mut moves, pass)
            },
        );
    graph.stage(
        "direction",
        (
            (Read(scene.model), Read(body.step), Read(body.gradient)),
            (Read(body.moves), Read(body.evaluation)),
            Write(body.direction),
        ),
        move |((model, step, gradient), (moves, evaluation), mut direction)| {
            direction.values.copy_from_slice(&moves);
            direction.curvature = 2.0 * model.gain / bodies;
            direction.slope = segment_dot(&step, &gradient);
            direction.measure(&evaluation)
        },
    );
}
