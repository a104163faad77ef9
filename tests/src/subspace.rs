//! The `subspace` method against full space, in poses that it was trained on and in others.

use sinew::{Device, Devices, Options, Scene, Simulation};

use crate::measure::Shape;
use crate::public_meshes::surface;
use crate::run::{Run, assert_within};

/// Two pads on a hinge. They meet at about 18°.
const TONGS: &str = r#"
    time = { frames = 13, fps = 10, mode = "quasistatic" }
    world.gravity = [0, 0, 0]
    solver.method = "subspace"
    contact.friction = 0.3
    [[body]]
    name = "tongs"
    tets = 25_000
    material = { young = 1e5, poisson = 0.4 }
    shape.blend = 0.01
    shape.union = [
        { capsule = { from = [0, 0, 0], to = [0.2, -0.05, 0], radius = 0.018 } },
        { capsule = { from = [0, 0, 0], to = [0.2, 0.1, 0], radius = 0.018 } },
        { capsule = { from = [0.2, -0.05, -0.03], to = [0.2, -0.05, 0.03], radius = 0.04 } },
        { capsule = { from = [0.2, 0.1, -0.03], to = [0.2, 0.1, 0.03], radius = 0.04 } },
    ]
    [[body.bone]]
    from = [0.03, -0.008, 0]
    to = [0.2, -0.058, 0]
    radius = 0.008
    [[body.bone]]
    name = "jaw"
    from = [0.03, 0.015, 0]
    to = [0.2, 0.108, 0]
    radius = 0.008
    range = [{ axis = [0, 0, -1], max = 27 }]
    keys = [{ time = 1.3, rotate = { axis = [0, 0, -1], degrees = 25 } }]
"#;

fn load(script: &str, overrides: &[&str]) -> Scene {
    Scene::from_text(script, &overrides.iter().copied().fold(Options::new(), Options::set)).unwrap()
}

/// The method has no stage for a device.
fn run(scene: &Scene) -> Run {
    Run::on(scene, &Devices::new(Device::Cpu)).converged()
}

/// The mean and the largest distance between the surfaces, in the frames where each is greatest.
fn distances(own: &Run, other: &Run) -> (f64, f64) {
    own.frames.iter().zip(&other.frames).fold((0.0, 0.0), |(mean, most), (own, other)| {
        let pairs = own[0].vertices.iter().zip(&other[0].vertices);
        let distances: Vec<f64> = pairs.map(|(own, other)| own.distance(*other)).collect();
        let sum: f64 = distances.iter().sum();
        (f64::max(mean, sum / distances.len() as f64), distances.into_iter().fold(most, f64::max))
    })
}

/// How deep the tongs' pads end in each other.
fn pads(run: &Run) -> f64 {
    let (rest, last) = (run.first(), &run.frames[13][0]);
    let pads = rest.vertices.iter().zip(&last.vertices).filter(|vertex| vertex.0.x > 0.15);
    last.depth(rest, &pads.map(|vertex| *vertex.1).collect::<Vec<_>>())
}

#[test]
fn a_few_vertices_carry_trained_contact_and_the_check_finds_the_rest() {
    let (scene, full) = (load(TONGS, &[]), run(&load(TONGS, &["solver.method=projective"])));
    let (trained, diagonal) = (run(&scene), full.first().diagonal());
    let (mean, most) = distances(&trained, &full);
    assert!(mean < 0.003 * diagonal && most < 0.02 * diagonal, "{mean}, {most}");
    let through = run(&load(TONGS, &["contact.self=false"]));
    assert!(pads(&through) > 0.01 && trained.depth(13) < 1.5 * full.depth(13));

    let mut simulation = Simulation::new(&scene).unwrap();
    (0..13).for_each(|_| _ = simulation.step().unwrap());
    let [(own, few), (whole, all)] = simulation.method().contact_gradients().unwrap();
    let error: f64 = own.iter().zip(&whole).map(|(own, whole)| (own - whole).powi(2)).sum();
    assert!(
        error < 0.01 * whole.iter().map(|it| it * it).sum::<f64>() && 2 * few < all,
        "{error}, {few}, {all}"
    );

    let untrained = run(&load(TONGS, &["body.tongs.bone.jaw.range.0.max=12"]));
    let uncovered = |run: &Run| run.report.frames[12].uncovered_patches;
    assert!(uncovered(&trained) == 0 && uncovered(&untrained) > 5);
    assert!(pads(&untrained) < 0.1 * pads(&through), "{} of {}", pads(&untrained), pads(&through));
    // By the hinge the bones come within a cell of each other, and no mode can make room.
    assert!(untrained.warns("cannot be pushed out"));
}

/// Across gravity no pose shows how it gives, and it is about twice too stiff.
#[test]
fn flesh_sags_and_swings_along_gravity_as_in_full_space() {
    let script = r#"
        time = { frames = 40, fps = 200 }
        contact.self = false
        [[body]]
        shape = { box = [0.2, 0.1, 0.1], cells = [12, 6, 6] }
        material = { young = 4e3, poisson = 0.3 }
        velocity = [0, -0.1, 0]
        damping = 3
        [[body.bone]]
        from = [0, 0.05, 0.05]
        to = [0.2, 0.05, 0.05]
        radius = 0.012
        keys = [{ time = 0.1, translate = [0, 0.02, 0] }]
    "#;
    let [own, full] = ["solver.method=subspace", "solver.method=projective"]
        .map(|method| run(&load(script, &["time.mode=quasistatic", "time.frames=1", method])));
    let sag = full.first().vertices.iter().zip(&full.frames[1][0].vertices);
    let sag = sag.map(|(rest, now)| rest.y - now.y).fold(0.0, f64::max);
    assert!(sag > 5e-3 && distances(&own, &full).1 < 0.1 * sag);

    let stiff = run(&load(script, &["body.0.material.young=1e8"]));
    for integrator in ["time.integrator=euler", "time.integrator=newmark"] {
        let [own, full] = ["solver.method=subspace", "solver.method=projective"]
            .map(|method| run(&load(script, &[integrator, method])));
        let (error, swing) = (distances(&own, &full).0, distances(&stiff, &full).0);
        assert!(swing > 3e-3 && error < 0.25 * swing, "{integrator}: {error} of {swing}");
    }
}

#[test]
fn one_and_three_threads_train_and_run_to_one_state() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run(&load(TONGS, &["body.tongs.tets=12000", "time.mode=dynamic"])).report)
    });
    assert!(one.frames.iter().any(|frame| frame.contacts > 10));
    assert_eq!(one.state_hash, three.state_hash);
}

#[test]
fn public_characters_keep_their_volume_and_stay_out_of_themselves() {
    let joints = [("proximal", 75), ("intermediate", 90), ("distal", 55)];
    let fist = ["index", "middle", "ring", "pinky"].into_iter().flat_map(|finger| {
        joints.map(|(joint, degrees)| {
            let key =
                format!("{{ time = 0.2, rotate = {{ axis = [-1, 0, 0], degrees = {degrees} }} }}");
            format!("{{ name = '{finger}-finger-phalanx-{joint}', keys = [{key}] }}")
        })
    });
    let fist = format!("body.0.bone=[{}]", fist.collect::<Vec<_>>().join(", "));
    for (name, motion) in [
        ("CesiumMan", "body.0.clip=0"),
        ("Fox", "body.0.clip=Walk"),
        ("RiggedSimple", "time.fps=3"),
        ("webxr_hand_left", &fist),
    ] {
        let Some(path) = surface(&format!("../rigs/{name}.glb")) else { return };
        let load = |overrides: &[&str]| {
            let usual = Options::new().set("body.0.tets=8000").set("time.frames=6");
            Scene::load(&path, &overrides.iter().copied().fold(usual, Options::set)).unwrap()
        };
        let rest = Shape::new(
            Simulation::new(&load(&["body.0.clip=false"])).unwrap().bodies().next().unwrap(),
        );
        let full = run(&load(&[motion]));
        let reduced = run(&load(&[motion, "solver.method=subspace", "body.0.training.poses=24"]));
        for frame in full.frames.iter().chain(&reduced.frames).map(|frame| &frame[0]) {
            assert_within(frame.volume(), rest.volume(), 0.05);
            let depth = frame.depth(&rest, &frame.vertices) / rest.diagonal();
            assert!(depth < 0.01, "{name}: {depth}");
        }
        let error = distances(&reduced, &full).0 / rest.diagonal();
        assert!(error < 0.005, "{name}: {error}");
    }
}
