//! The two baselines of Wang et al., sections 5.4 and 5.5, against Sinew's `projective`.
//!
//! All take one quasistatic step: a beam that is held at both ends sags on to the floor. Its
//! underside and the lower part of its sides are prone. The error is the root mean square distance
//! from the converged nodes, as a share of that at the start.

mod conjugate;
mod dynamics;

use std::path::Path;
use std::time::Duration;

use glam::DVec3;
use sinew::{Device, Devices, Options, Scene, Simulation};

use self::dynamics::{Dynamics, GlobalStep};
use crate::Result;
use crate::measure::{Mark, pool, print_figure, print_mark, print_time};
use crate::plot::{Curve, draw};

const BEAM: &str = r#"
    time = { frames = 1, mode = "quasistatic" }
    contact.self = false
    [[body]]
    shape = { box = [1, 0.3, 0.3], cells = [96, 29, 29] }
    material = { model = "arap", young = 4e4 }
    pin = [
        { box = { min = [-1, -1, -1], max = [0.001, 1, 1] } },
        { box = { min = [0.999, -1, -1], max = [2, 1, 1] } },
    ]
    prone = [
    { box = { min = [-1, -1, -1], max = [2, 0.001, 1] } },
    { box = { min = [0.15, -1, -1], max = [0.85, 0.18, 1] } },
]
"#;
const FLOOR: f64 = -0.07;
/// As in a frame of the paper.
const ITERATIONS: usize = 10;
/// Times are compared at the error of those, and at this one.
const FINE_ERROR: f64 = 1e-3;
const PLOTTED_SECONDS: f64 = 3.0;
/// Conjugate gradients are tried with each of these counts in a global step, and the best one counts.
const PRODUCTS: [usize; 4] = [10, 30, 100, 300];

/// How far a solver had got.
#[derive(Clone, Copy)]
struct Progress {
    iterations: usize,
    seconds: f64,
    error: f64,
}

fn beam(setting: &str) -> Result<(Scene, Simulation)> {
    let floor = format!("collider=[{{ plane.point = [0, {FLOOR}, 0] }}]");
    let scene = Scene::from_text(BEAM, &Options::new().set(floor).set(setting))?;
    let simulation = Simulation::with_devices(&scene, &Devices::new(Device::Cpu))?;
    Ok((scene, simulation))
}

fn nodes(simulation: &Simulation) -> &[DVec3] {
    simulation.method().positions(0)
}

fn distance(first: &[DVec3], second: &[DVec3]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a.distance_squared(*b)).sum::<f64>().sqrt()
}

/// Sinew takes the step again and again, with more time for each.
fn ours(setting: &str, error: impl Fn(&[DVec3]) -> f64) -> Result<Vec<Progress>> {
    let mut simulation = beam(setting)?.1;
    let start = simulation.checkpoint();
    let (mut trace, mut budget) = (vec![Progress { iterations: 0, seconds: 0.0, error: 1.0 }], 0.0);
    loop {
        simulation.restore(&start)?;
        let frame = simulation.step_within(Duration::from_secs_f64(budget))?.clone();
        let (iterations, seconds) = (frame.iterations as usize, frame.seconds);
        if iterations > trace[trace.len() - 1].iterations {
            trace.push(Progress { iterations, seconds, error: error(nodes(&simulation)) });
        }
        if seconds < budget {
            return Ok(trace);
        }
        budget = (1.15 * budget).max(budget + 0.01);
    }
}

pub fn run(plots: &Path) -> Result<()> {
    pool(2)?.install(|| compare(plots))
}

fn compare(plots: &Path) -> Result<()> {
    let (scene, mut converged) = beam("solver.tolerance=1e-6")?;
    let dynamics = Dynamics::new(&scene, &mut converged, FLOOR)?;
    let sag = distance(&scene.prepared().bodies[0].solid.mesh.nodes, nodes(&converged));
    let error = |positions: &[DVec3]| distance(positions, nodes(&converged)) / sag;
    let (report, longest) = (converged.report(), 2 * ITERATIONS);
    let (contacts, prone) = (report.frames[0].contacts, report.frames[0].prone_nodes);
    println!("baselines: {} tets, {contacts} contacts, {prone} prone nodes", report.bodies[0].tets);

    let paper = ours(&format!("solver.iterations={longest}"), error)?;
    let default = ours("solver.tolerance=1e-4", error)?;
    let baseline = |step| dynamics.trace(step, |it| it.iterations < longest, error);
    let (exact, fixed) =
        (baseline(GlobalStep::Refactored)?, baseline(GlobalStep::FixedContactMatrix)?);
    let reached =
        *paper.iter().find(|it| it.iterations >= ITERATIONS).ok_or("the step ended early")?;
    let Progress { iterations, .. } = reached;
    print_figure(&format!("error after {iterations} iterations, %"), 100.0 * reached.error);
    print_figure(
        "  with the exact matrix, factored in each iteration",
        100.0 * exact[iterations].error,
    );
    print_figure("  with Projective Skinning's fixed matrix", 100.0 * fixed[iterations].error);
    // Drag is the error that a matrix adds to that of the exact one.
    let drag = |error: f64| (error - exact[iterations].error).max(0.0);
    let share = drag(reached.error) / drag(fixed[iterations].error);
    print_mark("our drag over Projective Skinning's, %", 100.0 * share, Mark::AtMost(1.0));
    let curve = |name: &str, trace: &[Progress], across: fn(&Progress) -> f64| Curve {
        name: name.to_owned(),
        points: trace.iter().map(|it| [across(it), it.error]).collect(),
    };
    let curves = [
        ("Sinew, the paper's iteration", &paper),
        ("Exact matrix", &exact),
        ("Projective Skinning", &fixed),
    ];
    let curves = curves.map(|(name, trace)| curve(name, trace, |it| it.iterations as f64));
    draw(&plots.join("drag.svg"), "Error", ("Iterations", longest as f64), &curves)?;

    let curves = [("Sinew, the paper's iteration", &paper), ("Sinew, quasi-Newton", &default)];
    let mut curves = Vec::from(curves.map(|(name, trace)| curve(name, trace, |it| it.seconds)));
    let mut traces = Vec::new();
    for products in PRODUCTS {
        let step = GlobalStep::ConjugateGradients { products };
        let trace = dynamics.trace(step, |it| it.seconds < PLOTTED_SECONDS, error)?;
        curves.push(curve(&format!("Jacobi PCG, {products} products"), &trace, |it| it.seconds));
        traces.push(trace);
    }
    let time_to = |trace: &[Progress], error: f64| {
        trace.iter().find(|it| it.error <= error).map_or(f64::INFINITY, |it| it.seconds)
    };

    for error in [reached.error, FINE_ERROR] {
        // One that never gets there has taken at least as long as it was given.
        let theirs = traces.iter().map(|it| time_to(it, error)).fold(PLOTTED_SECONDS, f64::min);
        println!("  to an error of {:.2}%", 100.0 * error);
        print_time("  by PCG, with its best count of products", theirs);
        print_time("  by the paper's iteration", time_to(&paper, error));
        print_time("  by quasi-Newton", time_to(&default, error));
        print_mark(
            "  PCG over quasi-Newton",
            theirs / time_to(&default, error),
            Mark::AtLeast(3.0),
        );
    }
    draw(&plots.join("conjugate-gradients.svg"), "Error", ("Seconds", PLOTTED_SECONDS), &curves)
}
