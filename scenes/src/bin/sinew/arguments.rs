//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use sinew::{Cache, Format, Options, Scene, Size};

use crate::check::CheckArguments;
use crate::compare::CompareArguments;
use crate::console::{Failure, warn};
use crate::devices::DeviceArguments;
use crate::graph::GraphArguments;
use crate::medial::MedialArguments;
use crate::train::{self, TrainArguments};
use crate::watch::WatchArguments;

/// Large soft bodies that collide with themselves.
#[derive(Parser)]
#[command(name = "sinew", version, after_help = "To see it work: sinew run elbow")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the result as one JSON document
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a scene script, a gallery scene, a rigged glTF, or a bare mesh dropped on a floor
    Run(RunArguments),
    /// Write a gallery scene's script to start from; without a name, list the gallery
    New {
        /// The scene, which is written to NAME.toml
        name: Option<String>,
    },
    /// Print the JSON Schema of a script, for an editor
    Schema,
    /// Say what a mesh holds and what is wrong with it
    Info {
        /// An OBJ, PLY, STL, OFF, glTF, Gmsh, TetGen, Medit, VTK, Vega or Abaqus file
        file: PathBuf,
    },
    /// List the triangles that cross in a mesh, or in each frame of an animation
    Check(CheckArguments),
    /// Make a mesh's medial mesh: spheres, joined into cones and slabs
    Medial(MedialArguments),
    /// Run a scene under two methods; print the speed-up and the surfaces' distance
    Compare(CompareArguments),
    /// Print a scene's frame graph as DOT
    Graph(GraphArguments),
    /// List the CPU's features and the Vulkan devices
    Devices,
    /// Precompute a scene's model for the `subspace` method
    Train(TrainArguments),
}

#[derive(Args)]
pub struct SceneArguments {
    /// A script, a mesh, or the name of a gallery scene
    target: PathBuf,
    /// Override a value of the script, as in body.beam.material.young=1e6
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// How large a gallery scene is
    #[arg(long, value_enum, default_value_t = SizeName::Default)]
    size: SizeName,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    pub devices: DeviceArguments,
}

#[derive(Args)]
pub struct Threads {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub scene: SceneArguments,
    /// The folder to write to [default: out/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// What to write: any of vtu, obj, pc2, usd, glb, png, apng and html, or none
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "vtu,obj,png,html")]
    format: Vec<String>,
    /// Go on from the last checkpoint in the folder, however that run ended
    #[arg(long)]
    pub resume: bool,
    #[command(flatten)]
    pub watch: WatchArguments,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum SizeName {
    Default,
    Paper,
}

impl Threads {
    pub fn start(&self) -> Result<(), Failure> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        // This thread is one of the pool's, so that the count is exact and no call is handed over.
        (pool.use_current_thread().build_global())
            .map_err(|error| Failure::other(format!("cannot start the threads: {error}")))
    }
}

impl SceneArguments {
    /// Starts the threads, loads the scene, shows its warnings, and trains it if it has to.
    pub fn load(&self) -> Result<Scene, Failure> {
        let scene = self.load_untrained(&[])?;
        train::if_needed(&scene)?;
        Ok(scene)
    }

    /// The same without training, and with `overrides` after the user's.
    pub fn load_untrained(&self, overrides: &[String]) -> Result<Scene, Failure> {
        self.threads.start()?;
        let scene = self.load_with(overrides)?;
        scene.warnings().iter().for_each(warn);
        Ok(scene)
    }

    /// Only loads the scene, with `overrides` after the user's.
    pub fn load_with(&self, overrides: &[String]) -> Result<Scene, Failure> {
        let size = if self.size == SizeName::Paper { Size::Paper } else { Size::Default };
        let options = Options::new().size(size).cache(Cache::of_user());
        Ok(Scene::load(
            &self.target,
            &self.set.iter().chain(overrides).fold(options, Options::set),
        )?)
    }
}

impl RunArguments {
    pub fn formats(&self) -> Result<Vec<Format>, Failure> {
        if !self.format.iter().any(|word| word == "none") {
            return Ok(self.format.iter().map(|word| word.parse()).collect::<Result<_, _>>()?);
        }
        if self.format.len() > 1 {
            return Err(Failure::bad_input(
                "--format has `none` among others",
                "give `none` alone",
            ));
        }
        Ok(Vec::new())
    }
}
