//! What each node keeps of its runs.

use std::time::{Duration, Instant};

use crate::form::{Side, Workload};
use crate::placement::Fit;
use crate::timeline::Lane;

/// Only whoever runs the node writes to it.
#[derive(Default)]
pub(crate) struct Log {
    /// Calls and their time on each side, since the graph was compiled.
    pub totals: [(u64, Duration); 2],
    /// The rest is of the graph's latest run. A stage has `calls`, and a loop has `passes`.
    pub calls: Vec<Call>,
    pub passes: Vec<u32>,
    pub usage: Usage,
}

pub(crate) struct Call {
    pub lane: Lane,
    pub start: Instant,
    pub duration: Duration,
    /// How long it held up its successors. On a device that includes recording and transfers.
    pub delay: Duration,
}

/// The calls of a movable stage that had anything to do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    /// Seconds against operations, on each side.
    pub work: [Fit; 2],
    /// The seconds that submissions took besides, against their bytes.
    pub bus: Fit,
    pub calls: f64,
    pub total: Workload,
    pub bytes_moved: u64,
}

impl Log {
    pub fn clear(&mut self) {
        self.calls.clear();
        self.passes.clear();
        self.usage = Usage::default();
    }

    pub fn add(&mut self, side: Side, call: Call) {
        let (calls, time) = &mut self.totals[side as usize];
        (*calls, *time) = (*calls + 1, *time + call.delay);
        self.calls.push(call);
    }
}

impl Usage {
    pub fn add(&mut self, side: Side, workload: Workload, time: Duration) {
        if workload.operations > 0.0 {
            self.work[side as usize].add(workload.operations, time.as_secs_f64());
            self.calls += 1.0;
            self.total.operations += workload.operations;
            self.total.bytes_in += workload.bytes_in;
            self.total.bytes_out += workload.bytes_out;
        }
    }
}
