//! Each patch's cotangent Laplacian, as if the patch were cut out of the mesh.
//!
//! It is kept as a weight for each edge, so its rows sum to exactly zero however the weights are
//! rounded. That is all that soundness asks of it.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::features::edges;
use crate::hierarchy::{Hierarchy, Ranges};

/// A triangle counts as having at least this height, as a share of its longest edge.
const LEAST_HEIGHT: f64 = 1e-2;

#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub(super) struct Edge {
    pub weight: f32,
    /// Places among the patch's vertices.
    pub ends: [u8; 2],
}

#[derive(Clone)]
pub(super) struct Laplacians {
    edges: Vec<Edge>,
    edge_ranges: Ranges,
    /// `LX`, beside the hierarchy's vertices.
    at_rest: Vec<[f32; 3]>,
    /// `|LX|²` of each patch, after that rounding, or it would not cancel in an energy.
    pub rest_energies: Vec<f64>,
}

impl Laplacians {
    pub fn new(hierarchy: &Hierarchy, rest: &[DVec3]) -> Self {
        let patch = |patch: usize| {
            let (vertices, edges) =
                (hierarchy.patch_vertices(patch), weigh(hierarchy, rest, patch));
            let mut at_rest = vec![DVec3::ZERO; vertices.len()];
            for &Edge { weight, ends } in &edges {
                let [from, to] = ends.map(usize::from);
                let edge = rest[vertices[to] as usize] - rest[vertices[from] as usize];
                at_rest[from] += f64::from(weight) * edge;
                at_rest[to] -= f64::from(weight) * edge;
            }
            (edges, at_rest.iter().map(|row| row.as_vec3()).collect::<Vec<_>>())
        };
        let (edges, at_rest): (Vec<_>, Vec<_>) =
            (0..hierarchy.levels[0].len()).into_par_iter().map(patch).unzip();
        let energy =
            |rows: &Vec<Vec3>| rows.iter().map(|row| row.as_dvec3().length_squared()).sum();
        Self {
            edge_ranges: Ranges::from_lengths(edges.iter().map(Vec::len)),
            edges: edges.concat(),
            rest_energies: at_rest.iter().map(energy).collect(),
            at_rest: at_rest.iter().flatten().map(|row| row.to_array()).collect(),
        }
    }

    #[inline(always)]
    pub fn edges(&self, patch: usize) -> &[Edge] {
        &self.edges[self.edge_ranges.get(patch)]
    }

    #[inline(always)]
    pub fn at_rest(&self, hierarchy: &Hierarchy, patch: usize) -> &[[f32; 3]] {
        &self.at_rest[hierarchy.vertex_ranges.get(patch)]
    }
}

fn weigh(hierarchy: &Hierarchy, rest: &[DVec3], patch: usize) -> Vec<Edge> {
    let vertices = hierarchy.patch_vertices(patch);
    let mut terms = Vec::new();
    for &triangle in &hierarchy.triangles[hierarchy.levels[0].get(patch)] {
        let sides = edges(triangle).map(|[from, to]| rest[to as usize] - rest[from as usize]);
        let longest = sides.iter().map(|side| side.length_squared()).fold(0.0, f64::max);
        let twice_area = sides[0].cross(sides[1]).length().max(LEAST_HEIGHT * longest);
        let places = triangle.map(|corner| vertices.partition_point(|&it| it < corner) as u8);
        for (side, [from, to]) in edges(places).into_iter().enumerate() {
            let cotangent = -sides[(side + 1) % 3].dot(sides[(side + 2) % 3]) / twice_area;
            if from != to {
                terms.push(([from.min(to), from.max(to)], 0.5 * cotangent));
            }
        }
    }
    // By the distance between their ends, so that consecutive edges rarely add to the same row.
    terms.sort_by_key(|&([from, to], _)| (to - from, from));
    let sum = |terms: &[([u8; 2], f64)]| Edge {
        ends: terms[0].0,
        weight: terms.iter().map(|term| term.1).sum::<f64>() as f32,
    };
    terms.chunk_by(|a, b| a.0 == b.0).map(sum).collect()
}
