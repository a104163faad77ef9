//! Time stepping, against closed forms.

use crate::run::{Run, assert_within};

const BLOCK: &str = "
    time = { frames = 20, fps = 20 }
    [[body]]
    name = 'block'
    shape = { box = [0.2, 0.2, 0.2], cells = [3, 3, 3] }";

#[test]
fn a_free_fall_is_exact_for_each_rule() {
    // Backward Euler covers g h² (1 + 2 + … + n).
    for (rule, expected) in [("euler", 9.81 * 210.0 / 400.0), ("newmark", 9.81 / 2.0)] {
        for young in ["1e4", "1e10"] {
            let overrides =
                [format!("time.integrator={rule}"), format!("body.block.material.young={young}")];
            let run = Run::script(BLOCK, &[&overrides[0], &overrides[1]]);
            assert_within(run.last().sag(run.first()), expected, 1e-4);
        }
    }
}

#[test]
fn drag_stops_a_body_after_its_speed_over_the_rate() {
    for rule in ["time.integrator=euler", "time.integrator=newmark"] {
        let drag =
            ["world.gravity=[0,0,0]", "body.block.velocity=[0,-3,0]", "body.block.damping=12"];
        let run = Run::script(BLOCK, &[&drag[..], &[rule]].concat());
        assert_within(run.last().sag(run.first()), 3.0 / 12.0, 1e-3);
    }
}

#[test]
fn newmark_keeps_a_swing_going_and_euler_does_not() {
    let kept = |rule: &str| {
        // The lattice is symmetric about this direction, so no energy passes to a sideways swing.
        let gravity = "world.gravity=[0, -7, -7]";
        let free = ["body.beam.damping=0", "body.beam.shape.cells=[20,4,4]", "time.frames=120"];
        let run = Run::case("swing", &[&free[..], &[gravity, rule]].concat());
        let sags: Vec<f64> = run.frames.iter().map(|frame| frame[0].sag(run.first())).collect();
        let range = |sags: &[f64]| {
            let extreme = |pick: fn(f64, f64) -> f64| sags.iter().copied().reduce(pick).unwrap();
            extreme(f64::max) - extreme(f64::min)
        };
        range(&sags[80..]) / range(&sags[..40])
    };
    assert_within(kept("time.integrator=newmark"), 1.0, 0.03);
    assert!(kept("time.integrator=euler") < 0.3);
}

#[test]
fn a_bounce_under_newmark_gains_no_height() {
    let drop = ["time.integrator=newmark", "time.fps=100", "time.frames=200"];
    let run = Run::script(
        BLOCK,
        &[&drop[..], &["collider.0={ plane = { point = [0, -0.2, 0] , normal = [0, 1, 0] } }"]]
            .concat(),
    );
    let heights: Vec<f64> = run.frames.iter().map(|frame| frame[0].centre(run.first()).y).collect();
    assert!(heights[1..].iter().all(|&height| height < heights[0] && height > -0.13));
}

#[test]
fn pins_follow_their_keys_exactly_and_hold_after_the_last() {
    let pin = "body.block.pin.0={ box = { min = [-1, -1, -1], max = [0, 1, 1] }, keys = [
        { time = 0.5, translate = [0, 1, 0], rotate = { axis = [1, 0, 0], degrees = 450 } }] }";
    let run = Run::script(BLOCK, &[pin, "time.mode=quasistatic", "world.gravity=[0,0,0]"]);
    for (frame, share) in [(3, 0.3), (10, 1.0), (20, 1.0)] {
        let turn = glam::DQuat::from_rotation_x((450f64 * share).to_radians());
        for (rest, now) in run.first().nodes.iter().zip(&run.frames[frame][0].nodes) {
            let error = now.distance(turn * rest + share * glam::DVec3::Y);
            assert!(error < if rest.x == 0.0 { 1e-12 } else { 4e-5 }, "frame {frame}: {error}");
        }
    }
}
