//! A rectangle or lower trapezoid, packed for products with three vectors at once.
//!
//! ```text
//!            panel 0   panel 1
//!          +---------+
//!  strip 0 | 0 1 2 3 |---------+      Each number is one `Lanes`: eight rows of one column.
//!          | 4 5 6 7 | 8 9 …   |      They are numbered in the order of storage.
//!          +---------+---------+
//!  strip 1 | …       |         |
//! ```
//!
//! A strip is short enough for its part of the long vector to stay in the first-level cache, and
//! is the unit of parallel work. A panel is narrow enough for its part of the short vector to stay
//! in registers. A product reads the storage once from start to end, and a transposed product
//! once from end to start, so a sweep over many such matrices is a single stream.

use std::ops::Range;

use faer::MatRef;

use super::strip_kernels::{PANEL, Product, STRIP_GROUPS, Strip, TransposedProduct};
use crate::parallel::for_each_chunk;
use crate::simd::{LANES, Lanes, Real, add_triple, dispatch};

/// Entries below which a product is not worth a fork.
const FORK_ENTRIES: usize = 1 << 16;

/// The shape of a packed matrix. The values are kept by the caller, next to their neighbours in
/// the stream.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strips {
    rows: u32,
    columns: u32,
    /// Rows in every strip but the last.
    height: u16,
    /// Whether everything above the diagonal is zero, and left out.
    lower: bool,
}

impl Strips {
    pub fn rectangle(rows: usize, columns: usize) -> Self {
        let groups = rows.div_ceil(LANES);
        // An even number of equal strips is the easiest to share out.
        let count = match groups.div_ceil(STRIP_GROUPS) {
            0 | 1 => 1,
            count => count.next_multiple_of(2),
        };
        let height = (groups.div_ceil(count).max(1) * LANES) as u16;
        Self { rows: rows as u32, columns: columns as u32, height, lower: false }
    }

    pub fn trapezoid(rows: usize, columns: usize) -> Self {
        Self { lower: true, ..Self::rectangle(rows, columns) }
    }

    pub fn rows(self) -> usize {
        self.rows as usize
    }

    pub fn columns(self) -> usize {
        self.columns as usize
    }

    /// The length of the packed values.
    pub fn length(self) -> usize {
        self.offset(self.rows().div_ceil(LANES))
    }

    /// The scratch that [`Self::transposed_product`] needs.
    pub fn partials_length(self) -> usize {
        self.rows().div_ceil(self.height.into()) * self.columns()
    }

    /// How many `Lanes` are stored for the rows above `group`.
    fn offset(self, group: usize) -> usize {
        let sloping = if self.lower { group.min(self.columns() / LANES) } else { 0 };
        LANES * sloping * (sloping + 1) / 2 + (group - sloping) * self.columns()
    }

    fn row_ranges(self) -> impl DoubleEndedIterator<Item = Range<usize>> {
        (0..self.rows()).step_by(self.height.into()).map(move |first| self.rows_from(first))
    }

    fn rows_from(self, first: usize) -> Range<usize> {
        first..self.rows().min(first + usize::from(self.height))
    }

    fn span(self, rows: &Range<usize>) -> Range<usize> {
        self.offset(rows.start / LANES)..self.offset(rows.end.div_ceil(LANES))
    }

    fn strip<'a, T>(self, values: &'a [Lanes<T>], rows: &Range<usize>) -> Strip<'a, T> {
        let groups = rows.len().div_ceil(LANES);
        let (columns, diagonal) = if self.lower {
            (self.columns().min(rows.start + groups * LANES), rows.start)
        } else {
            (self.columns(), self.columns())
        };
        Strip { values: &values[self.span(rows)], groups, columns, diagonal }
    }

    fn worth_a_fork(self) -> bool {
        self.length() * LANES >= FORK_ENTRIES && self.rows > self.height.into()
    }

    /// Fills `values` from a column-major matrix, with `convert(row, entry)`.
    pub fn pack<Source: Real, T: Real>(
        self,
        source: MatRef<Source>,
        values: &mut [Lanes<T>],
        convert: impl Fn(usize, Source) -> T,
    ) {
        for rows in self.row_ranges() {
            let Strip { groups, columns, diagonal, .. } = self.strip(values, &rows);
            let mut rest = &mut values[self.span(&rows)];
            for first in (0..columns).step_by(PANEL) {
                let width = PANEL.min(columns - first);
                let skipped = first.saturating_sub(diagonal) / LANES;
                let panel;
                (panel, rest) = rest.split_at_mut((groups - skipped) * width);
                for column in first..first + width {
                    let entries = source.col(column).try_as_col_major();
                    let entries = entries.expect("the source is column-major").as_slice();
                    let stored = if self.lower { column } else { 0 }..rows.end;
                    for (group, targets) in panel.chunks_exact_mut(width).enumerate() {
                        let top = rows.start + (skipped + group) * LANES;
                        let target = &mut targets[column - first].0;
                        if top >= stored.start && top + LANES <= stored.end {
                            let entries = &entries[top..top + LANES];
                            *target = std::array::from_fn(|at| convert(top + at, entries[at]));
                        } else {
                            *target = [T::default(); LANES];
                            for row in top.max(stored.start)..stored.end.min(top + LANES) {
                                target[row - top] = convert(row, entries[row]);
                            }
                        }
                    }
                }
            }
        }
    }

    /// Writes what is stored to its place in a column-major matrix without padding.
    pub fn unpack<T: Real>(self, values: &[Lanes<T>], target: &mut [T]) {
        for rows in self.row_ranges() {
            let Strip { values, groups, columns, diagonal } = self.strip(values, &rows);
            let mut values = values.iter();
            for first in (0..columns).step_by(PANEL) {
                for group in first.saturating_sub(diagonal) / LANES..groups {
                    let top = rows.start + group * LANES;
                    let count = LANES.min(rows.end - top);
                    for (column, lanes) in (first..columns.min(first + PANEL)).zip(&mut values) {
                        let start = column * self.rows() + top;
                        target[start..start + count].copy_from_slice(&lanes.0[..count]);
                    }
                }
            }
        }
    }

    /// `output += self * input`, in parallel if large.
    pub fn add_product<T: Real>(
        self,
        values: &[Lanes<T>],
        input: &[[T; 3]],
        output: &mut [[T; 3]],
    ) {
        let height = usize::from(self.height);
        for_each_chunk(self.worth_a_fork(), output, height, |index, output| {
            let strip = self.strip(values, &self.rows_from(index * height));
            dispatch(Product { strip, input, slots: 0..output.len(), output });
        });
    }

    /// `output = selfᵀ * input`, in parallel if large.
    pub fn transposed_product<T: Real>(
        self,
        values: &[Lanes<T>],
        input: &[[T; 3]],
        output: &mut [[T; 3]],
        partials: &mut [[T; 3]],
    ) {
        let partials = &mut partials[..self.partials_length()];
        let last = self.row_ranges().count() - 1;
        for_each_chunk(self.worth_a_fork(), partials, self.columns(), |index, output| {
            let rows = self.rows_from((last - index) * usize::from(self.height));
            output.fill(Default::default());
            let strip = self.strip(values, &rows);
            dispatch(TransposedProduct { strip, input, slots: rows, output });
        });
        output.fill(Default::default());
        for partial in partials.chunks_exact(self.columns()) {
            output.iter_mut().zip(partial).for_each(|(sum, &term)| add_triple(sum, term));
        }
    }

    /// `output[slots] += self * input`, on this thread.
    pub fn scatter_product<T: Real>(
        self,
        values: &[Lanes<T>],
        input: &[[T; 3]],
        slots: &[u32],
        output: &mut [[T; 3]],
    ) {
        for rows in self.row_ranges() {
            let strip = self.strip(values, &rows);
            let slots = slots[rows].iter().map(|&slot| slot as usize);
            dispatch(Product { strip, input, slots, output });
        }
    }

    /// `output = selfᵀ * input[slots]`, on this thread.
    pub fn gather_transposed_product<T: Real>(
        self,
        values: &[Lanes<T>],
        input: &[[T; 3]],
        slots: &[u32],
        output: &mut [[T; 3]],
    ) {
        output.fill(Default::default());
        for rows in self.row_ranges().rev() {
            let strip = self.strip(values, &rows);
            let slots = slots[rows].iter().map(|&slot| slot as usize);
            dispatch(TransposedProduct { strip, input, slots, output });
        }
    }
}
