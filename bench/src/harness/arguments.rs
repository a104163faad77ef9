//! The command line.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Parser, ValueEnum};
use rayon::ThreadPool;
use serde::Serialize;
use sinew::Options;

use super::environment;
use crate::Result;
use crate::catalogue::BENCHMARKS;
use crate::measure::pool;

/// Measures Sinew against its marks, its papers and its peers. Run it while nothing else does.
#[derive(Parser)]
pub struct Arguments {
    /// Which benchmarks to run [default: all that can run here, unless a scene is given]
    #[arg(value_parser = names())]
    pub benchmarks: Vec<String>,
    /// Time a scene script, a mesh or a gallery scene
    #[arg(long, value_name = "TARGET")]
    pub scene: Vec<String>,
    /// Override a value of each --scene, as in solver.method=ipc
    #[arg(long, value_name = "KEY=VALUE", requires = "scene")]
    pub set: Vec<String>,
    /// How large the gallery's scenes are, and the benchmarks that have two sizes
    #[arg(long, value_enum, default_value_t = Size::Paper)]
    pub size: Size,
    /// Run each so many times; a figure is then the median, with its spread
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    pub repeats: u16,
    /// Threads for the scenes, the papers' tables and the scaling [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Install the peers in a virtual environment; without names, run the benchmarks that use them
    #[arg(long, conflicts_with = "python")]
    pub peers: bool,
    /// A Python that has the peers already [default: the one that --peers installed]
    #[arg(long)]
    python: Option<PathBuf>,
    /// The folder of public meshes
    #[arg(long, value_name = "DIR", default_value = "../shared/data")]
    pub data: PathBuf,
    /// The folder for results.json and the plots
    #[arg(long, value_name = "DIR", default_value = "out/bench")]
    pub out: PathBuf,
    /// The one job that this process is to do for the harness, by its place among them
    #[arg(long, hide = true)]
    pub job: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Size {
    Small,
    Paper,
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(
        BENCHMARKS.iter().map(|it| PossibleValue::new(it.name).help(it.about)),
    )
}

impl Arguments {
    /// Loads a gallery scene at the chosen size.
    pub fn options(&self) -> Options {
        Options::new().size(self.by_size(sinew::Size::Default, sinew::Size::Paper))
    }

    pub fn by_size<T>(&self, small: T, paper: T) -> T {
        if self.size == Size::Small { small } else { paper }
    }

    pub fn pool(&self) -> Result<ThreadPool> {
        pool(self.threads.map_or(0, usize::from))
    }

    pub fn python(&self) -> PathBuf {
        self.python.clone().unwrap_or_else(environment::python)
    }
}

#[test]
fn the_commands_of_the_manual_parse() {
    let pages = [include_str!("../../../README.md"), include_str!("../../../docs/benchmarks.md")];
    let lines = pages.iter().flat_map(|page| page.lines());
    let commands =
        lines.filter_map(|line| line.strip_prefix("cargo run --release -p sinew-bench --"));
    let parsed = commands.map(|command| {
        let words = command.split_whitespace().take_while(|&word| word != "#");
        Arguments::try_parse_from(["sinew-bench"].into_iter().chain(words)).unwrap()
    });
    assert!(parsed.count() > 0);
}
