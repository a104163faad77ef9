//! How far a medial mesh's boundary is from the surface that it stands for.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{Aabb, SurfaceField, Tree};

use super::sampling;
use crate::mesh::{MedialMesh, Sphere, Union};

/// Points on the surface. The mean is then good to about 1% of itself.
const SAMPLES: usize = 20_000;

/// The distance from either boundary to the other, over the diagonal of the surface's box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deviation {
    /// Over the area of both.
    pub mean: f64,
    /// Over the samples, and the surface's vertices.
    pub largest: f64,
}

impl Deviation {
    /// Measures `mesh` against `surface`.
    pub fn between(mesh: &MedialMesh, surface: &SurfaceField) -> Self {
        let (union, size) = (Union::new(mesh), surface.bounds().diagonal());
        let area = surface.mesh().area() / SAMPLES as f64;
        let (envelope, its_area) = sampling::on_envelope(mesh, &union, area, size);
        let tree =
            Tree::new(&envelope.iter().map(|&at| Aabb { min: at, max: at }).collect::<Vec<_>>());
        let to_envelope = |&point: &DVec3| {
            let (primitive, contact) = union.deepest(point);
            let sphere = Sphere::blend(&union.corners[primitive], contact.weights[1]);
            let exit =
                sphere.centre + sphere.radius * (point - sphere.centre).normalize_or(DVec3::X);
            if contact.distance >= 0.0 || !union.buries(exit, 1e-6 * size) {
                return contact.distance.abs();
            }
            // The way out of one primitive ends in another, so a sample has to stand in.
            let nearest =
                tree.nearest(point, |sample| envelope[sample as usize].distance_squared(point));
            nearest.map_or(-contact.distance, |found| found.1.sqrt())
        };
        let samples = sampling::on_surface(surface.mesh(), SAMPLES);
        let outward = envelope.par_iter().map(|&point| surface.closest(point).distance);
        let distances: Vec<f64> = samples.par_iter().map(to_envelope).chain(outward).collect();
        let at_vertices =
            surface.mesh().vertices.par_iter().map(to_envelope).reduce(|| 0.0, f64::max);
        let (inward, outward) = distances.split_at(samples.len());
        let moment = area * inward.iter().sum::<f64>() + its_area * outward.iter().sum::<f64>();
        Self {
            mean: moment / (area * inward.len() as f64 + its_area * outward.len() as f64) / size,
            largest: distances.into_iter().fold(at_vertices, f64::max) / size,
        }
    }
}
