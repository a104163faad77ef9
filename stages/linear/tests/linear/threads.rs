//! The same bits, however the work is scheduled.

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use sinew_linear::{PartialCholesky, SchurForm, SchurUpdate, invert_positive_definite};

use crate::dense::random_square;
use crate::fixtures::*;
use crate::schur::{random_springs, rows_of};

/// The results of every routine, at sizes that make each of them fork.
fn all_bits() -> Vec<u64> {
    let matrix = lattice([40, 22, 20], 0.1);
    let factor = PartialCholesky::new(&matrix, &every(20, matrix.size())).unwrap();
    let mut triples = solve(&factor, &random_triples(matrix.size(), 13));
    let rows = rows_of(&random_springs(700, &every(1, factor.prone().len()), 100.0));
    let mut update = SchurUpdate::default();
    for form in [SchurForm::LowRank, SchurForm::Refactor] {
        update.assemble_as(form, &[factor.schur()], &rows);
        update.factor().unwrap();
        let mut values = random_triples(rows.len(), 14);
        update.solve(&mut values);
        triples.extend(values);
    }
    let mut inverse = random_square(501);
    invert_positive_definite(&mut inverse, 501).unwrap();
    widen(&triples).as_flattened().iter().chain(&inverse).map(|value| value.to_bits()).collect()
}

#[test]
fn one_two_and_five_threads_agree() {
    let [one, two, five] = [1, 2, 5].map(|count| {
        ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(all_bits)
    });
    assert!(one == two && one == five);
}

#[test]
fn bodies_that_are_factored_at_once_agree() {
    let matrix = lattice([16, 12, 12], 0.1);
    let rhs = random_triples(matrix.size(), 15);
    let run = |_| solve(&PartialCholesky::new(&matrix, &[]).unwrap(), &rhs);
    let pool = ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    let results: Vec<_> = pool.install(|| (0..10).into_par_iter().map(run).collect());
    let alone = run(0);
    assert!(results.iter().all(|result| *result == alone));
}
