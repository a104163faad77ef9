//! Each kernel of this crate against its CPU form, on inputs that are small but fill several tiles.

use sinew_engine::{Array, Comparison, Pass, Refusal};

use crate::{
    PartialCholesky, SchurForm, SchurUpdate, SpringRows, SweepScratch, SymmetricMatrix, Triple,
};

/// Both forms round in `f32`, in different orders.
const TOLERANCE: f64 = 1e-4;

/// A number in ±1 that looks unrelated to its neighbours'.
fn noise(index: usize) -> f32 {
    (index as f32 * 12.9898).sin()
}

fn triples(count: usize) -> Vec<Triple> {
    (0..count).map(|index| [0, 1, 2].map(|axis| noise(3 * index + axis))).collect()
}

fn widened(triples: &[Triple]) -> Vec<f64> {
    triples.as_flattened().iter().map(|&value| value.into()).collect()
}

/// The factor of a Laplacian on a cube of nodes, of which the first `prone` are prone.
fn lattice(side: u32, prone: u32) -> PartialCholesky {
    let size = side.pow(3);
    let row = |node: u32| {
        let steps = [1, side, side * side].into_iter();
        let others = steps.flat_map(|step| [node.wrapping_sub(step), node + step]);
        let weight = |other: u32| (other, f64::from(0.3 * noise((node + other) as usize) - 0.7));
        others.filter(|&other| other < size).map(weight).chain([(node, 6.1)]).collect()
    };
    let matrix = SymmetricMatrix::from_terms((0..size).map(row).collect());
    PartialCholesky::new(&matrix, &Vec::from_iter(0..prone)).expect("its diagonal dominates")
}

/// The forward sweep.
pub fn forward_substitution(comparison: &mut Comparison) {
    sweep(comparison, PartialCholesky::forward, PartialCholesky::record_forward);
}

/// The backward sweep.
pub fn backward_substitution(comparison: &mut Comparison) {
    sweep(comparison, PartialCholesky::backward, PartialCholesky::record_backward);
}

fn sweep(
    comparison: &mut Comparison,
    cpu: impl Fn(&PartialCholesky, &[Triple], &mut [Triple], &mut SweepScratch),
    vulkan: impl Fn(&PartialCholesky, &[Triple], &mut Array<Triple>, &mut Pass) -> Result<(), Refusal>,
) {
    for factor in [lattice(11, 70), lattice(3, 0), lattice(2, 8)] {
        let input = triples(factor.size());
        comparison.compare(
            Array::default,
            |output| cpu(&factor, &input, output.overwrite(input.len()), &mut <_>::default()),
            |output, pass| vulkan(&factor, &input, output, pass),
            |output| widened(output),
            TOLERANCE,
        );
    }
}

/// The assembly of both forms of the Schur update.
pub fn schur_update(comparison: &mut Comparison) {
    dense_steps(comparison, [true, false, false]);
}

/// The dense Cholesky factorisation, in both precisions.
pub fn dense_cholesky(comparison: &mut Comparison) {
    dense_steps(comparison, [false, true, false]);
}

/// The solves with that factor.
pub fn dense_substitution(comparison: &mut Comparison) {
    dense_steps(comparison, [false, false, true]);
}

/// Assembles, factors and solves, with those steps on the device that `are_on_device` says. They
/// must be consecutive.
fn dense_steps(comparison: &mut Comparison, are_on_device: [bool; 3]) {
    const SPRINGS: usize = 107;
    let bodies = [lattice(5, 61), lattice(2, 3), lattice(4, 42)];
    let blocks = bodies.each_ref().map(PartialCholesky::schur);
    let mut rows = SpringRows::default();
    for spring in 0..SPRINGS {
        // No spring touches the second body.
        let column = |entry| Some((spring * 5 + entry * 17) % 103).map(|at| at + 3 * (at / 61));
        let entry = |entry| Some((column(entry)? as u32, noise(8 * spring + entry)));
        rows.push(20.0 + 10.0 * noise(spring), (0..1 + spring % 8).filter_map(entry));
    }
    let stretches = triples(SPRINGS);
    for form in [SchurForm::LowRank, SchurForm::Refactor] {
        let on_host = |update: &mut SchurUpdate, step: usize| match step {
            0 => update.assemble_as(form, &blocks, &rows),
            1 => update.factor().expect("the springs are sound"),
            _ => {
                update.load(&stretches);
                update.substitute();
            }
        };
        let on_device = |update: &mut SchurUpdate, step: usize, pass: &mut Pass| match step {
            0 => update.record_assembly_as(form, &blocks, &rows, pass),
            1 => update.record_factor(pass),
            _ => {
                update.load(&stretches);
                update.record_substitution(pass)
            }
        };
        let first = are_on_device.iter().take_while(|&&is| !is).count();
        let steps = first..first + are_on_device.iter().filter(|&&is| is).count();
        comparison.compare(
            || {
                let mut update = SchurUpdate::default();
                (0..first).for_each(|step| on_host(&mut update, step));
                update
            },
            |update| steps.clone().for_each(|step| on_host(update, step)),
            |update, pass| steps.clone().try_for_each(|step| on_device(update, step, pass)),
            |update| {
                let mut forces = stretches.clone();
                // A factor that the host has to make again would hide a wrong one.
                let is_sound = match steps.end {
                    1 => update.factor().is_ok(),
                    2 => update.adopt_factor(),
                    _ => true,
                };
                match (is_sound, steps.end) {
                    (false, _) => forces.clear(),
                    (true, 3) => update.unload(&mut forces),
                    (true, _) => update.solve(&mut forces),
                }
                widened(&forces)
            },
            TOLERANCE,
        );
    }
}

#[cfg(test)]
mod tests {
    use sinew_engine::{Check, Vulkan, assert_agrees, options_for_tests};

    use super::*;

    #[test]
    fn the_sweeps_agree_with_the_cpu() {
        assert_agrees(forward_substitution);
        assert_agrees(backward_substitution);
    }

    #[test]
    fn the_dense_steps_agree_with_the_cpu_alone_and_in_one_submission() {
        assert_agrees(|comparison| {
            for check in [schur_update, dense_cholesky, dense_substitution] {
                check(comparison);
            }
            dense_steps(comparison, [true; 3]);
        });
    }

    #[test]
    fn a_spoiled_kernel_is_noticed() {
        let checks: [(&str, Check); 5] = [
            ("forward_substitution", forward_substitution),
            ("backward_substitution", backward_substitution),
            ("schur_low_rank", schur_update),
            ("cholesky_update", dense_cholesky),
            ("dense_substitution", dense_substitution),
        ];
        for (kernel, check) in checks {
            let Some(options) = options_for_tests(&format!("wrong={kernel}")) else { return };
            let device = Vulkan::open(&options.parse().unwrap()).unwrap();
            assert!(device.disagreement(check).unwrap().is_some(), "{kernel}");
        }
    }
}
