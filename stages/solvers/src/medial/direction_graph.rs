//! The nodes of the global step: into the subspace, to the model's minimum, and out again.

use sinew_contact::{Contact, Obstacle};
use sinew_engine::{GraphBuilder, Loop, Read, Write};

use super::buffers::{BodyBuffers, SceneBuffers};
use super::model::{MOST_PASSES, update_friction};
use crate::step::Minimiser;
use crate::vectors::segment_dot;

pub(super) fn directions(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    let learns = scene.minimiser == Minimiser::QuasiNewton;
    scene.per_body(graph, |graph, body| {
        body.reduced.project(graph, body);
        body.reduced.follow(graph, body);
        if learns {
            body.reduced.learn(graph, body, scene.search);
        }
    });
    graph.stage(
        "contact_rows",
        (
            (Read(scene.contact_scene), Read(scene.contacts)),
            scene.read_each(|body| body.reduced.subspace),
            Write(scene.rows),
        ),
        |((world, contacts), subspaces, mut rows)| {
            rows.update(contacts.contacts(), &world.skins, &subspaces);
            Ok(())
        },
    );
    graph.stage(
        "begin_model",
        (
            (Read(scene.contact_scene), Read(scene.progress)),
            scene.read_each(|body| body.reduced.gradient),
            (Write(scene.contacts), Write(scene.model)),
        ),
        |((world, progress), gradients, (mut contacts, mut model))| {
            update_friction(contacts.contacts_mut(), world.settings.friction, progress.patience());
            model.begin(&gradients, contacts.contacts());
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

/// Factors the matrix if it has changed, or its springs have cost too much. The paper's has none.
fn factor(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    let has_springs = scene.minimiser == Minimiser::QuasiNewton;
    let mut factor = GraphBuilder::new();
    factor.stage(
        "reduced_factor",
        (
            scene.read_each(|body| body.reduced.stiffness),
            (Read(scene.contacts), Read(scene.rows)),
            (Write(scene.model), Write(scene.preconditioner)),
        ),
        move |(bodies, (contacts, rows), (mut model, mut preconditioner))| {
            let contacts = if has_springs { contacts.contacts() } else { &[] };
            model.restart();
            Ok(preconditioner.remake(&bodies, contacts, &model.separations, &rows)?)
        },
    );
    let factoring = Loop::until(
        (Read(scene.preconditioner), scene.read_each(|body| body.reduced.stiffness)),
        |(preconditioner, bodies)| {
            !preconditioner.factor.is_stale(bodies.iter().map(|body| body.version))
        },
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
            model.find_search(&mut preconditioner.factor);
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
        body.reduced.multiply(graph, scene.model, |model| &model.search)
    });
    graph.stage(
        "model_step",
        (
            (Read(scene.contact_scene), Read(scene.progress), Read(scene.rows)),
            scene.read_each(|body| body.reduced.product),
            (Write(scene.contacts), Write(scene.model), Write(scene.preconditioner)),
        ),
        |((world, progress, rows), products, (mut contacts, mut model, mut preconditioner))| {
            model.advance(&products, contacts.contacts(), &rows);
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
            scene.read_each(|body| body.reduced.stiffness),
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
    let bodies = scene.bodies.len() as f64;
    body.reduced.expand(graph, scene.model, |model| &model.step);
    graph.stage(
        "direction",
        (
            (Read(scene.model), Read(body.reduced.step), Read(body.reduced.gradient)),
            (Read(body.reduced.moves), Read(body.evaluation)),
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
