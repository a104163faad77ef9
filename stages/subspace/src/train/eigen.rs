//! The eigenvectors of a small symmetric matrix, by Jacobi's method.

/// It converges quadratically, in about eight.
const MOST_SWEEPS: usize = 30;

/// The eigenvalues of `matrix` in descending order, each with its vector.
pub(super) fn eigenpairs(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let size = matrix.len();
    let unit = |row: usize| (0..size).map(|column| f64::from(row == column)).collect();
    let mut vectors: Vec<Vec<f64>> = (0..size).map(unit).collect();
    let negligible = 1e-12 * (0..size).map(|at| matrix[at][at].abs()).sum::<f64>();
    for _ in 0..MOST_SWEEPS {
        let mut is_diagonal = true;
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q].abs() <= negligible {
                continue;
            }
            is_diagonal = false;
            let cotangent = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            let cosine = tangent.hypot(1.0).recip();
            let turned = |a: f64, b: f64| (cosine * (a - tangent * b), cosine * (tangent * a + b));
            for rows in [&mut matrix, &mut vectors] {
                let (before, after) = rows.split_at_mut(q);
                before[p]
                    .iter_mut()
                    .zip(&mut after[0])
                    .for_each(|(a, b)| (*a, *b) = turned(*a, *b));
            }
            matrix.iter_mut().for_each(|row| (row[p], row[q]) = turned(row[p], row[q]));
        }
        if is_diagonal {
            break;
        }
    }
    let mut pairs: Vec<_> = (0..size).map(|at| matrix[at][at]).zip(vectors).collect();
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
}

#[test]
fn a_chain_of_springs_has_its_known_modes() {
    let entry = |row: usize, column: usize| [2.0, -1.0, 0.0][row.abs_diff(column).min(2)];
    let matrix = (0..9).map(|row| (0..9).map(|column| entry(row, column)).collect()).collect();
    for (order, (value, vector)) in (1..=9).rev().zip(eigenpairs(matrix)) {
        let angle = std::f64::consts::PI * f64::from(order) / 10.0;
        let along: f64 = (1..).zip(vector).map(|(at, it)| it * (angle * f64::from(at)).sin()).sum();
        assert!(
            (value - 2.0 + 2.0 * angle.cos()).abs() < 1e-10 && (along * along - 5.0).abs() < 1e-9
        );
    }
}
