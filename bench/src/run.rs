//! A scene of the gallery at the paper's size, with the time of the frames that count.
//!
//! An iteration's time is a frame's over its iterations, so it holds everything that a frame does:
//! detection, the line search, and the work of starting and ending a step.

use std::collections::BTreeMap;

use rayon::ThreadPool;
use sinew::{FrameReport, Options, Scene, Simulation, Size, StageReport};

use crate::Result;
use crate::measure::{Reading, pool};

const PROFILED_STAGES: usize = 14;

/// One simulation on its own threads.
pub struct Run {
    pub pool: ThreadPool,
    pub scene: Scene,
    pub simulation: Simulation,
    /// Over the frames measured.
    pub seconds: f64,
    iterations: f64,
    stages: BTreeMap<String, f64>,
    /// The stages' times before the latest frame.
    earlier_stages: Vec<StageReport>,
}

impl Run {
    pub fn new(name: &str, threads: usize, overrides: &[&str]) -> Result<Self> {
        let options =
            overrides.iter().copied().fold(Options::new().size(Size::Paper), Options::set);
        let pool = pool(threads)?;
        let scene = pool.install(|| Scene::gallery(name, &options))?;
        let simulation = pool.install(|| Simulation::new(&scene))?;
        Ok(Self {
            pool,
            scene,
            simulation,
            seconds: 0.0,
            iterations: 0.0,
            stages: BTreeMap::new(),
            earlier_stages: Vec::new(),
        })
    }

    pub fn step(&mut self) -> Result<FrameReport> {
        self.earlier_stages = self.simulation.report().stages;
        Ok(self.pool.install(|| self.simulation.step().cloned())?)
    }

    pub fn count(&mut self, frame: &FrameReport) {
        self.seconds += frame.seconds;
        self.iterations += f64::from(frame.iterations);
        for (stages, sign) in
            [(&self.simulation.report().stages, 1.0), (&self.earlier_stages, -1.0)]
        {
            for stage in stages {
                *self.stages.entry(stage.name.clone()).or_default() += sign * stage.seconds;
            }
        }
    }

    pub fn print_profile(&self) {
        let mut stages: Vec<_> = self.stages.iter().collect();
        stages.sort_by(|a, b| b.1.total_cmp(a.1));
        let state = self.simulation.report().state_hash;
        for (name, seconds) in stages.into_iter().take(PROFILED_STAGES) {
            Reading::time(&format!("  {name}"), seconds / self.iterations).state(&state).print();
        }
    }

    pub fn iteration_seconds(&self) -> f64 {
        self.seconds / self.iterations
    }
}
