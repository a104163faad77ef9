//! Draws a graph in Graphviz's DOT language.

use std::collections::HashMap;

use crate::buffers::Buffers;
use crate::form::Side;
use crate::graph::Graph;
use crate::node::{Node, Work};

/// By a node's address: its time in the latest run, and whether it was on the critical path.
type Times = HashMap<usize, (f64, bool)>;

impl Graph {
    /// The graph as DOT: each stage with its device and, as a tooltip, its buffers, and each
    /// loop as a box round its body. A stage that can move is rounded, and filled while it is on
    /// Vulkan. After a run each has its time, and those on the critical path are red. Edges that
    /// others imply are left out.
    pub fn to_dot(&self, buffers: &Buffers) -> String {
        let mut lines = vec!["digraph frame {".into(), "  node [shape=box];".into()];
        let mut times = Times::new();
        for span in self.timeline().spans {
            let (seconds, is_critical) = times.entry(span.node).or_default();
            (*seconds, *is_critical) = (*seconds + span.delay, *is_critical || span.is_critical);
        }
        self.draw("n", 1, (buffers, &times), &mut lines);
        lines.push("}\n".into());
        lines.join("\n")
    }

    fn draw(&self, prefix: &str, depth: usize, facts: (&Buffers, &Times), lines: &mut Vec<String>) {
        let (buffers, times) = facts;
        let indent = "  ".repeat(depth);
        let exit = |index: u32| match self.node(index).work {
            Work::Stage { .. } => format!("{prefix}_{index}"),
            Work::Loop { .. } => format!("{prefix}_{index}_end"),
        };
        for (index, (node, links)) in (0..).zip(self.nodes().zip(&self.links)) {
            let id = format!("{prefix}_{index}");
            let name = escape(&node.label);
            match &node.work {
                Work::Stage { .. } => {
                    let (reads, writes) = (names(node, false, buffers), names(node, true, buffers));
                    let style = match (node.form(), node.side()) {
                        (None, _) => "",
                        (_, Side::Cpu) => "style=rounded, ",
                        (_, Side::Vulkan) => "style=\"rounded,filled\", ",
                    };
                    let time = times.get(&std::ptr::from_ref(node).addr());
                    let colour = if time.is_some_and(|time| time.1) { "color=red, " } else { "" };
                    let time = time.map(|time| format!(", {:.3} ms", 1e3 * time.0));
                    let (side, time) = (node.side().name(), time.unwrap_or_default());
                    lines.push(format!(
                        "{indent}{id} [label=\"{name}\\n{side}{time}\", {style}{colour}\
                         tooltip=\"reads {reads}; writes {writes}\"];"
                    ));
                }
                Work::Loop { body, cap, .. } => {
                    let limit =
                        if *cap == u32::MAX { String::new() } else { format!(", at most {cap}") };
                    lines.push(format!("{indent}subgraph cluster_{id} {{"));
                    lines.push(format!("{indent}  label=\"loop {name}{limit}\";"));
                    lines.push(format!("{indent}  {id} [shape=point]; {id}_end [shape=point];"));
                    body.draw(&id, depth + 1, facts, lines);
                    lines.push(format!("{indent}}}"));
                }
            }
            for successor in &links.successors {
                lines.push(format!("{indent}{} -> {prefix}_{successor};", exit(index)));
            }
            let in_loop = depth > 1;
            if in_loop && links.predecessor_count == 0 {
                lines.push(format!("{indent}{prefix} -> {id};"));
            }
            if in_loop && links.successors.is_empty() {
                lines.push(format!("{indent}{} -> {prefix}_end;", exit(index)));
            }
        }
    }
}

fn names(node: &Node, written: bool, buffers: &Buffers) -> String {
    let used = node.uses.iter().filter(|used| used.writes == written);
    escape(&used.map(|used| buffers.name(used.buffer)).collect::<Vec<_>>().join(", "))
}

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}
