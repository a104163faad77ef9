//! The `medial` method.

use glam::{DQuat, DVec3};
use sinew::{Comparison, MedialMesh, MedialSolid, Scene, Simulation};
use sinew_engine::Executor;
use sinew_solvers::Solver;

use crate::measure::Shape;
use crate::public_meshes::surface;
use crate::run::{Run, assert_within, options};

const MEDIAL: &str = "solver.method=medial";

fn case(name: &str, overrides: &[&str]) -> Run {
    Run::case(name, &[&[MEDIAL], overrides].concat())
}

/// The gallery's puffer balls, with few spines, from just before they meet.
fn small_puffers() -> Scene {
    let mut overrides =
        vec![MEDIAL.to_owned(), "time.frames=8".into(), "body.upper.velocity=[0,-1,0]".into()];
    for body in ["lower", "upper"] {
        let spines = "shape.union.1.spines={ count = 12, length = 0.2, radius = 0.02 }";
        overrides.extend(["tets=4000", "handles=40", spines].map(|it| format!("body.{body}.{it}")));
    }
    Scene::gallery("puffer", &options(&overrides.iter().map(String::as_str).collect::<Vec<_>>()))
        .unwrap()
}

#[test]
fn a_cantilever_sags_as_newtons_method_says_for_every_model_and_mesh() {
    for model in ["neo-hookean", "corotated", "stvk", "mooney-rivlin", "arruda-boyce"] {
        let run = case("cantilever", &[&format!("body.beam.material.model={model}")]);
        assert_within(run.last().sag(run.first()), 35.15e-3, 0.05);
    }
    for (cells, sag) in [("[20, 4, 4]", 29.85e-3), ("[80, 16, 16]", 36.93e-3)] {
        let run = case("cantilever", &[&format!("body.beam.shape.cells={cells}")]);
        assert_within(run.last().sag(run.first()), sag, 0.05);
    }
}

#[test]
fn more_handles_bring_drooping_spines_nearer_to_full_space() {
    let script = "
        time.frames = 4
        contact.self = false
        [[body]]
        tets = 20_000
        material = { young = 1e5, poisson = 0.4, density = 500 }
        shape.union = [{ sphere = { radius = 0.06 } }, { spines = { count = 14, length = 0.17, radius = 0.007 } }]
        pin = [{ box = { min = [-0.03, -0.03, -0.03], max = [0.03, 0.03, 0.03] } }]";
    let full = Run::script(script, &[]);
    let distance = |shape: &Shape| -> f64 {
        shape.vertices.iter().zip(&full.last().vertices).map(|(a, b)| a.distance(*b)).sum()
    };
    let errors = [40, 70, 120].map(|handles| {
        let run = Run::script(script, &[MEDIAL, &format!("body.0.handles={handles}")]);
        distance(run.last()) / distance(full.first())
    });
    assert!(errors.is_sorted_by(|a, b| a > b) && errors[2] < 0.15, "{errors:?}");
}

#[test]
fn a_slender_rod_does_not_lock() {
    let rod = [
        "body.beam.shape={ box = [1, 0.02, 0.02], cells = [100, 2, 2] }",
        "body.beam.material.young=1e9",
    ];
    let sag = |run: Run| run.last().sag(run.first());
    assert_within(sag(case("cantilever", &rod)), sag(Run::case("cantilever", &rod)), 0.05);
}

#[test]
fn colliding_blocks_keep_their_momentum() {
    let stiff =
        ["body.striker.material.young=1e9", "body.struck.material.young=1e9", "time.frames=25"];
    for overrides in [&[][..], &stiff] {
        let run = case("collide", overrides);
        let x = |frame: usize, body: usize| run.frames[frame][body].centre(&run.frames[0][body]).x;
        let last = run.frames.len() - 1;
        assert_within(
            (x(last, 0) + x(last, 1) - x(0, 0) - x(0, 1)) / 2.0,
            0.005 * last as f64,
            0.005,
        );
        assert!(x(last, 1) > x(last, 0) + 0.199 && x(last, 1) - x(last - 1, 1) > 0.0049);
    }
}

#[test]
fn a_block_slides_or_sticks_by_coulombs_law() {
    let slide = |friction: &str| {
        let run = case("incline", &[friction]);
        run.last().centre(run.first()).x - run.first().centre(run.first()).x
    };
    assert_within(slide("contact.friction=0.3"), 1.178, 0.03);
    assert!(slide("contact.friction=0.7").abs() < 2e-3);
}

#[test]
fn a_crease_is_found_within_a_primitive_and_between_neighbours() {
    for handles in ["body.bar.handles=4", "body.bar.handles=24"] {
        let run = case("fold", &[handles]);
        assert!(run.depth(30) < 2.5e-3, "{handles}: {}", run.depth(30));
    }
    assert!(case("fold", &["contact.self=false"]).depth(30) > 5e-3);
}

#[test]
fn pins_are_exact_and_carry_the_body_along() {
    let script = "
        time = { frames = 10, fps = 10, mode = 'quasistatic' }
        world.gravity = [0, 0, 0]
        [[body]]
        shape = { box = [0.4, 0.2, 0.2], cells = [8, 4, 4] }
        [[body.pin]]
        box = { min = [-1, -1, -1], max = [0, 1, 1] }
        keys = [{ time = 1, translate = [0, 2, 0], rotate = { axis = [0, 0, 1], degrees = 400 } }]";
    let run = Run::script(script, &[MEDIAL]);
    for (rest, now) in run.first().nodes.iter().zip(&run.last().nodes) {
        let error =
            now.distance(DQuat::from_rotation_z(400f64.to_radians()) * rest + 2.0 * DVec3::Y);
        assert!(error < if rest.x == 0.0 { 1e-12 } else { 1e-4 }, "{error}");
    }
    let held = Run::script(script, &[MEDIAL, "body.0.pin.0.box.max=[1, 1, 1]"]);
    assert!(held.last().nodes[0].distance(2.0 * DVec3::Y) < 1e-12);
}

#[test]
fn a_free_fall_is_exact_for_each_rule() {
    let block = "time = { frames = 20, fps = 20 }\n[[body]]\nshape = { box = [0.2, 0.2, 0.2], cells = [3, 3, 3] }";
    for (rule, expected) in [("euler", 9.81 * 210.0 / 400.0), ("newmark", 9.81 / 2.0)] {
        for young in ["body.0.material.young=1e4", "body.0.material.young=1e10"] {
            let run = Run::script(block, &[MEDIAL, &format!("time.integrator={rule}"), young]);
            assert_within(run.last().sag(run.first()), expected, 1e-4);
        }
    }
}

#[test]
fn the_papers_iteration_factors_once_and_holds_a_body_up() {
    let script = "
        time = { frames = 60, fps = 60 }
        solver.iterations = 20
        collider = [{ plane = { point = [0, -0.05, 0], normal = [0, 1, 0] } }]
        [[body]]
        shape = { box = [0.2, 0.2, 0.2], cells = [6, 6, 6] }
        material = { model = 'arap', young = 3e4, poisson = 0 }";
    let [paper, converged] = ["solver.iterations=20", "solver={ method = 'medial' }"]
        .map(|it| Run::script_as_is(script, &[MEDIAL, it]));
    let factor = paper.report.stages.iter().find(|stage| stage.name == "reduced_factor");
    assert_eq!(factor.unwrap().calls, 1);
    assert!(paper.report.frames.iter().all(|frame| frame.iterations == 20));
    // The ghost springs are as soft as a layer of cells.
    assert!((-0.054..-0.05).contains(&paper.last().lowest()), "{}", paper.last().lowest());
    assert!((paper.last().sag(paper.first()) - converged.last().sag(paper.first())).abs() < 4e-3);
}

#[test]
fn culling_changes_no_contact() {
    let scene = small_puffers();
    let mut solvers = [true, false].map(|culls| {
        let mut prepared = scene.prepared().clone();
        prepared.contact.culls = culls;
        Solver::new(prepared).unwrap()
    });
    for _ in 0..scene.frames() {
        solvers.iter_mut().for_each(|solver| drop(solver.step(Executor::Parallel).unwrap()));
        assert_eq!(solvers[0].contact_points(), solvers[1].contact_points());
    }
    assert!(solvers[0].contact_points().iter().any(|point| point.y > 0.1), "the balls touch");
}

#[test]
fn one_two_and_five_threads_give_one_state() {
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Run::new(&small_puffers()).converged().report.state_hash)
    });
    assert_eq!([&two, &five], [&one; 2]);
}

#[test]
fn a_comparison_measures_the_distance_between_two_falls() {
    let block = "time = { fps = 10 }\n[[body]]\nshape = { box = [1, 2, 2], cells = [1, 1, 1] }";
    let start =
        |gravity| Simulation::new(&Scene::from_text(block, &options(&[gravity])).unwrap()).unwrap();
    let mut comparison =
        Comparison::new(start("world.gravity=[0,-3,0]"), start("world.gravity=[0,0,0]")).unwrap();
    (0..2).for_each(|_| comparison.step().unwrap());
    // Backward Euler covers 3 g h² in two steps, and the diagonal is 3.
    assert_within(comparison.mean_error(), 0.03, 1e-4);
    assert_within(comparison.max_error(), 0.03, 1e-4);
}

#[test]
fn spot_lands_and_keeps_her_volume() {
    let Some(path) = surface("spot.obj") else { return };
    let run = case("spot", &[&format!("body.spot.mesh='{}'", path.display())]);
    for frame in &run.frames {
        assert_within(frame[0].volume(), run.first().volume(), 0.05);
        assert!(frame[0].lowest() > -5e-3, "{}", frame[0].lowest());
    }
    assert!(run.last().lowest() < 1e-3, "she is on the floor");
}

#[test]
fn a_hundred_spheres_are_within_one_percent_of_real_surfaces() {
    let open = ["hand_lowres.obj", "teapot.stl"];
    for name in
        ["restricted/armadillo.obj", "hand_closed.obj", "spot.obj", "scorpion_low_resolution.obj"]
            .iter()
            .chain(&open)
    {
        let Some(path) = surface(name) else { return };
        let solid = MedialSolid::read(path).unwrap();
        let mesh = solid.with_spheres(100);
        assert!(mesh.spheres().len() == 100 && solid.error(&mesh).mean < 0.01, "{name}");
    }
}

#[test]
fn both_dialects_of_other_programs_are_read() {
    for (name, counts) in [
        ("bug/bug.ma", [5616, 17456, 11844]),
        ("cactus/cactus.mat", [13, 11, 0]),
        ("floor/floor.mat", [4, 5, 2]),
    ] {
        let Some(path) = surface(&format!("../medial/{name}")) else { return };
        let mesh = MedialMesh::read(path).unwrap();
        assert_eq!([mesh.spheres().len(), mesh.edges().len(), mesh.triangles().len()], counts);
    }
}
