//! Compute on a Vulkan device.
//!
//! ```text
//!  workers                                  the device's thread
//!  stage ─┐                                 allocate ─ upload ──────────── transfer queue
//!  stage ─┴─ Pass ── Job ── channel ──►                  └─ dispatch ─ download ─ compute queue
//!  other stages meanwhile ◄── channel ── Receipt ◄── fence
//! ```
//!
//! A [`Pass`] is a plain list of commands, so only that one thread ever calls the driver.

mod array;
mod check;
mod context;
mod discovery;
mod error;
mod kernel;
mod options;
mod pass;
mod storage;
mod submission;
mod thread;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

pub use self::array::Array;
pub(crate) use self::array::Unreadable;
pub use self::check::{Check, Comparison, assert_agrees, options_for_tests};
use self::context::{Context, Limits};
pub use self::discovery::DeviceInfo;
pub use self::error::DeviceError;
pub use self::kernel::Kernel;
pub use self::options::VulkanOptions;
pub use self::pass::{Pass, Refusal};
pub use self::storage::DeviceArray;
use self::thread::Job;
pub(crate) use self::thread::Receipt;

/// How long a worker with nothing to do sleeps before it looks for other work again.
const NAP: Duration = Duration::from_micros(200);

type Reply = Result<Receipt, DeviceError>;

/// An open device. Clones share it.
#[derive(Clone)]
pub struct Vulkan(Arc<Shared>);

struct Shared {
    info: DeviceInfo,
    limits: Limits,
    /// Taken apart on drop, which ends the thread.
    thread: Option<(Sender<Job>, JoinHandle<()>)>,
    /// The first failure. Nothing is submitted after it.
    failure: OnceLock<DeviceError>,
    is_abandoned: AtomicBool,
}

impl Vulkan {
    /// Every device of this machine, the most promising first.
    ///
    /// # Errors
    /// [`DeviceError::Unavailable`] if there is no loader or no driver.
    pub fn devices() -> Result<Vec<DeviceInfo>, DeviceError> {
        let instance = discovery::instance(false)?;
        Ok(discovery::devices(&instance)?.into_iter().map(|(info, _)| info).collect())
    }

    /// Opens the most promising device that `options` admit.
    ///
    /// # Errors
    /// [`DeviceError::Unavailable`] if there is none, and otherwise what its driver answers.
    pub fn open(options: &VulkanOptions) -> Result<Self, DeviceError> {
        let (context, info) = Context::open(options)?;
        let limits = context.limits;
        let (jobs, inbox) = crossbeam_channel::unbounded();
        let thread = (std::thread::Builder::new().name("vulkan".into()))
            .spawn(move || thread::serve(context, &inbox))
            .map_err(DeviceError::failed)?;
        let (failure, is_abandoned) = Default::default();
        let thread = Some((jobs, thread));
        Ok(Self(Arc::new(Shared { info, limits, thread, failure, is_abandoned })))
    }

    /// What the device is.
    pub fn info(&self) -> &DeviceInfo {
        &self.0.info
    }

    /// Gives up a device that has failed. An [`Array`] whose values were only there reads as
    /// zeros from now on, so whatever wrote it has to run again.
    pub(crate) fn abandon(&self) {
        self.0.is_abandoned.store(true, Ordering::Relaxed);
    }

    fn is_abandoned(&self) -> bool {
        self.0.is_abandoned.load(Ordering::Relaxed)
    }

    fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Runs a job. While the device works, this thread takes on whatever else its pool has to do.
    fn run_beside_other_work(&self, work: thread::Work) -> Reply {
        let reply = self.send(work)?;
        loop {
            let patience = match rayon::yield_now() {
                Some(rayon::Yield::Executed) => Duration::ZERO,
                _ => NAP,
            };
            match reply.recv_timeout(patience) {
                Err(RecvTimeoutError::Timeout) => {}
                answer => return self.note(answer.ok()),
            }
        }
    }

    /// Runs a job for a caller that holds something which other work may need.
    fn run_alone(&self, work: thread::Work) -> Reply {
        self.note(self.send(work)?.recv().ok())
    }

    fn send(&self, work: thread::Work) -> Result<Receiver<Reply>, DeviceError> {
        if let Some(failure) = self.0.failure.get() {
            return Err(failure.clone());
        }
        let (reply, answer) = crossbeam_channel::bounded(1);
        if let Some((jobs, _)) = &self.0.thread {
            // If the thread has died, the reply's sender is dropped, and that tells the caller.
            jobs.send(Job { work, reply }).ok();
        }
        Ok(answer)
    }

    fn note(&self, answer: Option<Reply>) -> Reply {
        let reply = answer.unwrap_or(Err(DeviceError::Lost));
        reply.map_err(|failure| self.0.failure.get_or_init(|| failure).clone())
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.thread.take() {
            drop(jobs);
            thread.join().ok();
        }
    }
}

impl std::fmt::Debug for Vulkan {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Vulkan").field(&self.info().name).finish()
    }
}
