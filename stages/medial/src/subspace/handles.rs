//! Chooses the nodes that the handles sit on.
//!
//! The medial spheres come first, the largest first. Those of a round shape crowd at its middle,
//! so one that is too near a handle gets none, and its handle goes to the node farthest from all.

use glam::DVec4;
use sinew_elastic::EdgeGraph;
use sinew_geometry::Solid;

use crate::mesh::MedialMesh;

/// A sphere gets no handle within this many cells of another, or this much of its own radius.
const CROWDED: (f64, f64) = (1.5, 0.5);
/// A node with less than this share of the mean volume hardly moves the material round it.
const LIGHT: f64 = 0.25;

/// The handles' nodes.
pub(super) struct Handles {
    pub nodes: Vec<u32>,
    /// The farthest that any node is from a handle or a pin, along edges.
    pub reach: f64,
}

impl Handles {
    /// As many as `mesh` has spheres, if there is room; and one for each loose part in any case.
    pub fn new(
        solid: &Solid,
        mesh: &MedialMesh,
        graph: &EdgeGraph<'_>,
        volumes: &[f64],
        pins: &[&[u32]],
    ) -> Self {
        let mut distances: Vec<f64> =
            volumes.iter().map(|&volume| if volume > 0.0 { f64::INFINITY } else { 0.0 }).collect();
        graph.approach(pins.concat(), &mut distances);
        let least_distance = CROWDED.0 * solid.cell_size;

        let mut spheres: Vec<_> = mesh.spheres.iter().zip(mesh.anchors(solid)).collect();
        spheres.sort_by(|a, b| b.0.radius.total_cmp(&a.0.radius));
        let mut nodes = Vec::new();
        for (sphere, anchor) in &spheres {
            let node = anchor.nodes[DVec4::from(anchor.weights).max_position()];
            let room = least_distance.max(CROWDED.1 * sphere.radius);
            if distances[node as usize] > room {
                nodes.push(node);
                graph.approach([node], &mut distances);
            }
        }

        let light = LIGHT * volumes.iter().sum::<f64>() / volumes.len() as f64;
        loop {
            let need =
                |node: usize| distances[node] * if volumes[node] < light { 0.5 } else { 1.0 };
            let farthest = (0..volumes.len()).max_by(|&a, &b| need(a).total_cmp(&need(b)));
            let Some(node) = farthest.filter(|&node| distances[node] > 0.0) else { break };
            let has_enough =
                nodes.len() >= spheres.len() || (need(node) < least_distance && !nodes.is_empty());
            if has_enough && distances[node].is_finite() {
                break;
            }
            nodes.push(node as u32);
            graph.approach([node as u32], &mut distances);
        }
        Self { nodes, reach: distances.into_iter().fold(solid.cell_size, f64::max) }
    }
}
