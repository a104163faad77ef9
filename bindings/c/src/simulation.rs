//! A simulation's handle: loading, stepping, and the lock that every call goes through.

use std::collections::HashMap;
use std::ffi::{CString, c_char};
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, TryLockError};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use sinew::{Devices, Interrupter, Options, Scene, Simulation};

use crate::error::{Result, SinewError, SinewStatus, guard, terminated};
use crate::options::SinewOptions;
use crate::pointer::{output, required, text};

/// A running scene, with threads of its own. It shares nothing with any other.
///
/// Any thread may use it. A call that overlaps one which changes it is refused as a misuse.
pub struct SinewSimulation {
    simulation: RwLock<Simulation>,
    pub(crate) pool: ThreadPool,
    interrupter: Interrupter,
    /// Each text that has been handed out.
    texts: Mutex<HashMap<String, CString>>,
    pub(crate) frames: usize,
    pub(crate) frame_rate: f64,
}

/// What one frame took.
#[repr(C)]
pub struct SinewFrame {
    /// On the clock.
    pub seconds: f64,
    /// Summed over substeps.
    pub iterations: u32,
    /// False if a step stopped short of the tolerance.
    pub converged: bool,
    /// How many contacts are active.
    pub contacts: usize,
    /// The depth of the deepest, in metres.
    pub penetration: f64,
}

impl SinewSimulation {
    pub(crate) fn read(&self) -> Result<RwLockReadGuard<'_, Simulation>> {
        self.simulation.try_read().map_err(refusal)
    }

    /// A copy of `text` that lasts as long as this does.
    pub(crate) fn lend(&self, text: &str) -> *const c_char {
        let mut texts = self.texts.lock().unwrap_or_else(PoisonError::into_inner);
        texts.entry(text.to_owned()).or_insert_with(|| terminated(text)).as_ptr()
    }
}

fn refusal<T>(error: TryLockError<T>) -> SinewError {
    match error {
        TryLockError::WouldBlock => SinewError::misuse(
            "another call is using the simulation; wait for it, and make none from inside a stage",
        ),
        TryLockError::Poisoned(_) => SinewError::new(
            SinewStatus::Internal,
            "an earlier call met a bug; free this simulation, and load another",
        ),
    }
}

/// Changes a simulation, on its own threads.
pub(crate) fn change<T: Send>(
    handle: *mut SinewSimulation,
    work: impl FnOnce(&mut Simulation) -> sinew::Result<T> + Send,
) -> Result<T> {
    // SAFETY: the header asks for null or a live handle. The reference is shared, since another
    // thread may be interrupting or making a call that the lock will refuse.
    let handle = required(unsafe { handle.as_ref() }, "simulation")?;
    let simulation = &mut *handle.simulation.try_write().map_err(refusal)?;
    Ok(handle.pool.install(|| work(simulation))?)
}

/// `source` is the text to load from, with its argument's name.
fn start(
    (source, name): (*const c_char, &str),
    options: Option<&SinewOptions>,
    simulation: *mut *mut SinewSimulation,
    load: impl FnOnce(&str, &Options) -> sinew::Result<Scene> + Send,
) -> Result {
    let place = output(simulation, "simulation")?.write(std::ptr::null_mut());
    let (source, defaults) = (text(source, name)?, SinewOptions::default());
    let options = options.unwrap_or(&defaults);
    let pool = ThreadPoolBuilder::new().num_threads(options.threads).build().map_err(|error| {
        SinewError::new(SinewStatus::Failure, format!("cannot start threads: {error}"))
    })?;
    let scene = pool.install(|| load(source, &options.scene))?;
    let devices = Devices::new(options.device.clone()).cache(options.cache.clone());
    let simulation = pool.install(|| Simulation::with_devices(&scene, &devices))?;
    *place = Box::into_raw(Box::new(SinewSimulation {
        interrupter: simulation.interrupter(),
        simulation: RwLock::new(simulation),
        pool,
        texts: Mutex::default(),
        frames: scene.frames() as usize,
        frame_rate: scene.frame_rate(),
    }));
    Ok(())
}

/// Loads a script, a mesh, a rigged glTF or a gallery scene by name. `options` may be null. After
/// an error, `*simulation` is null.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_load(
    target: *const c_char,
    options: Option<&SinewOptions>,
    simulation: *mut *mut SinewSimulation,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        start((target, "target"), options, simulation, |target, options| {
            Scene::load(target, options)
        })
    })
}

/// Loads a gallery scene likewise, even if a file has the same name.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_load_gallery(
    name: *const c_char,
    options: Option<&SinewOptions>,
    simulation: *mut *mut SinewSimulation,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || start((name, "name"), options, simulation, Scene::gallery))
}

/// Loads a script from its text, likewise.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_load_text(
    script: *const c_char,
    options: Option<&SinewOptions>,
    simulation: *mut *mut SinewSimulation,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || start((script, "script"), options, simulation, Scene::from_text))
}

/// Frees a simulation, which may be null. No other call may be using it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_free(simulation: Option<Box<SinewSimulation>>) {
    guard(std::ptr::null_mut(), || {
        drop(simulation);
        Ok(())
    });
}

/// Advances by one frame, and ends with the iteration in which `budget` seconds run out. With
/// INFINITY, it goes on until it converges. `frame` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_step(
    simulation: *mut SinewSimulation,
    budget: f64,
    frame: *mut SinewFrame,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        if budget.is_nan() || budget < 0.0 {
            let message = format!("the budget is {budget}; give seconds, or INFINITY for no limit");
            return Err(SinewError::new(SinewStatus::BadInput, message));
        }
        let stepped = change(simulation, |simulation| {
            let report = match Duration::try_from_secs_f64(budget) {
                Ok(budget) => simulation.step_within(budget)?,
                Err(_) => simulation.step()?,
            };
            Ok(SinewFrame {
                seconds: report.seconds,
                iterations: report.iterations,
                converged: report.converged,
                contacts: report.contacts,
                penetration: report.penetration,
            })
        })?;
        if let Ok(frame) = output(frame, "frame") {
            frame.write(stepped);
        }
        Ok(())
    })
}

/// Makes the step that is running, or else the next, fail within an iteration. It may be called
/// at any time, from any thread or a signal handler. `simulation` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_interrupt(simulation: Option<&SinewSimulation>) {
    if let Some(handle) = simulation {
        handle.interrupter.interrupt();
    }
}

// All other tests are written in C, which cannot cause a panic.
#[cfg(test)]
mod tests {
    use std::ffi::CStr;
    use std::ptr::null_mut;

    use super::*;
    use crate::error::{sinew_error_free, sinew_error_message};

    #[test]
    fn a_panic_becomes_a_status_and_closes_the_simulation() {
        let script = c"[[body]]\nshape = { box = [1, 1, 1], cells = [1, 1, 1] }";
        let (mut simulation, mut error) = (null_mut(), null_mut());
        sinew_load_text(script.as_ptr(), None, &raw mut simulation, null_mut());
        let status = guard(&raw mut error, || change(simulation, |_| panic!("on purpose")));
        assert!(matches!(status, SinewStatus::Internal));
        assert!(matches!(
            sinew_step(simulation, 1.0, null_mut(), null_mut()),
            SinewStatus::Internal
        ));
        // SAFETY: the calls above have made both, and the message is read before its error is freed.
        unsafe {
            let message = CStr::from_ptr(sinew_error_message(error.as_ref()));
            assert_eq!(message, c"Sinew has a bug: on purpose");
            sinew_error_free(Some(Box::from_raw(error)));
            sinew_free(Some(Box::from_raw(simulation)));
        }
    }
}
