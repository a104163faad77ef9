//! Decides which way each triangle faces.
//!
//! Triangles joined through edges that exactly two of them share form a *patch*, within which
//! consistency leaves one choice of sign. A patch that is closed, or nearly, is a *shell*, and
//! its volume gives the sign. Any other patch says too little about the inside: it agrees with the
//! patches that it touches, or else keeps the winding of most of its area, and all such patches
//! together form one more shell. Last, a shell that lies inside others and came wound against the
//! outermost of them is a cavity. One wound the same way is a buried part.

use std::collections::HashMap;

use glam::DVec3;

use crate::simplex::area_vector;
use crate::triangle_mesh::{rim, sides};
use crate::{Aabb, SurfaceField, TriangleMesh, tet_volume};

/// A patch is a shell if its rim's length squared is below this multiple of its area. The ratio is
/// 2π for a hemisphere and at least 4π for anything flat.
const SHELL_RIM: f64 = 4.0;

/// How many triangles of a shell are tested for lying inside the others.
const NESTING_SAMPLES: usize = 256;

/// Winds a welded mesh outward, and returns how many triangles that turned.
pub(super) fn wind_outward(mesh: &mut TriangleMesh) -> usize {
    let given = mesh.triangles.clone();
    let (patches, against_first) = patches(&mesh.triangles);
    let (mut shells, mut open) = (Vec::new(), Vec::new());
    for patch in patches {
        let (against, with): (Vec<u32>, Vec<u32>) =
            patch.iter().partition(|&&triangle| against_first[triangle as usize]);
        turn(mesh, if area(mesh, &against) > area(mesh, &with) { &with } else { &against });
        let length = |[from, to]: [u32; 2]| {
            mesh.vertices[from as usize].distance(mesh.vertices[to as usize])
        };
        let rim_length: f64 = rim_of(mesh, &patch).into_iter().map(length).sum();
        if rim_length * rim_length < SHELL_RIM * area(mesh, &patch) {
            shells.push(patch);
        } else {
            open.push(patch);
        }
    }
    if !open.is_empty() {
        agree_along_rims(mesh, &mut open);
        shells.push(open.concat());
    }

    let shells: Vec<Shell> = shells.into_iter().map(|shell| Shell::new(mesh, shell)).collect();
    for shell in shells.iter().filter(|shell| shell.inward) {
        turn(mesh, &shell.triangles);
    }
    restore_cavities(mesh, &shells);
    given.iter().zip(&mesh.triangles).filter(|(before, after)| before != after).count()
}

/// The patches, and for each triangle whether it is wound against the first of its patch.
pub(super) fn patches(triangles: &[[u32; 3]]) -> (Vec<Vec<u32>>, Vec<bool>) {
    let mut neighbours = vec![[None; 3]; triangles.len()];
    for edge in sides(triangles).chunk_by(|a, b| a.edge == b.edge) {
        let [a, b] = edge else { continue };
        for (from, to) in [(a, b), (b, a)] {
            let free = neighbours[from.triangle as usize].iter_mut().find(|slot| slot.is_none());
            if let Some(slot) = free {
                *slot = Some((to.triangle, a.ascending == b.ascending));
            }
        }
    }
    let mut seen = vec![false; triangles.len()];
    let mut against_first = vec![false; triangles.len()];
    let mut patches = Vec::new();
    for first in 0..triangles.len() {
        if std::mem::replace(&mut seen[first], true) {
            continue;
        }
        let mut patch = vec![first as u32];
        let mut visited = 0;
        while let Some(&triangle) = patch.get(visited) {
            for (next, disagrees) in neighbours[triangle as usize].into_iter().flatten() {
                if !std::mem::replace(&mut seen[next as usize], true) {
                    against_first[next as usize] = against_first[triangle as usize] != disagrees;
                    patch.push(next);
                }
            }
            visited += 1;
        }
        patches.push(patch);
    }
    (patches, against_first)
}

/// Turns open patches, the largest first, so that their rims cancel those already placed.
fn agree_along_rims(mesh: &mut TriangleMesh, open: &mut [Vec<u32>]) {
    // The bits of non-negative floats sort as their values do.
    open.sort_by_cached_key(|patch| std::cmp::Reverse(area(mesh, patch).to_bits()));
    let mut placed: HashMap<[u32; 2], i64> = HashMap::new();
    for patch in open {
        let rim = rim_of(mesh, patch);
        let reinforces = rim.iter().filter_map(|edge| placed.get(edge)).sum::<i64>() > 0;
        if reinforces {
            turn(mesh, patch);
        }
        let sign = if reinforces { -1 } else { 1 };
        for [from, to] in rim {
            *placed.entry([from, to]).or_default() += sign;
            *placed.entry([to, from]).or_default() -= sign;
        }
    }
}

struct Shell {
    triangles: Vec<u32>,
    bounds: Aabb,
    /// Unsigned.
    volume: f64,
    /// Whether it came wound inward.
    inward: bool,
}

impl Shell {
    fn new(mesh: &TriangleMesh, triangles: Vec<u32>) -> Self {
        let corners = || triangles.iter().map(|&triangle| mesh.corners(triangle));
        let bounds = Aabb::from_points(corners().flatten());
        // The mean of the corners, unlike the middle of the box, is in the plane of a flat sheet.
        let offset: DVec3 = corners().flatten().map(|corner| corner - bounds.min).sum();
        let apex = bounds.min + offset / (3 * triangles.len()) as f64;
        let volume: f64 = corners().map(|[a, b, c]| tet_volume([apex, a, b, c])).sum();
        let inward = volume < -1e-9 * bounds.diagonal() * area(mesh, &triangles);
        Self { triangles, bounds, volume: volume.abs(), inward }
    }
}

/// Turns cavities back inward, in a mesh whose shells are all wound outward.
fn restore_cavities(mesh: &mut TriangleMesh, shells: &[Shell]) {
    if shells.iter().all(|shell| shell.inward == shells[0].inward) {
        return;
    }
    let field = SurfaceField::new(mesh.clone());
    let mut largest_first: Vec<&Shell> = shells.iter().collect();
    largest_first.sort_by(|a, b| b.volume.total_cmp(&a.volume));
    for (rank, shell) in largest_first.iter().enumerate() {
        let outermost = largest_first[..rank].iter().find(|outer| {
            outer.bounds.contains(shell.bounds.min) && outer.bounds.contains(shell.bounds.max)
        });
        let is_covered = |&triangle: &u32| {
            let corners = field.mesh().corners(triangle);
            let lift = 1e-6 * shell.bounds.diagonal() * area_vector(corners).normalize_or_zero();
            let just_outside = corners.iter().sum::<DVec3>() / 3.0 + lift;
            lift == DVec3::ZERO || field.winding_number(just_outside) > 0.5
        };
        let stride = shell.triangles.len().div_ceil(NESTING_SAMPLES);
        if outermost.is_some_and(|outer| outer.inward != shell.inward)
            && shell.triangles.iter().step_by(stride).all(is_covered)
        {
            turn(mesh, &shell.triangles);
        }
    }
}

fn turn(mesh: &mut TriangleMesh, triangles: &[u32]) {
    for &triangle in triangles {
        mesh.triangles[triangle as usize].swap(1, 2);
    }
}

fn area(mesh: &TriangleMesh, triangles: &[u32]) -> f64 {
    triangles.iter().map(|&triangle| area_vector(mesh.corners(triangle)).length()).sum()
}

pub(super) fn rim_of(mesh: &TriangleMesh, triangles: &[u32]) -> Vec<[u32; 2]> {
    rim(triangles.iter().map(|&triangle| mesh.triangles[triangle as usize]))
}
