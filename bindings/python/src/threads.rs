//! The threads that work is done on, while Python's own go on.
//!
//! Nothing uses rayon's global pool, which a forked process would inherit without its threads.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{InputError, SimulationError};

/// How often a waiting thread lets Python handle signals.
const POLL: Duration = Duration::from_millis(20);
const MOST_THREADS: i64 = 1024;

pub struct Threads {
    pool: ThreadPool,
    process: u32,
}

impl Threads {
    /// Without a count, there is one for each core.
    pub fn new(count: Option<i64>) -> PyResult<Self> {
        if let Some(count) = count.filter(|count| !(1..=MOST_THREADS).contains(count)) {
            let message = format!("`threads` is {count}; give from 1 to {MOST_THREADS}, or None");
            return Err(InputError::new_err(message));
        }
        let pool = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0) as usize).build();
        let pool = pool
            .map_err(|error| SimulationError::new_err(format!("cannot start threads: {error}")))?;
        Ok(Self { pool, process: std::process::id() })
    }

    fn pool(&self) -> PyResult<&ThreadPool> {
        (self.process == std::process::id()).then_some(&self.pool).ok_or_else(|| {
            SimulationError::new_err(
                "this was made before the process forked, and has lost its threads; make it anew",
            )
        })
    }

    /// Does `work` with the GIL released.
    pub fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        let pool = self.pool()?;
        Ok(py.detach(|| pool.install(work)))
    }

    /// The same. If a signal's handler raises, as Ctrl-C's does, this calls `stop`, waits for the
    /// work to end, and returns that exception.
    pub fn run_or_stop<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> T + Send,
        stop: impl FnOnce() + Send,
    ) -> PyResult<T> {
        let pool = self.pool()?;
        py.detach(|| {
            let (sender, receiver) = mpsc::channel();
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(work())));
                loop {
                    match receiver.recv_timeout(POLL) {
                        Ok(result) => return Ok(result),
                        // The scope goes on to raise the work's own panic.
                        Err(RecvTimeoutError::Disconnected) => {
                            return Err(SimulationError::new_err("the work was lost"));
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                    }
                    if let Some(Err(signal)) = Python::try_attach(|py| py.check_signals()) {
                        stop();
                        return Err(signal);
                    }
                }
            })
        })
    }
}
