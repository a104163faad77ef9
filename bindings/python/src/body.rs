//! A look at one body.

use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use crate::arrays::{Array, to_numpy};
use crate::error::InputError;
use crate::medial::MedialMesh;
use crate::simulation::Simulation;

/// One body, always in its simulation's latest frame.
///
/// Each read makes a new array, which later steps leave as it is. Writing to one changes nothing.
#[pyclass(frozen, module = "sinew")]
pub struct Body {
    pub simulation: Py<Simulation>,
    /// As in the script.
    #[pyo3(get)]
    pub name: String,
}

impl Body {
    pub fn read<T>(&self, look: impl FnOnce(sinew::Body<'_>) -> PyResult<T>) -> PyResult<T> {
        let simulation = self.simulation.get().0.read()?;
        look(simulation.body(&self.name).ok_or_else(|| {
            let names = Vec::from_iter(simulation.bodies().map(|body| body.name()));
            let (name, names) = (&self.name, names.join("`, `"));
            InputError::new_err(format!("there is no body called `{name}`; use one of `{names}`"))
        })?)
    }
}

#[pymethods]
impl Body {
    /// The nodes' positions, (nodes, 3). Where tets were given, they are in the same order.
    #[getter]
    fn positions<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.read(|body| to_numpy(py, body.positions()))
    }

    /// The nodes' places at rest, (nodes, 3).
    #[getter]
    fn rest_positions<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.read(|body| to_numpy(py, body.rest_positions()))
    }

    /// Indices into `positions`, (tets, 4).
    #[getter]
    fn tets<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        self.read(|body| to_numpy(py, body.tets()))
    }

    /// The surface's vertices, (vertices, 3). Where a surface was given, they are its own, until the
    /// body is cut.
    #[getter]
    fn surface_positions<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.read(|body| to_numpy(py, body.surface_positions()))
    }

    /// Indices into `surface_positions`, (triangles, 3).
    #[getter]
    fn surface_triangles<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        self.read(|body| to_numpy(py, body.surface_triangles()))
    }

    /// A unit normal for each vertex of the surface, (vertices, 3).
    #[getter]
    fn surface_normals<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.read(|body| to_numpy(py, body.surface_normals()))
    }

    /// Under a medial method, the body's medial mesh; otherwise None.
    #[getter]
    fn medial_mesh(&self) -> PyResult<Option<MedialMesh>> {
        self.read(|body| Ok(body.medial_mesh().map(MedialMesh::from)))
    }

    fn __repr__(&self) -> String {
        format!("<sinew.Body {:?}>", self.name)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.simulation)
    }
}
