//! Cuts, and bodies that come and go.

use std::ffi::c_char;

use sinew::{Excision, Options, Stroke};

use crate::error::{Result, SinewError, SinewStatus, guard};
use crate::options::SinewOptions;
use crate::pointer::{required, rows, text, vector};
use crate::simulation::{SinewSimulation, change};

/// The way of a blade or a punch through a body at rest.
#[repr(C)]
pub struct SinewStroke {
    /// Points on or near the surface: rows of three.
    pub path: *const f64,
    /// How many rows those are.
    pub point_count: usize,
    /// The way in. All zeros mean against the surface's mean normal along the path.
    pub direction: [f64; 3],
    /// How far beyond the path it goes, in metres. Zero means right through.
    pub depth: f64,
}

impl SinewStroke {
    fn checked(&self) -> Result<Stroke> {
        let mut stroke = Stroke::along(rows(self.path, self.point_count, "path")?);
        if self.direction != [0.0; 3] {
            stroke = stroke.direction(self.direction);
        }
        Ok(if self.depth == 0.0 { stroke } else { stroke.depth(self.depth) })
    }
}

/// Makes an incision. Only the `projective` method can cut or excise.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_cut(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    stroke: Option<&SinewStroke>,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let body = text(body, "body")?;
        let stroke = required(stroke, "stroke")?.checked()?;
        change(simulation, |simulation| simulation.cut(body, stroke))
    })
}

/// Takes out what a stroke encloses, when its path is closed.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_excise_within(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    outline: Option<&SinewStroke>,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let body = text(body, "body")?;
        let outline = required(outline, "outline")?.checked()?;
        change(simulation, |simulation| simulation.excise(body, Excision::within(outline)))
    })
}

/// Takes out a box between two opposite corners.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_excise_box(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    corner: *const f64,
    opposite: *const f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let body = text(body, "body")?;
        let (corner, opposite) = (vector(corner, "corner")?, vector(opposite, "opposite")?);
        change(simulation, |simulation| simulation.excise(body, Excision::cuboid(corner, opposite)))
    })
}

/// Takes out a ball.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_excise_sphere(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    centre: *const f64,
    radius: f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let body = text(body, "body")?;
        let centre = vector(centre, "centre")?;
        change(simulation, |simulation| simulation.excise(body, Excision::sphere(centre, radius)))
    })
}

/// Takes out all within `radius` of a segment.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_excise_capsule(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    from: *const f64,
    to: *const f64,
    radius: f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let body = text(body, "body")?;
        let (from, to) = (vector(from, "from")?, vector(to, "to")?);
        change(simulation, |simulation| {
            simulation.excise(body, Excision::capsule(from, to, radius))
        })
    })
}

/// Adds the bodies of a script that has nothing but `[[body]]` tables. `options` may be null; its
/// overrides and meshes count.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_add_bodies(
    simulation: *mut SinewSimulation,
    script: *const c_char,
    options: Option<&SinewOptions>,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let script = text(script, "script")?;
        change(simulation, |simulation| {
            simulation.add_bodies(script, options.map_or(&Options::new(), |it| &it.scene))
        })
    })
}

/// Takes a body away, with its hooks, sutures and stages. One must be left.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_remove_body(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let body = text(body, "body")?;
        change(simulation, |simulation| simulation.remove_body(body))
    })
}
