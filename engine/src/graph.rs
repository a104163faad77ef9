//! A compiled graph.

use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Instant;

use petgraph::algo::tred::{dag_to_toposorted_adjacency_list, dag_transitive_reduction_closure};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::IntoNeighbors;

use crate::buffers::Buffers;
use crate::error::Error;
use crate::executor::Executor;
use crate::form::Side;
use crate::node::{Node, Work};

/// A DAG of stages and loops, ready to run any number of times.
pub struct Graph {
    /// Node indices are program order, which is therefore a topological order.
    dag: DiGraph<Node, ()>,
    /// What the parallel executor walks: the DAG without the edges that others imply.
    pub(crate) links: Vec<Links>,
    pub(crate) roots: Vec<u32>,
    /// When the latest run began, and whether the nodes' logs hold the whole of it.
    pub(crate) started: Instant,
    pub(crate) has_succeeded: bool,
}

#[derive(Default)]
pub(crate) struct Links {
    pub successors: Vec<u32>,
    pub predecessor_count: u32,
    /// Predecessors still to finish in the current run.
    pub waiting: AtomicU32,
    /// Whether it has run in a predecessor's submission.
    pub was_taken_along: AtomicBool,
}

/// The time spent in every node of one name, on one side.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StageTime {
    /// The stages' name.
    pub name: String,
    /// Where they ran, or where they are placed if they have not.
    pub side: Side,
    /// How often they ran.
    pub calls: u64,
    /// Their wall time. Stages that overlap each count theirs.
    pub seconds: f64,
}

impl Graph {
    pub(crate) fn new(dag: DiGraph<Node, ()>) -> Self {
        let order: Vec<NodeIndex> = dag.node_indices().collect();
        let (adjacency, _) = dag_to_toposorted_adjacency_list::<_, u32>(&dag, &order);
        let (reduction, _) = dag_transitive_reduction_closure(&adjacency);
        let mut links: Vec<Links> = order.iter().map(|_| Links::default()).collect();
        for node in 0..links.len() {
            for successor in reduction.neighbors(node as u32) {
                links[node].successors.push(successor);
                links[successor as usize].predecessor_count += 1;
            }
        }
        let is_root = |&node: &u32| links[node as usize].predecessor_count == 0;
        let roots = (0..links.len() as u32).filter(is_root).collect();
        Self { dag, links, roots, started: Instant::now(), has_succeeded: false }
    }

    /// Runs every node once.
    ///
    /// # Errors
    /// That of the first stage, in program order, that fails or panics. No stage that depends on
    /// it has run, and the graph can be run again.
    pub fn run(&mut self, executor: Executor, buffers: &mut Buffers) -> Result<(), Error> {
        self.visit_mut(&mut |node| node.log.get_mut().clear());
        self.started = Instant::now();
        let result = executor.run(self, buffers);
        self.has_succeeded = result.is_ok() && executor != Executor::Direct;
        result
    }

    /// Time by stage name and side over all runs so far, in order of first appearance.
    pub fn stage_times(&self) -> Vec<StageTime> {
        let mut times = Vec::<StageTime>::new();
        let stages = self.stages();
        for node in &stages {
            let log = node.log.borrow();
            let namesakes = || stages.iter().filter(|other| other.name == node.name);
            let has_run = namesakes().any(|its| its.log.borrow().totals.iter().any(|n| n.0 > 0));
            for (side, (calls, time)) in Side::BOTH.into_iter().zip(log.totals) {
                let seconds = time.as_secs_f64();
                match times.iter_mut().find(|its| *its.name == *node.name && its.side == side) {
                    Some(its) => {
                        (its.calls, its.seconds) = (its.calls + calls, its.seconds + seconds)
                    }
                    None if calls > 0 || (!has_run && side == node.side()) => {
                        times.push(StageTime { name: node.name.to_string(), side, calls, seconds });
                    }
                    None => {}
                }
            }
        }
        times
    }

    /// The names of the stages that were on a device in the latest run, and not refused by it.
    pub fn stages_on_vulkan(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.visit_stages(&mut |node| {
            if node.side() == Side::Vulkan && !names.iter().any(|name| *name == *node.name) {
                names.push(node.name.to_string());
            }
        });
        names
    }

    /// The bytes that crossed to and from a device in the submissions of the latest run.
    pub fn bytes_moved(&self) -> u64 {
        let mut bytes = 0;
        self.visit_stages(&mut |node| bytes += node.log.borrow().usage.bytes_moved);
        bytes
    }

    /// Every stage, those inside loops included, in program order.
    pub(crate) fn stages(&self) -> Vec<&Node> {
        let mut stages = Vec::new();
        self.visit_stages(&mut |node| stages.push(node));
        stages
    }

    /// The same without a list, for what is done in every run.
    pub(crate) fn visit_stages<'a>(&'a self, visit: &mut impl FnMut(&'a Node)) {
        for node in self.nodes() {
            match node.body() {
                Some(body) => body.visit_stages(visit),
                None => visit(node),
            }
        }
    }

    pub(crate) fn visit_mut(&mut self, visit: &mut impl FnMut(&mut Node)) {
        for node in self.dag.node_weights_mut() {
            visit(node);
            if let Work::Loop { body, .. } = &mut node.work {
                body.visit_mut(visit);
            }
        }
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.dag.node_weights()
    }

    pub(crate) fn node(&self, index: u32) -> &Node {
        &self.dag[NodeIndex::new(index as usize)]
    }
}
