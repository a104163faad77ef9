//! The one thread that talks to a device.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::context::Context;
use super::submission::Submission;
use super::{DeviceArray, Kernel, Reply};

/// How long the thread waits on a fence before it looks for new jobs.
const POLL: Duration = Duration::from_micros(100);

pub(super) struct Job {
    pub work: Work,
    pub reply: Sender<Reply>,
}

#[derive(Default)]
pub(super) struct Work {
    pub stages: Vec<Vec<Command>>,
    pub downloads: Vec<Download>,
}

pub(super) struct Command {
    pub kernel: &'static Kernel,
    pub arrays: Vec<DeviceArray>,
    pub parameters: Vec<u32>,
    pub groups: [u32; 2],
}

pub(super) type Delivery = Box<dyn FnOnce(&[u8]) + Send>;

pub(super) struct Download {
    pub array: DeviceArray,
    pub deliver: Delivery,
}

/// What a finished job took.
#[derive(Default)]
pub(crate) struct Receipt {
    /// When each stage's kernels ran, on the host's clock. Empty if nothing was submitted.
    pub stages: Vec<Range<Instant>>,
    /// All else: transfers and the driver, but neither compiling nor waiting for earlier jobs.
    pub overhead: Duration,
    pub bytes_moved: u64,
}

/// Submits jobs as they come, so that one's uploads overlap another's kernels, until the device
/// is dropped.
pub(super) fn serve(mut context: Context, jobs: &Receiver<Job>) {
    let mut in_flight = VecDeque::<(Submission, Sender<Reply>)>::new();
    let mut last_finished = Instant::now();
    loop {
        let job = if in_flight.is_empty() { jobs.recv().ok() } else { jobs.try_recv().ok() };
        if let Some(Job { work, reply }) = job {
            match Submission::start(&mut context, work) {
                Ok(submission) => in_flight.push_back((submission, reply)),
                Err(failure) => drop(reply.send(Err(failure.into()))),
            }
            continue;
        }
        let Some((oldest, reply)) = in_flight.pop_front() else { return };
        let receipt = match oldest.wait(POLL) {
            Ok(false) => {
                in_flight.push_front((oldest, reply));
                continue;
            }
            Ok(true) => oldest.finish(&context, &mut last_finished),
            Err(failure) => Err(failure),
        };
        reply.send(context.validate().and(receipt.map_err(Into::into))).ok();
    }
}
