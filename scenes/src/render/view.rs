//! One snapshot, posed in the camera's axes.

use glam::{DVec3, Vec2, Vec3A};

use super::model::{Model, area_vector};
use super::props::{PropShape, capsule};
use super::{Camera, Cast, Snapshot};

/// The radius of the bead that shows a hook or a suture.
const BEAD: f64 = 0.016;

pub(super) struct View {
    pub vertices: Vec<DVec3>,
    pub normals: Vec<Vec3A>,
    /// The first is the backdrop.
    pub faces: Vec<Face>,
    pub planes: Vec<Plane>,
    pub contacts: Vec<Vec3A>,
    /// The world's y axis.
    pub up: Vec3A,
    /// The direction to the key light: high, and over the camera's left shoulder.
    pub key: Vec3A,
}

/// Something flat that a sample can land on.
pub(super) struct Face {
    pub owner: Owner,
    /// On the side that the camera sees.
    pub normal: Vec3A,
    /// Indices into the view's `vertices`, for a triangle.
    pub vertices: [u32; 3],
    /// Indices into the view's `normals`, for a triangle.
    pub normals: [u32; 3],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Backdrop,
    Plane(u32),
    Obstacle,
    Body(u32),
}

/// A plane collider that faces the camera.
pub(super) struct Plane {
    pub face: u32,
    /// Its dot product with a ray is 1 / depth.
    pub nearness: Vec3A,
    /// Dot products with these, plus `grid_origin`, count the squares of the grid.
    pub grid_axes: [Vec3A; 2],
    pub grid_origin: Vec2,
}

impl Plane {
    /// A plane has no edge, so it fades into the backdrop, wholly at this distance from the subject.
    pub const RADIUS: f32 = 3.4;
}

impl Face {
    fn unbounded(owner: Owner, normal: Vec3A) -> Self {
        Self { owner, normal, vertices: [0; 3], normals: [0; 3] }
    }

    pub fn is_triangle(&self) -> bool {
        matches!(self.owner, Owner::Obstacle | Owner::Body(_))
    }
}

impl View {
    pub fn new(cast: &Cast, camera: &Camera, snapshot: &Snapshot) -> Self {
        let to_view = |point| camera.world_to_view.transform_point3(point);
        let up = camera.world_to_view.transform_vector3(DVec3::Y).normalize().as_vec3a();
        let level_ahead = Vec3A::X.cross(up);
        let mut view = Self {
            vertices: Vec::new(),
            normals: Vec::new(),
            faces: vec![Face::unbounded(Owner::Backdrop, Vec3A::NEG_Z)],
            planes: Vec::new(),
            contacts: snapshot.contacts.iter().map(|&point| to_view(point).as_vec3a()).collect(),
            up,
            key: (up - 0.62 * Vec3A::X - 0.42 * level_ahead).normalize(),
        };
        for (index, (model, vertices)) in cast.bodies.iter().zip(&snapshot.surfaces).enumerate() {
            view.add_surface(
                Owner::Body(index as u32),
                model,
                vertices.iter().copied().map(to_view),
            );
        }
        for (index, prop) in cast.props.iter().enumerate() {
            match &prop.shape {
                PropShape::Surface { model, .. } => {
                    view.add_surface(
                        Owner::Obstacle,
                        model,
                        prop.vertices_at(snapshot.pose(index)).map(to_view),
                    );
                }
                PropShape::Plane { point, normal } => {
                    let pose = camera.world_to_view * snapshot.pose(index);
                    let (along, across) = normal.any_orthonormal_pair();
                    let [normal, along, across] = [*normal, along, across]
                        .map(|axis| pose.transform_vector3(axis).normalize());
                    let squares = camera.unit / round_length(camera.unit / 3.0);
                    let grid_axes = [along * squares, across * squares];
                    view.add_plane(pose.transform_point3(*point), normal, grid_axes);
                }
            }
        }
        if !snapshot.ties.is_empty() {
            let bead = capsule(DVec3::ZERO, DVec3::ZERO, BEAD);
            let model = Model::new(&bead);
            for centre in snapshot.ties.iter().copied().map(to_view) {
                view.add_surface(
                    Owner::Obstacle,
                    &model,
                    bead.vertices.iter().map(|it| it + centre),
                );
            }
        }
        view
    }

    fn add_surface(&mut self, owner: Owner, model: &Model, vertices: impl Iterator<Item = DVec3>) {
        let (first_vertex, first_normal) = (self.vertices.len(), self.normals.len());
        self.vertices.extend(vertices);
        let vertices = &self.vertices[first_vertex..];
        self.normals.extend(model.normals(vertices));
        let faces =
            model.triangles.iter().zip(&model.corner_normals).map(|(&triangle, normals)| {
                let area = area_vector(vertices, triangle);
                let towards_camera = -area.dot(vertices[triangle[0] as usize]).signum();
                Face {
                    owner,
                    normal: (area * towards_camera).normalize_or(DVec3::NEG_Z).as_vec3a(),
                    vertices: triangle.map(|index| index + first_vertex as u32),
                    normals: normals.map(|index| index + first_normal as u32),
                }
            });
        self.faces.extend(faces);
    }

    fn add_plane(&mut self, point: DVec3, normal: DVec3, grid_axes: [DVec3; 2]) {
        // A wall between the camera and the scene would hide all of it.
        if normal.dot(point) > -1e-3 {
            return;
        }
        let owner = Owner::Plane(self.planes.len() as u32);
        self.planes.push(Plane {
            face: self.faces.len() as u32,
            nearness: (normal / normal.dot(point)).as_vec3a(),
            grid_axes: grid_axes.map(|axis| axis.as_vec3a()),
            grid_origin: grid_axes.map(|axis| -axis.dot(point).fract() as f32).into(),
        });
        self.faces.push(Face::unbounded(owner, normal.as_vec3a()));
    }

    pub fn corners(&self, face: &Face) -> [DVec3; 3] {
        face.vertices.map(|index| self.vertices[index as usize])
    }
}

/// The greatest of 1, 2 or 5 times a power of ten that does not exceed `length`.
fn round_length(length: f64) -> f64 {
    let power = 10f64.powf(length.log10().floor());
    [5.0, 2.0].into_iter().find(|step| step * power <= length).unwrap_or(1.0) * power
}
