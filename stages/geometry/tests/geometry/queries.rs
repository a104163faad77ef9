//! Trees, distances and motions.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use sinew_geometry::*;

use crate::fixtures::*;

#[test]
fn the_tree_agrees_with_brute_force_after_a_refit() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut random_box =
        || Aabb::from_points([random_point(&mut random)]).inflated(0.3 * random.f64());
    for count in [0, 1, 4, 5, 9, 300] {
        let mut tree = Tree::new(&(0..count).map(|_| random_box()).collect::<Vec<_>>());
        let boxes: Vec<Aabb> = (0..count).map(|_| random_box()).collect();
        tree.refit(&boxes);
        assert_eq!(tree.bounds(), boxes.iter().copied().fold(Aabb::EMPTY, Aabb::union));
        for _ in 0..50 {
            let query = random_box();
            let mut found = Vec::new();
            tree.for_each_overlap(&query, |item| found.push(item));
            found.sort_unstable();
            assert!(
                found.into_iter().eq((0..count).filter(|&at| boxes[at as usize].overlaps(&query)))
            );

            let measure = |item: u32| boxes[item as usize].centre().distance_squared(query.min);
            let nearest = (0..count).map(|at| (at, measure(at))).min_by(|a, b| a.1.total_cmp(&b.1));
            assert_eq!(tree.nearest(query.min, measure), nearest);
        }
    }
}

#[test]
fn no_corner_is_downhill_of_the_closest_point() {
    let mut random = fastrand::Rng::with_seed(6);
    for round in 0..4_000 {
        let [point, a, b, c] = [(); 4].map(|()| random_point(&mut random));
        let triangle = [[a, b, c], [a, b, a.lerp(b, 1.7)], [a, a, c], [a, a, a]][round % 4];
        let weights = closest_on_triangle(point, triangle);
        assert!(weights.iter().all(|&weight| weight >= 0.0));
        assert_near(weights.iter().sum(), 1.0, 1e-12);
        let closest: DVec3 = (0..3).map(|at| weights[at] * triangle[at]).sum();
        assert!(triangle.iter().all(|corner| (corner - closest).dot(point - closest) < 1e-12));
    }
}

#[test]
fn barycentric_weights_are_coordinates_in_the_unit_tet() {
    let point = DVec3::new(0.5, -0.25, 2.0);
    let tet = |last| [DVec3::ZERO, DVec3::X, DVec3::Y, last];
    assert_eq!(barycentric_in_tet(point, tet(DVec3::Z)), Some([-1.25, 0.5, -0.25, 2.0]));
    assert_eq!(barycentric_in_tet(point, tet(DVec3::new(1.0, 1.0, 0.0))), None);
}

#[test]
fn a_meshed_box_has_the_field_of_a_box() {
    let (solid, _) = Solid::from_tets(TetMesh::box_lattice(DVec3::ONE, [9; 3])).unwrap();
    let field = SurfaceField::new(solid.skin.mesh);
    let exact = Primitive::Box { bounds: Aabb { min: DVec3::ZERO, max: DVec3::ONE } };
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..1_000 {
        let point = random_point(&mut random) + 0.5;
        let distance = exact.signed_distance(point);
        assert!((field.signed_distance(point) - distance).abs() < 1e-12);
        assert!(field.closest(point).point.distance(point - distance * exact.normal(point)) < 1e-9);
        assert!((field.winding_number(point) - f64::from(distance < 0.0)).abs() < 0.05);
    }
}

#[test]
fn a_missing_face_takes_a_sixth_of_the_winding_number() {
    let mut open = unit_cube();
    open.triangles.truncate(10);
    assert_near(SurfaceField::new(open).winding_number(DVec3::splat(0.5)), 5.0 / 6.0, 1e-12);
}

#[test]
fn normals_are_gradients_and_exist_at_the_core() {
    let (from, to) = (DVec3::new(-0.4, 0.1, 0.2), DVec3::new(0.5, 0.3, 0.3));
    let mut random = fastrand::Rng::with_seed(8);
    for shape in [
        Primitive::Sphere { centre: from, radius: 0.3 },
        Primitive::Capsule { from, to, radius: 0.3 },
        Primitive::Capsule { from, to: from, radius: 0.3 },
        Primitive::Box { bounds: Aabb { min: from, max: to } },
    ] {
        for _ in 0..200 {
            let point = random_point(&mut random);
            let slope = |axis: DVec3| {
                let [ahead, behind] =
                    [1e-6, -1e-6].map(|step| shape.signed_distance(point + step * axis));
                (ahead - behind) / 2e-6
            };
            assert!(shape.normal(point).distance(DVec3::AXES.map(slope).into()) < 1e-6);
        }
        let core = shape.bounds().centre();
        let way_out = -shape.signed_distance(core) * shape.normal(core);
        assert!(shape.signed_distance(core + way_out).abs() < 1e-12);
    }
}

#[test]
fn motions_start_at_rest_turn_about_their_centre_and_hold() {
    let motion = Motion::new(vec![
        Key {
            time: 1.0,
            translation: DVec3::Z,
            rotation: 2.0 * TAU * DVec3::Z,
            about: Some(DVec3::X),
        },
        Key { time: 3.0, translation: 5.0 * DVec3::Z, rotation: DVec3::ZERO, about: None },
    ]);
    for (time, expected) in [
        (-1.0, [0.0; 3]),
        (0.0, [0.0; 3]),
        (0.125, [1.0, -1.0, 0.125]),
        (1.5, [2.0, 0.0, 2.0]),
        (9.0, [0.0, 0.0, 5.0]),
    ] {
        assert!(motion.at(time).transform_point3(DVec3::ZERO).distance(expected.into()) < 1e-12);
    }
    assert_near(motion.turn_between(0.5, 9.0), 6.0 * PI, 1e-12);
    assert!(!motion.is_still() && Motion::default().is_still());
}
