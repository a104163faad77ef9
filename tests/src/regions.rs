//! The contact-prone region changes the speed, and never the answer.

use crate::run::Run;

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
