//! Shapes with an exact signed distance.

use std::f64::consts::PI;

use glam::{DVec3, Vec3Swizzles};
use serde::{Deserialize, Serialize};

use crate::Aabb;
use crate::simplex::closest_on_segment;

/// A convex shape.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Primitive {
    /// The points within a radius of a centre.
    Sphere {
        /// Its middle.
        centre: DVec3,
        /// Its radius.
        radius: f64,
    },
    /// The points within a radius of a segment.
    Capsule {
        /// One end of the segment.
        from: DVec3,
        /// The other end.
        to: DVec3,
        /// Its radius.
        radius: f64,
    },
    /// An axis-aligned box.
    Box {
        /// Its corners.
        bounds: Aabb,
    },
}

impl Primitive {
    /// The distance to the surface, negative inside.
    #[inline]
    pub fn signed_distance(&self, point: DVec3) -> f64 {
        match *self {
            Self::Sphere { centre, radius } => point.distance(centre) - radius,
            Self::Capsule { from, to, radius } => off_axis(point, from, to).length() - radius,
            Self::Box { bounds } => {
                let excess = (bounds.min - point).max(point - bounds.max);
                excess.max(DVec3::ZERO).length() + excess.max_element().min(0.0)
            }
        }
    }

    /// The unit gradient of the signed distance. Where several ways out are equally short, one of
    /// them.
    #[inline]
    pub fn normal(&self, point: DVec3) -> DVec3 {
        match *self {
            Self::Sphere { centre, .. } => (point - centre).normalize_or(DVec3::Y),
            Self::Capsule { from, to, .. } => {
                let (offset, axis) = (off_axis(point, from, to), to - from);
                // On the axis the offset is rounding noise, which may point along it.
                let on_axis = offset.length_squared() <= 1e-24 * axis.length_squared();
                match offset.try_normalize() {
                    Some(normal) if !on_axis => normal,
                    _ => axis.normalize_or(DVec3::X).any_orthonormal_vector(),
                }
            }
            Self::Box { bounds } => {
                let excess = (bounds.min - point).max(point - bounds.max);
                let outward = excess.max(DVec3::ZERO).try_normalize();
                let outward = outward.unwrap_or_else(|| DVec3::AXES[excess.max_position()]);
                outward.copysign(point - bounds.centre())
            }
        }
    }

    /// The smallest box that holds the shape.
    pub fn bounds(&self) -> Aabb {
        match *self {
            Self::Sphere { centre, radius } => Aabb::from_points([centre]).inflated(radius),
            Self::Capsule { from, to, radius } => Aabb::from_points([from, to]).inflated(radius),
            Self::Box { bounds } => bounds,
        }
    }

    /// The area of its surface.
    pub(crate) fn area(&self) -> f64 {
        match *self {
            Self::Sphere { radius, .. } => 4.0 * PI * radius * radius,
            Self::Capsule { from, to, radius } => {
                2.0 * PI * radius * (2.0 * radius + from.distance(to))
            }
            Self::Box { bounds } => 2.0 * bounds.size().dot(bounds.size().yzx()),
        }
    }

    /// About the middle of the narrowest gap to another shape, or a point of both if they meet.
    /// Projects onto each in turn, which converges because both are convex.
    pub(crate) fn midway_to(&self, other: &Primitive) -> DVec3 {
        let onto = |part: &Primitive, point: DVec3| {
            point - part.signed_distance(point).max(0.0) * part.normal(point)
        };
        let nearest =
            (0..32).fold(self.bounds().centre(), |point, _| onto(self, onto(other, point)));
        nearest.midpoint(onto(other, nearest))
    }

    /// The diameter of the largest ball inside.
    pub(crate) fn thickness(&self) -> f64 {
        match *self {
            Self::Sphere { radius, .. } | Self::Capsule { radius, .. } => 2.0 * radius,
            Self::Box { bounds } => bounds.size().min_element(),
        }
    }
}

#[inline]
fn off_axis(point: DVec3, from: DVec3, to: DVec3) -> DVec3 {
    point - from - closest_on_segment(point, from, to) * (to - from)
}
