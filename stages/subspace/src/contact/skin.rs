//! What never changes about a body's contact surface.

use std::ops::Range;

use glam::DVec3;
use sinew_geometry::{SurfaceField, TriangleMesh, distinct};

use super::check::PatchTree;
use super::patches::{area_vectors, length};
use crate::body::Flesh;
use crate::model::Model;
use crate::partition::{Lists, Partition, stars};
use crate::points::Points;

/// The penalty starts this many skin lengths off the surface. A penalty has to be soft for a few
/// vertices to stand for the rest, and this lets it be so without the surfaces crossing.
pub(super) const LAYER: f64 = 0.3;
/// The pressure at which that layer is used up, in units of the material's modulus.
const PRESSURE: f64 = 0.2;
/// The paper's `α`, the stiffness along the surface over that across it, at a friction of one.
const ANISOTROPY: f64 = 0.02;

pub(crate) struct Patch {
    pub vertices: Range<u32>,
    pub domain: usize,
    /// A triangle near its middle.
    pub seed: u32,
    /// At rest.
    pub centre: DVec3,
    pub normal: DVec3,
    pub radius: f64,
}

pub(crate) struct Skin {
    pub length: f64,
    /// The surface at rest, and the distance to it.
    pub field: SurfaceField,
    pub vertices: Points,
    /// Per vertex: the triangles round it, its share of the area, and its domain.
    pub fans: Lists<u32>,
    pub areas: Vec<f64>,
    pub domains: Vec<u32>,
    pub patches: Vec<Patch>,
    /// Per patch: its middle, and two tangents whose cross product points out.
    pub frames: Points,
    pub tree: PatchTree,
    /// Per node, the tets round it.
    pub tets: Lists<u32>,
    /// The paper's `k_c`, a pressure per depth, and its `α`.
    pub stiffness: f64,
    pub anisotropy: f64,
}

impl Skin {
    pub fn new(flesh: &Flesh, model: &Model, partition: &Partition, friction: f64) -> Self {
        let (solid, given, length) = (flesh.solid, &model.skin, length(flesh.solid));
        let rest = given.embedding.iter().map(|vertex| vertex.position(&solid.mesh.nodes));
        let mesh = TriangleMesh { vertices: rest.collect(), triangles: given.triangles.clone() };
        let (fans, normals) = (stars(mesh.vertices.len(), &mesh.triangles), area_vectors(&mesh));
        let nodes = |(vertex, scale): (u32, f64)| {
            let point = given.embedding[vertex as usize];
            point.nodes.into_iter().zip(point.weights.map(|weight| scale * weight))
        };
        let (mut vertices, mut frames) = (Points::new(model), Points::new(model));
        (0..mesh.vertices.len() as u32)
            .for_each(|at| vertices.push((model, partition), nodes((at, 1.0))));

        let (mut patches, mut domains) = (Vec::<Patch>::new(), Vec::new());
        for (index, &end) in (0..).zip(&given.patch_ends) {
            let own = patches.last().map_or(0, |patch| patch.vertices.end)..end;
            let at = |vertex: u32| mesh.vertices[vertex as usize];
            let share = 1.0 / own.len() as f64;
            let centre = own.clone().map(at).sum::<DVec3>() * share;
            let normal: DVec3 = own.clone().map(|vertex| normals[vertex as usize]).sum();
            // The corners of its triangles span a plane even if its own vertices do not.
            let triangles = own.clone().flat_map(|vertex| fans.of(vertex));
            let round = distinct(triangles.flat_map(|&it| mesh.triangles[it as usize]));
            let mean = round.iter().copied().map(at).sum::<DVec3>() / round.len() as f64;
            let normal = normal.normalize_or(DVec3::Y);
            let across = normal.any_orthonormal_vector();
            frames.push(
                (model, partition),
                own.clone().map(|vertex| (vertex, share)).flat_map(nodes),
            );
            for tangent in [across, normal.cross(across)] {
                let moment = |&vertex: &u32| (vertex, tangent.dot(at(vertex) - mean) / length);
                frames.push((model, partition), round.iter().map(moment).flat_map(nodes));
            }
            let off_centre = |vertex: &u32| at(*vertex).distance(centre);
            let middle = own.clone().min_by(|a, b| off_centre(a).total_cmp(&off_centre(b)));
            let domain = given.domain_ends.partition_point(|&end| end <= index);
            domains.resize(end as usize, domain as u32);
            let tangents = [1, 2].map(|tangent| frames.at_rest(3 * patches.len() + tangent));
            patches.push(Patch {
                radius: own.clone().map(|vertex| off_centre(&vertex)).fold(0.0, f64::max)
                    + 0.5 * length,
                seed: middle.and_then(|vertex| fans.of(vertex).first()).copied().unwrap_or(0),
                normal: tangents[0].cross(tangents[1]).normalize_or(normal),
                vertices: own,
                domain,
                centre,
            });
        }
        // A nearly incompressible body still gives way in shear.
        let modulus = flesh.material.confined_modulus().min(8.0 * flesh.material.shear_modulus());
        Self {
            length,
            field: SurfaceField::new(mesh),
            vertices,
            fans,
            areas: normals.iter().map(|normal| normal.length()).collect(),
            domains,
            tree: PatchTree::new(&patches),
            patches,
            frames,
            tets: stars(solid.mesh.nodes.len(), &solid.mesh.tets),
            stiffness: PRESSURE * modulus / (LAYER * length),
            anisotropy: ANISOTROPY * friction.min(1.0),
        }
    }

    pub fn layer(&self) -> f64 {
        LAYER * self.length
    }
}
