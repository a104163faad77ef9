//! The interior medial axis, sampled by shrinking balls (Ma, Bae and Choi 2012).
//!
//! A ball touches the surface at a vertex, from inside, and shrinks until it holds no other. Unlike
//! a Voronoi diagram this needs no general position, and a lattice or a box is as good as any mesh.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree, TriangleMesh};

use crate::mesh::Sphere;

/// A vertex counts as inside a ball only if it is this much of the radius deep. So small bumps grow
/// no spikes, and the middle of a round shape is not equally near to every vertex.
const LEAST_DEPTH: f64 = 0.02;
const MOST_SHRINKS: usize = 30;

/// A maximal ball, and the vertex on its far side that stopped it.
#[derive(Clone, Copy)]
pub(super) struct MaximalBall {
    pub sphere: Sphere,
    pub opposite: u32,
}

/// The ball at each vertex of a closed surface that is wound outwards.
pub(super) fn maximal_balls(surface: &TriangleMesh) -> Vec<MaximalBall> {
    let vertices = &surface.vertices;
    let tree = Tree::new(&vertices.iter().map(|&at| Aabb { min: at, max: at }).collect::<Vec<_>>());
    let largest = 0.5 * tree.bounds().size().min_element();
    let shrink = |(vertex, (&point, normal)): (usize, (&DVec3, DVec3))| {
        let (mut radius, mut opposite) = (largest, vertex as u32);
        for _ in 0..MOST_SHRINKS {
            let (centre, inside) =
                (point - radius * normal, ((1.0 - LEAST_DEPTH) * radius).powi(2));
            let distance =
                |other: u32| vertices[other as usize].distance_squared(centre).min(inside);
            let Some((other, _)) = tree.nearest(centre, distance).filter(|found| found.1 < inside)
            else {
                break;
            };
            let chord = point - vertices[other as usize];
            (radius, opposite) = (0.5 * chord.length_squared() / chord.dot(normal), other);
        }
        MaximalBall { sphere: Sphere { centre: point - radius * normal, radius }, opposite }
    };
    vertices.par_iter().zip(normals(surface)).enumerate().map(shrink).collect()
}

/// Weighted by angle, so that they do not depend on how a face is divided.
fn normals(surface: &TriangleMesh) -> Vec<DVec3> {
    let mut sums = vec![DVec3::ZERO; surface.vertices.len()];
    for (triangle, vertices) in (0..).zip(&surface.triangles) {
        let corners = surface.corners(triangle);
        for (corner, &vertex) in vertices.iter().enumerate() {
            let [next, last] = [1, 2].map(|step| corners[(corner + step) % 3] - corners[corner]);
            let (normal, sine) = next.cross(last).normalize_and_length();
            sums[vertex as usize] += normal * sine.atan2(next.dot(last));
        }
    }
    sums.into_iter().map(|sum| sum.normalize_or(DVec3::Y)).collect()
}
