//! Runs the benchmarks that were asked for, and reports them as text, JSON and plots.

mod arguments;
mod environment;
mod job;
mod results;

use std::fs;

use serde_json::json;

pub use self::arguments::{Arguments, Size};
use self::job::Job;
use self::results::{Line, Results};
use crate::Result;
use crate::catalogue::{Need, Scale};
use crate::measure::{Unit, processor};
use crate::plot::{self, Bar};

pub fn run(arguments: &Arguments) -> Result<()> {
    let jobs = Job::list(arguments);
    if let Some(place) = arguments.job {
        return jobs.get(place).ok_or("there is no such job")?.run(arguments);
    }
    fs::create_dir_all(&arguments.out)
        .map_err(|error| format!("cannot make {}: {error}", arguments.out.display()))?;
    if arguments.peers {
        environment::install(jobs.iter().any(|job| job.needs().contains(&Need::Package)))?;
    }
    let (cores, path) = (std::thread::available_parallelism()?, arguments.out.join("results.json"));
    println!("Sinew {} on {cores} cores of {}", env!("CARGO_PKG_VERSION"), processor());
    let mut all = Vec::new();
    for (place, &job) in jobs.iter().enumerate() {
        let results = measure(place, job, arguments);
        draw(&results, arguments)?;
        all.push(results);
        // After each, so that a run which is cut short leaves what it has.
        let document = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "processor": processor(),
            "cores": cores,
            "command": Vec::from_iter(std::env::args_os().skip(1).map(|it| it.display().to_string())),
            "size": arguments.size,
            "repeats": arguments.repeats,
            "benchmarks": all,
        });
        fs::write(&path, serde_json::to_string_pretty(&document)?)?;
    }

    let marks = |holds| {
        all.iter().flat_map(Results::figures).filter(|figure| figure.holds == Some(holds)).count()
    };
    println!(
        "\nMarks: {} hold, {} missed. The figures are in {}.",
        marks(true),
        marks(false),
        path.display()
    );
    let failed = Vec::from_iter(all.iter().filter(|it| it.error.is_some()).map(|it| &*it.name));
    if failed.is_empty() { Ok(()) } else { Err(format!("{} failed", failed.join(", ")).into()) }
}

/// The last repeat prints its lines as they come, each with what the earlier ones found.
fn measure(place: usize, job: Job, arguments: &Arguments) -> Results {
    let (name, is_small) = (job.name(), arguments.size == Size::Small);
    let mut results = Results::new(name.clone(), !(is_small && job.scale() == Scale::Either));
    println!("\n[{name}]");
    match job.lack(arguments) {
        Some(lack) if Job::are_named(arguments) => results.error = Some(lack.to_owned()),
        Some(lack) => {
            println!("skipped: {lack}");
            results.skipped = Some(lack);
        }
        None => {
            if is_small && job.scale() == Scale::Paper {
                println!("This has no small size, and runs at the paper's.");
            }
            let outcome = (1..=arguments.repeats).try_for_each(|repeat| {
                results.begin_repeat();
                job::spawn(place, |printed| {
                    let line = results.add(printed)?;
                    if repeat == arguments.repeats {
                        println!("{line}");
                    }
                    Ok(())
                })
            });
            results.error = outcome.err().map(|error| error.to_string());
        }
    }
    results.error.iter().for_each(|error| eprintln!("error: {name}: {error}"));
    results
}

/// A bar for each time, under the notes that head them.
fn draw(results: &Results, arguments: &Arguments) -> Result<()> {
    let bar = |line: &Line| match line {
        Line::Note { note } => Some(Bar::Heading(note.clone())),
        Line::Figure(figure) if figure.unit == Unit::Seconds => Some(Bar::Time {
            name: figure.what.clone(),
            median: figure.median,
            repeats: figure.values.clone(),
            paper: figure.paper,
        }),
        Line::Figure(_) => None,
    };
    let bars = Vec::from_iter(results.lines.iter().filter_map(bar));
    plot::draw_times(&arguments.out.join(format!("{}.svg", results.name)), &bars)
}
