//! Training the `subspace` model. `sinew.train` drives this, and spreads its shares.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use pyo3::prelude::*;
use sinew::Scene;

use crate::error::{raise, warn};
use crate::loading::{self, CacheChoice};
use crate::threads::Threads;

type Progress<'a> = &'a dyn Fn(usize, usize) -> ControlFlow<()>;

/// Runs `train` with a `progress` that breaks after Ctrl-C.
pub fn interruptibly(
    py: Python<'_>,
    threads: &Threads,
    train: impl FnOnce(Progress) -> sinew::Result<sinew::Training> + Send,
) -> PyResult<sinew::Training> {
    let is_stopped = AtomicBool::new(false);
    let progress = |_, _| match is_stopped.load(Ordering::Relaxed) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let stop = || is_stopped.store(true, Ordering::Relaxed);
    threads.run_or_stop(py, || train(&progress), stop)?.map_err(raise)
}

/// A scene that is loaded to be trained.
#[pyclass(frozen, module = "sinew._native")]
pub struct Trainer {
    scene: Scene,
    threads: Threads,
    /// The folder in which poses and the model are kept.
    #[pyo3(get)]
    cache: Option<PathBuf>,
}

#[pymethods]
impl Trainer {
    #[new]
    fn new(
        py: Python<'_>,
        target: PathBuf,
        overrides: &Bound<'_, PyAny>,
        size: &str,
        cache: Option<CacheChoice>,
        threads: Option<i64>,
    ) -> PyResult<Self> {
        let (cache, size, threads) =
            (loading::cache(cache), loading::size(size)?, Threads::new(threads)?);
        let options = loading::options(Some(overrides), None)?.size(size).cache(cache.clone());
        let scene = threads.run(py, || Scene::load(target, &options))?.map_err(raise)?;
        Ok(Self { scene, threads, cache: cache.folder().map(PathBuf::from) })
    }

    /// How many poses have still to be solved. A share that is broken off at once solves none.
    fn missing(&self, py: Python<'_>) -> PyResult<usize> {
        let mut missing = None;
        let count = |done, total| {
            missing = Some(total - done);
            ControlFlow::Break(())
        };
        let outcome = self.threads.run(py, || self.scene.train_share(0, 1, count))?;
        missing.map_or_else(|| outcome.map(|_| 0).map_err(raise), Ok)
    }

    /// Solves and stores one share of the poses, and returns its warnings.
    fn solve(&self, py: Python<'_>, share: usize, shares: usize) -> PyResult<Vec<String>> {
        let train = |progress: Progress| self.scene.train_share(share, shares, progress);
        Ok(interruptibly(py, &self.threads, train)?.warnings)
    }

    /// Solves any poses that are missing, and fits the model. Returns its file and its count of poses.
    fn finish(&self, py: Python<'_>) -> PyResult<(Option<PathBuf>, usize)> {
        let training = interruptibly(py, &self.threads, |progress| self.scene.train(progress))?;
        warn(py, &training.warnings)?;
        Ok((training.model, training.poses))
    }
}
