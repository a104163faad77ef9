//! What a frame costs besides its mathematics, once the buffers have grown.

mod allocator;

use std::collections::BTreeMap;
use std::time::Instant;

use rayon::ThreadPool;
use sinew::{Cache, Options, Scene, Simulation, Span};

use crate::Result;
use crate::harness::Arguments;
use crate::measure::{Mark, Reading, pool, print_figure, print_mark};
use crate::rivals::{CROSSED_BEAMS, SWING};

/// The last so many frames of a scene count, and a figure is their median.
const FRAMES: u32 = 5;
const OUTSIDE: &str = "outside any stage";

pub fn run(arguments: &Arguments) -> Result<()> {
    let (pool, options) = (arguments.pool()?, Options::new().cache(Cache::of_user()));
    let under = |method: &str| options.clone().set(format!("solver.method={method}"));
    for (name, script) in [("swing, with no contact", SWING), ("crossed beams", CROSSED_BEAMS)] {
        for method in ["projective", "medial", "ipc", "medial-ipc"] {
            println!("{name}, under {method}");
            measure(&Scene::from_text(script, &under(method))?, &pool)?;
        }
    }
    println!("cylinder, under subspace");
    measure(&Scene::gallery("cylinder", &options)?, &pool)
}

fn measure(scene: &Scene, pool: &ThreadPool) -> Result<()> {
    let mut simulation = pool.install(|| Simulation::new(scene))?;
    let mut frames = Vec::new();
    for _ in 1..scene.frames() {
        let before = allocator::allocations(pool);
        let seconds = pool.install(|| {
            let started = Instant::now();
            simulation.step().map(|_| started.elapsed().as_secs_f64())
        })?;
        let allocations = allocator::allocations(pool) - before;
        frames.push([seconds, 1.0 - in_graph(&simulation) / seconds, allocations as f64]);
    }
    let [seconds, outside, allocations] = [0, 1, 2].map(|figure| {
        let mut last =
            Vec::from_iter(frames.iter().rev().take(FRAMES as usize).map(|it| it[figure]));
        last.sort_by(f64::total_cmp);
        last[last.len() / 2]
    });
    Reading::time("a frame", seconds).state(&simulation.report().state_hash).print();
    print_mark("its time outside the graph, %", 100.0 * outside, Mark::AtMost(5.0));
    print_mark("its allocations", allocations, Mark::AtMost(0.0));
    for (stage, count) in allocations_by_stage(&mut simulation)? {
        print_figure(&format!("  in the last frame: {stage}"), count.into());
    }
    Ok(())
}

/// The seconds from the start of the latest frame's first stage to the end of its last.
fn in_graph(simulation: &Simulation) -> f64 {
    let spans = &simulation.timeline().spans;
    let end = spans.iter().map(|span| span.start + span.delay).fold(0.0, f64::max);
    end - spans.iter().map(|span| span.start).fold(end, f64::min)
}

/// Steps once on one thread, where no two stages overlap.
fn allocations_by_stage(simulation: &mut Simulation) -> Result<BTreeMap<String, u32>> {
    let (stepped, moments) = pool(1)?.install(|| {
        // A thread's first look for work allocates.
        rayon::yield_now();
        allocator::moments_of(|| simulation.step().map(drop))
    });
    stepped?;
    let (timeline, mut counts) = (simulation.timeline(), BTreeMap::new());
    for moment in moments {
        let time = moment.saturating_duration_since(timeline.started).as_secs_f64();
        let holds = |span: &&Span| (span.start..span.start + span.seconds).contains(&time);
        let stage = timeline.spans.iter().find(holds).map_or(OUTSIDE, |span| &span.name);
        *counts.entry(stage.to_owned()).or_default() += 1;
    }
    Ok(counts)
}

#[test]
fn only_stages_allocate_in_a_steady_frame() {
    let scene = Scene::from_text(SWING, &Options::new().set("body.beam.shape.cells=[10, 2, 2]"));
    let mut simulation = Simulation::new(&scene.unwrap()).unwrap();
    simulation
        .add_stage("wasteful", "beam", |_| {
            std::hint::black_box(Box::new(0));
            Ok(())
        })
        .unwrap();
    (0..20).try_for_each(|_| simulation.step().map(drop)).unwrap();
    let frames = Vec::from_iter((0..20).map(|_| allocations_by_stage(&mut simulation).unwrap()));
    assert!(frames.iter().all(|counts| counts.contains_key("wasteful")));
    // A stage's first time on the critical path is recorded, and that depends on the clock.
    let wasted = frames.iter().filter(|counts| counts.contains_key(OUTSIDE)).count();
    assert!(wasted < frames.len() / 2, "{frames:?}");
}
