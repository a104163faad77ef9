//! Groups the columns of the factor into supernodes: dense trapezoids with one list of rows.
//!
//! Merging a child into its parent pads it with zeros, which every sweep must read, but saves
//! gathering and scattering its rows. Columns are merged exactly when that trade pays.

use std::cmp::Reverse;
use std::ops::Range;

use super::ordering::Permutation;
use super::{SymmetricMatrix, elimination};
use crate::dense::Strips;

/// The time to gather or scatter one row, in units of the time to read one entry.
const ROW_COST: usize = 4;
/// The time to start on a supernode, in the same units.
const START_COST: usize = 128;
/// How many entries of an update matrix, passed on once per factorisation, are worth one zero.
const UPDATE_ENTRIES_PER_ZERO: usize = 256;

/// Consecutive columns that share their rows. Its *front* is its columns followed by those rows.
pub(super) struct Supernode {
    pub columns: Range<usize>,
    /// The positions of the rows below the columns, ascending.
    pub rows: Vec<u32>,
    /// The index of each of `rows` in the parent's front.
    pub places: Vec<u32>,
    pub children: Vec<u32>,
    /// The supernodes of the subtree that ends with this one.
    pub subtree: Range<usize>,
    /// The time to sweep that subtree, in units of the time to read one entry.
    pub subtree_cost: usize,
}

impl Supernode {
    pub fn shape(&self) -> Strips {
        Strips::trapezoid(self.columns.len() + self.rows.len(), self.columns.len())
    }
}

/// The index of `position` in a front made of `columns` followed by `rows`.
pub(super) fn place(columns: &Range<usize>, rows: &[u32], position: u32) -> u32 {
    if columns.contains(&(position as usize)) {
        return position - columns.start as u32;
    }
    let index =
        rows.binary_search(&position).expect("the matrix has the pattern that was analysed");
    (columns.len() + index) as u32
}

/// The structure of a partial factor.
pub(super) struct Supernodes {
    pub order: Permutation,
    /// In postorder, with costlier siblings first. The last is the prone block, even if empty.
    pub list: Vec<Supernode>,
}

impl Supernodes {
    /// Analyses the elimination of the first `eliminated` nodes of `order`, and rearranges those
    /// in a way that causes no further fill.
    pub fn new(matrix: &SymmetricMatrix, order: &Permutation, eliminated: usize) -> Self {
        let parents = elimination::parents(matrix, order, eliminated);
        let children = elimination::children(&parents);
        let postorder = elimination::postorder(&children);
        let counts = elimination::column_counts(matrix, order, &parents, &postorder);
        let Merged { members, children, costs } = merge(children, &counts);

        let tops = elimination::postorder(&children);
        let leading: Vec<u32> =
            tops.iter().flat_map(|&top| &members[top as usize]).copied().collect();
        let order = order.rearranged(&leading);

        let mut indices = vec![0; eliminated + 1];
        let mut list: Vec<Supernode> = Vec::with_capacity(tops.len() + 1);
        for top in tops.into_iter().map(|top| top as usize).chain([eliminated]) {
            let start = list.last().map_or(0, |previous| previous.columns.end);
            let end = if top == eliminated { matrix.size() } else { start + members[top].len() };
            let children = children[top].iter().map(|&child| indices[child as usize]).collect();
            indices[top] = list.len() as u32;
            append(&mut list, start..end, children, costs[top], matrix, &order);
        }
        Self { order, list }
    }

    /// The supernode that has `position`, and each above it.
    pub fn way(&self, position: u32) -> impl Iterator<Item = usize> {
        let holder =
            |position: u32| self.list.partition_point(|it| it.columns.end <= position as usize);
        let parent = move |&index: &usize| self.list[index].rows.first().copied().map(holder);
        std::iter::successors(Some(holder(position)), parent)
    }

    pub fn prone_block(&self) -> &Supernode {
        &self.list[self.list.len() - 1]
    }
}

/// Supernodes, each indexed by its last column.
struct Merged {
    members: Vec<Vec<u32>>,
    children: Vec<Vec<u32>>,
    costs: Vec<usize>,
}

fn merge(mut children: Vec<Vec<u32>>, counts: &[usize]) -> Merged {
    let root = counts.len();
    let mut members = vec![Vec::new(); root + 1];
    let mut costs = vec![0; root + 1];
    for column in 0..root {
        let mut candidates = std::mem::take(&mut children[column]);
        candidates.sort_by_key(|&child| Reverse(counts[child as usize]));
        let (mut own, mut kept) = (Vec::new(), Vec::new());
        for child in candidates.into_iter().map(|child| child as usize) {
            let rows = counts[child];
            let zeros = members[child].len() * (own.len() + 1 + counts[column] - rows);
            if zeros <= START_COST + ROW_COST * rows + rows * rows / UPDATE_ENTRIES_PER_ZERO {
                absorb(&mut own, &mut members[child]);
                absorb(&mut kept, &mut children[child]);
            } else {
                kept.push(child as u32);
            }
        }
        own.push(column as u32);
        (members[column], children[column]) = (own, kept);
    }
    for column in (0..=root).filter(|&column| column == root || !members[column].is_empty()) {
        children[column].sort_by_key(|&child| Reverse(costs[child as usize]));
        let width = members[column].len();
        let rows = counts.get(column).copied().unwrap_or(0);
        let below: usize = children[column].iter().map(|&child| costs[child as usize]).sum();
        costs[column] = below + START_COST + (width + ROW_COST) * rows + width * (width + 1) / 2;
    }
    Merged { members, children, costs }
}

/// Moves one list onto the end of another, without copying along a chain of only children.
fn absorb(list: &mut Vec<u32>, other: &mut Vec<u32>) {
    if list.is_empty() {
        std::mem::swap(list, other);
    } else {
        list.append(other);
    }
}

fn append(
    list: &mut Vec<Supernode>,
    columns: Range<usize>,
    children: Vec<u32>,
    subtree_cost: usize,
    matrix: &SymmetricMatrix,
    order: &Permutation,
) {
    let own = columns.clone().flat_map(|column| order.neighbours(matrix, column));
    let inherited = children.iter().flat_map(|&child| &list[child as usize].rows).copied();
    let mut rows: Vec<u32> = inherited.chain(own.map(|row| row as u32)).collect();
    rows.retain(|&row| row as usize >= columns.end);
    rows.sort();
    rows.dedup();
    rows.shrink_to_fit();
    for &child in &children {
        let child = &mut list[child as usize];
        child.places = child.rows.iter().map(|&row| place(&columns, &rows, row)).collect();
    }
    let first = children.first().map_or(list.len(), |&child| list[child as usize].subtree.start);
    let subtree = first..list.len() + 1;
    list.push(Supernode { columns, rows, places: Vec::new(), children, subtree, subtree_cost });
}
