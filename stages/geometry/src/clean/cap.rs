//! Closes a surface, so that its winding number is an integer everywhere.
//!
//! The open edges form loops. A loop that mostly runs beside edges going the other way is one lip
//! of a *crack*, and capping it alone would cut the solid in two; cracks are zipped shut together.
//! Any other loop is a *hole*, and is triangulated by itself. Either way the new triangles lie
//! close to where the generalised winding number of the open surface is one half.

use glam::DVec3;

use super::{SEAM_WIDTH, by_corners, gather, is_even};
use crate::error::report;
use crate::polygon::{area_vector, sides};
use crate::simplex::closest_on_segment;
use crate::triangle_mesh::{rim, uncancelled};
use crate::{Aabb, Tree, TriangleMesh};

/// A crack is narrower than this fraction of its loop's length: a third of a circle's radius.
const CRACK_WIDTH: f64 = 0.05;

/// How many edges of a loop are tested for lying beside another.
const CRACK_SAMPLES: usize = 64;

/// Adds triangles until every edge is used as often in one direction as in the other.
pub(crate) fn close(mesh: &mut TriangleMesh, repairs: &mut Vec<String>) {
    let edges = rim(mesh.triangles.iter().copied());
    if edges.is_empty() {
        return;
    }
    let ends = |edge: &[u32; 2]| edge.map(|end| mesh.vertices[end as usize]);
    let segments: Vec<[DVec3; 2]> = edges.iter().map(ends).collect();
    let tree = Tree::new(&segments.iter().map(|&ends| Aabb::from_points(ends)).collect::<Vec<_>>());
    let (cracks, holes): (Vec<_>, Vec<_>) =
        loops(&edges, mesh.vertices.len()).into_iter().partition(|corners| {
            let polygon: Vec<DVec3> =
                corners.iter().map(|&at| mesh.vertices[at as usize]).collect();
            is_crack(&polygon, &segments, &tree)
        });
    report(repairs, "holes capped", holes.len());
    report(repairs, "open edges along cracks, closed", cracks.iter().map(Vec::len).sum());
    for hole in holes {
        clip_ears(mesh, hole);
    }
    zip(mesh, cracks.iter().flat_map(|corners| sides(corners).map(<[u32; 2]>::from)).collect());
    separate_repeats(mesh);
}

/// Divides edges, of which as many enter each vertex as leave it, into simple loops.
fn loops(edges: &[[u32; 2]], vertices: usize) -> Vec<Vec<u32>> {
    let mut exits = vec![Vec::new(); vertices];
    for &[from, to] in edges {
        exits[from as usize].push(to);
    }
    let mut place_on_path = vec![None; vertices];
    let (mut loops, mut path) = (Vec::new(), Vec::new());
    for &[mut vertex, _] in edges {
        while let Some(next) = exits[vertex as usize].pop() {
            place_on_path[vertex as usize] = Some(path.len());
            path.push(vertex);
            if let Some(place) = place_on_path[next as usize] {
                let closed = path.split_off(place);
                closed.iter().for_each(|&corner| place_on_path[corner as usize] = None);
                loops.push(closed);
            }
            vertex = next;
        }
    }
    loops
}

fn is_crack(polygon: &[DVec3], segments: &[[DVec3; 2]], tree: &Tree) -> bool {
    let reach = CRACK_WIDTH * sides(polygon).map(|(from, to)| from.distance(to)).sum::<f64>();
    let vote = |(from, to): (DVec3, DVec3)| {
        let (middle, direction) = (from.midpoint(to), (to - from).normalize_or_zero());
        let mut is_opposed = false;
        tree.for_each_overlap(&Aabb::from_points([middle]).inflated(reach), |other| {
            let [start, end] = segments[other as usize];
            let nearest = start.lerp(end, closest_on_segment(middle, start, end));
            is_opposed |= direction.dot(end - start) < -0.7 * start.distance(end)
                && nearest.distance(middle) < reach;
        });
        if is_opposed { from.distance(to) } else { -from.distance(to) }
    };
    sides(polygon).step_by(polygon.len().div_ceil(CRACK_SAMPLES)).map(vote).sum::<f64>() > 0.0
}

/// Triangulates a hole by cutting off the corner with the shortest diagonal, preferring those
/// whose triangle lies within the hole as seen along its mean normal.
fn clip_ears(mesh: &mut TriangleMesh, mut corners: Vec<u32>) {
    let mut polygon: Vec<DVec3> = corners.iter().map(|&at| mesh.vertices[at as usize]).collect();
    let normal = area_vector(&polygon).normalize_or_zero();
    let around =
        |index: usize, count: usize| [(index + count - 1) % count, index, (index + 1) % count];
    let rate = |polygon: &[DVec3], index: usize| {
        let ear = around(index, polygon.len()).map(|corner| polygon[corner]);
        let diagonal = ear[0].distance_squared(ear[2]);
        let rounding = 1e-6 * diagonal;
        let covers = |point: &DVec3| {
            !ear.contains(point)
                && sides(&ear).all(|(a, b)| (b - a).cross(point - a).dot(normal) > -rounding)
        };
        let strays = area_vector(&ear).dot(normal) <= rounding || polygon.iter().any(covers);
        // The bits of non-negative floats sort as their values do.
        (strays, diagonal.to_bits())
    };
    let mut ratings: Vec<_> = (0..polygon.len()).map(|index| rate(&polygon, index)).collect();
    while corners.len() >= 3 {
        let best = (0..ratings.len()).min_by_key(|&index| ratings[index]).unwrap_or(0);
        let [before, tip, after] = around(best, corners.len()).map(|index| corners[index]);
        mesh.triangles.push([after, tip, before]);
        corners.remove(best);
        polygon.remove(best);
        ratings.remove(best);
        for neighbour in [(best + corners.len() - 1) % corners.len(), best % corners.len()] {
            ratings[neighbour] = rate(&polygon, neighbour);
        }
    }
}

/// Merges the ends of open edges at an ever larger radius, and keeps the triangles that the edges
/// sweep as they move. Edges that come to oppose each other cancel, until none is left.
fn zip(mesh: &mut TriangleMesh, mut edges: Vec<[u32; 2]>) {
    let mut radius = SEAM_WIDTH * mesh.bounds().diagonal();
    while !edges.is_empty() {
        let targets = gather(&mesh.vertices, edges.as_flattened().to_vec(), radius);
        let moved = |edge: &[u32; 2]| edge.map(|end| targets[end as usize]);
        for edge in &edges {
            let ([from, to], [new_from, new_to]) = (*edge, moved(edge));
            let swept = [[to, from, new_from], [to, new_from, new_to]];
            mesh.triangles.extend(swept.iter().filter(|[a, b, c]| a != b && b != c && c != a));
        }
        edges = uncancelled(edges.iter().map(moved));
        radius *= 2.0;
    }
}

/// Leaves no two triangles on the same corners, as no nudge of the vertices could part them.
/// Opposite ones cancel, and further copies get a vertex of their own in the middle.
fn separate_repeats(mesh: &mut TriangleMesh) {
    let mut kept = Vec::with_capacity(mesh.triangles.len());
    let mut split = Vec::new();
    for same in by_corners(&mesh.triangles).chunk_by(|a, b| a.0 == b.0) {
        let (even, odd): (Vec<u32>, Vec<u32>) = (same.iter().map(|entry| entry.1))
            .partition(|&triangle| is_even(mesh.triangles[triangle as usize]));
        let surplus = even.len().abs_diff(odd.len());
        let majority = if even.len() > odd.len() { even } else { odd };
        kept.extend(majority[..surplus].first());
        for &copy in majority[..surplus].iter().skip(1) {
            let middle = mesh.vertices.len() as u32;
            mesh.vertices.push(mesh.corners(copy).iter().sum::<DVec3>() / 3.0);
            split.extend(sides(&mesh.triangles[copy as usize]).map(|(a, b)| [a, b, middle]));
        }
    }
    kept.sort_unstable();
    mesh.triangles =
        kept.iter().map(|&at: &u32| mesh.triangles[at as usize]).chain(split).collect();
}
