//! Starts that are inverted, scrambled or tangled, and frames that fail.

use sinew::{Scene, Simulation};

use crate::run::{Run, assert_within, options};

const BLOCK: &str = "
    time = { frames = 30 }
    world.gravity = [0, 0, 0]
    [[body]]
    name = 'block'
    shape = { box = [0.3, 0.2, 0.2], cells = [6, 4, 4] }
    damping = 5
    material = { young = 1e5, poisson = 0.4 }";

#[test]
fn every_model_recovers_its_shape_from_any_start() {
    let models = ["neo-hookean", "corotated", "stvk", "mooney-rivlin", "arruda-boyce", "arap"];
    let starts =
        ["stretch=[1, -0.5, 1]", "stretch=[1, 0, 1]", "stretch=[-1, -1, -1]", "scatter=0.5"];
    let rest = Run::script(BLOCK, &["time.frames=1"]);
    for (model, start) in models.into_iter().flat_map(|model| starts.map(|start| (model, start))) {
        let overrides =
            [format!("body.block.material.model={model}"), format!("body.block.start.{start}")];
        let run = Run::script_as_is(BLOCK, &[&overrides[0], &overrides[1]]);
        for tet in 0..run.last().tets.len() {
            let deformation = run.last().edges(tet) * rest.first().edges(tet).inverse();
            let is_rigid =
                (deformation.transpose() * deformation).abs_diff_eq(glam::DMat3::IDENTITY, 0.05);
            assert!(is_rigid && deformation.determinant() > 0.0, "{model} from {start}");
        }
    }
}

#[test]
fn bodies_that_start_inside_each_other_come_apart() {
    for offset in ["[0.22, 0.033, 0.011]", "[0.02, 0.113, 0.031]"] {
        let second = format!(
            "body.1={{ shape = {{ box = [0.3, 0.2, 0.2], cells = [6, 4, 4] }}, damping = 5, \
             translate = {offset}, material = {{ young = 1e5 }} }}"
        );
        let run = Run::script_as_is(BLOCK, &[&second]);
        assert!(run.depth(0) > 0.03 && run.depth(30) < 1e-3, "{offset}: {}", run.depth(30));
        assert_within(run.last().volume(), run.first().volume(), 0.01);
    }
}

#[test]
fn a_body_that_starts_in_the_floor_comes_out() {
    let floor = "collider.0={ plane = { point = [0, 0.12, 0], normal = [0, 1, 0] } }";
    let run = Run::script_as_is(BLOCK, &[floor]);
    assert!(run.last().lowest() > 0.119);
    assert_within(run.last().volume(), run.first().volume(), 0.01);
}

#[test]
fn a_frame_that_fails_names_its_stage_and_leaves_the_last_one() {
    let pin = "body.block.pin.0={ box = { min = [-1, -1, -1], max = [0, 1, 1] } }";
    let pull = "body.block.pin.1={ box = { min = [0.29, -1, -1], max = [1, 1, 1] }, keys = [
        { time = 0.1, translate = [0.1, 0, 0] }, { time = 0.11, translate = [1e15, 1e15, 1e15] }] }";
    let overrides = [pin, pull, "body.block.material.model=stvk"];
    let scene = Scene::from_text(BLOCK, &options(&overrides)).unwrap();
    let mut simulation = Simulation::new(&scene).unwrap();
    for _ in 0..3 {
        simulation.step().unwrap();
    }
    let before = simulation.report().state_hash;
    for _ in 0..2 {
        let message = simulation.step().unwrap_err().to_string();
        assert!(message.contains("frame 4") && message.contains("stage"), "{message}");
        assert_eq!((simulation.frame(), &simulation.report().state_hash), (3, &before));
    }
}
