//! The sieve and the search, against trying every proxy on every triangle.

use fastrand::Rng;
use glam::{DAffine3, DQuat, DVec3};
use sinew_geometry::{Solid, TetMesh};

use crate::{ContactSet, Obstacle, Skin, SkinPose, Surroundings};

const CELL: f64 = 0.2;

fn vector(random: &mut Rng) -> DVec3 {
    DVec3::new(random.f64(), random.f64(), random.f64()) * 2.0 - 1.0
}

/// A thin plate, rolled up by so many radians per unit, and shaken.
fn rolled(
    rest: &[DVec3],
    curvature: f64,
    motion: DAffine3,
    noise: f64,
    random: &mut Rng,
) -> Vec<DVec3> {
    let place = |point: &DVec3| {
        let radius = DVec3::Y / curvature;
        let ring = DVec3::new(0.0, point.y, point.z) + radius;
        let rolled = DQuat::from_rotation_z(-curvature * point.x) * ring - radius;
        motion.transform_point3(rolled + noise * CELL * vector(random))
    };
    rest.iter().map(place).collect()
}

/// Each proxy's first contact with each skin, as `[body, proxy, other body, triangle]`.
fn by_brute_force(world: &Surroundings<'_>) -> Vec<[u32; 4]> {
    let mut found = Vec::new();
    for (body, skin) in world.skins.iter().enumerate() {
        for vertex in 0..skin.rest().len() {
            let proxy = world.poses[body].proxy(skin, body as u32, vertex);
            for target in world.targets(body) {
                let triangles = (0..).zip(target.skin.triangles());
                let others = triangles
                    .filter(|it| target.body != proxy.body || !it.1.contains(&proxy.vertex));
                let meetings = others.filter_map(|(triangle, &corners)| {
                    target.meeting(&proxy, triangle, target.pose.now.normal(corners))
                });
                let first = meetings.min_by(|a, b| a.partial_cmp(b).unwrap());
                // A proxy with slack is left to its leaders while it is deep.
                let first = first.filter(|it| {
                    let touch = target.pose.touch(target.skin, target.body, it.1, it.2);
                    proxy.leads() || touch.normal.dot(touch.point - proxy.point) < 0.2 * CELL
                });
                found.extend(first.map(|it| [proxy.body, proxy.vertex, target.body, it.1]));
            }
        }
    }
    found
}

#[test]
fn no_contact_is_lost_in_random_motions() {
    let plate = TetMesh::box_lattice(CELL * DVec3::new(14.0, 1.0, 4.0), [14, 1, 4]);
    let solid = Solid::from_tets(plate).unwrap().0;
    // The second is so fine that most of its proxies have slack.
    let mut skins = [1.5, 0.55].map(|edge| Skin::new(&solid.refined_skin(edge * CELL), CELL, 1.0));
    let members = Vec::from_iter((0..skins[1].triangles().len() as u32).map(|it| it / 100 % 3));
    skins[1].regroup(&members, 3);
    let (mut random, mut counts) = (Rng::with_seed(1), [[0; 2]; 2]);
    for round in 0..24 {
        let (place, speed) = ([0.0, 1e6][round % 2] * DVec3::ONE, [0.02, 0.3, 2.0][round % 3]);
        let poses = skins.each_ref().map(|skin| {
            let turn = DQuat::from_scaled_axis(2.0 * vector(&mut random));
            let start =
                DAffine3::from_rotation_translation(turn, place + 0.4 * vector(&mut random));
            let turn = DQuat::from_scaled_axis(speed * vector(&mut random));
            let end =
                start * DAffine3::from_rotation_translation(turn, speed * vector(&mut random));
            let (curvature, noise) = (1.9 + 0.3 * random.f64(), 0.8 * random.f64().powi(2));
            let mut pose = SkinPose::new(
                skin,
                &rolled(&solid.mesh.nodes, curvature, start, noise, &mut random),
            );
            pose.update(skin, &rolled(&solid.mesh.nodes, curvature + 0.2, end, noise, &mut random));
            pose
        });
        let (poses, self_contact, times) = (&poses.each_ref(), &[true; 2], [0.0, 1.0]);
        let world = Surroundings { skins: &skins, poses, self_contact, colliders: &[], times };
        let expected = by_brute_force(&world);
        expected.iter().for_each(|it| counts[it[0] as usize][it[2] as usize] += 1);
        for is_culled in [false, true] {
            let mut contacts = ContactSet::new(&skins);
            if is_culled {
                let groups = [[0, 0], [1, 0], [1, 1], [1, 2]];
                let pairs = (0..4)
                    .flat_map(|last| (0..=last).map(move |first| [groups[first], groups[last]]));
                contacts.cull(&world, pairs, std::iter::empty());
            }
            contacts.detect(&world);
            let name = |it: &crate::Contact| match it.obstacle {
                Obstacle::Skin { body, triangle, .. } => [it.body, it.proxy, body, triangle],
                Obstacle::Collider(_) => unreachable!("there is none"),
            };
            let found = Vec::from_iter(contacts.contacts().iter().map(name));
            let lost =
                Vec::from_iter(expected.iter().filter(|it| found.binary_search(it).is_err()));
            assert!(lost.is_empty(), "round {round} loses {lost:?}");
        }
    }
    assert!(counts.as_flattened().iter().all(|&count| count > 200), "{counts:?}");
}

#[test]
fn a_thin_plate_that_bends_and_flies_is_left_alone() {
    let plate = TetMesh::box_lattice(CELL * DVec3::new(30.0, 1.0, 9.0), [30, 1, 9]);
    let solid = Solid::from_tets(plate).unwrap().0;
    let skins = [Skin::new(&solid.refined_skin(1.5 * CELL), CELL, 1.0)];
    let at = |curvature, motion| {
        rolled(&solid.mesh.nodes, curvature, motion, 0.0, &mut Rng::with_seed(0))
    };
    let mut pose = SkinPose::new(&skins[0], &at(0.1, DAffine3::IDENTITY));
    pose.update(&skins[0], &at(0.12, DAffine3::from_translation(DVec3::new(3.0, -50.0, 7.0))));
    let (poses, self_contact, times) = (&[&pose], &[true], [0.0, 1.0]);
    let world = Surroundings { skins: &skins, poses, self_contact, colliders: &[], times };
    let mut sieve = super::Sieve::new(&skins);
    sieve.sift(&world, |_, _| true);
    let held = (0..skins[0].rest().len()).filter(|&proxy| sieve.holds(0, proxy)).count();
    assert!(held < skins[0].rest().len() / 10, "{held}");
}
