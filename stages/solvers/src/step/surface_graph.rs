//! The node that carries a body's surface along with its tets.

use glam::DVec3;
use sinew_engine::{
    Array, Comparison, DeviceArray, GraphBuilder, Pass, Read, Refusal, Workload, Write,
};
use sinew_geometry::{Embedded, EmbeddedSurface};
use sinew_spirv::SURFACE_EMBEDDING;

use super::frame::CoreBuffers;

/// The vertices of a body's surface.
#[derive(Default)]
pub(crate) struct Surface {
    pub vertices: Array<DVec3>,
    /// Each vertex's nodes and weights, once a device has needed them.
    embedding: Option<[DeviceArray; 2]>,
}

impl Surface {
    fn deform(&mut self, rest: &EmbeddedSurface, nodes: &[DVec3]) {
        let vertices = self.vertices.overwrite(rest.embedding.len());
        vertices.iter_mut().zip(&rest.embedding).for_each(|(to, its)| *to = its.position(nodes));
    }

    fn record(
        &mut self,
        rest: &EmbeddedSurface,
        nodes: &[DVec3],
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        pass.admit(&SURFACE_EMBEDDING)?;
        let [carriers, weights] = &*self.embedding.get_or_insert_with(|| {
            let (carriers, weights): (Vec<_>, Vec<_>) =
                rest.embedding.iter().map(|vertex| (vertex.nodes, vertex.weights)).unzip();
            [DeviceArray::constant(&carriers), DeviceArray::constant(&weights)]
        });
        let count = rest.embedding.len();
        let arrays =
            [carriers, weights, &pass.upload(nodes), &pass.write(&mut self.vertices, count)];
        pass.dispatch(&SURFACE_EMBEDDING, &arrays, &[count as u32], [(3 * count).div_ceil(128), 1])
    }
}

pub(super) fn embed(graph: &mut GraphBuilder, body: &CoreBuffers) {
    graph
        .movable_stage(
            "surface_embedding",
            (Read(body.model), Read(body.state), Write(body.surface)),
            |(model, state, mut surface)| {
                surface.deform(&model.solid.surface, &state.positions);
                Ok(())
            },
        )
        .on_vulkan(
            check,
            |(model, _, _)| {
                let vertices = model.solid.surface.embedding.len();
                let size = size_of::<DVec3>();
                Workload::new(vertices, size * model.node_count(), size * vertices)
            },
            |(model, state, mut surface), pass| {
                surface.record(&model.solid.surface, &state.positions, pass)
            },
        );
}

fn check(comparison: &mut Comparison) {
    let nodes: Vec<_> =
        (0..50).map(|node| DVec3::new(1e3, 0.1, -7.0) * f64::from(node).sin()).collect();
    let vertex = |index: u32| Embedded {
        nodes: [1, 3, 7, 11].map(|stride| index * stride % 50),
        weights: [0.1, 0.2, 0.3 - f64::from(index) / 999.0, 0.4 + f64::from(index) / 999.0],
    };
    let rest = EmbeddedSurface { embedding: (0..301).map(vertex).collect(), ..Default::default() };
    comparison.compare(
        Surface::default,
        |surface| surface.deform(&rest, &nodes),
        |surface, pass| surface.record(&rest, &nodes, pass),
        |surface| bytemuck::cast_slice(&surface.vertices).to_vec(),
        1e-15,
    );
}

#[test]
fn the_kernel_agrees_with_the_cpu() {
    sinew_engine::assert_agrees(check);
}
