//! What looks on while a run goes: Tracy, the trace and the record of placements.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use sinew::{FrameReport, Profiler, Simulation};

use crate::console::{Failure, note};
use crate::trace::Trace;

#[derive(Args)]
pub struct WatchArguments {
    /// Write when and where every stage ran, as a Chrome trace for Perfetto
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Let the Tracy profiler connect, on loopback
    #[arg(long)]
    tracy: bool,
    /// Write which stages ran on Vulkan in each frame, for --replay-placement
    #[arg(long, value_name = "FILE")]
    record_placement: Option<PathBuf>,
}

pub struct Watchers<'a> {
    arguments: &'a WatchArguments,
    profiler: Option<Profiler>,
    /// Once it has failed, the run goes on without it and reports that at its end.
    trace: Option<io::Result<Trace>>,
}

impl WatchArguments {
    /// Finds out whether all that is asked for can be done. No file is changed before a frame is.
    pub fn start(&self) -> Result<Watchers<'_>, Failure> {
        for path in self.trace.iter().chain(&self.record_placement) {
            try_writing(path).map_err(|error| {
                let cause = format!("{}: cannot write this file: {error}", path.display());
                Failure::bad_input(cause, "name a file in a folder that you may write to")
            })?;
        }
        let profiler = self.tracy.then(Profiler::start).map(|profiler| {
            let cure = "build with `--features tracy`, or use --trace FILE";
            profiler.ok_or_else(|| Failure::bad_input("this build has no Tracy", cure))
        });
        let profiler = profiler.transpose()?;
        profiler.iter().for_each(|_| note("Tracy can connect, from this machine only."));
        Ok(Watchers { arguments: self, profiler, trace: None })
    }
}

/// Leaves no trace. A folder that is not there yet may be the one that the run is about to make.
fn try_writing(path: &Path) -> io::Result<()> {
    if path.exists() {
        return File::options().append(true).open(path).map(drop);
    }
    let folder = path.ancestors().skip(1).find(|folder| folder.exists());
    tempfile::tempfile_in(folder.unwrap_or(Path::new("."))).map(drop)
}

fn create(path: &Path) -> io::Result<File> {
    path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(path))
}

impl Watchers<'_> {
    /// Takes note of the frame that has just been stepped.
    pub fn frame(&mut self, simulation: &Simulation, frame: &FrameReport) {
        let plots = [
            ("contacts", frame.contacts as f64),
            ("iterations", f64::from(frame.iterations)),
            ("bytes moved", frame.bytes_moved as f64),
        ];
        self.profiler.iter().for_each(|profiler| profiler.end_frame(&plots));
        if let Some(trace) = self.take_trace() {
            self.trace = Some(trace.and_then(|mut trace| {
                trace.add(simulation.frame(), simulation.timeline(), &plots)?;
                Ok(trace)
            }));
        }
    }

    fn take_trace(&mut self) -> Option<io::Result<Trace>> {
        let path = self.arguments.trace.as_ref()?;
        Some(self.trace.take().unwrap_or_else(|| create(path).and_then(Trace::new)))
    }

    /// Completes the files, with the frames that there are.
    pub fn finish(mut self, simulation: &Simulation) -> Result<(), Failure> {
        let WatchArguments { trace, record_placement, .. } = self.arguments;
        let traced = self.take_trace().map(|trace| trace?.finish());
        let recorded = (record_placement.as_ref())
            .map(|path| writeln!(create(path)?, "{}", simulation.placements().to_json()));
        let outcomes = trace.iter().zip(traced).chain(record_placement.iter().zip(recorded));
        outcomes.into_iter().try_for_each(|(path, outcome)| {
            let failed = |error| format!("cannot write {}: {error}", path.display());
            outcome.map_err(|error| Failure::other(failed(error)))
        })
    }
}
