//! Timing, and the lines that report it. Whatever else a benchmark prints is kept as a note.

mod machine;
mod reading;

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use bytemuck::Pod;
use rayon::{ThreadPool, ThreadPoolBuilder};
use sinew::Report;
use twox_hash::XxHash3_128;

pub use self::machine::{processor, resident_bytes};
pub use self::reading::{Mark, Reading, Unit};
use crate::Result;

/// Zero threads are one for each core.
pub fn pool(threads: usize) -> Result<ThreadPool> {
    Ok(ThreadPoolBuilder::new().num_threads(threads).build()?)
}

/// The shortest of several runs, in seconds. Noise only ever adds time.
pub fn shortest(runs: usize, mut work: impl FnMut()) -> f64 {
    let run = |_| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    (0..runs).map(run).fold(f64::INFINITY, f64::min)
}

/// The state hash of a result that has no report.
pub fn hash<T: Pod>(values: &[T]) -> String {
    format!("{:016x}", XxHash3_128::oneshot(bytemuck::cast_slice(values)) as u64)
}

/// Runs a script of `bench/peers`, with MKL on two threads, and returns the JSON that it prints.
pub fn peer(python: &Path, script: &str, arguments: &[&OsStr]) -> Result<serde_json::Value> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(script);
    let cure = "run with --peers, which installs what it needs";
    let output =
        (Command::new(python).arg(&script).args(arguments).env("MKL_NUM_THREADS", "2").output())
            .map_err(|error| format!("cannot run {}: {error}; {cure}", python.display()))?;
    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{} failed; {cure}\n{message}", script.display()).into());
    }
    // Some libraries greet on the same stream.
    let printed = String::from_utf8_lossy(&output.stdout);
    Ok(serde_json::from_str(printed.lines().last().unwrap_or_default())?)
}

pub fn print_time(what: &str, seconds: f64) {
    Reading::time(what, seconds).print();
}

/// Prints the mean frame, and returns its seconds.
pub fn print_frames(what: &str, report: &Report) -> f64 {
    let count = report.frames.len() as f64;
    let unconverged = report.frames.iter().filter(|frame| !frame.converged).count();
    let iterations =
        report.frames.iter().map(|frame| f64::from(frame.iterations)).sum::<f64>() / count;
    let seconds = report.frames.iter().map(|frame| frame.seconds).sum::<f64>() / count;
    let what = format!("{what}: {iterations:.1} iterations, {unconverged} unconverged");
    Reading::time(&what, seconds).state(&report.state_hash).print();
    seconds
}

pub fn print_figure(what: &str, figure: f64) {
    Reading::figure(what, figure).print();
}

pub fn print_mark(what: &str, figure: f64, mark: Mark) {
    Reading::figure(what, figure).mark(mark).print();
}
