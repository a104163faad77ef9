//! `sinew compare`.

use clap::Args;
use serde_json::json;
use sinew::{Comparison, Simulation};

use crate::arguments::SceneArguments;
use crate::console::{Failure, note, print, warn};
use crate::progress::Progress;
use crate::run::capped_frames;

#[derive(Args)]
pub struct CompareArguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The method to measure the scene's own against
    #[arg(long, value_name = "METHOD")]
    against: String,
}

pub fn compare(arguments: &CompareArguments, json: bool) -> Result<(), Failure> {
    let devices = arguments.scene.devices.devices()?;
    let scene = arguments.scene.load()?;
    let reference = arguments.scene.load_with(&[format!("solver.method={}", arguments.against)])?;
    crate::train::if_needed(&reference)?;
    note(format_args!("Setting up {} twice.", scene.name()));
    let start = |scene| Simulation::with_devices(scene, &devices);
    let mut comparison = Comparison::new(start(&scene)?, start(&reference)?)?;
    let mut progress = Progress::new("frame", scene.frames() as usize);
    for _ in 0..scene.frames() {
        comparison.step()?;
        progress.advance(format!("speed-up: {:.1}", comparison.speedup()));
    }
    drop(progress);
    let sides = [("", &scene), ("in the reference, ", &reference)];
    for (simulation, (side, scene)) in comparison.simulations().iter().zip(sides) {
        let fallbacks = simulation.warnings()[scene.warnings().len()..].iter().cloned();
        fallbacks
            .chain(capped_frames(&simulation.report()))
            .for_each(|it| warn(format_args!("{side}{it}")));
    }
    let (speedup, mean, max) =
        (comparison.speedup(), comparison.mean_error(), comparison.max_error());
    if json {
        return print(format_args!(
            "{:#}",
            json!({ "speedup": speedup, "mean_error": mean, "max_error": max })
        ));
    }
    print(format_args!("speed-up    {speedup:.2}× against {}", arguments.against))?;
    print(format_args!("mean error  {:.3}% of the diagonal, in the worst frame", 100.0 * mean))?;
    print(format_args!("max error   {:.3}%", 100.0 * max))
}
