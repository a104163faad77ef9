//! Repairs a triangle mesh without changing its shape.

pub(crate) mod cap;
mod orient;
mod walls;

use glam::DVec3;
use rayon::prelude::*;

use crate::error::{is_sound, report};
use crate::simplex::is_degenerate;
use crate::triangle_mesh::{directed_edges, sides};
use crate::{Aabb, Tree, TriangleMesh, distinct};

/// Vertices on open edges are one if they are closer than this fraction of the diagonal, which
/// covers coordinates rounded to six digits.
pub(crate) const SEAM_WIDTH: f64 = 4e-6;

/// An edge is a point if it is shorter than this fraction of the diagonal: an `f32`'s precision.
const POINT_WIDTH: f64 = 1e-7;

impl TriangleMesh {
    /// The same surface welded, without degenerate or repeated triangles or unused vertices, and
    /// wound outward.
    ///
    /// A shell inside another and wound against it is a cavity, and stays one. An open sheet is
    /// only made consistent. Triangles with a missing or non-finite corner count as degenerate.
    pub fn cleaned(&self) -> TriangleMesh {
        let mut mesh = repair(self, &mut Vec::new());
        let vertices = &mesh.vertices;
        mesh.triangles.retain(|corners| !is_degenerate(corners.map(|at| vertices[at as usize])));
        mesh.compact();
        mesh
    }
}

/// As [`TriangleMesh::cleaned`], but keeps triangles of three distinct vertices in a line: they
/// hold their neighbours together.
pub(crate) fn repair(given: &TriangleMesh, repairs: &mut Vec<String>) -> TriangleMesh {
    let mut mesh = given.clone();
    mesh.triangles.retain(|triangle| is_sound(&given.vertices, triangle));
    let (mut mesh, _) = weld(&mesh);
    mesh.compact();
    collapse_points(&mut mesh);
    close_seams(&mut mesh);
    report(repairs, "degenerate triangles ignored", given.triangles.len() - mesh.triangles.len());

    let with_repeats = mesh.triangles.len();
    walls::drop_repeats(&mut mesh.triangles);
    walls::drop_facing_walls(&mut mesh);
    report(
        repairs,
        "repeated triangles and inner walls ignored",
        with_repeats - mesh.triangles.len(),
    );
    mesh.compact();
    report(repairs, "triangles turned to face outward", orient::wind_outward(&mut mesh));
    mesh
}

/// Points triangles at the first vertex in each position, and drops those that collapse. Also
/// returns the number of vertices that repeat a position.
pub(crate) fn weld(mesh: &TriangleMesh) -> (TriangleMesh, usize) {
    // Adding zero turns −0 into +0.
    let bits = |vertex: &DVec3| (*vertex + 0.0).to_array().map(f64::to_bits);
    let mut sorted: Vec<([u64; 3], u32)> = mesh.vertices.iter().map(bits).zip(0..).collect();
    sorted.par_sort_unstable();
    let mut targets = vec![0; sorted.len()];
    let mut repeats = 0;
    for equal in sorted.chunk_by(|a, b| a.0 == b.0) {
        repeats += equal.len() - 1;
        for &(_, vertex) in equal {
            targets[vertex as usize] = equal[0].1;
        }
    }
    let mut welded = mesh.clone();
    merge_vertices(&mut welded.triangles, &targets);
    (welded, repeats)
}

/// Merges the ends of edges whose length is only rounding, as at the pole of a revolved surface.
fn collapse_points(mesh: &mut TriangleMesh) {
    let width = POINT_WIDTH * mesh.bounds().diagonal();
    let at = |vertex: u32| mesh.vertices[vertex as usize];
    let edges = mesh.triangles.iter().copied().flat_map(directed_edges);
    let ends = edges.filter(|&[from, to]| at(from).distance(at(to)) <= width).flatten().collect();
    merge_vertices(&mut mesh.triangles, &gather(&mesh.vertices, ends, width));
}

/// Merges vertices of open edges that differ only by rounding.
fn close_seams(mesh: &mut TriangleMesh) {
    let sides = sides(&mesh.triangles);
    let open = sides.chunk_by(|a, b| a.edge == b.edge).filter(|edge| edge.len() == 1);
    let ends = open.flat_map(|edge| edge[0].edge).collect();
    let targets = gather(&mesh.vertices, ends, SEAM_WIDTH * mesh.bounds().diagonal());
    merge_vertices(&mut mesh.triangles, &targets);
}

/// For each vertex, the one to merge it into: itself, or for the `movable` ones the nearest of a
/// subset of them that is spaced more than `radius` apart and leaves none farther than that.
pub(crate) fn gather(vertices: &[DVec3], movable: Vec<u32>, radius: f64) -> Vec<u32> {
    let movable = distinct(movable);
    let point = |vertex: u32| Aabb::from_points([vertices[vertex as usize]]);
    let tree = Tree::new(&movable.iter().map(|&vertex| point(vertex)).collect::<Vec<_>>());
    let mut targets: Vec<u32> = (0..vertices.len() as u32).collect();
    let mut distances = vec![f64::INFINITY; movable.len()];
    for (index, &leader) in movable.iter().enumerate() {
        if distances[index].is_finite() {
            continue;
        }
        tree.for_each_overlap(&point(leader).inflated(radius), |near| {
            let vertex = movable[near as usize] as usize;
            let distance = vertices[vertex].distance(vertices[leader as usize]);
            if distance <= radius && distance < distances[near as usize] {
                (targets[vertex], distances[near as usize]) = (leader, distance);
            }
        });
    }
    targets
}

/// Replaces each corner by its target, and drops the triangles that collapse.
fn merge_vertices(triangles: &mut Vec<[u32; 3]>, targets: &[u32]) {
    for vertex in triangles.as_flattened_mut() {
        *vertex = targets[*vertex as usize];
    }
    triangles.retain(|[a, b, c]| a != b && b != c && c != a);
}

/// Each element's corners in ascending order, with its index, sorted so that repeats are adjacent.
fn by_corners<const CORNERS: usize>(elements: &[[u32; CORNERS]]) -> Vec<([u32; CORNERS], u32)> {
    let mut sorted: Vec<([u32; CORNERS], u32)> = elements.iter().copied().zip(0..).collect();
    sorted.par_iter_mut().for_each(|(corners, _)| corners.sort_unstable());
    sorted.par_sort_unstable();
    sorted
}

/// The indices, ascending, of the elements that do not repeat the corners of an earlier one.
pub(crate) fn unrepeated<const CORNERS: usize>(elements: &[[u32; CORNERS]]) -> Vec<u32> {
    let sorted = by_corners(elements);
    let mut firsts: Vec<u32> = sorted.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].1).collect();
    firsts.par_sort_unstable();
    firsts
}

/// Tells apart the two windings of a triangle's corners, whichever comes first.
fn is_even([a, b, c]: [u32; 3]) -> bool {
    (a < b) ^ (b < c) ^ (c < a)
}
