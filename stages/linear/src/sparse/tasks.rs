//! Divides the tree of supernodes into tasks, the units that threads share.
//!
//! A task is either a batch of small sibling subtrees, which one thread runs from end to end, or
//! a single supernode above those, which is parallel inside. In a sweep each task has a private
//! *work vector*: its own columns, followed by its *boundary*, the later rows that they touch.
//! Tasks exchange boundaries with their parents and nothing else, so none ever waits on a lock.
//!
//! All work vectors lie in one arena, in postorder, so that a subtree can borrow its part whole.

use std::ops::Range;

use super::supernodes::{Supernode, place};
use crate::dense::Strips;
use crate::simd::Lanes;

/// The most that a batch may cost, in entries: about a tenth of a millisecond of sweeping.
const BATCH_COST: usize = 500_000;

/// Consecutive supernodes, and the tasks that must be eliminated before them.
pub(super) struct Task {
    pub children: Vec<Task>,
    pub supernodes: Range<usize>,
    pub columns: Range<usize>,
    /// The index of each boundary row in the parent's work vector.
    pub boundary: Vec<u32>,
    /// The shape of each supernode.
    pub shapes: Vec<Strips>,
    /// The index in the work vector of each row of each front. A lone supernode needs none, since
    /// its front is the work vector.
    pub slots: Vec<u32>,
    /// The packed supernodes, one after another. Empty until the matrix is factored.
    pub values: Vec<Lanes<f32>>,
    /// This task's own part of the arena: its work vector, then scratch.
    pub arena: Range<usize>,
}

impl Task {
    pub fn work_length(&self) -> usize {
        self.columns.len() + self.boundary.len()
    }

    /// Calls `visit` on every task of a forest.
    pub fn walk<'a>(tasks: &'a [Task], visit: &mut impl FnMut(&'a Task)) {
        for task in tasks {
            Self::walk(&task.children, visit);
            visit(task);
        }
    }
}

/// The tasks for everything below `parent`. `arena_length` grows by what they need.
pub(super) fn plan(list: &[Supernode], parent: &Supernode, arena_length: &mut usize) -> Vec<Task> {
    let mut tasks = Vec::new();
    let mut siblings = parent.children.iter().map(|&child| &list[child as usize]).peekable();
    while let Some(first) = siblings.next() {
        let mut supernodes = first.subtree.clone();
        let mut boundary = first.rows.clone();
        let mut children = Vec::new();
        let mut cost = first.subtree_cost;
        if cost > BATCH_COST {
            children = plan(list, first, arena_length);
            supernodes.start = supernodes.end - 1;
        }
        while let Some(next) = siblings.next_if(|next| cost + next.subtree_cost <= BATCH_COST) {
            cost += next.subtree_cost;
            supernodes.end = next.subtree.end;
            boundary.extend(&next.rows);
        }
        boundary.sort();
        boundary.dedup();

        let members = &list[supernodes.clone()];
        let columns = members[0].columns.start..members[members.len() - 1].columns.end;
        let shapes: Vec<Strips> = members.iter().map(Supernode::shape).collect();
        let (slots, scratch) = match shapes[..] {
            [shape] => (Vec::new(), shape.columns() + shape.partials_length()),
            _ => (
                slots(members, &columns, &boundary),
                shapes.iter().map(|shape| shape.columns()).fold(0, usize::max),
            ),
        };
        let arena = *arena_length..*arena_length + columns.len() + boundary.len() + scratch;
        *arena_length = arena.end;
        for row in &mut boundary {
            *row = place(&parent.columns, &parent.rows, *row);
        }
        let values = Vec::new();
        tasks.push(Task { children, supernodes, columns, boundary, shapes, slots, values, arena });
    }
    tasks
}

fn slots(members: &[Supernode], columns: &Range<usize>, boundary: &[u32]) -> Vec<u32> {
    let fronts = members.iter().flat_map(|member| {
        member.columns.clone().map(|column| column as u32).chain(member.rows.iter().copied())
    });
    fronts.map(|position| place(columns, boundary, position)).collect()
}
