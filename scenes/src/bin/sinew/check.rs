//! `sinew check`.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use clap::Args;
use serde::Serialize;
use sinew::{Cache, MeshSequence, SelfCollision};

use crate::arguments::Threads;
use crate::console::{Failure, note, print, warn};
use crate::progress::Progress;

/// Pairs that are spelt out for each frame, without `--json`.
const LISTED: usize = 8;

#[derive(Args)]
pub struct CheckArguments {
    /// The surface at rest
    rest: PathBuf,
    /// Meshes with the same faces, or PC2 caches
    #[arg(value_name = "FRAME")]
    frames: Vec<PathBuf>,
    /// Check the straight path from each frame to the next
    #[arg(long, requires = "frames")]
    continuous: bool,
    /// Use the plain tree, which needs no precomputation and gives the same pairs
    #[arg(long)]
    no_certificates: bool,
    /// Write a mesh and a picture of each frame to this folder, with the crossings marked
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Serialize)]
struct Report {
    frames: Vec<Frame>,
    setup_seconds: f64,
    warnings: Vec<String>,
}

/// A step goes by the frame at which it ends.
#[derive(Serialize)]
struct Frame {
    frame: usize,
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    sample: Option<usize>,
    pairs: Vec<[u32; 2]>,
    seconds: f64,
}

pub fn check(arguments: &CheckArguments, json: bool) -> Result<(), Failure> {
    arguments.threads.start()?;
    let sequence = MeshSequence::open(&arguments.rest, &arguments.frames)?;
    // The wrong frames should not be found out only after the certificates are done.
    let second = sequence.frames().get(1).map(|frame| sequence.positions(frame)).transpose()?;

    let started = Instant::now();
    let mut mesh = SelfCollision::new(sequence.rest(), sequence.triangles())?;
    // Certificates start from the plain tree's answer at rest, so for that alone they are no use.
    if second.is_some() && !arguments.no_certificates {
        let bar = Mutex::new(None);
        mesh.certify(&Cache::of_user(), |_, total| {
            let mut bar = bar.lock().unwrap_or_else(PoisonError::into_inner);
            bar.get_or_insert_with(|| Progress::new("certificate", total)).advance(String::new());
        })?;
    }
    let setup_seconds = started.elapsed().as_secs_f64();

    let frames = query(&mut mesh, &sequence, arguments.continuous)?;
    let report = Report { frames, setup_seconds, warnings: mesh.warnings().to_vec() };
    report.warnings.iter().for_each(warn);
    if json {
        print(serde_json::to_string(&report).map_err(Failure::other)?)?;
    } else {
        describe(&report, &sequence, arguments.continuous)?;
    }
    if let Some(folder) = &arguments.out {
        let crossings: Vec<_> = report.frames.iter().map(|it| (it.frame, &it.pairs[..])).collect();
        let mut progress = Progress::new("picture", crossings.len());
        sequence.write_marked(folder, &crossings, move || progress.advance(String::new()))?;
        note(format_args!("The marked meshes and pictures are in {}.", folder.display()));
    }
    Ok(())
}

fn query(
    mesh: &mut SelfCollision,
    sequence: &MeshSequence,
    is_continuous: bool,
) -> Result<Vec<Frame>, Failure> {
    let sources = sequence.frames().iter().enumerate().skip(usize::from(is_continuous));
    let mut progress = Progress::new("frame", sources.len());
    let (mut before, mut frames) = (sequence.rest().to_vec(), Vec::new());
    for (frame, source) in sources {
        let positions = sequence.positions(source)?;
        let started = Instant::now();
        let pairs = if is_continuous {
            mesh.crossings_between(&before, &positions)?
        } else {
            mesh.crossings(&positions)?
        };
        let seconds = started.elapsed().as_secs_f64();
        let file = source.path().display().to_string();
        frames.push(Frame { frame, file, sample: source.sample(), pairs, seconds });
        progress.advance(String::new());
        before = positions;
    }
    Ok(frames)
}

fn describe(report: &Report, sequence: &MeshSequence, is_continuous: bool) -> Result<(), Failure> {
    let sources = sequence.frames();
    for Frame { frame, pairs, .. } in &report.frames {
        let from =
            if is_continuous { format!("{} to ", sources[frame - 1]) } else { String::new() };
        let count = match pairs.len() {
            0 => "no crossings".to_owned(),
            1 => "1 pair:".to_owned(),
            count => format!("{count} pairs:"),
        };
        let listed: String = pairs.iter().take(LISTED).map(|[a, b]| format!(" {a}-{b}")).collect();
        let more = if pairs.len() > LISTED { " … (--json lists them all)" } else { "" };
        print(format_args!("{from}{}: {count}{listed}{more}", sources[*frame]))?;
    }
    Ok(())
}
