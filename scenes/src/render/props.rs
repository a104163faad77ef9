//! Colliders, in a form that can be drawn.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DAffine3, DVec3};
use sinew_geometry::{Primitive, TriangleMesh};
use sinew_solvers::{Collider, ColliderShape};

use super::model::Model;

/// Segments round a capsule: enough for a smooth outline when it fills the picture.
const SEGMENTS: u32 = 96;

pub(crate) struct Prop {
    pub shape: PropShape,
}

pub(crate) enum PropShape {
    Plane { point: DVec3, normal: DVec3 },
    Surface { model: Model, vertices: Vec<DVec3> },
}

impl Prop {
    pub fn new(collider: &Collider) -> Self {
        let surface = |mesh: &TriangleMesh| PropShape::Surface {
            model: Model::new(mesh),
            vertices: mesh.vertices.clone(),
        };
        let shape = match &collider.shape {
            &ColliderShape::Plane { point, normal } => PropShape::Plane { point, normal },
            ColliderShape::Primitive(primitive) => surface(&match *primitive {
                Primitive::Sphere { centre, radius } => capsule(centre, centre, radius),
                Primitive::Capsule { from, to, radius } => capsule(from, to, radius),
                Primitive::Box { bounds } => TriangleMesh::of_box(bounds),
            }),
            ColliderShape::Mesh(field) => surface(field.mesh()),
        };
        Self { shape }
    }

    /// The vertices in the world. A plane has none.
    pub fn vertices_at(&self, pose: DAffine3) -> impl Iterator<Item = DVec3> {
        let vertices = match &self.shape {
            PropShape::Plane { .. } => &[][..],
            PropShape::Surface { vertices, .. } => vertices,
        };
        vertices.iter().map(move |&vertex| pose.transform_point3(vertex))
    }
}

/// Rings of latitude from one pole to the other. If the ends coincide, it is a sphere.
pub(super) fn capsule(from: DVec3, to: DVec3, radius: f64) -> TriangleMesh {
    let axis = (to - from).normalize_or(DVec3::Y);
    let (east, north) = axis.any_orthonormal_pair();
    let quarter = SEGMENTS as i32 / 4;
    let lower = (-quarter..=0).map(|step| (from, step));
    let upper = (i32::from(from == to)..=quarter).map(|step| (to, step));
    let ring = |(centre, step): (DVec3, i32)| {
        let (height, width) = (FRAC_PI_2 * f64::from(step) / f64::from(quarter)).sin_cos();
        (0..SEGMENTS).map(move |segment| {
            let (sine, cosine) = (TAU * f64::from(segment) / f64::from(SEGMENTS)).sin_cos();
            centre + radius * (height * axis + width * (cosine * east + sine * north))
        })
    };
    let vertices: Vec<DVec3> = lower.chain(upper).flat_map(ring).collect();
    let quad = |here: u32| {
        let next = here - here % SEGMENTS + (here + 1) % SEGMENTS;
        [[here, next, next + SEGMENTS], [here, next + SEGMENTS, here + SEGMENTS]]
    };
    let triangles = (0..vertices.len() as u32 - SEGMENTS).flat_map(quad).collect();
    TriangleMesh { vertices, triangles }
}
