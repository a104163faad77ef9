//! What a scene is loaded from: meshes in memory, overrides, a cache and a device.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use sinew::{Cache, Device, GalleryScene, Options, Size};

use crate::arrays::{indices, rows};
use crate::error::{InputError, raise};

/// Tets, or a surface to fill, for a script to name in place of a file.
#[pyclass(frozen, module = "sinew")]
pub struct Mesh(pub sinew::Mesh);

#[pymethods]
impl Mesh {
    /// A surface. It is repaired as a file's would be.
    #[staticmethod]
    fn surface(vertices: &Bound<'_, PyAny>, triangles: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (vertices, triangles) = (rows(vertices, "vertices")?, indices(triangles, "triangles")?);
        sinew::Mesh::surface(&vertices, &triangles).map(Self).map_err(raise)
    }

    /// Tets, of either winding.
    #[staticmethod]
    fn tets(nodes: &Bound<'_, PyAny>, tets: &Bound<'_, PyAny>) -> PyResult<Self> {
        sinew::Mesh::tets(&rows(nodes, "nodes")?, &indices(tets, "tets")?).map(Self).map_err(raise)
    }
}

pub type Meshes = BTreeMap<String, Py<Mesh>>;

/// The `cache` argument: the `sinew` command's, none, or a folder.
#[derive(FromPyObject)]
pub enum CacheChoice {
    OfUser(bool),
    Folder(PathBuf),
}

pub fn cache(choice: Option<CacheChoice>) -> Cache {
    match choice {
        None | Some(CacheChoice::OfUser(true)) => Cache::of_user(),
        Some(CacheChoice::OfUser(false)) => Cache::none(),
        Some(CacheChoice::Folder(folder)) => Cache::in_folder(folder),
    }
}

pub fn options(overrides: Option<&Bound<'_, PyAny>>, meshes: Option<Meshes>) -> PyResult<Options> {
    let assignments: Vec<String> = match overrides {
        Some(given) => given
            .py()
            .import("sinew._overrides")?
            .call_method1("assignments", (given,))?
            .extract()?,
        None => Vec::new(),
    };
    let options = assignments.into_iter().fold(Options::new(), Options::set);
    let meshes = meshes.into_iter().flatten();
    Ok(meshes.fold(options, |options, (name, mesh)| options.mesh(name, mesh.get().0.clone())))
}

pub fn size(word: &str) -> PyResult<Size> {
    match word {
        "default" => Ok(Size::Default),
        "paper" => Ok(Size::Paper),
        _ => {
            Err(InputError::new_err(format!("there is no size `{word}`; use `default` or `paper`")))
        }
    }
}

pub fn device(word: &str) -> PyResult<Device> {
    match word {
        "auto" => Ok(Device::Auto),
        "cpu" => Ok(Device::Cpu),
        "vulkan" => Ok(Device::Vulkan),
        _ => Err(InputError::new_err(format!(
            "there is no device `{word}`; use `auto`, `cpu` or `vulkan`"
        ))),
    }
}

/// The script of each built-in scene, by name.
#[pyfunction]
pub fn gallery() -> BTreeMap<&'static str, &'static str> {
    GalleryScene::all().iter().map(|scene| (scene.name(), scene.script())).collect()
}
