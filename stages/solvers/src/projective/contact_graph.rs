//! The nodes between the two substitutions, which settle the contact forces on the prone regions.

use glam::DVec3;
use sinew_contact::ContactSet;
use sinew_engine::{Access, Each, GraphBuilder, Loop, Read, Ref, Write};
use sinew_linear::{SchurComplement, checks};

use super::buffers::{BodyBuffers, SceneBuffers};
use super::coarse::CoarseLevel;
use super::contact_problem::Compliance;
use super::history::History;
use super::region::Region;
use super::response::{InverseHessian, Response};
use super::rows::Rows;
use super::{inner_graph, iteration_graph};
use crate::step::Minimiser;
use crate::vectors::{add, narrow, widen};

/// The outer iteration carries on from an unfinished contact solve, so this cap loses nothing.
const MOST_PASSES: u32 = 30;
/// The fraction of its springs in which a Schur update may be out of date.
const FORGIVEN: f64 = 0.1;
/// A gap of this fraction of the tolerance is not worth closing.
const NEGLIGIBLE_GAP: f64 = 1e-5;

/// Solves for the contact forces and puts them into the lifted residuals, if anything touches.
pub(super) fn resolve(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    if !scene.can_collide {
        return;
    }
    let mut solve = GraphBuilder::new();
    solve_and_load(&mut solve, scene);
    if let Minimiser::LocalGlobal { inner_iterations: passes @ 2.. } = scene.minimiser {
        inner_graph::inner_loop(&mut solve, scene, passes - 1);
    }
    let is_free = |(rows, contacts): (Ref<'_, Rows>, Ref<'_, ContactSet>)| {
        rows.column_count() == 0 && contacts.contacts().is_empty()
    };
    graph.repeat(
        "contact",
        Loop::until((Read(scene.rows), Read(scene.contacts)), is_free, solve).cap(1),
    );
}

type HessianBuffers<'a> =
    (Each<'a, Region>, Each<'a, CoarseLevel>, Each<'a, History>, Each<'a, Response, true>);

fn hessians(scene: &SceneBuffers) -> impl for<'a> Access<Borrowed<'a> = HessianBuffers<'a>> {
    (
        scene.read_each(|body| body.region),
        scene.read_each(|body| body.level),
        scene.read_each(|body| body.history),
        scene.write_each(|body| body.response),
    )
}

fn compliance(hessians: &mut HessianBuffers<'_>, rows: &Rows) -> impl Compliance {
    let (regions, levels, histories, responses) = hessians;
    move |part, forces: &[_], displacements: &mut [_]| {
        for (body, mut response) in responses.iter_mut().enumerate() {
            let (region, level, history) =
                (&*regions.get(body), &*levels.get(body), &*histories.get(body));
            let columns = rows.columns_of(body);
            let hessian = InverseHessian { region, level, history };
            response.apply((hessian, part), &forces[columns.clone()], &mut displacements[columns]);
        }
    }
}

/// From the lifted residuals to the contact forces, and those into the residuals.
pub(super) fn solve_and_load(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    scene.per_body(graph, |graph, body| {
        graph.stage(
            "free_motion",
            (
                (Read(body.region), Read(body.level), Read(body.history)),
                (Read(body.fine), Read(body.coarse), Read(body.products), Write(body.response)),
            ),
            |((region, level, history), (fine, coarse, products, mut response))| {
                let hessian = InverseHessian { region: &region, level: &level, history: &history };
                response.answer_residual(hessian, (&fine, &coarse), &products);
                Ok(())
            },
        );
    });
    gather_free_motion(graph, scene);
    dense_solve(graph, scene);
    if scene.minimiser == Minimiser::QuasiNewton {
        let mut pass = GraphBuilder::new();
        factor_springs(&mut pass, scene);
        dense_solve(&mut pass, scene);
        let passes = Loop::until(Read(scene.problem), |problem| problem.is_solved, pass);
        graph.repeat("active_set", passes.cap(MOST_PASSES));
    }
    graph.stage(
        "contact_forces",
        (Read(scene.problem), Write(scene.contacts)),
        |(problem, mut contacts)| {
            contacts
                .contacts_mut()
                .iter_mut()
                .zip(problem.forces())
                .for_each(|(contact, &force)| contact.force = force);
            Ok(())
        },
    );
    scene.per_body(graph, |graph, body| load(graph, scene, body));
}

/// All of the first pass that needs the contacts alone, and so can overlap the forward substitution.
pub(super) fn begin_problem(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "begin_contact_solve",
        (
            (Read(scene.contacts), Read(scene.rows), Write(scene.problem)),
            (scene.read_each(|body| body.model), scene.read_each(|body| body.system)),
        ),
        |((contacts, rows, mut problem), (models, systems))| {
            problem.compliances.clear();
            problem.compliances.resize(contacts.contacts().len(), f64::MIN_POSITIVE);
            for (body, system) in systems.iter().enumerate() {
                rows.add_diagonal(body, &system.compliances, &mut problem.compliances);
            }
            let tolerance =
                models.iter().map(|model| model.tolerance).fold(f64::INFINITY, f64::min);
            problem.begin(contacts.contacts(), &rows, NEGLIGIBLE_GAP * tolerance);
            Ok(())
        },
    );
    factor_springs(graph, scene);
    if scene.minimiser == Minimiser::QuasiNewton {
        graph.stage(
            "contact_coupling",
            (scene.read_each(|body| body.region), Read(scene.rows), Write(scene.coupling)),
            |(regions, rows, mut coupling)| {
                with_regions(&regions, |regions| coupling.follow(regions, &rows));
                Ok(())
            },
        );
    }
}

fn gather_free_motion(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "contact_gaps",
        (
            (Read(scene.rows), Write(scene.problem), scene.read_each(|body| body.response)),
            (scene.read_each(|body| body.load), scene.read_each(|body| body.prone_elements)),
        ),
        |((rows, mut problem, responses), (loads, prone_elements))| {
            let free = &mut problem.free;
            free.energy = 0.0;
            free.displacements.clear();
            free.loads.clear();
            free.loads.resize(rows.column_count(), DVec3::ZERO);
            for (body, response) in responses.iter().enumerate() {
                // Inside the paper's inner loop, the prone nodes have gone part of the way.
                let gone = &prone_elements.get(body).displacements;
                let gone = |index: usize| {
                    response.places.get(index).and_then(|&place| gone.get(place as usize))
                };
                free.displacements.extend(response.to_residual.iter().enumerate().map(
                    |(index, &answer)| {
                        narrow(-widen(answer) - gone(index).copied().unwrap_or_default())
                    },
                ));
                free.energy += response.residual_energy;
                loads
                    .get(body)
                    .iter()
                    .for_each(|&(node, force)| free.loads[rows.column(body, node)] = force);
            }
            problem.add_free_motion(&rows);
            Ok(())
        },
    );
}

/// Chooses the springs of one pass, and updates the Schur complement for them.
fn factor_springs(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    let is_quasi_newton = scene.minimiser == Minimiser::QuasiNewton;
    graph.stage(
        "contact_springs",
        (Read(scene.contacts), Write(scene.problem)),
        move |(contacts, mut problem)| {
            match is_quasi_newton {
                true => problem.choose_branches(contacts.contacts()),
                false => problem.choose_isotropic_springs(contacts.contacts()),
            }
            Ok(())
        },
    );
    let forgiven = if is_quasi_newton { FORGIVEN } else { 0.0 };
    graph.stage(
        "schur_springs",
        (
            (scene.read_each(|body| body.region), Read(scene.rows), Read(scene.problem)),
            (Write(scene.contacts), Write(scene.preconditioner)),
        ),
        move |((regions, rows, problem), (mut contacts, mut preconditioner))| {
            with_regions(&regions, |regions| {
                let contacts = contacts.contacts_mut();
                preconditioner.choose_springs(regions, &rows, &problem.linear, contacts, forgiven);
            });
            Ok(())
        },
    );
    // Reading the contacts holds back whatever next writes them, for which see `unload`.
    let access =
        (scene.read_each(|body| body.region), Read(scene.contacts), Write(scene.preconditioner));
    graph
        .movable_stage("schur_update", access, |(regions, _, mut preconditioner)| {
            Ok(with_blocks(&regions, |blocks| preconditioner.assemble(blocks))?)
        })
        .on_vulkan(
            checks::schur_update,
            |(regions, _, preconditioner)| {
                with_blocks(&regions, |blocks| preconditioner.assembly_workload(blocks))
            },
            |(regions, _, mut preconditioner), pass| {
                with_blocks(&regions, |blocks| preconditioner.record_assembly(blocks, pass))
            },
        );
    graph
        .movable_stage("dense_cholesky", Write(scene.preconditioner), |mut preconditioner| {
            Ok(preconditioner.factor()?)
        })
        .on_vulkan(
            checks::dense_cholesky,
            |preconditioner| preconditioner.factor_workload(),
            |mut preconditioner, pass| preconditioner.record_factor(pass),
        );
}

fn with_regions<T>(regions: &Each<'_, Region>, work: impl FnOnce(&[&Region]) -> T) -> T {
    let regions: Vec<_> = regions.iter().collect();
    work(&Vec::from_iter(regions.iter().map(|region| &**region)))
}

fn with_blocks<T>(regions: &Each<'_, Region>, work: impl FnOnce(&[&SchurComplement]) -> T) -> T {
    with_regions(regions, |regions| work(&Vec::from_iter(regions.iter().map(|it| it.schur()))))
}

/// The paper's solve with the dense factor, where that is exact.
fn direct_solve(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "dense_load",
        (Read(scene.contacts), Read(scene.problem), Write(scene.preconditioner)),
        |(contacts, problem, mut preconditioner)| {
            Ok(problem.begin_direct_solve(contacts.contacts(), &mut preconditioner)?)
        },
    );
    graph
        .movable_stage("dense_substitution", Write(scene.preconditioner), |mut preconditioner| {
            Ok(preconditioner.substitute()?)
        })
        .on_vulkan(
            checks::dense_substitution,
            |preconditioner| preconditioner.substitution_workload(),
            |mut preconditioner, pass| preconditioner.record_substitution(pass),
        );
}

/// One linear solve for the contact forces.
fn dense_solve(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    if scene.minimiser != Minimiser::QuasiNewton {
        direct_solve(graph, scene);
    }
    graph.stage(
        "dense_solve",
        (
            Read(scene.contacts),
            Read(scene.rows),
            hessians(scene),
            (Write(scene.preconditioner), Write(scene.coupling)),
            Write(scene.problem),
        ),
        |(contacts, rows, mut hessians, (mut preconditioner, mut coupling), mut problem)| {
            let contacts = contacts.contacts();
            if !problem.end_direct_solve(contacts, &rows, &mut preconditioner) {
                preconditioner.fetch_factor()?;
                problem.solve(
                    contacts,
                    &rows,
                    &mut preconditioner,
                    (compliance(&mut hessians, &rows), coupling.if_in_use()),
                );
            }
            Ok(())
        },
    );
    graph.stage(
        "friction_update",
        (
            Read(scene.contact_scene),
            Read(scene.progress),
            Write(scene.contacts),
            Write(scene.problem),
        ),
        |(world, progress, mut contacts, mut problem)| {
            // The fixed point of Coulomb's limits can cycle when friction is high.
            problem.update_friction(
                contacts.contacts_mut(),
                world.settings.friction,
                progress.patience(),
            );
            problem.judge(contacts.contacts());
            Ok(())
        },
    );
}

/// Takes the change of one body's load off its residual, both plain and lifted.
fn load(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    let index = body.index;
    graph.stage(
        "contact_load",
        (
            (Read(scene.problem), Read(scene.rows), Read(body.region), Write(body.response)),
            (Write(body.load), Write(body.evaluation), Write(body.fine)),
        ),
        move |((problem, rows, region, mut response), (mut load, mut evaluation, mut fine))| {
            let columns = rows.columns_of(index);
            let (old, changes) =
                (&problem.free.loads[columns.clone()], &problem.load_changes()[columns]);
            load.clear();
            for ((&node, old), &change) in response.nodes.iter().zip(old).zip(changes) {
                add(&mut evaluation.residual[node as usize], -change);
                // What is left of a load that has been taken off is rounding.
                let new = old + change;
                load.extend((new.length() > 1e-9 * old.length()).then_some((node, new)));
            }

            response.residual_changes.clear();
            response.residual_changes.extend(changes.iter().map(|&change| narrow(-change)));
            response.load(&region, &mut fine);
            Ok(())
        },
    );
    let mut again = GraphBuilder::new();
    again.instance(&body.name, |graph| iteration_graph::forward_substitution(graph, body));
    graph.repeat(
        "without_region",
        Loop::until(Read(body.response), |response| response.is_local, again).cap(1),
    );
    iteration_graph::schur_solve(graph, body);
    if scene.minimiser == Minimiser::QuasiNewton {
        graph.stage(
            "coarse_load",
            (Read(body.level), Read(body.response), Write(body.coarse)),
            |(level, response, mut coarse)| {
                coarse.add(&level, &response.residual_changes, |index| response.nodes[index]);
                Ok(())
            },
        );
        graph.stage(
            "history_products",
            (
                (Read(body.history), Read(body.response)),
                (Read(body.evaluation), Read(body.fine), Write(body.products)),
            ),
            |((history, response), (evaluation, fine, mut products))| {
                match response.is_local {
                    true => *products += response.pairs.products(&response.residual_changes),
                    false => *products = history.products(&evaluation.residual, &fine.half),
                }
                Ok(())
            },
        );
    }
}
