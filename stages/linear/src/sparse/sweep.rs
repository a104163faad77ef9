//! Forward and backward substitution over the tree of [`tasks`](super::tasks).
//!
//! Going forward, a task adds its children's boundaries to its work vector, in order, and applies
//! each supernode to it. Going backward, it copies its boundary from its parent and applies the
//! transposes in reverse. Every function here is given the part of `half` and of the arena that
//! its tasks' subtrees cover; a subtree's own task is at the end of both.

use super::tasks::Task;
use crate::Triple;
use crate::simd::add_triple;

/// Working memory for the sweeps of a [`PartialCholesky`](super::PartialCholesky). It grows to
/// fit, and is then reused. It carries nothing from one sweep to the next.
#[derive(Debug, Default)]
pub struct SweepScratch {
    pub(super) arena: Vec<Triple>,
}

/// Eliminates sibling subtrees. `nodes` gives the row of `rhs` at each position.
pub(super) fn forward(
    tasks: &[Task],
    nodes: &[u32],
    rhs: &[Triple],
    half: &mut [Triple],
    arena: &mut [Triple],
) {
    match tasks {
        [] => {}
        [task] => {
            let (earlier, half) = half.split_at_mut(half.len() - task.columns.len());
            let (below, own) = arena.split_at_mut(arena.len() - task.arena.len());
            forward(&task.children, nodes, rhs, earlier, below);

            let work = &mut own[..task.work_length()];
            work[half.len()..].fill([0.0; 3]);
            for (value, &node) in work.iter_mut().zip(&nodes[task.columns.clone()]) {
                *value = rhs[node as usize];
            }
            add_boundaries(&task.children, below, work);
            apply(task, work, half);
            half.copy_from_slice(&work[..half.len()]);
        }
        [.., last] => {
            let (left, right) = tasks.split_at(tasks.len() / 2);
            let middle = &left[left.len() - 1];
            let (left_half, right_half) =
                half.split_at_mut(half.len() - (last.columns.end - middle.columns.end));
            let (left_arena, right_arena) =
                arena.split_at_mut(arena.len() - (last.arena.end - middle.arena.end));
            rayon::join(
                || forward(left, nodes, rhs, left_half, left_arena),
                || forward(right, nodes, rhs, right_half, right_arena),
            );
        }
    }
}

/// Adds what sibling tasks have left on their boundaries to their parent's work vector.
pub(super) fn add_boundaries(tasks: &[Task], arena: &[Triple], parent: &mut [Triple]) {
    let Some(last) = tasks.last() else { return };
    let origin = last.arena.end - arena.len();
    for task in tasks {
        let values = &arena[task.arena.start - origin + task.columns.len()..];
        for (&slot, &value) in task.boundary.iter().zip(values) {
            add_triple(&mut parent[slot as usize], value);
        }
    }
}

/// Applies a task's supernodes to its work vector. `spare` has room for the task's columns.
fn apply(task: &Task, work: &mut [Triple], spare: &mut [Triple]) {
    let (mut values, mut slots, mut column) = (&task.values[..], &task.slots[..], 0);
    for &shape in &task.shapes {
        let input = &mut spare[..shape.columns()];
        for (input, value) in input.iter_mut().zip(&mut work[column..]) {
            *input = std::mem::take(value);
        }
        if task.slots.is_empty() {
            return shape.add_product(values, input, work);
        }
        shape.scatter_product(values, input, slots, work);
        (values, slots) = (&values[shape.length()..], &slots[shape.rows()..]);
        column += shape.columns();
    }
}

/// Solves for sibling subtrees, given their parent's work vector and the whole of `half`. The
/// solution is left at the start of each task's work vector.
pub(super) fn backward(tasks: &[Task], parent: &[Triple], half: &[Triple], arena: &mut [Triple]) {
    match tasks {
        [] => {}
        [task] => {
            let (below, own) = arena.split_at_mut(arena.len() - task.arena.len());
            let (work, spare) = own.split_at_mut(task.work_length());
            let (columns, boundary) = work.split_at_mut(task.columns.len());
            columns.copy_from_slice(&half[task.columns.clone()]);
            for (value, &slot) in boundary.iter_mut().zip(&task.boundary) {
                *value = parent[slot as usize];
            }
            apply_transposed(task, work, spare);
            backward(&task.children, work, half, below);
        }
        [.., last] => {
            let (left, right) = tasks.split_at(tasks.len() / 2);
            let middle = &left[left.len() - 1];
            let (left_arena, right_arena) =
                arena.split_at_mut(arena.len() - (last.arena.end - middle.arena.end));
            rayon::join(
                || backward(left, parent, half, left_arena),
                || backward(right, parent, half, right_arena),
            );
        }
    }
}

fn apply_transposed(task: &Task, work: &mut [Triple], spare: &mut [Triple]) {
    let (mut value, mut slot, mut column) =
        (task.values.len(), task.slots.len(), task.columns.len());
    for &shape in task.shapes.iter().rev() {
        let (output, partials) = spare.split_at_mut(shape.columns());
        value -= shape.length();
        column -= shape.columns();
        let values = &task.values[value..];
        if task.slots.is_empty() {
            shape.transposed_product(values, work, output, partials);
        } else {
            slot -= shape.rows();
            shape.gather_transposed_product(values, work, &task.slots[slot..], output);
        }
        work[column..][..output.len()].copy_from_slice(output);
    }
}
