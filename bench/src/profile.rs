//! A whole run of a scene, with the time of each stage in each frame.

use std::collections::BTreeMap;
use std::sync::Arc;

use sinew::{Cache, FrameReport, GalleryScene, Options, Report, Scene, Simulation};

use crate::Result;
use crate::harness::Arguments;
use crate::measure::{Reading, print_figure, print_frames};

/// How many of a scene's stages are listed, from the slowest.
const LISTED_STAGES: usize = 10;

pub struct Profile {
    pub report: Report,
    /// Those that count. Stages that overlap each have their whole time.
    frames: Vec<(FrameReport, BTreeMap<Arc<str>, f64>)>,
}

impl Profile {
    /// Runs all of the scene's frames, on the current pool.
    pub fn of(scene: &Scene) -> Result<Self> {
        if scene.frames() == 0 {
            return Err(format!("`{}` has no frame to time", scene.name()).into());
        }
        let (mut simulation, mut frames) = (Simulation::new(scene)?, Vec::new());
        for _ in 0..scene.frames() {
            let (frame, mut stages) = (simulation.step()?.clone(), BTreeMap::new());
            for span in &simulation.timeline().spans {
                *stages.entry(span.name.clone()).or_default() += span.delay;
            }
            frames.push((frame, stages));
        }
        Ok(Self { report: simulation.report(), frames })
    }

    /// Counts only the frames that end in contact.
    pub fn in_contact(mut self) -> Result<Self> {
        self.frames.retain(|(frame, _)| frame.contacts > 0);
        if self.frames.is_empty() { Err("no frame has any contact".into()) } else { Ok(self) }
    }

    pub fn tets(&self) -> f64 {
        self.report.bodies.iter().map(|body| body.tets as f64).sum()
    }

    pub fn peak_bytes(&self) -> Result<f64> {
        Ok(self.report.peak_memory_bytes.ok_or("this system does not tell its peak memory")? as f64)
    }

    /// The mean over the frames.
    pub fn mean(&self, of: impl Fn(&FrameReport) -> f64) -> f64 {
        self.frames.iter().map(|(frame, _)| of(frame)).sum::<f64>() / self.frames.len() as f64
    }

    pub fn iterations(&self) -> f64 {
        self.mean(|frame| frame.iterations.into())
    }

    pub fn unconverged(&self) -> f64 {
        self.frames.iter().filter(|(frame, _)| !frame.converged).count() as f64
    }

    pub fn frame_seconds(&self) -> f64 {
        self.mean(|frame| frame.seconds)
    }

    /// A frame's time over its iterations, so it includes the start and the end of a step.
    pub fn iteration_seconds(&self) -> f64 {
        self.frame_seconds() / self.iterations()
    }

    /// What some stages take together in a frame: on average, and at most.
    pub fn stage_seconds(&self, names: &[&str]) -> Result<[f64; 2]> {
        if !self.report.stages.iter().any(|stage| names.contains(&&*stage.name)) {
            return Err(format!("the frame graph has none of {}", names.join(", ")).into());
        }
        let totals = self.frames.iter().map(|(_, stages)| {
            names.iter().filter_map(|&name| stages.get(name)).fold(0.0, |sum, each| sum + each)
        });
        Ok([totals.clone().sum::<f64>() / self.frames.len() as f64, totals.fold(0.0, f64::max)])
    }

    /// A time of this run, with its state.
    pub fn time(&self, what: &str, seconds: f64) -> Reading {
        Reading::time(what, seconds).state(&self.report.state_hash)
    }
}

/// The benchmark of any scene. It uses the cache that `sinew run` does.
pub fn scene(target: &str, arguments: &Arguments) -> Result<()> {
    // A file has only the size that its script gives it.
    let is_built_in =
        GalleryScene::named(target).is_ok() && !std::path::Path::new(target).is_file();
    let options = if is_built_in { arguments.options() } else { Options::new() };
    let options = arguments.set.iter().fold(options.cache(Cache::of_user()), Options::set);
    let profile = arguments.pool()?.install(|| Profile::of(&Scene::load(target, &options)?))?;
    let (report, frames) = (&profile.report, profile.frames.len() as f64);

    println!("{target}: {} tets, {frames} frames", profile.tets());
    report.warnings.iter().for_each(|warning| println!("warning: {warning}"));
    profile.time("set-up", report.setup_seconds).print();
    print_frames("a frame", report);
    profile.time("an iteration", profile.iteration_seconds()).print();
    let is_listed =
        |seconds| report.stages.iter().filter(|it| it.seconds > seconds).count() < LISTED_STAGES;
    for stage in report.stages.iter().filter(|stage| is_listed(stage.seconds)) {
        let what = format!("  {} on {}, in a frame", stage.name, stage.device);
        profile.time(&what, stage.seconds / frames).print();
    }
    if let Some(bytes) = report.peak_memory_bytes {
        print_figure("peak memory, GB", bytes as f64 / 1e9);
        print_figure("peak memory, bytes a tet", (bytes as f64 / profile.tets()).round());
    }
    Ok(())
}
