//! Orders of elimination, and the nested dissection that finds a good one.

use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use metis_sys::{METIS_NOPTIONS, METIS_NodeND, idx_t, rstatus_et_METIS_OK};

use super::SymmetricMatrix;
use crate::LinearError;

/// METIS seeds and draws from the C library's one random generator, so two orderings at once would
/// make each other unrepeatable. The holder never waits for the pool, so this cannot deadlock it.
static METIS: Mutex<()> = Mutex::new(());

/// A numbering of the nodes, in both directions.
pub(super) struct Permutation {
    pub nodes: Vec<u32>,
    pub positions: Vec<u32>,
}

impl Permutation {
    /// `nodes` lists each node once.
    pub fn new(nodes: Vec<u32>) -> Self {
        let mut positions = vec![0; nodes.len()];
        for (position, &node) in nodes.iter().enumerate() {
            positions[node as usize] = position as u32;
        }
        Self { nodes, positions }
    }

    /// Rearranges the leading positions: the one that was at `leading[p]` moves to `p`.
    pub fn rearranged(&self, leading: &[u32]) -> Self {
        let moved = leading.iter().map(|&position| self.nodes[position as usize]);
        Self::new(moved.chain(self.nodes[leading.len()..].iter().copied()).collect())
    }

    /// The positions of the entries in the row at `position`, in no particular order.
    pub fn neighbours<'a>(
        &'a self,
        matrix: &'a SymmetricMatrix,
        position: usize,
    ) -> impl Iterator<Item = usize> + 'a {
        let columns = matrix.row(self.nodes[position] as usize).0;
        columns.iter().map(|&node| self.positions[node as usize] as usize)
    }
}

/// Every node, in an order that keeps fill low.
pub(crate) fn dissect(matrix: &SymmetricMatrix) -> Result<Vec<u32>, LinearError> {
    // Isolated nodes cause no fill, and would only mislead METIS about the balance of its cuts.
    let (connected, mut order): (Vec<u32>, Vec<u32>) =
        (0..matrix.size() as u32).partition(|&node| matrix.row(node as usize).0.len() > 1);
    if connected.is_empty() {
        return Ok(order);
    }
    let mut vertices = vec![0; matrix.size()];
    for (vertex, &node) in connected.iter().enumerate() {
        vertices[node as usize] = vertex as idx_t;
    }
    let (mut offsets, mut neighbours) = (vec![0], Vec::new());
    for &node in &connected {
        let others = matrix.row(node as usize).0.iter().filter(|&&other| other != node);
        neighbours.extend(others.map(|&other| vertices[other as usize]));
        offsets.push(neighbours.len() as idx_t);
    }
    let dissection = call_metis(&mut offsets, &mut neighbours)?;
    order.extend(dissection.into_iter().map(|vertex| connected[vertex as usize]));
    Ok(order)
}

#[allow(unsafe_code)]
fn call_metis(offsets: &mut [idx_t], neighbours: &mut [idx_t]) -> Result<Vec<idx_t>, LinearError> {
    const DEFAULT: idx_t = -1;
    let mut options = [DEFAULT; METIS_NOPTIONS as usize];
    let mut count = offsets.len() as idx_t - 1;
    let mut order = vec![0; count as usize];
    let mut inverse = order.clone();
    let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the graph is symmetric, in range and free of duplicates, as `SymmetricMatrix` checks,
    // and its loops were left out. Both outputs hold `count` items, and the weights are optional.
    let status = unsafe {
        METIS_NodeND(
            &mut count,
            offsets.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            null_mut(),
            options.as_mut_ptr(),
            order.as_mut_ptr(),
            inverse.as_mut_ptr(),
        )
    };
    if status == rstatus_et_METIS_OK { Ok(order) } else { Err(LinearError::Ordering { status }) }
}
