//! A simulation with its threads, behind a lock that refuses a second caller instead of waiting.
//!
//! Waiting could deadlock: a stage needs the GIL, and may itself be the second caller.

use std::sync::{RwLock, RwLockReadGuard, TryLockError};
use std::time::Duration;

use pyo3::prelude::*;
use sinew::{Devices, Interrupter, Scene, Simulation};

use crate::error::{SimulationError, raise, warn};
use crate::records::Frame;
use crate::stage::Stages;
use crate::threads::Threads;
use crate::training::interruptibly;

pub struct Session {
    simulation: RwLock<Simulation>,
    threads: Threads,
    pub interrupter: Interrupter,
    pub stages: Stages,
    pub frames: u32,
    pub frame_rate: f64,
}

impl Session {
    pub fn start(
        py: Python<'_>,
        threads: Option<i64>,
        devices: &Devices,
        load: impl FnOnce() -> sinew::Result<Scene> + Send,
    ) -> PyResult<Self> {
        let threads = Threads::new(threads)?;
        let scene = threads.run(py, load)?.map_err(raise)?;
        py.check_signals()?;
        if scene.needs_model() {
            interruptibly(py, &threads, |progress| scene.train(progress))?;
        }
        let simulation = threads.run(py, || Simulation::with_devices(&scene, devices))?;
        let simulation = simulation.map_err(raise)?;
        warn(py, simulation.warnings())?;
        Ok(Self {
            interrupter: simulation.interrupter(),
            simulation: RwLock::new(simulation),
            threads,
            stages: Stages::default(),
            frames: scene.frames(),
            frame_rate: scene.frame_rate(),
        })
    }

    pub fn read(&self) -> PyResult<RwLockReadGuard<'_, Simulation>> {
        self.simulation.try_read().map_err(refusal)
    }

    /// Reads with the GIL released.
    pub fn study<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Simulation) -> T + Send,
    ) -> PyResult<T> {
        let simulation = &*self.read()?;
        self.threads.run(py, || work(simulation))
    }

    /// Changes the simulation with the GIL released.
    pub fn change(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Simulation) -> sinew::Result<()> + Send,
    ) -> PyResult<()> {
        self.write(py, |simulation| self.threads.run(py, || work(simulation))?.map_err(raise))
    }

    pub fn step(&self, py: Python<'_>, budget: Option<Duration>) -> PyResult<Frame> {
        self.write(py, |simulation| {
            let step = || match budget {
                Some(budget) => simulation.step_within(budget).map(Frame::from),
                None => simulation.step().map(Frame::from),
            };
            let outcome = self.threads.run_or_stop(py, step, || self.interrupter.interrupt());
            let raised = self.stages.take_raised();
            // The step may have ended before it met the interruption.
            let outcome = outcome.inspect_err(|_| self.interrupter.withdraw())?;
            outcome.map_err(raise).inspect_err(|error| error.set_cause(py, raised))
        })
    }

    /// Issues the warnings that `work` adds, once the lock is free.
    fn write<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Simulation) -> PyResult<T>,
    ) -> PyResult<T> {
        let mut simulation = self.simulation.try_write().map_err(refusal)?;
        let told = simulation.warnings().len();
        let result = work(&mut simulation);
        let warnings = simulation.warnings().get(told..).unwrap_or_default().to_vec();
        drop(simulation);
        let warned = warn(py, &warnings);
        result.and_then(|result| warned.map(|()| result))
    }
}

fn refusal<T>(error: TryLockError<T>) -> PyErr {
    SimulationError::new_err(match error {
        TryLockError::WouldBlock => {
            "another call is using the simulation; wait for it, and make none from inside a stage"
        }
        TryLockError::Poisoned(_) => "an earlier call met a bug in Sinew; load the scene again",
    })
}
