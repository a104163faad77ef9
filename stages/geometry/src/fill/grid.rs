//! The infinite lattice, and the surface's place in it.
//!
//! In lattice coordinates the nodes are the integer points. Nothing is stored per cell of the
//! bounding box, so a thin diagonal rod costs no more than a block of as many cells.

use glam::{DVec3, DVec4, IVec3};
use rayon::prelude::*;

use super::boundary::{Boundary, GROWTH};
use crate::Aabb;
use crate::polygon::{clip, pierce};
use crate::tet_mesh::AXIS_ORDERS;

/// Covers the rounding of clipped polygons when they are sorted into cells.
const CLIP_ROUNDING: f64 = 1e-9;

/// One of the six tets of a cell. Its corners run from the cell's lowest node to its highest, one
/// axis at a time, and face `i` is opposite corner `i`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct GridTet {
    pub cell: IVec3,
    /// An index into [`AXIS_ORDERS`].
    pub path: u8,
}

impl GridTet {
    pub fn axes(self) -> [usize; 3] {
        AXIS_ORDERS[self.path as usize]
    }

    pub fn corners(self) -> [IVec3; 4] {
        let [first, second, _] = self.axes().map(|axis| IVec3::AXES[axis]);
        [self.cell, self.cell + first, self.cell + first + second, self.cell + 1]
    }

    /// The barycentric weights of a point in lattice coordinates.
    pub fn weights(self, point: DVec3) -> DVec4 {
        let local = point - self.cell.as_dvec3();
        let [a, b, c] = self.axes().map(|axis| local[axis]);
        DVec4::new(1.0 - a, a - b, b - c, c)
    }

    /// The tet across a face.
    pub fn neighbour(self, face: usize) -> Self {
        let [a, b, c] = self.axes();
        let (cell, axes) = match face {
            0 => (self.cell + IVec3::AXES[a], [b, c, a]),
            1 => (self.cell, [b, a, c]),
            2 => (self.cell, [a, c, b]),
            _ => (self.cell - IVec3::AXES[c], [c, a, b]),
        };
        Self { cell, path: (2 * axes[0]) as u8 + u8::from(axes[1] > axes[2]) }
    }

    /// Sorts tets by cell along a Z-order curve, which keeps neighbours close in memory.
    pub fn key(self) -> u64 {
        cell_key(self.cell) << 3 | u64::from(self.path)
    }
}

/// Interleaves the low sixteen bits of the coordinates.
fn cell_key(cell: IVec3) -> u64 {
    let spread = |coordinate: i32| {
        let steps =
            [(16, 0xff00_00ff), (8, 0xf0_0f00_f00f), (4, 0x0c30_c30c_30c3), (2, 0x2492_4924_9249)];
        let low = u64::from(coordinate as u16);
        steps.iter().fold(low, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    spread(cell.x) << 2 | spread(cell.y) << 1 | spread(cell.z)
}

/// A cell that may hold material.
pub(super) struct Cell {
    pub index: IVec3,
    /// Ascending: those that may pass through it. Without any, the cell is full.
    pub triangles: Vec<u32>,
}

/// Where a line of nodes along x passes through the surface.
struct Step {
    /// Its y and z.
    line: [i32; 2],
    x: f64,
    /// The winding number from here to the next step.
    winding: i32,
}

/// A lattice laid over a boundary.
pub(super) struct Grid<'a> {
    pub boundary: &'a Boundary,
    /// In the working copy's units.
    spacing: f64,
    /// The lattice coordinates of the boundary's centre.
    middle: DVec3,
    /// Sorted.
    steps: Vec<Step>,
}

impl<'a> Grid<'a> {
    /// Centres the surface's box in the fewest cells that leave `clearance` cells to spare along
    /// each axis. With none, the outer layers of cells are at least half inside the box.
    pub fn new(boundary: &'a Boundary, spacing: f64, clearance: DVec3) -> Self {
        let size = boundary.mesh.bounds().size() / boundary.scale;
        let cells = (size / spacing + clearance).ceil().max(DVec3::ONE);
        // The offset keeps coordinates positive where the nudge overshoots the box.
        let mut grid = Self { boundary, spacing, middle: 0.5 * cells + 2.0, steps: Vec::new() };
        grid.steps = grid.find_steps();
        grid
    }

    /// The lattice coordinates of a point of the working copy.
    pub fn place(&self, point: DVec3) -> DVec3 {
        point / self.spacing + self.middle
    }

    /// A triangle of the working copy, in lattice coordinates.
    pub fn triangle(&self, triangle: u32) -> [DVec3; 3] {
        self.boundary.nudged.corners(triangle).map(|corner| self.place(corner))
    }

    /// The lattice coordinates of a vertex without its nudge.
    pub fn true_vertex(&self, vertex: u32) -> DVec3 {
        let Boundary { mesh, centre, scale, .. } = self.boundary;
        self.place((mesh.vertices[vertex as usize] - centre) / scale)
    }

    /// The spacing in the caller's units.
    pub fn cell_size(&self) -> f64 {
        self.spacing * self.boundary.scale
    }

    /// A node's position in the caller's units.
    pub fn node_position(&self, node: IVec3) -> DVec3 {
        self.boundary.centre + (node.as_dvec3() - self.middle) * self.cell_size()
    }

    /// The thickness, in cells, that the nudge and the rounding of `f32` input can account for.
    pub fn film(&self) -> f64 {
        4.0 * GROWTH / self.spacing
    }

    pub fn winding(&self, node: IVec3) -> i32 {
        let position = ([node.y, node.z], f64::from(node.x));
        let passed = self.steps.partition_point(|step| (step.line, step.x) < position);
        // The last step of every line returns to zero, so an earlier line's does no harm.
        self.steps[..passed].last().map_or(0, |step| step.winding)
    }

    /// The cells that the surface touches or encloses, in Z-order.
    pub fn cells(&self) -> Vec<Cell> {
        let triangles = (0..self.boundary.nudged.triangles.len() as u32).into_par_iter();
        let mut entries: Vec<(u64, Option<u32>, IVec3)> = triangles
            .flat_map_iter(|triangle| {
                let cells = cells_touched(self.triangle(triangle)).into_iter();
                cells.map(move |cell| (cell_key(cell), Some(triangle), cell))
            })
            .collect();
        for run in self.steps.windows(2).filter(|run| run[0].winding != 0) {
            let [y, z] = run[0].line;
            let nodes = run[0].x.floor() as i32 + 1..=run[1].x.floor() as i32;
            entries.extend(nodes.map(|x| IVec3::new(x, y, z)).map(|at| (cell_key(at), None, at)));
        }
        entries.par_sort_unstable_by_key(|&(key, triangle, _)| (key, triangle));
        let cell = |same: &[(u64, Option<u32>, IVec3)]| Cell {
            index: same[0].2,
            triangles: same.iter().filter_map(|entry| entry.1).collect(),
        };
        entries.chunk_by(|a, b| a.0 == b.0).map(cell).collect()
    }

    fn find_steps(&self) -> Vec<Step> {
        let steps_through = |triangle: u32| {
            let corners = self.triangle(triangle);
            let bounds = Aabb::from_points(corners);
            let (low, high) = (bounds.min.ceil().as_ivec3(), bounds.max.floor().as_ivec3());
            let lines = (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| [y, z]));
            lines.filter_map(move |line| {
                let origin = DVec3::new(0.0, line[0].into(), line[1].into());
                let (x, change) = pierce(corners.map(|corner| corner - origin))?;
                Some(Step { line, x, winding: change })
            })
        };
        let triangles = (0..self.boundary.nudged.triangles.len() as u32).into_par_iter();
        let mut steps: Vec<Step> = triangles.flat_map_iter(steps_through).collect();
        steps.par_sort_by(|a, b| a.line.cmp(&b.line).then(a.x.total_cmp(&b.x)));
        for line in steps.chunk_by_mut(|a, b| a.line == b.line) {
            for index in 1..line.len() {
                line[index].winding += line[index - 1].winding;
            }
            // A closed surface sums to zero. Should rounding say otherwise, it stops at this line.
            line[line.len() - 1].winding = 0;
        }
        steps
    }
}

/// The cells that a triangle passes through, and perhaps some that it all but touches.
fn cells_touched(triangle: [DVec3; 3]) -> Vec<IVec3> {
    let layers = |polygon: &[DVec3], axis: usize| {
        let bounds = Aabb::from_points(polygon.iter().copied()).inflated(CLIP_ROUNDING);
        bounds.min[axis].floor() as i32..=bounds.max[axis].floor() as i32
    };
    let within = |polygon: &[DVec3], axis: usize, layer: i32| {
        let (low, high) = (f64::from(layer) - CLIP_ROUNDING, f64::from(layer + 1) + CLIP_ROUNDING);
        clip(&clip(polygon, |at| at[axis] - low, |at| at), |at| high - at[axis], |at| at)
    };
    let mut cells = Vec::new();
    for x in layers(&triangle, 0) {
        let slab = within(&triangle, 0, x);
        for y in layers(&slab, 1) {
            cells.extend(layers(&within(&slab, 1, y), 2).map(|z| IVec3::new(x, y, z)));
        }
    }
    cells
}
