//! Places seeds evenly over a mesh, by distance along its edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DVec3;
use sinew_linear::SymmetricMatrix;

use crate::handles::MOST_HANDLES;

/// A seed, and how far away it is.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Label {
    pub distance: f64,
    pub seed: u8,
}

impl Label {
    /// Takes its place among a node's nearest, which are sorted, and returns whether it has one.
    #[inline]
    fn enter(self, nearest: &mut [Self]) -> bool {
        let last = nearest.len() - 1;
        if self >= nearest[last] {
            return false;
        }
        let mut place = nearest.iter().position(|it| it.seed == self.seed).unwrap_or(last);
        if self >= nearest[place] {
            return false;
        }
        while place > 0 && self < nearest[place - 1] {
            (nearest[place], place) = (nearest[place - 1], place - 1);
        }
        nearest[place] = self;
        true
    }
}

/// Nodes, joined wherever `edges` has an entry.
pub struct EdgeGraph<'a> {
    /// The nodes' positions.
    pub rest: &'a [DVec3],
    /// Only its pattern counts.
    pub edges: &'a SymmetricMatrix,
}

impl EdgeGraph<'_> {
    /// The nodes next to one, each with its distance.
    fn neighbours(&self, node: u32) -> impl Iterator<Item = (u32, f64)> {
        let (here, others) = (self.rest[node as usize], self.edges.row(node as usize).0);
        others.iter().map(move |&next| (next, here.distance(self.rest[next as usize])))
    }

    /// Lowers `distances` to those from the nearest of `sources`, by Dijkstra's search.
    pub fn approach(&self, sources: impl IntoIterator<Item = u32>, distances: &mut [f64]) {
        let (mut queue, mut arrivals) =
            (BinaryHeap::new(), Vec::from_iter(sources.into_iter().map(|it| (it, 0.0))));
        loop {
            for (node, distance) in arrivals.drain(..) {
                if distance < distances[node as usize] {
                    distances[node as usize] = distance;
                    // Distances are not negative, so their bits sort as they do.
                    queue.push(Reverse((distance.to_bits(), node)));
                }
            }
            let Some(Reverse((bits, node))) = queue.pop() else { return };
            if bits == distances[node as usize].to_bits() {
                arrivals
                    .extend(self.neighbours(node).map(|it| (it.0, f64::from_bits(bits) + it.1)));
            }
        }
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
    ///
    /// A heap would take most of the time, so arrivals are only sorted into buckets (Dial 1969). One
    /// that comes out of turn is corrected when the nearer one comes.
    pub(crate) fn nearest_seeds(&self, seeds: &[u32], count: usize) -> Vec<Vec<Label>> {
        let mut labels = vec![Label { seed: 0, distance: f64::INFINITY }; count * self.rest.len()];
        let sample = (0..self.rest.len() as u32).step_by(7).flat_map(|node| self.neighbours(node));
        let (length, edges) = sample.fold((0.0, 0.0), |sums, it| (sums.0 + it.1, sums.1 + 1.0));
        let per_bucket = if length > 0.0 { 2.0 * edges / length } else { 0.0 };
        let own = |node: u32| count * node as usize..count * (node as usize + 1);

        let mut arrivals = Vec::from_iter(
            seeds.iter().zip(0..).map(|(&node, seed)| (node, Label { seed, distance: 0.0 })),
        );
        arrivals.retain(|&(node, label)| label.enter(&mut labels[own(node)]));
        let (mut buckets, mut now) = (vec![arrivals], 0);
        while let Some(mut due) = buckets.get_mut(now).map(std::mem::take) {
            now += usize::from(due.is_empty());
            due.retain(|(node, label)| labels[own(*node)].contains(label));
            for (node, Label { seed, distance }) in due {
                for (next, length) in self.neighbours(node) {
                    let label = Label { seed, distance: distance + length };
                    if label.enter(&mut labels[own(next)]) {
                        let bucket = (label.distance * per_bucket) as usize;
                        buckets.resize_with(buckets.len().max(bucket + 1), Vec::new);
                        buckets[bucket].push((next, label));
                    }
                }
            }
        }
        let reached = |labels: &[Label]| {
            labels.iter().copied().filter(|it| it.distance.is_finite()).collect()
        };
        labels.chunks(count).map(reached).collect()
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
