//! An order of elimination that outlives the matrix that it was found for.

use std::sync::Arc;

use super::ordering::{self, Permutation};
use super::{SymmetricMatrix, elimination};
use crate::LinearError;

/// An order of all nodes, prone or not, which therefore serves every region.
#[derive(Clone)]
pub struct Dissection(pub(super) Arc<[u32]>);

impl Dissection {
    /// Nested dissection. Orderings take turns across the whole process, since METIS has global state.
    pub fn new(matrix: &SymmetricMatrix) -> Result<Self, LinearError> {
        Ok(Self(ordering::dissect(matrix)?.into()))
    }

    /// An order for `matrix`, whose nodes are copies of the `parents` in `former`, for which this was
    /// found. It takes a small fraction of the time of a new one.
    ///
    /// A copy takes its parent's place. A new entry that bridges a separator would join two
    /// subtrees, which are swept in parallel, so one of its ends moves up into that separator.
    #[must_use]
    pub fn inherited(
        &self,
        former: &SymmetricMatrix,
        parents: &[u32],
        matrix: &SymmetricMatrix,
    ) -> Self {
        let order = Permutation::new(self.0.to_vec());
        let above = elimination::parents(former, &order, former.size());
        let postorder = elimination::postorder(&elimination::children(&above));
        // Each subtree's range in postorder. The root's is everything.
        let mut spans = vec![[usize::MAX, former.size()]; former.size() + 1];
        for (rank, &position) in postorder.iter().enumerate() {
            let first = spans[position as usize][0].min(rank);
            spans[position as usize] = [first, rank];
            let parent = &mut spans[above[position as usize] as usize][0];
            *parent = first.min(*parent);
        }
        let holds = |top: u32, position: u32| {
            let [first, last] = spans[top as usize];
            (first..=last).contains(&spans[position as usize][1])
        };
        let home = |node: u32| order.positions[parents[node as usize] as usize];
        let mut places: Vec<u32> = (0..matrix.size() as u32).map(home).collect();
        for node in 0..matrix.size() {
            for &other in matrix.row(node).0 {
                let (own, its) = (home(node as u32), home(other));
                while its < own && !holds(places[node], its) && !holds(places[other as usize], own)
                {
                    places[node] = above[places[node] as usize];
                }
            }
        }
        let mut nodes: Vec<u32> = (0..matrix.size() as u32).collect();
        nodes.sort_by_key(|&node| places[node as usize]);
        Self(nodes.into())
    }
}
