//! The reduced energies of a folded bar, against the sums over nodes and tets that they stand for.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use sinew_elastic::{Constitutive, Material};
use sinew_geometry::{Embedded, Joint, Skeleton, Solid, TetMesh};

use crate::coupling::Ties;
use crate::elastic::evaluate_fully;
use crate::matrix::inner;
use crate::*;

const KNEE: DVec3 = DVec3::new(3.0, 1.01, 0.5);

fn pose(angle: f64) -> Vec<DAffine3> {
    let (whole, out) = (DAffine3::from_rotation_y(angle), DAffine3::from_translation);
    vec![whole, whole * out(KNEE) * DAffine3::from_rotation_z(angle) * out(-KNEE)]
}

/// Calls `test` with a bar, trained on bends that were made by hand, and its state in the last.
fn with_bar(test: impl Fn(&Flesh, &Reduced, &State)) {
    let mesh = TetMesh::box_lattice(DVec3::new(6.0, 1.0, 1.0), [30, 5, 5]);
    let solid = Arc::new(Solid::from_tets(mesh).unwrap().0);
    let rest = &solid.mesh.nodes;
    let ends = [0.0..2.0, 4.0..6.1].map(|span| {
        let held =
            |node: &DVec3| span.contains(&node.x) && (node.y - 0.5).hypot(node.z - 0.5) < 0.2;
        let nodes = (0..).zip(rest).filter(|node| held(node.1));
        nodes.map(|(node, &place)| (Embedded::at_node(node), place)).collect::<Vec<_>>()
    });
    let flesh = Flesh {
        solid: &solid,
        material: Material {
            model: sinew_elastic::Model::NeoHookean,
            young: 1.0,
            poisson: 0.3,
            density: 1.0,
            resists_collapse: false,
            limit: None,
        },
        bones: ends.iter().map(|ends| Anchors { stiffness: 2.0, ends }).collect(),
        self_contact: Some(0.5),
    };
    let poses: Vec<_> = (1..=12).map(|step| pose(0.26 * f64::from(step))).collect();
    let bent = |step: u32, node: DVec3| {
        let angle = 0.26 * f64::from(step);
        let share = (node.x - 2.5).clamp(0.0, 1.0);
        (KNEE + (node - KNEE).rotate_z(angle * share)).rotate_y(angle)
    };
    let snapshot = |step| {
        Snapshot::new(
            rest,
            &rest.iter().map(|&it| bent(step, it)).collect::<Vec<_>>(),
            Vec::new(),
            true,
        )
    };
    let snapshots: Vec<_> = (1..=12).map(snapshot).collect();
    let joints = vec![Joint::default(), Joint { parent: Some(0), pivot: KNEE }];
    let model =
        fit(&flesh, &Skeleton::new(joints, solid.mesh.bounds()), DVec3::ZERO, &poses, &snapshots);
    assert!(model.fits(&solid, 2) && !model.fits(&solid, 1));

    let body = Reduced::new(&flesh, Arc::new(model.with_all_contacts()));
    let frames = &body.frames(&poses[11]);
    let coordinates = &body.project(frames, |node| bent(12, rest[node]));
    let shape = Shape { body: &body, frames, coordinates };
    assert!(
        (0..rest.len()).all(|node| shape.node(node as u32).distance(bent(12, rest[node])) < 0.01)
    );
    test(&flesh, &body, &State::new(shape, DVec3::ZERO));
}

fn shaken(coordinates: &[f64], size: f64) -> Vec<f64> {
    (0..).zip(coordinates).map(|(at, value)| value + size * f64::from(at * at).sin()).collect()
}

#[test]
fn the_reduced_energies_are_those_of_the_nodes_and_tets() {
    with_bar(|flesh, body, state| {
        let (pose, gravity) = (pose(1.1), DVec3::new(0.3, -1.0, 0.2));
        let bones: Vec<usize> = body.model.domains.iter().map(|domain| domain.bone).collect();
        let ties = Ties::new(flesh, &bones, &body.partition);
        let moves = |domain: usize, coordinates: &[f64]| -> Vec<DVec3> {
            let (basis, own) =
                (&body.model.domains[domain].basis, &coordinates[body.ranges[domain].clone()]);
            (0..basis.height() / 3).map(|node| basis.gather(node, own).into()).collect()
        };
        let direct = |coordinates: &[f64]| {
            let placed = [0, 1].map(|at| {
                let nodes = body.partition.domains[at].rest.iter().zip(moves(at, coordinates));
                nodes
                    .map(|(rest, moved)| pose[bones[at]].transform_point3(rest + moved))
                    .collect::<Vec<_>>()
            });
            let mut energy = 0.0;
            for (&[domain, bone], springs) in &ties.to_bones {
                for (point, stiffness) in springs {
                    let anchor = pose[bone]
                        .transform_point3(point.position(&body.partition.domains[domain].rest));
                    energy +=
                        0.5 * stiffness * point.position(&placed[domain]).distance_squared(anchor);
                }
            }
            for (own, its) in ties.to_domains[&[0, 1]].iter().zip(&ties.to_domains[&[1, 0]]) {
                energy += 0.5
                    * own.1
                    * own.0.position(&placed[0]).distance_squared(its.0.position(&placed[1]));
            }
            let weights = body
                .partition
                .domains
                .iter()
                .zip(&placed)
                .flat_map(|(it, nodes)| it.volumes.iter().zip(nodes));
            energy - weights.map(|(mass, node)| mass * gravity.dot(*node)).sum::<f64>()
        };
        let mut quadratic = Quadratic::default();
        quadratic.assemble(body, state, &pose, &Inertia { gravity, ..Inertia::default() });
        let reduced = |coordinates: &[f64]| quadratic.evaluate(body, coordinates, &mut Vec::new());
        let (start, end) = (&state.coordinates, &shaken(&state.coordinates, 0.01));
        assert!(
            ((reduced(end) - reduced(start)) / (direct(end) - direct(start)) - 1.0).abs() < 1e-4
        );

        // The material's cubature, between two poses that it was fitted to.
        let (mut elastic, law) = (Elastic::default(), Constitutive::from(&flesh.material));
        let halfway: Vec<f64> = start.iter().map(|value| 0.45 * value).collect();
        elastic.evaluate(body, &halfway);
        for (index, domain) in body.partition.domains.iter().enumerate() {
            let forces = evaluate_fully(domain, &law, &moves(index, &halfway)).0;
            let work: f64 = forces
                .iter()
                .zip(moves(index, &halfway))
                .map(|(force, moved)| force.dot(moved))
                .sum();
            let own = body.ranges[index].clone();
            assert!(
                (inner(&elastic.gradient[own.clone()], &halfway[own]) / work - 1.0).abs() < 0.05
            );
            assert!(5 * body.model.domains[index].cubature.len() < domain.tets.len());
        }

        // Contact: the frozen springs start from the true gaps, and their force is their energy's slope.
        let (shape, mut contacts) = (state.shape(body), Contacts::default());
        contacts.begin(shape, state);
        contacts.detect(shape);
        let mut springs = Springs::new(shape, &contacts);
        let mut energy = |coordinates: &[f64]| {
            springs.evaluate(body, coordinates);
            (springs.energy, springs.gradient.clone())
        };
        let (step, slope) = (shaken(&vec![0.0; start.len()], 1e-8), energy(start).1);
        let change = energy(&shaken(start, 1e-8)).0 - energy(&shaken(start, -1e-8)).0;
        assert!((change / (2.0 * inner(&slope, &step)) - 1.0).abs() < 1e-4);
        springs.evaluate(body, start);
        let axes = springs.bundles.iter().flat_map(|bundle| bundle.axes.iter().zip(&bundle.values));
        let gaps: Vec<_> = axes
            .filter(|it| it.0.layer.is_some())
            .map(|(it, gap)| (contacts.touches[it.touch].gap, gap))
            .collect();
        assert!(
            gaps.len() > 50 && gaps.iter().all(|(found, frozen)| (found - *frozen).abs() < 1e-6)
        );
    });
}
