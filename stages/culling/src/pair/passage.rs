//! Whether a vertex meets a triangle, or an edge an edge, at any time of a step.
//!
//! Both ask whether a moving triangle `p, q, r` of differences ever holds the origin. It does when
//! the cubic `det(p, q, r)` is zero and the quadratics `p × q`, `q × r` and `r × p` point one way.
//! Bisection with bounded rounding settles all but grazing and degenerate cases, and those are
//! decided in integers.

use std::array::from_fn;

use glam::{BVec3, DVec3};
use num_bigint::Sign;

use super::Corners;
use super::polynomial::{Polynomial, Time, integers};
use crate::features::{Gap, edge_edge, edges, vertex_triangle};

/// Bounds the error of a Bernstein coefficient, relative to the coordinates' size to its degree.
const ROUNDING: f64 = 512.0 * f64::EPSILON;
/// Intervals that bisection may look at. Their ends stay exact in `f64`.
const INTERVALS: usize = 50;

/// Whether any two features that have no vertex in common touch.
pub(super) fn touch(triangles: [[u32; 3]; 2], ends: [&Corners; 2]) -> bool {
    let (a, b, names) = ([0, 1, 2], [3, 4, 5], triangles.as_flattened());
    let is_apart = |gap: &Gap<usize>| {
        gap.iter().all(|&[from, _]| gap.iter().all(|&[_, to]| names[from] != names[to]))
    };
    let vertices = a.map(|it| vertex_triangle(it, b)).into_iter();
    let vertices = vertices.chain(b.map(|it| vertex_triangle(it, a)));
    let edges = edges(a).into_iter().flat_map(|it| edges(b).map(|other| edge_edge(it, other)));
    let mut doubtful = Vec::new();
    for gap in vertices.chain(edges.flatten()).filter(is_apart) {
        let paths = ends.map(|corners| gap.map(|pair| pair.map(|it| corners.as_flattened()[it])));
        let differences = paths.map(|gap| gap.map(|[from, to]| to - from));
        match bisect(&differences, [0.0, 1.0], &mut { INTERVALS }) {
            Some(true) => return true,
            Some(false) => {}
            None => doubtful.push(paths),
        }
    }
    doubtful.iter().any(closes_exactly)
}

/// `None` if rounding, or the `budget` of intervals, leaves it open.
fn bisect(ends: &[[DVec3; 3]; 2], [from, to]: [f64; 2], budget: &mut usize) -> Option<bool> {
    *budget = budget.checked_sub(1)?;
    let size = ends.as_flattened().iter().map(|it| it.abs().max_element()).fold(0.0, f64::max);
    let error = |degree: i32| ROUNDING * size.powi(degree) + f64::MIN_POSITIVE;
    let at = |time: f64| from_fn::<_, 3, _>(|it| ends[0][it].lerp(ends[1][it], time));
    let (early, late) = (at(from), at(to));
    let (above, below) = signs(early.iter().chain(&late), error(1));
    if (above | below).any() {
        return Some(false);
    }
    let crosses = edges([0, 1, 2]).map(|[p, q]| {
        let mixed = 0.5 * (early[p].cross(late[q]) + late[p].cross(early[q]));
        [early[p].cross(early[q]), mixed, late[p].cross(late[q])]
    });
    let [p, q, r] = crosses.map(|cross| signs(cross.iter(), error(2)));
    let [first, mixed, last] = crosses[0];
    let volume = [
        first.dot(early[2]),
        (2.0 * mixed.dot(early[2]) + first.dot(late[2])) / 3.0,
        (2.0 * mixed.dot(late[2]) + last.dot(early[2])) / 3.0,
        last.dot(late[2]),
    ];
    let volume = volume.map(|it| i8::from(it > error(3)) - i8::from(it < -error(3)));
    if ((p.0 | q.0 | r.0) & (p.1 | q.1 | r.1)).any() || volume == [1; 4] || volume == [-1; 4] {
        return Some(false);
    }
    if volume[0] * volume[3] < 0 && (p.0 & q.0 & r.0 | p.1 & q.1 & r.1).any() {
        return Some(true);
    }
    let middle = 0.5 * (from + to);
    Some(bisect(ends, [from, middle], budget)? || bisect(ends, [middle, to], budget)?)
}

/// The axes along which all the vectors are surely positive, and surely negative.
fn signs<'a>(vectors: impl Iterator<Item = &'a DVec3>, error: f64) -> (BVec3, BVec3) {
    vectors.fold((BVec3::TRUE, BVec3::TRUE), |(above, below), vector| {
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
