//! Splits a surface's long edges.
//!
//! Bisection turns a needle into three needles of half the length, so its output grows faster
//! than the needle is long. Here a pass cuts every long edge into equal parts at once, and laces
//! each triangle across its width, from its longest side to the other two. The laces of a needle
//! are short already; those of a broad triangle are cut by the next pass. Neighbours share the
//! points on their common edge, so the result is conforming.

use std::collections::HashMap;

use glam::DVec3;

use crate::TriangleMesh;
use crate::triangle_mesh::directed_edges;

/// The spacing is widened where it would give about this many vertices or more.
const MOST_VERTICES: f64 = 1e7;

/// The mesh with no edge longer than `spacing`, and for each new vertex, which follow the old, a
/// triangle of `mesh` that it lies on.
pub(crate) fn refine(mesh: &TriangleMesh, spacing: f64) -> (TriangleMesh, Vec<u32>) {
    let perimeters: f64 =
        mesh.all_corners().map(|[a, b, c]| a.distance(b) + b.distance(c) + c.distance(a)).sum();
    let finest = (4.0 * mesh.area() / MOST_VERTICES).sqrt().max(perimeters / MOST_VERTICES);
    let mut splitter = Splitter {
        vertices: mesh.vertices.clone(),
        origins: Vec::new(),
        first_on_edge: HashMap::new(),
        spacing: spacing.max(finest),
    };
    let mut triangles = Vec::with_capacity(mesh.triangles.len());
    let mut pending = Vec::new();
    for (origin, &triangle) in (0..).zip(&mesh.triangles) {
        pending.push(triangle);
        while let Some(triangle) = pending.pop() {
            if directed_edges(triangle).iter().all(|&edge| splitter.parts(edge) <= 1) {
                triangles.push(triangle);
            } else {
                splitter.lace(triangle, origin, &mut pending);
            }
        }
    }
    (TriangleMesh { vertices: splitter.vertices, triangles }, splitter.origins)
}

struct Splitter {
    vertices: Vec<DVec3>,
    origins: Vec<u32>,
    /// The first of the consecutive vertices put on an edge, from its lower end.
    first_on_edge: HashMap<[u32; 2], u32>,
    spacing: f64,
}

impl Splitter {
    fn length(&self, [from, to]: [u32; 2]) -> f64 {
        self.vertices[from as usize].distance(self.vertices[to as usize])
    }

    fn parts(&self, edge: [u32; 2]) -> u32 {
        // The allowance keeps parts of exactly the spacing from being split again by rounding.
        (self.length(edge) / self.spacing - 1e-12).ceil().max(1.0) as u32
    }

    /// The vertices strictly between the ends of an edge, in order.
    fn between(&mut self, [from, to]: [u32; 2], origin: u32) -> Vec<u32> {
        let edge = [from.min(to), from.max(to)];
        let parts = self.parts(edge);
        if parts == 1 {
            return Vec::new();
        }
        let first = *self.first_on_edge.entry(edge).or_insert_with(|| {
            let first = self.vertices.len() as u32;
            let [low, high] = edge.map(|end| self.vertices[end as usize]);
            for part in 1..parts {
                self.vertices.push(low + (high - low) * (f64::from(part) / f64::from(parts)));
                self.origins.push(origin);
            }
            first
        });
        let inner = first..first + parts - 1;
        if from < to { inner.collect() } else { inner.rev().collect() }
    }

    /// Triangulates the strip between a triangle's longest side, which is too long, and the others.
    fn lace(&mut self, mut triangle: [u32; 3], origin: u32, into: &mut Vec<[u32; 3]>) {
        let lengths = directed_edges(triangle).map(|edge| self.length(edge));
        triangle.rotate_left(DVec3::from_array(lengths).max_position());
        let [start, end, apex] = triangle;
        let base = self.between([start, end], origin);
        let roof =
            [self.between([start, apex], origin), vec![apex], self.between([apex, end], origin)]
                .concat();

        let at = |vertex: u32| self.vertices[vertex as usize] - self.vertices[start as usize];
        let progress = |step: &[u32]| (at(step[0]) + at(step[1])).dot(at(end));
        let (mut base, mut roof) = (&base[..], &roof[..]);
        into.push([start, base[0], roof[0]]);
        while base.len() > 1 || roof.len() > 1 {
            if roof.len() == 1 || (base.len() > 1 && progress(base) <= progress(roof)) {
                into.push([base[0], base[1], roof[0]]);
                base = &base[1..];
            } else {
                into.push([base[0], roof[1], roof[0]]);
                roof = &roof[1..];
            }
        }
        into.push([base[0], end, roof[0]]);
    }
}
