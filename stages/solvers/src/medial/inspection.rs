//! A look at a body's bounds, for tests and benchmarks.

use glam::DVec3;
use sinew_engine::Buffers;
use sinew_geometry::{Embedded, TriangleMesh};
use sinew_medial::{Bounding, Sphere};

use super::buffers::SceneBuffers;

/// A body's contact skin in the last good frame, and the primitives round it.
pub struct MedialBounds {
    /// The skin.
    pub skin: TriangleMesh,
    /// The nodes, and the place of each of its vertices among them.
    pub nodes: Vec<DVec3>,
    /// See `nodes`.
    pub places: Vec<Embedded>,
    /// How far ahead of it contacts are looked for.
    pub margin: f64,
    /// Each triangle lies in one of these.
    pub primitives: Vec<[Sphere; 3]>,
}

impl SceneBuffers {
    pub fn bounds(
        &self,
        buffers: &Buffers,
        body: usize,
        bounding: Bounding,
        nodes: &[DVec3],
    ) -> MedialBounds {
        let (own, world) = (&self.bodies[body], buffers.get(self.contact_scene));
        let (surface, mut vertices, mut primitives) =
            (world.skins[body].surface(), Vec::new(), Vec::new());
        surface.deform(nodes, &mut vertices);
        let state = buffers.get(own.reduced_committed);
        buffers.get(own.enclosure).bound(&state.coordinates, bounding, &mut primitives);
        let skin = TriangleMesh { vertices, triangles: surface.mesh.triangles };
        MedialBounds {
            skin,
            nodes: nodes.to_vec(),
            places: surface.embedding,
            margin: super::culling_graph::MARGIN * world.skins[body].length(),
            primitives,
        }
    }
}
