//! Tet meshes, and what can be said about one.

use glam::DVec3;
use rayon::prelude::*;

use crate::clean::unrepeated;
use crate::conformity::Misfits;
use crate::disjoint_sets::components_and_unused;
use crate::error::is_sound;
use crate::simplex::is_flat;
use crate::triangle_mesh::sides;
use crate::{Aabb, tet_volume};

/// The six tets of a cube, each as the order of axes along its path from (0,0,0) to (1,1,1).
pub(crate) const AXIS_ORDERS: [[usize; 3]; 6] =
    [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// Whether a tet whose corners are listed along such a path has negative volume.
pub(crate) fn is_mirrored(axes: [usize; 3]) -> bool {
    axes[1] != (axes[0] + 1) % 3
}

/// The faces of a tet of positive volume, wound outward.
pub(crate) const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

/// A tet is flat if it is thinner than this share of its length, and has less than this share of
/// the volume of a neighbour. That covers a flat one whose coordinates were rounded to six digits,
/// which would make its body too stiff to solve, and spares a mesh that is thin throughout.
const THINNEST: f64 = 1e-5;

/// Tets over shared nodes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TetMesh {
    /// Positions.
    pub nodes: Vec<DVec3>,
    /// Indices into `nodes`.
    pub tets: Vec<[u32; 4]>,
}

/// What a tet mesh holds and what is wrong with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TetFacts {
    /// The sum of the tets' unsigned volumes, duplicates counted once.
    pub volume: f64,
    /// Whether there is a boundary, and each of its edges is in an even number of its faces.
    pub closed: bool,
    /// Groups of tets joined through nodes.
    pub components: usize,
    /// Faces in one tet.
    pub boundary_triangles: usize,
    /// Edges in more than two boundary faces.
    pub non_manifold_edges: usize,
    /// Faces in one tet that lie against such a face of another.
    pub non_conforming_faces: usize,
    /// Tets of negative volume.
    pub inverted_tets: usize,
    /// Tets without volume, or with a missing or non-finite corner.
    pub flat_tets: usize,
    /// Tets with the corners of an earlier one.
    pub duplicate_tets: usize,
    /// Nodes that no tet names.
    pub unused_vertices: usize,
}

impl TetMesh {
    /// A box from the origin to `size`, each cell six tets round its (0,0,0)–(1,1,1) diagonal.
    ///
    /// Nodes are numbered with z fastest and x slowest. The mesh is empty if a count is zero or
    /// the nodes would be too many to number.
    pub fn box_lattice(size: DVec3, cells: [usize; 3]) -> Self {
        let node_count: f64 = cells.iter().map(|&count| count as f64 + 1.0).product();
        if cells.contains(&0) || node_count > f64::from(u32::MAX) {
            return Self::default();
        }
        let counts = DVec3::from_array(cells.map(|count| count as f64));
        let [last_x, last_y, last_z] = cells.map(|count| count as u32);
        let strides = [(last_y + 1) * (last_z + 1), last_z + 1, 1];
        let mut mesh = Self::default();
        for node in 0..node_count as u32 {
            let (x, y, z) = (node / strides[0], node % strides[0] / strides[1], node % strides[1]);
            mesh.nodes.push(DVec3::new(x.into(), y.into(), z.into()) / counts * size);
            if x < last_x && y < last_y && z < last_z {
                mesh.tets.extend(AXIS_ORDERS.map(|axes| {
                    let second = node + strides[axes[0]];
                    let third = second + strides[axes[1]];
                    let last = third + strides[axes[2]];
                    if is_mirrored(axes) == (size.element_product() > 0.0) {
                        [node, second, last, third]
                    } else {
                        [node, second, third, last]
                    }
                }));
            }
        }
        mesh
    }

    /// The positions of a tet's corners.
    #[inline]
    pub fn corners(&self, tet: u32) -> [DVec3; 4] {
        self.tets[tet as usize].map(|node| self.nodes[node as usize])
    }

    /// The box round all nodes, used or not.
    pub fn bounds(&self) -> Aabb {
        Aabb::from_points(self.nodes.iter().copied())
    }

    /// Measures the mesh and counts its defects.
    pub fn facts(&self) -> TetFacts {
        let mut mesh = self.clone();
        mesh.tets.retain(|tet| is_sound(&self.nodes, tet));
        let sound = mesh.tets.len();
        let flat = mesh.flat_tets();
        let solid = || mesh.all_corners().zip(&flat).filter(|tet| !tet.1).map(|tet| tet.0);
        let flat_tets = self.tets.len() - solid().count();
        let inverted_tets = solid().filter(|&corners| tet_volume(corners) < 0.0).count();

        mesh.tets = unrepeated(&mesh.tets).iter().map(|&tet| mesh.tets[tet as usize]).collect();
        let (components, unused_vertices) = components_and_unused(mesh.nodes.len(), &mesh.tets);
        for tet in &mut mesh.tets {
            if tet_volume(tet.map(|node| self.nodes[node as usize])) < 0.0 {
                tet.swap(2, 3);
            }
        }
        let boundary = mesh.boundary();
        let misfits = Misfits::find(&mesh.nodes, &boundary);
        let boundary: Vec<[u32; 3]> = boundary.into_iter().map(|(_, face)| face).collect();
        let sides = sides(&boundary);
        let edges = || sides.chunk_by(|a, b| a.edge == b.edge);
        TetFacts {
            volume: mesh.all_corners().map(|corners| tet_volume(corners).abs()).sum(),
            closed: !boundary.is_empty() && edges().all(|edge| edge.len() % 2 == 0),
            components,
            boundary_triangles: boundary.len(),
            non_manifold_edges: edges().filter(|edge| edge.len() > 2).count(),
            non_conforming_faces: misfits.crossed_count() + misfits.cracked,
            inverted_tets,
            flat_tets,
            duplicate_tets: sound - mesh.tets.len(),
            unused_vertices,
        }
    }

    /// For each tet, whether it has no volume to speak of.
    pub(crate) fn flat_tets(&self) -> Vec<bool> {
        let volumes: Vec<f64> =
            self.all_corners().map(|corners| tet_volume(corners).abs()).collect();
        let mut largest_at = vec![0.0_f64; self.nodes.len()];
        for (tet, &volume) in self.tets.iter().zip(&volumes) {
            tet.iter().for_each(|&node| {
                largest_at[node as usize] = volume.max(largest_at[node as usize])
            });
        }
        let is_sliver = |tet: &[u32; 4], corners: [DVec3; 4], volume: f64| {
            tet.iter().any(|&node| volume < THINNEST * largest_at[node as usize])
                && 6.0 * volume < THINNEST * Aabb::from_points(corners).diagonal().powi(3)
        };
        let tets = self.tets.iter().zip(self.all_corners()).zip(volumes);
        tets.map(|((tet, corners), volume)| is_flat(corners) || is_sliver(tet, corners, volume))
            .collect()
    }

    pub(crate) fn all_corners(&self) -> impl Iterator<Item = [DVec3; 4]> {
        (0..self.tets.len() as u32).map(|tet| self.corners(tet))
    }

    /// The faces that only one tet has, each after that tet, in the order of the tets.
    pub(crate) fn boundary(&self) -> Vec<(u32, [u32; 3])> {
        let face = |index: u32| {
            FACES[index as usize % 4].map(|corner| self.tets[index as usize / 4][corner])
        };
        let mut faces: Vec<([u32; 3], u32)> =
            (0..4 * self.tets.len() as u32).map(|index| (face(index), index)).collect();
        faces.par_iter_mut().for_each(|(nodes, _)| nodes.sort_unstable());
        faces.par_sort_unstable();
        let lone = faces.chunk_by(|a, b| a.0 == b.0).filter(|uses| uses.len() == 1);
        let mut lone: Vec<u32> = lone.map(|uses| uses[0].1).collect();
        lone.sort_unstable();
        lone.into_iter().map(|index| (index / 4, face(index))).collect()
    }
}
