//! Quick proofs that two triangles stay apart, which settle nearly every pair.
//!
//! A height along a fixed direction is linear in time, so an order of heights that holds at both
//! ends of a sweep holds throughout.

use glam::DVec3;

use super::Shared;
use crate::sweep::Poses;

/// Bounds the relative error of a short sum of products of differences.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

#[inline(always)]
pub(super) fn is_evident<const ENDS: usize>(
    poses: Poses<'_, ENDS>,
    shared: Shared,
    [a, b]: [[u32; 3]; 2],
) -> bool {
    match shared {
        Shared::Nothing => strangers_part(Rays::new(poses, a[0], [a[1], a[2], b[0], b[1], b[2]])),
        Shared::Vertex => wedges_part(Rays::new(poses, a[0], [a[1], a[2], b[1], b[2]])),
        Shared::Edge => wings_part(Rays::new(poses, a[0], [a[1], a[2], b[2]])),
        Shared::Face => false,
    }
}

/// The vectors from the first corner to the others, at each end.
struct Rays<const ENDS: usize, const COUNT: usize> {
    ends: [[DVec3; COUNT]; ENDS],
    /// No coordinate is larger. It is not finite if any of them is not.
    size: f64,
}

impl<const ENDS: usize, const COUNT: usize> Rays<ENDS, COUNT> {
    #[inline(always)]
    fn new(poses: Poses<'_, ENDS>, origin: u32, corners: [u32; COUNT]) -> Self {
        let (mut ends, mut size) = ([[DVec3::ZERO; COUNT]; ENDS], DVec3::ZERO);
        for end in 0..ENDS {
            for ray in 0..COUNT {
                ends[end][ray] = poses[end][corners[ray] as usize] - poses[end][origin as usize];
                size += ends[end][ray].abs();
            }
        }
        Self { ends, size: size.element_sum() }
    }

    #[inline(always)]
    fn height_error(&self, direction: DVec3) -> f64 {
        ROUNDING * self.size * direction.abs().element_sum() + f64::MIN_POSITIVE
    }
}

/// The first and likeliest of the proofs for triangles that have no vertex in common.
#[inline(always)]
pub(super) fn centres_part<const ENDS: usize>(
    poses: Poses<'_, ENDS>,
    [a, b]: [[u32; 3]; 2],
) -> bool {
    Rays::new(poses, a[0], [a[1], a[2], b[0], b[1], b[2]]).centres_part()
}

#[inline(always)]
fn strangers_part<const ENDS: usize>(rays: Rays<ENDS, 5>) -> bool {
    if rays.centres_part() {
        return true;
    }
    let [a, b, c, d, e] = rays.ends[0];
    // Each triangle's two faces, and the planes that stand on its edges.
    [([a, b - a, -b], 1.0), ([d - c, e - d, c - e], -1.0)].iter().any(|(edges, towards)| {
        let normal = edges[0].cross(edges[1]);
        rays.is_second_ahead(normal * normal.dot(c).signum())
            || edges.iter().any(|edge| rays.is_second_ahead(towards * edge.cross(normal)))
    })
}

impl<const ENDS: usize> Rays<ENDS, 5> {
    /// The line between the centres, when they are nearest, also parts two that fly past each other.
    #[inline(always)]
    fn centres_part(&self) -> bool {
        let between = |[a, b, c, d, e]: &[DVec3; 5]| c + d + e - a - b;
        let (early, late) = (between(&self.ends[0]), between(&self.ends[ENDS - 1]));
        let time = (early.dot(early - late) / early.distance_squared(late)).clamp(0.0, 1.0);
        self.is_second_ahead(if ENDS == 2 && time > 0.0 { early.lerp(late, time) } else { early })
    }

    #[inline(always)]
    fn is_second_ahead(&self, direction: DVec3) -> bool {
        let (error, mut is_ahead) = (self.height_error(direction), true);
        for [a, b, c, d, e] in &self.ends {
            let first = DVec3::new(0.0, a.dot(direction), b.dot(direction));
            let second = DVec3::new(c.dot(direction), d.dot(direction), e.dot(direction));
            is_ahead &= second.min_element() - first.max_element() > error;
        }
        is_ahead
    }
}

/// Looks for a plane through the shared vertex with one triangle on each side.
#[inline(always)]
fn wedges_part<const ENDS: usize>(rays: Rays<ENDS, 4>) -> bool {
    let [a, b, c, d] = rays.ends[0];
    rays.is_parted_along(c + d - a - b) || {
        // In a plane, the best direction halves the widest angle between two of these.
        let units = [-a.normalize(), -b.normalize(), c.normalize(), d.normalize()];
        let pairs = [[0, 2], [0, 3], [1, 2], [1, 3], [0, 1], [2, 3]];
        pairs.iter().any(|&[first, second]| rays.is_parted_along(units[first] + units[second]))
    }
}

impl<const ENDS: usize> Rays<ENDS, 4> {
    #[inline(always)]
    fn is_parted_along(&self, direction: DVec3) -> bool {
        let (error, mut is_parted) = (self.height_error(direction), true);
        for [a, b, c, d] in &self.ends {
            is_parted &= (a.dot(direction) < -error) & (b.dot(direction) < -error);
            is_parted &= (c.dot(direction) > error) & (d.dot(direction) > error);
        }
        is_parted
    }
}

/// Looks for a view in which the two free corners stay on opposite sides of the shared edge. Each
/// one's side is a quadratic in time, which lies between its Bernstein coefficients.
#[inline(always)]
fn wings_part<const ENDS: usize>(rays: Rays<ENDS, 3>) -> bool {
    let ([edge, left, right], [late_edge, late_left, late_right]) =
        (rays.ends[0], rays.ends[ENDS - 1]);
    let view = edge.cross(left - right);
    let (early, late) = (view.cross(edge), view.cross(late_edge));
    let error = rays.height_error(view * rays.size);
    let stays = |from: DVec3, to: DVec3| {
        let middle = 0.5 * (early.dot(to) + late.dot(from));
        (early.dot(from) > error) & (ENDS == 1 || (middle > error) & (late.dot(to) > error))
    };
    stays(left, late_left) & stays(-right, -late_right)
}
