//! The two kinds of node: a stage, and a loop that owns a graph.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use atomic_refcell::AtomicRefCell;

use crate::access::{Access, Lender, Use};
use crate::batch::Batch;
use crate::buffers::{Buffer, Buffers};
use crate::builder::GraphBuilder;
use crate::error::{Error, StageResult};
use crate::executor::Executor;
use crate::form::{Side, VulkanForm};
use crate::graph::Graph;
use crate::log::{Call, Log};
use crate::timeline::Lane;
use crate::tracy;
use crate::vulkan::{Unreadable, Vulkan};

pub(crate) type CpuForm = Box<dyn Fn(Lender<'_>) -> StageResult + Send + Sync>;
pub(crate) type Predicate = Box<dyn Fn(Lender<'_>) -> bool + Send + Sync>;

/// A node is its name and its uses. How it is computed is kept apart, in [`Work`], so that a
/// form for another device is an addition that neither the edges nor the CPU form notice.
pub(crate) struct Node {
    pub name: Arc<str>,
    /// Tells apart the nodes that run one stage on different data.
    pub instance: Option<Arc<str>>,
    /// Both together, as in `gradient (arm)`.
    pub label: String,
    pub uses: Vec<Use>,
    pub work: Work,
    pub log: AtomicRefCell<Log>,
}

pub(crate) enum Work {
    Stage { cpu: CpuForm, vulkan: Option<VulkanForm> },
    Loop { body: Graph, cap: u32, finished: Predicate, report: Option<Buffer<LoopReport>> },
}

/// Describes a loop node: while a predicate is false, and at most `cap` times, run a graph.
pub struct Loop {
    pub(crate) body: GraphBuilder,
    pub(crate) cap: u32,
    pub(crate) finished: Predicate,
    pub(crate) uses: Vec<Use>,
    pub(crate) report: Option<Buffer<LoopReport>>,
}

impl Loop {
    /// Runs `body` until `finished`, which is asked before the first pass and after each one.
    pub fn until<A: Access>(
        access: A,
        finished: impl for<'a> Fn(A::Borrowed<'a>) -> bool + Send + Sync + 'static,
        body: GraphBuilder,
    ) -> Self {
        let mut uses = Vec::new();
        access.declare(&mut uses);
        let finished: Predicate = Box::new(move |lender| finished(access.borrow(lender)));
        Self { body, cap: u32::MAX, finished, uses, report: None }
    }

    /// Gives up after `passes`.
    #[must_use]
    pub fn cap(mut self, passes: u32) -> Self {
        self.cap = passes;
        self
    }

    /// Writes how the loop ended to a buffer.
    #[must_use]
    pub fn report_to(mut self, report: Buffer<LoopReport>) -> Self {
        self.uses.push(Use { buffer: report.index, writes: true });
        self.report = Some(report);
        self
    }
}

/// How a loop ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoopOutcome {
    /// Its predicate held.
    #[default]
    Converged,
    /// It reached its cap first.
    Capped,
    /// One of its stages, or its predicate, failed.
    Failed,
}

/// The last run of a loop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoopReport {
    /// Completed passes over the body.
    pub passes: u32,
    /// How it ended.
    pub outcome: LoopOutcome,
}

impl Node {
    pub fn body(&self) -> Option<&Graph> {
        match &self.work {
            Work::Loop { body, .. } => Some(body),
            Work::Stage { .. } => None,
        }
    }

    pub fn form(&self) -> Option<&VulkanForm> {
        match &self.work {
            Work::Stage { vulkan, .. } => vulkan.as_ref(),
            Work::Loop { .. } => None,
        }
    }

    /// The device that the stage is placed on, unless that has refused it.
    pub fn device(&self) -> Option<&Vulkan> {
        self.form().filter(|form| form.refusal.get().is_none())?.device.as_ref()
    }

    pub fn side(&self) -> Side {
        if self.device().is_some() { Side::Vulkan } else { Side::Cpu }
    }

    pub fn run(&self, executor: Executor, buffers: &Buffers) -> Result<(), Error> {
        match &self.work {
            Work::Stage { cpu, vulkan } => {
                if let Some(batch) = Batch::start(self, buffers)? {
                    return batch.submit();
                }
                let (start, _zone) = (Instant::now(), tracy::zone(self));
                let (workload, result) = self.catching(|| {
                    let workload = vulkan.as_ref().map(|form| (form.workload)(Lender(buffers)));
                    (workload, cpu(Lender(buffers)))
                })?;
                let (duration, mut log) = (start.elapsed(), self.log.borrow_mut());
                log.add(Side::Cpu, Call { lane: Lane::here(), start, duration, delay: duration });
                log.usage.add(Side::Cpu, workload.unwrap_or_default(), duration);
                result.map_err(|cause| Error::Failed { stage: self.label.clone(), cause })
            }
            Work::Loop { body, cap, finished, report } => {
                let mut passes = 0;
                let mut iterate = || {
                    while !self.catching(|| finished(Lender(buffers)))? {
                        if passes == *cap {
                            return Ok(LoopOutcome::Capped);
                        }
                        executor.run(body, buffers)?;
                        passes += 1;
                    }
                    Ok(LoopOutcome::Converged)
                };
                let result = iterate();
                self.log.borrow_mut().passes.push(passes);
                if let Some(report) = *report {
                    let outcome = *result.as_ref().unwrap_or(&LoopOutcome::Failed);
                    self.catching(|| *buffers.borrow_mut(report) = LoopReport { passes, outcome })?;
                }
                result.map(drop)
            }
        }
    }

    /// Runs the CPU form, or the loop, with no bookkeeping at all.
    pub fn call(&self, buffers: &Buffers) -> StageResult {
        let (body, cap, finished, report) = match &self.work {
            Work::Stage { cpu, .. } => return cpu(Lender(buffers)),
            Work::Loop { body, cap, finished, report } => (body, *cap, finished, *report),
        };
        let mut done = LoopReport::default();
        while !finished(Lender(buffers)) {
            if done.passes == cap {
                done.outcome = LoopOutcome::Capped;
                break;
            }
            body.nodes().try_for_each(|node| node.call(buffers))?;
            done.passes += 1;
        }
        report.into_iter().for_each(|report| *buffers.borrow_mut(report) = done);
        Ok(())
    }

    /// A panic may leave the buffers that this node writes half updated, exactly as an early
    /// error return may; what must survive either is written by a `commit` stage.
    fn catching<T>(&self, work: impl FnOnce() -> T) -> Result<T, Error> {
        catch_unwind(AssertUnwindSafe(work)).map_err(|panic| self.explain(&*panic))
    }

    pub fn explain(&self, panic: &(dyn Any + Send)) -> Error {
        let stage = self.label.clone();
        let message = match panic.downcast_ref() {
            Some(Unreadable::Failed(cause)) => {
                return Error::Device { stage, cause: cause.clone() };
            }
            Some(Unreadable::NotYet) => "it reads on the host what its kernels are to write".into(),
            None => message(panic),
        };
        Error::Panicked { stage, message }
    }
}

fn message(panic: &(dyn Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().copied();
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    literal.or(formatted).unwrap_or("no message").to_owned()
}
