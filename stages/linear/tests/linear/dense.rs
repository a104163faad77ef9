//! Dense products, submatrices and inverses.

use sinew_linear::{
    DenseScratch, DenseSymmetric, LinearError, PartialCholesky, invert_positive_definite,
};

use crate::fixtures::*;

/// A symmetric matrix that is positive definite because its diagonal dominates.
pub fn random_square(size: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(size as u64);
    let mut matrix = vec![0.0; size * size];
    for row in 0..size {
        for column in 0..row {
            matrix[row * size + column] = random.f64() - 0.5;
            matrix[column * size + row] = matrix[row * size + column];
        }
        matrix[row * size + row] = 0.5 * size as f64;
    }
    matrix
}

#[test]
fn submatrices_of_every_size_hold_and_apply_the_right_entries() {
    let factor = PartialCholesky::new(&lattice([12, 10, 10], 0.1), &every(1, 1_200)).unwrap();
    let whole = factor.schur().inverse();
    let mut random = fastrand::Rng::with_seed(8);
    let (mut part, mut scratch) = (DenseSymmetric::default(), DenseScratch::default());
    // Sizes fall as well as rise, so that stale storage would show.
    for size in [1_200, 0, 1, 7, 8, 9, 803, 64, 3, 301] {
        let mut indices = random.choose_multiple(0..1_200, size);
        indices[..size * 2 / 3].sort_unstable();
        part.clear();
        whole.restrict(&indices[..size * 2 / 3], &mut part);
        whole.restrict(&indices, &mut part);
        assert_eq!(part.size(), size);
        let input = random_triples(size, 9);
        let wide = widen(&input);
        let entry = |row: usize, column: usize| {
            let entry = whole.get(indices[row] as usize, indices[column] as usize);
            assert_eq!(part.get(row, column), entry);
            (column, f64::from(entry))
        };
        let expected: Vector =
            (0..size).map(|row| combine((0..size).map(|at| entry(row, at)), &wide)).collect();
        let mut output = vec![[f32::NAN; 3]; size];
        part.apply(&input, &mut output, &mut scratch);
        assert_close(&widen(&output), &expected, 1e-6);
    }
}

#[test]
fn an_inverse_undoes_its_matrix_and_is_exactly_symmetric() {
    for size in [0, 1, 2, 12, 32, 33, 96, 97, 205, 530] {
        let matrix = random_square(size);
        let mut inverse = matrix.clone();
        invert_positive_definite(&mut inverse, size).unwrap();
        let times = |matrix: &[f64], vector: &Vector| -> Vector {
            let row = |row: usize| matrix[row * size..][..size].iter().copied().enumerate();
            (0..size).map(|index| combine(row(index), vector)).collect()
        };
        let vector = widen(&random_triples(size, 10));
        assert_close(&times(&inverse, &times(&matrix, &vector)), &vector, 1e-13);
        assert!((0..size * size).all(|at| inverse[at] == inverse[at % size * size + at / size]));
    }
}

#[test]
fn an_indefinite_matrix_names_its_row() {
    for (size, row) in [(1, 0), (12, 5), (300, 0), (300, 171), (300, 299)] {
        for value in [-1.0, f64::NAN] {
            let mut matrix = random_square(size);
            matrix[row * size + row] = value;
            let outcome = invert_positive_definite(&mut matrix, size);
            assert_eq!(outcome, Err(LinearError::NotPositiveDefinite { row }));
        }
    }
}
