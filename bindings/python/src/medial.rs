//! Medial meshes.

use std::path::PathBuf;

use pyo3::prelude::*;
use sinew::{MedialError, MedialSolid};

use crate::arrays::{Array, to_numpy};
use crate::error::{InputError, raise, warn};
use crate::loading::Mesh;
use crate::threads::Threads;

/// Spheres, and the edges and triangles along which they are interpolated. The union of all those
/// spheres approximates a solid.
#[pyclass(frozen, module = "sinew")]
pub struct MedialMesh {
    mesh: sinew::MedialMesh,
    error: Option<MedialError>,
}

impl From<sinew::MedialMesh> for MedialMesh {
    fn from(mesh: sinew::MedialMesh) -> Self {
        Self { mesh, error: None }
    }
}

#[pymethods]
impl MedialMesh {
    /// Each sphere's centre and then its radius, (spheres, 4).
    #[getter]
    fn spheres<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        to_numpy(py, &Vec::from_iter(self.mesh.spheres()))
    }

    /// Indices into `spheres`, (edges, 2). The triangles' sides are among them.
    #[getter]
    fn edges<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        to_numpy(py, self.mesh.edges())
    }

    /// Indices into `spheres`, (triangles, 3).
    #[getter]
    fn triangles<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        to_numpy(py, self.mesh.triangles())
    }

    /// Its mean distance from the solid's surface, as a fraction of the diagonal. None for a body's.
    #[getter]
    fn mean_error(&self) -> Option<f64> {
        self.error.map(|error| error.mean)
    }

    /// The largest such distance.
    #[getter]
    fn max_error(&self) -> Option<f64> {
        self.error.map(|error| error.max)
    }

    /// Writes a `.ma` file, whole or not at all.
    fn write(&self, path: PathBuf) -> PyResult<()> {
        self.mesh.write(path).map_err(raise)
    }
}

#[derive(FromPyObject)]
pub enum Solid {
    Mesh(Py<Mesh>),
    File(PathBuf),
}

/// Fits a medial mesh of so many `spheres` to a Mesh or a mesh file; one at least for each part.
///
/// With `enclose`, the radii grow until each triangle lies in one sphere, cone or slab.
#[pyfunction]
#[pyo3(signature = (mesh, spheres, *, enclose = false, threads = None))]
pub fn medial_mesh(
    py: Python<'_>,
    mesh: Solid,
    spheres: i64,
    enclose: bool,
    threads: Option<i64>,
) -> PyResult<MedialMesh> {
    let most = sinew::MedialMesh::MOST_SPHERES;
    if !(1..=most as i64).contains(&spheres) {
        return Err(InputError::new_err(format!("`spheres` is {spheres}; give from 1 to {most}")));
    }
    let threads = Threads::new(threads)?;
    let solid = threads.run(py, || match &mesh {
        Solid::Mesh(mesh) => MedialSolid::new(&mesh.get().0),
        Solid::File(path) => MedialSolid::read(path),
    })?;
    let solid = solid.map_err(raise)?;
    warn(py, solid.warnings())?;
    threads.run(py, || {
        let mut mesh = solid.with_spheres(spheres as usize);
        if enclose {
            solid.enclose(&mut mesh);
        }
        MedialMesh { error: Some(solid.error(&mesh)), mesh }
    })
}
