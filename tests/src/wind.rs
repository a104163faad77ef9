//! The air's drag, against closed forms.

use crate::run::{Run, assert_within};

const METHODS: [&str; 4] = [
    "solver.method=projective",
    "solver.method=medial",
    "solver.method=ipc",
    "solver.method=medial-ipc",
];

#[test]
fn a_light_block_falls_at_its_terminal_speed() {
    let block = "
        time = { frames = 20, fps = 20 }
        world.wind = [0, 0, 0]
        [[body]]
        name = 'block'
        shape = { box = [0.2, 0.1, 0.2], cells = [3, 2, 3] }";
    // The lighter one would overshoot within a step, if the drag were explicit.
    for (density, method) in [0.2, 5.0].into_iter().flat_map(|rho| METHODS.map(|way| (rho, way))) {
        let material = format!("body.block.material={{ young = 1e3, density = {density} }}");
        let run = Run::script(block, &[&material, method]);
        let height = |frame: usize| run.frames[frame][0].centre(run.first()).y;
        let speed = 20.0 * (height(19) - height(20));
        assert_within(speed, f64::sqrt(density * 0.1 * 9.81 / (0.6 * 1.2)), 0.01);
    }
}

#[test]
fn a_steady_wind_bends_a_beam_as_its_weight_in_pressure_would() {
    // The pressure on top equals the weight of a hundredth of gravity.
    let speed = f64::sqrt(1000.0 * 0.2 * 0.0981 / (0.6 * 1.2));
    let wind = format!("world={{ gravity = [0, 0, 0], wind = [0, {}, 0] }}", -speed);
    for method in METHODS {
        let small = [method, "body.beam.shape.cells=[20,4,4]", "solver.tolerance=1e-6"];
        let run = Run::case("cantilever", &[&small[..], &[&wind]].concat());
        let weighed =
            Run::case("cantilever", &[&small[..], &["world.gravity=[0,-0.0981,0]"]].concat());
        assert_within(run.last().sag(run.first()), weighed.last().sag(run.first()), 0.02);
    }
}
