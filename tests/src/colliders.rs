//! Rigid obstacles of every kind, still and keyed.

use glam::DVec3;

use crate::run::{Run, assert_within};

const SLAB: &str = "
    time = { frames = 40, fps = 40 }
    contact.friction = 0.8
    [[body]]
    name = 'slab'
    shape = { box = [0.4, 0.05, 0.4], cells = [16, 2, 16] }
    translate = [-0.2, 0.05, -0.2]
    damping = 4
    material = { young = 1e5, poisson = 0.4 }";

/// Under the slab, with its top at y = 0.
fn rests_on(collider: &str, distance: impl Fn(DVec3) -> f64) {
    let run = Run::script(SLAB, &[&format!("collider.0={collider}")]);
    let gap = |frame: usize| {
        run.frames[frame][0].vertices.iter().copied().map(&distance).fold(f64::INFINITY, f64::min)
    };
    assert!((0..=40).all(|frame| gap(frame) > -2e-3), "{collider} lets the slab in");
    assert!(gap(40) < 1e-3, "{collider} holds the slab {} off", gap(40));
    assert!(run.last().vertices.iter().any(|vertex| vertex.y > 0.04), "it fell off {collider}");
}

fn box_distance(point: DVec3) -> f64 {
    let outside = (point + 0.1 * DVec3::Y).abs() - 0.1;
    outside.max(DVec3::ZERO).length() + outside.max_element().min(0.0)
}

#[test]
fn a_slab_rests_on_each_kind() {
    rests_on("{ plane = {} }", |point| point.y);
    rests_on("{ sphere = { centre = [0, -0.15, 0], radius = 0.15 } }", |point| {
        point.distance(-0.15 * DVec3::Y) - 0.15
    });
    rests_on(
        "{ capsule = { from = [-1, -0.08, 0], to = [1, -0.08, 0], radius = 0.08 } }",
        |point| (point.y + 0.08).hypot(point.z) - 0.08,
    );
    rests_on("{ box = { min = [-0.1, -0.2, -0.1], max = [0.1, 0, 0.1] } }", box_distance);
    let cube = concat!(env!("CARGO_MANIFEST_DIR"), "/cases/cube.obj");
    let mesh = format!("{{ mesh = '{cube}', scale = 0.2, translate = [-0.1, -0.2, -0.1] }}");
    rests_on(&mesh, box_distance);
}

#[test]
fn a_keyed_floor_lifts_a_slab_and_carries_it_by_friction() {
    let floor = "collider.0={ plane = {}, keys = [{ time = 0.5, translate = [0.05, 0.1, 0] }] }";
    let travel = |friction: &str| {
        let run = Run::script(SLAB, &[floor, friction, "body.slab.translate=[0,0,0]"]);
        assert_within(run.last().lowest(), 0.1, 0.01);
        run.last().centre(run.first()).x - run.first().centre(run.first()).x
    };
    assert_within(travel("contact.friction=0.8"), 0.05, 0.05);
    assert!(travel("contact.friction=0").abs() < 1e-4);
}

#[test]
fn a_fast_body_does_not_pass_through_a_thin_obstacle() {
    let fast = ["body.slab.velocity=[0,-20,0]", "time.frames=5"];
    let plate = "collider.0={ box = { min = [-1, -0.01, -1], max = [1, 0, 1] } }";
    let sheet = "body.1={ shape = { box = [1, 0.01, 1], cells = [10, 1, 10] }, \
        translate = [-0.5, -0.01, -0.5], pin = [{ box = { min = [-1, -1, -1], max = [1, 1, 1] } }] }";
    for obstacle in [plate, sheet] {
        let run = Run::script(SLAB, &[&fast[..], &[obstacle]].concat());
        assert!(run.frames.iter().all(|frame| frame[0].lowest() > -3e-3), "{obstacle}");
    }
}

#[test]
fn a_body_that_has_no_room_is_reported() {
    let pin = "body.slab.pin.0={ box = { min = [-1, -1, -1], max = [-0.19, 1, 1] } }";
    let floor = "collider.0={ plane = { point = [0, 0.06, 0], normal = [0, 1, 0] } }";
    assert!(Run::script_as_is(SLAB, &[pin, floor, "time.frames=2"]).warns("cannot be pushed out"));
}
