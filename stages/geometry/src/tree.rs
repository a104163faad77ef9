//! A bounding-volume tree.
//!
//! Items are split at the median of their longest axis, so the depth is logarithmic whatever the
//! input. Nodes are stored in depth-first order, each with the index that follows its subtree. An
//! overlap query is then a forward scan with skips and no stack, and a refit is one backward scan.

use std::ops::Range;

use glam::DVec3;

use crate::Aabb;

/// Testing a few adjacent boxes is cheaper than the branches that would tell them apart.
const LEAF_SIZE: usize = 4;

/// A tree over items that the caller numbers. Queries and refits allocate nothing.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    nodes: Vec<Node>,
    order: Vec<u32>,
    /// The items' boxes, in leaf order.
    boxes: Vec<Aabb>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub bounds: Aabb,
    /// The index that follows this node's subtree.
    pub skip: u32,
    first: u32,
    count: u32,
}

impl Node {
    /// The positions, in leaf order, of the items below.
    #[inline]
    pub fn items(&self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }

    #[inline]
    pub fn is_leaf(&self) -> bool {
        self.count as usize <= LEAF_SIZE
    }
}

impl Tree {
    /// Builds the tree; item `i` has the box `boxes[i]`.
    pub fn new(boxes: &[Aabb]) -> Self {
        let mut items: Vec<(DVec3, u32)> = boxes.iter().map(Aabb::centre).zip(0..).collect();
        let mut nodes = Vec::with_capacity(boxes.len().div_ceil(2));
        if !items.is_empty() {
            split(&mut items, 0, &mut nodes);
        }
        let order = items.iter().map(|&(_, item)| item).collect();
        let mut tree = Self { nodes, order, boxes: vec![Aabb::EMPTY; boxes.len()] };
        tree.refit(boxes);
        tree
    }

    /// Gives the items new boxes and keeps the grouping. If their number has changed, rebuilds.
    pub fn refit(&mut self, boxes: &[Aabb]) {
        if boxes.len() != self.order.len() {
            *self = Self::new(boxes);
            return;
        }
        for index in (0..self.nodes.len()).rev() {
            let node = self.nodes[index];
            self.nodes[index].bounds = if node.is_leaf() {
                node.items().fold(Aabb::EMPTY, |bounds, position| {
                    self.boxes[position] = boxes[self.order[position] as usize];
                    bounds.union(self.boxes[position])
                })
            } else {
                let [left, right] = self.children(index);
                self.nodes[left].bounds.union(self.nodes[right].bounds)
            };
        }
    }

    /// The box round all items.
    pub fn bounds(&self) -> Aabb {
        self.nodes.first().map_or(Aabb::EMPTY, |root| root.bounds)
    }

    /// The items in leaf order, in which neighbours are close in space.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// Visits, in leaf order, exactly the items whose boxes overlap `query`.
    #[inline]
    pub fn for_each_overlap(&self, query: &Aabb, mut visit: impl FnMut(u32)) {
        let mut index = 0;
        while let Some(node) = self.nodes.get(index) {
            if !node.bounds.overlaps(query) {
                index = node.skip as usize;
                continue;
            }
            if node.is_leaf() {
                for position in node.items() {
                    if self.boxes[position].overlaps(query) {
                        visit(self.order[position]);
                    }
                }
            }
            index += 1;
        }
    }

    /// The nearest item and its *squared* distance; `None` if no distance is finite.
    ///
    /// An item may not be nearer than its box. Give it an infinite distance to leave it out.
    pub fn nearest(
        &self,
        point: DVec3,
        mut distance_squared_of_item: impl FnMut(u32) -> f64,
    ) -> Option<(u32, f64)> {
        let mut best = (0, f64::INFINITY);
        if !self.nodes.is_empty() {
            self.descend(0, point, &mut distance_squared_of_item, &mut best);
        }
        (best.1 < f64::INFINITY).then_some(best)
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    #[inline]
    fn children(&self, index: usize) -> [usize; 2] {
        [index + 1, self.nodes[index + 1].skip as usize]
    }

    fn descend(
        &self,
        index: usize,
        point: DVec3,
        measure: &mut impl FnMut(u32) -> f64,
        best: &mut (u32, f64),
    ) {
        let node = &self.nodes[index];
        if node.is_leaf() {
            for position in node.items() {
                if self.boxes[position].distance_squared(point) < best.1 {
                    let distance = measure(self.order[position]);
                    if distance < best.1 {
                        *best = (self.order[position], distance);
                    }
                }
            }
            return;
        }
        let [left, right] = self
            .children(index)
            .map(|child| (child, self.nodes[child].bounds.distance_squared(point)));
        for (child, distance) in if left.1 <= right.1 { [left, right] } else { [right, left] } {
            if distance < best.1 {
                self.descend(child, point, measure, best);
            }
        }
    }
}

/// Appends the subtree over `items`, which start at position `first`, and sorts them to leaf order.
fn split(items: &mut [(DVec3, u32)], first: usize, nodes: &mut Vec<Node>) {
    let index = nodes.len();
    let count = items.len() as u32;
    nodes.push(Node { bounds: Aabb::EMPTY, skip: 0, first: first as u32, count });
    if items.len() > LEAF_SIZE {
        let axis = Aabb::from_points(items.iter().map(|item| item.0)).size().max_position();
        // Rounding the median keeps every leaf but the last full.
        let middle = (items.len() / 2).next_multiple_of(LEAF_SIZE);
        items.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (left, right) = items.split_at_mut(middle);
        split(left, first, nodes);
        split(right, first + middle, nodes);
    }
    nodes[index].skip = nodes.len() as u32;
}
