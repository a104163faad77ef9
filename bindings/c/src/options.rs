//! What is chosen before a scene is loaded.

use std::ffi::c_char;

use sinew::{Cache, Device, Mesh, Options, Size};

use crate::error::{Result, SinewError, SinewStatus, guard};
use crate::pointer::{required, rows, text};

/// Changes to make to a scene as it is loaded, and where it is to run.
#[derive(Clone, Default)]
pub struct SinewOptions {
    pub(crate) scene: Options,
    pub(crate) device: Device,
    pub(crate) cache: Cache,
    pub(crate) threads: usize,
}

impl SinewOptions {
    fn change(&mut self, change: impl FnOnce(Options) -> Options) {
        self.scene = change(std::mem::take(&mut self.scene));
    }
}

fn edit(
    options: Option<&mut SinewOptions>,
    error: *mut *mut SinewError,
    work: impl FnOnce(&mut SinewOptions) -> Result,
) -> SinewStatus {
    guard(error, || work(required(options, "options")?))
}

/// Options that change nothing.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_new() -> Box<SinewOptions> {
    Box::default()
}

/// Frees options, which may be null. What was loaded with them no longer needs them.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_free(options: Option<Box<SinewOptions>>) {
    drop(options);
}

/// Overrides one value of the script, as in "body.beam.material.young=1e6". Loading checks it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_set(
    options: Option<&mut SinewOptions>,
    assignment: *const c_char,
    error: *mut *mut SinewError,
) -> SinewStatus {
    edit(options, error, |options| {
        let assignment = text(assignment, "assignment")?;
        options.change(|scene| scene.set(assignment));
        Ok(())
    })
}

/// Lets the script say `mesh = "NAME"` for a mesh in memory. Each element has `corners` indices,
/// from 0: three for a surface to fill, or four for tets.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_mesh(
    options: Option<&mut SinewOptions>,
    name: *const c_char,
    vertices: *const f64,
    vertex_count: usize,
    elements: *const u32,
    element_count: usize,
    corners: usize,
    error: *mut *mut SinewError,
) -> SinewStatus {
    edit(options, error, |options| {
        let (name, vertices) = (text(name, "name")?, rows(vertices, vertex_count, "vertices")?);
        let mesh = match corners {
            3 => Mesh::surface(vertices, rows(elements, element_count, "elements")?)?,
            4 => Mesh::tets(vertices, rows(elements, element_count, "elements")?)?,
            _ => return Err(SinewError::misuse(format!("`corners` is {corners}; give 3 or 4"))),
        };
        options.change(|scene| scene.mesh(name, mesh));
        Ok(())
    })
}

/// Gives a gallery scene the size that it has in its paper.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_paper_size(
    options: Option<&mut SinewOptions>,
    error: *mut *mut SinewError,
) -> SinewStatus {
    edit(options, error, |options| {
        options.change(|scene| scene.size(Size::Paper));
        Ok(())
    })
}

/// Keeps what is precomputed in `folder`, for the next load. Otherwise no file is written.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_cache(
    options: Option<&mut SinewOptions>,
    folder: *const c_char,
    error: *mut *mut SinewError,
) -> SinewStatus {
    edit(options, error, |options| {
        let cache = Cache::in_folder(text(folder, "folder")?);
        options.change(|scene| scene.cache(cache.clone()));
        options.cache = cache;
        Ok(())
    })
}

/// Chooses "auto", which is the default, "cpu" or "vulkan".
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_device(
    options: Option<&mut SinewOptions>,
    device: *const c_char,
    error: *mut *mut SinewError,
) -> SinewStatus {
    edit(options, error, |options| {
        options.device = match text(device, "device")? {
            "auto" => Device::Auto,
            "cpu" => Device::Cpu,
            "vulkan" => Device::Vulkan,
            other => {
                let message =
                    format!("there is no device `{other}`; use `auto`, `cpu` or `vulkan`");
                return Err(SinewError::new(SinewStatus::BadInput, message));
            }
        };
        Ok(())
    })
}

/// Sets how many threads the simulation has, up to 1024. The default, 0, is one for each core.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_options_threads(
    options: Option<&mut SinewOptions>,
    threads: usize,
    error: *mut *mut SinewError,
) -> SinewStatus {
    edit(options, error, |options| {
        if threads > 1024 {
            return Err(SinewError::misuse(format!("`threads` is {threads}; give 1024 at most")));
        }
        options.threads = threads;
        Ok(())
    })
}
