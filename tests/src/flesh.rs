//! Regions, strain limits, pressure and shape targets, against closed forms.

use std::collections::HashMap;

use glam::{DQuat, DVec3};
use sinew::{Mesh, Options, Scene, Simulation};

use crate::measure::Shape;
use crate::run::{Run, assert_within, options, settle, simulation};

/// Without Poisson's effect, a bar that is clamped at one end stretches uniformly.
const BAR: &str = r#"
    time = { frames = 2, mode = "quasistatic" }
    world.gravity = [0, 0, 0]
    [[body]]
    name = "bar"
    shape = { box = [1, 0.2, 0.2], cells = [10, 2, 2] }
    material = { model = "corotated", young = 1e5, poisson = 0 }
    pin = [{ box = { min = [-1, -1, -1], max = [1e-6, 1, 1] } }]
"#;

/// How far the bar's end moves under a uniform traction, in pascals.
fn elongation(overrides: &[&str], traction: f64) -> f64 {
    let mut simulation = simulation(BAR, overrides);
    let rest = Shape::new(simulation.body("bar").unwrap());
    let is_at_end = |node: &usize| rest.nodes[*node].x > 1.0 - 1e-9;
    let mut loads = Vec::new();
    for tet in &rest.tets {
        let face: Vec<usize> = tet.iter().map(|&node| node as usize).filter(is_at_end).collect();
        if let [a, b, c] = face[..] {
            let area = (rest.nodes[b] - rest.nodes[a]).cross(rest.nodes[c] - rest.nodes[a]) / 2.0;
            loads.extend(face.iter().map(|&node| (node, traction * area.length() / 3.0)));
        }
    }
    let end = loads[0].0;
    let pull = move |step: &mut sinew::Step| {
        loads.iter().for_each(|&(node, load)| step.forces_mut()[node][0] += load);
        Ok(())
    };
    simulation.add_stage("traction", "bar", pull).unwrap();
    settle(&mut simulation, 2).nodes[end].x - 1.0
}

#[test]
fn a_bar_past_its_limit_follows_the_two_slope_law() {
    let limit = "body.bar.material.limit={ min = 0.995, max = 1.1, young = 9e5 }";
    for method in ["solver.method=projective", "solver.method=ipc", "solver.method=medial"] {
        // The slope is 1e5 up to a strain of 0.1, and 1e6 from there.
        for (traction, strain) in [(5e3, 0.05), (3e4, 0.12), (1.1e5, 0.2), (-1e3, -0.0055)] {
            assert_within(elongation(&[limit, method], traction), strain, 0.01);
        }
    }
}

#[test]
fn a_bar_of_two_materials_stretches_as_springs_in_series() {
    let region = "body.bar.region=[{ box = { min = [0.4, -1, -1], max = [2, 1, 1] }, \
                  material = { young = 2e6 } }]";
    let expected = 1e4 * (0.4 / 1e5 + 0.6 / 2e6);
    for method in ["solver.method=projective", "solver.method=ipc"] {
        assert_within(elongation(&[region, method], 1e4), expected, 0.005);
    }
    // A smooth subspace rounds the kink off, on the stiff side.
    for method in ["solver.method=medial", "solver.method=medial-ipc"] {
        let share = elongation(&[region, method, "body.bar.handles=10"], 1e4) / expected;
        assert!((0.75..1.005).contains(&share), "{share} under {method}");
    }
}

/// The octahedron, with each edge halved `times` over, on the unit sphere.
fn sphere(times: usize) -> (Vec<DVec3>, Vec<[u32; 3]>) {
    let mut points = Vec::from_iter(DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]));
    let octant = |bits: u32| match [bits & 1, 2 + (bits >> 1 & 1), 4 + (bits >> 2)] {
        [a, b, c] if bits.count_ones() % 2 == 1 => [a, c, b],
        corners => corners,
    };
    let mut triangles: Vec<[u32; 3]> = (0..8).map(octant).collect();
    for _ in 0..times {
        let mut middles = HashMap::new();
        let mut middle = |a: u32, b: u32| {
            *middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
                points.push((points[a as usize] + points[b as usize]).normalize());
                points.len() as u32 - 1
            })
        };
        let quarters = |[a, b, c]: [u32; 3]| {
            let [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        triangles = triangles.into_iter().flat_map(quarters).collect();
    }
    (points, triangles)
}

const RADII: [f64; 2] = [0.5, 1.0];

fn hollow_surface() -> Mesh {
    let (points, outer) = sphere(4);
    let count = points.len() as u32;
    let at = |radius: f64| points.iter().map(move |point| (radius * point).to_array());
    let inner = outer.iter().map(|&[a, b, c]| [a + count, c + count, b + count]);
    let triangles: Vec<_> = outer.iter().copied().chain(inner).collect();
    Mesh::surface(&Vec::from_iter(at(RADII[1]).chain(at(RADII[0]))), &triangles).unwrap()
}

/// Layers of prisms, each split by the order of its corners so that neighbours agree.
fn hollow_tets() -> Mesh {
    let ((points, triangles), layers) = (sphere(4), 8);
    let radius =
        |layer| RADII[0] * (RADII[1] / RADII[0]).powf(f64::from(layer) / f64::from(layers));
    let shell = |layer| points.iter().map(move |point| (radius(layer) * point).to_array());
    let (count, mut tets) = (points.len() as u32, Vec::new());
    for (layer, mut corners) in (0..layers).flat_map(|it| triangles.iter().map(move |&t| (it, t))) {
        corners.sort_unstable();
        let [[a, b, c], [d, e, f]] = [layer, layer + 1].map(|it| corners.map(|at| at + it * count));
        tets.extend([[a, b, c, f], [a, b, e, f], [a, d, e, f]]);
    }
    Mesh::tets(&Vec::from_iter((0..=layers).flat_map(shell)), &tets).unwrap()
}

#[test]
fn a_thick_sphere_under_pressure_matches_lame() {
    let script = r#"
        time = { frames = 4, fps = 1 }
        world.gravity = [0, 0, 0]
        [[body]]
        name = "shell"
        mesh = "shell"
        material = { young = 1e6, poisson = 0.3 }
        pressure = [{ pascals = 5e3 }]
    "#;
    let carved = "body.shell={ name = 'shell', tets = 60_000, pressure = [{ pascals = 5e3 }], \
                  shape = { sphere.radius = 1, carve = [{ sphere.radius = 0.5 }] } }";
    let [inner, outer] = RADII.map(|radius| radius.powi(3));
    let lame =
        |r: f64| 5e3 * inner / (1e6 * (outer - inner)) * (0.4 * r + 1.3 * outer / (2.0 * r * r));
    let cases = [
        (hollow_tets(), "solver.method=projective", 0.02),
        (hollow_tets(), "solver.method=ipc", 0.02),
        (hollow_surface(), "body.shell.tets=60000", 0.04),
        (hollow_surface(), carved, 0.04),
    ];
    for (mesh, setting, share) in cases {
        let options = options(&[setting]).mesh("shell", mesh);
        let run = Run::new(&Scene::from_text(script, &options).unwrap()).converged();
        for radius in RADII {
            let vertices = run.first().vertices.iter().zip(&run.last().vertices);
            let own = vertices.filter(|(rest, _)| (rest.length() - radius).abs() < 1e-3);
            let moves: Vec<f64> = own.map(|(rest, now)| now.length() - rest.length()).collect();
            assert_within(moves.iter().sum::<f64>() / moves.len() as f64, lame(radius), share);
        }
    }
}

/// The bar, with a target that `sculpt` makes of its nodes.
fn actuated(sculpt: impl Fn(DVec3) -> DVec3, model: &str) -> (Simulation, Shape) {
    let rest = Shape::new(simulation(BAR, &[]).body("bar").unwrap());
    let mesh = |place: &dyn Fn(DVec3) -> DVec3| {
        let nodes: Vec<_> = rest.nodes.iter().map(|&node| place(node).to_array()).collect();
        Mesh::tets(&nodes, &rest.tets).unwrap()
    };
    let script = BAR
        .replace("shape = { box = [1, 0.2, 0.2], cells = [10, 2, 2] }", "mesh = 'rest'")
        + "target = [{ name = 'curl', mesh = 'sculpted', keys = [{ time = 0.2, weight = 1 }] }]";
    let options = Options::new().mesh("rest", mesh(&|node| node)).mesh("sculpted", mesh(&sculpt));
    let options = options.set(format!("body.bar.material={{ model = '{model}', poisson = 0.3 }}"));
    (Simulation::new(&Scene::from_text(&script, &options).unwrap()).unwrap(), rest)
}

#[test]
fn a_reachable_target_is_reached_and_left_again() {
    // Round a quarter of a circle, and thicker towards the end.
    let curl = |node: DVec3| {
        let (radius, swell) = (2.0 / std::f64::consts::PI, 1.0 + 0.3 * node.x);
        let across = DVec3::new(0.0, swell * (node.y - 0.1) - radius, swell * (node.z - 0.1));
        DQuat::from_rotation_z(node.x / radius) * across + DVec3::new(0.0, 0.1 + radius, 0.1)
    };
    for model in ["corotated", "neo-hookean"] {
        let (mut simulation, rest) = actuated(curl, model);
        let reached = settle(&mut simulation, 8);
        let misses =
            rest.vertices.iter().zip(&reached.vertices).map(|(a, b)| curl(*a).distance(*b));
        let miss = misses.fold(0.0, f64::max);
        assert!(miss < 0.005 * reached.distance(&rest), "{miss} under {model}");

        simulation.set_target("bar", "curl", 0.0).unwrap();
        assert!(settle(&mut simulation, 3).distance(&rest) < 0.005);
    }
}

#[test]
fn half_a_target_is_half_its_stretch() {
    let (mut simulation, rest) = actuated(|node| node * DVec3::new(1.4, 1.0, 1.0), "corotated");
    simulation.set_target("bar", "curl", 0.5).unwrap();
    assert_within(settle(&mut simulation, 2).distance(&rest), 0.2, 0.005);
}

#[test]
fn a_target_that_presses_on_an_obstacle_stops_at_it() {
    let swell = "body.bar.target=[{ sculpt = [{ centre = [1, 0.1, 0.1], radius = 0.9, \
                 translate = [0.1, 0, 0] }], keys = [{ time = 0.1, weight = 1 }] }]";
    let wall = "collider=[{ plane = { point = [1.04, 0, 0], normal = [-1, 0, 0] } }]";
    let reach = |overrides: &[&str]| {
        let shape = settle(&mut simulation(BAR, overrides), 4);
        shape.vertices.iter().map(|vertex| vertex.x).fold(0.0, f64::max)
    };
    assert_within(reach(&[swell]) - 1.0, 0.1, 0.02);
    assert!((1.039..1.042).contains(&reach(&[swell, wall])));
}
