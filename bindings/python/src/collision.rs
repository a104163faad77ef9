//! The self-collision check.

use pyo3::prelude::*;

use crate::arrays::{Array, indices, rows, to_numpy};
use crate::error::{raise, warn};
use crate::loading::{self, CacheChoice};
use crate::threads::Threads;

/// Finds the triangles of a deforming mesh that cross each other, exactly. Touching counts.
///
/// `rest` is (vertices, 3), and `triangles` is (triangles, 3). One thread may use it at a time.
#[pyclass(module = "sinew")]
pub struct SelfCollision {
    check: sinew::SelfCollision,
    threads: Threads,
}

impl SelfCollision {
    fn run<T: Send>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut sinew::SelfCollision) -> sinew::Result<T> + Send,
    ) -> PyResult<T> {
        let told = self.check.warnings().len();
        let result = self.threads.run(py, || work(&mut self.check))?.map_err(raise)?;
        warn(py, &self.check.warnings()[told..])?;
        Ok(result)
    }
}

#[pymethods]
impl SelfCollision {
    #[new]
    #[pyo3(signature = (rest, triangles, *, threads = None))]
    fn new(
        py: Python<'_>,
        rest: &Bound<'_, PyAny>,
        triangles: &Bound<'_, PyAny>,
        threads: Option<i64>,
    ) -> PyResult<Self> {
        let (rest, triangles) = (rows(rest, "rest")?, indices(triangles, "triangles")?);
        let threads = Threads::new(threads)?;
        let check = threads.run(py, || sinew::SelfCollision::new(&rest, &triangles))?;
        Ok(Self { check: check.map_err(raise)?, threads })
    }

    /// Computes certificates, or finds them in `cache`. They make later checks several times faster
    /// wherever the mesh deforms smoothly, and never change an answer.
    #[pyo3(signature = (*, cache = None))]
    fn certify(&mut self, py: Python<'_>, cache: Option<CacheChoice>) -> PyResult<()> {
        self.run(py, |check| check.certify(&loading::cache(cache), |_, _| ()))
    }

    /// The pairs of triangles that cross, (pairs, 2): the lower number first, in ascending order.
    fn crossings<'py>(
        &mut self,
        py: Python<'py>,
        positions: &Bound<'py, PyAny>,
    ) -> Array<'py, u32> {
        let positions = rows(positions, "positions")?;
        to_numpy(py, &self.run(py, |check| check.crossings(&positions))?)
    }

    /// The pairs that cross at any time while each vertex moves steadily from `start` to `end`.
    fn crossings_between<'py>(
        &mut self,
        py: Python<'py>,
        start: &Bound<'py, PyAny>,
        end: &Bound<'py, PyAny>,
    ) -> Array<'py, u32> {
        let (start, end) = (rows(start, "start")?, rows(end, "end")?);
        to_numpy(py, &self.run(py, |check| check.crossings_between(&start, &end))?)
    }
}
