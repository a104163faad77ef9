//! Draws a graph in Graphviz's DOT language.

use crate::buffers::Buffers;
use crate::graph::Graph;
use crate::node::{Node, Work};

impl Graph {
    /// The graph as DOT: each stage with its device and, as a tooltip, its buffers, and each
    /// loop as a box round its body. Edges that others imply are left out.
    pub fn to_dot(&self, buffers: &Buffers) -> String {
        let mut lines = vec!["digraph frame {".into(), "  node [shape=box];".into()];
        self.draw("n", 1, buffers, &mut lines);
        lines.push("}\n".into());
        lines.join("\n")
    }

    fn draw(&self, prefix: &str, depth: usize, buffers: &Buffers, lines: &mut Vec<String>) {
        let indent = "  ".repeat(depth);
        let exit = |index: u32| match self.node(index).work {
            Work::Stage { .. } => format!("{prefix}_{index}"),
            Work::Loop { .. } => format!("{prefix}_{index}_end"),
        };
        for (index, (node, links)) in (0..).zip(self.nodes().zip(&self.links)) {
            let id = format!("{prefix}_{index}");
            let name = escape(&node.label());
            match &node.work {
                Work::Stage { .. } => {
                    let (reads, writes) = (names(node, false, buffers), names(node, true, buffers));
                    lines.push(format!(
                        "{indent}{id} [label=\"{name}\\ncpu\", \
                         tooltip=\"reads {reads}; writes {writes}\"];"
                    ));
                }
                Work::Loop { body, cap, .. } => {
                    let limit =
                        if *cap == u32::MAX { String::new() } else { format!(", at most {cap}") };
                    lines.push(format!("{indent}subgraph cluster_{id} {{"));
                    lines.push(format!("{indent}  label=\"loop {name}{limit}\";"));
                    lines.push(format!("{indent}  {id} [shape=point]; {id}_end [shape=point];"));
                    body.draw(&id, depth + 1, buffers, lines);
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
