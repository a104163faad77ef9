//! Marching tets over the cells near a shape's surface.
//!
//! The zero set of a function that is linear in each tet is always a closed manifold, so there are
//! no ambiguous cases. Blocks of cells that are farther from the surface than their own radius are
//! skipped, which makes the cost follow the area.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3};

use super::SmoothUnion;
use crate::TriangleMesh;
use crate::tet_mesh::{AXIS_ORDERS, is_mirrored};

/// Shifts the grid off the round numbers where flat faces tend to lie, in cells.
const SHIFT: DVec3 = DVec3::new(1.382, 1.447, 1.577);

/// The grid is at most two to this power cells long, beyond which nodes merge in rounding.
const MOST_LEVELS: f64 = 40.0;

/// The even permutations of a tet's corners. Each keeps its volume positive.
const ROTATIONS: [[usize; 4]; 12] = [
    [0, 1, 2, 3],
    [0, 2, 3, 1],
    [0, 3, 1, 2],
    [1, 0, 3, 2],
    [1, 2, 0, 3],
    [1, 3, 2, 0],
    [2, 0, 1, 3],
    [2, 1, 3, 0],
    [2, 3, 0, 1],
    [3, 0, 2, 1],
    [3, 1, 0, 2],
    [3, 2, 1, 0],
];

/// The surface as found on a grid of the given step, with its vertices on the zero set.
pub(super) fn contour(shape: &SmoothUnion, step: f64) -> TriangleMesh {
    let bounds = shape.bounds();
    let levels = (bounds.size().max_element() / step + 4.0).log2().ceil();
    let mut marcher = Marcher {
        shape,
        origin: bounds.min - step * SHIFT,
        step,
        mesh: TriangleMesh::default(),
        vertex_on_edge: HashMap::new(),
    };
    if levels <= MOST_LEVELS {
        marcher.block(I64Vec3::ZERO, 1 << levels as u32);
    }
    marcher.mesh
}

/// A node of the grid, and the signed distance there.
type Sample = (I64Vec3, f64);

struct Marcher<'a> {
    shape: &'a SmoothUnion,
    origin: DVec3,
    step: f64,
    mesh: TriangleMesh,
    /// By the edge's inside node, then its outside one.
    vertex_on_edge: HashMap<[I64Vec3; 2], u32>,
}

impl Marcher<'_> {
    fn position(&self, node: I64Vec3) -> DVec3 {
        self.origin + self.step * node.as_dvec3()
    }

    fn block(&mut self, lowest: I64Vec3, cells: i64) {
        let side = self.step * cells as f64;
        let is_near =
            self.shape.signed_distance(self.position(lowest) + 0.5 * side).abs() < 0.87 * side;
        if !is_near {
            return;
        }
        let offset =
            |corner: usize| I64Vec3::from_array([0, 1, 2].map(|axis| (corner >> axis & 1) as i64));
        if cells > 1 {
            return (0..8)
                .for_each(|part| self.block(lowest + cells / 2 * offset(part), cells / 2));
        }
        let samples: [Sample; 8] = std::array::from_fn(|corner| {
            let node = lowest + offset(corner);
            (node, self.shape.signed_distance(self.position(node)))
        });
        for axes in AXIS_ORDERS {
            let mut tet = [0, 1 << axes[0], 7 - (1 << axes[2]), 7].map(|corner| samples[corner]);
            if is_mirrored(axes) {
                tet.swap(2, 3);
            }
            self.tet(tet);
        }
    }

    fn tet(&mut self, tet: [Sample; 4]) {
        let is_inside = |corner: usize| tet[corner].1 < 0.0;
        let inside_first = |order: &&[usize; 4]| order.is_sorted_by_key(|&at| !is_inside(at));
        let Some(order) = ROTATIONS.iter().find(inside_first) else { return };
        let [a, b, c, d] = order.map(|corner| tet[corner]);
        let edges: &[(Sample, Sample)] = match (0..4).filter(|&at| is_inside(at)).count() {
            1 => &[(a, b), (a, c), (a, d)],
            2 => &[(a, c), (a, d), (b, d), (b, c)],
            3 => &[(a, d), (b, d), (c, d)],
            _ => return,
        };
        let polygon: Vec<u32> = edges.iter().map(|&(from, to)| self.vertex(from, to)).collect();
        self.mesh
            .triangles
            .extend(polygon[1..].windows(2).map(|side| [polygon[0], side[0], side[1]]));
    }

    fn vertex(&mut self, inside: Sample, outside: Sample) -> u32 {
        let ends = [inside, outside].map(|(node, distance)| (self.position(node), distance));
        *self.vertex_on_edge.entry([inside.0, outside.0]).or_insert_with(|| {
            self.mesh.vertices.push(root(self.shape, ends, 1e-10 * self.step));
            self.mesh.vertices.len() as u32 - 1
        })
    }
}

/// A zero between two points with distances of opposite sign, by the Illinois method.
fn root(shape: &SmoothUnion, [mut old, mut new]: [(DVec3, f64); 2], tolerance: f64) -> DVec3 {
    for _ in 0..64 {
        if new.1.abs() <= tolerance {
            break;
        }
        let point = new.0 + (old.0 - new.0) * (new.1 / (new.1 - old.1));
        let distance = shape.signed_distance(point);
        old = if (distance < 0.0) == (new.1 < 0.0) { (old.0, 0.5 * old.1) } else { new };
        new = (point, distance);
    }
    new.0
}
