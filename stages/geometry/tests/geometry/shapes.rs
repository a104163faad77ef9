//! Surfaces and solids of smooth unions.

use std::f64::consts::PI;

use glam::DVec3;
use sinew_geometry::{Aabb, GeometryError, Primitive, SmoothUnion, Solid};

use crate::fixtures::*;

fn ball(x: f64, radius: f64) -> Primitive {
    Primitive::Sphere { centre: x * DVec3::X, radius }
}

#[test]
fn solids_have_the_volumes_of_their_shapes() {
    let capsule =
        Primitive::Capsule { from: DVec3::ZERO, to: DVec3::new(0.6, 0.8, 0.0), radius: 0.1 };
    let block =
        Primitive::Box { bounds: Aabb { min: DVec3::ZERO, max: DVec3::new(1.0, 0.5, 0.25) } };
    for (parts, volume) in [
        (vec![ball(0.0, 1.0)], 4.0 / 3.0 * PI),
        (vec![ball(0.0, 1.0), ball(1.0, 1.0)], 2.25 * PI),
        (vec![capsule], PI * 0.01 * (1.0 + 0.4 / 3.0)),
        (vec![block], 0.125),
    ] {
        let (solid, repairs) = Solid::from_shape(&SmoothUnion::new(parts, 0.0), 3_000).unwrap();
        assert_near(solid.volume(), volume, 0.02);
        assert_eq!(repairs, [""; 0]);
    }
}

#[test]
fn a_blended_surface_is_a_well_shaped_sphere_on_the_zero_set() {
    let limb =
        Primitive::Capsule { from: DVec3::ZERO, to: DVec3::new(0.5, 1.0, 0.2), radius: 0.15 };
    let shape = SmoothUnion::new(vec![ball(0.0, 0.5), ball(0.7, 0.3), limb], 0.1);
    let mesh = shape.surface(0.08);
    let facts = mesh.facts();
    assert!(facts.closed && facts.inconsistent_edges == 0 && signed_volume(&mesh) > 0.0);
    assert_eq!(mesh.triangles.len(), 2 * mesh.vertices.len() - 4);
    assert_near((facts.area / mesh.triangles.len() as f64 / 0.433).sqrt(), 0.08, 0.2);
    for &vertex in &mesh.vertices {
        assert!(shape.signed_distance(vertex).abs() < 1e-9 && shape.bounds().contains(vertex));
    }
    for triangle in 0..mesh.triangles.len() as u32 {
        let [a, b, c] = mesh.corners(triangle);
        for [tip, left, right] in [[a, b, c], [b, c, a], [c, a, b]] {
            assert!((left - tip).angle_between(right - tip).to_degrees() > 20.0);
        }
    }
}

#[test]
fn gaps_and_parts_thinner_than_the_spacing_survive() {
    let spike = Primitive::Capsule { from: DVec3::ZERO, to: DVec3::Y, radius: 0.03 };
    let mesh = SmoothUnion::new(vec![ball(0.0, 0.3), ball(0.64, 0.3), spike], 0.0).surface(0.25);
    assert_eq!(mesh.facts().components, 2);
    assert!(mesh.bounds().max.y > 1.0);
}

#[test]
fn a_shape_without_volume_is_an_error() {
    for parts in [vec![], vec![ball(0.0, 0.0)], vec![ball(0.0, -1.0)], vec![ball(f64::NAN, 1.0)]] {
        let result = Solid::from_shape(&SmoothUnion::new(parts, 0.1), 1_000);
        assert_eq!(result.unwrap_err(), GeometryError::EmptyShape);
    }
}
