//! The automatic policy: measures stages on both sides, and follows the planner.

use std::collections::BTreeMap;
use std::time::Instant;

use super::costs::{Costs, Fit};
use super::model::Model;
use super::plan::Problem;
use crate::form::Side;
use crate::graph::Graph;
use crate::vulkan::VulkanOptions;

/// The share of the time that may go on planning, and on trying a stage where it is thought slower.
const CURIOSITY: f64 = 0.01;
/// The frames after which the cost of the other side may be measured again, and must be.
const SHELF_LIFE: (u32, u32) = (8, 256);
/// No device answers sooner than this, in seconds, so a shorter stage is never tried on one.
const SHORTEST_TRIP: f64 = 50e-6;

#[derive(Default)]
pub(super) struct Tuner {
    pub costs: Costs,
    /// The time that stages have taken, and that movable ones have.
    clock: f64,
    pub movable_seconds: f64,
    frame: u32,
    plan: Vec<Side>,
    next_plan: f64,
    /// For each choice, the frame and the clock when it last ran on each side.
    visits: Vec<[(u32, f64); 2]>,
}

impl Tuner {
    /// Learns from the graph's latest run.
    pub fn observe(
        &mut self,
        graph: &Graph,
        choices: &BTreeMap<String, usize>,
        options: &VulkanOptions,
    ) {
        self.frame += 1;
        self.visits.resize(choices.len(), Default::default());
        let slowdowns = Side::BOTH.map(|side| options.slowdown(side, self.frame));
        let mut bus = Fit::default();
        graph.visit_stages(&mut |node| {
            let log = node.log.borrow();
            if log.usage.calls == 0.0 {
                self.clock += log.calls.iter().map(|call| call.delay.as_secs_f64()).sum::<f64>();
                return;
            }
            bus.merge(log.usage.bus);
            for side in Side::BOTH {
                let fit = log.usage.work[side as usize].slowed(slowdowns[side as usize]);
                let Some((_, seconds)) = fit.means() else { continue };
                self.costs.learn(&node.name, side, fit);
                self.clock += log.usage.calls * seconds;
                self.movable_seconds += log.usage.calls * seconds;
                self.visits[choices[&node.label]][side as usize] = (self.frame, self.clock);
            }
        });
        self.costs.learn_bus(bus);
    }

    /// The side of each choice for the next frame.
    pub fn choose(
        &mut self,
        graph: &Graph,
        choices: &BTreeMap<String, usize>,
        held: &[Option<Side>],
    ) -> Vec<Side> {
        let started = Instant::now();
        self.plan.resize(held.len(), Side::Cpu);
        let problem = Model::of(graph, &self.costs, choices, held.to_vec());
        if self.clock >= self.next_plan {
            self.plan = problem.solve(&self.plan);
            self.next_plan = self.clock + started.elapsed().as_secs_f64() / CURIOSITY;
        }
        let mut sides = self.plan.clone();
        let usages = usages(&problem);
        for (choice, side) in sides.iter_mut().enumerate() {
            let is_tried = self.is_worth_a_trial(choice, *side, usages[choice]);
            *side = held[choice].unwrap_or(if is_tried { side.other() } else { *side });
        }
        sides
    }

    /// Whether to spend a frame on measuring the side that a choice is not on.
    fn is_worth_a_trial(&self, choice: usize, side: Side, usage: (f64, [f64; 2])) -> bool {
        let (calls, seconds) = usage;
        if calls == 0.0 || (side == Side::Cpu && seconds[0] < calls * SHORTEST_TRIP) {
            return false;
        }
        let loss = seconds[side.other() as usize] - seconds[side as usize];
        let (frame, clock) = self.visits[choice][side.other() as usize];
        let (age, is_affordable) = (self.frame - frame, loss <= CURIOSITY * (self.clock - clock));
        !loss.is_finite() || age >= SHELF_LIFE.1 || (age >= SHELF_LIFE.0 && is_affordable)
    }
}

/// For each choice, its calls in a frame and their time on each side.
fn usages(problem: &Problem) -> Vec<(f64, [f64; 2])> {
    let mut usages = vec![(0.0, [0.0; 2]); problem.held.len()];
    for task in &problem.tasks {
        let Some((calls, seconds)) = task.choice.map(|choice| &mut usages[choice]) else {
            continue;
        };
        *calls += task.calls;
        seconds[0] += problem.duration(task, Side::Cpu);
        seconds[1] += problem.duration(task, Side::Vulkan) + task.calls * problem.bus.latency;
    }
    usages
}
