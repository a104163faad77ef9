//! Bounds from reduced coordinates, against the vertices themselves.

use fastrand::Rng;
use glam::{DAffine3, DQuat};
use sinew_linear::Segment;
use sinew_medial::{Bounding, Enclosure, MedialSurface, Subspace, Weights, nearest};

use crate::fixtures::{cactus, vector};
use crate::subspace::{foot, posed};

#[test]
fn no_triangle_escapes_and_a_rigid_motion_costs_no_room() {
    let solid = cactus();
    let mesh = MedialSurface::new(&solid, 20).with_spheres(20);
    let subspace = Subspace::new(&solid, &Weights::new(&solid, &mesh, &[&foot(&solid)]).unwrap());
    let (enclosure, holders) = Enclosure::new(mesh, &solid, &subspace, &solid.skin);
    let (mut random, mut bounds, mut vertices) = (Rng::with_seed(3), Vec::new(), Vec::new());
    for case in 0..120 {
        let rigid = DAffine3::from_rotation_translation(
            DQuat::from_scaled_axis(3.0 * vector(&mut random)),
            1e3 * vector(&mut random),
        );
        let mut coordinates: Vec<Segment> =
            (0..subspace.bundles()).map(|it| subspace.coefficients(it, &rigid)).collect();
        let (values, size) = (coordinates.as_flattened_mut(), [0.0, 1e-3, 0.1, 1.0][case % 4]);
        // A lone coefficient is what comes nearest to its bound.
        let count = if case % 8 < 4 { 1 } else { values.len() };
        (0..count)
            .for_each(|_| values[random.usize(..values.len())] += size * (random.f64() - 0.5));
        solid.skin.deform(&posed(&solid, &subspace, &coordinates), &mut vertices);

        for bounding in [Bounding::Displacement, Bounding::Deformation] {
            enclosure.bound(&coordinates, bounding, &mut bounds);
            for (triangle, &holder) in solid.skin.mesh.triangles.iter().zip(&holders) {
                let distances = triangle.map(|vertex| {
                    nearest(vertices[vertex as usize], &bounds[holder as usize]).distance
                });
                assert!(
                    distances.iter().all(|&distance| distance <= 0.0),
                    "case {case}: {distances:?}"
                );
            }
        }
        for (bound, &primitive) in bounds.iter().zip(enclosure.primitives()).filter(|_| size == 0.0)
        {
            assert!(bound[0].radius < enclosure.mesh().corners(primitive)[0].radius + 2e-4);
        }
    }
}
