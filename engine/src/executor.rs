//! Runs a graph, on one thread or on rayon's workers.
//!
//! The parallel executor has no queue and no coordinator. Whoever finishes a node counts it off
//! its successors and carries on with one that became ready; further ready ones are offered to
//! other workers through `rayon::join`. A chain therefore stays on one thread, nothing is
//! allocated, and no worker waits on a lock.
//!
//! A stage on a device takes along each successor there that waits for nothing else, so that they
//! share a submission. Its worker runs other nodes until the device has finished.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::batch::Batch;
use crate::buffers::Buffers;
use crate::error::Error;
use crate::graph::Graph;

/// How a graph's nodes are mapped to threads. Every executor gives the same result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Executor {
    /// One node at a time, in program order. A stage may still be parallel inside.
    Serial,
    /// Independent nodes overlap, on rayon's current pool.
    #[default]
    Parallel,
    /// The CPU forms in program order, with no timing and no care for panics. This is the
    /// baseline against which the cost of the others is measured.
    #[doc(hidden)]
    Direct,
}

impl Executor {
    pub(crate) fn run(self, graph: &Graph, buffers: &Buffers) -> Result<(), Error> {
        match self {
            Self::Serial => graph.nodes().try_for_each(|node| node.run(self, buffers)),
            Self::Parallel => ParallelRun::new(graph, buffers).finish(),
            Self::Direct => graph.nodes().try_for_each(|node| {
                node.call(buffers)
                    .map_err(|cause| Error::Failed { stage: node.label.clone(), cause })
            }),
        }
    }
}

struct ParallelRun<'a> {
    graph: &'a Graph,
    buffers: &'a Buffers,
    /// Nodes after this one are skipped. Earlier ones still run, because the serial executor
    /// would have run them and would report their failure instead.
    first_failed: AtomicU32,
    /// Locked only by a node that has failed.
    error: Mutex<Option<Error>>,
}

impl<'a> ParallelRun<'a> {
    fn new(graph: &'a Graph, buffers: &'a Buffers) -> Self {
        for links in &graph.links {
            // The start of the run counts as the one predecessor of a root.
            links.waiting.store(links.predecessor_count.max(1), Ordering::Relaxed);
            links.was_taken_along.store(false, Ordering::Relaxed);
        }
        Self { graph, buffers, first_failed: AtomicU32::new(u32::MAX), error: Mutex::new(None) }
    }

    fn finish(self) -> Result<(), Error> {
        let mut roots = &self.graph.roots[..];
        if let Some(root) = self.release(&mut roots) {
            self.run_from(root, roots);
        }
        self.error.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), Err)
    }

    /// Runs the ready `node`, those of `siblings` that become ready, and all that they unblock.
    fn run_from(&self, mut node: u32, mut siblings: &'a [u32]) {
        loop {
            if let Some(sibling) = self.release(&mut siblings) {
                rayon::join(|| self.run_from(node, &[]), || self.run_from(sibling, siblings));
                return;
            }
            if !self.execute(node) {
                return;
            }
            siblings = &self.graph.links[node as usize].successors;
            let Some(next) = self.release(&mut siblings) else { return };
            node = next;
        }
    }

    /// Counts one finished predecessor off the leading `nodes`, up to the first that is ready.
    fn release(&self, nodes: &mut &[u32]) -> Option<u32> {
        while let Some(&node) = nodes.split_off_first() {
            // Acquire and release hand every predecessor's writes to whoever runs the node.
            if self.graph.links[node as usize].waiting.fetch_sub(1, Ordering::AcqRel) == 1 {
                return Some(node);
            }
        }
        None
    }

    fn execute(&self, node: u32) -> bool {
        if node > self.first_failed.load(Ordering::Relaxed) {
            return false;
        }
        let Err(error) = self.run(node) else { return true };
        let mut first_error = self.error.lock().unwrap_or_else(PoisonError::into_inner);
        if node < self.first_failed.fetch_min(node, Ordering::Relaxed) {
            *first_error = Some(error);
        }
        false
    }

    fn run(&self, first: u32) -> Result<(), Error> {
        let (node, links) = (self.graph.node(first), &self.graph.links);
        if links[first as usize].was_taken_along.load(Ordering::Relaxed) {
            return Ok(());
        }
        let Some(mut batch) = Batch::start(node, self.buffers)? else {
            return node.run(Executor::Parallel, self.buffers);
        };
        let mut candidates = links[first as usize].successors.clone();
        while let Some(next) = candidates.pop() {
            // The one predecessor that it still waits for is then in the batch.
            let its = &links[next as usize];
            let is_free = its.waiting.load(Ordering::Acquire) == 1;
            // One that fails here fails again in its turn, which keeps errors in program order.
            if is_free && batch.add(self.graph.node(next), self.buffers).unwrap_or(false) {
                its.was_taken_along.store(true, Ordering::Relaxed);
                candidates.extend(&its.successors);
            }
        }
        batch.submit()
    }
}
