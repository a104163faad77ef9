//! Describes a graph as a program, and derives its edges.

use std::collections::BTreeMap;
use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};

use crate::access::{Access, Use};
use crate::error::{Error, StageResult};
use crate::form::{Movable, VulkanForm};
use crate::graph::Graph;
use crate::node::{CpuForm, Loop, Node, Work};

/// A list of stages and loops, in the order that defines their result.
#[derive(Default)]
pub struct GraphBuilder {
    entries: Vec<Entry>,
    instance: Option<String>,
}

struct Entry {
    name: String,
    instance: Option<String>,
    kind: Kind,
    follows_everything: bool,
}

enum Kind {
    Stage { uses: Vec<Use>, cpu: CpuForm, vulkan: Option<VulkanForm> },
    Loop(Loop),
}

impl GraphBuilder {
    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a stage. `work` is handed the borrows that `access` declares.
    pub fn stage<A: Access>(
        &mut self,
        name: impl Into<String>,
        access: A,
        work: impl for<'a> Fn(A::Borrowed<'a>) -> StageResult + Send + Sync + 'static,
    ) {
        self.push(name.into(), Kind::stage(Arc::new(access), work), false);
    }

    /// Appends a stage that a [`Scheduler`](crate::Scheduler) may move to a Vulkan device. `work`
    /// is its CPU form, and [`Movable::on_vulkan`] takes the other.
    pub fn movable_stage<A: Access>(
        &mut self,
        name: impl Into<String>,
        access: A,
        work: impl for<'a> Fn(A::Borrowed<'a>) -> StageResult + Send + Sync + 'static,
    ) -> Movable<'_, A> {
        let access = Arc::new(access);
        self.push(name.into(), Kind::stage(access.clone(), work), false);
        match self.entries.last_mut().map(|entry| &mut entry.kind) {
            Some(Kind::Stage { vulkan, .. }) => Movable { access, form: vulkan },
            _ => unreachable!("a stage has just been appended"),
        }
    }

    /// Appends a stage that runs only once everything before it has succeeded. Buffers that only
    /// such a stage writes keep their last good values when a run fails.
    pub fn commit<A: Access>(
        &mut self,
        name: impl Into<String>,
        access: A,
        work: impl for<'a> Fn(A::Borrowed<'a>) -> StageResult + Send + Sync + 'static,
    ) {
        self.push(name.into(), Kind::stage(Arc::new(access), work), true);
    }

    /// Appends a loop. It uses whatever its body and predicate use.
    pub fn repeat(&mut self, name: impl Into<String>, repeated: Loop) {
        self.push(name.into(), Kind::Loop(repeated), false);
    }

    /// Labels the nodes that `add` appends, to tell apart the same stages run on different data.
    pub fn instance(&mut self, label: impl Into<String>, add: impl FnOnce(&mut Self)) {
        let outer = self.instance.replace(label.into());
        add(self);
        self.instance = outer;
    }

    fn push(&mut self, name: String, kind: Kind, follows_everything: bool) {
        let instance = self.instance.clone();
        self.entries.push(Entry { name, instance, kind, follows_everything });
    }

    /// Derives the edges and prepares the graph to run.
    ///
    /// # Errors
    /// [`Error::Aliased`] if a stage's own declarations conflict.
    pub fn compile(self) -> Result<Graph, Error> {
        let mut dag = DiGraph::new();
        let mut histories = BTreeMap::<usize, BufferHistory>::new();
        for entry in self.entries {
            let follows_everything = entry.follows_everything;
            let node = entry.into_node()?;
            let index = NodeIndex::new(dag.node_count());
            let mut predecessors = Vec::new();
            for used in &node.uses {
                let history = histories.entry(used.buffer).or_default();
                history.record(index, used.writes, &mut predecessors);
            }
            if follows_everything {
                predecessors.extend(dag.node_indices());
            }
            dag.add_node(node);
            for predecessor in predecessors {
                dag.update_edge(predecessor, index, ());
            }
        }
        Ok(Graph::new(dag))
    }
}

impl Kind {
    fn stage<A: Access>(
        access: Arc<A>,
        work: impl for<'a> Fn(A::Borrowed<'a>) -> StageResult + Send + Sync + 'static,
    ) -> Self {
        let mut uses = Vec::new();
        access.declare(&mut uses);
        Self::Stage { uses, cpu: Box::new(move |lender| work(access.borrow(lender))), vulkan: None }
    }
}

impl Entry {
    fn into_node(self) -> Result<Node, Error> {
        let (mut uses, work) = match self.kind {
            Kind::Stage { mut uses, cpu, vulkan } => {
                uses.sort_unstable();
                if uses.windows(2).any(|pair| pair[0].buffer == pair[1].buffer && pair[1].writes) {
                    return Err(Error::Aliased { stage: self.name });
                }
                (uses, Work::Stage { cpu, vulkan })
            }
            Kind::Loop(Loop { body, cap, finished, mut uses, report }) => {
                let body = body.compile()?;
                uses.extend(body.nodes().flat_map(|node| &node.uses));
                (uses, Work::Loop { body, cap, finished, report })
            }
        };
        // One use per buffer: a write where there is one.
        uses.sort_unstable_by_key(|used| (used.buffer, !used.writes));
        uses.dedup_by_key(|used| used.buffer);
        let label = match &self.instance {
            Some(instance) => format!("{} ({instance})", self.name),
            None => self.name.clone(),
        };
        let (name, instance) = (self.name.into(), self.instance.map(Arc::from));
        Ok(Node { name, instance, label, uses, work, log: Default::default() })
    }
}

/// Who last wrote a buffer, and who has read it since.
#[derive(Default)]
struct BufferHistory {
    writer: Option<NodeIndex>,
    readers: Vec<NodeIndex>,
}

impl BufferHistory {
    /// Any use follows the last write, and a write also follows the reads since.
    fn record(&mut self, node: NodeIndex, writes: bool, predecessors: &mut Vec<NodeIndex>) {
        predecessors.extend(self.writer);
        if writes {
            predecessors.append(&mut self.readers);
            self.writer = Some(node);
        } else {
            self.readers.push(node);
        }
    }
}
