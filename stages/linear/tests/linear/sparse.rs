//! The partial factor and its sweeps.

use rayon::prelude::*;
use sinew_linear::{
    AddedSprings, DenseScratch, ImpliedRegion, LinearError, PartialCholesky, SpringRows,
    SweepScratch, SymmetricMatrix,
};

use crate::fixtures::*;

#[track_caller]
fn assert_small_residual(matrix: &SymmetricMatrix, prone: &[u32]) {
    let factor = PartialCholesky::new(matrix, prone).unwrap();
    assert_eq!((factor.size(), factor.prone()), (matrix.size(), prone));
    let rhs = random_triples(matrix.size(), 2);
    assert_close(&multiply(matrix, &widen(&solve(&factor, &rhs))), &widen(&rhs), 2e-5);
}

#[test]
fn tiny_matrices_solve_with_no_some_or_all_nodes_prone() {
    for nodes in [[0, 0, 0], [1, 1, 1], [2, 1, 1], [2, 2, 2], [9, 1, 1], [3, 3, 2], [7, 5, 4]] {
        let matrix = lattice(nodes, 0.1);
        for prone in [Vec::new(), every(3, matrix.size()), every(1, matrix.size())] {
            assert_small_residual(&matrix, &prone);
        }
    }
}

#[test]
fn a_lattice_of_many_tasks_solves() {
    let matrix = lattice([30, 22, 20], 0.1);
    assert_small_residual(&matrix, &[]);
    assert_small_residual(&matrix, &every(20, matrix.size()));
}

#[test]
fn components_isolated_nodes_chains_and_stars_solve() {
    let mut edges = lattice_edges([12, 12, 12], 100);
    for piece in 0..500 {
        edges.extend(lattice_edges([2, 2, 2], 2_000 + 10 * piece));
    }
    edges.extend(lattice_edges([20_000, 1, 1], 7_000));
    edges.extend((27_001..27_500).map(|leaf| (27_000, leaf)));
    let matrix = laplacian(40_000, &edges, 0.5, 1.0);
    assert_small_residual(&matrix, &[]);
    assert_small_residual(&matrix, &every(211, matrix.size()));
    assert_small_residual(&laplacian(5_000, &[], 2.0, 1.0), &[7]);
}

#[test]
fn random_graphs_solve() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..60 {
        let size = random.usize(2..400);
        let mut edges: Vec<_> = (0..random.usize(..4 * size))
            .map(|_| (random.usize(..size), random.usize(..size)))
            .collect();
        edges.retain(|(a, b)| a != b);
        let share = random.f32().powi(2);
        let prone: Vec<u32> = (0..size as u32).filter(|_| random.f32() < share).collect();
        assert_small_residual(&laplacian(size, &edges, 0.2, 1.0), &prone);
    }
}

#[test]
fn ill_conditioned_matrices_of_any_scale_match_a_direct_solve() {
    for scale in [1e-6, 1.0, 1e12] {
        let matrix = laplacian(336, &lattice_edges([8, 7, 6], 0), 1e-6, scale);
        let rhs = random_triples(336, 4);
        let expected = solve_dense(to_dense(&matrix), widen(&rhs));
        for prone in [Vec::new(), every(6, 336)] {
            let factor = PartialCholesky::new(&matrix, &prone).unwrap();
            assert_close(&widen(&solve(&factor, &rhs)), &expected, 1e-5);
        }
    }
}

#[test]
fn the_schur_complement_is_what_gaussian_elimination_leaves() {
    let matrix = lattice([7, 6, 5], 0.1);
    let prone = every(5, matrix.size());
    let mut dense = to_dense(&matrix);
    for pivot in (0..matrix.size()).filter(|node| node % 5 != 0) {
        let pivot_row = dense[pivot].clone();
        for row in &mut dense {
            let ratio = row[pivot] / pivot_row[pivot];
            row.iter_mut().zip(&pivot_row).for_each(|(to, by)| *to -= ratio * by);
        }
    }
    let factor = PartialCholesky::new(&matrix, &prone).unwrap();
    for (i, &row) in prone.iter().enumerate() {
        for (j, &column) in prone.iter().enumerate() {
            let expected = dense[row as usize][column as usize];
            let found = f64::from(factor.schur().matrix().get(i, j));
            assert!((found - expected).abs() <= 1e-7 * expected.abs());
        }
    }
}

#[test]
fn backward_is_the_transpose_of_forward() {
    let matrix = lattice([20, 18, 16], 0.1);
    let size = matrix.size();
    let factor = PartialCholesky::new(&matrix, &every(16, size)).unwrap();
    let (left, right) = (random_triples(size, 5), random_triples(size, 6));
    let (mut forward, mut backward) = (left.clone(), left.clone());
    let mut scratch = SweepScratch::default();
    factor.forward(&right, &mut forward, &mut scratch);
    factor.backward(&left, &mut backward, &mut scratch);
    let one = dot(&widen(&left), &widen(&forward));
    let other = dot(&widen(&backward), &widen(&right));
    assert!((one - other).abs() < 1e-5 * one.abs(), "{one} and {other}");
}

#[test]
fn reusing_the_ordering_or_the_analysis_gives_the_bits_of_a_fresh_factor() {
    let mut matrix = lattice([14, 10, 9], 0.1);
    let rhs = random_triples(matrix.size(), 7);
    let prone = every(9, matrix.size());
    let fresh = |matrix: &_| solve(&PartialCholesky::new(matrix, &prone).unwrap(), &rhs);
    let first = PartialCholesky::new(&matrix, &[3]).unwrap();
    let mut factor = first.with_prone(&matrix, &prone).unwrap();
    let before = solve(&factor, &rhs);
    assert_eq!(before, fresh(&matrix));

    for (row, column, value) in [(0, 0, 50.0), (1, 1, 50.0), (0, 1, -50.0), (1, 0, -50.0)] {
        matrix.add(row, column, value);
    }
    factor.refactor(&matrix).unwrap();
    assert_ne!(solve(&factor, &rhs), before);
    assert_eq!(solve(&factor, &rhs), fresh(&matrix));
}

#[test]
fn a_bad_diagonal_entry_is_named_whether_prone_or_not() {
    for value in [-100.0, f64::NAN, f64::INFINITY] {
        let mut matrix = lattice([8, 8, 8], 0.1);
        matrix.add(77, 77, value);
        for prone in [&[][..], &[5, 77, 300]] {
            let error = PartialCholesky::new(&matrix, prone).err();
            assert_eq!(error, Some(LinearError::NotPositiveDefinite { row: 77 }), "{value}");
        }
    }
}

#[test]
fn a_body_that_nothing_holds_is_refused_whichever_way_rounding_falls() {
    for length in 2..12 {
        let matrix = lattice([length, 5, 4], 0.0);
        for prone in [&[][..], &[0, 1, 2]] {
            let error = PartialCholesky::new(&matrix, prone).err();
            assert!(matches!(error, Some(LinearError::NotPositiveDefinite { .. })));
        }
    }
}

#[test]
#[should_panic(expected = "has no mirror")]
fn a_lone_triangle_is_refused() {
    SymmetricMatrix::from_rows(vec![0, 1, 3], vec![0, 0, 1], vec![2.0, -1.0, 2.0]);
}

#[test]
#[should_panic(expected = "not in the matrix's pattern")]
fn adding_outside_the_pattern_is_refused() {
    lattice([3, 1, 1], 0.1).add(0, 2, 1.0);
}

#[test]
fn added_springs_solve_as_the_matrix_with_them_does() {
    let (matrix, rhs) = (lattice([8, 7, 6], 0.1), random_triples(336, 5));
    let factor = PartialCholesky::new(&matrix, &every(6, 336)).unwrap();
    let (mut dense, mut springs) = (to_dense(&matrix), AddedSprings::default());
    // On safe nodes, on prone ones, and on both.
    for weights in [[(1, 0.7), (200, -0.7)], [(6, 0.4), (12, 0.6)], [(7, 1.0), (330, -1.0)]] {
        springs.push(&factor, &weights, 500.0);
        for (row, column) in weights.iter().flat_map(|row| weights.map(|column| (row, column))) {
            dense[row.0 as usize][column.0 as usize] += 500.0 * row.1 * column.1;
        }
    }
    let (mut half, mut found, mut scratch) = (rhs.clone(), rhs.clone(), SweepScratch::default());
    factor.forward(&rhs, &mut half, &mut scratch);
    springs.forward(&mut half);
    let prone = &mut half[336 - factor.prone().len()..];
    let reduced = prone.to_vec();
    springs.schur(&factor).inverse().apply(&reduced, prone, &mut DenseScratch::default());
    springs.backward(&mut half);
    factor.backward(&half, &mut found, &mut scratch);
    assert_close(&widen(&found), &solve_dense(dense, widen(&rhs)), 1e-4);
}

#[test]
fn an_inherited_order_solves_with_hardly_more_fill() {
    let (size, mut edges) = (20 * 16 * 12, lattice_edges([20, 16, 12], 0));
    let former = laplacian(size, &edges, 0.1, 1.0);
    let factor = PartialCholesky::new(&former, &[]).unwrap();
    // Copies of some nodes take over half of their edges, and a few edges are new.
    let parents: Vec<u32> = (0..size as u32).chain(1000..1200).collect();
    for edge in edges.iter_mut().step_by(2).filter(|edge| (1000..1200).contains(&edge.0)) {
        edge.0 += size - 1000;
    }
    edges.extend([(3, 3000), (1500, size + 7)]);
    let matrix = laplacian(parents.len(), &edges, 0.1, 1.0);
    let order = factor.dissection().inherited(&former, &parents, &matrix);
    let heir = PartialCholesky::in_order(order, &matrix, &[]).unwrap();
    let rhs = random_triples(matrix.size(), 6);
    assert_close(&multiply(&matrix, &widen(&solve(&heir, &rhs))), &widen(&rhs), 2e-5);
    assert!(4 * heir.nonzeros() < 5 * PartialCholesky::new(&matrix, &[]).unwrap().nonzeros());
}

#[test]
fn an_implied_region_has_the_inverse_whichever_way_it_and_its_springs_came() {
    let mut matrix = lattice([21, 14, 12], 0.1);
    let (factor, size) = (PartialCholesky::new(&matrix, &[]).unwrap(), matrix.size());
    let (nodes, weights) = (every(37, size), [[(5, 1.0), (6, -1.0)], [(900, 0.3), (901, 0.7)]]);
    // Each point lies between its node and another.
    let terms = |node: u32| [(node, 0.75), ((node + 22) % size as u32, 0.25)];
    let points = |nodes: &[u32]| {
        let mut points = SpringRows::default();
        nodes.iter().for_each(|&node| points.push(1.0, terms(node)));
        points
    };
    let (mut springs, mut grown, mut whole) =
        <(AddedSprings, ImpliedRegion, ImpliedRegion)>::default();
    for (nodes, weights) in nodes.chunks(nodes.len() / 2 + 2).zip(weights) {
        grown.extend(&factor, &springs, &points(nodes));
        springs.push(&factor, &weights, 40.0);
        grown.add_springs(&springs);
        for ((row, own), (column, its)) in weights.iter().flat_map(|a| weights.map(|b| (*a, b))) {
            matrix.add(row, column, 40.0 * own * its);
        }
    }
    whole.extend(&factor, &springs, &points(&nodes));

    let (forces, places) = (random_triples(nodes.len(), 4), Vec::from_iter(0..nodes.len() as u32));
    let mut load = vec![[0.0; 3]; size];
    for (&node, force) in nodes.iter().zip(&forces) {
        for (node, weight) in terms(node) {
            (0..3).for_each(|axis| load[node as usize][axis] += weight * force[axis]);
        }
    }
    let moves = solve(&PartialCholesky::new(&matrix, &nodes).unwrap(), &load);
    let blend = |&node: &u32| {
        [0, 1, 2].map(|axis| terms(node).iter().map(|it| it.1 * moves[it.0 as usize][axis]).sum())
    };
    let expected = widen(&Vec::from_iter(nodes.iter().map(blend)));
    let [by_inverse, at_once] = [&grown, &whole].map(|region| {
        let mut moves = vec![[0.0; 3]; nodes.len()];
        region.schur().inverse().apply(&forces, &mut moves, &mut DenseScratch::default());
        moves
    });
    assert_close(&widen(&by_inverse), &expected, 2e-5);
    assert_eq!(by_inverse, at_once);

    let (mut half, mut scratch) = (vec![[0.0; 3]; size], Default::default());
    grown.load(&springs, (&forces, &places), &mut half, &mut scratch);
    let read = grown.read(&springs, ([&load, &half], &places), &mut scratch).map(|both| both[1]);
    assert_close(&widen(&read.collect::<Vec<_>>()), &expected, 2e-5);
}
