//! The surface that contact sees: the boundary without what is buried.

use glam::DVec3;

use super::boundary::{Boundary, GROWTH};
use super::lattice::Lattice;
use crate::clean::gather;
use crate::locate::Passage;
use crate::polygon::{area_vector, sides};
use crate::simplex::{is_degenerate, point_on_triangle};
use crate::{Aabb, TriangleMesh, closest_on_triangle};

/// Detail of a trimmed triangle below this fraction of the diagonal comes from the nudge.
const FINEST_DETAIL: f64 = 10.0 * GROWTH;

/// The skin, and its triangles' sorted passages.
///
/// A triangle that is partly buried is replaced by its exposed parts. Those meet their neighbours
/// without gaps, though not always corner to corner.
pub(super) fn trim(boundary: &Boundary, lattice: &Lattice) -> (TriangleMesh, Vec<Passage>) {
    let mut tets_passed = vec![Vec::new(); boundary.mesh.triangles.len()];
    for passage in &lattice.passages {
        tets_passed[passage.triangle as usize].push(passage.tet);
    }
    let mut vertices = boundary.mesh.vertices.clone();
    let mut on_trimmed = Vec::new();
    let mut candidates = Vec::new();
    for (origin, &[a, b, c]) in (0..).zip(&boundary.mesh.triangles) {
        let facets = &boundary.exposed[origin as usize];
        let (nudged, corners) = (boundary.nudged.corners(origin), boundary.mesh.corners(origin));
        if boundary.is_buried(origin) {
            on_trimmed.extend([a, b, c]);
            for facet in facets {
                let first = vertices.len() as u32;
                let restore =
                    |&at: &DVec3| point_on_triangle(corners, closest_on_triangle(at, nudged));
                vertices.extend(facet.iter().map(restore));
                let end = vertices.len() as u32;
                on_trimmed.extend(first..end);
                candidates
                    .extend((first + 2..end).map(|last| (origin, [first, last - 1, last], true)));
            }
        } else if !facets.is_empty() {
            let exposed: DVec3 = facets.iter().map(|facet| area_vector(facet)).sum();
            let faces_void = exposed.dot(area_vector(&nudged)) >= 0.0;
            candidates.push((origin, if faces_void { [a, b, c] } else { [a, c, b] }, false));
        }
    }

    let detail = FINEST_DETAIL * boundary.scale;
    let targets = gather(&vertices, on_trimmed, detail);
    let mut skin = TriangleMesh { vertices, triangles: Vec::new() };
    let mut passages = Vec::new();
    for (origin, triangle, is_trimmed) in candidates {
        let triangle = triangle.map(|vertex| targets[vertex as usize]);
        let corners = triangle.map(|vertex| skin.vertices[vertex as usize]);
        let perimeter: f64 = sides(&corners).map(|(from, to)| from.distance(to)).sum();
        let is_sliver = 4.0 * area_vector(&corners).length() < detail * perimeter;
        if is_degenerate(corners) || (is_trimmed && is_sliver) {
            continue;
        }
        let bounds = Aabb::from_points(corners).inflated(detail);
        let before = passages.len();
        for &tet in &tets_passed[origin as usize] {
            if bounds.overlaps(&Aabb::from_points(lattice.mesh.corners(tet))) {
                passages.push(Passage { tet, triangle: skin.triangles.len() as u32 });
            }
        }
        if passages.len() > before {
            skin.triangles.push(triangle);
        }
    }
    skin.compact();
    passages.sort_unstable();
    (skin, passages)
}
