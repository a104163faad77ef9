//! The nodes between the two substitutions, which settle the contact forces on the prone regions.

use glam::DVec3;
use sinew_contact::ContactSet;
use sinew_engine::{Access, Each, GraphBuilder, Loop, Read, ReadEach, Ref, Write};
use sinew_linear::{SchurComplement, checks};

use super::buffers::{BodyBuffers, SceneBuffers};
use super::coarse::CoarseLevel;
use super::contact_problem::Compliance;
use super::history::History;
use super::loading::Loading;
use super::region::Region;
use super::response::{InverseHessian, Response};
use super::restriction::Restriction;
use super::rows::{Entry, Rows};
use super::{inner_graph, iteration_graph};
use crate::step::Minimiser;
use crate::step::detection_graph::PerBody;
use crate::vectors::{narrow, widen};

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

type BlockBuffers<'a> = (Each<'a, Region>, Each<'a, Restriction>);

fn blocks(scene: &SceneBuffers) -> (ReadEach<Region>, ReadEach<Restriction>) {
    (scene.read_each(|body| body.region), scene.read_each(|body| body.restriction))
}

fn with_blocks<T>(buffers: &BlockBuffers<'_>, work: impl FnOnce(&[&SchurComplement]) -> T) -> T {
    let bodies: PerBody<_> = buffers.0.iter().zip(buffers.1.iter()).collect();
    work(&PerBody::from_iter(bodies.iter().map(|(region, restriction)| restriction.block(region))))
}

type HessianBuffers<'a> =
    (BlockBuffers<'a>, Each<'a, CoarseLevel>, Each<'a, History>, Each<'a, Response, true>);

fn hessians(scene: &SceneBuffers) -> impl for<'a> Access<Borrowed<'a> = HessianBuffers<'a>> {
    (
        blocks(scene),
        scene.read_each(|body| body.level),
        scene.read_each(|body| body.history),
        scene.write_each(|body| body.response),
    )
}

fn compliance(hessians: &mut HessianBuffers<'_>, rows: &Rows) -> impl Compliance {
    let ((regions, restrictions), levels, histories, responses) = hessians;
    move |forces: &[_], displacements: &mut [_]| {
        for (body, mut response) in responses.iter_mut().enumerate() {
            let (region, level, history) =
                (&*regions.get(body), &*levels.get(body), &*histories.get(body));
            let (touched, restriction) = (&rows.touched[body], &*restrictions.get(body));
            let hessian = InverseHessian { region, level, history, touched, restriction };
            let columns = rows.columns_of(body);
            response.apply(hessian, &forces[columns.clone()], &mut displacements[columns]);
        }
    }
}

/// From the lifted residuals to the contact forces, and those into the residuals.
pub(super) fn solve_and_load(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    scene.per_body(graph, |graph, body| {
        let index = body.index;
        graph.stage(
            "free_motion",
            (
                (Read(body.region), Read(body.level), Read(body.history)),
                (Read(scene.rows), Read(body.restriction)),
                (Read(body.fine), Read(body.coarse), Read(body.products), Write(body.response)),
            ),
            move |(
                (region, level, history),
                (rows, restriction),
                (fine, coarse, products, mut response),
            )| {
                let (region, level, history) = (&*region, &*level, &*history);
                let (touched, restriction) = (&rows.touched[index], &*restriction);
                let hessian = InverseHessian { region, level, history, touched, restriction };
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
}

fn gather_free_motion(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "contact_gaps",
        (
            (Read(scene.rows), Write(scene.problem), scene.read_each(|body| body.response)),
            (scene.read_each(|body| body.loading), scene.read_each(|body| body.restriction)),
            scene.read_each(|body| body.prone_elements),
        ),
        |((rows, mut problem, responses), (loadings, restrictions), prone_elements)| {
            let free = &mut problem.free;
            free.energy = 0.0;
            free.displacements.clear();
            free.loads.clear();
            for (body, response) in responses.iter().enumerate() {
                // Inside the paper's inner loop, the prone nodes have gone part of the way.
                let (gone, places) =
                    (&prone_elements.get(body).displacements, &restrictions.get(body).places);
                let gone =
                    |index: usize| places.get(index).and_then(|&place| gone.get(place as usize));
                free.displacements.extend(response.to_residual.iter().enumerate().map(
                    |(index, &answer)| {
                        narrow(-widen(answer) - gone(index).copied().unwrap_or_default())
                    },
                ));
                free.energy += response.residual_energy;
                free.loads.extend(&loadings.get(body).forces);
                free.loads.resize(rows.columns_of(body).end, DVec3::ZERO);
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
            (blocks(scene), Read(scene.rows), Read(scene.problem)),
            (Write(scene.contacts), Write(scene.preconditioner)),
        ),
        move |((bodies, rows, problem), (mut contacts, mut preconditioner))| {
            let first_rows: PerBody<u32> = with_blocks(&bodies, |blocks| {
                let sizes = blocks.iter().map(|block| block.size() as u32);
                sizes.scan(0, |next, size| Some(std::mem::replace(next, *next + size))).collect()
            });
            let restrictions: PerBody<_> = bodies.1.iter().collect();
            let column = |entry: &Entry| {
                let body = entry.body as usize;
                let site = entry.column as usize - rows.columns_of(body).start;
                Some(first_rows[body] + restrictions[body].row(site)?)
            };
            let contacts = contacts.contacts_mut();
            preconditioner.choose_springs((&rows, column), &problem.linear, contacts, forgiven);
            Ok(())
        },
    );
    // Reading the contacts holds back whatever next writes them, for which see `unload`.
    let access = (blocks(scene), Read(scene.contacts), Write(scene.preconditioner));
    graph
        .movable_stage("schur_update", access, |(bodies, _, mut preconditioner)| {
            Ok(with_blocks(&bodies, |blocks| preconditioner.assemble(blocks))?)
        })
        .on_vulkan(
            checks::schur_update,
            |(bodies, _, preconditioner)| {
                with_blocks(&bodies, |blocks| preconditioner.assembly_workload(blocks))
            },
            |(bodies, _, mut preconditioner), pass| {
                with_blocks(&bodies, |blocks| preconditioner.record_assembly(blocks, pass))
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
            Write(scene.preconditioner),
            Write(scene.problem),
        ),
        |(contacts, rows, mut hessians, mut preconditioner, mut problem)| {
            let contacts = contacts.contacts();
            if !problem.end_direct_solve(contacts, &rows, &mut preconditioner) {
                preconditioner.fetch_factor()?;
                problem.solve(
                    contacts,
                    &rows,
                    &mut preconditioner,
                    compliance(&mut hessians, &rows),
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
            (Read(scene.problem), Read(scene.rows), Read(body.region), Read(body.restriction)),
            (Write(body.loading), Write(body.load), Write(body.evaluation), Write(body.fine)),
        ),
        move |(
            (problem, rows, region, restriction),
            (mut loading, mut load, mut evaluation, mut fine),
        )| {
            let touched = &rows.touched[index];
            loading.add(touched, &problem.load_changes()[rows.columns_of(index)], &mut load);
            loading.relieve(touched, &mut evaluation.residual);
            if restriction.is_local {
                let Loading { site_changes, node_changes, scratch, .. } = &mut *loading;
                restriction.load(&region, [site_changes, node_changes], &mut fine.half, scratch);
            }
            Ok(())
        },
    );
    let mut again = GraphBuilder::new();
    again.instance(&body.name, |graph| iteration_graph::forward_substitution(graph, body));
    graph.repeat(
        "without_region",
        Loop::until(Read(body.restriction), |restriction| restriction.is_local, again).cap(1),
    );
    iteration_graph::schur_solve(graph, body);
    if scene.minimiser == Minimiser::QuasiNewton {
        graph.stage(
            "coarse_load",
            (Read(body.level), Read(scene.rows), Read(body.loading), Write(body.coarse)),
            move |(level, rows, loading, mut coarse)| {
                let nodes = &rows.touched[index].nodes;
                coarse.add(&level, &loading.node_changes, |index| nodes[index]);
                Ok(())
            },
        );
        graph.stage(
            "history_products",
            (
                (
                    Read(body.history),
                    Read(body.response),
                    Read(body.restriction),
                    Read(body.loading),
                ),
                (Read(body.evaluation), Read(body.fine), Write(body.products)),
            ),
            |((history, response, restriction, loading), (evaluation, fine, mut products))| {
                match restriction.is_local {
                    true => *products += response.pairs.products(&loading.site_changes),
                    false => *products = history.products(&evaluation.residual, &fine.half),
                }
                Ok(())
            },
        );
    }
}
