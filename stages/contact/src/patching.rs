//! Cuts a surface into patches that are small and nearly flat, by halving it again and again.

use glam::DVec3;
use sinew_geometry::{Aabb, TriangleMesh};

/// Triangles per patch.
pub(crate) const PATCH_TRIANGLES: usize = 16;
/// Triangles are split by their normals once their extent is below this many skin lengths per unit of their
/// spread, so that the two sides of a thin part end up in different patches.
const NORMAL_WEIGHT: f64 = 4.0;

/// The first child of a node follows it.
#[derive(Clone, Copy)]
pub(crate) enum Node {
    Leaf { patch: u32 },
    Branch { second: u32 },
}

/// The patches of a surface, and the trees that they are the leaves of.
#[derive(Default)]
pub(crate) struct Patching {
    pub nodes: Vec<Node>,
    /// The triangles of each.
    pub patches: Vec<Vec<u32>>,
}

/// A triangle's middle and its weighted normal.
fn features(mesh: &TriangleMesh, triangle: u32, length: f64) -> [DVec3; 2] {
    let [a, b, c] = mesh.corners(triangle);
    [(a + b + c) / 3.0, NORMAL_WEIGHT * length * (b - a).cross(c - a).normalize_or_zero()]
}

impl Patching {
    /// Appends the tree of some `triangles` of `mesh`, and returns its root.
    pub fn add(
        &mut self,
        mesh: &TriangleMesh,
        triangles: impl IntoIterator<Item = u32>,
        length: f64,
    ) -> Option<u32> {
        let mut triangles =
            Vec::from_iter(triangles.into_iter().map(|it| (features(mesh, it, length), it)));
        (!triangles.is_empty()).then(|| self.split(&mut triangles))
    }

    fn split(&mut self, triangles: &mut [([DVec3; 2], u32)]) -> u32 {
        let root = self.nodes.len();
        self.nodes.push(Node::Leaf { patch: self.patches.len() as u32 });
        if triangles.len() <= PATCH_TRIANGLES {
            self.patches.push(triangles.iter().map(|triangle| triangle.1).collect());
            return root as u32;
        }
        let spreads = [0, 1].map(|kind| {
            Aabb::from_points(triangles.iter().map(|triangle| triangle.0[kind])).size()
        });
        let kind = usize::from(spreads[1].max_element() > spreads[0].max_element());
        let axis = spreads[kind].max_position();
        let middle =
            (triangles.len() / 2).next_multiple_of(PATCH_TRIANGLES).min(triangles.len() - 1);
        let middle =
            if triangles.len() <= 2 * PATCH_TRIANGLES { triangles.len() / 2 } else { middle };
        triangles
            .select_nth_unstable_by(middle, |a, b| a.0[kind][axis].total_cmp(&b.0[kind][axis]));
        let (first, second) = triangles.split_at_mut(middle);
        self.split(first);
        self.nodes[root] = Node::Branch { second: self.split(second) };
        root as u32
    }
}
