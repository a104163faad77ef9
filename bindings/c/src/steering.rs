//! Pins, bones, colliders, levels, forces and hooks, as the host moves them.

use std::ffi::c_char;

use sinew::Pose;

use crate::error::{SinewError, SinewStatus, guard};
use crate::pointer::{required, text, vector};
use crate::simulation::{SinewSimulation, change};

/// Where something rigid is, relative to its place at rest: a rotation, and then a translation.
#[repr(C)]
pub struct SinewPose {
    /// In metres.
    pub translation: [f64; 3],
    /// A quaternion x, y, z, w, of any length. No rotation is 0, 0, 0, 1.
    pub rotation: [f64; 4],
    /// The centre of the rotation.
    pub about: [f64; 3],
}

impl From<&SinewPose> for Pose {
    fn from(pose: &SinewPose) -> Self {
        Self::new().translate(pose.translation).rotate(pose.rotation).about(pose.about)
    }
}

/// Moves the nodes that a pin holds, steadily during the next frame. Its keys no longer count.
/// What the script has not named is called by its number, as in "0".
#[unsafe(no_mangle)]
pub extern "C" fn sinew_move_pin(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    pin: *const c_char,
    pose: Option<&SinewPose>,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let (body, pin) = (text(body, "body")?, text(pin, "pin")?);
        let pose = required(pose, "pose")?.into();
        change(simulation, |simulation| simulation.move_pin(body, pin, pose))
    })
}

/// Moves one bone likewise. The bones that hang on it do not follow.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_move_bone(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    bone: *const c_char,
    pose: Option<&SinewPose>,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let (body, bone) = (text(body, "body")?, text(bone, "bone")?);
        let pose = required(pose, "pose")?.into();
        change(simulation, |simulation| simulation.move_bone(body, bone, pose))
    })
}

/// Moves a collider likewise.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_move_collider(
    simulation: *mut SinewSimulation,
    collider: *const c_char,
    pose: Option<&SinewPose>,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let collider = text(collider, "collider")?;
        let pose = required(pose, "pose")?.into();
        change(simulation, |simulation| simulation.move_collider(collider, pose))
    })
}

/// Sets one of a body's `[[body.pressure]]` likewise.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_pressure(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    pressure: *const c_char,
    pascals: f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let (body, pressure) = (text(body, "body")?, text(pressure, "pressure")?);
        change(simulation, |simulation| simulation.set_pressure(body, pressure, pascals))
    })
}

/// Sets the weight of one of a body's `[[body.target]]` likewise, from 0 to 1.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_set_target(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    target: *const c_char,
    weight: f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let (body, target) = (text(body, "body")?, text(target, "target")?);
        change(simulation, |simulation| simulation.set_target(body, target, weight))
    })
}

/// Pushes on a point of a body during the next frame, in newtons. A point of a body is always
/// three numbers: its place at rest.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_apply_force(
    simulation: *mut SinewSimulation,
    body: *const c_char,
    point: *const f64,
    force: *const f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let body = text(body, "body")?;
        let (point, force) = (vector(point, "point")?, vector(force, "force")?);
        change(simulation, |simulation| simulation.apply_force(body, point, force))
    })
}

/// Holds a point of a body where it is now, with a stiff spring called `name`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_hook(
    simulation: *mut SinewSimulation,
    name: *const c_char,
    body: *const c_char,
    point: *const f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let (name, body) = (text(name, "name")?, text(body, "body")?);
        let point = vector(point, "point")?;
        change(simulation, |simulation| simulation.hook(name, body, point))
    })
}

/// Takes a hook to `position` in the world, steadily during the next frame.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_drag(
    simulation: *mut SinewSimulation,
    hook: *const c_char,
    position: *const f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let hook = text(hook, "hook")?;
        let position = vector(position, "position")?;
        change(simulation, |simulation| simulation.drag(hook, position))
    })
}

/// Draws two points of a body together within `duration` seconds, and holds them so.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_suture(
    simulation: *mut SinewSimulation,
    name: *const c_char,
    body: *const c_char,
    from: *const f64,
    to: *const f64,
    duration: f64,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let (name, body) = (text(name, "name")?, text(body, "body")?);
        let (from, to) = (vector(from, "from")?, vector(to, "to")?);
        change(simulation, |simulation| simulation.suture(name, body, from, to, duration))
    })
}

/// Takes a hook or a suture out.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_release(
    simulation: *mut SinewSimulation,
    name: *const c_char,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let name = text(name, "name")?;
        change(simulation, |simulation| simulation.release(name))
    })
}
