//! When and where each stage of a run ran, and which of them set its length.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use crate::graph::Graph;
use crate::node::Node;

/// What ran a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Lane {
    /// A thread of the rayon pool, from 0; a caller outside the pool counts as 0. Other threads
    /// may have helped inside the stage.
    Thread(u16),
    /// The Vulkan device.
    Vulkan,
}

impl Lane {
    pub(crate) fn here() -> Self {
        Self::Thread(rayon::current_thread_index().unwrap_or(0) as u16)
    }
}

/// One call of a stage. On a thread, a span may lie inside another that was waiting for help.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// The stage's name.
    pub name: Arc<str>,
    /// What it ran on, such as a body's name.
    pub instance: Option<Arc<str>>,
    /// Where it ran.
    pub lane: Lane,
    /// In seconds from the start of the timeline.
    pub start: f64,
    /// How long it took; on a device, between the device's own timestamps.
    pub seconds: f64,
    /// How long it held up what follows. On a device this adds recording and transfers.
    pub delay: f64,
    /// Whether it is on the critical path: the chain of dependent calls with the most delay.
    pub is_critical: bool,
    /// The address of its node, which tells apart nodes of one label.
    pub(crate) node: usize,
}

/// The calls of one run, in program order.
#[derive(Clone, Debug)]
pub struct Timeline {
    /// When the run began.
    pub started: Instant,
    /// Every call of a stage.
    pub spans: Vec<Span>,
    /// Scratch, which is kept so that [`Self::follow`] need not allocate.
    cursor: Cursor,
}

impl Graph {
    /// The calls of the latest run. There are none unless it succeeded.
    pub fn timeline(&self) -> Timeline {
        let mut timeline =
            Timeline { started: self.started, spans: Vec::new(), cursor: Cursor::default() };
        timeline.follow(self);
        timeline
    }
}

impl Timeline {
    /// Becomes the [timeline](Graph::timeline) of a graph's latest run, in the memory that it has.
    pub fn follow(&mut self, graph: &Graph) {
        self.started = graph.started;
        self.spans.clear();
        if graph.has_succeeded {
            let mut cursor = std::mem::take(&mut self.cursor);
            cursor.rewind(graph);
            self.append_pass(graph, &mut cursor);
            self.cursor = cursor;
        }
    }

    /// The calls on the critical path, in order.
    pub fn critical_path(&self) -> impl Iterator<Item = &Span> {
        self.spans.iter().filter(|span| span.is_critical)
    }

    /// The critical path's delay by stage name, in order of first appearance.
    pub fn critical_stages(&self) -> Vec<(Arc<str>, f64)> {
        let (mut stages, mut places) = (Vec::new(), HashMap::new());
        for span in self.critical_path() {
            let place = *places.entry(&*span.name).or_insert_with(|| {
                stages.push((span.name.clone(), 0.0));
                stages.len() - 1
            });
            stages[place].1 += span.delay;
        }
        stages
    }

    /// Appends one pass over a graph, and returns the delay along its critical path.
    fn append_pass(&mut self, graph: &Graph, cursor: &mut Cursor) -> f64 {
        cursor.visits.iter_mut().for_each(|visit| (visit.finish, visit.cause) = (0.0, None));
        let (mut longest, mut last) = (0.0, None);
        for (index, (node, links)) in graph.nodes().zip(&graph.links).enumerate() {
            let visit = &mut cursor.visits[index];
            let first = self.spans.len();
            visit.finish += self.append_node(node, cursor.pass, &mut visit.body);
            visit.spans = first..self.spans.len();
            let finish = visit.finish;
            for &successor in &links.successors {
                let next = &mut cursor.visits[successor as usize];
                if finish >= next.finish {
                    (next.finish, next.cause) = (finish, Some(index));
                }
            }
            if finish >= longest {
                (longest, last) = (finish, Some(index));
            }
        }
        for (index, visit) in cursor.visits.iter().enumerate().rev() {
            match last == Some(index) {
                true => last = visit.cause,
                false => {
                    let spans = &mut self.spans[visit.spans.clone()];
                    spans.iter_mut().for_each(|span| span.is_critical = false);
                }
            }
        }
        cursor.pass += 1;
        longest
    }

    /// Every node of a graph runs once in each pass, so the pass's number finds its entry.
    fn append_node(&mut self, node: &Node, pass: usize, inner: &mut Cursor) -> f64 {
        let log = node.log.borrow();
        if let Some(body) = node.body() {
            return (0..log.passes[pass]).map(|_| self.append_pass(body, inner)).sum();
        }
        let call = &log.calls[pass];
        self.spans.push(Span {
            name: node.name.clone(),
            instance: node.instance.clone(),
            lane: call.lane,
            start: call.start.saturating_duration_since(self.started).as_secs_f64(),
            seconds: call.duration.as_secs_f64(),
            delay: call.delay.as_secs_f64(),
            is_critical: true,
            node: std::ptr::from_ref(node).addr(),
        });
        call.delay.as_secs_f64()
    }
}

/// How far the logs of a graph's nodes have been read.
#[derive(Clone, Debug, Default)]
struct Cursor {
    pass: usize,
    visits: Vec<Visit>,
}

#[derive(Clone, Debug, Default)]
struct Visit {
    /// Of a loop.
    body: Cursor,
    spans: std::ops::Range<usize>,
    /// The most delay on any way to the node's end, and its predecessor on that way.
    finish: f64,
    cause: Option<usize>,
}

impl Cursor {
    fn rewind(&mut self, graph: &Graph) {
        self.pass = 0;
        self.visits.resize_with(graph.links.len(), Visit::default);
        for (visit, node) in self.visits.iter_mut().zip(graph.nodes()) {
            node.body().into_iter().for_each(|body| visit.body.rewind(body));
        }
    }
}
