//! Medial meshes of shapes whose axis is known.

use glam::DVec3;
use sinew_geometry::{Primitive, Solid, TetMesh};
use sinew_medial::{MedialMesh, MedialSurface, Sphere, nearest};

use crate::fixtures::{cactus, capsule, distance_to, solid};

#[test]
fn two_spheres_make_a_capsule() {
    let solid = solid(vec![capsule([0.0; 3], [1.0, 0.0, 0.0], 0.1)], 20_000);
    let surface = MedialSurface::new(&solid, 10);
    let mesh = surface.with_spheres(10);
    for sphere in &mesh.spheres {
        assert!(
            sphere.centre.with_x(0.0).length() < 5e-3 && (sphere.radius - 0.1).abs() < 5e-3,
            "{sphere:?}"
        );
    }
    assert_eq!((mesh.edges.len(), mesh.triangles.len()), (9, 0));
    assert!(surface.with_error(0.004).spheres.len() <= 4);
}

#[test]
fn the_deviation_of_a_larger_ball_is_the_difference_of_the_radii() {
    let solid = solid(vec![Primitive::Sphere { centre: DVec3::ZERO, radius: 1.0 }], 100_000);
    for radius in [0.8, 1.3, 1e4] {
        let mesh = MedialMesh::new(vec![Sphere { centre: DVec3::ZERO, radius }], []);
        let found = MedialSurface::new(&solid, 0).deviation(&mesh);
        let expected = (radius - 1.0).abs() / 12f64.sqrt();
        assert!(
            (found.mean / expected - 1.0).abs() < 0.02
                && (found.largest / expected - 1.0).abs() < 0.03,
            "{found:?}"
        );
    }
}

#[test]
fn a_plate_gets_slabs_and_each_part_a_sphere() {
    let (plate, _) =
        Solid::from_tets(TetMesh::box_lattice(DVec3::new(1.0, 0.05, 1.0), [4, 1, 4])).unwrap();
    let surface = MedialSurface::new(&plate, 12);
    let mesh = surface.with_spheres(12);
    assert!(!mesh.triangles.is_empty() && surface.deviation(&mesh).mean < 2e-3);

    let balls =
        (0..5).map(|at| Primitive::Sphere { centre: DVec3::X * f64::from(at), radius: 0.3 });
    let mesh = MedialSurface::new(&solid(balls.collect(), 5000), 2).with_spheres(2);
    assert_eq!((mesh.spheres.len(), mesh.edges.len()), (5, 0));
    assert!(mesh.spheres.iter().all(|sphere| (sphere.radius - 0.3).abs() < 0.01));
}

#[test]
fn a_dilated_mesh_holds_each_triangle_in_one_primitive() {
    let solid = cactus();
    let (skin, mut mesh) = (&solid.skin.mesh, MedialSurface::new(&solid, 15).with_spheres(15));
    let is_outside = |mesh: &MedialMesh, point| {
        mesh.primitives().iter().all(|&it| nearest(point, &mesh.corners(it)).distance > 0.0)
    };
    assert!(skin.vertices.iter().any(|&vertex| is_outside(&mesh, vertex)));
    let (holders, primitives) = (mesh.enclose(skin), mesh.primitives());
    for (triangle, holder) in (0..).zip(holders) {
        let spheres = mesh.corners(primitives[holder as usize]);
        assert!(skin.corners(triangle).iter().all(|&corner| distance_to(corner, &spheres) < 1e-5));
    }
    assert!(MedialSurface::new(&solid, 0).deviation(&mesh).mean < 0.02);
}
