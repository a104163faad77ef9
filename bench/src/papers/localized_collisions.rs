//! Figure 4 of Wang et al.

use super::{print_heading, profile};
use crate::Result;
use crate::harness::Arguments;
use crate::measure::Reading;

/// A column of the figure. Its times are in milliseconds.
pub struct Column {
    /// The gallery's scene, and its body.
    pub name: &'static str,
    body: &'static str,
    tets: usize,
    pub prone_nodes: usize,
    /// Local step, forward substitution, detection, constraints, right-hand side, and backward
    /// substitution.
    pub on_cpu: [f64; 6],
    /// Rank-k update, dense Cholesky and solve.
    pub on_gpu: [f64; 3],
    /// An iteration with one inner loop, and with five.
    totals: [f64; 2],
}

pub const FIGURE_4: [Column; 3] = [
    Column {
        name: "elbow",
        body: "arm",
        tets: 596_064,
        prone_nodes: 3933,
        on_cpu: [4.69, 63.73, 32.81, 0.65, 3.48, 69.15],
        on_gpu: [5.40, 8.20, 3.22],
        totals: [191.33, 406.37],
    },
    Column {
        name: "face",
        body: "face",
        tets: 644_486,
        prone_nodes: 1846,
        on_cpu: [6.14, 55.29, 9.07, 0.26, 2.16, 58.70],
        on_gpu: [5.04, 3.02, 1.80],
        totals: [141.45, 226.71],
    },
    Column {
        name: "surgery",
        body: "lip",
        tets: 467_642,
        prone_nodes: 1376,
        on_cpu: [5.38, 37.89, 0.51, 0.12, 1.33, 39.61],
        on_gpu: [1.05, 2.00, 1.10],
        totals: [88.99, 113.43],
    },
];

const DETECTION: [&str; 5] = [
    "skin_update",
    "contact_detection",
    "self_collision_culling",
    "interior_update",
    "level_set_detection",
];
const DENSE_SOLVE: [&str; 3] = ["dense_load", "dense_substitution", "schur_solve"];

pub fn run(arguments: &Arguments) -> Result<()> {
    print_heading(
        "Wang et al., Optimized Processing of Localized Collisions in Projective Dynamics, Figure 4",
        "Intel Core i9-9940X at 3.3 GHz, with an NVIDIA TITAN X for the dense steps",
    );
    for Column { name, body, tets, prone_nodes, on_cpu, on_gpu, totals } in FIGURE_4 {
        let arap = format!("body.{body}.material.model=arap");
        let run = |further: &[&str]| {
            let overrides = [&[&arap, "solver.iterations=10"], further].concat();
            profile(arguments, name, &overrides)?.in_contact()
        };
        let once = run(&[])?;
        println!("{name}: the paper's iteration, in the frames that have contact");
        Reading::figure("tets", once.tets()).paper(tets as f64).print();
        let prone = once.mean(|frame| frame.prone_nodes as f64).round();
        Reading::figure("prone nodes", prone).paper(prone_nodes as f64).print();
        let rows: [(&str, &[&str], f64); 7] = [
            ("local step", &["rotation_update", "gradient"], on_cpu[0]),
            ("forward substitution", &["forward_substitution"], on_cpu[1]),
            ("collision detection", &DETECTION, on_cpu[2]),
            ("update of the Schur matrix", &["schur_update"], on_gpu[0]),
            ("dense Cholesky", &["dense_cholesky"], on_gpu[1]),
            ("solving the Schur system", &DENSE_SOLVE, on_gpu[2]),
            ("backward substitution", &["backward_substitution"], on_cpu[5]),
        ];
        for (what, stages, paper) in rows {
            let seconds = once.stage_seconds(stages)?[0] / once.iterations();
            once.time(what, seconds).paper(1e-3 * paper).print();
        }
        once.time("an iteration", once.iteration_seconds()).paper(1e-3 * totals[0]).print();
        // Inner loops do not go with the face's shape target.
        let targets = format!("body.{body}.target=[]");
        let five = run(&["solver.inner_iterations=5", &targets])?;
        let what = "an iteration with five inner loops, and no shape target";
        five.time(what, five.iteration_seconds()).paper(1e-3 * totals[1]).print();
    }
    Ok(())
}
