//! What the graph and the scheduler cost, beside the work that they arrange.
//!
//! The swinging beam's frames take few iterations and have no contact, which leaves the graph the
//! most to answer for.

use sinew::{Device, Devices, Options, Scene, Simulation};
use sinew_engine::{Buffers, Executor, GraphBuilder, Read, Write};
use sinew_solvers::Solver;

use crate::Result;
use crate::measure::{Mark, pool, print_figure, print_mark, print_time, shortest};
use crate::rivals::SWING;

const NODES: usize = 1000;
const ROUNDS: usize = 9;
const RUNS: usize = 5;

pub fn run() -> Result<()> {
    println!("graph: {NODES} empty stages, then a beam of 15,360 tets");
    for (shape, width) in [("a chain", 1), ("forks of nine", 9)] {
        let microseconds = 1e6 * pool(2)?.install(|| seconds_per_node(width))?;
        print_mark(&format!("µs per node, in {shape}"), microseconds, Mark::AtMost(2.0));
    }
    // On more threads the graph overlaps stages, and that would hide its cost.
    let [direct, graph] = pool(1)?.install(frame_seconds)?;
    print_time("a frame with its stages called directly, one thread", direct);
    print_mark("% that the graph adds", 100.0 * (graph / direct - 1.0), Mark::AtMost(2.0));
    let [cpu, auto] = pool(2)?.install(run_seconds)?;
    print_time("a run on `cpu`, two threads", cpu);
    print_figure("Vulkan devices here", Devices::list().map_or(0, |all| all.len()) as f64);
    print_mark("% that `auto` adds", 100.0 * (auto / cpu - 1.0), Mark::AtMost(3.0));
    Ok(())
}

/// One stage writes a buffer and then `width - 1` read it, again and again.
fn seconds_per_node(width: usize) -> Result<f64> {
    let (mut buffers, mut graph) = (Buffers::new(), GraphBuilder::new());
    let shared = buffers.add("shared", 0u64);
    for node in 0..NODES {
        match width == 1 || node % (width + 1) == 0 {
            true => graph.stage("write", Write(shared), |_| Ok(())),
            false => graph.stage("read", Read(shared), |_| Ok(())),
        }
    }
    let (mut graph, mut outcome) = (graph.compile()?, Ok(()));
    let mut timeline = graph.timeline();
    let [direct, parallel] = [Executor::Direct, Executor::Parallel].map(|executor| {
        shortest(200, || {
            outcome = graph.run(executor, &mut buffers);
            timeline.follow(&graph);
            std::hint::black_box(timeline.critical_path().count());
        })
    });
    Ok(outcome.map(|()| (parallel - direct) / NODES as f64)?)
}

/// A mean frame without the graph and with all of it, timeline and report included. Each frame is
/// the same work in every round, so it counts at its shortest.
fn frame_seconds() -> Result<[f64; 2]> {
    let scene = Scene::from_text(SWING, &Options::new())?;
    let mut frames = vec![[f64::INFINITY; 2]; scene.frames() as usize];
    for _ in 0..ROUNDS {
        let mut solver = Solver::new(scene.prepared().clone())?;
        let mut simulation = Simulation::with_devices(&scene, &Devices::new(Device::Cpu))?;
        for [direct, graph] in &mut frames {
            *direct = direct.min(timed(|| solver.step(Executor::Direct).map(drop))?);
            *graph = graph.min(timed(|| simulation.step().map(drop))?);
        }
        let positions = simulation.bodies().flat_map(|body| body.positions());
        if !positions.copied().eq(solver.positions(0).iter().map(|node| node.to_array())) {
            return Err("the two ways of calling the stages give different positions".into());
        }
    }
    Ok([0, 1].map(|way| frames.iter().map(|frame| frame[way]).sum::<f64>() / frames.len() as f64))
}

/// Whole runs on `cpu` and on `auto`, which end soon after `auto` has looked for a device, so that
/// this weighs the most. Their frames take turns, and the round with the median ratio is the result.
fn run_seconds() -> Result<[f64; 2]> {
    // Under this integrator the beam never comes to rest.
    let scene = Scene::from_text(SWING, &Options::new().set("time.integrator=newmark"))?;
    let has_searched = |simulation: &Simulation| {
        let stages = simulation.report().stages.into_iter();
        let movable = stages.filter(|stage| {
            stage.name == "rotation_update" || stage.name.ends_with("ward_substitution")
        });
        movable.map(|stage| stage.seconds).sum::<f64>() > 1.05
    };
    let mut rounds = [[0.0; 2]; RUNS];
    for totals in &mut rounds {
        let start = |device| Simulation::with_devices(&scene, &Devices::new(device));
        let mut simulations = [start(Device::Cpu)?, start(Device::Auto)?];
        while !has_searched(&simulations[1]) {
            for (total, simulation) in totals.iter_mut().zip(&mut simulations) {
                *total += timed(|| simulation.step().map(drop))?;
            }
        }
    }
    rounds.sort_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    Ok(rounds[RUNS / 2])
}

fn timed<E>(work: impl FnOnce() -> std::result::Result<(), E>) -> std::result::Result<f64, E> {
    let started = std::time::Instant::now();
    work().map(|()| started.elapsed().as_secs_f64())
}
