//! A look at the bodies in the latest frame.

use std::sync::OnceLock;

use glam::DVec3;
use rayon::prelude::*;
use sinew_solvers::Solver;

use super::Simulation;

/// One body in the latest frame. Its lists are borrowed from the simulation, and not copied.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    pub(crate) scene: &'a sinew_solvers::Scene,
    pub(crate) solver: &'a Solver,
    pub(crate) index: usize,
    pub(super) normals: &'a OnceLock<Vec<DVec3>>,
}

/// Where a ray first meets a body.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pick {
    /// The body's name.
    pub body: String,
    /// The point that was hit, by its place at rest. Hooks, forces and cuts take this.
    pub point: [f64; 3],
    /// Where that point is now.
    pub position: [f64; 3],
    /// How far that is from the ray's origin.
    pub distance: f64,
}

impl<'a> Body<'a> {
    fn prepared(&self) -> &'a sinew_solvers::Body {
        &self.scene.bodies[self.index]
    }

    /// As in the script.
    pub fn name(&self) -> &'a str {
        &self.prepared().name
    }

    /// The nodes' positions. Where tets were given, they are in the file's order. A cut adds nodes
    /// at the end, and drops those whose material is gone.
    pub fn positions(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(self.solver.positions(self.index))
    }

    /// The nodes' places at rest.
    pub fn rest_positions(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(&self.prepared().solid.mesh.nodes)
    }

    /// The tets, as indices into [`Self::positions`].
    pub fn tets(&self) -> &'a [[u32; 4]] {
        &self.prepared().solid.mesh.tets
    }

    /// The positions of the surface's vertices. Where a surface was given, they are its own, until
    /// the body is cut.
    pub fn surface_positions(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(self.solver.surface(self.index))
    }

    /// The surface's triangles, as indices into [`Self::surface_positions`].
    pub fn surface_triangles(&self) -> &'a [[u32; 3]] {
        &self.prepared().solid.surface.mesh.triangles
    }

    /// A unit normal for each of those vertices: the mean of its triangles', weighted by area. They
    /// are worked out when first asked for in a frame.
    pub fn surface_normals(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(self.normals.get_or_init(|| {
            let vertices = self.solver.surface(self.index);
            let mut normals = vec![DVec3::ZERO; vertices.len()];
            for triangle in self.surface_triangles() {
                let [a, b, c] = triangle.map(|vertex| vertices[vertex as usize]);
                triangle
                    .iter()
                    .for_each(|&vertex| normals[vertex as usize] += (b - a).cross(c - a));
            }
            normals.into_iter().map(DVec3::normalize_or_zero).collect()
        }))
    }

    /// Tests the skin, so that the point is one of the material, on its own side of any wound.
    fn pick(&self, origin: DVec3, direction: DVec3) -> Option<Pick> {
        let (skin, mut vertices) = (&self.prepared().solid.skin, Vec::new());
        skin.deform(self.solver.positions(self.index), &mut vertices);
        let hit = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| vertices[vertex as usize] - origin);
            let volumes = DVec3::new(
                b.cross(c).dot(direction),
                c.cross(a).dot(direction),
                a.cross(b).dot(direction),
            );
            let weights = volumes / volumes.element_sum();
            let distance = (weights.x * a + weights.y * b + weights.z * c).dot(direction);
            (weights.cmpge(DVec3::ZERO).all() && distance >= 0.0)
                .then_some((distance, *triangle, weights))
        };
        let hits = skin.mesh.triangles.par_iter().with_min_len(4096).filter_map(hit);
        let (distance, triangle, weights) = hits.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let point: DVec3 =
            (0..3).map(|at| weights[at] * skin.mesh.vertices[triangle[at] as usize]).sum();
        let position = (origin + distance * direction).into();
        Some(Pick { body: self.name().to_owned(), point: point.into(), position, distance })
    }
}

impl Simulation {
    /// Where a ray first meets a body in the latest frame, if anywhere. Colliders do not stop it.
    pub fn pick(&self, origin: [f64; 3], direction: [f64; 3]) -> Option<Pick> {
        let direction = DVec3::from(direction).try_normalize()?;
        let hits = self.bodies().filter_map(|body| body.pick(origin.into(), direction));
        hits.min_by(|a, b| a.distance.total_cmp(&b.distance))
    }
}

impl std::fmt::Debug for Body<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Body").field("name", &self.name()).finish_non_exhaustive()
    }
}
