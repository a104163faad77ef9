//! The gallery's face and surgery, at the paper's sizes.

use std::path::Path;
use std::time::Instant;

use sinew::{Excision, Simulation, Stroke};

use crate::Result;
use crate::measure::{Mark, print_figure, print_mark, print_time};
use crate::run::Run;
use crate::substitution::pardiso;

/// Only frames that end with this many active contacts are measured.
const LEAST_CONTACTS: usize = 300;

pub fn iterations(scene: &str, body: &str) -> Result<()> {
    let arap = format!("body.{body}.material.model=arap");
    compare(scene, body, "the paper's iteration", &[&arap, "solver.iterations=10"])?;
    compare(scene, body, "converged neo-Hookean frames", &[])
}

/// Steps the scene with contact and without, a frame of each in turn.
fn compare(scene: &str, body: &str, title: &str, overrides: &[&str]) -> Result<()> {
    let no_region = format!("body.{body}.prone=[]");
    let contact_free = [overrides, &["contact.self=false", "collider=[]", &no_region]].concat();
    let (mut run, mut free) = (Run::new(scene, 2, overrides)?, Run::new(scene, 2, &contact_free)?);
    let mut frames = Vec::new();
    for _ in 0..run.scene.frames() {
        let revision = run.simulation.revision();
        let (frame, free_frame) = (run.step()?, free.step()?);
        // A cut would add the same time to both.
        if frame.contacts >= LEAST_CONTACTS && run.simulation.revision() == revision {
            run.count(&frame);
            free.count(&free_frame);
            frames.push(frame);
        }
    }
    let contacts = || frames.iter().map(|frame| frame.contacts);
    let (Some(fewest), Some(most), Some(last)) =
        (contacts().min(), contacts().max(), frames.last())
    else {
        return Err(format!("no frame has {LEAST_CONTACTS} contacts").into());
    };
    let report = run.simulation.report();
    println!("{scene}, {title}: {} tets, state {}", report.bodies[0].tets, report.state_hash);
    println!(
        "  {} frames, with {fewest} to {most} active contacts and {} prone nodes",
        frames.len(),
        last.prone_nodes
    );
    print_figure(
        "iterations per frame",
        run.seconds / run.iteration_seconds() / frames.len() as f64,
    );
    print_time("iteration", run.iteration_seconds());
    run.print_profile();
    print_time("contact-free iteration", free.iteration_seconds());
    let ratio = run.iteration_seconds() / free.iteration_seconds();
    print_mark("iteration over contact-free iteration", ratio, Mark::AtMost(1.5));
    Ok(())
}

/// Makes the script's cuts by hand. Each is timed until the next iteration can start.
pub fn cuts(python: &Path) -> Result<()> {
    let mut run = Run::new("surgery", 2, &["event=[]"])?;
    for _ in 0..4 {
        run.step()?;
    }
    let stroke = |path: &[[f64; 2]]| {
        let path: Vec<_> = path.iter().map(|&[x, y]| [x, y, 0.012]).collect();
        Stroke::along(&path).direction([0.0, 0.0, -1.0])
    };
    let wedge = stroke(&[
        [0.002, -0.006],
        [0.0035, 0.008],
        [0.007, 0.019],
        [0.0105, 0.008],
        [0.012, -0.006],
    ]);
    let incision = stroke(&[[0.0068, 0.0175], [0.014, 0.0195], [0.022, 0.019]]);
    println!("cut: {} tets", run.simulation.report().bodies[0].tets);

    let before = pardiso(python)?;
    let mut time = |what: &str, work: &(dyn Fn(&mut Simulation) -> sinew::Result<()> + Sync)| {
        let started = Instant::now();
        run.pool.install(|| work(&mut run.simulation))?;
        let seconds = started.elapsed().as_secs_f64();
        print_time(what, seconds);
        print_time("  the frame after it", run.step()?.seconds);
        Result::Ok(seconds)
    };
    let excision = time("excision", &|it| it.excise("lip", Excision::within(wedge.clone())))?;
    let incision = time("incision", &|it| it.cut("lip", incision.clone()))?;
    time("hook", &|it| it.hook("hook", "lip", [0.013, 0.008, 0.004]))?;
    time("suture", &|it| {
        it.suture("stitch", "lip", [0.0047, 0.013, 0.003], [0.0093, 0.013, 0.003], 0.25)
    })?;
    let substitution = before.min(pardiso(python)?);
    print_time("MKL PARDISO's substitution", substitution);
    print_mark(
        "the slower cut, in substitutions",
        excision.max(incision) / substitution,
        Mark::AtMost(20.0),
    );
    Ok(())
}
