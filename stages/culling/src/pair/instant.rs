//! Whether two triangles cross at one instant, from Shewchuk's exact orientation predicates.

use glam::{DVec2, DVec3, Vec3Swizzles};
use robust::{Coord, Coord3D};

use super::{Corners, Shared};
use crate::features::edges;

/// At least one of these views keeps apart all the points of any given plane.
const VIEWS: [fn(DVec3) -> DVec2; 3] = [DVec3::xy, DVec3::yz, DVec3::zx];

pub(super) fn cross(shared: Shared, &[a, b]: &Corners) -> bool {
    let pierces = |own, other| edges(own).into_iter().any(|edge| segment_meets(edge, other));
    match shared {
        Shared::Nothing => pierces(a, b) || pierces(b, a),
        Shared::Vertex => wedges_meet(a[0], [a[1], a[2]], [b[1], b[2]]),
        Shared::Edge if a[0] == a[1] => wedges_meet(a[0], [a[2]; 2], [b[2]; 2]),
        Shared::Edge => wings_meet([a[0], a[1]], a[2], b[2]),
        Shared::Face => has_area(a),
    }
}

fn sign(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}

#[inline]
fn side_of_plane([a, b, c, d]: [DVec3; 4]) -> i8 {
    let point = |DVec3 { x, y, z }| Coord3D { x, y, z };
    sign(robust::orient3d(point(a), point(b), point(c), point(d)))
}

fn side_of_line(points: [DVec2; 3]) -> i8 {
    let [a, b, c] = points.map(|DVec2 { x, y }| Coord { x, y });
    sign(robust::orient2d(a, b, c))
}

fn has_area(triangle: [DVec3; 3]) -> bool {
    VIEWS.iter().any(|view| side_of_line(triangle.map(view)) != 0)
}

/// Two triangles with one apex meet elsewhere if a ray from it runs in both. That ray leaves one of
/// them through its far side while it is still in the other.
fn wedges_meet(apex: DVec3, first: [DVec3; 2], second: [DVec3; 2]) -> bool {
    // A far side that runs through the apex leaves only the rays to its two ends.
    let far_sides = |side: [DVec3; 2]| {
        let sides = if segment_meets([apex; 2], [side[0], side[1], side[1]]) {
            side.map(|end| (end != apex).then_some([end; 2]))
        } else {
            [Some(side), None]
        };
        sides.into_iter().flatten()
    };
    far_sides(first).any(|a| {
        far_sides(second)
            .any(|b| segment_meets(a, [apex, b[0], b[1]]) || segment_meets(b, [apex, a[0], a[1]]))
    })
}

/// Two triangles on one edge meet elsewhere if they are folded flat, or if both are segments that
/// pass the same end of it.
fn wings_meet([from, to]: [DVec3; 2], first: DVec3, second: DVec3) -> bool {
    if !has_area([from, to, first]) && !has_area([from, to, second]) {
        let (low, high) = (from.min(to), from.max(to));
        return (first.max(second).cmplt(low) | first.min(second).cmpgt(high)).any();
    }
    let side = |view, corner| side_of_line([from, to, corner].map(view));
    VIEWS.iter().any(|view| side(view, first) * side(view, second) > 0)
        && side_of_plane([from, to, first, second]) == 0
}

/// Whether a closed segment meets a closed triangle. Either may be degenerate.
fn segment_meets([p, q]: [DVec3; 2], [a, b, c]: [DVec3; 3]) -> bool {
    let (low, high) = (a.min(b).min(c), a.max(b).max(c));
    if (p.max(q).cmplt(low) | p.min(q).cmpgt(high)).any() {
        return false;
    }
    let ends = [p, q].map(|end| side_of_plane([a, b, c, end]));
    if ends[0] * ends[1] > 0 {
        return false;
    }
    let turns = edges([a, b, c]).map(|[from, to]| side_of_plane([p, q, from, to]));
    if ends != [0, 0] {
        return !(turns.contains(&1) && turns.contains(&-1));
    }
    turns == [0; 3]
        && VIEWS.iter().all(|view| meets_in_plane([p, q].map(view), [a, b, c].map(view)))
}

fn meets_in_plane([p, q]: [DVec2; 2], [a, b, c]: [DVec2; 3]) -> bool {
    let edges = edges([a, b, c]);
    let sides = edges.map(|[from, to]| side_of_line([from, to, p]));
    let crosses = |[from, to]: [DVec2; 2]| {
        (p.min(q).cmple(from.max(to)) & from.min(to).cmple(p.max(q))).all()
            && side_of_line([from, to, p]) * side_of_line([from, to, q]) <= 0
            && side_of_line([p, q, from]) * side_of_line([p, q, to]) <= 0
    };
    sides == [1; 3] || sides == [-1; 3] || edges.into_iter().any(crosses)
}
