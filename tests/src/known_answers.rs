//! The scripts of `cases/`, each against the answer in its first lines.

use crate::run::{Run, assert_within};

#[test]
fn a_cantilever_sags_as_newtons_method_says_for_every_model() {
    for model in ["neo-hookean", "corotated", "stvk", "mooney-rivlin", "arruda-boyce"] {
        let run = Run::case("cantilever", &[&format!("body.beam.material.model={model}")]);
        assert_within(run.last().sag(run.first()), 35.15e-3, 0.005);
    }
}

#[test]
fn a_cantilever_sags_as_newtons_method_says_on_other_meshes() {
    for (cells, sag) in [("[20, 4, 4]", 29.85e-3), ("[80, 16, 16]", 36.93e-3)] {
        let run = Run::case("cantilever", &[&format!("body.beam.shape.cells={cells}")]);
        assert_within(run.last().sag(run.first()), sag, 0.005);
    }
}

#[test]
fn a_cantilever_swings_as_its_modes_say() {
    let run = Run::case("swing", &[]);
    assert_within(run.last().sag(run.first()), 35.24e-3, 0.005);
    for finer in ["time.substeps=10", "time.integrator=newmark"] {
        let run = Run::case("swing", &["time.frames=10", finer]);
        assert_within(run.last().sag(run.first()), 23.28e-3, 0.03);
    }
}

#[test]
fn a_folded_bar_stays_out_of_itself() {
    let run = Run::case("fold", &[]);
    for frame in 15..=30 {
        assert!(run.depth(frame) < 2.5e-3, "frame {frame}: {}", run.depth(frame));
    }
    assert!(run.report.frames[29].contacts > 0);
    assert!(Run::case("fold", &["contact.self=false"]).depth(30) > 10e-3);
}

#[test]
fn a_bar_that_is_folded_in_a_few_frames_or_slides_far_on_itself_stays_out_too() {
    assert!(Run::case("fold", &["time.fps=4", "time.frames=4"]).depth(4) < 2.5e-3);
    // The pins come so near that the tets between them are crushed, which magnifies a depth.
    assert!(Run::case("fold", &["body.bar.pin.1.keys.0.rotate.degrees=150"]).depth(30) < 8e-3);
}

#[test]
fn a_bar_that_is_folded_too_far_is_never_deep_in_itself_without_a_warning() {
    for degrees in [152, 156] {
        let keys = format!("body.bar.pin.1.keys.0.rotate.degrees={degrees}");
        let run = Run::case_as_is("fold", &[&keys]);
        let is_reported = run.warns("cannot be pushed out") || !run.report.frames[29].converged;
        assert!(run.depth(30) < 12.5e-3 || is_reported, "{degrees}: {}", run.depth(30));
    }
}

#[test]
fn colliding_blocks_keep_their_momentum() {
    let stiff = ["body.striker.material.young=1e9", "body.struck.material.young=1e9"];
    // Stiff blocks hardly rebound, and go on together.
    let aligned = ["body.struck.translate=[0.3, 0, 0]"];
    for (overrides, lead, stride) in
        [(&[][..], 0.2, 0.005), (&aligned, 0.2, 0.005), (&stiff, 0.199, 0.0049)]
    {
        let run = Run::case("collide", overrides);
        let x = |frame: usize, body: usize| run.frames[frame][body].centre(&run.frames[0][body]).x;
        assert_within((x(100, 0) + x(100, 1) - x(0, 0) - x(0, 1)) / 2.0, 0.5, 0.005);
        assert!(x(100, 1) > x(100, 0) + lead && x(100, 1) - x(99, 1) > stride);
    }
}

#[test]
fn a_block_slides_or_sticks_by_coulombs_law() {
    let slide = |friction: &str| {
        let run = Run::case("incline", &[friction]);
        run.last().centre(run.first()).x - run.first().centre(run.first()).x
    };
    assert_within(slide("contact.friction=0.3"), 1.178, 0.03);
    assert_within(slide("contact.friction=0"), 4.905 / 2.0, 0.03);
    assert!(slide("contact.friction=0.7").abs() < 2e-3);
}

#[test]
fn crossed_beams_agree_with_other_solvers() {
    let run = Run::case("crossed-beams", &[]);
    for (frame, height) in [(5, 0.257), (10, 0.219), (15, 0.190)] {
        let found = run.frames[frame][1].centre(&run.frames[0][1]).y;
        assert!((found - height).abs() < 5e-3, "frame {frame}: {found}");
    }
}

#[test]
fn crossed_beams_stay_out_of_each_other() {
    // Which proxies are caught in the crease is a matter of rounding.
    for young in [1e5, 1.000_001e5, 0.97e5] {
        let run = Run::case("crossed-beams", &[&format!("body.upper.material.young={young}")]);
        for frame in [5, 10, 15] {
            assert!(run.depth(frame) < 2.5e-3, "frame {frame} at {young}: {}", run.depth(frame));
        }
    }
}

/// A column under its own weight, without Poisson's effect, shortens by `ρ g h² / 2E`.
#[test]
fn a_filled_surface_has_the_mass_and_stiffness_of_its_inside() {
    let script = "
        time = { frames = 1, mode = 'quasistatic' }
        world.gravity = [0, -1, 0]
        [[body]]
        shape = { capsule = { from = [0, -0.2, 0], to = [0, 1, 0], radius = 0.002 } }
        tets = 20000
        material = { young = 1e7, poisson = 0, density = 1000 }
        pin = [{ box = { min = [-1, 0.9, -1], max = [1, 2, 1] } }]";
    let run = Run::script(script, &["solver.tolerance=1e-8"]);
    assert_within(run.first().lowest() - run.last().lowest(), 1000.0 * 1.21 / 2e7, 0.02);
}
