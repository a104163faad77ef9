//! `sinew run`.

use std::path::Path;
use std::time::Instant;

use indicatif::HumanCount;
use sinew::{ErrorKind, Format, Recorder, Report, Scene, Simulation};

use crate::arguments::RunArguments;
use crate::console::{Failure, note, print, warn};
use crate::crossings::explained;
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::watch::Watchers;

pub fn run(arguments: &RunArguments, json: bool) -> Result<(), Failure> {
    let started = Instant::now();
    let formats = arguments.formats()?;
    let devices = arguments.scene.devices.devices()?;
    let mut watchers = arguments.watch.start()?;
    let scene = arguments.scene.load()?;
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new("out").join(scene.name()));
    let show = |report: &Report| if json { print(report.to_json()) } else { Ok(()) };

    note(format_args!("Setting up {}.", scene.name()));
    // Bad input must leave an earlier run's files alone, so the folder is claimed only after this.
    let mut simulation = match Simulation::with_devices(&scene, &devices) {
        Ok(simulation) => simulation,
        Err(error) if error.kind() == ErrorKind::BadInput => return Err(explained(error, &folder)),
        Err(error) if arguments.resume => return Err(error.into()),
        Err(error) => {
            show(&Recorder::create(&folder, &formats, &scene)?.abandon(&error)?)?;
            return Err(error.into());
        }
    };
    let interrupt = Interrupt::listen();
    let mut recorder = match arguments.resume {
        true => Recorder::resume(&folder, &formats, &mut simulation)?,
        false => Recorder::create(&folder, &formats, &scene)?,
    };
    match recorder.latest() {
        Some(frame) => note(format_args!("Resuming after frame {frame}.")),
        None if arguments.resume => {
            warn(format_args!("{} has no checkpoint, so the run starts afresh", folder.display()))
        }
        None => {}
    }
    simulation.warnings().iter().filter(|it| !scene.warnings().contains(it)).for_each(warn);
    let tets: usize = simulation.bodies().map(|body| body.tets().len()).sum();
    note(format_args!(
        "Simulating {} of {} tets.",
        frames((scene.frames() as usize).saturating_sub(simulation.frame())),
        HumanCount(tets as u64)
    ));

    let simulated = simulate(&scene, &mut simulation, &mut recorder, &mut watchers, &interrupt);
    let watched = watchers.finish(&simulation);
    let mut report = simulation.report();
    if let Err(failure) = &simulated {
        (report.complete, report.error) = (false, Some(failure.message.clone()));
    }
    let shown = report.warnings.len();
    report.warnings.extend(capped_frames(&report));
    let written = {
        let passes = [Format::Png, Format::Apng].into_iter().filter(|at| formats.contains(at));
        let (total, mut progress) = (passes.count() * (simulation.frame() + 1), None);
        recorder.finish(&mut report, || {
            progress.get_or_insert_with(|| Progress::new("picture", total)).advance(String::new());
        })
    };
    report.warnings[shown..].iter().for_each(warn);
    show(&report)?;

    if written.is_ok() {
        let verb = if simulated.is_ok() { "Finished" } else { "Stopped after" };
        let (count, seconds) = (frames(simulation.frame()), started.elapsed().as_secs_f64());
        let files = whereabouts(&folder, &formats, simulation.frame());
        note(format_args!("{verb} {count} in {seconds:.1} s. {files}"));
        if formats.contains(&Format::Html) {
            note(format_args!("Open {} to watch it.", folder.join("index.html").display()));
        }
    }
    simulated.and(written.map_err(Failure::from)).and(watched)
}

fn simulate(
    scene: &Scene,
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    watchers: &mut Watchers,
    interrupt: &Interrupt,
) -> Result<(), Failure> {
    let left = (scene.frames() as usize).saturating_sub(simulation.frame());
    let mut progress = Progress::new("frame", left);
    if recorder.latest().is_none() {
        recorder.record(simulation)?;
    }
    for _ in 0..left {
        if interrupt.has_come() {
            recorder.checkpoint(simulation)?;
            return Err(Failure::other(format!("interrupted after frame {}", simulation.frame())));
        }
        let shown = simulation.warnings().len();
        let frame = simulation.step()?.clone();
        watchers.frame(simulation, &frame);
        let detail = format!("iterations: {}, contacts: {}", frame.iterations, frame.contacts);
        simulation.warnings()[shown..].iter().for_each(|warning| progress.warn(warning));
        recorder.record(simulation)?;
        progress.advance(detail);
    }
    Ok(recorder.checkpoint(simulation)?)
}

fn frames(count: usize) -> String {
    format!("{count} frame{}", if count == 1 { "" } else { "s" })
}

fn whereabouts(folder: &Path, formats: &[Format], last: usize) -> String {
    if formats.contains(&Format::Png) && last == 0 {
        format!("The picture is {}", folder.join("0000.png").display())
    } else if formats.contains(&Format::Png) {
        format!("The pictures are {} to {last:04}.png", folder.join("0000.png").display())
    } else if formats.is_empty() {
        format!("The report is {}", folder.join("report.json").display())
    } else {
        format!("The frames are in {}", folder.display())
    }
}

pub fn capped_frames(report: &Report) -> Option<String> {
    let frames = report.frames.iter().zip(1..);
    let capped: Vec<usize> =
        frames.filter(|(frame, _)| !frame.converged).map(|(_, number)| number).collect();
    let noun = if capped.len() == 1 { "frame" } else { "frames" };
    (!capped.is_empty()).then(|| {
        format!(
            "{noun} {} stopped before converging; raise `time.substeps`, or the cap \
             `solver.iterations`",
            ranges(&capped)
        )
    })
}

/// Ascending numbers, as in "1-3, 7".
fn ranges(numbers: &[usize]) -> String {
    const MOST: usize = 12;
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let mut runs: Vec<String> = runs.collect();
    if runs.len() > MOST {
        runs.truncate(MOST);
        runs.push(format!("… ({} in all)", numbers.len()));
    }
    runs.join(", ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn consecutive_frames_are_named_as_ranges() {
        assert_eq!(super::ranges(&[1, 2, 3, 7, 9, 10]), "1-3, 7, 9-10");
        let odd: Vec<usize> = (1..100).step_by(2).collect();
        assert!(super::ranges(&odd).ends_with("21, 23, … (50 in all)"));
    }
}
