//! A simulation goes on from a checkpoint with the bits that it would have had.

use sinew::{Excision, Options, Pose, Simulation, Stroke};

use crate::run::{METHODS, simulation};

/// Friction, contact of three kinds, a moving pin and wind, so that every kind of state matters.
const HEAP: &str = r#"
    time = { frames = 12, fps = 50 }
    world.wind = [3, 0, 1]
    contact.friction = 0.4
    [[body]]
    name = "plank"
    shape = { box = [0.6, 0.06, 0.2], cells = [10, 2, 3] }
    translate = [0, 0.02, 0]
    material.young = 2e5
    [[body.pin]]
    name = "end"
    box = { min = [-1, -1, -1], max = [0.001, 1, 1] }
    keys = [{ time = 1, translate = [0.2, 0.3, 0] }]
    [[body]]
    name = "block"
    shape = { box = [0.12, 0.12, 0.12], cells = [3, 3, 3] }
    translate = [0.3, 0.09, 0.03]
    velocity = [0.5, -0.5, 0]
    material.young = 5e4
    [[collider]]
    plane = { point = [0, 0, 0] }
"#;

/// What a host does before a frame.
type Host = fn(&mut Simulation) -> sinew::Result<()>;

fn run_to(simulation: &mut Simulation, host: Host, last: usize) -> String {
    while simulation.frame() < last {
        host(simulation).unwrap();
        simulation.step().unwrap();
    }
    let report = simulation.report();
    let frames: Vec<_> = report.frames.iter().map(|it| (it.iterations, it.contacts)).collect();
    format!("{} {frames:?}", report.state_hash)
}

/// From each frame, both in a new simulation and in one that has been elsewhere.
#[track_caller]
fn assert_resumes(overrides: &[&str], host: Host) {
    let (mut original, last) = (simulation(HEAP, overrides), 10);
    let mut checkpoints = Vec::new();
    for frame in [0, 3, 5, 8] {
        run_to(&mut original, host, frame);
        checkpoints.push(original.checkpoint());
    }
    let expected = run_to(&mut original, host, last);
    assert!(original.report().frames.iter().any(|frame| frame.contacts > 0));
    assert_eq!(run_to(&mut simulation(HEAP, overrides), host, last), expected);
    for checkpoint in checkpoints {
        for simulation in [&mut simulation(HEAP, overrides), &mut original] {
            simulation.restore(&checkpoint).unwrap();
            let from = simulation.frame();
            assert_eq!(run_to(simulation, host, last), expected, "from {from}, {overrides:?}");
        }
    }
}

#[test]
fn every_method_goes_on_bit_for_bit() {
    METHODS.into_iter().for_each(|method| assert_resumes(&[method], |_| Ok(())));
}

#[test]
fn every_way_of_stepping_goes_on_bit_for_bit() {
    let settings = [
        "time.integrator=newmark",
        "body.plank.damping=3",
        "time.substeps=2",
        "solver.inner_iterations=3",
    ];
    settings.into_iter().for_each(|setting| assert_resumes(&[setting], |_| Ok(())));
}

#[test]
fn what_the_host_has_done_is_in_the_checkpoint() {
    let extra: Host = |simulation| {
        match simulation.frame() {
        1 => simulation.hook("hook", "plank", [0.6, 0.08, 0.1]),
        2 => simulation.move_pin("plank", "end", Pose::new().translate([0.0, 0.03, 0.01])),
        3 => simulation.drag("hook", [0.6, 0.1, 0.1]),
        4 => simulation.add_bodies("[[body]]\nshape.box = [0.1, 0.1, 0.1]\nshape.cells = [2, 2, 2]\ntranslate = [0.1, 0.15, 0]", &Options::new()),
        5 => simulation.apply_force("block", [0.3, 0.09, 0.03], [0.0, 0.0, 9.0]),
        6 => simulation.remove_body("block"),
        8 => simulation.release("hook"),
        _ => Ok(()),
    }
    };
    METHODS.into_iter().for_each(|method| assert_resumes(&[method], extra));
}

#[test]
fn a_body_that_has_been_cut_goes_on_bit_for_bit() {
    assert_resumes(&[], |simulation| match simulation.frame() {
        2 => simulation.cut("plank", Stroke::along(&[[0.2, 0.08, -0.1], [0.21, 0.08, 0.12]])),
        4 => simulation.suture("stitch", "plank", [0.19, 0.08, 0.02], [0.22, 0.08, 0.02], 0.1),
        6 => simulation.excise("plank", Excision::sphere([0.5, 0.08, 0.1], 0.04)),
        _ => Ok(()),
    });
}

#[test]
fn damage_and_another_scene_are_named_and_change_nothing() {
    let mut simulation = simulation(HEAP, &[]);
    let checkpoint = simulation.checkpoint();
    let expected = run_to(&mut simulation, |_| Ok(()), 2);
    for place in (0..40).chain((40..checkpoint.len()).step_by(97)) {
        let mut damaged = checkpoint.clone();
        damaged[place] ^= 4;
        for bytes in [&damaged, &checkpoint[..place]] {
            assert!(simulation.restore(bytes).unwrap_err().to_string().contains("damaged"));
        }
    }
    let other = self::simulation(HEAP, &["body.block.material.young=6e4"]).checkpoint();
    let error = simulation.restore(&other).unwrap_err().to_string();
    assert!(error.contains("another scene") && error.contains("young"), "{error}");
    assert_eq!(run_to(&mut simulation, |_| Ok(()), 2), expected);
}
