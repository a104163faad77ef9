//! The Boolean difference of a closed surface and a tool.
//!
//! Two triangles in general position cross in a segment, each end of which is an edge of one
//! piercing the other. Exact predicates decide which edges those are, and an end is named by its
//! edge and triangle, so neighbours agree on it. Each crossed triangle is then divided along its
//! segments, and its parts are kept or dropped whole.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use robust::{Coord3D, orient3d};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::CutError;
use crate::triangle_mesh::directed_edges;
use crate::{Aabb, SurfaceField, TriangleMesh};

/// Fractions are multiples of this. A point on an edge then lies on it exactly in the plane.
const QUANTUM: f64 = 1.0 / (1u64 << 48) as f64;
/// The origin of a triangle that came from the tool.
const WALL: u32 = u32::MAX;

/// What is left of a surface. Its vertices start with all of that surface's, used or not.
pub(super) struct Remainder {
    pub mesh: TriangleMesh,
    /// Ascending: the triangle of that surface which each is a part of.
    origins: Vec<u32>,
}

/// An edge, from its lower vertex, that passes through a triangle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Piercing {
    edge: [u32; 2],
    triangle: u32,
}

impl Remainder {
    pub fn new(body: &SurfaceField, tools: &[SurfaceField]) -> Result<Self, CutError> {
        let mesh = body.mesh().clone();
        let mut remainder = Self { origins: (0..mesh.triangles.len() as u32).collect(), mesh };
        for (index, tool) in tools.iter().enumerate() {
            let is_cut_already = |point| tools[..index].iter().any(|tool| tool.contains(point));
            remainder.subtract(tool, |point| body.contains(point) && !is_cut_already(point));
        }
        match remainder.mesh.triangles == body.mesh().triangles {
            true => Err(CutError::Misses),
            false => Ok(remainder),
        }
    }

    /// The parts that are left of one of the surface's triangles.
    pub fn children(&self, origin: u32) -> Range<u32> {
        let first = self.origins.partition_point(|&other| other < origin);
        first as u32..self.origins.partition_point(|&other| other <= origin) as u32
    }

    /// The triangles that came from the tool.
    pub fn walls(&self) -> Range<u32> {
        self.children(WALL)
    }

    fn subtract(&mut self, tool: &SurfaceField, is_material: impl Fn(DVec3) -> bool + Sync) {
        let Self { mesh, origins } = self;
        let (first_vertex, first_of_tool) =
            (mesh.vertices.len() as u32, mesh.triangles.len() as u32);
        mesh.vertices.extend(&tool.mesh().vertices);
        mesh.triangles
            .extend(tool.mesh().triangles.iter().map(|it| it.map(|at| first_vertex + at)));
        origins.resize(mesh.triangles.len(), WALL);

        let tree = tool.mesh().tree();
        let crossings_of = |own: u32| {
            let mut found = Vec::new();
            tree.for_each_overlap(&Aabb::from_points(mesh.corners(own)), |other| {
                let pair = [own, first_of_tool + other];
                found.extend(crossing(mesh, pair).map(|ends| (pair, ends)));
            });
            found
        };
        let crossings: Vec<_> =
            (0..first_of_tool).into_par_iter().flat_map_iter(crossings_of).collect();
        let (mut numbers, mut segments) = (BTreeMap::new(), BTreeMap::<u32, Vec<_>>::new());
        for (pair, ends) in crossings {
            let ends = ends.map(|end| {
                let number = *numbers.entry(end).or_insert_with(|| {
                    let [from, to] = end.edge.map(|vertex| mesh.vertices[vertex as usize]);
                    mesh.vertices.push(from.lerp(to, end.fraction(mesh)));
                    mesh.vertices.len() as u32 - 1
                });
                (end, number)
            });
            pair.iter().for_each(|&triangle| segments.entry(triangle).or_default().push(ends));
        }

        let whole = &*mesh;
        let parts_kept = |(triangle, &corners): (usize, &[u32; 3])| {
            let (triangle, is_material, origin) =
                (triangle as u32, &is_material, origins[triangle]);
            let parts = segments.get(&triangle).map(|segments| divide(whole, triangle, segments));
            let undivided = parts.is_none().then_some(corners);
            parts.into_iter().flatten().chain(undivided).filter_map(move |[a, b, c]| {
                let middle =
                    [a, b, c].iter().map(|&at| whole.vertices[at as usize]).sum::<DVec3>() / 3.0;
                match triangle < first_of_tool {
                    true => (!tool.contains(middle)).then_some(([a, b, c], origin)),
                    false => is_material(middle).then_some(([a, c, b], origin)),
                }
            })
        };
        let kept = whole.triangles.par_iter().enumerate().flat_map_iter(parts_kept).unzip();
        (mesh.triangles, *origins) = kept;
    }
}

/// Six times the volume of a tet, or its negative, with the exact sign.
fn orientation(corners: [DVec3; 4]) -> f64 {
    let [a, b, c, d] = corners.map(|DVec3 { x, y, z }| Coord3D { x, y, z });
    orient3d(a, b, c, d)
}

impl Piercing {
    /// How far each end of the edge is from the triangle's plane, in some unit.
    fn heights(self, mesh: &TriangleMesh) -> [f64; 2] {
        let [a, b, c] = mesh.corners(self.triangle);
        self.edge.map(|end| orientation([a, b, c, mesh.vertices[end as usize]]))
    }

    /// Where the edge's line meets the triangle, as barycentric weights in some unit.
    fn weights(self, mesh: &TriangleMesh) -> [f64; 3] {
        let ([a, b, c], [from, to]) =
            (mesh.corners(self.triangle), self.edge.map(|end| mesh.vertices[end as usize]));
        [[b, c], [c, a], [a, b]].map(|[first, second]| orientation([from, to, first, second]))
    }

    fn is_real(self, mesh: &TriangleMesh) -> bool {
        let [from, to] = self.heights(mesh).map(|height| height > 0.0);
        from != to
            && matches!(
                self.weights(mesh).map(|it| it > 0.0),
                [true, true, true] | [false, false, false]
            )
    }

    /// How far along the edge it is.
    fn fraction(self, mesh: &TriangleMesh) -> f64 {
        let [from, to] = self.heights(mesh);
        ((from / (from - to) / QUANTUM).round() * QUANTUM).clamp(QUANTUM, 1.0 - QUANTUM)
    }
}

/// The ends of the segment in which two triangles cross.
fn crossing(mesh: &TriangleMesh, [first, second]: [u32; 2]) -> Option<[Piercing; 2]> {
    let candidates = [[first, second], [second, first]].into_iter().flat_map(|[own, triangle]| {
        let edges = directed_edges(mesh.triangles[own as usize]);
        edges.map(|[from, to]| Piercing { edge: [from.min(to), from.max(to)], triangle })
    });
    let mut ends = candidates.filter(|piercing| piercing.is_real(mesh));
    Some([ends.next()?, ends.next()?])
}

/// A vertex in the plane where a triangle is the unit one.
struct Planar(DVec2, u32);

impl HasPosition for Planar {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        Point2::new(self.0.x, self.0.y)
    }
}

/// The parts of a triangle, wound as it is, whose edges include `segments`.
fn divide(mesh: &TriangleMesh, triangle: u32, segments: &[[(Piercing, u32); 2]]) -> Vec<[u32; 3]> {
    let mut corners = mesh.triangles[triangle as usize];
    // With the right angle at the widest corner, well-shaped parts in the plane are so in space.
    let [a, b, c] = mesh.corners(triangle);
    let widest = DVec3::new(b.distance(c), c.distance(a), a.distance(b)).max_position();
    corners.rotate_left(widest);
    let place =
        |vertex: u32| DVec2::new(f64::from(vertex == corners[1]), f64::from(vertex == corners[2]));

    let mut plan = ConstrainedDelaunayTriangulation::<Planar>::new();
    let mut insert =
        |point, vertex| plan.insert(Planar(point, vertex)).expect("it is in the unit triangle");
    for corner in corners {
        insert(place(corner), corner);
    }
    let mut end = |(piercing, vertex): (Piercing, u32)| {
        if piercing.triangle != triangle {
            let [from, to] = piercing.edge.map(place);
            return insert(from + (to - from) * piercing.fraction(mesh), vertex);
        }
        let mut weights = piercing.weights(mesh).map(|weight| weight.abs().max(f64::MIN_POSITIVE));
        weights.rotate_left(widest);
        let total: f64 = weights.iter().sum();
        insert(DVec2::new(weights[1], weights[2]) / total * (1.0 - 3.0 * QUANTUM) + QUANTUM, vertex)
    };
    let segments: Vec<_> = segments.iter().map(|segment| segment.map(&mut end)).collect();
    for [from, to] in segments {
        // Segments cross only where the surface crosses itself. The hole that leaves is noticed.
        plan.try_add_constraint(from, to);
    }
    plan.inner_faces().map(|face| face.vertices().map(|vertex| vertex.data().1)).collect()
}
