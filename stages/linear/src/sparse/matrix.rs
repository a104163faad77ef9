//! The sparse input matrix.

use rayon::prelude::*;

/// A symmetric matrix in compressed rows, with both triangles and the whole diagonal stored.
#[derive(Clone, Debug)]
pub struct SymmetricMatrix {
    offsets: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl SymmetricMatrix {
    /// Row `r` holds the `columns` and `values` in `offsets[r]..offsets[r + 1]`.
    ///
    /// # Panics
    ///
    /// If the arrays disagree in length, the columns of a row do not ascend, a diagonal entry is
    /// missing, or the pattern is not symmetric.
    pub fn from_rows(offsets: Vec<usize>, columns: Vec<u32>, values: Vec<f64>) -> Self {
        assert_eq!(columns.len(), values.len(), "one value for each column index");
        assert!(
            offsets.first() == Some(&0)
                && offsets.last() == Some(&columns.len())
                && offsets.is_sorted(),
            "the offsets must rise from zero to the number of entries"
        );
        assert!(i32::try_from(columns.len()).is_ok(), "METIS counts entries in 31 bits");
        let matrix = Self { offsets, columns, values };
        for row in 0..matrix.size() as u32 {
            let columns = matrix.row(row as usize).0;
            assert!(columns.is_sorted_by(|a, b| a < b), "the columns of row {row} must ascend");
            assert!(matrix.find(row, row).is_some(), "row {row} has no diagonal entry");
            for &column in columns {
                assert!(matrix.find(column, row).is_some(), "({row}, {column}) has no mirror");
            }
        }
        matrix
    }

    /// Sums each row's `(column, value)` terms, in their order. A diagonal without terms is zero.
    ///
    /// # Panics
    ///
    /// If the pattern is not symmetric.
    pub fn from_terms(mut rows: Vec<Vec<(u32, f64)>>) -> Self {
        rows.par_iter_mut().enumerate().for_each(|(row, terms)| {
            terms.push((row as u32, 0.0));
            terms.sort_by_key(|term| term.0);
        });
        let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in rows {
            for terms in row.chunk_by(|a, b| a.0 == b.0) {
                columns.push(terms[0].0);
                values.push(terms.iter().map(|term| term.1).sum());
            }
            offsets.push(columns.len());
        }
        Self::from_rows(offsets, columns, values)
    }

    /// The `(column, value)` entries of one row.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (u32, f64)> {
        let (columns, values) = self.row(row);
        columns.iter().copied().zip(values.iter().copied())
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The columns and values of one row.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let entries = self.offsets[row]..self.offsets[row + 1];
        (&self.columns[entries.clone()], &self.values[entries])
    }

    /// Adds to one entry. Off the diagonal, its mirror needs a call of its own.
    ///
    /// # Panics
    ///
    /// If the entry is not stored.
    pub fn add(&mut self, row: u32, column: u32, value: f64) {
        let Some(entry) = self.find(row, column) else {
            panic!("({row}, {column}) is not in the matrix's pattern");
        };
        self.values[entry] += value;
    }

    /// The entry on the diagonal.
    pub fn diagonal(&self, row: u32) -> f64 {
        self.values[self.find(row, row).expect("the whole diagonal is stored")]
    }

    fn find(&self, row: u32, column: u32) -> Option<usize> {
        let (&start, &end) = (self.offsets.get(row as usize)?, self.offsets.get(row as usize + 1)?);
        self.columns[start..end].binary_search(&column).ok().map(|index| start + index)
    }
}
