//! Finds faces inside a tet mesh that only look like its boundary.

use std::collections::HashMap;

use glam::DVec3;
use rayon::prelude::*;

use crate::simplex::{area_vector, triangle_distance_squared};
use crate::triangle_mesh::sides;
use crate::{Aabb, TriangleMesh};

/// The cosine of the most that a quadrangle may be folded along its diagonal: 45°.
const FLAT_QUADRANGLE: f64 = 0.7;

/// Two faces lie on each other if they are closer than this fraction of their size, which covers
/// coordinates rounded to six digits.
const CRACK_WIDTH: f64 = 1e-4;

/// The faces of a boundary that do not conform.
pub(crate) struct Misfits {
    /// For each face, whether it is half of a quadrangle that the tets on its two sides split along
    /// different diagonals. Those share all four nodes, so the body holds together there.
    pub crossed: Vec<bool>,
    /// How many other faces lie against one, as at hanging or repeated nodes.
    pub cracked: usize,
}

impl Misfits {
    /// `faces` are wound outward, each after the tet that it belongs to.
    pub fn find(nodes: &[DVec3], faces: &[(u32, [u32; 3])]) -> Self {
        let triangles = faces.iter().map(|&(_, face)| face).collect();
        let boundary = TriangleMesh { vertices: nodes.to_vec(), triangles };
        let normals: Vec<DVec3> = boundary
            .all_corners()
            .map(|corners| area_vector(corners).normalize_or_zero())
            .collect();
        let crossed = crossed(faces, &boundary, &normals);

        let tree = boundary.tree();
        let is_cracked = |&face: &u32| {
            let corners = boundary.corners(face);
            let middle = corners.iter().sum::<DVec3>() / 3.0;
            let width = CRACK_WIDTH * area_vector(corners).length().sqrt();
            let mut found = false;
            tree.for_each_overlap(&Aabb::from_points([middle]).inflated(width), |other| {
                found |= faces[other as usize].0 != faces[face as usize].0
                    && normals[face as usize].dot(normals[other as usize]) < -0.99
                    && triangle_distance_squared(middle, boundary.corners(other)) <= width * width;
            });
            found && !crossed[face as usize]
        };
        let cracked = (0..faces.len() as u32).into_par_iter().filter(is_cracked).count();
        Self { crossed, cracked }
    }

    pub fn crossed_count(&self) -> usize {
        self.crossed.iter().filter(|&&crossed| crossed).count()
    }
}

fn crossed(faces: &[(u32, [u32; 3])], boundary: &TriangleMesh, normals: &[DVec3]) -> Vec<bool> {
    // Each flat pair of faces, under the edge that they share and then their other two corners.
    let mut quadrangles: HashMap<[[u32; 2]; 2], [usize; 2]> = HashMap::new();
    let mut crossed = vec![false; faces.len()];
    for edge in sides(&boundary.triangles).chunk_by(|a, b| a.edge == b.edge) {
        let [first, second] = edge else { continue };
        let pair = [first.triangle as usize, second.triangle as usize];
        if normals[pair[0]].dot(normals[pair[1]]) < FLAT_QUADRANGLE {
            continue;
        }
        let [from, to] = first.edge;
        let opposite = |face: usize| faces[face].1.into_iter().fold(from ^ to, |all, at| all ^ at);
        let mut across = pair.map(opposite);
        across.sort_unstable();
        quadrangles.insert([first.edge, across], pair);
        let other = quadrangles.get(&[across, first.edge]).copied();
        // A lone sliver has the same four faces, all its own.
        if let Some(other) = other.filter(|other| faces[other[0]].0 != faces[pair[0]].0) {
            other.into_iter().chain(pair).for_each(|face| crossed[face] = true);
        }
    }
    crossed
}
