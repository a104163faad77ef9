//! The shape of the tree, which never changes.
//!
//! Level 0 is the patches. Each node of a higher level holds up to [`WIDTH`] consecutive nodes of
//! the level below, and the last level is the root alone.

use std::ops::Range;

use glam::DVec3;
use sinew_geometry::distinct;

use crate::boxes::WIDTH;
use crate::partition::partition;

/// Consecutive ranges that start at zero.
#[derive(Clone)]
pub(crate) struct Ranges {
    starts: Vec<u32>,
}

impl Ranges {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    /// The range that `item` is in.
    pub fn holding(&self, item: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= item) - 1
    }

    pub fn from_lengths(lengths: impl IntoIterator<Item = usize>) -> Self {
        let mut starts = vec![0];
        for length in lengths {
            starts.push(starts[starts.len() - 1] + length as u32);
        }
        Self { starts }
    }
}

#[derive(Clone)]
pub(crate) struct Hierarchy {
    /// The triangles, patch after patch, and the caller's number for each.
    pub triangles: Vec<[u32; 3]>,
    pub numbers: Vec<u32>,
    /// For each level, each node's children. Those of a patch are triangles.
    pub levels: Vec<Ranges>,
    /// Each patch's vertices, in ascending order.
    vertices: Vec<u32>,
    pub vertex_ranges: Ranges,
}

impl Hierarchy {
    pub fn new(rest: &[DVec3], triangles: &[[u32; 3]]) -> Self {
        let patches = partition(rest, triangles);
        let numbers: Vec<u32> = patches.iter().flat_map(|it| &it.triangles).copied().collect();
        let mut levels = vec![Ranges::from_lengths(patches.iter().map(|it| it.triangles.len()))];
        let mut depths: Vec<u32> = patches.iter().map(|patch| patch.depth).collect();
        while depths.len() > 1 || levels.len() == 1 {
            let mut lengths = Vec::new();
            group(&depths, &mut lengths);
            let level = Ranges::from_lengths(lengths);
            depths = (0..level.len()).map(|node| depths[level.get(node).start]).collect();
            levels.push(level);
        }
        let triangles: Vec<_> = numbers.iter().map(|&number| triangles[number as usize]).collect();
        let mut vertices = Vec::new();
        let vertex_ranges = Ranges::from_lengths((0..patches.len()).map(|patch| {
            let own = distinct(triangles[levels[0].get(patch)].as_flattened().iter().copied());
            vertices.extend(&own);
            own.len()
        }));
        Self { triangles, numbers, levels, vertices, vertex_ranges }
    }

    /// The patches of a node of level 0 or 1.
    pub fn patches(&self, level: usize, node: u32) -> Range<usize> {
        let node = node as usize;
        if level == 0 { node..node + 1 } else { self.levels[1].get(node) }
    }

    #[inline(always)]
    pub fn patch_vertices(&self, patch: usize) -> &[u32] {
        &self.vertices[self.vertex_ranges.get(patch)]
    }
}

/// Repeats the halvings that parted some nodes, until each group fits in one parent.
fn group(depths: &[u32], lengths: &mut Vec<usize>) {
    match (1..depths.len()).min_by_key(|&node| depths[node]) {
        Some(cut) if depths.len() > WIDTH => {
            group(&depths[..cut], lengths);
            group(&depths[cut..], lengths);
        }
        _ => lengths.push(depths.len()),
    }
}
