//! Points spread evenly by area, over a surface and over the boundary of a medial mesh.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::TriangleMesh;

use crate::mesh::{MedialMesh, Sphere, Union};

/// The most points on all primitives together, hidden ones included.
const MOST_POINTS: f64 = 1e6;

/// Makes points at a given density, the same ones every time.
struct Sampler {
    random: Rng,
    per_area: f64,
    points: Vec<DVec3>,
    /// That of all pieces so far.
    area: f64,
}

impl Sampler {
    fn new(per_area: f64) -> Self {
        Self { random: Rng::with_seed(1), per_area, points: Vec::new(), area: 0.0 }
    }

    /// `place` maps the unit square onto a piece of this `area`, preserving ratios of area.
    fn cover(&mut self, area: f64, place: impl Fn(f64, f64) -> DVec3) {
        self.area += area;
        for _ in 0..(area * self.per_area + self.random.f64()) as usize {
            self.points.push(place(self.random.f64(), self.random.f64()));
        }
    }

    fn triangle(&mut self, [a, b, c]: [DVec3; 3]) {
        self.cover(0.5 * (b - a).cross(c - a).length(), |u, v| a.lerp(b.lerp(c, v), u.sqrt()));
    }

    fn sphere(&mut self, Sphere { centre, radius }: Sphere) {
        self.cover(4.0 * PI * radius * radius, |u, v| {
            centre + radius * around(DVec3::Z, 2.0 * u - 1.0, v)
        });
    }

    /// The frustum that is tangent to both spheres.
    fn cone(&mut self, a: Sphere, b: Sphere) {
        let (axis, length) = (b.centre - a.centre).normalize_and_length();
        if length <= (a.radius - b.radius).abs() {
            return;
        }
        let rise = (a.radius - b.radius) / length;
        self.cover(PI * (a.radius + b.radius) * length * (1.0 - rise * rise), |u, v| {
            // The area up to a circle grows with the square of its radius.
            let radius = (a.radius.powi(2) * (1.0 - u) + b.radius.powi(2) * u).sqrt();
            let along = u * (a.radius + b.radius) / (a.radius + radius).max(f64::MIN_POSITIVE);
            a.centre.lerp(b.centre, along) + radius * around(axis, rise, v)
        });
    }

    /// The two triangles that are tangent to all three spheres.
    fn slab(&mut self, spheres @ [a, b, c]: [Sphere; 3]) {
        let (first, second) = (b.centre - a.centre, c.centre - a.centre);
        let normal = first.cross(second);
        let tilt = (second.cross(normal) * (a.radius - b.radius)
            + normal.cross(first) * (a.radius - c.radius))
            / normal.length_squared();
        if tilt.length_squared() < 1.0 {
            let lift = normal.normalize() * (1.0 - tilt.length_squared()).sqrt();
            for outward in [tilt + lift, tilt - lift] {
                self.triangle(spheres.map(|sphere| sphere.centre + sphere.radius * outward));
            }
        }
    }
}

/// The unit vector that is `height` along `axis`, and `turn` of the way round it.
fn around(axis: DVec3, height: f64, turn: f64) -> DVec3 {
    let ((across, up), (sine, cosine)) = (axis.any_orthonormal_pair(), (TAU * turn).sin_cos());
    height * axis + (1.0 - height * height).sqrt() * (cosine * across + sine * up)
}

/// About `count` points of `surface`.
pub(super) fn on_surface(surface: &TriangleMesh, count: usize) -> Vec<DVec3> {
    let mut sampler = Sampler::new(count as f64 / surface.area());
    (0..surface.triangles.len() as u32)
        .for_each(|triangle| sampler.triangle(surface.corners(triangle)));
    sampler.points
}

/// Points of the boundary of the union, and the area that each stands for: `area`, unless that would
/// take too many. `size` is the shape's.
pub(super) fn on_envelope(
    mesh: &MedialMesh,
    union: &Union,
    area: f64,
    size: f64,
) -> (Vec<DVec3>, f64) {
    let sample = |per_area| {
        let mut sampler = Sampler::new(per_area);
        mesh.spheres.iter().for_each(|&sphere| sampler.sphere(sphere));
        for &[a, b] in &mesh.edges {
            sampler.cone(mesh.spheres[a as usize], mesh.spheres[b as usize]);
        }
        mesh.triangles.iter().for_each(|&triangle| sampler.slab(mesh.corners(triangle)));
        sampler
    };
    let area = area.max(sample(0.0).area / MOST_POINTS);
    let points = sample(area.recip()).points.into_par_iter();
    (points.filter(|&point| !union.buries(point, 1e-9 * size)).collect(), area)
}
