//! Stages that go to the device in one submission.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use crate::access::Lender;
use crate::buffers::Buffers;
use crate::error::Error;
use crate::form::{Side, Workload};
use crate::log::Call;
use crate::node::Node;
use crate::timeline::Lane;
use crate::tracy;
use crate::vulkan::{Pass, Unreadable};

pub(crate) struct Batch<'a> {
    pass: Pass,
    members: Vec<Member<'a>>,
}

struct Member<'a> {
    node: &'a Node,
    workload: Workload,
    start: Instant,
    recording: Duration,
    /// Laying constants out is paid once, and is no guide to the next call.
    has_new_constants: bool,
}

impl<'a> Batch<'a> {
    /// A batch of one stage, unless that is not placed on a device or is refused by it.
    pub fn start(node: &'a Node, buffers: &Buffers) -> Result<Option<Self>, Error> {
        let Some(device) = node.device() else { return Ok(None) };
        let mut batch = Self { pass: Pass::new(device), members: Vec::new() };
        Ok(batch.add(node, buffers)?.then_some(batch))
    }

    /// Records a stage, and says whether it has joined. If not, it is still to be run.
    pub fn add(&mut self, node: &'a Node, buffers: &Buffers) -> Result<bool, Error> {
        let Some(form) = node.form().filter(|_| node.device().is_some()) else { return Ok(false) };
        let (start, _zone) = (Instant::now(), tracy::zone(node));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let workload = (form.workload)(Lender(buffers));
            (form.record)(Lender(buffers), &mut self.pass).map(|()| workload)
        }));
        let has_new_constants = std::mem::take(&mut self.pass.has_new_constants);
        if let Ok(Ok(workload)) = outcome {
            self.pass.keep_stage();
            let recording = start.elapsed();
            self.members.push(Member { node, workload, start, recording, has_new_constants });
            return Ok(true);
        }
        self.pass.drop_stage();
        match outcome {
            Ok(refused) => drop(refused.map_err(|refusal| form.refusal.set(refusal))),
            Err(panic) if !self.members.is_empty() && waits_for_batch(&*panic) => {}
            Err(panic) => return Err(node.explain(&*panic)),
        }
        Ok(false)
    }

    /// Runs the stages, and shares the time out among them.
    pub fn submit(self) -> Result<(), Error> {
        let first = self.members[0].node;
        let submitted = Instant::now();
        let receipt = (self.pass.submit())
            .map_err(|cause| Error::Device { stage: first.label.clone(), cause })?;
        let kernels: Duration = receipt.stages.iter().map(|times| times.end - times.start).sum();
        let mut waiting = submitted.elapsed().saturating_sub(kernels);
        if !receipt.stages.is_empty() {
            let usage = &mut first.log.borrow_mut().usage;
            usage.bus.add(receipt.bytes_moved as f64, receipt.overhead.as_secs_f64());
            usage.bytes_moved += receipt.bytes_moved;
        }
        for (index, member) in self.members.into_iter().enumerate() {
            let Member { node, workload, start, recording, has_new_constants } = member;
            let mut log = node.log.borrow_mut();
            let mut call =
                Call { lane: Lane::here(), start, duration: recording, delay: recording };
            if let Some(times) = receipt.stages.get(index) {
                let duration = times.end - times.start;
                let delay = recording + duration + std::mem::take(&mut waiting);
                call = Call { lane: Lane::Vulkan, start: times.start, duration, delay };
                let steady = if has_new_constants { duration } else { recording + duration };
                log.usage.add(Side::Vulkan, workload, steady);
                tracy::device_zone(node, times);
            }
            log.add(Side::Vulkan, call);
        }
        Ok(())
    }
}

/// Whether a stage unwound because it needs on the host what the batch has yet to compute.
fn waits_for_batch(panic: &(dyn std::any::Any + Send)) -> bool {
    matches!(panic.downcast_ref(), Some(Unreadable::NotYet))
}
