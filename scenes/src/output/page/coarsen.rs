//! A mesh with fewer vertices, for showing a large body in a small file.
//!
//! Vertices in one cell of a grid become one, but only where edges inside the cell join them. So
//! parts that are close at rest, such as fingers, stay apart.

use glam::DVec3;
use petgraph::unionfind::UnionFind;
use sinew_geometry::Aabb;

/// Triangles or tets over some of another mesh's vertices.
pub(super) struct Coarse<const CORNERS: usize> {
    /// For each vertex, which of the other mesh's it is.
    pub kept: Vec<u32>,
    pub elements: Vec<[u32; CORNERS]>,
}

/// The mesh as it is, less its unused vertices, or else coarsened until it has at most `most`.
pub(super) fn coarsen<const CORNERS: usize>(
    vertices: &[DVec3],
    elements: &[[u32; CORNERS]],
    most: usize,
) -> Coarse<CORNERS> {
    let mut coarse = merged(elements, &(0..vertices.len() as u32).collect::<Vec<_>>());
    let edge = |element: &[u32; CORNERS]| {
        vertices[element[0] as usize].distance(vertices[element[1] as usize])
    };
    let bounds = Aabb::from_points(coarse.kept.iter().map(|&vertex| vertices[vertex as usize]));
    let mean_edge = elements.iter().map(edge).sum::<f64>() / elements.len() as f64;
    let mut cell = (0.5 * mean_edge).max(1e-6 * bounds.diagonal());
    while coarse.kept.len() > most {
        let excess = coarse.kept.len() as f64 / most.max(1) as f64;
        cell *= excess.powf(1.0 / (CORNERS - 1) as f64).clamp(1.1, 2.0);
        coarse = merged(elements, &leaders(vertices, elements, |at| (at - bounds.min) / cell));
    }
    coarse
}

/// For each vertex, the one nearest to the middle of its cluster.
fn leaders<const CORNERS: usize>(
    vertices: &[DVec3],
    elements: &[[u32; CORNERS]],
    in_cells: impl Fn(DVec3) -> DVec3,
) -> Vec<u32> {
    let cells: Vec<_> = vertices.iter().map(|&vertex| in_cells(vertex).as_i64vec3()).collect();
    let mut clusters = UnionFind::<u32>::new(vertices.len());
    for element in elements {
        for (index, &from) in element.iter().enumerate() {
            for &to in
                element[..index].iter().filter(|&&to| cells[to as usize] == cells[from as usize])
            {
                clusters.union(from, to);
            }
        }
    }
    let clusters = clusters.into_labeling();
    let mut sums = vec![(DVec3::ZERO, 0.0); vertices.len()];
    for (&cluster, &vertex) in clusters.iter().zip(vertices) {
        let (sum, count) = &mut sums[cluster as usize];
        (*sum, *count) = (*sum + vertex, *count + 1.0);
    }
    let mut nearest = vec![(f64::INFINITY, 0); vertices.len()];
    for ((index, &cluster), vertex) in (0..).zip(&clusters).zip(vertices) {
        let (sum, count) = sums[cluster as usize];
        let distance = vertex.distance_squared(sum / count);
        if distance < nearest[cluster as usize].0 {
            nearest[cluster as usize] = (distance, index);
        }
    }
    clusters.iter().map(|&cluster| nearest[cluster as usize].1).collect()
}

/// Replaces each corner by its leader, and drops what collapses. Vertices are numbered as they are
/// first used, which puts neighbours side by side.
fn merged<const CORNERS: usize>(elements: &[[u32; CORNERS]], leaders: &[u32]) -> Coarse<CORNERS> {
    let (mut kept, mut numbers) = (Vec::new(), vec![None; leaders.len()]);
    let led = elements.iter().map(|element| element.map(|corner| leaders[corner as usize]));
    let whole = led.filter(|element| (1..CORNERS).all(|at| !element[..at].contains(&element[at])));
    let mut number = |vertex: u32| {
        *numbers[vertex as usize].get_or_insert_with(|| {
            kept.push(vertex);
            kept.len() as u32 - 1
        })
    };
    let elements = whole.map(|element| element.map(&mut number)).collect();
    Coarse { kept, elements }
}

#[cfg(test)]
mod tests {
    use sinew_geometry::{Solid, TetMesh, TriangleMesh};

    use super::*;

    #[test]
    fn parts_that_nearly_touch_stay_apart_and_closed() {
        let skin = Solid::from_tets(TetMesh::box_lattice(DVec3::ONE, [24; 3])).unwrap().0.skin.mesh;
        let count = skin.vertices.len() as u32;
        let mut pair = skin.clone();
        pair.vertices.extend(skin.vertices.iter().map(|&vertex| vertex + 1.001 * DVec3::X));
        pair.triangles.extend(skin.triangles.iter().map(|corners| corners.map(|at| at + count)));

        let Coarse { kept, elements } = coarsen(&pair.vertices, &pair.triangles, 1500);
        assert!((700..=1500).contains(&kept.len()), "{}", kept.len());
        let part = |corner: u32| kept[corner as usize] / count;
        assert!(elements.iter().all(|&[a, b, c]| part(a) == part(b) && part(b) == part(c)));
        let vertices = kept.iter().map(|&vertex| pair.vertices[vertex as usize]).collect();
        let facts = TriangleMesh { vertices, triangles: elements }.facts();
        assert!(facts.boundary_edges == 0 && (facts.volume - 2.0).abs() < 0.1, "{facts:?}");
    }
}
