//! Stages of the host's own, in the frame graph.

use std::ffi::{c_char, c_int, c_void};

use sinew::Step;
use sinew_engine::StageResult;

use crate::error::{SinewError, SinewStatus, guard};
use crate::pointer::{required, text};
use crate::simulation::{SinewSimulation, change};

/// One body at the start of a step. Its arrays last until the stage returns.
#[repr(C)]
pub struct SinewStep {
    /// When the step starts, in seconds.
    pub time: f64,
    /// How long it is.
    pub duration: f64,
    /// The rows of each array.
    pub node_count: usize,
    /// Rows of three, in metres.
    pub positions: *const f64,
    /// Rows of three, in m/s.
    pub velocities: *const f64,
    /// In kilograms.
    pub masses: *const f64,
    /// The stage's result: rows of three, in newtons, which start at zero.
    pub forces: *mut f64,
}

/// Works out forces, on one of the simulation's threads. It returns 0, or else the step fails. It
/// must not throw or jump out.
pub type SinewStage = Option<extern "C" fn(step: &SinewStep, context: *mut c_void) -> c_int>;

/// The host's pointer, which is handed back and never followed.
struct Context(*mut c_void);

// SAFETY: the header says that a stage runs on other threads.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

fn call(
    stage: extern "C" fn(&SinewStep, *mut c_void) -> c_int,
    context: &Context,
    step: &mut Step<'_>,
) -> StageResult {
    let step = SinewStep {
        time: step.time(),
        duration: step.duration(),
        node_count: step.masses().len(),
        positions: step.positions().as_ptr().cast(),
        velocities: step.velocities().as_ptr().cast(),
        masses: step.masses().as_ptr(),
        forces: step.forces_mut().as_mut_ptr().cast(),
    };
    match stage(&step, context.0) {
        0 => Ok(()),
        code => Err(format!("it returned {code}").into()),
    }
}

/// Adds a node to the frame graph that works out forces on `body`, once in each step, and beside
/// other bodies' stages. `context` may be null, and must last as long as the simulation.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_add_stage(
    simulation: *mut SinewSimulation,
    name: *const c_char,
    body: *const c_char,
    stage: SinewStage,
    context: *mut c_void,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let (name, body) = (text(name, "name")?, text(body, "body")?);
        let (stage, context) = (required(stage, "stage")?, Context(context));
        change(simulation, |it| it.add_stage(name, body, move |step| call(stage, &context, step)))
    })
}
