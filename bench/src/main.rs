//! Sinew's benchmarks. Most marks are a ratio of times taken in one run, with the two sides
//! interleaved so that a noisy machine slows both.
//!
//! [`catalogue`] lists them. Each prints its figures through [`measure`], in a process of its own,
//! and the [`harness`] repeats it and gathers what it says.

mod barrier;
mod baselines;
mod catalogue;
mod culling;
mod elbow;
mod embedding;
mod graph;
mod harness;
mod limits;
mod measure;
mod medial;
mod papers;
mod placement;
mod plot;
mod profile;
mod rivals;
mod rotation;
mod run;
mod scaling;
mod steady;
mod subspace;
mod substitution;
mod surgery;

use std::process::ExitCode;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn main() -> ExitCode {
    match harness::run(&harness::Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
