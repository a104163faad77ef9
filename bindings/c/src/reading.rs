//! The latest frame, lent without a copy.

use std::ffi::c_char;

use sinew::{Lane, Simulation};

use crate::error::{Result, SinewError, SinewStatus, guard};
use crate::pointer::{output, required, vector};
use crate::simulation::SinewSimulation;

/// How far a simulation has come, and what there is to read.
#[repr(C)]
pub struct SinewState {
    /// How many frames have been stepped.
    pub frame: usize,
    /// How many the script asks for. Stepping may go on past them.
    pub frames: usize,
    /// Frames per second.
    pub frame_rate: f64,
    /// The time of the latest frame, in seconds.
    pub time: f64,
    /// How often a body has been cut, added or removed. Counts and indices change only with this.
    pub revision: usize,
    /// For `sinew_body`.
    pub body_count: usize,
    /// For `sinew_span`.
    pub span_count: usize,
    /// For `sinew_warning`.
    pub warning_count: usize,
    /// Where surfaces touch: rows of three.
    pub contact_points: *const f64,
    /// How many rows those are.
    pub contact_count: usize,
}

/// One body in the latest frame.
#[repr(C)]
pub struct SinewBody {
    /// As in the script.
    pub name: *const c_char,
    /// The rows of `positions` and `rest_positions`.
    pub node_count: usize,
    /// Rows of three.
    pub positions: *const f64,
    /// Rows of three.
    pub rest_positions: *const f64,
    /// The rows of `tets`.
    pub tet_count: usize,
    /// Rows of four nodes.
    pub tets: *const u32,
    /// The rows of `surface_positions`, and of what `sinew_surface_normals` gives.
    pub vertex_count: usize,
    /// Rows of three.
    pub surface_positions: *const f64,
    /// The rows of `surface_triangles`.
    pub triangle_count: usize,
    /// Rows of three vertices.
    pub surface_triangles: *const u32,
}

/// One call of a stage in the latest frame.
#[repr(C)]
pub struct SinewSpan {
    /// The stage's name.
    pub name: *const c_char,
    /// In seconds from the start of the frame.
    pub start: f64,
    /// How long it took.
    pub seconds: f64,
    /// Whether it ran on a Vulkan device.
    pub on_vulkan: bool,
    /// Whether it is on the critical path.
    pub is_critical: bool,
}

/// Where a ray first meets a body.
#[repr(C)]
pub struct SinewPick {
    /// The body's name, or null if the ray meets none.
    pub body: *const c_char,
    /// The point that was hit, by its place at rest. Hooks, forces and cuts take this.
    pub point: [f64; 3],
    /// Where that point is now.
    pub position: [f64; 3],
    /// How far that is from the ray's origin; infinite if the ray meets nothing.
    pub distance: f64,
}

/// Stores what `look` finds in the argument that is called `name`.
pub(crate) fn read<T>(
    handle: Option<&SinewSimulation>,
    (place, name): (*mut T, &str),
    error: *mut *mut SinewError,
    look: impl FnOnce(&SinewSimulation, &Simulation) -> Result<T>,
) -> SinewStatus {
    guard(error, || {
        let (handle, place) = (required(handle, "simulation")?, output(place, name)?);
        place.write(look(handle, &*handle.read()?)?);
        Ok(())
    })
}

fn nth<T>(mut items: impl ExactSizeIterator<Item = T>, index: usize, noun: &str) -> Result<T> {
    let count = items.len();
    items.nth(index).ok_or_else(|| {
        SinewError::misuse(format!("there is no {noun} {index}: the count is {count}, from 0"))
    })
}

/// Tells how far the simulation has come.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_state(
    simulation: Option<&SinewSimulation>,
    state: *mut SinewState,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (state, "state"), error, |handle, simulation| {
        Ok(SinewState {
            frame: simulation.frame(),
            frames: handle.frames,
            frame_rate: handle.frame_rate,
            time: simulation.time(),
            revision: simulation.revision(),
            body_count: simulation.bodies().len(),
            span_count: simulation.timeline().spans.len(),
            warning_count: simulation.warnings().len(),
            contact_points: simulation.contact_points().as_ptr().cast(),
            contact_count: simulation.contact_points().len(),
        })
    })
}

/// Gives a body, by its place in the script. Those that were added come last.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_body(
    simulation: Option<&SinewSimulation>,
    index: usize,
    body: *mut SinewBody,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (body, "body"), error, |handle, simulation| {
        let body = nth(simulation.bodies(), index, "body")?;
        Ok(SinewBody {
            name: handle.lend(body.name()),
            node_count: body.positions().len(),
            positions: body.positions().as_ptr().cast(),
            rest_positions: body.rest_positions().as_ptr().cast(),
            tet_count: body.tets().len(),
            tets: body.tets().as_ptr().cast(),
            vertex_count: body.surface_positions().len(),
            surface_positions: body.surface_positions().as_ptr().cast(),
            triangle_count: body.surface_triangles().len(),
            surface_triangles: body.surface_triangles().as_ptr().cast(),
        })
    })
}

/// Gives a unit normal for each vertex of a body's surface. They are worked out once in a frame.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_surface_normals(
    simulation: Option<&SinewSimulation>,
    index: usize,
    normals: *mut *const f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (normals, "normals"), error, |_, simulation| {
        Ok(nth(simulation.bodies(), index, "body")?.surface_normals().as_ptr().cast())
    })
}

/// Gives one call of a stage in the latest frame, in program order.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_span(
    simulation: Option<&SinewSimulation>,
    index: usize,
    span: *mut SinewSpan,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (span, "span"), error, |handle, simulation| {
        let span = nth(simulation.timeline().spans.iter(), index, "span")?;
        Ok(SinewSpan {
            name: handle.lend(&span.name),
            start: span.start,
            seconds: span.seconds,
            on_vulkan: span.lane == Lane::Vulkan,
            is_critical: span.is_critical,
        })
    })
}

/// Gives a setting without effect, a repair to a mesh, or a fallback that the method has taken.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_warning(
    simulation: Option<&SinewSimulation>,
    index: usize,
    warning: *mut *const c_char,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (warning, "warning"), error, |handle, simulation| {
        Ok(handle.lend(nth(simulation.warnings().iter(), index, "warning")?))
    })
}

/// Casts a ray at the bodies. Colliders do not stop it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_pick(
    simulation: Option<&SinewSimulation>,
    origin: *const f64,
    direction: *const f64,
    pick: *mut SinewPick,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (pick, "pick"), error, |handle, simulation| {
        let (origin, direction) = (vector(origin, "origin")?, vector(direction, "direction")?);
        Ok(match handle.pool.install(|| simulation.pick(origin, direction)) {
            Some(sinew::Pick { body, point, position, distance, .. }) => {
                SinewPick { body: handle.lend(&body), point, position, distance }
            }
            None => SinewPick {
                body: std::ptr::null(),
                point: [0.0; 3],
                position: [0.0; 3],
                distance: f64::INFINITY,
            },
        })
    })
}
