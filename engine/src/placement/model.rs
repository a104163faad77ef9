//! Turns a graph's latest run into a problem for the planner.
//!
//! Loops are unfolded: each stage is one task with the time of all its calls, between a task that
//! opens its loop and one that closes it.

use std::collections::{BTreeMap, HashMap};

use super::costs::Costs;
use super::plan::{Problem, Task};
use crate::form::Side;
use crate::graph::Graph;
use crate::node::Node;

pub(super) struct Model<'a> {
    problem: Problem,
    costs: &'a Costs,
    /// The choice that belongs to each label.
    choices: &'a BTreeMap<String, usize>,
    /// For each buffer, the last movable task to write it, and how many bytes that has to offer.
    offers: HashMap<usize, (usize, f64)>,
}

impl<'a> Model<'a> {
    /// A side on which a stage's cost is not known is given an infinite one.
    pub fn of(
        graph: &Graph,
        costs: &'a Costs,
        choices: &'a BTreeMap<String, usize>,
        held: Vec<Option<Side>>,
    ) -> Problem {
        let problem = Problem { tasks: vec![Task::default()], bus: costs.bus(), held };
        let mut model = Self { problem, costs, choices, offers: HashMap::new() };
        model.unfold(graph, 0);
        model.problem
    }

    /// Appends a graph after the task `opening`, and returns the task that closes it.
    fn unfold(&mut self, graph: &Graph, opening: usize) -> usize {
        let mut after = vec![Vec::new(); graph.links.len()];
        graph.roots.iter().for_each(|&root| after[root as usize].push((opening, 0.0)));
        let mut ends = vec![(opening, 0.0)];
        for (index, (node, links)) in graph.nodes().zip(&graph.links).enumerate() {
            let after_these = std::mem::take(&mut after[index]);
            let task = Task { body: opening, after: after_these, ..Task::default() };
            let last = match node.body() {
                Some(body) => {
                    let opening = self.push(task);
                    self.unfold(body, opening)
                }
                None => self.push_stage(node, task),
            };
            links.successors.iter().for_each(|&next| after[next as usize].push((last, 0.0)));
            ends.extend(links.successors.is_empty().then_some((last, 0.0)));
        }
        self.push(Task { after: ends, ..Task::default() })
    }

    fn push(&mut self, task: Task) -> usize {
        self.problem.tasks.push(task);
        self.problem.tasks.len() - 1
    }

    fn push_stage(&mut self, node: &Node, mut task: Task) -> usize {
        let log = node.log.borrow();
        let (calls, total) = (log.usage.calls, log.usage.total);
        if calls == 0.0 {
            task.seconds[0] = log.calls.iter().map(|call| call.duration.as_secs_f64()).sum();
            return self.push(task);
        }
        task.choice = self.choices.get(&node.label).copied();
        task.calls = calls;
        task.seconds = Side::BOTH.map(|side| {
            let each = self.costs.predict(&node.name, side, total.operations / calls);
            calls * each.unwrap_or(f64::INFINITY)
        });
        // What an earlier movable stage has written is taken to pass straight to this one.
        let mut from_host = total.bytes_in;
        for used in &node.uses {
            if let Some((writer, offered)) = self.offers.get_mut(&used.buffer) {
                let handed = from_host.min(*offered).min(self.problem.tasks[*writer].bytes);
                (from_host, *offered) = (from_host - handed, *offered - handed);
                self.problem.tasks[*writer].bytes -= handed;
                task.after.push((*writer, handed));
            }
        }
        task.bytes = from_host + total.bytes_out;
        let index = self.push(task);
        let written = node.uses.iter().filter(|used| used.writes);
        self.offers.extend(written.map(|used| (used.buffer, (index, total.bytes_out))));
        index
    }
}
