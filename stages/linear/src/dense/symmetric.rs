//! A dense symmetric matrix in single precision.
//!
//! What is stored is the lower triangle `H` with `H + Hᵀ` equal to the matrix, so its diagonal is
//! halved and kernels need no special case for it. Rows are contiguous, and padded with zeros to
//! whole [`Lanes`]; the eight rows of a group therefore have one length.

use std::ops::Range;

use faer::MatRef;
use sinew_engine::DeviceArray;

use crate::parallel::join;
use crate::simd::{LANES, Lanes, grown, narrow};

/// `Lanes` below which filling rows is not worth a fork.
const FORK_LANES: usize = 1 << 14;

/// A dense symmetric matrix that stores one triangle, as `f32`.
#[derive(Clone, Debug, Default)]
pub struct DenseSymmetric {
    size: usize,
    values: Vec<Lanes<f32>>,
}

/// How many `Lanes` are stored for the rows above `group`.
fn offset(group: usize) -> usize {
    LANES * group * (group + 1) / 2
}

impl DenseSymmetric {
    /// Rounds a column-major matrix, of which the upper triangle is read.
    pub(crate) fn from_upper(source: MatRef<f64>) -> Self {
        let mut matrix = Self::default();
        matrix.fill(0..source.nrows(), |row, lanes| {
            let entries = source.col(row).try_as_col_major().expect("the source is column-major");
            for (lanes, entries) in lanes.iter_mut().zip(entries.as_slice()[..=row].chunks(LANES)) {
                lanes.0.iter_mut().zip(entries).for_each(|(to, &from)| *to = narrow(from));
            }
            lanes[row / LANES].0[row % LANES] *= 0.5;
        });
        matrix
    }

    /// This matrix, plus `scale vector vectorᵀ`.
    pub(crate) fn plus_outer(&self, scale: f64, vector: &[f32]) -> Self {
        let mut sum = Self::default();
        sum.fill(0..self.size, |row, lanes| {
            lanes.copy_from_slice(self.half_row(row));
            let own = narrow(scale * f64::from(vector[row]));
            for (lanes, others) in lanes.iter_mut().zip(vector[..row].chunks(LANES)) {
                lanes.0.iter_mut().zip(others).for_each(|(entry, other)| *entry += own * other);
            }
            lanes[row / LANES].0[row % LANES] += 0.5 * own * vector[row];
        });
        sum
    }

    /// Appends `rows`, given the `entry` at each row and column of the lower triangle.
    pub(crate) fn add_rows(
        &mut self,
        rows: Range<usize>,
        entry: impl Fn(usize, usize) -> f32 + Sync,
    ) {
        assert_eq!(rows.start, self.size, "the rows must follow the last");
        self.fill(rows, |row, lanes| {
            (0..=row)
                .for_each(|column| lanes[column / LANES].0[column % LANES] = entry(row, column));
            lanes[row / LANES].0[row % LANES] *= 0.5;
        });
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.size
    }

    /// One entry, from either triangle.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> f32 {
        let (row, column) = (row.max(column), row.min(column));
        assert!(row < self.size, "index {row} is outside a matrix of size {}", self.size);
        let stored = self.half_row(row)[column / LANES].0[column % LANES];
        if row == column { 2.0 * stored } else { stored }
    }

    /// Adds `scale` times one whole row to `sums`.
    pub(crate) fn add_row(&self, scale: f32, row: usize, sums: &mut [f32]) {
        for (sums, lanes) in sums[..=row].chunks_mut(LANES).zip(self.half_row(row)) {
            sums.iter_mut().zip(lanes.0).for_each(|(sum, entry)| *sum += scale * entry);
        }
        for (below, sum) in sums.iter_mut().enumerate().skip(row) {
            *sum += scale * self.half_row(below)[row / LANES].0[row % LANES];
        }
    }

    /// Drops every row, and keeps the storage.
    pub fn clear(&mut self) {
        self.size = 0;
    }

    /// Makes `into` the principal submatrix on `indices`. The rows that it has must be those of the
    /// leading ones, and are kept. It is fastest if the indices ascend.
    pub fn restrict(&self, indices: &[u32], into: &mut DenseSymmetric) {
        if into.size == indices.len() {
            return;
        }
        assert!(indices.iter().all(|&index| (index as usize) < self.size), "index out of range");
        into.fill(into.size..indices.len(), |row, lanes| {
            let own = indices[row] as usize;
            let source = self.half_row(own);
            for (lanes, columns) in lanes.iter_mut().zip(indices[..=row].chunks(LANES)) {
                for (entry, &column) in lanes.0.iter_mut().zip(columns) {
                    *entry = match column as usize {
                        column if column <= own => source[column / LANES].0[column % LANES],
                        column => self.get(column, own),
                    };
                }
            }
        });
    }

    /// `H` as it is stored, for a device.
    pub(crate) fn to_device(&self) -> DeviceArray {
        let stored = &self.values[..offset(self.size.div_ceil(LANES))];
        DeviceArray::constant(&Vec::from_iter(stored.iter().map(|lanes| lanes.0)))
    }

    /// One row of `H`.
    #[inline]
    pub(crate) fn half_row(&self, row: usize) -> &[Lanes<f32>] {
        let length = row / LANES + 1;
        &self.values[offset(row / LANES) + row % LANES * length..][..length]
    }

    /// Eight rows of `H`, one after another. Those past the last row are zero.
    #[inline]
    pub(super) fn half_rows(&self, group: usize) -> &[Lanes<f32>] {
        &self.values[offset(group)..offset(group + 1)]
    }

    /// Makes `rows` the last ones, and has `write` fill each in `H` up to its diagonal.
    fn fill(&mut self, rows: Range<usize>, write: impl Fn(usize, &mut [Lanes<f32>]) + Sync) {
        self.size = rows.end;
        let groups = rows.start / LANES..rows.end.div_ceil(LANES);
        let values = &mut grown(&mut self.values, offset(groups.end))[offset(groups.start)..];
        for_each_row(groups, values, &|row, lanes| {
            if rows.contains(&row) {
                lanes[row / LANES] = Lanes::default();
                write(row, lanes);
            } else if row >= rows.end {
                lanes.fill(Lanes::default());
            }
        });
    }
}

fn for_each_row(
    groups: Range<usize>,
    values: &mut [Lanes<f32>],
    work: &(impl Fn(usize, &mut [Lanes<f32>]) + Sync),
) {
    if groups.len() <= 1 {
        for (lane, row) in values.chunks_exact_mut(groups.start + 1).enumerate() {
            work(groups.start * LANES + lane, row);
        }
        return;
    }
    let parallel = values.len() >= FORK_LANES;
    let split = groups.start.midpoint(groups.end);
    let (top, bottom) = values.split_at_mut(offset(split) - offset(groups.start));
    join(
        parallel,
        || for_each_row(groups.start..split, top, work),
        || for_each_row(split..groups.end, bottom, work),
    );
}
