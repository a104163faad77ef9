//! The nodes that move the bodies as far as is free and downhill, and decide what comes next.

use sinew_barrier::{Advance, Contact, Owner, Primitives};
use sinew_engine::{GraphBuilder, Loop, Read, Write};
use sinew_geometry::Embedded;
use sinew_medial::PrimitivePairs;

use super::buffers::{Points, SceneBuffers, Surfaces};
use super::drive::{MOST_PUSHES, is_shut};
use super::rest::CONVERGED;
use crate::step::search_graph::{advance, evaluate as local_step, size_of, size_of_move};
use crate::step::{Sample, Size, Verdict};
use crate::vectors::widen;

/// Close to a barrier, Newton's steps are short because it is stiff, and not because the minimum is
/// near. So a step has not converged while it changes a clearance by more than this share.
const SETTLED_CLEARANCE: f64 = 0.2;

/// Brings the points to the bodies' positions, and evaluates the barrier and the friction there.
pub(super) fn barrier(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    place_points(graph, scene);
    evaluate(graph, scene);
}

pub(super) fn place_points(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "skin_update",
        (
            (Read(scene.surfaces), Read(scene.clock), Read(scene.drive)),
            scene.read_each(|body| body.positions),
            Write(scene.points),
        ),
        |((surfaces, clock, drive), positions, mut points)| {
            surfaces.world.fill(
                &mut points.now,
                |body| {
                    let nodes = positions.get(body);
                    move |place: &Embedded| place.position(&nodes)
                },
                |collider| {
                    let (motion, left) = (&surfaces.world.motions()[collider], drive.trial);
                    let ends = [clock.end(), clock.start()].map(|time| motion.at(time));
                    move |_, rest| {
                        let [end, start] = ends.map(|placement| placement.transform_point3(rest));
                        end + left * (start - end)
                    }
                },
            );
            Ok(())
        },
    );
}

pub(super) fn evaluate(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "barrier",
        (Read(scene.pairs), Read(scene.points), Write(scene.contacts)),
        |(pairs, points, mut contacts)| {
            contacts.update(pairs.pairs(), &points.now);
            Ok(())
        },
    );
}

fn near_primitives(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "spatial_hash",
        (Read(scene.surfaces), Read(scene.points), Write(scene.pairs)),
        |(surfaces, points, mut pairs)| {
            pairs.primitives.hash(&surfaces.world, &points.now, &points.moves);
            Ok(())
        },
    );
    graph
        .movable_stage("medial_distance", Write(scene.pairs), |mut pairs| {
            let Primitives { candidates, distances, .. } = &mut pairs.primitives;
            candidates.measure(distances);
            Ok(())
        })
        .on_vulkan(
            PrimitivePairs::check,
            |pairs| pairs.primitives.candidates.workload(),
            |mut pairs, pass| {
                let Primitives { candidates, distances, .. } = &mut pairs.primitives;
                candidates.record(distances, pass)
            },
        );
}

pub(super) fn broad_phase(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    if scene.has_primitives {
        near_primitives(graph, scene);
    }
    graph.stage(
        "broad_phase",
        (Read(scene.surfaces), Read(scene.points), Write(scene.pairs), Write(scene.fractions)),
        |(surfaces, points, mut pairs, mut fractions)| {
            pairs.cover_free_share(&surfaces.world, (&points.now, &points.moves), &mut fractions);
            Ok(())
        },
    );
}

pub(super) fn line_search(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "skin_motion",
        (
            (Read(scene.surfaces), Read(scene.drive)),
            scene.read_each(|body| body.direction),
            Write(scene.points),
        ),
        |((surfaces, drive), directions, mut points)| {
            let (Points { moves, pull, .. }, push) = (&mut *points, drive.push());
            let of_body = |body| {
                let direction = directions.get(body);
                move |Embedded { nodes, weights }: &Embedded| {
                    let values = &direction.values[..];
                    let term = |at: usize| weights[at] * widen(values[nodes[at] as usize]);
                    term(0) + term(1) + term(2) + term(3)
                }
            };
            surfaces.world.fill(moves, of_body, |_| |point: usize, _| push * pull[point]);
            Ok(())
        },
    );
    broad_phase(graph, scene);
    graph
        .movable_stage(
            "ccd",
            (Read(scene.pairs), Read(scene.points), Write(scene.fractions)),
            |(pairs, points, mut fractions)| {
                points.advance(&pairs).measure(&mut fractions);
                Ok(())
            },
        )
        .on_vulkan(
            Advance::check,
            |(pairs, points, _)| points.advance(&pairs).workload(),
            |(pairs, points, mut fractions), pass| {
                points.advance(&pairs).record(&mut fractions, pass)
            },
        );
    graph.stage(
        "begin_line_search",
        (
            (
                scene.read_each(|body| body.model),
                scene.read_each(|body| body.direction),
                scene.read_each(|body| body.evaluation),
            ),
            (Read(scene.pairs), Read(scene.points), Read(scene.drive), Read(scene.fractions)),
            (Write(scene.contacts), Write(scene.newton), Write(scene.preview), Write(scene.search)),
        ),
        |(
            (models, directions, evaluations),
            (pairs, points, drive, fractions),
            (mut contacts, mut newton, mut preview, mut search),
        )| {
            search.longest = fractions.iter().copied().fold(pairs.covered(), f64::min);
            let (energy, slope) = contacts.sample(&points.moves);
            let of_bodies: f64 = directions.iter().map(|direction| direction.slope).sum();
            let start = Sample {
                energy: energy + evaluations.iter().map(|body| body.sample.energy).sum::<f64>(),
                slope: slope + of_bodies,
            };
            // Pins do work on the bodies, so their moves need not lower the energy.
            let is_forced = drive.push() > 0.0;
            contacts.expect(&points.now, &points.moves);
            if !is_forced {
                let bodies = [of_bodies, newton.curvature_of_bodies(&points.moves)];
                let near = (&mut *contacts, pairs.pairs());
                search.longest = preview.first_length(near, &points, bodies, search.longest);
            }
            search.begin(
                &[],
                start,
                models.iter().map(|model| model.energy_noise).sum(),
                is_forced,
            );
            Ok(())
        },
    );

    let mut trial = GraphBuilder::new();
    scene.per_moving_body(&mut trial, "trying", |graph, body| {
        graph.stage(
            "advance",
            (Read(scene.search), Read(body.direction), Write(body.positions)),
            |(search, direction, mut positions)| {
                advance(&mut positions, search.stride, &direction.values);
                Ok(())
            },
        );
        local_step(graph, scene, body);
        body.ghosts.inspect(|it| it.add_to_trial(graph, scene, body));
    });
    trial.stage(
        "advance_drive",
        (Read(scene.search), Write(scene.drive)),
        |(search, mut drive)| {
            drive.try_length(search.length);
            Ok(())
        },
    );
    barrier(&mut trial, scene);
    trial.stage(
        "judge_step",
        (
            scene.read_each(|body| body.evaluation),
            (Read(scene.contacts), Read(scene.points)),
            Write(scene.search),
        ),
        |(evaluations, (contacts, points), mut search)| {
            let samples = evaluations.iter().map(|body| (body.sample.energy, body.sample.slope));
            let (energy, slope) = samples
                .fold(contacts.sample(&points.moves), |sums, it| (sums.0 + it.0, sums.1 + it.1));
            search.judge(&[], Sample { energy, slope });
            Ok(())
        },
    );
    graph.repeat(
        "line_search",
        Loop::until(Read(scene.search), |search| search.verdict != Verdict::Searching, trial),
    );
}

impl Surfaces {
    /// Whether a contact is between surfaces, and not the barrier that keeps a tet from inverting.
    pub fn is_touch(&self, contact: &Contact) -> bool {
        !self.world.is_node(contact.spring.points[0])
    }
}

pub(super) fn convergence(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "convergence",
        (
            (
                scene.read_each(|body| body.model),
                scene.read_each(|body| body.direction),
                Read(scene.newton),
            ),
            (Read(scene.surfaces), Read(scene.clock), Read(scene.search), Read(scene.points)),
            (Write(scene.contacts), Write(scene.drive), Write(scene.progress)),
        ),
        |(
            (models, directions, newton),
            (surfaces, clock, search, points),
            (mut contacts, mut drive, mut progress),
        )| {
            let sizes = models
                .iter()
                .zip(directions.iter())
                .map(|(model, direction)| size_of(&direction, &model));
            progress.record(
                sizes.fold(Size::default(), Size::max),
                newton.curvature,
                search.verdict == Verdict::Failed,
            );
            let is_restless = |contact: &Contact| {
                contact.normal.dot(contact.spring.combine(&points.moves)).abs()
                    > SETTLED_CLEARANCE * contact.clearance
            };
            progress.heed(&clock)?;
            progress.contacts_changed =
                drive.push() > 0.0 || contacts.barriers.iter().any(is_restless);
            progress.contacts_changed |= contacts.stiffen();
            if !drive.end_iteration(&progress, search.length, contacts.least_share()) {
                return Err(blockage(&surfaces, contacts.tightest()).into());
            }
            if drive.has_arrived()
                && progress.has_settled()
                && surfaces.friction > 0.0
                && contacts.springs().any(|spring| !surfaces.world.is_node(spring.points[0]))
                && drive.renews_friction()
            {
                let law = (surfaces.friction, surfaces.creep * clock.duration());
                contacts.lag_friction(|contact| surfaces.is_touch(contact), law, &points.start);
                progress.contacts_changed = true;
            }
            Ok(())
        },
    );
}

/// Decides which bodies sit out the next iteration.
pub(super) fn rest(graph: &mut GraphBuilder, scene: &SceneBuffers) {
    graph.stage(
        "rest",
        (
            (scene.read_each(|body| body.model), scene.read_each(|body| body.direction)),
            (Read(scene.surfaces), Read(scene.contacts), Read(scene.drive)),
            (Write(scene.rest), Write(scene.progress)),
        ),
        |((models, directions), (surfaces, contacts, drive), (mut rest, mut progress))| {
            if progress.has_settled() {
                progress.contacts_changed = rest.wake_all();
                return Ok(());
            }
            rest.end_iteration(|body| {
                let (model, direction) = (models.get(body), directions.get(body));
                let is_own = |point| surfaces.world.owner(point) == Owner::Body(body as u32);
                drive.has_arrived()
                    && size_of_move(direction.size / CONVERGED, &direction, &model).is_negligible()
                    && !contacts.springs().flat_map(|spring| spring.points).any(is_own)
            });
            Ok(())
        },
    );
}

/// Why the pins or colliders cannot reach their keys.
fn blockage(surfaces: &Surfaces, tightest: Option<&Contact>) -> String {
    let cure = "change the keys so that they leave room, or raise `time.substeps`";
    let late = format!("have not reached their keys in {MOST_PUSHES} iterations");
    let Some(contact) = tightest else {
        return format!("the pins or colliders {late}; {cure}");
    };
    let verb = if is_shut(contact.share) { "would".into() } else { format!("{late}, and seem to") };
    let [first, second] =
        [0, 3].map(|corner| surfaces.name(surfaces.world.owner(contact.spring.points[corner])));
    let harm = match surfaces.is_touch(contact) {
        true if first == second => format!("drive {first} through itself"),
        true => format!("drive {first} and {second} through each other"),
        false => format!("turn part of {first} inside out"),
    };
    format!(
        "the pins or colliders {verb} {harm}, near {:?}; {cure}",
        contact.place.as_vec3().to_array()
    )
}
