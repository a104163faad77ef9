//! Whether two triangles cross. Every answer is exact: floating point decides only where its error
//! is bounded and too small to matter.

mod instant;
mod passage;
mod polynomial;
mod separation;
mod sieve;
mod window;

use std::hint::select_unpredictable;

use glam::DVec3;

use self::sieve::Encounter;
use self::window::Window;
use crate::sweep::{Poses, Sweep};

const WHOLE_STEP: [f32; 2] = [0.0, 1.0];
/// Each sifting starts from a shorter window, whose middle has better separating axes.
const SIFTINGS: usize = 3;

/// Two triangles' corners.
type Corners = [[DVec3; 3]; 2];

/// What two triangles have in common. It comes first among their corners.
#[derive(Clone, Copy, PartialEq)]
enum Shared {
    Nothing,
    Vertex,
    Edge,
    Face,
}

/// Whether two triangles meet anywhere but in the vertex or edge that both name. Touching counts.
///
/// A triangle without area is the segment or point that it covers, and one with a corner that is
/// not finite meets nothing. In motion, a corner that lands on the shared vertex or edge counts too.
pub fn triangles_cross(sweep: Sweep<'_>, first: [u32; 3], second: [u32; 3]) -> bool {
    match sweep {
        Sweep::At(pose) => cross([pose], first, second),
        Sweep::Between(start, end) => cross([start, end], first, second),
    }
}

#[inline(always)]
pub(crate) fn cross<const ENDS: usize>(poses: Poses<'_, ENDS>, a: [u32; 3], b: [u32; 3]) -> bool {
    let Some((shared, [a, b])) = arrange(a, b) else { return false };
    !separation::is_evident(poses, shared, [a, b]) && decide(&poses, shared, [a, b], WHOLE_STEP)
}

/// Keeps the `pairs` of `triangles` that cross in a step, in another order. Strangers, which are
/// most of what a contact costs, go through the sieve together.
pub(crate) fn retain_crossing(
    poses: Poses<'_, 2>,
    triangles: &[[u32; 3]],
    pairs: &mut Vec<[u32; 2]>,
) {
    let mut encounters = Vec::new();
    pairs.retain(|&pair| match arrange(triangles[pair[0] as usize], triangles[pair[1] as usize]) {
        Some((Shared::Nothing, corners)) => {
            if !separation::centres_part(poses, corners) {
                encounters.push(Encounter { pair, corners, times: WHOLE_STEP });
            }
            false
        }
        Some((shared, corners)) => {
            !separation::is_evident(poses, shared, corners)
                && decide(&poses, shared, corners, WHOLE_STEP)
        }
        None => false,
    });
    for _ in 0..SIFTINGS {
        sieve::sift(poses, &mut encounters);
        let is_pierced = |it: &mut Encounter| {
            ends(&poses, it.corners)
                .is_some_and(|ends| passage::is_pierced(&Window::new(&ends, it.times)))
        };
        pairs.extend(encounters.extract_if(.., is_pierced).map(|it| it.pair));
    }
    let crossing =
        encounters.iter().filter(|it| decide(&poses, Shared::Nothing, it.corners, it.times));
    pairs.extend(crossing.map(|it| it.pair));
}

/// The corners at the start and at the end, if all are finite.
#[inline(always)]
fn ends(poses: &[&[DVec3]], [[a, b, c], [d, e, f]]: [[u32; 3]; 2]) -> Option<[Corners; 2]> {
    let corners = |pose: &[DVec3]| {
        let at = |vertex: u32| pose[vertex as usize];
        [[at(a), at(b), at(c)], [at(d), at(e), at(f)]]
    };
    let ends = [corners(poses[0]), corners(poses[poses.len() - 1])];
    ends.as_flattened().as_flattened().iter().all(|corner| corner.is_finite()).then_some(ends)
}

/// The triangles are known to be apart outside `times`.
#[inline(never)]
fn decide(poses: &[&[DVec3]], shared: Shared, triangles: [[u32; 3]; 2], times: [f32; 2]) -> bool {
    let Some(ref ends @ [ref start, ref end]) = ends(poses, triangles) else { return false };
    if start == end || shared == Shared::Face {
        return instant::cross(shared, start) || start != end && instant::cross(shared, end);
    }
    // Triangles that are apart at the start can only begin to cross by a contact of features.
    let window = Window::new(ends, times);
    window.includes_start && instant::cross(shared, start)
        || passage::touch(triangles, [start, end], &window)
}

/// Turns both triangles so that what they share comes first. `None` if one of them, by repeating a
/// corner, is no more than that.
#[inline(always)]
fn arrange(a: [u32; 3], b: [u32; 3]) -> Option<(Shared, [[u32; 3]; 2])> {
    let ((in_a, a), (in_b, b)) = (turn(a, b), turn(b, a));
    let shared = match (in_a, in_b) {
        (0, _) => Shared::Nothing,
        (2, 2) => Shared::Edge,
        (3, 3) => Shared::Face,
        (3, _) | (_, 3) => return None,
        _ => Shared::Vertex,
    };
    Some((shared, [a, b]))
}

/// How many of a triangle's corners `other` has too, and the triangle with those first.
#[inline(always)]
fn turn([x, y, z]: [u32; 3], other: [u32; 3]) -> (u8, [u32; 3]) {
    let is_shared = |own: u32| (own == other[0]) | (own == other[1]) | (own == other[2]);
    let (has_x, has_y, has_z) = (is_shared(x), is_shared(y), is_shared(z));
    // Which way it turns is as good as random, so a branch would be mispredicted.
    let pick = |from_x: u32, from_y: u32, from_z: u32| {
        select_unpredictable(has_x & !has_z, from_x, select_unpredictable(has_y, from_y, from_z))
    };
    (
        u8::from(has_x) + u8::from(has_y) + u8::from(has_z),
        [pick(x, y, z), pick(y, z, x), pick(z, x, y)],
    )
}
