//! Matrices of blocks, against the same sums written out in full.

use fastrand::Rng;
use sinew_linear::{Block, BlockCholesky, BlockMatrix, ForkedCholesky, LinearError, Segment};

/// Four weights in each of three block rows, and a stiffness.
type Spring = (Vec<(u32, [f64; 4])>, [[f64; 3]; 3]);

fn springs(size: u32, reach: u32, random: &mut Rng) -> Vec<Spring> {
    let spring = |index: u32| {
        let rows = [0, 1, random.u32(2..reach)].map(|step| (index + step) % size);
        let [a, b, c] = [(); 3].map(|()| random.f64() - 0.5);
        let weights = rows.map(|row| (row, [(); 4].map(|()| random.f64() - 0.5)));
        (weights.to_vec(), [[2.0, a, b], [a, 2.0, c], [b, c, 2.0]])
    };
    (0..12 * size).map(spring).collect()
}

fn pairs(springs: &[Spring]) -> impl Iterator<Item = [u32; 2]> {
    springs
        .iter()
        .flat_map(|(rows, _)| [[0, 1], [1, 2], [0, 2]].map(|pair| pair.map(|at| rows[at].0)))
}

/// Calls `visit(row, column, value)` for every term.
fn for_each_term(springs: &[Spring], mut visit: impl FnMut(usize, usize, f64)) {
    for (weights, stiffness) in springs {
        let entries = || {
            weights.iter().flat_map(|&(row, own)| {
                (0..12).map(move |at| (12 * row as usize + at, own[at / 3]))
            })
        };
        for (row, own) in entries() {
            entries().for_each(|(column, its)| {
                visit(row, column, own * its * stiffness[row % 3][column % 3])
            });
        }
    }
}

#[test]
fn products_and_solves_agree_with_the_terms_when_sparse_and_when_dense() {
    let mut random = Rng::with_seed(1);
    for (size, reach, is_dense) in [(200, 4, false), (60, 60, true)] {
        let springs = springs(size, reach, &mut random);
        let (loose, assembled) = springs.split_at(springs.len() / 2);
        let mut matrix = BlockMatrix::new(size as usize, pairs(assembled));
        for_each_term(assembled, |row, column, value| {
            if row / 12 >= column / 12 {
                matrix.block_mut(row as u32 / 12, column as u32 / 12)[column % 12][row % 12] +=
                    value;
            }
        });
        let truth: Vec<Segment> = (0..size).map(|_| [(); 12].map(|()| random.f64())).collect();
        let (mut loads, mut found) = (vec![[0.0; 12]; size as usize], truth.clone());
        let mut add_loads = |springs| {
            for_each_term(springs, |row, column, value| {
                loads[row / 12][row % 12] += value * truth[column / 12][column % 12]
            });
            loads.clone()
        };
        let agree = |a: &[Segment], b: &[Segment]| {
            a.as_flattened().iter().zip(b.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-10)
        };
        matrix.multiply(&truth, &mut found);
        assert!(agree(&found, &add_loads(assembled)));

        let mut factor = BlockCholesky::new(size as usize, pairs(&springs)).unwrap();
        assert!(springs.iter().all(|spring| factor.couples(spring.0.iter().map(|it| it.0))));
        assert_eq!(factor.counts().0 > (size * size / 3) as usize, is_dense);
        matrix.blocks().for_each(|(at, block)| factor.add(at, block));
        loose.iter().for_each(|(weights, stiffness)| factor.add_spring(weights, stiffness));
        factor.factor().unwrap();
        factor.solve(&add_loads(loose), &mut found);
        assert!(agree(&found, &truth));
    }
}

#[test]
fn a_forked_factor_solves_to_single_precision_and_has_one_answer_on_any_threads() {
    let (size, mut random) = (1500, Rng::with_seed(2));
    let springs = springs(size, 4, &mut random);
    let mut matrix = BlockMatrix::new(size as usize, pairs(&springs));
    let truth: Vec<Segment> = (0..size).map(|_| [(); 12].map(|()| random.f64())).collect();
    let mut loads = vec![[0.0; 12]; size as usize];
    for_each_term(&springs, |row, column, value| {
        loads[row / 12][row % 12] += value * truth[column / 12][column % 12];
        if row / 12 >= column / 12 {
            matrix.block_mut(row as u32 / 12, column as u32 / 12)[column % 12][row % 12] += value;
        }
    });
    let mut factor = BlockCholesky::new(size as usize, pairs(&springs)).unwrap();
    let mut forked = ForkedCholesky::default();
    let answers = [1, 3].map(|threads| {
        let mut found = loads.clone();
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            factor.fill(0, &matrix);
            forked.factor(&mut factor).unwrap();
            forked.solve(&factor, &loads, &mut found);
        });
        found
    });
    let error = |found: &[Segment]| {
        let entries = found.as_flattened().iter().zip(truth.as_flattened());
        entries.map(|(a, b)| (a - b).abs()).sum::<f64>() / f64::from(12 * size)
    };
    assert!(answers[0] == answers[1] && error(&answers[0]) < 1e-6);
    let mut exact = loads.clone();
    factor.solve(&loads, &mut exact);
    assert!(error(&exact) < 1e-12);
}

/// Two matrices, each with the block row at which it begins.
fn two_parts(random: &mut Rng) -> [(u32, BlockMatrix); 2] {
    [(0, 30), (30, 20)].map(|(first, size)| {
        let springs = springs(size, 5, random);
        let mut matrix = BlockMatrix::new(size as usize, pairs(&springs));
        for_each_term(&springs, |row, column, value| {
            if row / 12 >= column / 12 {
                matrix.block_mut(row as u32 / 12, column as u32 / 12)[column % 12][row % 12] +=
                    value;
            }
        });
        (first, matrix)
    })
}

fn blocks_of(parts: &[(u32, BlockMatrix)]) -> impl Iterator<Item = ([u32; 2], &Block)> {
    parts.iter().flat_map(|(first, matrix)| {
        matrix.blocks().map(move |(at, block)| (at.map(|own| first + own), block))
    })
}

#[test]
fn a_part_that_is_kept_still_solves_its_matrix_while_the_other_changes() {
    let mut random = Rng::with_seed(4);
    let mut parts = two_parts(&mut random);
    let mut factor = BlockCholesky::new(50, blocks_of(&parts).map(|it| it.0)).unwrap();
    let mut forked = ForkedCholesky::default();
    // Each part in turn is kept, and the other changes. Each in turn has no load, too.
    for (kept, loaded) in [(None, 0..50), (Some(1), 0..50), (Some(0), 35..50), (Some(1), 3..4)] {
        for (index, (first, matrix)) in parts.iter_mut().enumerate() {
            if kept == Some(index) {
                assert!(factor.keep(*first..*first + matrix.size() as u32));
            } else {
                matrix.shift_diagonal(0.5);
                factor.fill(*first, matrix);
            }
        }
        forked.factor(&mut factor).unwrap();
        let mut loads = vec![[0.0; 12]; 50];
        loads[loaded].fill_with(|| [(); 12].map(|()| random.f64()));
        let (mut solution, mut found) = (loads.clone(), loads.clone());
        forked.solve(&factor, &loads, &mut solution);
        for (first, matrix) in &parts {
            let rows = *first as usize..*first as usize + matrix.size();
            matrix.multiply(&solution[rows.clone()], &mut found[rows]);
        }
        let mut entries = found.as_flattened().iter().zip(loads.as_flattened());
        assert!(entries.all(|(found, load)| (found - load).abs() < 1e-5));
    }
    assert!(!factor.keep(0..29));
}

#[test]
fn filling_with_two_matrices_is_adding_their_blocks_to_zeros() {
    let mut random = Rng::with_seed(3);
    let parts = two_parts(&mut random);
    let blocks = || blocks_of(&parts);
    // The room between the two is filled with zeros, whatever it held.
    let mut added =
        BlockCholesky::new(50, blocks().map(|it| it.0).chain([[3, 40], [25, 31]])).unwrap();
    let mut filled = added.clone();
    filled.add([3, 40], &[[1.0; 12]; 12]);
    blocks().for_each(|(at, block)| added.add(at, block));
    parts.iter().for_each(|(first, matrix)| filled.fill(*first, matrix));
    let loads = Vec::from_iter((0..50).map(|_| [(); 12].map(|()| random.f64())));
    let [expected, found] = [added, filled].map(|mut factor| {
        let mut solution = loads.clone();
        factor.factor().unwrap();
        factor.solve(&loads, &mut solution);
        solution
    });
    assert_eq!(found, expected);
}

#[test]
fn a_matrix_that_is_not_a_number_is_an_error() {
    let mut factor = BlockCholesky::new(1, []).unwrap();
    factor.add([0, 0], &[[f64::NAN; 12]; 12]);
    assert_eq!(factor.factor(), Err(LinearError::NotPositiveDefinite { row: 0 }));
    let mut matrix = BlockMatrix::new(1, []);
    *matrix.block_mut(0, 0) = [[f64::NAN; 12]; 12];
    factor.fill(0, &matrix);
    let forked = ForkedCholesky::default().factor(&mut factor);
    assert_eq!(forked, Err(LinearError::NotPositiveDefinite { row: 0 }));
}

#[test]
fn a_node_matrix_multiplies_as_its_blocks_do() {
    let mut random = fastrand::Rng::with_seed(9);
    let pairs = Vec::from_iter((0..150).map(|_| [random.u32(..40), random.u32(..40)]));
    let mut nodes = sinew_linear::NodeMatrix::new(10, pairs.iter().copied());
    for &[a, b] in &pairs {
        let entry = glam::DMat3::from_cols_array(&[(); 9].map(|()| random.f64()));
        let place = nodes.place(a.max(b), a.min(b)) as usize;
        nodes.entries_mut()[place] += if a == b { entry + entry.transpose() } else { entry };
    }
    let mut blocks = BlockMatrix::new(10, pairs.iter().map(|pair| pair.map(|node| node / 4)));
    nodes.for_each_block(false, |[row, column], block| *blocks.block_mut(row, column) = *block);
    let input = [(); 10].map(|()| [(); 12].map(|()| random.f64()));
    let [mut found, mut expected] = [[[7.0; 12]; 10]; 2];
    nodes.multiply(&input, &mut found);
    blocks.multiply(&input, &mut expected);
    assert!(
        found
            .as_flattened()
            .iter()
            .zip(expected.as_flattened())
            .all(|(a, b)| (a - b).abs() < 1e-12)
    );
}
