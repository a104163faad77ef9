//! Places seeds evenly over a mesh, by distance along its edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DVec3;
use sinew_linear::SymmetricMatrix;

use crate::handles::MOST_HANDLES;

/// A seed, and how far away it is.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    pub seed: u8,
    pub distance: f64,
}

/// Nodes, joined wherever `edges` has an entry.
pub struct EdgeGraph<'a> {
    /// The nodes' positions.
    pub rest: &'a [DVec3],
    /// Only its pattern counts.
    pub edges: &'a SymmetricMatrix,
}

impl EdgeGraph<'_> {
    /// Dijkstra's search from all `sources` at once. A seed enters a node only if `is_open`, and
    /// `settle` is told of each arrival, nearest first.
    fn spread<State>(
        &self,
        sources: impl Iterator<Item = (u32, u8)>,
        state: &mut State,
        is_open: impl Fn(&State, u32, Label) -> bool,
        settle: impl Fn(&mut State, u32, Label),
    ) {
        // Distances are not negative, so their bits sort as they do.
        let mut queue: BinaryHeap<_> =
            sources.map(|(node, seed)| Reverse((0, node, seed))).collect();
        while let Some(Reverse((bits, node, seed))) = queue.pop() {
            let distance = f64::from_bits(bits);
            if !is_open(state, node, Label { seed, distance }) {
                continue;
            }
            settle(state, node, Label { seed, distance });
            for &next in self.edges.row(node as usize).0 {
                let distance =
                    distance + self.rest[node as usize].distance(self.rest[next as usize]);
                if is_open(state, next, Label { seed, distance }) {
                    queue.push(Reverse((distance.to_bits(), next, seed)));
                }
            }
        }
    }

    /// Lowers `distances` to those from the nearest of `sources`.
    pub fn approach(&self, sources: impl IntoIterator<Item = u32>, mut distances: &mut [f64]) {
        self.spread(
            sources.into_iter().map(|node| (node, 0)),
            &mut distances,
            |distances, node, label| label.distance < distances[node as usize],
            |distances, node, label| distances[node as usize] = label.distance,
        );
    }

    /// `seeds` made up to `count` nodes, each as far as possible from those before it, and more while
    /// any connected part has none; or no more at all, if `count` is zero.
    pub(crate) fn farthest_points(&self, mut seeds: Vec<u32>, count: usize) -> Vec<u32> {
        let isolated = |node| self.edges.row(node).0.len() < 2;
        let mut distances: Vec<f64> = (0..self.rest.len())
            .map(|node| if isolated(node) { 0.0 } else { f64::INFINITY })
            .collect();
        self.approach(seeds.iter().copied(), &mut distances);
        while count > 0 && seeds.len() < MOST_HANDLES {
            let farthest = distances.iter().copied().zip(0..).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((distance, node)) = farthest else { break };
            if distance == 0.0 || (seeds.len() >= count && distance.is_finite()) {
                break;
            }
            seeds.push(node);
            self.approach([node], &mut distances);
        }
        seeds
    }

    /// For each node, up to `count` of the nearest seeds, nearest first.
    pub(crate) fn nearest_seeds(&self, seeds: &[u32], count: usize) -> Vec<Vec<Label>> {
        let mut labels = vec![Vec::<Label>::new(); self.rest.len()];
        self.spread(
            seeds.iter().copied().zip(0..),
            &mut labels,
            |labels, node, label| {
                let known = &labels[node as usize];
                known.len() < count && known.iter().all(|known| known.seed != label.seed)
            },
            |labels, node, label| labels[node as usize].push(label),
        );
        labels
    }

    /// One step of Lloyd's relaxation: each seed moves to the middle of the nodes nearest to it.
    pub(crate) fn centre_seeds(&self, seeds: &mut [u32]) {
        let owners = self.nearest_seeds(seeds, 1);
        let owned = || {
            let nodes = owners.iter().enumerate();
            nodes.filter_map(|(node, labels)| Some((node, labels.first()?.seed as usize)))
        };
        let mut sums = vec![(DVec3::ZERO, 0.0); seeds.len()];
        for (node, seed) in owned() {
            sums[seed] = (sums[seed].0 + self.rest[node], sums[seed].1 + 1.0);
        }
        for (node, seed) in owned() {
            let off_centre = |node: usize| self.rest[node].distance(sums[seed].0 / sums[seed].1);
            if off_centre(node) < off_centre(seeds[seed] as usize) {
                seeds[seed] = node as u32;
            }
        }
    }
}
