//! Measurements of a frame, by brute force.

use std::f64::consts::TAU;

use glam::{DMat3, DVec3};

/// One body in one frame.
pub struct Shape {
    pub nodes: Vec<DVec3>,
    pub tets: Vec<[u32; 4]>,
    pub vertices: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
}

impl Shape {
    pub fn new(body: sinew::Body<'_>) -> Self {
        let points = |points: &[[f64; 3]]| points.iter().copied().map(DVec3::from).collect();
        Self {
            nodes: points(body.positions()),
            tets: body.tets().to_vec(),
            vertices: points(body.surface_positions()),
            triangles: body.surface_triangles().to_vec(),
        }
    }

    fn corners(&self, tet: usize) -> [DVec3; 4] {
        self.tets[tet].map(|node| self.nodes[node as usize])
    }

    pub fn edges(&self, tet: usize) -> DMat3 {
        let [origin, a, b, c] = self.corners(tet);
        DMat3::from_cols(a - origin, b - origin, c - origin)
    }

    pub fn volumes(&self) -> impl Iterator<Item = f64> {
        (0..self.tets.len()).map(|tet| self.edges(tet).determinant() / 6.0)
    }

    fn faces(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|face| face.map(|vertex| self.vertices[vertex as usize]))
    }

    /// What the surface encloses.
    pub fn volume(&self) -> f64 {
        self.faces().map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum()
    }

    pub fn lowest(&self) -> f64 {
        self.vertices.iter().map(|vertex| vertex.y).fold(f64::INFINITY, f64::min)
    }

    /// The centre of mass, if every tet is full.
    pub fn centre(&self, rest: &Self) -> DVec3 {
        let moment = |(tet, mass): (usize, f64)| self.corners(tet).iter().sum::<DVec3>() * mass;
        rest.volumes().enumerate().map(moment).sum::<DVec3>() / (4.0 * rest.volumes().sum::<f64>())
    }

    /// How far the nodes that were at the largest x have sunk, on average.
    pub fn sag(&self, rest: &Self) -> f64 {
        let end = rest.nodes.iter().map(|node| node.x).fold(f64::MIN, f64::max);
        let tip = rest.nodes.iter().zip(&self.nodes).filter(|node| node.0.x > end - 1e-9);
        tip.clone().map(|(rest, now)| rest.y - now.y).sum::<f64>() / tip.count() as f64
    }

    /// The furthest that a node is from its place in `other`.
    pub fn distance(&self, other: &Self) -> f64 {
        self.nodes.iter().zip(&other.nodes).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max)
    }

    pub fn diagonal(&self) -> f64 {
        let (min, max) = bounds(&self.nodes);
        min.distance(max)
    }

    /// How far inside this body the deepest of `points` is, measured in its rest pose.
    pub fn depth(&self, rest: &Self, points: &[DVec3]) -> f64 {
        let mut points = points.to_vec();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        let mut pulled_back = Vec::new();
        for tet in 0..self.tets.len() {
            let ((min, max), inverse) = (bounds(&self.corners(tet)), self.edges(tet).inverse());
            let slab = &points[points.partition_point(|point| point.x < min.x)..];
            for point in slab.iter().take_while(|point| point.x <= max.x) {
                let weights = inverse * (point - self.corners(tet)[0]);
                if weights.min_element() > 1e-9 && weights.element_sum() < 1.0 - 1e-9 {
                    pulled_back.push(rest.corners(tet)[0] + rest.edges(tet) * weights);
                }
            }
        }
        // Most are vertices that have been found in their own tets.
        let mut vertices = rest.vertices.clone();
        vertices.sort_by(|a, b| a.x.total_cmp(&b.x));
        pulled_back.retain(|point| {
            let slab = &vertices[vertices.partition_point(|it| it.x < point.x - 1e-9)..];
            slab.iter().take_while(|it| it.x <= point.x + 1e-9).all(|it| it.distance(*point) > 1e-9)
        });
        pulled_back.into_iter().map(|point| rest.depth_of(point)).fold(0.0, f64::max)
    }

    fn depth_of(&self, point: DVec3) -> f64 {
        let around = || self.faces().map(|face| face.map(|corner| corner - point));
        let distance = around().map(distance_from_origin).fold(f64::INFINITY, f64::min);
        let is_inside = distance > 1e-9 && around().map(winding_at_origin).sum::<f64>().abs() > 0.5;
        if is_inside { distance } else { 0.0 }
    }
}

fn bounds(points: &[DVec3]) -> (DVec3, DVec3) {
    let widen = |(min, max): (DVec3, DVec3), &point| (min.min(point), max.max(point));
    points.iter().fold((DVec3::MAX, DVec3::MIN), widen)
}

fn distance_from_origin([a, b, c]: [DVec3; 3]) -> f64 {
    let (sides, normal) = ([(a, b), (b, c), (c, a)], (b - a).cross(c - a));
    if sides.iter().all(|(from, to)| from.cross(*to).dot(normal) > 0.0) {
        return a.dot(normal).abs() / normal.length();
    }
    let to_side = |(from, to): (DVec3, DVec3)| {
        from.lerp(to, (from.dot(from - to) / from.distance_squared(to)).clamp(0.0, 1.0)).length()
    };
    sides.into_iter().map(to_side).fold(f64::INFINITY, f64::min)
}

/// Van Oosterom and Strackee's solid angle, in whole spheres.
fn winding_at_origin(corners: [DVec3; 3]) -> f64 {
    let [a, b, c] = corners.map(DVec3::normalize);
    a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a)) / TAU
}
