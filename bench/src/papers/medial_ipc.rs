//! Table 2 of Lan et al. 2021.

use super::{print_heading, profile};
use crate::Result;
use crate::harness::Arguments;
use crate::measure::{Reading, print_figure};

struct Example {
    /// The gallery's scene, how much of it is run, and what the paper has in its place.
    name: &'static str,
    frames: u32,
    theirs: &'static str,
    /// In seconds: the barrier's Hessian, CCD on the GPU, and a solve.
    steps: [f64; 3],
    iterations: f64,
    frame_seconds: f64,
}

const EXAMPLES: [Example; 4] = [
    Example {
        name: "ships",
        frames: 30,
        theirs: "Figure 1: two ships of 487k tets each fall on rods",
        steps: [6.5e-3, 23.6e-3, 1.8],
        iterations: 15.0,
        frame_seconds: 10.1,
    },
    Example {
        name: "cards",
        frames: 10,
        theirs: "Figure 11: a dinosaur flies into a house of cards",
        steps: [1.7e-3, 14.5e-3, 0.12],
        iterations: 10.0,
        frame_seconds: 2.6,
    },
    Example {
        name: "cacti",
        frames: 20,
        theirs: "Figure 12: a dinosaur falls into a cactus of 693k tets",
        steps: [3.6e-3, 7.7e-3, 0.54],
        iterations: 9.0,
        frame_seconds: 20.8,
    },
    Example {
        name: "puffer",
        frames: 14,
        theirs: "Figure 14, bottom: two puffer balls of 625k tets each",
        steps: [25.6e-3, 161.2e-3, 2.8],
        iterations: 13.0,
        frame_seconds: 65.2,
    },
];

const STEPS: [(&str, &[&str]); 3] = [
    ("the barrier's Hessian, in an iteration", &["contact_hessians", "psd_projection"]),
    ("CCD with its broad phase, in an iteration", &["broad_phase", "ccd"]),
    (
        "the linear solve, in an iteration",
        &["reduced_factor", "reduced_solve", "stiffness_product"],
    ),
];

pub fn run(arguments: &Arguments) -> Result<()> {
    print_heading(
        "Lan et al. 2021, Medial IPC, Table 2",
        "Intel i7 9700, with an NVIDIA Titan RTX",
    );
    for Example { name, frames, theirs, steps, iterations, frame_seconds } in EXAMPLES {
        let length = format!("time.frames={frames}");
        let run = profile(arguments, name, &["solver.method=medial-ipc", &length])?;
        println!("{name}: {} tets, {frames} frames. {theirs}", run.tets());
        for ((what, stages), paper) in STEPS.into_iter().zip(steps) {
            run.time(what, run.stage_seconds(stages)?[0] / run.iterations()).paper(paper).print();
        }
        Reading::figure("iterations in a frame", run.iterations()).paper(iterations).print();
        print_figure("frames that did not converge", run.unconverged());
        run.time("a frame", run.frame_seconds()).paper(frame_seconds).print();
    }
    Ok(())
}
