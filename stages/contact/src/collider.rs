//! Rigid obstacles, and where a moving proxy meets one.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use sinew_geometry::{Aabb, Motion, Primitive, SurfaceField};

use crate::contact::{Obstacle, Proxy, Touch};

/// A path has reached the surface when it is this near, in skin lengths.
const ARRIVAL: f64 = 0.01;
/// A path that only skims the surface is followed in this many strides at most.
const MOST_STRIDES: f64 = 256.0;
/// Normals that agree this well belong to the same side of an obstacle.
const SAME_SIDE: f64 = 0.7;

/// A rigid obstacle, still or keyed.
#[derive(Clone)]
pub struct Collider {
    /// Its shape at time zero.
    pub shape: ColliderShape,
    /// Its motion.
    pub motion: Motion,
}

/// The shape of a [`Collider`].
#[derive(Clone)]
pub enum ColliderShape {
    /// Everything behind a plane.
    Plane {
        /// A point of the plane.
        point: DVec3,
        /// Of unit length, towards the free side.
        normal: DVec3,
    },
    /// A sphere, capsule or box.
    Primitive(Primitive),
    /// A closed surface, or an open one that is solid from both sides.
    Mesh(Arc<SurfaceField>),
}

/// The surface as seen from one point.
#[derive(Clone, Copy)]
struct Probe {
    distance: f64,
    normal: DVec3,
    nearest: DVec3,
}

impl ColliderShape {
    /// `side` is the normal where the point was last seen outside. An open mesh has no inside, so
    /// only this can tell that a point has passed through it.
    fn probe(&self, point: DVec3, side: Option<DVec3>) -> Probe {
        let (distance, normal) = match self {
            Self::Plane { point: origin, normal } => (normal.dot(point - *origin), *normal),
            Self::Primitive(primitive) => {
                (primitive.signed_distance(point), primitive.normal(point))
            }
            Self::Mesh(field) => {
                let closest = field.closest(point);
                let [a, b, c] = field.mesh().corners(closest.triangle);
                let face = (b - a).cross(c - a).normalize_or(DVec3::Y);
                // So near that the direction to the surface is only rounding.
                if closest.distance < 1e-7 * a.distance(b) {
                    (0.0, side.map_or(face, |side| face * face.dot(side).signum()))
                } else {
                    let away = (point - closest.point) / closest.distance;
                    let crossed = side.is_some_and(|side| away.dot(side) < -SAME_SIDE);
                    let sign = if crossed || field.contains(point) { -1.0 } else { 1.0 };
                    (sign * closest.distance, sign * away)
                }
            }
        };
        Probe { distance, normal, nearest: point - distance * normal }
    }

    /// Where the way from `from` to `to` first meets the surface, by sphere tracing.
    fn first_hit(&self, from: DVec3, to: DVec3, side: Option<DVec3>, length: f64) -> Option<Probe> {
        let (direction, total) = (to - from).normalize_and_length();
        let (mut travelled, mut side) = (0.0, side);
        loop {
            let probe = self.probe(from + direction * travelled, side);
            let approaches = probe.normal.dot(direction) <= 0.0;
            if probe.distance < ARRIVAL * length && approaches {
                return Some(probe);
            }
            travelled += probe.distance.max(ARRIVAL * length).max(total / MOST_STRIDES);
            if travelled >= total || travelled.is_nan() {
                return None;
            }
            side = Some(probe.normal);
        }
    }
}

/// A collider during one step.
pub(crate) struct PlacedCollider {
    index: u32,
    shape: ColliderShape,
    start: DAffine3,
    end: DAffine3,
}

/// The inverse of a rigid motion, applied to a point.
fn unmoved(motion: &DAffine3, point: DVec3) -> DVec3 {
    motion.matrix3.transpose_mul_vec3(point - motion.translation)
}

impl PlacedCollider {
    pub fn new(index: u32, collider: &Collider, [start, end]: [f64; 2]) -> Self {
        let (start, end) = (collider.motion.at(start), collider.motion.at(end));
        Self { index, shape: collider.shape.clone(), start, end }
    }

    pub fn obstacle(&self) -> Obstacle {
        Obstacle::Collider(self.index)
    }

    /// Whether a proxy can be in a corner of this collider, and need a contact with each wall.
    pub fn has_corners(&self) -> bool {
        matches!(self.shape, ColliderShape::Mesh(_))
    }

    pub fn is_flat(&self) -> bool {
        matches!(self.shape, ColliderShape::Plane { .. })
    }

    /// False only if no path inside `swept` comes within `margin` of the collider.
    pub fn may_reach(&self, swept: &Aabb, margin: f64) -> bool {
        let (from, to) = (unmoved(&self.start, swept.centre()), unmoved(&self.end, swept.centre()));
        // Seen from the collider, the box starts round `from` and ends round `to`.
        self.shape.probe(to, None).distance < 0.5 * swept.diagonal() + from.distance(to) + margin
    }

    /// The tangent plane that keeps `proxy` out, if it ends within `margin` or has passed through.
    /// `side` is the normal of the contact that it has with this collider already.
    pub fn touch(
        &self,
        proxy: &Proxy,
        side: Option<DVec3>,
        length: f64,
        margin: f64,
    ) -> Option<Touch> {
        let (from, to) = (unmoved(&self.start, proxy.start), unmoved(&self.end, proxy.point));
        let side = side.map(|side| self.end.matrix3.transpose_mul_vec3(side));
        let hit = if self.is_flat() { None } else { self.shape.first_hit(from, to, side, length) };
        let end = self.shape.probe(to, hit.map(|hit| hit.normal).or(side));
        // The nearest surface is the right one, unless the proxy is deep inside or beyond.
        let went_astray = |hit: &Probe| match end.normal.dot(hit.normal) {
            agreement if end.distance > 0.0 => agreement < -0.2,
            agreement => agreement < SAME_SIDE,
        };
        let probe = hit.filter(went_astray).unwrap_or(end);
        (probe.normal.dot(to - probe.nearest) < margin).then(|| self.placed(probe))
    }

    /// The tangent plane nearest to where `proxy` is now.
    pub fn nearest(&self, proxy: &Proxy, side: Option<DVec3>) -> Touch {
        let side = side.map(|side| self.end.matrix3.transpose_mul_vec3(side));
        self.placed(self.shape.probe(unmoved(&self.end, proxy.point), side))
    }

    fn placed(&self, probe: Probe) -> Touch {
        Touch {
            obstacle: self.obstacle(),
            normal: self.end.transform_vector3(probe.normal),
            point: self.end.transform_point3(probe.nearest),
            start: self.start.transform_point3(probe.nearest),
        }
    }
}
