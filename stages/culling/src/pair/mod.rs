//! Whether two triangles cross. Every answer is exact: floating point decides only where its error
//! is bounded and too small to matter.

mod instant;
mod passage;
mod polynomial;
mod separation;

use glam::DVec3;

use crate::sweep::{Poses, Sweep};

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
    let mut ends = [[[DVec3::ZERO; 3]; 2]; ENDS];
    for (corners, pose) in ends.iter_mut().zip(poses) {
        for corner in 0..3 {
            corners[0][corner] = pose[a[corner] as usize];
            corners[1][corner] = pose[b[corner] as usize];
        }
    }
    !separation::is_evident(shared, &ends) && decide(shared, [a, b], &ends)
}

#[inline(never)]
fn decide(shared: Shared, triangles: [[u32; 3]; 2], ends: &[Corners]) -> bool {
    if !ends.as_flattened().as_flattened().iter().all(|corner| corner.is_finite()) {
        return false;
    }
    // Triangles that are apart at the start can only begin to cross by a contact of features.
    ends.iter().any(|corners| instant::cross(shared, corners))
        || matches!(ends, [start, end] if start != end && passage::touch(triangles, [start, end]))
}

/// Turns both triangles so that what they share comes first. `None` if one of them, by repeating a
/// corner, is no more than that.
#[inline(always)]
fn arrange(a: [u32; 3], b: [u32; 3]) -> Option<(Shared, [[u32; 3]; 2])> {
    /// The corner to start from, for each set of shared ones.
    const FIRST: [usize; 8] = [0, 0, 1, 0, 2, 2, 1, 0];
    let turn = |[x, y, z]: [u32; 3], other: [u32; 3]| {
        let bit = |own: u32| usize::from((own == other[0]) | (own == other[1]) | (own == other[2]));
        let (first, twice) = (FIRST[bit(x) | bit(y) << 1 | bit(z) << 2], [x, y, z, x, y]);
        (bit(x) + bit(y) + bit(z), [twice[first], twice[first + 1], twice[first + 2]])
    };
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
