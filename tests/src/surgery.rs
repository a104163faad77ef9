//! Cuts, excisions, sutures and hooks.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use glam::DVec3;
use sinew::{ErrorKind, Excision, Scene, Simulation, Stroke};

use crate::measure::Shape;
use crate::public_meshes::data;
use crate::run::{Run, assert_within, options, settle, simulation};

/// A slab of cells of 5 cm, held at both ends and stretched by a tenth.
const SLAB: &str = r#"
    time = { frames = 4, mode = "quasistatic" }
    world.gravity = [0, 0, 0]
    [[body]]
    name = "slab"
    shape = { box = [0.6, 0.15, 0.4], cells = [12, 3, 8] }
    material = { young = 1e5, poisson = 0.3 }
    pin = [
        { box = { min = [-1, -1, -1], max = [1e-6, 1, 1] } },
        { box = { min = [0.599, -1, -1], max = [1, 1, 1] }, keys = [{ time = 0.03, translate = [0.06, 0, 0] }] },
    ]
"#;

/// Across the pull, and within a column of cells.
fn slit() -> Stroke {
    Stroke::along(&[[0.317, 0.15, 0.07], [0.322, 0.15, 0.2], [0.317, 0.15, 0.33]])
}

/// Makes the first body tell the mass that its solver has, in each step.
fn scales(simulation: &mut Simulation) -> impl Fn(&mut Simulation) -> f64 + use<> {
    let (name, mass) =
        (simulation.bodies().next().unwrap().name().to_owned(), Arc::new(Mutex::new(0.0)));
    let shared = Arc::clone(&mass);
    let weigh = move |step: &mut sinew::Step| {
        *shared.lock().unwrap() = step.masses().iter().sum();
        Ok(())
    };
    simulation.add_stage("scales", &name, weigh).unwrap();
    move |simulation| {
        simulation.step().unwrap();
        *mass.lock().unwrap()
    }
}

#[track_caller]
fn assert_closed(shape: &Shape) {
    let mut edges: HashMap<_, i32> = HashMap::new();
    for (from, to) in shape.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
        *edges.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
    }
    assert!(edges.values().all(|&balance| balance == 0), "the surface is open");
}

/// Where the point of the first body's material that was at `point` is, by brute force. Of the tets
/// that a cut has doubled, the one that is joined to the material at `inland` is taken.
fn follow(simulation: &Simulation, point: DVec3, inland: DVec3) -> DVec3 {
    let body = simulation.bodies().next().unwrap();
    let (now, mut rest) = (Shape::new(body), Shape::new(body));
    rest.nodes = body.rest_positions().iter().copied().map(DVec3::from).collect();
    let places = |point: DVec3| {
        let (now, rest) = (&now, &rest);
        (0..rest.tets.len()).filter_map(move |tet| {
            let first = rest.tets[tet][0] as usize;
            let weights = rest.edges(tet).inverse() * (point - rest.nodes[first]);
            let is_within = weights.min_element() > -1e-9 && weights.element_sum() < 1.0 + 1e-9;
            is_within.then(|| now.nodes[first] + now.edges(tet) * weights)
        })
    };
    let shore = places(inland).next().unwrap();
    places(point).min_by(|a, b| a.distance(shore).total_cmp(&b.distance(shore))).unwrap()
}

/// How far apart the middles of the slit's lips are.
fn gape(simulation: &Simulation) -> f64 {
    let lip = |x: f64| follow(simulation, DVec3::new(0.322, 0.149, 0.2), DVec3::new(x, 0.149, 0.2));
    lip(0.4).x - lip(0.24).x
}

#[test]
fn a_cut_keeps_mass_and_volume_and_an_excision_takes_just_its_own() {
    let dense = "body.slab.region=[{ box = { min = [-1, -1, -1], max = [0.2, 1, 1] }, material = { density = 3000 } }]";
    let mut simulation = simulation(SLAB, &[dense, "body.slab.pin.1.keys=[]"]);
    let weigh = scales(&mut simulation);
    let (mut mass, mut volume) = (0.15 * 0.4 * (0.2 * 3000.0 + 0.4 * 1000.0), 0.6 * 0.15 * 0.4);
    assert_within(weigh(&mut simulation), mass, 1e-12);

    let outline = [[0.41, 0.15, 0.11], [0.53, 0.15, 0.11], [0.41, 0.15, 0.28]];
    let parts = [
        (None, 0.0, 0.0),
        (Some(Excision::cuboid([0.06, 0.08, 0.13], [0.17, 1.0, 0.29])), 0.11 * 0.07 * 0.16, 3000.0),
        (Some(Excision::within(Stroke::along(&outline).depth(0.09))), 0.06 * 0.17 * 0.09, 1000.0),
    ];
    for (part, taken, density) in parts {
        match part {
            None => simulation.cut("slab", slit()).unwrap(),
            Some(part) => simulation.excise("slab", part).unwrap(),
        }
        (mass, volume) = (mass - taken * density, volume - taken);
        assert_within(weigh(&mut simulation), mass, 1e-4);
        let shape = Shape::new(simulation.body("slab").unwrap());
        assert_closed(&shape);
        assert_within(shape.volume(), volume, 1e-3);
    }
}

#[test]
fn a_wound_opens_within_a_cell_closes_when_sutured_and_opens_when_released() {
    let mut simulation = simulation(SLAB, &[]);
    let before = settle(&mut simulation, 1);
    simulation.cut("slab", slit()).unwrap();
    let after = Shape::new(simulation.body("slab").unwrap());
    assert_eq!(after.nodes[..before.nodes.len()], before.nodes);
    settle(&mut simulation, 1);
    let open = gape(&simulation);
    // A crack of length 2a in a plate under a strain ε opens by 4εa, less what the ends give.
    assert!((0.02..4.0 * 0.1 * 0.13).contains(&open), "{open}");

    assert!(
        simulation.contact_points().iter().all(|it| (it[2] - 0.2).abs() > 0.08),
        "the open part touches"
    );

    let stitches = [0.14, 0.2, 0.26].into_iter().flat_map(|z| [[0.15, z], [0.01, z]]);
    for (number, [y, z]) in stitches.enumerate() {
        simulation.suture(&number.to_string(), "slab", [0.29, y, z], [0.35, y, z], 0.1).unwrap();
    }
    settle(&mut simulation, 4);
    assert!(gape(&simulation).abs() < 0.05 * open, "{} of {open}", gape(&simulation));

    (0..6).for_each(|number: u32| simulation.release(&number.to_string()).unwrap());
    settle(&mut simulation, 2);
    assert_within(gape(&simulation), open, 0.02);
}

#[test]
fn the_lips_of_a_wound_do_not_pass_through_each_other() {
    let mut simulation =
        simulation(SLAB, &["body.slab.pin.1.keys=[{ time = 0.2, translate = [-0.03, 0, 0] }]"]);
    simulation.cut("slab", slit()).unwrap();
    settle(&mut simulation, 6);
    // Left to themselves they would overlap by 2 cm.
    assert!(gape(&simulation).abs() < 2e-3 && !simulation.contact_points().is_empty());
}

#[test]
fn a_piece_that_comes_free_falls_with_the_velocity_that_it_had() {
    let free = [
        "time.mode=dynamic",
        "body.slab.pin=[]",
        "body.slab.velocity=[0, 1, 0]",
        "world.gravity=[0, -2, 0]",
    ];
    let (mut whole, mut cut) = (simulation(SLAB, &free), simulation(SLAB, &free));
    let across =
        || Stroke::along(&[[0.43, 0.15, -0.1], [0.44, 0.15, 0.5]]).direction([0.0, -1.0, 0.0]);
    settle(&mut cut, 2);
    cut.cut("slab", across()).unwrap();
    let (whole, cut) = (settle(&mut whole, 6), settle(&mut cut, 4));
    assert!(cut.nodes.len() > whole.nodes.len() && whole.distance(&cut) < 1e-6);

    // With one end held, the other piece falls alone, though the cut is within a cell of the pin.
    let held = [
        "time.mode=dynamic",
        "body.slab.pin=[{ box = { min = [-1, -1, -1], max = [0.36, 1, 1] } }]",
        free[3],
    ];
    let mut simulation = simulation(SLAB, &held);
    simulation.cut("slab", across().direction([-0.3, -1.0, 0.0])).unwrap();
    let shape = settle(&mut simulation, 10);
    assert_closed(&shape);
    // Backward Euler falls by g h² n (n + 1) / 2.
    assert_within(-shape.lowest(), 2.0 * 55.0 / 900.0, 0.02);
}

#[test]
fn a_cut_that_misses_is_an_error_and_changes_nothing() {
    let mut simulation = simulation(SLAB, &[]);
    let miss = Stroke::along(&[[2.0, 0.15, 0.0], [2.0, 0.15, 0.4]]).direction([0.0, -1.0, 0.0]);
    let error = simulation.cut("slab", miss).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert!(error.to_string().contains("misses"), "{error}");
    assert!(simulation.excise("slab", Excision::sphere([0.0; 3], 5.0)).is_err());
    assert_eq!(settle(&mut simulation, 4).nodes, Run::script(SLAB, &[]).last().nodes);
}

#[test]
fn a_scripts_events_do_what_the_calls_do() {
    let events = r#"
        [[event]]
        time = 0.04
        cut.path = [[0.317, 0.15, 0.07], [0.322, 0.15, 0.2], [0.317, 0.15, 0.33]]
        [[event]]
        time = 0.07
        suture = { from = [0.31, 0.14, 0.2], to = [0.33, 0.14, 0.2], duration = 0.05 }
    "#;
    let mut simulation = simulation(SLAB, &[]);
    settle(&mut simulation, 1);
    simulation.cut("slab", slit()).unwrap();
    settle(&mut simulation, 1);
    simulation.suture("stitch", "slab", [0.31, 0.14, 0.2], [0.33, 0.14, 0.2], 0.05).unwrap();
    assert_eq!(
        settle(&mut simulation, 2).nodes,
        Run::script(&(SLAB.to_owned() + events), &[]).last().nodes
    );
}

#[test]
fn a_hook_takes_its_point_along_under_every_method() {
    for method in ["projective", "medial", "ipc", "medial-ipc"] {
        let mut simulation = simulation(SLAB, &[&format!("solver.method={method}")]);
        let free = settle(&mut simulation, 2);
        let pick = simulation.pick([0.33, 1.0, 0.21], [0.0, -1.0, 0.0]).unwrap();
        let (point, goal) = (DVec3::from(pick.point), DVec3::from(pick.position) + 0.03 * DVec3::Y);
        simulation.hook("hook", &pick.body, pick.point).unwrap();
        simulation.drag("hook", goal.into()).unwrap();
        settle(&mut simulation, 2);
        let miss = follow(&simulation, point, point).distance(goal);
        assert!(miss < 1e-3, "{miss} under {method}");
        simulation.release("hook").unwrap();
        assert!(settle(&mut simulation, 2).distance(&free) < 1e-3, "under {method}");
    }
}

/// Cuts into the top of a mesh, draws the wound apart with hooks, and sutures it. The `site` is
/// from its middle, in diagonals.
fn operate_on(path: &Path, site: [f64; 2], settings: &[&str]) {
    let script = format!(
        "world.gravity = [0, 0, 0]\ntime.fps = 2\n[[body]]\nmesh = '{}'\nname = 'organ'",
        path.display()
    );
    let mut simulation =
        Simulation::new(&Scene::from_text(&script, &options(settings)).unwrap()).unwrap();
    let weigh = scales(&mut simulation);
    let (mass, rest) = (weigh(&mut simulation), Shape::new(simulation.body("organ").unwrap()));
    let (size, middle) =
        (rest.diagonal(), rest.vertices.iter().sum::<DVec3>() / rest.vertices.len() as f64);
    let on_top = |x: f64, y: f64| {
        let above = middle + size * DVec3::new(x, y, 1.0);
        simulation.pick(above.into(), [0.0, 0.0, -1.0]).unwrap().point
    };
    let [x, y] = site;
    let path = [-0.08, -0.02, 0.02, 0.08].map(|along| on_top(x, y + along));
    let lips = [-0.002, 0.002].map(|across| on_top(x + across, y));

    simulation
        .cut("organ", Stroke::along(&path).direction([0.0, 0.0, -1.0]).depth(0.15 * size))
        .unwrap();
    assert_within(weigh(&mut simulation), mass, 1e-6);
    let cut = Shape::new(simulation.body("organ").unwrap());
    assert_closed(&cut);
    assert_within(cut.volume(), rest.volume(), 1e-3);

    // The two vertices at the middle of the wound's rim, one on each side.
    let mut rim = Vec::from_iter(0..cut.vertices.len());
    rim.sort_by_key(|&it| {
        cut.vertices[it].distance(DVec3::from(lips[0]).midpoint(lips[1].into())).to_bits()
    });
    let plane = 0.5 * (lips[0][0] + lips[1][0]);
    let twins = [-1.0, 1.0].map(|side| {
        let is_on_wall =
            |it: &&usize| (0.0..1e-3 * size).contains(&(side * (cut.vertices[**it].x - plane)));
        *rim.iter().find(is_on_wall).unwrap()
    });
    let gape = |simulation: &Simulation| {
        let vertices = simulation.body("organ").unwrap().surface_positions();
        (vertices[twins[1]][0] - vertices[twins[0]][0]) / size
    };
    for (name, lip, side) in [("left", lips[0], -1.0), ("right", lips[1], 1.0)] {
        simulation.hook(name, "organ", lip).unwrap();
        simulation.drag(name, (DVec3::from(lip) + 0.015 * side * size * DVec3::X).into()).unwrap();
    }
    settle(&mut simulation, 2);
    assert!((0.015..0.04).contains(&gape(&simulation)), "{}", gape(&simulation));
    simulation.suture("stitch", "organ", lips[0], lips[1], 1.0).unwrap();
    ["left", "right"].into_iter().for_each(|hook| simulation.release(hook).unwrap());
    settle(&mut simulation, 3);
    assert!(gape(&simulation).abs() < 0.004, "{}", gape(&simulation));
}

#[test]
fn a_cleft_lip_is_cut_and_sutured() {
    let Some(path) = data("surface/unilatCompleteCleft.obj") else { return };
    operate_on(&path, [-0.2, 0.06], &["body.organ.tets=15000"]);
}

#[test]
fn a_liver_is_cut_and_sutured() {
    let Some(path) = data("tet/liver.msh") else { return };
    operate_on(&path, [0.08, 0.0], &[]);
}
