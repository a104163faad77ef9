//! `medial-ipc` against `ipc`, and by itself at its largest.

use std::path::Path;

use sinew::{Comparison, Options, Scene, Simulation};

use crate::Result;
use crate::measure::{Mark, print_figure, print_frames, print_mark};
use crate::run::Run;

const CACTUS: &str = include_str!("../../../tests/cases/cactus.toml");
/// The lower ball lands in the third, and the upper on it in the eighth.
const PUFFER_FRAMES: u32 = 14;

/// Steps a scene under both methods in turn.
fn compare(
    name: &str,
    frames: Option<u32>,
    load: impl Fn(Options) -> sinew::Result<Scene>,
) -> Result<Comparison> {
    let under = |method: &str| load(Options::new().set(format!("solver.method={method}")));
    let scenes = [under("medial-ipc")?, under("ipc")?];
    let mut comparison =
        Comparison::new(Simulation::new(&scenes[0])?, Simulation::new(&scenes[1])?)?;
    (0..frames.unwrap_or(scenes[0].frames())).try_for_each(|_| comparison.step())?;
    let [own, full] = comparison.simulations().each_ref().map(Simulation::report);
    let tets: usize = own.bodies.iter().map(|body| body.tets).sum();
    println!("{name}: {tets} tets, {} frames", own.frames.len());
    print_frames("a frame under medial-ipc", &own);
    print_frames("under ipc", &full);
    print_mark("ipc over medial-ipc", comparison.speedup(), Mark::AtLeast(25.0));
    Ok(comparison)
}

pub fn cactus(data: &Path) -> Result<()> {
    let mesh = std::path::absolute(data.join("medial/cactus/cactus.ele"))?;
    let mesh = format!("body.cactus.mesh='{}'", mesh.display());
    let comparison =
        compare("cactus", None, |options| Scene::from_text(CACTUS, &options.set(&mesh)))?;
    let error = 100.0 * comparison.mean_error();
    print_mark("mean distance in the worst frame, % of the diagonal", error, Mark::AtMost(3.0));
    Ok(())
}

pub fn puffer() -> Result<()> {
    let sized =
        |options: Options| options.set("body.lower.tets=100_000").set("body.upper.tets=100_000");
    let comparison = compare("puffer balls", Some(PUFFER_FRAMES), |options| {
        Scene::gallery("puffer", &sized(options))
    })?;
    print_figure(
        "mean distance in the worst frame, % of the diagonal",
        100.0 * comparison.mean_error(),
    );
    Ok(())
}

pub fn ships() -> Result<()> {
    let mut run = Run::new("ships", 2, &[])?;
    (0..run.scene.frames()).try_for_each(|_| run.step().map(drop))?;
    let report = run.simulation.report();
    let peak = report.peak_memory_bytes.ok_or("this system does not tell its peak memory")?;
    println!("ships: {} and {} tets", report.bodies[0].tets, report.bodies[1].tets);
    print_frames("a frame under medial-ipc", &report);
    print_mark("peak memory of this process so far, GB", peak as f64 / 1e9, Mark::AtMost(4.0));
    Ok(())
}
