//! The elimination tree and the column counts of the factor, in time nearly linear in the matrix.
//!
//! Only the first `eliminated` positions are columns. The prone block stands above them all as
//! one root, whose index is `eliminated`.

use super::SymmetricMatrix;
use super::ordering::Permutation;

/// The parent of each column: the first row below its diagonal that is nonzero in the factor.
pub(super) fn parents(
    matrix: &SymmetricMatrix,
    order: &Permutation,
    eliminated: usize,
) -> Vec<u32> {
    let root = eliminated as u32;
    let mut parents = vec![root; eliminated];
    // A shortcut towards the top of each column's tree so far.
    let mut ancestors = parents.clone();
    for row in 0..eliminated {
        for mut column in order.neighbours(matrix, row) {
            while column < row {
                let next = std::mem::replace(&mut ancestors[column], row as u32);
                if next == root {
                    parents[column] = row as u32;
                }
                column = next as usize;
            }
        }
    }
    parents
}

/// The children of each vertex of a tree, the root last.
pub(super) fn children(parents: &[u32]) -> Vec<Vec<u32>> {
    let mut children = vec![Vec::new(); parents.len() + 1];
    for (child, &parent) in parents.iter().enumerate() {
        children[parent as usize].push(child as u32);
    }
    children
}

/// The vertices below the last, each subtree contiguous and ending with its own top.
pub(super) fn postorder(children: &[Vec<u32>]) -> Vec<u32> {
    let mut order = Vec::new();
    let mut pending = children[children.len() - 1].clone();
    while let Some(vertex) = pending.pop() {
        order.push(vertex);
        pending.extend(&children[vertex as usize]);
    }
    order.reverse();
    order
}

/// The number of nonzeros below the diagonal in each column of the factor.
///
/// A row of the factor covers the paths from that row's entries in the matrix up to its diagonal.
/// Mark each entry with +1, and with -1 both the diagonal and the place where each path joins the
/// one before it in postorder. The marks in a column's subtree then sum to one for every row that
/// passes through it.
pub(super) fn column_counts(
    matrix: &SymmetricMatrix,
    order: &Permutation,
    parents: &[u32],
    postorder: &[u32],
) -> Vec<usize> {
    let eliminated = parents.len();
    let mut marks = vec![0_isize; eliminated + 1];
    let mut latest_entries = vec![None; matrix.size()];
    // Finished columns link upwards, so the first unfinished ancestor is where two paths join.
    let mut links: Vec<usize> = (0..=eliminated).collect();
    for column in postorder.iter().map(|&column| column as usize) {
        if latest_entries[column].is_some() {
            marks[column] -= 1;
        }
        for row in order.neighbours(matrix, column).filter(|&row| row > column) {
            marks[column] += 1;
            if let Some(mut junction) = latest_entries[row].replace(column) {
                while links[junction] != junction {
                    links[junction] = links[links[junction]];
                    junction = links[junction];
                }
                marks[junction] -= 1;
            }
        }
        links[column] = parents[column] as usize;
        marks[parents[column] as usize] += marks[column];
    }
    marks[..eliminated].iter().map(|&count| count as usize).collect()
}
