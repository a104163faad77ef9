use glam::{DVec3, Vec2};
use sinew_geometry::{Aabb, Motion, Primitive, TriangleMesh};
use sinew_solvers::ColliderShape;

use super::*;

fn ball() -> TriangleMesh {
    props::capsule(DVec3::Y, DVec3::Y, 1.0)
}

fn still(shape: ColliderShape) -> Collider {
    Collider { shape, motion: Motion::default() }
}

fn floor() -> Collider {
    still(ColliderShape::Plane { point: DVec3::ZERO, normal: DVec3::Y })
}

fn snapshot(mesh: &TriangleMesh, offset: DVec3) -> Snapshot {
    let surfaces = vec![mesh.vertices.iter().map(|&vertex| vertex + offset).collect()];
    Snapshot { surfaces, ..Snapshot::default() }
}

fn cameras(cast: &Cast, snapshots: &[Snapshot]) -> Vec<Camera> {
    let mut framing = Framing::new(Viewpoint::default());
    snapshots.iter().for_each(|snapshot| framing.add(cast, snapshot));
    framing.cameras()
}

fn on_picture(camera: &Camera, point: DVec3) -> Vec2 {
    camera::project(camera.world_to_view.transform_point3(point).as_vec3a())
}

struct Picture {
    camera: Camera,
    bytes: Vec<u8>,
}

impl Picture {
    fn of(mesh: &TriangleMesh, colliders: &[Collider], contacts: &[DVec3]) -> Self {
        let cast = Cast::new(vec![Model::new(mesh)], colliders);
        let snapshot = Snapshot { contacts: contacts.to_vec(), ..snapshot(mesh, DVec3::ZERO) };
        let camera = cameras(&cast, std::slice::from_ref(&snapshot))[0];
        Self { camera, bytes: Canvas::new().draw(&cast, &camera, &snapshot).to_vec() }
    }

    /// Red, green and blue where a point of the world appears.
    fn at(&self, point: DVec3) -> [i32; 3] {
        let pixel = on_picture(&self.camera, point).as_uvec2();
        self.bytes.as_chunks::<3>().0[pixel.y as usize * WIDTH + pixel.x as usize].map(i32::from)
    }

    fn mean_difference(&self, other: &Self) -> f64 {
        let differences =
            self.bytes.iter().zip(&other.bytes).map(|(a, b)| f64::from(a.abs_diff(*b)));
        differences.sum::<f64>() / self.bytes.len() as f64
    }
}

#[test]
fn a_body_is_coloured_and_shades_the_floor() {
    let picture = Picture::of(&ball(), &[floor()], &[]);
    let [red, _, blue] = picture.at(DVec3::Y);
    assert!(red > blue + 50);
    let (shaded, open) =
        (picture.at(DVec3::new(0.7, 0.0, -0.1)), picture.at(DVec3::new(-1.3, 0.0, 0.6)));
    assert!(shaded[1] + 50 < open[1], "{shaded:?} {open:?}");
}

#[test]
fn a_hidden_contact_shows() {
    let contact = DVec3::new(0.0, 0.02, 0.0);
    let plain = Picture::of(&ball(), &[floor()], &[]).at(contact);
    let marked = Picture::of(&ball(), &[floor()], &[contact]).at(contact);
    assert!(marked[0] - marked[1] > plain[0] - plain[1] + 10, "{plain:?} {marked:?}");
}

#[test]
fn the_picture_is_the_same_for_any_thread_count() {
    let draw = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Picture::of(&ball(), &[floor()], &[DVec3::ZERO]).bytes)
    };
    assert!(draw(1) == draw(3));
}

#[test]
fn scale_position_and_winding_do_not_change_the_picture() {
    let mut other = ball();
    other.vertices.iter_mut().for_each(|vertex| *vertex = *vertex * 1e-3 + 5e3);
    other.triangles.iter_mut().step_by(3).for_each(|triangle| triangle.swap(0, 1));
    let difference = Picture::of(&ball(), &[], &[]).mean_difference(&Picture::of(&other, &[], &[]));
    assert!(difference < 0.05, "{difference}");
}

#[test]
fn an_obstacle_that_reaches_behind_the_camera_is_drawn() {
    let bounds = Aabb { min: DVec3::new(-1e3, -1.0, -1e3), max: DVec3::new(1e3, 0.0, 1e3) };
    let slab = still(ColliderShape::Primitive(Primitive::Box { bounds }));
    let point = DVec3::new(-1.3, 0.0, 0.6);
    let (with, without) = (Picture::of(&ball(), &[slab], &[]), Picture::of(&ball(), &[], &[]));
    assert!(with.at(point)[1] + 40 < without.at(point)[1]);
}

#[test]
fn a_box_keeps_its_creases_and_a_ball_has_none() {
    let cube = TriangleMesh::of_box(Aabb { min: DVec3::ZERO, max: DVec3::ONE });
    let normals = Model::new(&cube).normals(&cube.vertices);
    assert_eq!(normals.len(), 24);
    assert!(normals.iter().all(|normal| normal.abs().max_element() == 1.0));

    let ball = ball();
    let model = Model::new(&ball);
    let normals = model.normals(&ball.vertices);
    for (&vertex, &normal) in
        ball.triangles.as_flattened().iter().zip(model.corner_normals.as_flattened())
    {
        let radial = (ball.vertices[vertex as usize] - DVec3::Y).as_vec3a();
        assert!(radial.y.abs() > 0.99 || radial.dot(normals[normal as usize]).abs() > 0.9999);
    }
}

#[test]
fn the_camera_keeps_a_body_large_and_in_view_and_moves_only_if_it_must() {
    let ball = ball();
    let cast = Cast::new(vec![Model::new(&ball)], &[]);
    for (travel, follows) in
        [(DVec3::ZERO, false), (DVec3::X * 4.0, false), (DVec3::NEG_Y * 300.0, true)]
    {
        let at = |frame: i32| snapshot(&ball, travel * (f64::from(frame) / 10.0).powi(2));
        let snapshots: Vec<Snapshot> = (0..=10).map(at).collect();
        let cameras = cameras(&cast, &snapshots);
        assert_eq!(cameras[0] != cameras[10], follows);
        for (camera, snapshot) in cameras.iter().zip(&snapshots) {
            let points = snapshot.surfaces[0].iter().map(|&point| on_picture(camera, point));
            let outline = Aabb::from_points(points.map(|point| point.as_dvec2().extend(0.0)));
            assert!(outline.min.x > 20.0 && outline.max.x < WIDTH as f64 - 20.0);
            assert!(outline.min.y > 20.0 && outline.max.y < HEIGHT as f64 - 20.0);
            assert!(outline.size().y > 100.0, "{outline:?}");
        }
    }
}
