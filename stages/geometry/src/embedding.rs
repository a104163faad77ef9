//! Points and surfaces carried by tets.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::TriangleMesh;

/// A point as a weighted sum of nodes. The nodes with nonzero weight lie in one tet.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Embedded {
    /// The nodes that carry the point.
    pub nodes: [u32; 4],
    /// They sum to one. A point that is a node has `[1, 0, 0, 0]`.
    pub weights: [f64; 4],
}

impl Embedded {
    /// The point that is the given node.
    pub fn at_node(node: u32) -> Self {
        Self { nodes: [node; 4], weights: [1.0, 0.0, 0.0, 0.0] }
    }

    /// Where the point is when the solid's nodes are at `nodes`.
    #[inline]
    pub fn position(&self, nodes: &[DVec3]) -> DVec3 {
        let term = |corner: usize| self.weights[corner] * nodes[self.nodes[corner] as usize];
        term(0) + term(1) + term(2) + term(3)
    }
}

/// A surface that moves with a solid's nodes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EmbeddedSurface {
    /// The surface at rest.
    pub mesh: TriangleMesh,
    /// One for each vertex.
    pub embedding: Vec<Embedded>,
}

impl EmbeddedSurface {
    /// Replaces the contents of `into` by the vertices' positions, given the nodes'.
    pub fn deform(&self, nodes: &[DVec3], into: &mut Vec<DVec3>) {
        into.clear();
        into.extend(self.embedding.iter().map(|vertex| vertex.position(nodes)));
    }
}
