//! A symmetric matrix with a 3×3 entry for each two nodes that are coupled.
//!
//! Its vectors are those of a [`BlockMatrix`](super::BlockMatrix) whose blocks are four nodes a side.
//! In a mesh of tets such blocks are mostly zeros, which this does not store.

use glam::{DMat3, DVec3};

use super::{Block, SIDE, Segment};

/// Nodes in a [`Segment`].
const BUNDLE: usize = SIDE / 3;

/// The lower triangle, by rows. Each row ends with its diagonal entry.
#[derive(Clone, Default)]
pub struct NodeMatrix {
    starts: Vec<u32>,
    columns: Vec<u32>,
    entries: Vec<DMat3>,
}

impl NodeMatrix {
    /// A zero matrix for vectors of so many `segments`, with its diagonal and each of `pairs` of nodes.
    pub fn new(segments: usize, pairs: impl IntoIterator<Item = [u32; 2]>) -> Self {
        let mut rows: Vec<_> = (0..(BUNDLE * segments) as u32).map(|row| vec![row]).collect();
        pairs.into_iter().for_each(|[a, b]| rows[a.max(b) as usize].push(a.min(b)));
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for mut row in rows {
            row.sort_unstable();
            row.dedup();
            columns.append(&mut row);
            starts.push(columns.len() as u32);
        }
        Self { starts, entries: vec![DMat3::ZERO; columns.len()], columns }
    }

    /// The length of its vectors.
    pub fn segments(&self) -> usize {
        self.starts.len() / BUNDLE
    }

    fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The columns and the entries of a row, up to the diagonal.
    pub fn row(&self, row: u32) -> impl Iterator<Item = (u32, &DMat3)> {
        let span = self.span(row as usize);
        self.columns[span.clone()].iter().copied().zip(&self.entries[span])
    }

    /// Where the entry is at `row`, which is not above `column`.
    ///
    /// # Panics
    /// If it is not in the pattern.
    pub fn place(&self, row: u32, column: u32) -> u32 {
        let within = self.columns[self.span(row as usize)].binary_search(&column);
        self.starts[row as usize] + within.expect("the entry is in the pattern") as u32
    }

    /// The entries, by their places.
    pub fn entries_mut(&mut self) -> &mut [DMat3] {
        &mut self.entries
    }

    /// As [`BlockMatrix::shift_diagonal`](super::BlockMatrix::shift_diagonal).
    pub fn shift_diagonal(&mut self, shift: f64) {
        let diagonal = || self.starts[1..].iter().map(|&end| end as usize - 1);
        let sizes = diagonal().map(|place| self.entries[place].diagonal().max_element());
        let largest = sizes.fold(f64::MIN_POSITIVE, f64::max);
        for (place, axis) in diagonal().flat_map(|place| (0..3).map(move |axis| (place, axis))) {
            let entry = &mut self.entries[place].col_mut(axis)[axis];
            *entry = if *entry == 0.0 { largest } else { *entry * (1.0 + shift) };
        }
    }

    /// Calls `visit` with each block of the lower triangle, or else of the diagonal alone.
    pub fn for_each_block(&self, only_diagonal: bool, mut visit: impl FnMut([u32; 2], &Block)) {
        let mut others: Vec<(usize, Block)> = Vec::new();
        for own in 0..self.segments() {
            let mut diagonal = Block::default();
            for row in BUNDLE * own..BUNDLE * (own + 1) {
                for (column, entry) in self.row(row as u32).map(|it| (it.0 as usize, it.1)) {
                    let other = column / BUNDLE;
                    if other == own {
                        set(&mut diagonal, [column, row], &entry.transpose());
                        set(&mut diagonal, [row, column], entry);
                    } else if !only_diagonal {
                        let index =
                            others.iter().position(|it| it.0 == other).unwrap_or_else(|| {
                                others.push((other, Block::default()));
                                others.len() - 1
                            });
                        set(&mut others[index].1, [row, column], entry);
                    }
                }
            }
            visit([own as u32; 2], &diagonal);
            others.drain(..).for_each(|(other, block)| visit([own as u32, other as u32], &block));
        }
    }

    /// `output = self * input`.
    pub fn multiply(&self, input: &[Segment], output: &mut [Segment]) {
        let input: &[DVec3] = bytemuck::cast_slice(input);
        let output: &mut [DVec3] = bytemuck::cast_slice_mut(output);
        for (row, &own) in input.iter().enumerate() {
            let span = self.span(row);
            let (diagonal, entries) = self.entries[span.clone()].split_last().expect("it has one");
            let mut sum = diagonal * own;
            for (entry, &column) in entries.iter().zip(&self.columns[span]) {
                sum += entry * input[column as usize];
                output[column as usize] += entry.transpose_mul_vec3(own);
            }
            output[row] = sum;
        }
    }
}

fn set(block: &mut Block, [row, column]: [usize; 2], entry: &DMat3) {
    for (axis, values) in block[3 * (column % BUNDLE)..][..3].iter_mut().enumerate() {
        entry.col(axis).write_to_slice(&mut values[3 * (row % BUNDLE)..]);
    }
}
