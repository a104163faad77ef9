//! Whether a vertex meets a triangle, or an edge an edge, at any time of a step.
//!
//! Both ask whether a moving triangle `p, q, r` of differences ever holds the origin. It does when
//! the cubic `det(p, q, r)` is zero and the quadratics `p × q`, `q × r` and `r × p` point one way.
//! Bisection with bounded rounding settles all but grazing and degenerate cases, and those are
//! decided in integers.

use std::array::from_fn;

use glam::{BVec3, DVec3, DVec4};
use num_bigint::Sign;

use super::Corners;
use super::polynomial::{Polynomial, Time, integers};
use super::window::Window;
use crate::features::{Gap, edge_edge, edges, vertex_triangle};

/// Intervals that bisection may look at. Each halving adds one rounding to the points.
const INTERVALS: usize = 40;

/// Whether any two features that have no vertex in common touch. None does outside `window`.
pub(super) fn touch(triangles: [[u32; 3]; 2], ends: [&Corners; 2], window: &Window) -> bool {
    let (names, [start, end]) = (triangles.as_flattened(), ends.map(|it| it.as_flattened()));
    let &Window { paths: ref corners, slack, .. } = window;
    let mut doubtful = Vec::new();
    let mut closes = |gap: Gap<usize>| {
        if gap.iter().any(|&[from, _]| gap.iter().any(|&[_, to]| names[from] == names[to])) {
            return false;
        }
        let path = |[from, to]: [usize; 2]| {
            [corners[to][0] - corners[from][0], corners[to][1] - corners[from][1]]
        };
        let paths = [path(gap[0]), path(gap[1]), path(gap[2])];
        bisect(&paths, slack, &mut { INTERVALS }).unwrap_or_else(|| {
            doubtful.push([start, end].map(|corners| gap.map(|pair| pair.map(|it| corners[it]))));
            false
        })
    };
    let (a, b) = ([0, 1, 2], [3, 4, 5]);
    for (corner, edge) in edges(a).into_iter().enumerate() {
        if closes(vertex_triangle(a[corner], b))
            || closes(vertex_triangle(b[corner], a))
            || edges(b).into_iter().any(|other| edge_edge(edge, other).into_iter().any(&mut closes))
        {
            return true;
        }
    }
    doubtful.iter().any(closes_exactly)
}

/// Whether an edge surely passes through the other triangle in the middle of `window`. Most pairs
/// that cross at all do so then.
pub(super) fn is_pierced(window: &Window) -> bool {
    let (points, slack) = (window.middle(), window.slack);
    let size = points.iter().fold(DVec3::ZERO, |size, it| size.max(it.abs()));
    let size = 2.0 * size.max_element() + slack;
    let doubt = product_error(18.0, slack, size * size);
    let side = |from: usize, [a, b, c]: [usize; 3]| {
        let ray = |to: usize| points[to] - points[from];
        let volume = ray(a).dot(ray(b).cross(ray(c)));
        i8::from(volume > doubt) - i8::from(volume < -doubt)
    };
    let pierces = |own: [usize; 3], other: [usize; 3]| {
        let sides = [side(own[0], other), side(own[1], other), side(own[2], other)];
        (0..3).filter(|&edge| sides[edge] * sides[(edge + 1) % 3] < 0).any(|edge| {
            let turn = |[a, b]: [usize; 2]| side(own[edge], [own[(edge + 1) % 3], a, b]);
            edges(other).into_iter().map(turn).sum::<i8>().abs() == 3
        })
    };
    pierces([0, 1, 2], [3, 4, 5]) || pierces([3, 4, 5], [0, 1, 2])
}

/// For a sum of products that has so many `factors` in all. Each can be out by `slack`, and is
/// multiplied by at most `others`. Twice that covers the rounding of the sum itself.
#[inline(always)]
fn product_error(factors: f64, slack: f64, others: f64) -> f64 {
    2.0 * factors * slack * others + f64::MIN_POSITIVE
}

/// Whether the triangle with these `paths` holds the origin on the way. Their coordinates may be
/// out by `slack`. `None` if rounding, or the `budget` of intervals, leaves it open.
fn bisect(paths: &[[DVec3; 2]; 3], slack: f64, budget: &mut usize) -> Option<bool> {
    *budget = budget.checked_sub(1)?;
    let (above, below) = signs(paths.as_flattened(), slack);
    if (above | below).any() {
        return Some(false);
    }
    let &[p, q, r] = paths;
    let size = paths.as_flattened().iter().fold(DVec3::ZERO, |size, it| size.max(it.abs()));
    let size = size.max_element() + slack;
    let [first, mixed, last] = cross(p, q);
    let volume = DVec4::new(
        first.dot(r[0]),
        (2.0 * mixed.dot(r[0]) + first.dot(r[1])) / 3.0,
        (2.0 * mixed.dot(r[1]) + last.dot(r[0])) / 3.0,
        last.dot(r[1]),
    );
    let doubt = DVec4::splat(product_error(18.0, slack, size * size));
    let (is_above, is_below) = (volume.cmpgt(doubt), volume.cmplt(-doubt));
    if is_above.all() || is_below.all() {
        return Some(false);
    }
    let turn = |from, to| signs(&cross(from, to), product_error(4.0, slack, size));
    let (u, v, w) = (turn(p, q), turn(q, r), turn(r, p));
    if ((u.0 | v.0 | w.0) & (u.1 | v.1 | w.1)).any() {
        return Some(false);
    }
    let passes = is_above.x && is_below.w || is_below.x && is_above.w;
    if passes && (u.0 & v.0 & w.0 | u.1 & v.1 & w.1).any() {
        return Some(true);
    }
    let middle = [p[0].midpoint(p[1]), q[0].midpoint(q[1]), r[0].midpoint(r[1])];
    let half = |end: usize| [[p[end], middle[0]], [q[end], middle[1]], [r[end], middle[2]]];
    Some(bisect(&half(0), slack, budget)? || bisect(&half(1), slack, budget)?)
}

/// The Bernstein coefficients of the product of two vectors that are linear in time.
#[inline(always)]
fn cross(p: [DVec3; 2], q: [DVec3; 2]) -> [DVec3; 3] {
    [p[0].cross(q[0]), 0.5 * (p[0].cross(q[1]) + p[1].cross(q[0])), p[1].cross(q[1])]
}

/// The axes along which all the vectors are surely positive, and surely negative.
#[inline(always)]
fn signs(vectors: &[DVec3], error: f64) -> (BVec3, BVec3) {
    vectors.iter().fold((BVec3::TRUE, BVec3::TRUE), |(above, below), vector| {
        (above & vector.cmpgt(DVec3::splat(error)), below & vector.cmplt(DVec3::splat(-error)))
    })
}

fn closes_exactly(paths: &[Gap<DVec3>; 2]) -> bool {
    let points = paths.as_flattened().as_flattened();
    let whole = integers(&points.iter().flat_map(DVec3::to_array).collect::<Vec<_>>());
    let corners: [[Polynomial; 3]; 3] = from_fn(|corner| {
        from_fn(|axis| {
            let place = |end: usize, side: usize| &whole[3 * (6 * end + 2 * corner + side) + axis];
            Polynomial::line(place(0, 1) - place(0, 0), place(1, 1) - place(1, 0))
        })
    });
    let crosses = edges([0, 1, 2]).map(|[p, q]| {
        let (p, q) = (&corners[p], &corners[q]);
        [[1, 2], [2, 0], [0, 1]].map(|[u, v]| p[u].times(&q[v]).minus(&p[v].times(&q[u])))
    });
    let term = |sum: Polynomial, axis: usize| sum.minus(&crosses[0][axis].times(&corners[2][axis]));
    let volume = (0..3).fold(Polynomial::default(), term);

    let holds_origin = |time: &Time<'_>| {
        let along = |vectors: &[[Polynomial; 3]; 3], axis: usize| {
            vectors.each_ref().map(|vector| time.sign(&vector[axis]))
        };
        let is_mixed =
            |signs: [Sign; 3]| signs.contains(&Sign::Plus) && signs.contains(&Sign::Minus);
        let is_to_one_side = |signs| signs == [Sign::Plus; 3] || signs == [Sign::Minus; 3];
        // The last test is for three corners that are in line with the origin.
        time.sign(&volume) == Sign::NoSign
            && !(0..3).any(|axis| is_mixed(along(&crosses, axis)))
            && !(0..3).any(|axis| is_to_one_side(along(&corners, axis)))
    };
    if Time::ends().iter().any(holds_origin) {
        return true;
    }
    if !volume.is_zero() {
        return volume.any_root(&holds_origin);
    }
    // The origin never leaves the triangle's plane, so it comes in through an edge or a corner.
    crosses.iter().chain(&corners).flatten().any(|event| event.any_root(&holds_origin))
}
