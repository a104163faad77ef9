//! A surface's triangles, and which of them share a normal at each corner.

use std::collections::HashMap;

use glam::{DVec3, Vec3A};
use petgraph::unionfind::UnionFind;
use sinew_geometry::{TriangleMesh, distinct};

/// The cosine of the angle between two faces beyond which their edge is drawn sharp: 50°.
const CREASE: f64 = 0.64;

/// Creases are found once, at rest, so that none appears or vanishes as the surface bends.
pub(crate) struct Model {
    pub triangles: Vec<[u32; 3]>,
    /// For each corner of each triangle, the normal that it shares with its smooth neighbours.
    pub corner_normals: Vec<[u32; 3]>,
    /// For each corner, -1 if its triangle is wound against the others at that normal, else 1.
    signs: Vec<[f32; 3]>,
    normal_count: usize,
    used_vertices: Vec<u32>,
}

impl Model {
    pub fn new(mesh: &TriangleMesh) -> Self {
        let TriangleMesh { vertices, triangles } = mesh;
        let faces: Vec<DVec3> =
            triangles.iter().map(|&face| area_vector(vertices, face).normalize_or_zero()).collect();

        // Vertices are matched by position, so that shading is smooth across a texture's seams.
        let mut first_at = HashMap::new();
        let welded: Vec<usize> = (vertices.iter().enumerate())
            .map(|(index, vertex)| {
                *first_at.entry((*vertex + 0.0).to_array().map(f64::to_bits)).or_insert(index)
            })
            .collect();
        let vertex_at = |corner: usize| welded[triangles.as_flattened()[corner] as usize];

        let mut groups = UnionFind::<usize>::new(3 * triangles.len());
        let mut edges = HashMap::new();
        for start in 0..3 * triangles.len() {
            let end = start - start % 3 + (start + 1) % 3;
            let forwards = vertex_at(start) < vertex_at(end);
            let edge = if forwards { [start, end] } else { [end, start] };
            let (other, other_forwards) =
                *edges.entry(edge.map(vertex_at)).or_insert((edge, forwards));
            // Faces that are wound alike run along their shared edge in opposite directions.
            let winding = if forwards == other_forwards { -1.0 } else { 1.0 };
            if winding * faces[start / 3].dot(faces[other[0] / 3]) > CREASE {
                groups.union(edge[0], other[0]);
                groups.union(edge[1], other[1]);
            }
        }

        let leaders = groups.into_labeling();
        let mut numbers = HashMap::new();
        let normals: Vec<u32> = (leaders.iter())
            .map(|&leader| {
                let next = numbers.len() as u32;
                *numbers.entry(leader).or_insert(next)
            })
            .collect();
        let signs: Vec<f32> = (leaders.iter().enumerate())
            .map(|(corner, leader)| faces[corner / 3].dot(faces[leader / 3]).signum() as f32)
            .collect();

        let used_vertices = distinct(triangles.as_flattened().iter().copied());
        Self {
            triangles: triangles.clone(),
            corner_normals: normals.as_chunks().0.to_vec(),
            signs: signs.as_chunks().0.to_vec(),
            normal_count: numbers.len(),
            used_vertices,
        }
    }

    /// Those of `vertices` that are a corner of some triangle.
    pub fn used(&self, vertices: &[DVec3]) -> impl Iterator<Item = DVec3> {
        self.used_vertices.iter().map(|&index| vertices[index as usize])
    }

    /// The shared normals in a pose. Each may point to either side of the surface.
    pub fn normals(&self, vertices: &[DVec3]) -> Vec<Vec3A> {
        let mut sums = vec![Vec3A::ZERO; self.normal_count];
        for ((&triangle, normals), signs) in
            self.triangles.iter().zip(&self.corner_normals).zip(&self.signs)
        {
            let area = area_vector(vertices, triangle).as_vec3a();
            normals
                .iter()
                .zip(signs)
                .for_each(|(&normal, &sign)| sums[normal as usize] += sign * area);
        }
        sums.into_iter().map(Vec3A::normalize_or_zero).collect()
    }
}

/// A triangle's normal, at the length of twice its area.
pub(super) fn area_vector(vertices: &[DVec3], triangle: [u32; 3]) -> DVec3 {
    let [a, b, c] = triangle.map(|index| vertices[index as usize]);
    (b - a).cross(c - a)
}
