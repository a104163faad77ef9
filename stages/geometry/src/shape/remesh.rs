//! Coarsens a closed manifold mesh of a shape into well-shaped triangles.
//!
//! Rounds of edge collapses, edge flips and smoothing, as in Botsch and Kobbelt, "A Remeshing
//! Approach to Multiresolution Modeling" (2004), with the collapse length growing each round. The
//! topology never changes. Every triangle has a *flaw*, above one when it strays from the surface
//! or tilts against it, and no edit may make the worst flaw near it exceed both one and what it
//! was. That keeps thin parts and sharp edges without looking for them.

use glam::{DMat3, DVec3};

use super::SmoothUnion;
use crate::simplex::area_vector;
use crate::{TriangleMesh, outer};

/// Edges are kept between these multiples of the spacing.
const LENGTHS: (f64, f64) = (0.8, 1.4);

/// How far a triangle's middle may be from the surface, as a fraction of the spacing.
const SAG: f64 = 0.05;

/// How far a triangle may tilt, as one minus the cosine: 30°.
const TILT: f64 = 0.134;

/// Rounds at the final length.
const FINAL_ROUNDS: usize = 4;

/// Remeshes the contour found on a grid of `step`, which is at most half the `spacing`.
pub(super) fn coarsen(
    shape: &SmoothUnion,
    mesh: TriangleMesh,
    step: f64,
    spacing: f64,
) -> TriangleMesh {
    let mut fans = vec![Vec::new(); mesh.vertices.len()];
    for (triangle, corners) in (0..).zip(&mesh.triangles) {
        corners.iter().for_each(|&vertex| fans[vertex as usize].push(triangle));
    }
    let mut remesher = Remesher { shape, spacing, mesh, fans, flaws: Vec::new() };
    remesher.flaws = remesher.mesh.all_corners().map(|corners| remesher.flaw(corners)).collect();

    let last = LENGTHS.0 * spacing;
    let growing = std::iter::successors(Some(0.6 * step), |length| Some(1.6 * length));
    for shortest in growing.take_while(|&length| length < last).chain([last; FINAL_ROUNDS]) {
        remesher.for_each_edge(|remesher, edge| remesher.collapse(edge, shortest));
        remesher.for_each_edge(Remesher::flip);
        (0..remesher.fans.len() as u32).for_each(|vertex| remesher.smooth(vertex));
    }
    let mut mesh = remesher.mesh;
    mesh.triangles.retain(|&triangle| triangle != REMOVED);
    mesh.compact();
    mesh
}

const REMOVED: [u32; 3] = [u32::MAX; 3];

struct Remesher<'a> {
    shape: &'a SmoothUnion,
    spacing: f64,
    mesh: TriangleMesh,
    /// The triangles round each vertex.
    fans: Vec<Vec<u32>>,
    /// For each triangle.
    flaws: Vec<f64>,
}

impl Remesher<'_> {
    fn for_each_edge(&mut self, edit: impl Fn(&mut Self, [u32; 2])) {
        for triangle in 0..self.mesh.triangles.len() {
            for corner in 0..3 {
                let edge = [corner, (corner + 1) % 3].map(|at| self.mesh.triangles[triangle][at]);
                if edge[0] < edge[1] {
                    edit(self, edge);
                }
            }
        }
    }

    fn position(&self, vertex: u32) -> DVec3 {
        self.mesh.vertices[vertex as usize]
    }

    /// Each triangle round a vertex, with the corners that follow the vertex.
    fn fan(&self, vertex: u32) -> impl Iterator<Item = (u32, [u32; 2])> + Clone {
        self.fans[vertex as usize].iter().map(move |&triangle| {
            let [a, b, c] = self.mesh.triangles[triangle as usize];
            (
                triangle,
                if a == vertex {
                    [b, c]
                } else if b == vertex {
                    [c, a]
                } else {
                    [a, b]
                },
            )
        })
    }

    /// The triangle that runs along an edge, and its third corner.
    fn beside(&self, from: u32, to: u32) -> Option<(u32, u32)> {
        self.fan(from).find(|(_, far)| far[0] == to).map(|(triangle, far)| (triangle, far[1]))
    }

    fn flaw(&self, corners: [DVec3; 3]) -> f64 {
        let middle = corners.iter().sum::<DVec3>() / 3.0;
        let (distance, gradient) = self.shape.distance_and_gradient(middle);
        let cosine = area_vector(corners).normalize_or_zero().dot(gradient.normalize_or_zero());
        (distance.abs() / (SAG * self.spacing)).max((1.0 - cosine) / TILT)
    }

    /// The point of the surface that Newton's method reaches from nearby.
    fn project(&self, mut point: DVec3) -> Option<DVec3> {
        let tolerance = 1e-9 * self.spacing + 4.0 * f64::EPSILON * point.abs().max_element();
        for _ in 0..12 {
            let (distance, gradient) = self.shape.distance_and_gradient(point);
            if distance.abs() <= tolerance {
                return Some(point);
            }
            point -= gradient * (distance / gradient.length_squared().max(1e-2));
        }
        None
    }

    /// The flaws that triangles would have if their near corner were at `apex`, unless an edge
    /// would be too long or a flaw too great.
    fn try_apex(&self, apex: DVec3, fan: &[(u32, [u32; 2])], worst: f64) -> Option<Vec<f64>> {
        let longest = (LENGTHS.1 * self.spacing).powi(2);
        if fan.iter().any(|(_, far)| self.position(far[0]).distance_squared(apex) > longest) {
            return None;
        }
        let flaw =
            |[next, last]: [u32; 2]| self.flaw([apex, self.position(next), self.position(last)]);
        fan.iter().map(|&(_, far)| Some(flaw(far)).filter(|&flaw| flaw <= worst)).collect()
    }

    /// Moves a vertex to the first of the places that suits the triangles `fan`, if any does.
    fn try_move(
        &mut self,
        vertex: u32,
        places: impl IntoIterator<Item = DVec3>,
        fan: &[(u32, [u32; 2])],
        worst: f64,
    ) -> bool {
        let found = places.into_iter().find_map(|place| {
            let apex = self.project(place)?;
            Some((apex, self.try_apex(apex, fan, worst)?))
        });
        let Some((apex, flaws)) = found else { return false };
        self.mesh.vertices[vertex as usize] = apex;
        for (&(triangle, _), flaw) in fan.iter().zip(flaws) {
            self.flaws[triangle as usize] = flaw;
        }
        true
    }

    /// The greatest flaw that an edit of these triangles may leave.
    fn allowance(&self, triangles: impl IntoIterator<Item = u32>) -> f64 {
        triangles.into_iter().map(|triangle| self.flaws[triangle as usize]).fold(1.0, f64::max)
    }

    fn collapse(&mut self, [kept, gone]: [u32; 2], shortest: f64) {
        let ends = [self.position(kept), self.position(gone)];
        if ends[0].distance_squared(ends[1]) >= shortest * shortest {
            return;
        }
        // A third common neighbour would pinch the surface, and a tetrahedron would fold flat.
        let common = self.fan(kept).filter(|(_, far)| self.beside(gone, far[0]).is_some());
        let both = self.fan(kept).chain(self.fan(gone));
        if common.count() != 2 || both.clone().count() <= 6 {
            return;
        }
        let worst = self.allowance(both.clone().map(|(triangle, _)| triangle));
        let (on_edge, fan): (Vec<_>, Vec<_>) =
            both.partition(|(_, far)| far.contains(&kept) || far.contains(&gone));
        let middle = ends[0].midpoint(ends[1]);
        let places = self.onto_crease(middle, &fan).into_iter().chain([middle]).chain(ends);
        if !self.try_move(kept, places, &fan, worst) {
            return;
        }
        for (triangle, far) in on_edge {
            self.mesh.triangles[triangle as usize] = REMOVED;
            far.iter().for_each(|&at| self.fans[at as usize].retain(|&other| other != triangle));
        }
        for &(triangle, [next, last]) in &fan {
            self.mesh.triangles[triangle as usize] = [kept, next, last];
        }
        self.fans[kept as usize] = fan.iter().map(|&(triangle, _)| triangle).collect();
        self.fans[gone as usize] = Vec::new();
    }

    /// Takes the other diagonal of an edge's two triangles if that mends a flaw or rounds them.
    fn flip(&mut self, [a, b]: [u32; 2]) {
        let (Some((left, c)), Some((right, d))) = (self.beside(a, b), self.beside(b, a)) else {
            return;
        };
        let corners =
            |triangles: [[u32; 3]; 2]| triangles.map(|all| all.map(|at| self.position(at)));
        let flipped = [[c, a, d], [d, b, c]];
        let (before, after) = (corners([[a, b, c], [b, a, d]]), corners(flipped));
        let least_round =
            |[first, second]: [[DVec3; 3]; 2]| roundness(first).min(roundness(second));
        let is_rounder = least_round(after) > least_round(before);
        let worst = self.allowance([left, right]);
        if (!is_rounder && worst <= 1.0)
            || self.position(c).distance(self.position(d)) > LENGTHS.1 * self.spacing
            || self.beside(c, d).is_some()
        {
            return;
        }
        let flaws = after.map(|corners| self.flaw(corners));
        let mends = flaws[0].max(flaws[1]) < 0.7 * worst && least_round(after) > 0.2;
        if flaws[0].max(flaws[1]) > worst || !(is_rounder || mends) {
            return;
        }
        for (triangle, side) in [(left, 0), (right, 1)] {
            self.mesh.triangles[triangle as usize] = flipped[side];
            self.flaws[triangle as usize] = flaws[side];
        }
        for (triangle, leaves, joins) in [(left, b, d), (right, a, c)] {
            self.fans[leaves as usize].retain(|&other| other != triangle);
            self.fans[joins as usize].push(triangle);
        }
    }

    /// Moves a vertex towards the middle of its neighbours, or onto a crease that runs among them.
    fn smooth(&mut self, vertex: u32) {
        let fan: Vec<_> = self.fan(vertex).collect();
        if fan.is_empty() {
            return;
        }
        let total: DVec3 = fan.iter().map(|(_, far)| self.position(far[0])).sum();
        let middle = total / fan.len() as f64;
        let places = self.onto_crease(middle, &fan).into_iter().chain([middle]);
        let worst = self.allowance(fan.iter().map(|&(triangle, _)| triangle));
        self.try_move(vertex, places, &fan, worst);
    }

    /// If the normals round `point` differ sharply, the nearest point where their planes meet.
    fn onto_crease(&self, point: DVec3, fan: &[(u32, [u32; 2])]) -> Option<DVec3> {
        let plane = |&(triangle, _): &(u32, [u32; 2])| {
            let middle = self.mesh.corners(triangle).iter().sum::<DVec3>() / 3.0;
            let (distance, gradient) = self.shape.distance_and_gradient(middle);
            let normal = gradient.normalize_or_zero();
            (normal, normal.dot(middle - point) - distance)
        };
        let planes: Vec<(DVec3, f64)> = fan.iter().map(plane).collect();
        if planes.iter().all(|a| planes.iter().all(|b| a.0.dot(b.0) > 0.6)) {
            return None;
        }
        // Damped least squares, repeated: firm across the crease, and idle along it.
        let firmness: DMat3 = planes.iter().map(|&(normal, _)| outer(normal, normal)).sum();
        let inverse = (firmness + DMat3::IDENTITY * 0.3).inverse();
        let mut offset = DVec3::ZERO;
        for _ in 0..6 {
            let pull = |&(normal, height): &(DVec3, f64)| normal * (height - normal.dot(offset));
            offset += inverse * planes.iter().map(pull).sum::<DVec3>();
        }
        Some(point + offset)
    }
}

/// One for an equilateral triangle, zero for a degenerate one.
fn roundness([a, b, c]: [DVec3; 3]) -> f64 {
    let squares = a.distance_squared(b) + b.distance_squared(c) + c.distance_squared(a);
    48.0_f64.sqrt() * area_vector([a, b, c]).length() / squares.max(f64::MIN_POSITIVE)
}
