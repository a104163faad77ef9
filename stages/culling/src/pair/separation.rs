//! Quick proofs that two triangles stay apart, which settle nearly every pair.
//!
//! A height along a fixed direction is linear in time, so an order of heights that holds at both
//! ends of a sweep holds throughout.

use glam::DVec3;

use super::{Corners, Shared};

/// Bounds the relative error of a short sum of products of differences.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

#[inline(always)]
pub(super) fn is_evident<const ENDS: usize>(shared: Shared, ends: &[Corners; ENDS]) -> bool {
    let mut ends = *ends;
    let mut size = DVec3::ZERO;
    for corners in &mut ends {
        let origin = corners[0][0];
        for corner in corners.as_flattened_mut() {
            *corner -= origin;
            size = size.max(corner.abs());
        }
    }
    match shared {
        Shared::Nothing => strangers_part(&ends, size),
        Shared::Vertex => wedges_part(&ends, size),
        Shared::Edge => wings_part(&ends, size.max_element()),
        Shared::Face => false,
    }
}

#[inline(always)]
fn height_error(direction: DVec3, size: DVec3) -> f64 {
    ROUNDING * direction.abs().dot(size) + f64::MIN_POSITIVE
}

#[inline(always)]
fn strangers_part<const ENDS: usize>(ends: &[Corners; ENDS], size: DVec3) -> bool {
    let parts = |direction: DVec3| {
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for [a, b] in ends {
            let heights = |[x, y, z]: &[DVec3; 3]| {
                DVec3::new(x.dot(direction), y.dot(direction), z.dot(direction))
            };
            least = least.min(heights(b).min_element() - heights(a).max_element());
            most = most.max(heights(b).max_element() - heights(a).min_element());
        }
        let error = height_error(direction, size);
        least.max(-most) > error && least.is_finite() && most.is_finite()
    };
    let [a, b] = &ends[0];
    let round = |[x, y, z]: &[DVec3; 3]| {
        let normal = (y - x).cross(z - x);
        parts(normal) || [y - x, z - y, x - z].iter().any(|edge| parts(edge.cross(normal)))
    };
    parts(b[0] + b[1] + b[2] - a[1] - a[2]) || round(a) || round(b)
}

/// Looks for a plane through the shared vertex with one triangle on each side.
#[inline(always)]
fn wedges_part<const ENDS: usize>(ends: &[Corners; ENDS], size: DVec3) -> bool {
    let rays = |[a, b]: &Corners| [-a[1], -a[2], b[1], b[2]];
    let parts = |direction: DVec3| {
        let error = height_error(direction, size);
        let is_ahead = |all: bool, ray: &DVec3| all & (ray.dot(direction) > error);
        ends.iter().fold(true, |all, corners| rays(corners).iter().fold(all, is_ahead))
    };
    parts(rays(&ends[0]).iter().sum()) || {
        // In a plane, the best direction halves the widest angle between two of the rays.
        let rays = rays(&ends[0]).map(DVec3::normalize);
        (1..4).any(|first| (0..first).any(|second| parts(rays[first] + rays[second])))
    }
}

/// Looks for a view in which the two free corners stay on opposite sides of the shared edge. Each
/// one's side is a quadratic in time, which lies between its Bernstein coefficients.
#[inline(always)]
fn wings_part<const ENDS: usize>(ends: &[Corners; ENDS], size: f64) -> bool {
    let [[_, edge, left], [.., right]] = ends[0];
    let view = edge.cross(left - right);
    let error = height_error(view, DVec3::splat(2.0 * size * size));
    let across = ends.map(|[a, _]| view.cross(a[1]));
    let stays = |wing: usize, sign: f64| {
        let side = |edge: usize, corner: usize| sign * across[edge].dot(ends[corner][wing][2]);
        let last = ENDS - 1;
        (side(0, 0) > error)
            & (side(last, last) > error)
            & (side(0, last) + side(last, 0) > 2.0 * error)
    };
    stays(0, 1.0) & stays(1, -1.0)
}
