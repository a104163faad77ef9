//! Removes triangles that lie on each other.
//!
//! Two parts that abut each bring their own copy of the wall between them. Once they are welded,
//! neither copy bounds anything.

use glam::DVec3;

use super::orient::{patches, rim_of};
use super::{SEAM_WIDTH, by_corners, is_even};
use crate::TriangleMesh;
use crate::simplex::area_vector;
use crate::triangle_mesh::sides;

/// Keeps one of each set of triangles with the same corners, and none of a wall, which comes once
/// in each winding and ends at a junction.
pub(super) fn drop_repeats(triangles: &mut Vec<[u32; 3]>) {
    let winding = |triangle: u32| is_even(triangles[triangle as usize]);
    let mut firsts: Vec<(u32, bool)> = by_corners(triangles)
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].1, same.iter().any(|other| winding(other.1) != winding(same[0].1))))
        .collect();
    firsts.sort_unstable();
    *triangles = firsts.iter().map(|&(first, _)| triangles[first as usize]).collect();
    let two_sided: Vec<bool> = firsts.iter().map(|&(_, two_sided)| two_sided).collect();
    // A mesh that is two-sided throughout is merely drawn from both sides.
    if !(two_sided.contains(&true) && two_sided.contains(&false)) {
        return;
    }

    let mut at_junction = vec![false; triangles.len()];
    for edge in sides(triangles).chunk_by(|a, b| a.edge == b.edge).filter(|edge| edge.len() > 2) {
        edge.iter().for_each(|side| at_junction[side.triangle as usize] = true);
    }
    let walls = patches(triangles).0.into_iter().filter(|patch| {
        patch.iter().all(|&triangle| two_sided[triangle as usize])
            && patch.iter().any(|&triangle| at_junction[triangle as usize])
    });
    remove(triangles, walls.flatten());
}

/// Drops pairs of flat patches with the same rim: one wall, triangulated in two ways.
pub(super) fn drop_facing_walls(mesh: &mut TriangleMesh) {
    let thickness = SEAM_WIDTH * mesh.bounds().diagonal();
    let is_flat = |patch: &Vec<u32>| {
        let corners = || patch.iter().map(|&triangle| mesh.corners(triangle));
        let origin = mesh.corners(patch[0])[0];
        let normal = corners().map(area_vector).sum::<DVec3>().try_normalize();
        normal.is_some_and(|normal| {
            corners().flatten().all(|corner| normal.dot(corner - origin).abs() <= thickness)
        })
    };
    let with_rim = |patch: Vec<u32>| {
        let undirected = |[from, to]: [u32; 2]| [from.min(to), from.max(to)];
        (rim_of(mesh, &patch).into_iter().map(undirected).collect::<Vec<_>>(), patch)
    };
    let mut flat: Vec<_> =
        patches(&mesh.triangles).0.into_iter().filter(is_flat).map(with_rim).collect();
    flat.sort_unstable();
    let pairs =
        flat.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 2 && !same[0].0.is_empty());
    remove(&mut mesh.triangles, pairs.flatten().flat_map(|(_, patch)| patch.iter().copied()));
}

fn remove(triangles: &mut Vec<[u32; 3]>, unwanted: impl Iterator<Item = u32>) {
    let mut kept = vec![true; triangles.len()];
    unwanted.for_each(|triangle| kept[triangle as usize] = false);
    *triangles = triangles.iter().zip(kept).filter(|pair| pair.1).map(|pair| *pair.0).collect();
}
