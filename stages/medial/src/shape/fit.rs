//! Moves the spheres so that the primitives between them follow the surface.
//!
//! A quadric knows a sphere's own planes, but not the cones and slabs that span from it. These
//! Gauss–Newton passes minimise the true distances from the surface. Each sphere is solved for
//! alone, with the weights of a point lumped, which can only shorten the step.

use glam::{DMat4, DVec3, DVec4};
use rayon::prelude::*;
use sinew_geometry::SurfaceField;

use super::sampling;
use crate::mesh::{MedialMesh, Sphere, Union};

const PASSES: usize = 8;
/// Points of the surface for each sphere, and in all at the least.
const SAMPLES: (usize, usize) = (40, 8000);
/// Holds a sphere back in the directions that its points say nothing about.
const DAMPING: f64 = 0.05;
/// A sphere may be this many times as large as fits the surface.
const LARGEST_BULGE: f64 = 1.2;

pub(super) fn fit(mesh: &mut MedialMesh, surface: &SurfaceField) {
    let points =
        sampling::on_surface(surface.mesh(), (SAMPLES.0 * mesh.spheres.len()).max(SAMPLES.1));
    for _ in 0..PASSES {
        let union = Union::new(mesh);
        let found: Vec<_> = points.par_iter().map(|&point| union.deepest(point)).collect();
        // Each starts with one point's worth of damping.
        let mut equations = vec![(DMat4::IDENTITY * DAMPING, DVec4::ZERO); mesh.spheres.len()];
        for (point, (primitive, contact)) in points.iter().zip(found) {
            let centre = Sphere::blend(&union.corners[primitive], contact.weights[1]).centre;
            let slope = (point - centre).normalize_or(DVec3::X).extend(1.0);
            let outer = DMat4::from_cols(slope * slope.x, slope * slope.y, slope * slope.z, slope);
            for (sphere, weight) in union.primitives[primitive].into_iter().zip(contact.weights[1])
            {
                let (matrix, vector) = &mut equations[sphere as usize];
                *matrix += (outer + DMat4::IDENTITY * DAMPING) * weight;
                *vector += slope * (weight * contact.distance);
            }
        }
        mesh.spheres.par_iter_mut().zip(equations).for_each(|(sphere, (matrix, vector))| {
            let moved = Sphere::from(DVec4::from(*sphere) + matrix.inverse() * vector);
            *sphere = keep_inside(moved, surface)
                .or_else(|| keep_inside(*sphere, surface))
                .unwrap_or_else(|| {
                    // The best sphere of a bent patch can lie in the hollow. Its mirror image does not.
                    let closest = surface.closest(sphere.centre);
                    let mirrored =
                        Sphere { centre: sphere.centre.lerp(closest.point, 2.0), ..*sphere };
                    keep_inside(mirrored, surface)
                        .unwrap_or(Sphere { centre: closest.point, radius: 0.0 })
                });
        });
    }
}

fn keep_inside(Sphere { centre, radius }: Sphere, surface: &SurfaceField) -> Option<Sphere> {
    let depth = -surface.signed_distance(centre);
    (depth > 0.0)
        .then(|| Sphere { centre, radius: radius.clamp(0.1 * depth, LARGEST_BULGE * depth) })
}
