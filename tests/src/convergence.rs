//! A converged step is within the tolerance of what a hundred times tighter a solve gives.

use sinew::{Device, Devices, Scene, Simulation, StageReport};

use crate::run::{Run, options, settle};

const TIGHTER: &str = "solver.tolerance=1e-6";

#[track_caller]
fn assert_converged(run: impl Fn(&[&str]) -> Run, overrides: &[&str]) {
    let (loose, tight) = (run(overrides), run(&[overrides, &[TIGHTER]].concat()));
    for (frame, (loose, tight)) in loose.frames.iter().zip(&tight.frames).enumerate() {
        for (loose, tight) in loose.iter().zip(tight) {
            let error = loose.distance(tight) / tight.diagonal();
            assert!(error < 1e-4, "{overrides:?}, frame {frame}: {error}");
        }
    }
}

#[test]
fn a_beam_that_bends_far_or_is_nearly_incompressible() {
    for material in ["young=1e7", "young=2e5", "poisson=0.49"] {
        let material = format!("body.beam.material.{material}");
        assert_converged(|overrides| Run::case("cantilever", overrides), &[&material]);
    }
}

#[test]
fn a_beam_that_swings() {
    assert_converged(|overrides| Run::case("swing", overrides), &["time.frames=10"]);
}

#[test]
fn beams_that_collide() {
    // Later steps would not start from the same state.
    assert_converged(|overrides| Run::case("crossed-beams", overrides), &["time.frames=1"]);
}

#[test]
fn an_elbow_that_bends() {
    let run = |overrides: &[&str]| {
        Run::new(&Scene::gallery("elbow", &options(overrides)).unwrap()).converged()
    };
    assert_converged(run, &["body.arm.tets=20000", "time.frames=20"]);
}

#[test]
fn a_step_that_hits_its_cap_says_so() {
    let run = Run::case_as_is("cantilever", &["solver.iterations=2"]);
    assert_eq!((run.report.frames[0].iterations, run.report.frames[0].converged), (2, false));
}

#[test]
fn a_crease_that_was_relaxed_by_itself_is_at_rest_and_resumes_bit_for_bit() {
    // The elbow's last key is at frame 54.
    let scene = Scene::gallery("elbow", &options(&[])).unwrap();
    let start = || Simulation::with_devices(&scene, &Devices::new(Device::Cpu)).unwrap();
    let (mut unbroken, mut resumed) = (start(), start());
    let rest = settle(&mut unbroken, 0);
    settle(&mut unbroken, 50);
    resumed.restore(&unbroken.checkpoint()).unwrap();
    let [bent, again] = [&mut unbroken, &mut resumed].map(|simulation| settle(simulation, 4));
    assert_eq!(bent.nodes, again.nodes);
    let relaxes = |stage: &StageReport| stage.name == "focus_iteration" && stage.calls > 0;
    assert!(resumed.report().stages.iter().any(relaxes));

    // Each of the two states may be off by the tolerance, which is a share of the diagonal at rest.
    let error = settle(&mut unbroken, 1).distance(&bent) / rest.diagonal();
    assert!(error < 2e-4, "{error}");
}
