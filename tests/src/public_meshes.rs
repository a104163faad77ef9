//! Real surfaces, whose licences keep them out of this repository.

use std::io::Write;
use std::path::{Path, PathBuf};

use sinew::Scene;

use crate::run::{Run, assert_within, options};

pub fn surface(name: &str) -> Option<PathBuf> {
    data(&format!("surface/{name}"))
}

pub fn data(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data").join(name);
    if !path.exists() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{} is missing", path.display());
        // The test harness hides what the printing macros write.
        writeln!(std::io::stderr(), "skipped: {} is missing", path.display()).unwrap();
        return None;
    }
    Some(path)
}

#[test]
fn spot_lands_and_keeps_her_volume() {
    let Some(path) = surface("spot.obj") else { return };
    let run = Run::case("spot", &[&format!("body.spot.mesh='{}'", path.display())]);
    assert_eq!(run.last().vertices.len(), 2930);
    for frame in &run.frames {
        assert_within(frame[0].volume(), run.first().volume(), 0.05);
        assert!(frame[0].lowest() > -5e-3, "{}", frame[0].lowest());
    }
    assert!(run.last().lowest() < 1e-3, "she is on the floor");
}

#[test]
fn the_fingers_of_a_dropped_hand_stay_out_of_each_other() {
    let Some(path) = surface("hand_closed.obj") else { return };
    let deepest = |overrides: &[&str]| {
        let options = options(&[overrides, &["time.frames=15"]].concat());
        let run = Run::new(&Scene::load(&path, &options).unwrap()).converged();
        (9..=15).map(|frame| run.depth(frame)).fold(0.0, f64::max)
    };
    // The hand is a metre long. At the coarser size a cell is 28 mm, a finger is barely two cells
    // thick, and it moves further than that in a step.
    assert!(deepest(&[]) < 2e-3);
    assert!(deepest(&["body.0.tets=12000"]) < 5e-3);
    assert!(deepest(&["body.0.tets=12000", "contact.self=false"]) > 10e-3);
}

#[test]
fn a_surface_that_is_crumpled_at_rest_stays_at_rest() {
    for name in
        ["restricted/scenes/armadillo-rollers/frames/326.ply", "scenes/cloth-funnel/frames/227.ply"]
    {
        let Some(path) = surface(&format!("../ccd/{name}")) else { return };
        let script = format!(
            "time.frames = 2\nworld.gravity = [0, 0, 0]\n[[body]]\nmesh = '{}'\ntets = 6000",
            path.display()
        );
        let run = Run::script(&script, &[]);
        let moves =
            run.first().vertices.iter().zip(&run.last().vertices).map(|(a, b)| a.distance(*b));
        let longest = moves.fold(0.0, f64::max);
        assert!(longest < 1e-5, "{name}: {longest}");
    }
}
