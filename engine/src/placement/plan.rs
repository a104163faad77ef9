//! Chooses a side for each task of a DAG, so that the last one finishes soonest.
//!
//! The CPU is one resource, since a stage is parallel inside, and the device is another. A plan is
//! costed by list scheduling. Earliest finish time (HEFT; Topcuoglu, Hariri and Wu 2002) places
//! one task at a time, and so misses chains that only pay when they move together. It is
//! therefore one start among several, each of which is then improved by moving single choices,
//! the two ends of an edge, and whole loop bodies.

use std::collections::{BTreeMap, BTreeSet};

use crate::form::Side;

/// A plan must be shorter than the current one by this fraction to replace it, so that noise does
/// not move stages to and fro.
const CLEAR_GAIN: f64 = 0.03;

/// The weights of the device's time in the two orders that a plan is tried in. The second has the
/// CPU first do what the device waits for, as its other cores would.
const URGENCIES: [f64; 2] = [1.0, 1e3];

/// What it costs to cross between the sides.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bus {
    /// Seconds for a submission to go to the device and come back.
    pub latency: f64,
    /// The reciprocal of its speed.
    pub seconds_per_byte: f64,
}

/// All the calls of one node in a frame.
#[derive(Clone, Debug, Default)]
pub struct Task {
    /// On the CPU and on the device.
    pub seconds: [f64; 2],
    /// Tasks with the same choice are on the same side. One with none is on the CPU.
    pub choice: Option<usize>,
    /// Tells the loop bodies apart.
    pub body: usize,
    /// How often it is submitted.
    pub calls: f64,
    /// What crosses the bus whenever it is on the device.
    pub bytes: f64,
    /// Earlier tasks that it follows, each with what crosses the bus if their sides differ.
    pub after: Vec<(usize, f64)>,
}

/// Tasks in an order that their edges allow.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// What has to run.
    pub tasks: Vec<Task>,
    /// What lies between the sides.
    pub bus: Bus,
    /// For each choice, the side that it is held on, if any.
    pub held: Vec<Option<Side>>,
}

impl Problem {
    /// The side for each choice: `current`, unless another plan is clearly shorter.
    pub fn solve(&self, current: &[Side]) -> Vec<Side> {
        let moves = self.moves();
        let on = |side: &dyn Fn(usize) -> Side| -> Vec<Side> {
            self.held
                .iter()
                .enumerate()
                .map(|(choice, held)| held.unwrap_or(side(choice)))
                .collect()
        };
        let current = on(&|choice| current[choice]);
        let starts =
            [on(&|_| Side::Cpu), on(&|_| Side::Vulkan), self.earliest_finish(), current.clone()];
        let mut best = ((1.0 - CLEAR_GAIN) * self.length(&current), current);
        for start in starts {
            let improved = self.improve(start, &moves);
            if improved.0 < best.0 {
                best = improved;
            }
        }
        best.1
    }

    /// When the last task ends, under a plan.
    pub fn length(&self, sides: &[Side]) -> f64 {
        let length = |urgency| {
            let mut schedule = Schedule::new(self);
            for index in self.by_rank(urgency, |task| [side_of(task, sides); 2]) {
                schedule.run(index, side_of(&self.tasks[index], sides));
            }
            schedule.free[0].max(schedule.free[1])
        };
        URGENCIES.map(length).into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The time that a task occupies its side for.
    pub fn duration(&self, task: &Task, side: Side) -> f64 {
        let transfers = if side == Side::Vulkan { task.bytes } else { 0.0 };
        task.seconds[side as usize] + transfers * self.bus.seconds_per_byte
    }

    /// The delay on an edge into `task`, whose ends are on `sides`.
    pub fn crossing(&self, task: &Task, (earlier, bytes): (usize, f64), sides: [Side; 2]) -> f64 {
        let submitted = match sides {
            [Side::Vulkan, Side::Cpu] => &self.tasks[earlier],
            [Side::Cpu, Side::Vulkan] => task,
            _ => return 0.0,
        };
        0.5 * submitted.calls * self.bus.latency + bytes * self.bus.seconds_per_byte
    }

    /// The tasks by the length of the longest way from them to the end, longest first. A task
    /// counts as the mean over its two `sides`, with its time on the device multiplied by `urgency`.
    fn by_rank(&self, urgency: f64, sides: impl Fn(&Task) -> [Side; 2]) -> Vec<usize> {
        let mut ranks = vec![0.0; self.tasks.len()];
        for (index, task) in self.tasks.iter().enumerate().rev() {
            let own = sides(task);
            let weight = |side| if side == Side::Vulkan { urgency } else { 1.0 };
            ranks[index] +=
                own.map(|side| weight(side) * self.duration(task, side)).iter().sum::<f64>() / 2.0;
            for &edge in &task.after {
                let pairs = sides(&self.tasks[edge.0]).map(|from| own.map(|to| [from, to]));
                let delays = pairs.as_flattened().iter().map(|&its| self.crossing(task, edge, its));
                ranks[edge.0] = f64::max(ranks[edge.0], ranks[index] + delays.sum::<f64>() / 4.0);
            }
        }
        // The sort is stable, so a task that takes no time still comes before its successors.
        let mut order: Vec<usize> = (0..self.tasks.len()).collect();
        order.sort_by(|&a, &b| ranks[b].total_cmp(&ranks[a]));
        order
    }

    fn earliest_finish(&self) -> Vec<Side> {
        let (mut chosen, mut schedule) = (self.held.clone(), Schedule::new(self));
        let open = |task: &Task, chosen: &[Option<Side>]| match task.choice {
            Some(choice) => chosen[choice].map_or(Side::BOTH, |side| [side; 2]),
            None => [Side::Cpu; 2],
        };
        for index in self.by_rank(1.0, |task| open(task, &self.held)) {
            let task = &self.tasks[index];
            let [first, second] = open(task, &chosen);
            let is_sooner = schedule.finish(index, second) < schedule.finish(index, first);
            let side = if is_sooner { second } else { first };
            task.choice.into_iter().for_each(|choice| chosen[choice] = Some(side));
            schedule.run(index, side);
        }
        chosen.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// The sets of choices that are worth moving together.
    fn moves(&self) -> BTreeSet<BTreeSet<usize>> {
        let free = |task: &Task| task.choice.filter(|&choice| self.held[choice].is_none());
        let (mut moves, mut bodies) = (BTreeSet::new(), BTreeMap::<_, BTreeSet<_>>::new());
        for task in &self.tasks {
            let Some(own) = free(task) else { continue };
            let neighbours = task.after.iter().filter_map(|edge| free(&self.tasks[edge.0]));
            moves.extend(neighbours.chain([own]).map(|other| BTreeSet::from([own, other])));
            bodies.entry(task.body).or_default().insert(own);
        }
        moves.extend(bodies.into_values());
        moves
    }

    /// Makes moves while any shortens the plan. Returns its length with it.
    fn improve(&self, sides: Vec<Side>, moves: &BTreeSet<BTreeSet<usize>>) -> (f64, Vec<Side>) {
        let mut best = (self.length(&sides), sides);
        loop {
            let before = best.0;
            for (choices, side) in moves.iter().flat_map(|its| Side::BOTH.map(|side| (its, side))) {
                let mut sides = best.1.clone();
                choices.iter().for_each(|&choice| sides[choice] = side);
                let length = if sides == best.1 { best.0 } else { self.length(&sides) };
                if length < best.0 {
                    best = (length, sides);
                }
            }
            if best.0 >= before || before.is_nan() {
                return best;
            }
        }
    }
}

fn side_of(task: &Task, sides: &[Side]) -> Side {
    task.choice.map_or(Side::Cpu, |choice| sides[choice])
}

/// The tasks that have been given their turn so far.
struct Schedule<'a> {
    problem: &'a Problem,
    ends: Vec<(f64, Side)>,
    /// When each side has finished them.
    free: [f64; 2],
}

impl<'a> Schedule<'a> {
    fn new(problem: &'a Problem) -> Self {
        Self { problem, ends: vec![(0.0, Side::Cpu); problem.tasks.len()], free: [0.0; 2] }
    }

    fn finish(&self, index: usize, side: Side) -> f64 {
        let task = &self.problem.tasks[index];
        let arrival = |&edge: &(usize, f64)| {
            let (end, from) = self.ends[edge.0];
            end + self.problem.crossing(task, edge, [from, side])
        };
        let start = task.after.iter().map(arrival).fold(self.free[side as usize], f64::max);
        start + self.problem.duration(task, side)
    }

    fn run(&mut self, index: usize, side: Side) {
        let end = self.finish(index, side);
        (self.ends[index], self.free[side as usize]) = ((end, side), end);
    }
}
