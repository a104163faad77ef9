//! How far two features can move, on straight paths, and certainly stay apart.
//!
//! This is conservative advancement. Where Li, Kaufman and Jiang 2021 advance by the distance over
//! the relative speed, this also uses the plane that separates the features. Sliding along it costs
//! nothing, so a contact with a tiny gap takes a few strides and not thousands. It needs no memory.

use glam::DVec3;

use crate::distance::Kind;

/// After this many strides it answers with what it has shown so far.
const MOST_STRIDES: usize = 200;
/// It stops once the features are within this many times the least clearance.
pub(crate) const NEAR: f64 = 2.0;
/// Features that come within this share of a reach of it count as within it. With no such margin,
/// strides would creep up on the reach until there were too many.
const DOUBT: f64 = 0.01;
/// The finest interval that is searched for a root of the volume.
const FINEST: f64 = 1e-9;

#[inline]
pub(crate) fn from_first([a, b, c, d]: [DVec3; 4]) -> [DVec3; 4] {
    [DVec3::ZERO, b - a, c - a, d - a]
}

/// Whether features of these `radii` are shown to be more than `reach` apart throughout.
#[inline]
pub(crate) fn stays_beyond(
    kind: Kind,
    [start, moves]: [[DVec3; 4]; 2],
    radii: [f64; 4],
    reach: f64,
) -> bool {
    if kind == Kind::PointPlane && moves[1] == moves[2] && moves[1] == moves[3] {
        // Over a plane that does not turn, the height is linear in time.
        let normal = (start[2] - start[1]).cross(start[3] - start[1]);
        let least = normal.dot(start[0] - start[1]) + normal.dot(moves[0] - moves[1]).min(0.0);
        return least > reach * normal.length();
    }
    if kind == Kind::PointPlane {
        let share = reach / kind.closest(start).distance;
        return (0.0..1.0).contains(&share) && volume_fraction(start, moves, share) == 1.0;
    }
    let (first, second) = radii.split_at(kind.first_points());
    let widest = |radii: &[f64]| radii.iter().copied().fold(0.0, f64::max);
    is_clearly_apart(kind, start, moves, widest(first) + widest(second) + reach)
        || stays_apart(kind, start, moves, radii.map(|it| it + 0.5 * reach), DOUBT * reach) == 1.0
}

/// Whether the features are more than `reach` apart along the line between their middles, throughout.
/// That gap is concave in time, so its ends settle it, and most pairs need no more.
#[inline]
fn is_clearly_apart(kind: Kind, start: [DVec3; 4], moves: [DVec3; 4], reach: f64) -> bool {
    let [_, a, b, c] = from_first(start);
    let is_edges = kind == Kind::EdgeEdge;
    let axis = if is_edges { b + c - a } else { a + b + c };
    let gap =
        |[p, a, b, c]: [f64; 4]| if is_edges { b.min(c) - p.max(a) } else { a.min(b).min(c) - p };
    let heights = [0.0, axis.dot(a), axis.dot(b), axis.dot(c)];
    let ends = std::array::from_fn(|corner| heights[corner] + axis.dot(moves[corner] - moves[0]));
    let least = gap(heights).min(gap(ends));
    least > 0.0 && least * least > reach * reach * axis.length_squared()
}

/// The fraction of `moves` over which features of these `radii` are shown to be more than `least` apart.
pub(crate) fn stays_apart(
    kind: Kind,
    start: [DVec3; 4],
    moves: [DVec3; 4],
    radii: [f64; 4],
    least: f64,
) -> f64 {
    let (start, moves, split) = (from_first(start), from_first(moves), kind.first_points());
    let corners = || (0..split).flat_map(|own| (split..4).map(move |other| (own, other)));
    let speed = corners()
        .map(|(own, other)| moves[own].distance_squared(moves[other]))
        .fold(0.0, f64::max)
        .sqrt();
    let mut time = 0.0;
    for stride in 0..MOST_STRIDES {
        let points = std::array::from_fn(|corner| start[corner] + time * moves[corner]);
        let closest = kind.closest_between(points, radii);
        // The distance found is never too low, but the gap along its direction is never too high.
        let gap = |(own, other): (usize, usize)| {
            closest.normal.dot(points[own] - points[other]) - (radii[own] + radii[other]) - least
        };
        let room = corners().map(gap).fold(f64::INFINITY, f64::min);
        let is_clear = least > 0.0 && room > if stride == 0 { 0.0 } else { (NEAR - 1.0) * least };
        if !is_clear {
            return time;
        }
        let until_closed = |pair @ (own, other): (usize, usize)| {
            gap(pair) / closest.normal.dot(moves[other] - moves[own]).max(0.0).abs()
        };
        time += corners().map(until_closed).fold(f64::INFINITY, f64::min).max(room / speed);
        if time >= 1.0 {
            return 1.0;
        }
    }
    time
}

/// The same for a point over a plane: their tet keeps the share `kept` of its volume. That is a cubic
/// in time, which lies above the least of its Bernstein coefficients.
pub(crate) fn volume_fraction(start: [DVec3; 4], moves: [DVec3; 4], kept: f64) -> f64 {
    let (start, moves) = (from_first(start), from_first(moves));
    let [a, b, c] = [1, 2, 3].map(|corner| [start[corner], start[corner] + moves[corner]]);
    let mut coefficients = [0.0; 4];
    for ends in 0..8usize {
        let share = if ends % 7 == 0 { 1.0 } else { 1.0 / 3.0 };
        coefficients[ends.count_ones() as usize] -=
            share * a[ends & 1].dot(b[ends >> 1 & 1].cross(c[ends >> 2]));
    }
    if coefficients[0] <= 0.0 {
        return 0.0;
    }
    positive_until(coefficients.map(|value| value - kept * coefficients[0]), 1.0)
}

/// The share of an interval of this `length` over which a cubic is shown to stay positive.
fn positive_until(cubic @ [a, b, c, d]: [f64; 4], length: f64) -> f64 {
    if cubic.iter().all(|&value| value > 0.0) {
        return 1.0;
    }
    if length < FINEST || cubic.iter().any(|value| value.is_nan()) {
        return 0.0;
    }
    let (left, right, middle) =
        ((a + 2.0 * b + c) / 4.0, (b + 2.0 * c + d) / 4.0, (a + 3.0 * (b + c) + d) / 8.0);
    match positive_until([a, a.midpoint(b), left, middle], 0.5 * length) {
        1.0 => 0.5 + 0.5 * positive_until([middle, right, c.midpoint(d), d], 0.5 * length),
        share => 0.5 * share,
    }
}
