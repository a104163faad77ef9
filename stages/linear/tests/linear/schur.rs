//! Contact springs, in both forms of the update.

use sinew_linear::{
    DenseScratch, LinearError, PartialCholesky, SampledInverse, SchurForm, SchurUpdate, SpringRows,
    SweepScratch, SymmetricMatrix, Triple,
};

use crate::fixtures::*;

const FORMS: [SchurForm; 2] = [SchurForm::LowRank, SchurForm::Refactor];

type Spring = (f32, Vec<(u32, f32)>);

/// Springs on the given columns, with weights of both signs. Every fifth repeats the one before.
pub fn random_springs(count: usize, columns: &[u32], stiffness: f32) -> Vec<Spring> {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let mut springs: Vec<Spring> = Vec::new();
    for index in 0..count {
        let length = random.usize(1..=16);
        let chosen = random.choose_multiple(columns.iter().copied(), length);
        let entries = chosen.into_iter().map(|column| (column, random.f32() - 0.4)).collect();
        let fresh = (stiffness * (1.0 + random.f32()), entries);
        springs.push(if index % 5 == 4 { springs[index - 1].clone() } else { fresh });
    }
    springs
}

pub fn rows_of(springs: &[Spring]) -> SpringRows {
    let mut rows = SpringRows::default();
    for (stiffness, entries) in springs {
        rows.push(*stiffness, entries.iter().copied());
    }
    rows
}

/// Solves `(A + Wᵀ C W) x = b` for several bodies at once, by the Schur path.
fn solve_by_schur(
    factors: &[PartialCholesky],
    springs: &[Spring],
    update: &mut SchurUpdate,
    rhs: &[Triple],
) -> Vec<Triple> {
    let (mut sweep, mut dense) = (SweepScratch::default(), DenseScratch::default());
    let mut apply_inverses = |loads: &[Triple]| {
        let (mut moves, mut start) = (loads.to_vec(), 0);
        for schur in factors.iter().map(PartialCholesky::schur) {
            let part = start..start + schur.size();
            start = part.end;
            schur.inverse().apply(&loads[part.clone()], &mut moves[part], &mut dense);
        }
        moves
    };
    let (mut half, mut loads, mut start) = (rhs.to_vec(), Vec::new(), 0);
    for factor in factors {
        let end = start + factor.size();
        factor.forward(&rhs[start..end], &mut half[start..end], &mut sweep);
        loads.extend(&half[end - factor.prone().len()..end]);
        start = end;
    }
    let free = widen(&apply_inverses(&loads));
    let stretch = |(_, entries): &Spring| {
        let terms = entries.iter().map(|&(column, weight)| (column as usize, weight.into()));
        combine(terms, &free).map(|value| value as f32)
    };
    let mut forces: Vec<Triple> = springs.iter().map(stretch).collect();
    update.solve(&mut forces);
    for ((_, entries), force) in springs.iter().zip(forces) {
        for &(column, weight) in entries {
            let load = &mut loads[column as usize];
            *load = [0, 1, 2].map(|axis| load[axis] - weight * force[axis]);
        }
    }
    let mut moves = apply_inverses(&loads).into_iter();
    let (mut solution, mut start) = (rhs.to_vec(), 0);
    for factor in factors {
        let end = start + factor.size();
        half[end - factor.prone().len()..end].fill_with(|| moves.next().unwrap());
        factor.backward(&half[start..end], &mut solution[start..end], &mut sweep);
        start = end;
    }
    solution
}

fn solve_directly(
    bodies: &[(SymmetricMatrix, Vec<u32>)],
    springs: &[Spring],
    rhs: &[Triple],
) -> Vector {
    let (mut dense, mut nodes): (Dense, Vec<usize>) = Default::default();
    for (matrix, prone) in bodies {
        let start = dense.len();
        nodes.extend(prone.iter().map(|&node| start + node as usize));
        for row in to_dense(matrix) {
            dense.push(
                [vec![0.0; start], row, vec![0.0; rhs.len() - start - matrix.size()]].concat(),
            );
        }
    }
    for (stiffness, entries) in springs {
        for &(row, left) in entries {
            for &(column, right) in entries {
                dense[nodes[row as usize]][nodes[column as usize]] +=
                    f64::from(*stiffness) * f64::from(left) * f64::from(right);
            }
        }
    }
    solve_dense(dense, widen(rhs))
}

#[test]
fn both_forms_match_a_direct_solve() {
    // The second body has no prone nodes, and no spring touches the third.
    let bodies = [
        (lattice([7, 6, 5], 0.3), every(2, 210)),
        (lattice([2, 2, 2], 0.3), Vec::new()),
        (lattice([3, 3, 3], 0.3), every(3, 27)),
        (lattice([5, 5, 5], 0.3), every(1, 125)),
    ];
    let factors: Vec<_> =
        bodies.iter().map(|(matrix, prone)| PartialCholesky::new(matrix, prone).unwrap()).collect();
    let blocks: Vec<_> = factors.iter().map(PartialCholesky::schur).collect();
    let columns: Vec<u32> = (0..105).chain(114..239).collect();
    let rhs = random_triples(370, 11);
    let mut update = SchurUpdate::default();
    for count in [700, 0, 1, 8, 9, 150, 3] {
        let springs = random_springs(count, &columns, 100.0);
        let expected = solve_directly(&bodies, &springs, &rhs);
        for form in FORMS {
            update.assemble_as(form, &blocks, &rows_of(&springs));
            update.factor().unwrap();
            assert!(!update.is_softened());
            let found = solve_by_schur(&factors, &springs, &mut update, &rhs);
            assert_close(&widen(&found), &expected, if count > 150 { 1e-3 } else { 2e-5 });
        }
    }
}

#[test]
fn the_cheaper_form_is_chosen_counting_only_touched_blocks() {
    let small = PartialCholesky::new(&lattice([4, 4, 4], 0.1), &every(1, 64)).unwrap();
    let large = PartialCholesky::new(&lattice([8, 8, 8], 0.1), &every(1, 512)).unwrap();
    let blocks = [small.schur(), large.schur()];
    let mut update = SchurUpdate::default();
    let mut choose = |count, columns| {
        update.assemble(&blocks, &rows_of(&random_springs(count, &every(1, columns), 100.0)))
    };
    assert_eq!(choose(20, 64), SchurForm::LowRank);
    assert_eq!(choose(200, 64), SchurForm::Refactor);
    assert_eq!(choose(200, 576), SchurForm::LowRank);
    assert_eq!(choose(1_000, 576), SchurForm::Refactor);

    update.assemble(&[], &SpringRows::default());
    update.factor().unwrap();
    update.solve(&mut []);
}

#[test]
fn stiff_redundant_springs_on_a_nearly_free_body_stay_positive_definite() {
    let factor = PartialCholesky::new(&lattice([4, 4, 4], 1e-6), &every(1, 64)).unwrap();
    let springs = random_springs(300, &every(1, 64), 1_000.0);
    let mut update = SchurUpdate::default();
    for form in FORMS {
        update.assemble_as(form, &[factor.schur()], &rows_of(&springs));
        update.factor().unwrap();
        assert_eq!(update.is_softened(), form == SchurForm::LowRank);
        // Moving the whole body is the stretch that the springs resist least.
        let rigid = springs.iter().map(|(_, entries)| [entries.iter().map(|e| e.1).sum(); 3]);
        for stretch in [random_triples(300, 12), rigid.collect()] {
            let mut forces = stretch.clone();
            update.solve(&mut forces);
            assert!(dot(&widen(&stretch), &widen(&forces)) > 0.0, "{form:?}");
        }
    }
}

#[test]
fn an_invalid_spring_is_named_in_either_form() {
    let factor = PartialCholesky::new(&lattice([3, 3, 3], 0.1), &every(1, 27)).unwrap();
    let mut update = SchurUpdate::default();
    for (stiffness, weight) in [(-1e6, 1.0), (0.0, 1.0), (f32::NAN, 1.0), (10.0, f32::NAN)] {
        let rows = rows_of(&[(10.0, vec![(4, 1.0)]), (stiffness, vec![(9, weight)])]);
        for form in FORMS {
            update.assemble_as(form, &[factor.schur()], &rows);
            assert_eq!(update.factor(), Err(LinearError::NotPositiveDefinite { row: 1 }));
        }
    }
}

#[test]
#[should_panic(expected = "`factor` must succeed before `solve`")]
fn a_stale_factor_is_refused() {
    let mut update = SchurUpdate::default();
    update.assemble(&[], &SpringRows::default());
    update.factor().unwrap();
    update.assemble(&[], &SpringRows::default());
    update.solve(&mut []);
}

#[test]
fn a_sampled_inverse_is_the_inverse_at_its_points_however_they_came() {
    let matrix = lattice([6, 5, 4], 0.3);
    let prone = every(2, matrix.size());
    let factor = PartialCholesky::new(&matrix, &prone).unwrap();
    let points = random_springs(70, &Vec::from_iter(0..prone.len() as u32), 1.0);
    let mut sampled = SampledInverse::default();
    // Many points make a new matrix, and a few get rows of their own.
    for count in [30, 33, 33, 65, 70] {
        let points = &points[..count];
        sampled.extend(factor.schur(), &rows_of(points));
        let (forces, mut found) = (random_triples(count, 5), vec![[0.0; 3]; count]);
        sampled.schur().inverse().apply(&forces, &mut found, &mut DenseScratch::default());

        let terms = |point: &Spring| {
            Vec::from_iter(
                point.1.iter().map(|it| (prone[it.0 as usize] as usize, f64::from(it.1))),
            )
        };
        let mut loads = vec![[0.0; 3]; matrix.size()];
        for (point, force) in points.iter().zip(widen(&forces)) {
            for (node, weight) in terms(point) {
                (0..3).for_each(|axis| loads[node][axis] += weight * force[axis]);
            }
        }
        let moves = solve_dense(to_dense(&matrix), loads);
        let expected = points.iter().map(|point| combine(terms(point).into_iter(), &moves));
        assert_close(&widen(&found), &Vec::from_iter(expected), 1e-5);
    }
}
