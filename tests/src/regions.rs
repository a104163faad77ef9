//! The contact-prone region changes the speed, and never the answer.

use crate::run::{Run, settle, simulation};

const SLAB: &str = "
    time = { frames = 3, fps = 50 }
    [[body]]
    name = 'slab'
    shape = { box = [1, 0.07, 1], cells = [30, 2, 30] }
    translate = [0, 0.002, 0]
    material = { young = 1e5, poisson = 0.3 }
    [[collider]]
    plane = {}";

#[test]
fn contact_outside_the_marked_region_is_resolved_and_the_region_grows() {
    let marked = |corner: &str| {
        Run::script(
            SLAB,
            &[&format!("body.slab.prone.0={{ box = {{ min = [-1, -1, -1], max = {corner} }} }}")],
        )
    };
    let (unmarked, all, too_small) =
        (Run::script(SLAB, &[]), marked("[2, 2, 2]"), marked("[0.1, 1, 0.1]"));
    for run in [&unmarked, &too_small] {
        assert!(run.last().distance(all.last()) < 1e-5);
        assert!(run.report.frames[2].prone_nodes >= 31 * 31);
    }
    assert_eq!(all.report.frames[2].contacts, 31 * 31);
    assert!(all.last().lowest() > -5e-4);
}

#[test]
fn contact_too_wide_for_any_region_is_solved_all_the_same_and_reported() {
    let wide = Run::script(SLAB, &["body.slab.shape.cells=[80, 5, 80]"]);
    assert!(wide.warns("sparse sweeps"));
    assert_eq!((wide.report.frames[2].contacts, wide.report.frames[2].prone_nodes), (81 * 81, 0));
    let narrow = Run::script(SLAB, &[]);
    assert!(!narrow.warns("sparse sweeps"));
    let height = |run: &Run| run.last().centre(run.first()).y;
    assert!((height(&wide) - height(&narrow)).abs() < 1e-4 && wide.last().lowest() > -5e-4);
}

/// It has 15,000 nodes, and a ball rolls over it while a hook pulls.
const LARGE: &str = "
time = { frames = 6, fps = 30, mode = 'quasistatic' }
world.gravity = [0, 0, 0]
contact = { friction = 0.2, self = false }
[[body]]
name = 'pad'
shape = { box = [1, 0.2, 0.5], cells = [56, 10, 24] }
material = { young = 1e5, poisson = 0.3 }
pin = [{ box = { min = [-1, -1, -1], max = [2, 0, 1] } }]
[[collider]]
sphere = { centre = [0.3, 0.38, 0.25], radius = 0.2 }
keys = [{ time = 0.2, translate = [0.1, -0.015, 0] }]
[[event]]
time = 0.05
name = 'hook'
hook = { at = [0.5, 0.2, 0.25], keys = [{ time = 0.2, translate = [0, 0.01, 0] }] }";

#[test]
fn a_large_body_takes_in_just_the_nodes_that_contact_touches() {
    let top = "body.pad.prone.0={ box = { min = [-1, 0.199, -1], max = [2, 1, 1] } }";
    let paper = ["body.pad.material.model=arap", "solver.iterations=5"];
    for (settings, error) in [(&["solver.tolerance=1e-5"][..], 3e-5), (&paper, 1e-6)] {
        let implied = Run::script_as_is(LARGE, settings);
        let marked = Run::script_as_is(LARGE, &[settings, &[top]].concat());
        assert!(
            implied.last().distance(marked.last()) < error,
            "{}",
            implied.last().distance(marked.last())
        );
        let sizes = Vec::from_iter(implied.report.frames.iter().map(|frame| frame.prone_nodes));
        assert!(sizes.is_sorted_by(|a, b| a < b) && sizes[5] < 300, "{sizes:?}");
        assert_eq!(marked.report.frames[5].prone_nodes, 57 * 25);
    }
}

#[test]
fn such_a_region_goes_on_from_a_checkpoint_with_the_same_bits() {
    let [mut whole, mut resumed] = [(); 2].map(|()| simulation(LARGE, &[]));
    settle(&mut whole, 3);
    resumed.restore(&whole.checkpoint()).unwrap();
    assert_eq!(settle(&mut resumed, 2).nodes, settle(&mut whole, 2).nodes);
}

/// Contact then acts on vertices between the nodes, which the two kinds of region reach in different ways.
#[test]
fn both_kinds_of_region_agree_on_a_filled_body() {
    let filled = [
        "body.pad.shape={ capsule = { from = [0.1, 0.1, 0.25], to = [0.9, 0.1, 0.25], radius = 0.1 } }",
        "body.pad.tets=90_000",
        "body.pad.pin=[{ box = { min = [-1, -1, -1], max = [2, 0.03, 1] } }]",
        "body.pad.material.model=arap",
        "solver.iterations=5",
    ];
    let top = "body.pad.prone.0={ box = { min = [0.15, 0.15, -1], max = [0.55, 1, 1] } }";
    let implied = Run::script_as_is(LARGE, &filled);
    let marked = Run::script_as_is(LARGE, &[&filled[..], &[top]].concat());
    let [few, many] = [&implied, &marked].map(|run| &run.report.frames[5]);
    assert!(few.contacts > 10 && 4 * few.prone_nodes < many.prone_nodes, "{few:?} {many:?}");
    let distance = implied.last().distance(marked.last());
    assert!(distance < 1e-6, "{distance}");
}
