//! `arap` with a fixed count is projective dynamics as published.

use glam::{DMat3, DVec3};

use crate::measure::Shape;
use crate::run::Run;

const BEAM: &str = "
    time = { frames = 1, fps = 5 }
    solver.iterations = 4
    [[body]]
    name = 'beam'
    shape = { box = [1, 0.2, 0.2], cells = [6, 2, 2] }
    material = { model = 'arap', young = 2e4, poisson = 0, density = 1000 }
    pin = [{ box = { min = [-1, -1, -1], max = [0, 1, 1] } }]";
/// `2μ`, and the density over the step squared.
const STIFFNESS: f64 = 2e4;
const INERTIA: f64 = 1000.0 * 25.0;

/// Higham's iteration for the polar decomposition.
fn rotation(deformation: DMat3) -> DMat3 {
    (0..30).fold(deformation, |guess, _| (guess + guess.inverse().transpose()) * 0.5)
}

/// One local and one global step from rest, on a dense matrix.
fn iterate(rest: &Shape, nodes: &[DVec3]) -> Vec<DVec3> {
    let mut matrix = vec![vec![0.0; nodes.len()]; nodes.len()];
    let mut loads = vec![DVec3::ZERO; nodes.len()];
    for (index, (tet, volume)) in rest.tets.iter().zip(rest.volumes()).enumerate() {
        let (tet, inverse) = (tet.map(|node| node as usize), rest.edges(index).inverse());
        let [a, b, c] = [0, 1, 2].map(|row| inverse.row(row));
        let [x, y, z] = [1, 2, 3].map(|corner| nodes[tet[corner]] - nodes[tet[0]]);
        let turn = rotation(DMat3::from_cols(x, y, z) * inverse);
        let corners = || tet.into_iter().zip([-a - b - c, a, b, c]);
        for (node, gradient) in corners() {
            let pull = INERTIA * rest.nodes[node] - 1000.0 * 9.81 * DVec3::Y;
            loads[node] += volume * (STIFFNESS * (turn * gradient) + pull / 4.0);
            matrix[node][node] += volume * INERTIA / 4.0;
            for (other, its) in corners() {
                matrix[node][other] += volume * STIFFNESS * gradient.dot(its);
            }
        }
    }
    for node in (0..nodes.len()).filter(|&node| rest.nodes[node].x == 0.0) {
        matrix[node].fill(0.0);
        (matrix[node][node], loads[node]) = (1.0, rest.nodes[node]);
    }
    for pivot in 0..nodes.len() {
        let (pivot_row, pivot_load) = (matrix[pivot].clone(), loads[pivot]);
        for row in (0..nodes.len()).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            matrix[row]
                .iter_mut()
                .zip(&pivot_row)
                .for_each(|(entry, term)| *entry -= factor * term);
            loads[row] -= factor * pivot_load;
        }
    }
    (0..nodes.len()).map(|node| loads[node] / matrix[node][node]).collect()
}

#[test]
fn each_iterate_is_that_of_a_dense_local_global_solver() {
    for count in [1, 2, 5] {
        let run = Run::script_as_is(BEAM, &[&format!("solver.iterations={count}")]);
        let rest = run.first();
        let expected = (0..count).fold(rest.nodes.clone(), |nodes, _| iterate(rest, &nodes));
        assert!(run.last().sag(rest) > 0.1);
        for (found, expected) in run.last().nodes.iter().zip(expected) {
            assert!(found.distance(expected) < 1e-5, "{count}: {found} is not {expected}");
        }
    }
}

#[test]
fn with_contact_it_tends_to_the_minimum_and_the_inner_loop_gets_there_sooner() {
    let with_floor = |overrides: &[&str]| {
        let floor = "collider.0={ plane = { point = [0, -0.1, 0], normal = [0, 1, 0] } }";
        let prone = "body.beam.prone.0={ box = { min = [-1, -1, -1], max = [2, 1, 1] } }";
        Run::script_as_is(BEAM, &[&[floor, prone], overrides].concat())
    };
    let minimum = with_floor(&["solver={ tolerance = 1e-6 }"]).converged();
    let error = |overrides: &[&str]| with_floor(overrides).last().distance(minimum.last());
    assert!(minimum.report.frames[0].contacts > 0);
    // On their different ways, the two stiffen the contact springs a little differently.
    assert!(error(&["solver.iterations=2000"]) < 3e-4 && error(&[]) > 1e-2);
    assert!(error(&["solver.inner_iterations=5"]) < 0.7 * error(&[]));
}
