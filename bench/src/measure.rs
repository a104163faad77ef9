//! Timing, and the lines that report it.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use rayon::{ThreadPool, ThreadPoolBuilder};
use sinew::Report;

use crate::Result;

/// What a figure has to be.
#[derive(Clone, Copy)]
pub enum Mark {
    AtLeast(f64),
    AtMost(f64),
}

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

/// Runs a script of `bench/peers` on two threads, and returns the JSON that it prints.
pub fn peer(python: &Path, script: &str, arguments: &[&OsStr]) -> Result<serde_json::Value> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(script);
    let cure = "give --python one that has the packages of bench/peers/requirements.txt";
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
    println!("  {what:<58}{:>9.1} ms", 1e3 * seconds);
}

/// Prints the mean frame, and returns its seconds.
pub fn print_frames(what: &str, report: &Report) -> f64 {
    let count = report.frames.len() as f64;
    let unconverged = report.frames.iter().filter(|frame| !frame.converged).count();
    let iterations =
        report.frames.iter().map(|frame| f64::from(frame.iterations)).sum::<f64>() / count;
    let seconds = report.frames.iter().map(|frame| frame.seconds).sum::<f64>() / count;
    print_time(&format!("{what}: {iterations:.1} iterations, {unconverged} unconverged"), seconds);
    seconds
}

pub fn print_figure(what: &str, figure: f64) {
    println!("  {what:<58}{figure:>9.2}");
}

pub fn print_mark(what: &str, figure: f64, mark: Mark) {
    let (holds, relation, bound) = match mark {
        Mark::AtLeast(bound) => (figure >= bound, "at least", bound),
        Mark::AtMost(bound) => (figure <= bound, "at most", bound),
    };
    let verdict = if holds { "holds" } else { "MISSED" };
    println!("  {what:<58}{figure:>9.2}    {verdict}: {relation} {bound}");
}
