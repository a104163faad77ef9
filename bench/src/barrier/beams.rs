//! One beam dropped across another, under `ipc` and under three other solvers.

use std::ffi::OsStr;
use std::path::Path;

use sinew::{Options, Scene, Simulation};

use crate::Result;
use crate::measure::{Mark, peer, pool, print_mark, print_time};

const SCRIPT: &str = include_str!("../../../tests/cases/crossed-beams.toml");
/// Each one's name, the fastest setting at which it does not intersect, and the mark.
const PEERS: [(&str, &str, f64); 3] = [
    ("the IPC Toolkit loop", "ipc cholmod 8 0.01 50", 8.0),
    ("MuJoCo", "mujoco discrete-snh-stiff 8 0.001 100", 1.0),
    ("Newton", "newton vbd-self 8 0.001 5", 1.0),
];

/// The seconds of a mean frame.
fn ours() -> Result<f64> {
    let scene = Scene::from_text(SCRIPT, &Options::new().set("solver.method=ipc"))?;
    let (mut simulation, mut seconds) = (Simulation::new(&scene)?, 0.0);
    for _ in 0..scene.frames() {
        let frame = simulation.step()?;
        if !frame.converged {
            return Err("a frame did not converge".into());
        }
        seconds += frame.seconds;
    }
    Ok(seconds / f64::from(scene.frames()))
}

pub fn crossed_beams(python: &Path) -> Result<()> {
    println!("crossed beams: 30,720 tets");
    for (name, setting, mark) in PEERS {
        let words = format!("drop {setting} --seconds 0.15 --cap 600");
        let theirs =
            peer(python, "simulate.py", &Vec::from_iter(words.split(' ').map(OsStr::new)))?;
        let (seconds, heights) =
            (&theirs["per_frame"]["wall"], &theirs["upper_height_every_fifth_frame"]);
        let (Some(seconds), Some(0)) = (seconds.as_f64(), theirs["intersecting_frames"].as_u64())
        else {
            return Err(format!("{name} diverged or intersected: {theirs}").into());
        };
        let own = pool(2)?.install(ours)?;
        print_time(&format!("a frame of {name}"), seconds);
        println!("    the upper beam's height in every fifth frame: {heights}");
        print_time("a frame under ipc", own);
        print_mark(&format!("{name} over ipc"), seconds / own, Mark::AtLeast(mark));
    }
    Ok(())
}
