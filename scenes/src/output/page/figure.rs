//! A body as the page shows it: its skin, and coarse tets for the cut-away.

use glam::DVec3;
use serde_json::{Value, json};
use sinew_geometry::{Aabb, Embedded, EmbeddedSurface, Solid, TriangleMesh, tet_volume};

use super::coarsen::coarsen;
use super::{Space, packed};
use crate::measures::von_mises;
use crate::output::frame::SolidFrame;
use crate::render::Model;

/// The share of the values above zero that a colour scale is to cover.
const COVERED: f64 = 0.99;

pub(super) struct Figure {
    /// The vertices of the skin, and then the nodes of the tets.
    points: Vec<Embedded>,
    /// Each tet's volume of material, by which its stress counts at its nodes.
    volumes: Vec<f32>,
    pub is_coarsened: bool,
}

/// A figure in one frame.
pub(super) struct Pose {
    /// What the samples are to be scaled by, and any medial spheres.
    pub header: Value,
    /// Planes of bytes: the low and the high one of x, y and z, then stress, then contact force.
    /// Each sample is stored as its difference from the one before.
    pub samples: Vec<u8>,
    pub bounds: Aabb,
    /// The ends of colour scales that would suit this frame's stress and contact force.
    pub ranges: [f64; 2],
}

/// The skin with its long edges split, so that a large face bends and is coloured as the tets are.
pub(super) fn supple_skin(solid: &Solid) -> EmbeddedSurface {
    const SQUARES: f64 = 5000.0;
    solid.refined_skin((1.5 * solid.cell_size).max((solid.skin.mesh.area() / SQUARES).sqrt()))
}

/// Triangles to draw, over corners that are split along creases, and the vertex of each corner.
pub(super) fn shaded(mesh: &TriangleMesh) -> Value {
    let corners = Model::new(mesh).corner_normals;
    let mut vertices =
        vec![0; corners.as_flattened().iter().max().map_or(0, |&last| last as usize + 1)];
    for (&corner, &vertex) in corners.as_flattened().iter().zip(mesh.triangles.as_flattened()) {
        vertices[corner as usize] = vertex;
    }
    json!({ "triangles": packed(corners.as_flattened()), "corners": packed(&vertices) })
}

impl Figure {
    /// Also returns its topology.
    pub fn new(
        solid: &Solid,
        skin: &EmbeddedSurface,
        most_vertices: usize,
        most_nodes: usize,
    ) -> (Self, Value) {
        let Solid { mesh, fill, .. } = solid;
        let outer = coarsen(&skin.mesh.vertices, &skin.mesh.triangles, most_vertices);
        let mut inner = coarsen(&mesh.nodes, &mesh.tets, most_nodes);
        let is_coarsened = outer.elements.len() < skin.mesh.triangles.len();
        inner.elements.as_flattened_mut().iter_mut().for_each(|at| *at += outer.kept.len() as u32);

        let vertices = outer.kept.iter().map(|&at| skin.mesh.vertices[at as usize]).collect();
        let mut topology = shaded(&TriangleMesh { vertices, triangles: outer.elements });
        topology["tets"] = packed(inner.elements.as_flattened()).into();
        topology["points"] = (outer.kept.len() + inner.kept.len()).into();
        let points = (outer.kept.iter().map(|&vertex| skin.embedding[vertex as usize]))
            .chain(inner.kept.into_iter().map(Embedded::at_node));
        let cell = solid.cell_size.powi(3);
        let volume =
            |(tet, fill): (u32, &f64)| (fill * tet_volume(mesh.corners(tet)) / cell) as f32;
        let volumes = (0..).zip(fill).map(volume).collect();
        (Self { points: points.collect(), volumes, is_coarsened }, topology)
    }

    pub fn pose(
        &self,
        tets: &[[u32; 4]],
        frame: &SolidFrame,
        stresses: &[[f64; 6]],
        space: Space,
    ) -> Pose {
        let positions: Vec<DVec3> =
            self.points.iter().map(|point| space.point(point.position(&frame.positions))).collect();
        let bounds = Aabb::from_points(
            positions.iter().copied().chain(positions.is_empty().then_some(DVec3::ZERO)),
        );
        let mut samples = Vec::with_capacity(8 * positions.len());
        for axis in 0..3 {
            let share = |at: &DVec3| (at[axis] - bounds.min[axis]) / bounds.size()[axis];
            let steps =
                differences(positions.iter().map(|at| (share(at) * 65535.0).round() as u16));
            // Adding half a byte leaves the high one zero for a small step of either sign.
            samples.extend(steps.iter().map(|step| step.wrapping_add(128) as u8));
            samples.extend(steps.iter().map(|step| (step.wrapping_add(128) >> 8) as u8));
        }

        let forces = frame.contact_forces.iter().map(|&force| DVec3::from(force).length());
        let fields = [self.nodal_stresses(tets, stresses, frame.positions.len()), forces.collect()];
        let [(stress, stress_range), (contact, contact_range)] = fields.map(|nodal| {
            let mut values: Vec<f64> =
                self.points.iter().map(|point| interpolated(point, &nodal)).collect();
            let peak = values.iter().copied().fold(0.0, f64::max);
            // The square root keeps small values apart under a sharp peak.
            let levels = values.iter().map(|value| ((value / peak).sqrt() * 255.0).round() as u16);
            samples.extend(differences(levels).into_iter().map(|step| step as u8));
            values.retain(|&value| value > 0.0);
            let rank = (COVERED * values.len() as f64) as usize;
            let range = if values.is_empty() {
                0.0
            } else {
                *values.select_nth_unstable_by(rank, f64::total_cmp).1
            };
            (peak, range)
        });
        let (min, size) = (bounds.min.to_array(), bounds.size().to_array());
        let sphere = |[x, y, z, radius]: [f64; 4]| {
            let sphere = space.point(DVec3::new(x, y, z)).extend(radius / space.unit);
            ((sphere * 1e5).round() / 1e5).to_array()
        };
        let spheres = Value::from_iter(frame.medial.iter().flat_map(|at| at.spheres().map(sphere)));
        let header = json!({ "min": min, "size": size, "stress": stress, "contact": contact, "spheres": spheres });
        Pose { header, samples, bounds, ranges: [stress_range, contact_range] }
    }

    /// The mean von Mises stress of the material round each node.
    fn nodal_stresses(&self, tets: &[[u32; 4]], stresses: &[[f64; 6]], nodes: usize) -> Vec<f64> {
        let mut sums = vec![(0.0, f64::MIN_POSITIVE); nodes];
        for ((tet, &stress), &volume) in tets.iter().zip(stresses).zip(&self.volumes) {
            let (stress, volume) = (von_mises(stress), f64::from(volume));
            for &node in tet {
                let (sum, weight) = &mut sums[node as usize];
                (*sum, *weight) = (*sum + volume * stress, *weight + volume);
            }
        }
        sums.into_iter().map(|(sum, weight)| sum / weight).collect()
    }
}

fn interpolated(point: &Embedded, nodal: &[f64]) -> f64 {
    let terms = point.nodes.iter().zip(point.weights);
    terms.map(|(&node, weight)| weight * nodal[node as usize]).sum::<f64>().max(0.0)
}

fn differences(values: impl Iterator<Item = u16>) -> Vec<u16> {
    let mut previous = 0;
    values.map(|value| value.wrapping_sub(std::mem::replace(&mut previous, value))).collect()
}
