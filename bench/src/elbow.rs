//! The gallery's elbow at the paper's size, with contact and without.

use sinew::{FrameReport, Simulation};
use sinew_linear::PartialCholesky;

use crate::Result;
use crate::measure::{Mark, print_figure, print_mark, print_time, shortest};
use crate::run::Run;

/// Only frames that end with this many active contacts are measured.
const LEAST_CONTACTS: usize = 1000;
/// Each needs an ordering of its own, which takes seconds.
const MOST_REFACTORINGS: usize = 4;
/// No detection, and no prone region in the factor.
const CONTACT_FREE: [&str; 2] = ["contact.self=false", "body.arm.prone=[]"];
/// `arap` is softer, and reaches as many contacts a frame sooner. The region is what they need.
const PAPER_ITERATION: [&str; 3] = [
    "body.arm.material.model=arap",
    "solver.iterations=10",
    "body.arm.prone=[
        { capsule = { from = [-0.11, 0.067, 0], to = [-0.03, 0.049, 0], radius = 0.042 } },
        { capsule = { from = [-0.007, 0.039, 0], to = [0.01, 0.033, 0], radius = 0.04 } },
        { capsule = { from = [0.037, 0.047, 0], to = [0.119, 0.056, 0], radius = 0.04 } }]",
];
/// Ten iterations are over too soon to time on a noisy machine. So the paper's elbow rocks between
/// these two frames of the bend, until the last.
const ROCKING: [u32; 3] = [51, 52, 66];

pub fn memory() -> Result<()> {
    let mut run = Run::new("elbow", 2, &[])?;
    for _ in 0..run.scene.frames() {
        run.step()?;
    }
    let report = run.simulation.report();
    let peak = report.peak_memory_bytes.ok_or("this system does not tell its peak memory")?;
    println!("elbow: {} tets, state {}", report.bodies[0].tets, report.state_hash);
    print_time("set-up", report.setup_seconds);
    print_mark("peak memory, GB", peak as f64 / 1e9, Mark::AtMost(1.5));
    Ok(())
}

pub fn paper_iterations() -> Result<()> {
    let [low, high, last] = ROCKING;
    let key = |frame: u32| {
        let degrees = 3 * if (frame - high).is_multiple_of(2) { high } else { low };
        let rotate = format!("{{ axis = [0, 0, 1], degrees = {degrees}, about = [0, 0.01, 0] }}");
        format!("{{ time = {}, rotate = {rotate} }}", f64::from(frame) / 30.0)
    };
    let keys = (high..=last).map(key).collect::<Vec<_>>().join(", ");
    let (keys, frames) =
        (format!("body.arm.bone.ulna.keys=[{keys}]"), format!("time.frames={last}"));
    compare("the paper's iteration", &[&PAPER_ITERATION[..], &[&keys, &frames]].concat()).map(drop)
}

pub fn converged_frames() -> Result<()> {
    let (frames, contact_free) = compare("converged neo-Hookean frames", &[])?;
    if frames.iter().any(|frame| !frame.converged) {
        return Err("a frame did not converge".into());
    }
    let mean = |least_contacts: usize, of: fn(&FrameReport) -> f64| {
        let chosen = || frames.iter().filter(|frame| frame.contacts >= least_contacts);
        chosen().map(of).sum::<f64>() / chosen().count() as f64
    };
    let cost = |least_contacts| mean(least_contacts, |frame| frame.seconds) / contact_free;
    print_figure("iterations per frame", mean(LEAST_CONTACTS, |frame| frame.iterations.into()));
    print_mark("frame over contact-free iteration", cost(LEAST_CONTACTS), Mark::AtMost(30.0));
    print_figure("the same, for every frame that has contact", cost(1));
    print_figure("the same, for the whole bend", cost(0));
    Ok(())
}

/// Steps the elbow on two threads, on one, and without contact, a frame of each in turn. Returns
/// all frames of the first, and the time of a contact-free iteration.
fn compare(title: &str, overrides: &[&str]) -> Result<(Vec<FrameReport>, f64)> {
    let (mut two, mut one) = (Run::new("elbow", 2, overrides)?, Run::new("elbow", 1, overrides)?);
    let mut free = Run::new("elbow", 2, &[overrides, &CONTACT_FREE].concat())?;
    let (mut frames, mut refactorings) = (Vec::new(), Vec::new());
    for _ in 0..two.scene.frames() {
        let stepped = [two.step()?, one.step()?, free.step()?];
        if stepped[0].contacts >= LEAST_CONTACTS {
            [&mut two, &mut one, &mut free]
                .into_iter()
                .zip(&stepped)
                .for_each(|(run, frame)| run.count(frame));
            if refactorings.len() < MOST_REFACTORINGS {
                refactorings.push(two.pool.install(|| refactoring(&two.simulation))?);
            }
            frames.push(stepped[0].clone());
        }
    }

    let contacts = || frames.iter().map(|frame| frame.contacts);
    let (Some(fewest), Some(most)) = (contacts().min(), contacts().max()) else {
        return Err(format!("no frame has {LEAST_CONTACTS} contacts").into());
    };
    let (report, refactoring) =
        (two.simulation.report(), refactorings.iter().sum::<f64>() / refactorings.len() as f64);
    if report.state_hash != one.simulation.report().state_hash {
        return Err("one thread and two give different states".into());
    }
    println!("elbow, {title}: {} tets, state {}", report.bodies[0].tets, report.state_hash);
    println!(
        "  {} frames, with {fewest} to {most} active contacts and {} prone nodes",
        frames.len(),
        frames[frames.len() - 1].prone_nodes
    );
    let (iteration, contact_free) = (two.iteration_seconds(), free.iteration_seconds());
    print_time("iteration", iteration);
    print_time("iteration on one thread", one.iteration_seconds());
    one.print_profile();
    print_time("contact-free iteration", contact_free);
    print_time("refactoring the sparse matrix", refactoring);
    print_mark(
        "iteration over contact-free iteration",
        iteration / contact_free,
        Mark::AtMost(2.0),
    );
    print_mark("refactoring over iteration", refactoring / iteration, Mark::AtLeast(15.0));
    print_mark("one thread over two", one.seconds / two.seconds, Mark::AtLeast(1.6));
    Ok((report.frames, contact_free))
}

/// The time of the numeric factorisation alone. A change of contacts also needs a new analysis and
/// a new ordering, which are left out in the baseline's favour.
fn refactoring(simulation: &Simulation) -> Result<f64> {
    let matrix = simulation.method().matrix_with_contacts(0).expect("the method is projective");
    let mut factor = PartialCholesky::new(&matrix, &[])?;
    Ok(shortest(2, || factor.refactor(&matrix).expect("it has been factored once")))
}
