//! Stages written in Python.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use numpy::{PyArray1, PyArray2};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};
use sinew_engine::StageResult;

use crate::arrays::{rows, to_numpy};
use crate::error::InputError;

/// One body at the start of a step, as a stage sees it. Each array has an entry for every node.
#[pyclass(frozen, get_all, module = "sinew")]
pub struct Step {
    /// When the step starts, in seconds.
    time: f64,
    /// How long it is.
    duration: f64,
    /// In metres.
    positions: Py<PyArray2<f64>>,
    /// In m/s. They are zero in a quasistatic scene.
    velocities: Py<PyArray2<f64>>,
    /// In kilograms.
    masses: Py<PyArray1<f64>>,
}

/// A simulation's stages, as Python has to know of them.
#[derive(Default)]
pub struct Stages {
    /// Kept for the garbage collector, since a stage often refers to its own simulation.
    functions: Mutex<Vec<Arc<Py<PyAny>>>>,
    raised: Arc<Mutex<Option<PyErr>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Stages {
    /// `function` as work for the frame graph.
    pub fn adopt(
        &self,
        function: Py<PyAny>,
    ) -> impl Fn(&mut sinew::Step<'_>) -> StageResult + Send + Sync + use<> {
        let (function, raised) = (Arc::new(function), self.raised.clone());
        lock(&self.functions).push(function.clone());
        move |step| {
            let outcome = Python::try_attach(|py| {
                call(function.bind(py), step).map_err(|error| {
                    let message = error.to_string();
                    lock(&raised).get_or_insert(error);
                    message
                })
            });
            Ok(outcome.ok_or("Python is shutting down")??)
        }
    }

    /// The first exception that a stage has raised since this was last asked.
    pub fn take_raised(&self) -> Option<PyErr> {
        lock(&self.raised).take()
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        lock(&self.functions).iter().try_for_each(|function| visit.call(&**function))
    }
}

fn call(function: &Bound<'_, PyAny>, step: &mut sinew::Step<'_>) -> PyResult<()> {
    let py = function.py();
    let argument = Step {
        time: step.time(),
        duration: step.duration(),
        positions: to_numpy(py, step.positions())?.unbind(),
        velocities: to_numpy(py, step.velocities())?.unbind(),
        masses: PyArray1::from_slice(py, step.masses()).unbind(),
    };
    let (forces, nodes) = (rows(&function.call1((argument,))?, "forces")?, step.masses().len());
    if forces.len() != nodes {
        let message =
            format!("there are {} forces; give one for each of {nodes} nodes", forces.len());
        return Err(InputError::new_err(message));
    }
    step.forces_mut().copy_from_slice(&forces);
    Ok(())
}
