//! Distance to, and the inside of, a fixed surface.
//!
//! The inside comes from the generalised winding number: the solid angle that the surface
//! subtends, over 4π. It degrades gracefully at holes and overlaps. Distant clusters of triangles
//! are replaced by two terms of a Taylor series, after Barill, Dickson, Schmidt, Levin and
//! Jacobson, "Fast Winding Numbers for Soups and Clouds" (2018).

use std::f64::consts::PI;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::error::is_sound;
use crate::simplex::{area_vector, point_on_triangle, triangle_distance_squared};
use crate::{Aabb, Tree, TriangleMesh, closest_on_triangle, outer};

/// A cluster is expanded when it is this many of its radii away.
const FAR: f64 = 2.5;

/// The point of a surface that is nearest to a query.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Closest {
    /// The triangle it lies on.
    pub triangle: u32,
    /// Its barycentric weights there.
    pub weights: [f64; 3],
    /// Its position.
    pub point: DVec3,
    /// How far it is from the query, unsigned.
    pub distance: f64,
}

/// The level set of a fixed, non-empty surface.
#[derive(Clone, Debug)]
pub struct SurfaceField {
    mesh: TriangleMesh,
    tree: Tree,
    /// One for each node of the tree.
    clusters: Vec<Cluster>,
}

impl SurfaceField {
    /// Indexes the mesh. Triangles keep their numbers, unless some have a missing or non-finite
    /// corner: those are left out of [`SurfaceField::mesh`].
    pub fn new(mut mesh: TriangleMesh) -> Self {
        mesh.triangles.retain(|triangle| is_sound(&mesh.vertices, triangle));
        let tree = mesh.tree();
        let clusters = (tree.nodes().par_iter())
            .map(|node| Cluster::new(&mesh, &tree.order()[node.items()], &node.bounds))
            .collect();
        Self { mesh, tree, clusters }
    }

    /// The surface.
    pub fn mesh(&self) -> &TriangleMesh {
        &self.mesh
    }

    /// The box round its triangles.
    pub fn bounds(&self) -> Aabb {
        self.tree.bounds()
    }

    /// The nearest point of the surface. If there is none, because the surface is empty or the
    /// query is not finite, the distance is infinite and the rest means nothing.
    pub fn closest(&self, point: DVec3) -> Closest {
        let measure = |triangle| triangle_distance_squared(point, self.mesh.corners(triangle));
        let Some((triangle, distance_squared)) = self.tree.nearest(point, measure) else {
            return Closest {
                triangle: 0,
                weights: [1.0, 0.0, 0.0],
                point,
                distance: f64::INFINITY,
            };
        };
        let corners = self.mesh.corners(triangle);
        let weights = closest_on_triangle(point, corners);
        let point = point_on_triangle(corners, weights);
        Closest { triangle, weights, point, distance: distance_squared.sqrt() }
    }

    /// How many times the surface wraps the point, to about 0.05: 1 inside an outward-wound
    /// closed surface and 0 outside.
    pub fn winding_number(&self, point: DVec3) -> f64 {
        let mut angle = 0.0;
        let mut index = 0;
        while let Some(node) = self.tree.nodes().get(index) {
            let cluster = &self.clusters[index];
            if cluster.centre.distance_squared(point) > cluster.far_squared {
                angle += cluster.solid_angle(point);
                index = node.skip as usize;
                continue;
            }
            if node.is_leaf() {
                for &triangle in &self.tree.order()[node.items()] {
                    angle += solid_angle(self.mesh.corners(triangle).map(|corner| corner - point));
                }
            }
            index += 1;
        }
        angle / (4.0 * PI)
    }

    /// Whether the surface wraps the point more than half way, in either sense.
    pub fn contains(&self, point: DVec3) -> bool {
        self.bounds().contains(point) && self.winding_number(point).abs() > 0.5
    }

    /// The distance to the surface, negative inside.
    pub fn signed_distance(&self, point: DVec3) -> f64 {
        let distance = self.closest(point).distance;
        if self.contains(point) { -distance } else { distance }
    }
}

/// A group of triangles as seen from afar.
#[derive(Clone, Copy, Debug)]
struct Cluster {
    centre: DVec3,
    far_squared: f64,
    /// ∫ n dA.
    area: DVec3,
    /// ∫ n (x − centre)ᵀ dA.
    moment: DMat3,
}

impl Cluster {
    fn new(mesh: &TriangleMesh, triangles: &[u32], bounds: &Aabb) -> Self {
        let centre = bounds.centre();
        let mut cluster = Self { centre, far_squared: 0.0, area: DVec3::ZERO, moment: DMat3::ZERO };
        for &triangle in triangles {
            let corners = mesh.corners(triangle).map(|corner| corner - centre);
            let (area, offset) = (area_vector(corners), corners.iter().sum::<DVec3>() / 3.0);
            cluster.area += area;
            cluster.moment += outer(area, offset);
            for corner in corners {
                cluster.far_squared = cluster.far_squared.max(FAR * FAR * corner.length_squared());
            }
        }
        cluster
    }

    /// ∫ n · r / |r|³ dA, with the kernel linearised about the centre.
    fn solid_angle(&self, point: DVec3) -> f64 {
        let inverse = self.centre.distance(point).recip();
        let direction = (self.centre - point) * inverse;
        let trace = self.moment.x_axis.x + self.moment.y_axis.y + self.moment.z_axis.z;
        let correction = trace - 3.0 * direction.dot(self.moment * direction);
        (self.area.dot(direction) + correction * inverse) * inverse * inverse
    }
}

/// The signed solid angle of a triangle at the origin (Van Oosterom and Strackee, 1983).
fn solid_angle([a, b, c]: [DVec3; 3]) -> f64 {
    let [to_a, to_b, to_c] = [a.length(), b.length(), c.length()];
    let denominator = to_a * to_b * to_c + a.dot(b) * to_c + b.dot(c) * to_a + c.dot(a) * to_b;
    2.0 * a.dot(b.cross(c)).atan2(denominator)
}
