//! Triangle meshes, and what can be said about one.

use glam::{BVec3, DVec3};
use rayon::prelude::*;

use crate::clean::{cap, repair, unrepeated, weld};
use crate::disjoint_sets::components_and_unused;
use crate::error::is_sound;
use crate::simplex::{area_vector, is_degenerate};
use crate::{Aabb, Tree, tet_volume};

/// Triangles over shared vertices. Outward means anticlockwise as seen from outside.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TriangleMesh {
    /// Positions.
    pub vertices: Vec<DVec3>,
    /// Indices into `vertices`.
    pub triangles: Vec<[u32; 3]>,
}

/// What a surface holds and what is wrong with it. Edges and components are counted after merging
/// vertices at exactly equal positions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurfaceFacts {
    /// The volume enclosed once the winding is repaired and holes are capped. Overlaps count twice.
    pub volume: f64,
    /// The area.
    pub area: f64,
    /// Whether there are triangles, and every edge is in exactly two.
    pub closed: bool,
    /// Groups of triangles joined through vertices.
    pub components: usize,
    /// Edges in one triangle.
    pub boundary_edges: usize,
    /// Edges in more than two triangles.
    pub non_manifold_edges: usize,
    /// Edges whose two triangles are wound against each other.
    pub inconsistent_edges: usize,
    /// Triangles without area, or with a missing or non-finite corner.
    pub degenerate_triangles: usize,
    /// Triangles with the corners of an earlier one.
    pub duplicate_triangles: usize,
    /// Vertices at the position of an earlier one.
    pub duplicate_vertices: usize,
    /// Vertices that no triangle names.
    pub unused_vertices: usize,
}

/// One triangle's use of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Side {
    /// The lower vertex, then the higher.
    pub edge: [u32; 2],
    pub triangle: u32,
    /// Whether the triangle runs from the lower to the higher.
    pub ascending: bool,
}

impl TriangleMesh {
    /// The twelve triangles of a box, wound outward.
    pub fn of_box(bounds: Aabb) -> Self {
        // Bits 0, 1 and 2 of a corner's number say whether it is at the far end of x, y and z.
        const SIDES: [[u32; 4]; 6] =
            [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
        let corner = |bits: u32| {
            DVec3::select(
                BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0),
                bounds.max,
                bounds.min,
            )
        };
        Self {
            vertices: (0..8).map(corner).collect(),
            triangles: SIDES.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
        }
    }

    /// The positions of a triangle's corners.
    #[inline]
    pub fn corners(&self, triangle: u32) -> [DVec3; 3] {
        self.triangles[triangle as usize].map(|vertex| self.vertices[vertex as usize])
    }

    /// The box round all vertices, used or not.
    pub fn bounds(&self) -> Aabb {
        Aabb::from_points(self.vertices.iter().copied())
    }

    /// Measures the mesh and counts its defects.
    pub fn facts(&self) -> SurfaceFacts {
        let mut sound = self.clone();
        sound.triangles.retain(|triangle| is_sound(&self.vertices, triangle));
        let (welded, duplicate_vertices) = weld(&sound);
        let sides = sides(&welded.triangles);
        let edges = || sides.chunk_by(|a, b| a.edge == b.edge);
        let with_area = welded.all_corners().filter(|&corners| !is_degenerate(corners)).count();
        let mut repaired = repair(self, &mut Vec::new());
        let area = repaired.area();
        cap::close(&mut repaired, &mut Vec::new());
        SurfaceFacts {
            volume: repaired.signed_volume().abs(),
            area,
            closed: !sides.is_empty() && edges().all(|edge| edge.len() == 2),
            components: components_and_unused(welded.vertices.len(), &welded.triangles).0,
            boundary_edges: edges().filter(|edge| edge.len() == 1).count(),
            non_manifold_edges: edges().filter(|edge| edge.len() > 2).count(),
            inconsistent_edges: edges()
                .filter(|edge| matches!(edge, [a, b] if a.ascending == b.ascending))
                .count(),
            degenerate_triangles: self.triangles.len() - with_area,
            duplicate_triangles: welded.triangles.len() - unrepeated(&welded.triangles).len(),
            duplicate_vertices,
            unused_vertices: components_and_unused(sound.vertices.len(), &sound.triangles).1,
        }
    }

    pub(crate) fn all_corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        (0..self.triangles.len() as u32).map(|triangle| self.corners(triangle))
    }

    /// The sum of the triangles' areas.
    pub fn area(&self) -> f64 {
        self.all_corners().map(|corners| area_vector(corners).length()).sum()
    }

    /// The volume of the cones from the middle of the mesh to its triangles.
    pub fn signed_volume(&self) -> f64 {
        let apex = self.bounds().centre();
        self.all_corners().map(|[a, b, c]| tet_volume([apex, a, b, c])).sum()
    }

    pub(crate) fn tree(&self) -> Tree {
        Tree::new(&self.all_corners().map(Aabb::from_points).collect::<Vec<_>>())
    }

    /// Drops unused vertices, keeping the order of the rest. Returns their former indices.
    pub(crate) fn compact(&mut self) -> Vec<u32> {
        let mut kept = self.triangles.as_flattened().to_vec();
        kept.par_sort_unstable();
        kept.dedup();
        let mut renumbered = vec![0; self.vertices.len()];
        for (new, &old) in (0..).zip(&kept) {
            renumbered[old as usize] = new;
        }
        for vertex in self.triangles.as_flattened_mut() {
            *vertex = renumbered[*vertex as usize];
        }
        self.vertices = kept.iter().map(|&old| self.vertices[old as usize]).collect();
        kept
    }
}

/// A triangle's edges, in the direction that it runs along them.
pub(crate) fn directed_edges([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// Every side of every triangle, sorted so that those of one edge are adjacent.
pub(crate) fn sides(triangles: &[[u32; 3]]) -> Vec<Side> {
    let mut sides = Vec::with_capacity(3 * triangles.len());
    for (triangle, &corners) in (0..).zip(triangles) {
        for [from, to] in directed_edges(corners) {
            sides.push(Side { edge: [from.min(to), from.max(to)], triangle, ascending: from < to });
        }
    }
    sides.par_sort_unstable();
    sides
}

/// The edges left when those that run in opposite directions cancel, sorted by their ends.
pub(crate) fn uncancelled(edges: impl IntoIterator<Item = [u32; 2]>) -> Vec<[u32; 2]> {
    let undirected = |&[from, to]: &[u32; 2]| [from.min(to), from.max(to)];
    let mut edges: Vec<[u32; 2]> = edges.into_iter().filter(|[from, to]| from != to).collect();
    edges.sort_unstable_by_key(undirected);
    let mut left = Vec::new();
    for uses in edges.chunk_by(|a, b| undirected(a) == undirected(b)) {
        let [low, high] = undirected(&uses[0]);
        let ascending = uses.iter().filter(|edge| edge[0] == low).count();
        let descending = uses.len() - ascending;
        let edge = if ascending > descending { [low, high] } else { [high, low] };
        left.extend(std::iter::repeat_n(edge, ascending.abs_diff(descending)));
    }
    left
}

/// The oriented boundary of a set of triangles: empty exactly when they have an integer winding
/// number everywhere.
pub(crate) fn rim(triangles: impl IntoIterator<Item = [u32; 3]>) -> Vec<[u32; 2]> {
    uncancelled(triangles.into_iter().flat_map(directed_edges))
}
