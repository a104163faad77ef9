//! What a host does between steps, against the same in a script or a closed form.

use std::time::Duration;

use glam::{DQuat, DVec3};
use sinew::{Options, Pose};

use crate::measure::Shape;
use crate::run::{METHODS, Run, assert_within, settle, simulation};

const CUBE: &str = r#"
    time.frames = 4
    world.gravity = [0, 0, 0]
    [[body]]
    name = "cube"
    shape = { box = [0.2, 0.2, 0.2], cells = [4, 4, 4] }
    material.young = 1e5
"#;

#[test]
fn a_pin_a_bone_and_a_collider_that_are_steered_do_what_keyed_ones_do() {
    let keys = ", keys = [{ time = 1, translate = [0, 0.3, 0], rotate = { axis = [0, 0, 1], degrees = 90, about = [0.1, 0, 0] } }]";
    let things = [
        "body.cube.pin=[{ name = 'it', box = { min = [-1, -1, -1], max = [1, 0.001, 1] }KEYS }]",
        "body.cube.bone=[{ name = 'it', from = [0.05, 0.1, 0.1], to = [0.15, 0.1, 0.1], radius = 0.03KEYS }]",
        "collider=[{ name = 'it', box = { min = [-1, -0.1, -1], max = [1, -0.002, 1] }KEYS }]",
    ];
    for (method, (kind, thing)) in
        METHODS.into_iter().flat_map(|it| things.iter().enumerate().map(move |thing| (it, thing)))
    {
        let keyed = Run::script(CUBE, &[method, &thing.replace("KEYS", keys)]);
        let mut steered = simulation(CUBE, &[method, &thing.replace("KEYS", "")]);
        for time in (1..=4).map(|frame| f64::from(frame) / 30.0) {
            let turn = DQuat::from_rotation_z(time * std::f64::consts::FRAC_PI_2).to_array();
            let pose =
                Pose::new().rotate(turn).about([0.1, 0.0, 0.0]).translate([0.0, 0.3 * time, 0.0]);
            match kind {
                0 => steered.move_pin("cube", "it", pose).unwrap(),
                1 => steered.move_bone("cube", "it", pose).unwrap(),
                _ => steered.move_collider("it", pose).unwrap(),
            }
            steered.step().unwrap();
        }
        let miss = settle(&mut steered, 0).distance(keyed.last());
        assert!(miss < 0.01 * keyed.last().distance(keyed.first()), "{miss}: {method}, {thing}");
    }
}

#[test]
fn a_force_lasts_one_frame_and_gives_its_impulse() {
    for method in METHODS {
        let mut simulation = simulation(CUBE, &[method]);
        let rest = settle(&mut simulation, 0);
        for _ in 0..2 {
            simulation.apply_force("cube", [0.1, 0.1, 0.2], [0.0, 0.0, -12.0]).unwrap();
        }
        // 24 N on 8 kg for a thirtieth of a second give 0.1 m/s.
        let moved = settle(&mut simulation, 6).centre(&rest) - rest.centre(&rest);
        assert!(moved.distance(DVec3::new(0.0, 0.0, -0.02)) < 2e-4, "{moved} under {method}");
    }
}

#[test]
fn bodies_come_and_go_while_the_others_move_on() {
    let ball = "[[body]]\nname = 'post'\nshape = { box = [0.2, 0.2, 0.2], cells = [3, 3, 3] }\ntranslate = [0.27, 0.01, 0.02]";
    for method in METHODS {
        let mut simulation = simulation(CUBE, &[method, "body.cube.velocity=[0.5, 0, 0]"]);
        let rest = settle(&mut simulation, 0);
        settle(&mut simulation, 2);
        simulation.add_bodies(ball, &Options::new()).unwrap();
        let post = Shape::new(simulation.body("post").unwrap());
        let moved = settle(&mut simulation, 10).centre(&rest) - rest.centre(&rest);
        let pushed =
            Shape::new(simulation.body("post").unwrap()).centre(&post) - post.centre(&post);
        assert!(pushed.x > 0.05, "{pushed} under {method}");
        assert_within(moved.x + pushed.x, 0.5 * 12.0 / 30.0, 0.02);

        simulation.remove_body("cube").unwrap();
        assert!(
            settle(&mut simulation, 3).centre(&post).x > post.centre(&post).x + pushed.x + 0.02
        );
        assert!(simulation.remove_body("post").is_err() && simulation.body("cube").is_none());
    }
}

/// Thrown sideways while its foot is held, which takes many iterations.
const HARD: &str = "body.cube={ name = 'cube', material.young = 1e4, velocity = [4, 0, 0], \
    shape = { box = [0.2, 0.2, 0.2], cells = [4, 4, 4] }, pin = [{ box = [0.2, 0.001, 0.2] }] }";

#[test]
fn a_step_that_is_out_of_time_ends_after_one_iteration_and_says_so() {
    for method in METHODS {
        let mut simulation = simulation(CUBE, &[method, HARD]);
        let hurried = simulation.step_within(Duration::ZERO).unwrap();
        assert_eq!((hurried.iterations, hurried.converged), (1, false), "under {method}");
        assert!(simulation.step_within(Duration::MAX).unwrap().converged);
    }
}

#[test]
fn a_step_that_is_interrupted_or_fails_leaves_the_last_frame() {
    for method in METHODS {
        let mut simulation = simulation(CUBE, &[method, HARD]);
        settle(&mut simulation, 2);
        simulation.interrupter().interrupt();
        assert!(simulation.step().unwrap_err().to_string().contains("interrupted"));
        let last = settle(&mut simulation, 2);
        assert!(last.distance(Run::script(CUBE, &[method, HARD]).last()) < 1e-5, "under {method}");

        simulation.add_stage("gust", "cube", |_| panic!("no air")).unwrap();
        let error = simulation.step().unwrap_err().to_string();
        assert!(error.contains("gust") && error.contains("no air"), "{error}");
        assert_eq!((simulation.frame(), settle(&mut simulation, 0).nodes), (4, last.nodes));
    }
}

#[test]
fn a_stage_that_gives_no_number_is_an_error() {
    for method in METHODS {
        let mut simulation = simulation(CUBE, &[method]);
        let spoil = |step: &mut sinew::Step| {
            step.forces_mut()[3][1] = f64::NAN;
            Ok(())
        };
        simulation.add_stage("gust", "cube", spoil).unwrap();
        assert!(simulation.step().unwrap_err().to_string().contains("gust"));
    }
}

#[test]
fn simulations_run_side_by_side_on_the_hosts_pools() {
    let alone = Run::script(CUBE, &[HARD]);
    std::thread::scope(|scope| {
        for threads in [1, 2, 3] {
            let alone = &alone;
            scope.spawn(move || {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                let mut simulation = pool.install(|| simulation(CUBE, &[HARD]));
                let census =
                    move |_: &mut sinew::Step| match rayon::current_num_threads() == threads {
                        true => Ok(()),
                        false => Err("this is another pool".into()),
                    };
                simulation.add_stage("census", "cube", census).unwrap();
                assert_eq!(pool.install(|| settle(&mut simulation, 4)).nodes, alone.last().nodes);
            });
        }
    });
}

#[test]
fn a_ray_finds_the_point_under_it_and_normals_point_out() {
    let mut simulation = simulation(CUBE, &["body.cube.velocity=[3, 0, 0]"]);
    settle(&mut simulation, 1);
    let pick = simulation.pick([0.23, 1.0, 0.04], [0.0, -2.0, 0.0]).unwrap();
    assert!(DVec3::from(pick.point).distance(DVec3::new(0.13, 0.2, 0.04)) < 1e-6);
    assert_within(pick.distance, 0.8, 1e-6);
    assert_eq!(simulation.pick([0.05, 1.0, 0.04], [0.0, -1.0, 0.0]), None);

    let cube = simulation.body("cube").unwrap();
    let is_top = |at: &[f64; 3]| DVec3::from(*at).distance(DVec3::new(0.2, 0.2, 0.1)) < 1e-6;
    let top = cube.surface_positions().iter().position(is_top).unwrap();
    assert!(DVec3::from(cube.surface_normals()[top]).distance(DVec3::Y) < 1e-5);
}
