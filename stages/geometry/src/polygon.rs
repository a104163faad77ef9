//! Convex polygons against planes and tets, and triangles against lines.

use std::ops::{Add, Mul, Sub};

use glam::{DVec3, DVec4, Vec3Swizzles};

/// A polygon's sides, each as its start and end.
pub(crate) fn sides<Point: Copy>(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

/// The part of a convex polygon where the affine function `height` is not negative. New corners go
/// through `settle`, which may put them on the plane exactly.
pub(crate) fn clip<Point>(
    polygon: &[Point],
    height: impl Fn(Point) -> f64,
    settle: impl Fn(Point) -> Point,
) -> Vec<Point>
where
    Point: Copy + Add<Output = Point> + Sub<Output = Point> + Mul<f64, Output = Point>,
{
    let mut clipped = Vec::with_capacity(polygon.len() + 1);
    for (from, to) in sides(polygon) {
        let (start, end) = (height(from), height(to));
        if start >= 0.0 {
            clipped.push(from);
        }
        if (start >= 0.0) != (end >= 0.0) {
            clipped.push(settle(from + (to - from) * (start / (start - end))));
        }
    }
    clipped
}

/// The ends of the segment in which a plane divides a convex polygon, given a corner's height
/// above the plane from its index. A corner of height zero is an end exactly.
pub(crate) fn chord(polygon: &[DVec3], height: impl Fn(usize) -> f64) -> Option<[DVec3; 2]> {
    let (mut falling, mut rising) = (None, None);
    let (mut above, mut below) = (false, false);
    let mut previous = (*polygon.last()?, height(polygon.len() - 1));
    for (index, &to) in polygon.iter().enumerate() {
        let ((from, start), end) = (previous, height(index));
        previous = (to, end);
        (above, below) = (above || end > 0.0, below || end < 0.0);
        let crossing =
            || if end == 0.0 { to } else { from + (to - from) * (start / (start - end)) };
        if start > 0.0 && end <= 0.0 {
            falling = Some(crossing());
        } else if start < 0.0 && end >= 0.0 {
            rising = Some(crossing());
        }
    }
    (above && below).then_some([falling?, rising?])
}

/// The normal by the right-hand rule, as long as the polygon's area.
pub(crate) fn area_vector(polygon: &[DVec3]) -> DVec3 {
    0.5 * sides(polygon).map(|(a, b)| (a - polygon[0]).cross(b - polygon[0])).sum::<DVec3>()
}

/// Where the x axis passes through a triangle, and the change in winding number there.
///
/// Two triangles with a common edge compute exactly opposite values for it, so a line never slips
/// between them or meets both.
pub(crate) fn pierce([a, b, c]: [DVec3; 3]) -> Option<(f64, i32)> {
    let side = |from: DVec3, to: DVec3| {
        let turn = from.yz().perp_dot(to.yz());
        // The tie-break moves the line by (ε², ε) in y and z.
        (turn, if turn != 0.0 { turn > 0.0 } else { (to.y, from.z) > (from.y, to.z) })
    };
    let [(u, left), (v, second), (w, third)] = [side(b, c), side(c, a), side(a, b)];
    let total = u + v + w;
    (left == second && left == third && total != 0.0)
        .then(|| ((u * a.x + v * b.x + w * c.x) / total, if left { -1 } else { 1 }))
}

/// The part of a convex polygon where no weight is negative.
pub(crate) fn clip_to_tet(polygon: &[DVec4]) -> Option<Vec<DVec4>> {
    let outside = || polygon.iter().map(|corner| corner.cmplt(DVec4::ZERO).bitmask());
    if outside().fold(0b1111, |all, faces| all & faces) != 0 {
        return None;
    }
    let crossed = outside().fold(0, |any, faces| any | faces);
    let mut polygon = polygon.to_vec();
    for face in (0..4).filter(|face| crossed >> face & 1 != 0) {
        let settle = |mut corner: DVec4| {
            corner[face] = 0.0;
            corner
        };
        polygon = clip(&polygon, |corner| corner[face], settle);
    }
    (!polygon.is_empty()).then_some(polygon)
}

/// Whether some point of a segment has no negative weight.
pub(crate) fn meets_tet(from: DVec4, to: DVec4) -> bool {
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for (start, end) in from.to_array().into_iter().zip(to.to_array()) {
        match (start < 0.0, end < 0.0) {
            (true, true) => return false,
            (true, false) => enters = enters.max(start / (start - end)),
            (false, true) => leaves = leaves.min(start / (start - end)),
            (false, false) => {}
        }
    }
    enters <= leaves
}
