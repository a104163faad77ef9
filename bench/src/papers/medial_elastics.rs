//! Tables 1 and 3 of Lan et al. 2020.

use super::{print_heading, profile};
use crate::Result;
use crate::harness::Arguments;
use crate::measure::print_figure;

struct Example {
    /// The gallery's scene, and what the paper has in its place.
    name: &'static str,
    theirs: &'static str,
    /// Table 1, in seconds: the medial axis and its simplification, with the weights. The paper has
    /// that for one body at a time.
    precomputation: Option<f64>,
    /// Table 3, in milliseconds: the global and local steps of an iteration, and a frame's culling
    /// and detection.
    steps: [f64; 4],
    frames_a_second: f64,
}

const EXAMPLES: [Example; 3] = [
    Example {
        name: "ship",
        theirs: "Figure 1: a ship of 482k tets falls on rods",
        precomputation: Some(640.0 + 64.0 + 4.0),
        steps: [0.38, 0.56, 13.8, 4.7],
        frames_a_second: 16.0,
    },
    Example {
        name: "cacti",
        theirs: "Figure 15: a dinosaur falls through eight cacti",
        precomputation: None,
        steps: [1.8, 1.1, 9.6, 4.4],
        frames_a_second: 18.6,
    },
    Example {
        name: "puffer",
        theirs: "Figure 18, right: six puffer balls of 610k tets each",
        precomputation: None,
        steps: [14.8, 3.7, 16.7, 5.6],
        frames_a_second: 11.3,
    },
];

const CULLING: [&str; 5] =
    ["deformation_bounding", "envelope_update", "spatial_hash", "medial_distance", "patch_culling"];

pub fn run(arguments: &Arguments) -> Result<()> {
    print_heading(
        "Lan et al. 2020, Medial Elastics, Tables 1 and 3",
        "Intel i7 5960X at 3.0 GHz, with an NVIDIA Titan RTX for all of a frame",
    );
    for Example { name, theirs, precomputation, steps, frames_a_second } in EXAMPLES {
        let run = profile(arguments, name, &["time.frames=20"])?;
        println!("{name}: {} tets, 20 frames. {theirs}", run.tets());
        run.time("set-up", run.report.setup_seconds).paper(precomputation).print();
        print_figure("iterations in a frame", run.iterations());
        print_figure("frames that did not converge", run.unconverged());
        let rows: [(&str, &[&str], f64); 4] = [
            ("global step, in an iteration", &["reduced_solve"], run.iterations()),
            ("local step, in an iteration", &["rotation_update", "gradient"], run.iterations()),
            ("culling, in a frame", &CULLING, 1.0),
            ("detection, in a frame", &["skin_update", "contact_detection"], 1.0),
        ];
        for ((what, stages, count), paper) in rows.into_iter().zip(steps) {
            run.time(what, run.stage_seconds(stages)?[0] / count).paper(1e-3 * paper).print();
        }
        run.time("a frame", run.frame_seconds()).paper(frames_a_second.recip()).print();
    }
    Ok(())
}
