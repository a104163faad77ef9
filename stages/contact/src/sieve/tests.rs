//! The sieve and the search, against trying every proxy on every triangle.

use fastrand::Rng;
use glam::{DAffine3, DQuat, DVec3};
use sinew_geometry::{Solid, TetMesh};

use super::Sieve;
use crate::contact::is_new_wall;
use crate::{Contact, ContactSet, Obstacle, Skin, SkinPose, Surroundings};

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

/// Asserts that `sieve` holds each proxy that meets a wall besides those of its `contacts`, and that
/// the search finds the first such. Counts them by the two bodies.
fn check(
    world: &Surroundings<'_>,
    contacts: &[Contact],
    sieve: &Sieve,
    counts: &mut [[usize; 2]; 2],
) {
    for (body, skin) in world.skins.iter().enumerate() {
        for vertex in 0..skin.rest().len() {
            let proxy = world.poses[body].proxy(skin, body as u32, vertex);
            for target in world.targets(body) {
                let walls = Vec::from_iter(contacts.iter().copied().filter(|it| {
                    (it.body, it.proxy) == (proxy.body, proxy.vertex)
                        && it.obstacle.is_on_same_object(&target.obstacle())
                }));
                let meetings =
                    (0..).zip(target.skin.triangles()).filter_map(|(triangle, corners)| {
                        let is_own = target.body == proxy.body && corners.contains(&proxy.vertex);
                        let normal = target.pose.now.normal(*corners);
                        (!is_own && is_new_wall(&walls, normal))
                            .then(|| target.meeting(&proxy, triangle, normal))?
                    });
                let first = meetings.min_by(|a, b| (a.0, b.1).partial_cmp(&(b.0, a.1)).unwrap());
                let first = first.map(|(_, triangle, weights)| Obstacle::Skin {
                    body: target.body,
                    triangle,
                    weights,
                });
                assert_eq!(target.approach(&proxy, &walls).map(|touch| touch.obstacle), first);
                assert!(first.is_none() || sieve.holds(body, vertex), "{vertex} meets {first:?}");
                counts[body][target.body as usize] += usize::from(first.is_some());
            }
        }
    }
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
    for round in 0..36 {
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
        let (mut contacts, mut sieve) = (ContactSet::new(&skins), Sieve::new(&skins));
        if round >= 24 {
            contacts.detect(&world);
        }
        if round % 4 < 2 {
            sieve.sift(&world, contacts.contacts(), |_, _| true);
        } else {
            let groups = [[0, 0], [1, 0], [1, 1], [1, 2]];
            let pairs =
                (0..4).flat_map(|last| (0..=last).map(move |it| [groups[it], groups[last]]));
            sieve.sift_groups(&world, contacts.contacts(), pairs, std::iter::empty());
        }
        check(&world, contacts.contacts(), &sieve, &mut counts);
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
    let mut sieve = Sieve::new(&skins);
    sieve.sift(&world, &[], |_, _| true);
    let held = (0..skins[0].rest().len()).filter(|&proxy| sieve.holds(0, proxy)).count();
    assert!(held < skins[0].rest().len() / 10, "{held}");
}
