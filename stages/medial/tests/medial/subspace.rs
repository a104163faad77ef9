//! Weights, and the basis that they make.

use fastrand::Rng;
use glam::{DAffine3, DMat3, DVec3, Vec3};
use sinew_elastic::RestShape;
use sinew_geometry::{Primitive, Solid};
use sinew_linear::Segment;
use sinew_medial::{MedialSurface, Subspace, TransferScratch, Weights};

use crate::fixtures::{cactus, capsule, solid, vector};

fn weights(solid: &Solid, spheres: usize, pins: &[&[u32]]) -> Weights {
    Weights::new(solid, &MedialSurface::new(solid, spheres).with_spheres(spheres), pins).unwrap()
}

pub fn posed(solid: &Solid, subspace: &Subspace, coordinates: &[Segment]) -> Vec<DVec3> {
    let mut positions = solid.mesh.nodes.clone();
    subspace.pose(&solid.mesh.nodes, coordinates, &mut positions, &mut TransferScratch::default());
    positions
}

pub fn foot(solid: &Solid) -> Vec<u32> {
    (0..).zip(&solid.mesh.nodes).filter(|node| node.1.y < 0.05).map(|node| node.0).collect()
}

#[test]
fn weights_sum_to_one_and_the_basis_holds_every_affine_motion() {
    let solid = cactus();
    let (foot, nodes) = (foot(&solid), solid.mesh.nodes.len());
    let weights = weights(&solid, 20, &[&foot]);
    assert!((0..nodes).all(|node| weights.at(node).map(|it| f64::from(it.1)).sum::<f64>() == 1.0));
    assert!(foot.iter().all(|&node| weights.at(node as usize).eq([(weights.handles(), 1.0)])));
    assert_eq!(Weights::from_words(&weights.to_words(), nodes).as_ref(), Some(&weights));

    let (subspace, random) = (Subspace::new(&solid, &weights), &mut Rng::with_seed(1));
    let linear = DMat3::from_cols(vector(random), vector(random), vector(random));
    let motion = DAffine3::from_mat3_translation(linear, DVec3::splat(1e5));
    let coordinates: Vec<_> =
        (0..subspace.bundles()).map(|it| subspace.coefficients(it, &motion)).collect();
    for (&rest, now) in solid.mesh.nodes.iter().zip(posed(&solid, &subspace, &coordinates)) {
        assert!(now.distance(motion.transform_point3(rest)) < 1e-6);
    }
}

#[test]
fn restriction_and_projection_follow_from_expansion() {
    let solid = cactus();
    let (subspace, mut random) =
        (Subspace::new(&solid, &weights(&solid, 12, &[])), Rng::with_seed(2));
    let step: Vec<Segment> =
        (0..subspace.unknowns()).map(|_| [(); 12].map(|()| random.f64() - 0.5)).collect();
    let forces: Vec<[f32; 3]> =
        (0..subspace.nodes()).map(|_| vector(&mut random).as_vec3().into()).collect();
    let (mut moves, mut reduced) = (forces.clone(), step.clone());
    subspace.expand(&step, &mut moves, &mut TransferScratch::default());
    subspace.restrict(&forces, &mut reduced, &mut TransferScratch::default());
    let moved = |node: usize| Vec3::from(moves[node]).as_dvec3();
    let work: f64 =
        (0..moves.len()).map(|node| moved(node).dot(Vec3::from(forces[node]).as_dvec3())).sum();
    let reduced_work: f64 =
        step.as_flattened().iter().zip(reduced.as_flattened()).map(|(a, b)| a * b).sum();
    assert!((work / reduced_work - 1.0).abs() < 1e-5);

    let matrix = RestShape::from(&solid).laplacian();
    let row = |row: usize| {
        matrix
            .entries(row)
            .map(|(column, value)| value * moved(row).dot(moved(column as usize)))
            .sum::<f64>()
    };
    let coefficient =
        |bundle: u32, function: usize| DVec3::from_slice(&step[bundle as usize][3 * function..]);
    let mut projected = 0.0;
    for ([first, second], block) in subspace.project(&matrix) {
        let term = |at: usize| {
            block.col(at / 4)[at % 4] * coefficient(first, at / 4).dot(coefficient(second, at % 4))
        };
        projected += (0..16).map(term).sum::<f64>() * if first == second { 1.0 } else { 2.0 };
    }
    assert!(((0..moves.len()).map(row).sum::<f64>() / projected - 1.0).abs() < 1e-5);
}

#[test]
fn a_ball_gets_all_its_handles_and_they_share_it() {
    let ball = solid(vec![Primitive::Sphere { centre: DVec3::ZERO, radius: 1.0 }], 20_000);
    let (weights, mut shares) = (weights(&ball, 20, &[]), [0.0; 20]);
    assert_eq!(weights.handles(), 20);
    for (node, volume) in RestShape::from(&ball).lumped_volumes().into_iter().enumerate() {
        weights.at(node).for_each(|(handle, weight)| {
            shares[handle] += f64::from(weight) * volume / ball.volume()
        });
    }
    assert!(shares.iter().all(|share| (0.01..0.4).contains(share)), "{shares:?}");
}

#[test]
fn prongs_that_lie_side_by_side_share_no_handle() {
    let prong = |z| capsule([0.0, 0.0, z], [1.0, 0.0, z], 0.05);
    let fork = solid(
        vec![prong(0.055), prong(-0.055), capsule([0.0, 0.0, -0.05], [0.0, 0.0, 0.05], 0.05)],
        10_000,
    );
    let (weights, skin) = (weights(&fork, 16, &[]), &fork.skin);
    let mut sides = [[false; 2]; 16];
    for (vertex, place) in skin.mesh.vertices.iter().zip(&skin.embedding).filter(|it| it.0.x > 0.5)
    {
        let handles = place.nodes.iter().flat_map(|&node| weights.at(node as usize));
        handles.for_each(|(handle, _)| sides[handle][usize::from(vertex.z > 0.0)] = true);
    }
    assert!(
        sides.contains(&[true, false])
            && sides.contains(&[false, true])
            && !sides.contains(&[true; 2])
    );
}
