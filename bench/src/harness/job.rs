//! One thing to measure, and the process that does so.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use super::{Arguments, Size, environment};
use crate::catalogue::{BENCHMARKS, Benchmark, Need, Scale};
use crate::{Result, profile};

#[derive(Clone, Copy)]
pub enum Job<'a> {
    Benchmark(&'static Benchmark),
    Scene(&'a str),
}

impl<'a> Job<'a> {
    /// Those that the command line asks for, or implies.
    pub fn list(arguments: &'a Arguments) -> Vec<Self> {
        let is_chosen = |benchmark: &&Benchmark| match Self::are_named(arguments) {
            true => arguments.benchmarks.iter().any(|name| name == benchmark.name),
            false => {
                let fits = arguments.size == Size::Paper || benchmark.scale != Scale::Paper;
                fits && (!arguments.peers || benchmark.needs.iter().any(|&it| it != Need::Data))
            }
        };
        let benchmarks = BENCHMARKS.iter().filter(is_chosen).map(Self::Benchmark);
        benchmarks.chain(arguments.scene.iter().map(|target| Self::Scene(target))).collect()
    }

    pub fn are_named(arguments: &Arguments) -> bool {
        !(arguments.benchmarks.is_empty() && arguments.scene.is_empty())
    }

    /// It also names the job's plot.
    pub fn name(self) -> String {
        match self {
            Self::Benchmark(benchmark) => benchmark.name.to_owned(),
            Self::Scene(target) => {
                format!("scene-{}", target.replace(|it: char| !it.is_alphanumeric(), "-"))
            }
        }
    }

    pub fn needs(self) -> &'static [Need] {
        match self {
            Self::Benchmark(benchmark) => benchmark.needs,
            Self::Scene(_) => &[],
        }
    }

    pub fn scale(self) -> Scale {
        match self {
            Self::Benchmark(benchmark) => benchmark.scale,
            Self::Scene(_) => Scale::Either,
        }
    }

    /// What it needs and this machine lacks, with the cure.
    pub fn lack(self, arguments: &Arguments) -> Option<&'static str> {
        let has = |module| environment::has_module(&arguments.python(), module);
        self.needs().iter().find_map(|need| match need {
            Need::Peers if !has("pypardiso") => Some("it needs the peers, which --peers installs"),
            Need::Package if !has("sinew") => {
                Some("it needs Sinew's Python package, which --peers installs")
            }
            Need::Data if !arguments.data.is_dir() => {
                Some("it needs the public meshes, whose folder --data names")
            }
            _ => None,
        })
    }

    /// Does the job in this process.
    pub fn run(self, arguments: &Arguments) -> Result<()> {
        match self {
            Self::Benchmark(benchmark) => (benchmark.run)(arguments),
            Self::Scene(target) => profile::scene(target, arguments),
        }
    }
}

/// Does the job at `place` in a new process, and hands over each line as that prints it. A process's
/// peak memory never falls, and what it has freed is cheaper to use again, so no two share one.
pub fn spawn(place: usize, mut take: impl FnMut(&str) -> Result<()>) -> Result<()> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(format!("--job={place}")).args(std::env::args_os().skip(1));
    let mut process = command.stdout(Stdio::piped()).spawn()?;
    let output = BufReader::new(process.stdout.take().ok_or("its process has no pipe")?);
    let taken = output.lines().try_for_each(|line| take(&line?));
    let status = process.wait()?;
    taken?;
    if status.success() { Ok(()) } else { Err(format!("its process ended with {status}").into()) }
}
