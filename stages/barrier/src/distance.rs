//! The distance within a pair of features.
//!
//! It is `|Σ sᵢ xᵢ|` for weights `s` that minimise it. So its derivative by `xᵢ` is `sᵢ n`, whichever
//! vertices, edges or faces are nearest, and no case needs a formula of its own. Where the points are
//! spheres, `Σ |sᵢ| rᵢ` comes off it before it is minimised, and the derivative is the same.

use glam::DVec3;
use sinew_geometry::closest_on_triangle;
use sinew_medial::{Sphere, deepest, nearest};

use crate::ccd::from_first;

/// How four points make two features.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A point, and a triangle.
    PointTriangle,
    /// Two edges, either of which may be a point twice.
    EdgeEdge,
    /// A point, and the whole plane of a triangle. It is on the side that sees it anticlockwise.
    PointPlane,
}

/// Where two features are nearest.
#[derive(Clone, Copy, Debug)]
pub struct Closest {
    /// Those of the first feature sum to 1, and those of the second to −1.
    pub weights: [f64; 4],
    /// From the second to the first; zero where they touch.
    pub normal: DVec3,
    /// Negative behind a plane, and between spheres that overlap.
    pub distance: f64,
}

impl Kind {
    /// How many of the points belong to the first feature.
    pub fn first_points(self) -> usize {
        if self == Self::EdgeEdge { 2 } else { 1 }
    }

    /// The same for spheres of these `radii` at the points: two cones, or a sphere and a slab.
    #[inline]
    pub fn closest_between(self, points: [DVec3; 4], radii: [f64; 4]) -> Closest {
        let (first, second) = radii.split_at(self.first_points());
        if [first, second].iter().any(|radii| radii.iter().any(|&it| it != radii[0])) {
            return self.closest_if_tapered(points, radii);
        }
        let closest = self.closest(points);
        Closest { distance: closest.distance - (radii[0] + radii[3]), ..closest }
    }

    fn closest_if_tapered(self, points: [DVec3; 4], radii: [f64; 4]) -> Closest {
        let spheres @ [a, b, c, d] =
            [0, 1, 2, 3].map(|at| Sphere { centre: points[at] - points[0], radius: radii[at] });
        let weights = if self == Self::EdgeEdge {
            let [[s, ..], [t, ..]] = deepest(&[[a, b, b], [c, d, d]]).weights;
            [s, 1.0 - s, -t, t - 1.0]
        } else {
            let [u, v, w] = nearest(a.centre, &[b, c, d]).weights[1];
            [1.0, -u, -v, -w]
        };
        let offset: DVec3 = (0..4).map(|at| weights[at] * spheres[at].centre).sum();
        let radius: f64 = (0..4).map(|at| weights[at].abs() * radii[at]).sum();
        Closest { weights, normal: offset.normalize_or_zero(), distance: offset.length() - radius }
    }

    /// Measures the features at `points`.
    #[inline]
    pub fn closest(self, points: [DVec3; 4]) -> Closest {
        let [_, a, b, c] = from_first(points);
        let weights = match self {
            Self::PointTriangle => {
                let [u, v, w] = closest_on_triangle(DVec3::ZERO, [a, b, c]);
                [1.0, -u, -v, -w]
            }
            Self::EdgeEdge => {
                let [s, t] = closest_on_segments(a, b, c - b);
                [1.0 - s, s, t - 1.0, -t]
            }
            Self::PointPlane => {
                let (normal, twice_area) = (b - a).cross(c - a).normalize_and_length();
                let [u, v] = [b.cross(c), c.cross(a)].map(|part| part.dot(normal) / twice_area);
                return Closest {
                    weights: [1.0, -u, -v, u + v - 1.0],
                    normal,
                    distance: -a.dot(normal),
                };
            }
        };
        let offset = weights[1] * a + weights[2] * b + weights[3] * c;
        Closest { weights, normal: offset.normalize_or_zero(), distance: offset.length() }
    }
}

/// The parameters of the nearest points of `s first` and `start + t second`, both from 0 to 1.
#[inline]
fn closest_on_segments(first: DVec3, start: DVec3, second: DVec3) -> [f64; 2] {
    let along = |offset: DVec3, edge: DVec3| {
        (offset.dot(edge) / edge.length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    };
    // Through the cross product, which does not cancel for nearly parallel edges as `ac − b²` does.
    let normal = first.cross(second);
    let s = start.cross(second).dot(normal) / normal.length_squared().max(f64::MIN_POSITIVE);
    let t = along(s.clamp(0.0, 1.0) * first - start, second);
    [along(start + t * second, first), t]
}
