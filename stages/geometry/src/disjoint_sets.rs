//! Union-find.

/// A partition of `0..count`. A set is named by its lowest member, whatever the order of joins.
pub struct DisjointSets {
    parents: Vec<u32>,
}

impl DisjointSets {
    /// Every member in a set of its own.
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count as u32).collect() }
    }

    /// The name of a member's set.
    #[inline]
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// Returns whether the two were apart.
    #[inline]
    pub fn join(&mut self, first: u32, second: u32) -> bool {
        let (first, second) = (self.find(first), self.find(second));
        self.parents[first.max(second) as usize] = first.min(second);
        first != second
    }

    /// Each member's set, numbered in order of first appearance, and the number of sets.
    pub fn into_labels(self) -> (Vec<u32>, usize) {
        let mut labels = self.parents;
        let mut count = 0;
        for member in 0..labels.len() {
            // A parent precedes its child, so it already holds its label.
            let parent = labels[member] as usize;
            labels[member] = if parent == member { count } else { labels[parent] };
            count += u32::from(parent == member);
        }
        (labels, count as usize)
    }
}

/// The number of groups that the elements form by sharing vertices, and of vertices in none.
pub(crate) fn components_and_unused<const CORNERS: usize>(
    vertices: usize,
    elements: &[[u32; CORNERS]],
) -> (usize, usize) {
    let mut sets = DisjointSets::new(vertices);
    let mut used = vec![false; vertices];
    for element in elements {
        for &corner in element {
            used[corner as usize] = true;
            sets.join(element[0], corner);
        }
    }
    let unused = used.iter().filter(|&&used| !used).count();
    (sets.into_labels().1 - unused, unused)
}
