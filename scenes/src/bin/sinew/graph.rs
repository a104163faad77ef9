//! `sinew graph`.

use clap::Args;
use sinew::Simulation;

use crate::arguments::SceneArguments;
use crate::console::{Failure, print, warn};

#[derive(Args)]
pub struct GraphArguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// Draw this frame as it ran, with its times and critical path [default: before any has run]
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    frame: u32,
}

pub fn graph(arguments: &GraphArguments) -> Result<(), Failure> {
    let devices = arguments.scene.devices.devices()?;
    let scene = arguments.scene.load()?;
    let mut simulation = Simulation::with_devices(&scene, &devices)?;
    for _ in 0..arguments.frame {
        simulation.step()?;
    }
    simulation.warnings()[scene.warnings().len()..].iter().for_each(warn);
    print(simulation.to_dot().trim_end())
}
