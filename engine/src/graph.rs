//! A compiled graph.

use std::sync::atomic::{AtomicU32, Ordering};

use petgraph::algo::tred::{dag_to_toposorted_adjacency_list, dag_transitive_reduction_closure};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::IntoNeighbors;

use crate::buffers::Buffers;
use crate::error::Error;
use crate::executor::Executor;
use crate::node::{Node, Work};

/// A DAG of stages and loops, ready to run any number of times.
pub struct Graph {
    /// Node indices are program order, which is therefore a topological order.
    dag: DiGraph<Node, ()>,
    /// What the parallel executor walks: the DAG without the edges that others imply.
    pub(crate) links: Vec<Links>,
    pub(crate) roots: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Links {
    pub successors: Vec<u32>,
    pub predecessor_count: u32,
    /// Predecessors still to finish in the current run.
    pub waiting: AtomicU32,
}

/// The time spent in every node of one name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StageTime {
    /// The stages' name.
    pub name: String,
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
        Self { dag, links, roots }
    }

    /// Runs every node once.
    ///
    /// # Errors
    /// That of the first stage, in program order, that fails or panics. No stage that depends on
    /// it has run, and the graph can be run again.
    pub fn run(&mut self, executor: Executor, buffers: &mut Buffers) -> Result<(), Error> {
        executor.run(self, buffers)
    }

    /// Time by stage name over all runs so far, in order of first appearance.
    pub fn stage_times(&self) -> Vec<StageTime> {
        let mut times = Vec::new();
        self.add_stage_times(&mut times);
        times
    }

    fn add_stage_times(&self, times: &mut Vec<StageTime>) {
        for node in self.nodes() {
            match &node.work {
                Work::Loop { body, .. } => body.add_stage_times(times),
                Work::Stage { calls, nanoseconds, .. } => {
                    let known = times.iter().position(|time| time.name == node.name);
                    let index = known.unwrap_or_else(|| {
                        times.push(StageTime { name: node.name.clone(), calls: 0, seconds: 0.0 });
                        times.len() - 1
                    });
                    times[index].calls += calls.load(Ordering::Relaxed);
                    times[index].seconds += nanoseconds.load(Ordering::Relaxed) as f64 * 1e-9;
                }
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
