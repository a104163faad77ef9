//! Shapes, and a minimiser that knows nothing of the closed forms.

use fastrand::Rng;
use glam::DVec3;
use sinew_geometry::{Primitive, SmoothUnion, Solid};
use sinew_medial::Sphere;

pub fn vector(random: &mut Rng) -> DVec3 {
    DVec3::new(random.f64(), random.f64(), random.f64()) * 2.0 - 1.0
}

pub fn capsule(from: [f64; 3], to: [f64; 3], radius: f64) -> Primitive {
    Primitive::Capsule { from: from.into(), to: to.into(), radius }
}

pub fn solid(parts: Vec<Primitive>, tets: usize) -> Solid {
    Solid::from_shape(&SmoothUnion::new(parts, 0.0), tets).unwrap().0
}

/// A trunk with two arms, one of them thin.
pub fn cactus() -> Solid {
    let arms = [
        capsule([0.0, 0.4, 0.0], [0.4, 0.7, 0.0], 0.07),
        capsule([0.0, 0.6, 0.0], [-0.2, 0.9, 0.3], 0.04),
    ];
    solid([&[capsule([0.0; 3], [0.0, 1.0, 0.0], 0.1)], &arms[..]].concat(), 8000)
}

/// The minimum of a convex function on [0, 1], by golden sections.
fn least(function: &dyn Fn(f64) -> f64) -> f64 {
    let share = (5f64.sqrt() - 1.0) / 2.0;
    let (mut low, mut high) = (0.0, 1.0);
    let mut inner = [1.0 - share, share].map(|at| (at, function(at)));
    for _ in 0..26 {
        let (at, is_lower) = match inner[0].1 < inner[1].1 {
            true => {
                high = inner[1].0;
                (high - share * (high - low), true)
            }
            false => {
                low = inner[0].0;
                (low + share * (high - low), false)
            }
        };
        inner =
            if is_lower { [(at, function(at)), inner[0]] } else { [inner[1], (at, function(at))] };
    }
    inner[0].1.min(inner[1].1)
}

/// The minimum of a convex function over the spheres of a primitive, to about 1e-5.
pub fn least_over(spheres: &[Sphere; 3], function: &dyn Fn(Sphere) -> f64) -> f64 {
    let at = |u: f64, v: f64| function(Sphere::blend(spheres, [1.0 - u, u * (1.0 - v), u * v]));
    match spheres[1] == spheres[2] {
        true => least(&|u| at(u, 0.0)),
        false => least(&|u| least(&|v| at(u, v))),
    }
}

pub fn distance_to(point: DVec3, spheres: &[Sphere; 3]) -> f64 {
    least_over(spheres, &|sphere| sphere.centre.distance(point) - sphere.radius)
}
