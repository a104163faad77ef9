//! The triangles of one patch, a lane each, and a quick test of a proxy's path against them all.
//!
//! The two sides of a thin part face opposite ways and lie close together, but back to back. No
//! bound on places and normals tells that from a crease, and the planes themselves do at once.

use glam::Vec3A;
use pulp::Simd;

use crate::bundle::Extent;
use crate::contact::{CORNER, Contact, FACING};
use crate::lanes::{LANES, Lanes, Row, Vectors};

/// A normal is this near to the true one, or else it is NaN, which rules nothing out.
pub(crate) const NORMAL_ERROR: f32 = 0.01;
/// Single precision costs less than this share of the largest coordinate.
pub(crate) const ROUNDING: f32 = 2e-6;

/// The vertices of a patch's triangles. Spare lanes repeat the last triangle.
pub(crate) struct Triangles {
    vertices: [Row<u32>; 3],
    /// The lanes that are not spare.
    pub used: u16,
}

impl Triangles {
    pub fn new(triangles: &[[u32; 3]]) -> Self {
        let vertices = [0, 1, 2].map(|corner| {
            Row(std::array::from_fn(|lane| triangles[lane.min(triangles.len() - 1)][corner]))
        });
        Self { vertices, used: u16::MAX >> (LANES - triangles.len()) }
    }

    /// The triangles that have `vertex`.
    #[inline(always)]
    pub fn round<S: Simd>(&self, simd: S, vertex: u32) -> u16 {
        let [a, b, c] = &self.vertices;
        a.equals(simd, vertex) | b.equals(simd, vertex) | c.equals(simd, vertex)
    }
}

/// A patch's triangles at one instant.
#[derive(Clone, Copy, Default)]
pub(crate) struct Facets {
    middles: [Row; 3],
    pub normals: [Row; 3],
    /// Each lies within this distance of its middle.
    radii: Row,
}

impl Facets {
    /// Follows the `triangles` to the `points` of their skin. Returns their box.
    #[inline(always)]
    pub fn place<S: Simd>(&mut self, simd: S, triangles: &Triangles, points: &[Vec3A]) -> Extent {
        let a = Vectors::gather(simd, points, &triangles.vertices[0]);
        let b = Vectors::gather(simd, points, &triangles.vertices[1]);
        let c = Vectors::gather(simd, points, &triangles.vertices[2]);
        let (low, high) = (a.min(b).min(c).least(), a.max(b).max(c).most());
        let middle = (a + b + c) * a.0[0].constant(1.0 / 3.0);
        let [p, q, r] = [a - middle, b - middle, c - middle];
        let radii = p.dot(p).max(q.dot(q)).max(r.dot(r)).sqrt();
        let across = (b - a).cross(c - a);
        let area = across.dot(across).sqrt();
        let error = radii * (ROUNDING / NORMAL_ERROR * low.abs().max(high.abs()).max_element());
        // The root is NaN for too thin a triangle, and so is the product if the area has overflowed.
        let scale = (area - error).sqrt().mul_add(area.constant(0.0), area.constant(1.0) / area);
        *self = Self { middles: middle.rows(), normals: (across * scale).rows(), radii: radii.row };
        [low, high]
    }

    #[inline(always)]
    pub fn normal<S: Simd>(&self, simd: S, lane: usize) -> Vectors<S> {
        Vectors::spread(simd, &self.normals, lane)
    }

    /// The triangles that may face a `normal`, which is as exact as theirs.
    #[inline(always)]
    pub fn facing<S: Simd>(&self, simd: S, normal: Vectors<S>) -> u16 {
        let products = Vectors::new(simd, &self.normals).dot(normal);
        !products.constant(FACING as f32 + 2.0 * NORMAL_ERROR).at_most(products)
    }

    /// The triangles that may be another wall than that of `contact`.
    #[inline(always)]
    pub fn unlike<S: Simd>(&self, simd: S, contact: &Contact) -> u16 {
        let normal = Vectors::splat(simd, contact.spring.normal.as_vec3a());
        let products = Vectors::new(simd, &self.normals).dot(normal);
        !products.constant(CORNER as f32 + NORMAL_ERROR).at_most(products)
    }
}

/// How near to a triangle a proxy has to come.
#[derive(Clone, Copy)]
pub(crate) struct Nearness {
    /// At some time on its way, it is within this distance.
    pub reach: f32,
    /// It ends at most this far in front of the plane.
    pub height: f32,
    /// It starts or ends at most this far behind the plane.
    pub depth: f32,
}

impl Nearness {
    #[inline(always)]
    pub fn widened(self, error: f32) -> Self {
        Self { reach: self.reach + error, height: self.height + error, depth: self.depth + error }
    }
}

/// A patch's triangles on their way, and how near a point has to come to them, in registers.
pub(crate) struct Screen<S> {
    middles: [Vectors<S>; 2],
    normals: [Vectors<S>; 2],
    reach_squared: Lanes<S>,
    lowest: Lanes<S>,
    highest: Lanes<S>,
    /// A height is uncertain by this much of the squared distance, besides what those two allow.
    doubt: Lanes<S>,
}

impl<S: Simd> Screen<S> {
    /// For points whose origins are at `shifts`.
    #[inline(always)]
    pub fn new(simd: S, [early, late]: [&Facets; 2], shifts: [Vec3A; 2], near: Nearness) -> Self {
        let reach = Lanes::new(simd, early.radii).max(Lanes::new(simd, late.radii)) + near.reach;
        // A distance `d` is at most `(r + d² / r) / 2`.
        let error = reach * (0.5 * NORMAL_ERROR);
        Self {
            middles: [
                Vectors::new(simd, &early.middles) - Vectors::splat(simd, shifts[0]),
                Vectors::new(simd, &late.middles) - Vectors::splat(simd, shifts[1]),
            ],
            normals: [Vectors::new(simd, &early.normals), Vectors::new(simd, &late.normals)],
            reach_squared: reach * reach,
            lowest: reach.constant(-near.depth) - error,
            highest: error + near.height,
            doubt: reach.constant(0.5 * NORMAL_ERROR) / reach,
        }
    }

    /// The triangles that a point may come so near to, as it goes from `start` to `end`.
    #[inline(always)]
    pub fn met_by(&self, start: Vectors<S>, end: Vectors<S>) -> u16 {
        let (start, end) = (start - self.middles[0], end - self.middles[1]);
        // The squared distance on the way is a mean of these three products.
        let (first, last) = (start.dot(start), end.dot(end));
        let is_near = first.min(last).min(start.dot(end)).at_most(self.reach_squared);
        let (before, after) = (self.normals[0].dot(start), self.normals[1].dot(end));
        let is_behind = self.doubt.mul_add(first, before).at_most(self.lowest)
            & self.doubt.mul_add(last, after).at_most(self.lowest);
        is_near & !is_behind & !self.doubt.mul_add(last, self.highest).at_most(after)
    }
}
