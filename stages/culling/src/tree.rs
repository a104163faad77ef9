//! Refits the tree, and tests it against itself.
//!
//! The traversal goes down a level at a time, with all of a level's pairs in parallel. Triangles
//! get boxes only in the patches that it reaches.

use glam::DVec3;
use rayon::prelude::*;

use crate::boxes::{Boxes, Boxing, Extent, WIDTH, above, ones};
use crate::hierarchy::Hierarchy;
use crate::pair;
use crate::partition::PATCH_TRIANGLES;
use crate::sweep::{Poses, Sweep};

/// Nodes, or pairs of them, per task.
const GRAIN: usize = 32;

/// A tree of boxes over a triangle mesh, whose nodes follow the mesh's connectivity.
#[derive(Clone)]
pub struct SurfaceTree {
    hierarchy: Hierarchy,
    vertex_count: usize,
    /// For each level above the patches, the boxes of each node's children.
    node_boxes: Vec<Vec<Boxes>>,
    patches: Vec<PatchBoxes>,
}

#[derive(Clone)]
struct PatchBoxes {
    is_reached: bool,
    extent: Extent,
    triangles: [Boxes; PATCH_TRIANGLES / WIDTH],
}

impl SurfaceTree {
    /// Arranges `triangles` by their places at `rest`. They share a vertex only if they name it.
    pub fn new(rest: &[DVec3], triangles: &[[u32; 3]]) -> Self {
        let hierarchy = Hierarchy::new(rest, triangles);
        let node_boxes = hierarchy.levels[1..].iter().map(|it| vec![Boxes::NONE; it.len()]);
        let triangles = [Boxes::NONE; _];
        let patch = PatchBoxes { is_reached: false, extent: Extent::EMPTY, triangles };
        Self {
            vertex_count: rest.len(),
            node_boxes: node_boxes.collect(),
            patches: vec![patch; hierarchy.levels[0].len()],
            hierarchy,
        }
    }

    /// The pairs of triangles for which [`crate::triangles_cross`] holds, the lower number first,
    /// in ascending order.
    pub fn crossings(&mut self, sweep: Sweep<'_>) -> Vec<[u32; 2]> {
        let mut pairs = match sweep {
            Sweep::At(pose) => self.search([pose], 0.0, |a, b| pair::cross([pose], a, b)),
            Sweep::Between(start, end) => {
                self.search([start, end], 0.0, |a, b| pair::cross([start, end], a, b))
            }
        };
        pairs.par_sort_unstable();
        pairs
    }

    /// The broad phase of a barrier: pairs of triangles, the lower number first, in a fixed order.
    ///
    /// If a vertex comes within `margin` of a triangle, or an edge of an edge, and the two have no
    /// vertex in common, then every pair of triangles that holds them is listed. So neighbours are
    /// listed too, and so are other pairs whose boxes come that near.
    pub fn candidates(&mut self, sweep: Sweep<'_>, margin: f64) -> Vec<[u32; 2]> {
        self.candidates_where(sweep, margin, |_, _| true)
    }

    /// Those of the [`Self::candidates`] whose corners `keep` accepts, in either order.
    pub fn candidates_where(
        &mut self,
        sweep: Sweep<'_>,
        margin: f64,
        keep: impl Fn([u32; 3], [u32; 3]) -> bool + Sync,
    ) -> Vec<[u32; 2]> {
        assert!(margin >= 0.0, "a margin is a distance");
        match sweep {
            Sweep::At(pose) => self.search([pose], margin, keep),
            Sweep::Between(start, end) => self.search([start, end], margin, keep),
        }
    }

    fn search<const ENDS: usize>(
        &mut self,
        poses: Poses<'_, ENDS>,
        margin: f64,
        keep: impl Fn([u32; 3], [u32; 3]) -> bool + Sync,
    ) -> Vec<[u32; 2]> {
        assert!(poses.iter().all(|pose| pose.len() == self.vertex_count), "another mesh's pose");
        let boxing = Boxing::new(poses, margin);
        self.refit_nodes(&boxing);
        let mut pairs = vec![[0, 0]];
        for level in (1..self.hierarchy.levels.len()).rev() {
            pairs = expand(&pairs, |pair, found| self.child_pairs(level, pair, found));
        }
        self.refit_triangles(&boxing, &pairs);
        let Hierarchy { triangles, numbers, .. } = &self.hierarchy;
        expand(&pairs, |pair, found| {
            self.triangle_pairs(pair, |a, b| {
                if keep(triangles[a], triangles[b]) {
                    found.push([numbers[a].min(numbers[b]), numbers[a].max(numbers[b])]);
                }
            });
        })
    }

    fn refit_nodes<const ENDS: usize>(&mut self, boxing: &Boxing<'_, ENDS>) {
        let hierarchy = &self.hierarchy;
        for (level, children) in hierarchy.levels.iter().enumerate().skip(1) {
            let (lower, higher) = self.node_boxes.split_at_mut(level - 1);
            let extent = |child: usize| match lower.last() {
                Some(boxes) => boxes[child].union(),
                None => boxing.extent(hierarchy.patch_vertices(child)),
            };
            let nodes = higher[0].par_iter_mut().enumerate().with_min_len(GRAIN);
            nodes.for_each(|(node, boxes)| *boxes = Boxes::new(children.get(node).map(extent)));
        }
    }

    fn refit_triangles<const ENDS: usize>(
        &mut self,
        boxing: &Boxing<'_, ENDS>,
        pairs: &[[u32; 2]],
    ) {
        pairs.as_flattened().iter().for_each(|&it| self.patches[it as usize].is_reached = true);
        let Hierarchy { triangles, levels, .. } = &self.hierarchy;
        self.patches.par_iter_mut().enumerate().with_min_len(GRAIN).for_each(|(index, patch)| {
            if std::mem::take(&mut patch.is_reached) {
                let groups = triangles[levels[0].get(index)].chunks(WIDTH);
                for (boxes, group) in patch.triangles.iter_mut().zip(groups) {
                    *boxes = Boxes::new(group.iter().map(|corners| boxing.extent(corners)));
                }
                patch.extent = Boxes::new(patch.triangles.iter().map(Boxes::union)).union();
            }
        });
    }

    /// The overlapping children of two nodes, or of one node that is given twice.
    fn child_pairs(&self, level: usize, pair: [u32; 2], found: &mut Vec<[u32; 2]>) {
        let [first, second] = pair.map(|node| self.hierarchy.levels[level].get(node as usize));
        let [own, others] = pair.map(|node| &self.node_boxes[level - 1][node as usize]);
        for (lane, child) in first.enumerate() {
            let wanted = if pair[0] == pair[1] { !0 << lane } else { !0 };
            let overlapping = ones(others.overlapping(&own.get(lane)) & wanted);
            found.extend(overlapping.map(|other| [child as u32, (second.start + other) as u32]));
        }
    }

    /// Visits the overlapping triangles of two patches, or of one that is given twice.
    #[inline(always)]
    fn triangle_pairs(&self, pair: [u32; 2], mut visit: impl FnMut(usize, usize)) {
        const GROUPS: u64 = 0x0101_0101_0101_0101;
        let [first, second] = pair.map(|patch| self.hierarchy.levels[0].get(patch as usize).start);
        let [own, other] = pair.map(|patch| &self.patches[patch as usize]);
        let near = other.overlapping(GROUPS, &own.extent);
        // The lowest bit of each group of eight that has any bit set.
        let groups = (0..WIDTH).fold(0, |any, shift| any | near >> shift) & GROUPS;
        for triangle in ones(own.overlapping(GROUPS, &other.extent)) {
            let extent = own.triangles[triangle / WIDTH].get(triangle % WIDTH);
            let overlapping = if pair[0] == pair[1] {
                other.overlapping(groups & !0 << (triangle / WIDTH * WIDTH), &extent)
                    & above(triangle)
            } else {
                other.overlapping(groups, &extent)
            };
            ones(overlapping).for_each(|other| visit(first + triangle, second + other));
        }
    }
}

impl PatchBoxes {
    /// A bit for each triangle that overlaps `extent`, in the groups that start at `groups`' bits.
    #[inline(always)]
    fn overlapping(&self, groups: u64, extent: &Extent) -> u64 {
        ones(groups).fold(0, |bits, at| bits | self.triangles[at / WIDTH].overlapping(extent) << at)
    }
}

/// Everything that `list` finds for each pair, in order.
fn expand(pairs: &[[u32; 2]], list: impl Fn([u32; 2], &mut Vec<[u32; 2]>) + Sync) -> Vec<[u32; 2]> {
    let task = |pairs: &[[u32; 2]]| {
        let mut found = Vec::new();
        pairs.iter().for_each(|&pair| list(pair, &mut found));
        found
    };
    pairs.par_chunks(GRAIN).map(task).collect::<Vec<_>>().concat()
}
