//! A data-oriented job graph: typed buffers, derived edges, loops and executors.
//!
//! Data lives in [`Buffers`], behind typed handles. A stage declares which buffers it reads and
//! writes, and that one declaration yields both its borrows and its edges. Stages are listed in
//! program order, and every [`Executor`] gives the result of running them in that order.
//!
//! ```
//! use sinew_engine::{Buffers, Executor, GraphBuilder, Read, Write};
//!
//! let mut buffers = Buffers::new();
//! let values = buffers.add("values", vec![1.0, 2.0, 3.0]);
//! let total = buffers.add("total", 0.0);
//!
//! let mut graph = GraphBuilder::new();
//! graph.stage("square", Write(values), |mut values| {
//!     values.iter_mut().for_each(|value| *value *= *value);
//!     Ok(())
//! });
//! graph.stage("sum", (Read(values), Write(total)), |(values, mut total)| {
//!     *total = values.iter().sum();
//!     Ok(())
//! });
//!
//! graph.compile()?.run(Executor::Parallel, &mut buffers)?;
//! assert_eq!(*buffers.get(total), 14.0);
//! # Ok::<(), sinew_engine::Error>(())
//! ```
//!
//! A [movable stage](GraphBuilder::movable_stage) has a second form, which records [`Kernel`]s in
//! a [`Pass`]. A [`Scheduler`] chooses between the two before each run, and a [`Timeline`] shows
//! what happened.
//!
//! On the CPU, the engine allocates nothing in a run that is no longer than an earlier one.
//!
//! What this documentation shows is stable. What it hides is for Sinew's own tests and benchmarks.

mod access;
mod batch;
mod buffers;
mod builder;
mod dot;
mod error;
mod executor;
mod form;
mod graph;
mod log;
mod node;
mod placement;
mod timeline;
mod tracy;
mod vulkan;

pub use access::{Access, Each, Read, ReadEach, Write, WriteEach};
pub use buffers::{Buffer, Buffers, Ref, RefMut};
pub use builder::GraphBuilder;
pub use error::{Error, StageResult};
pub use executor::Executor;
pub use form::{Movable, Side, Workload};
pub use graph::{Graph, StageTime};
pub use node::{Loop, LoopOutcome, LoopReport};
#[doc(hidden)]
pub use placement::plan;
pub use placement::{Costs, Policy, Scheduler};
pub use timeline::{Lane, Span, Timeline};
pub use tracy::Profiler;
pub use vulkan::{
    Array, Check, Comparison, DeviceArray, DeviceError, DeviceInfo, Kernel, Pass, Refusal, Vulkan,
    VulkanOptions, assert_agrees, options_for_tests,
};
