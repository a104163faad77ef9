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

mod access;
mod buffers;
mod builder;
mod dot;
mod error;
mod executor;
mod graph;
mod node;

pub use access::{Access, Each, Read, ReadEach, Write, WriteEach};
pub use buffers::{Buffer, Buffers, Ref, RefMut};
pub use builder::GraphBuilder;
pub use error::{Error, StageResult};
pub use executor::Executor;
pub use graph::{Graph, StageTime};
pub use node::{Loop, LoopOutcome, LoopReport};
