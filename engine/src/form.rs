//! A stage's second form, for a Vulkan device.

use std::sync::{Arc, OnceLock};

use crate::access::{Access, Lender};
use crate::vulkan::{Check, Pass, Refusal, Vulkan};

/// One of the two processors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// The rayon pool.
    #[default]
    Cpu,
    /// The Vulkan device.
    Vulkan,
}

impl Side {
    /// `"cpu"` or `"vulkan"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Vulkan => "vulkan",
        }
    }

    pub(crate) const BOTH: [Self; 2] = [Self::Cpu, Self::Vulkan];

    pub(crate) fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

/// How much one call of a stage has to do. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Workload {
    pub(crate) operations: f64,
    pub(crate) bytes_in: f64,
    pub(crate) bytes_out: f64,
}

impl Workload {
    /// `operations` is any count to which the stage's time is about proportional. The bytes are
    /// what a device would read and write, without constants and scratch.
    pub fn new(operations: usize, bytes_in: usize, bytes_out: usize) -> Self {
        let [operations, bytes_in, bytes_out] = [operations, bytes_in, bytes_out].map(|n| n as f64);
        Self { operations, bytes_in, bytes_out }
    }
}

type Measure = Box<dyn Fn(Lender<'_>) -> Workload + Send + Sync>;
type Record = Box<dyn Fn(Lender<'_>, &mut Pass) -> Result<(), Refusal> + Send + Sync>;

pub(crate) struct VulkanForm {
    pub check: Check,
    pub workload: Measure,
    pub record: Record,
    /// Set while the stage is placed there.
    pub device: Option<Vulkan>,
    /// Keeps the stage on the CPU until it is placed again.
    pub refusal: OnceLock<Refusal>,
}

/// A stage that has just been appended, and waits for its Vulkan form.
#[must_use = "without `on_vulkan`, the stage cannot move"]
pub struct Movable<'a, A> {
    pub(crate) access: Arc<A>,
    pub(crate) form: &'a mut Option<VulkanForm>,
}

impl<A: Access> Movable<'_, A> {
    /// Gives the stage its Vulkan form. Both closures get the borrows that the CPU form gets.
    ///
    /// `record` must leave the buffers as the CPU form would, with its results in
    /// [`Array`](crate::Array)s. If it is refused the CPU form runs, so it changes nothing else
    /// before its last dispatch.
    pub fn on_vulkan(
        self,
        check: Check,
        workload: impl for<'b> Fn(A::Borrowed<'b>) -> Workload + Send + Sync + 'static,
        record: impl for<'b> Fn(A::Borrowed<'b>, &mut Pass) -> Result<(), Refusal>
        + Send
        + Sync
        + 'static,
    ) {
        let (measured, recorded) = (self.access.clone(), self.access);
        *self.form = Some(VulkanForm {
            check,
            workload: Box::new(move |lender| workload(measured.borrow(lender))),
            record: Box::new(move |lender, pass| record(recorded.borrow(lender), pass)),
            device: None,
            refusal: OnceLock::new(),
        });
    }
}
