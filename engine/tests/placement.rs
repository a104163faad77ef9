//! The planner against an exhaustive search, and the critical path against known delays.

use std::time::Duration;

use sinew_engine::plan::{Bus, Problem, Task};
use sinew_engine::{Buffers, Executor, GraphBuilder, Loop, Read, Side, Write};

/// Tasks that take from a fifth to five times as long on the device, and edges that cost up to as
/// much as a task. Every task has a choice of its own, or none.
fn random_problem(random: &mut fastrand::Rng) -> Problem {
    let count = random.usize(5..=9);
    let (density, speed) = (0.15 + 0.5 * random.f64(), 10f64.powf(-1.5 * random.f64()));
    let task = |index: usize| {
        let cpu = 0.1 + random.f64();
        let after = (0..index).map(|earlier| (earlier, random.f64(), random.f64()));
        Task {
            after: after.filter(|edge| edge.2 < density).map(|edge| (edge.0, edge.1)).collect(),
            seconds: [cpu, cpu * 5f64.powf(2.0 * random.f64() - 1.0)],
            choice: (random.f64() < 0.8).then_some(index),
            calls: 1.0,
            bytes: 0.2 * random.f64(),
            body: 0,
        }
    };
    let tasks = (0..count).map(task).collect();
    Problem { tasks, bus: Bus { latency: 0.05, seconds_per_byte: speed }, held: vec![None; count] }
}

/// The shortest schedule over every order and every placement that `sides` leave open, given the
/// tasks that have `ends` already. It shares no code with the planner.
fn shortest(
    problem: &Problem,
    sides: &[&[usize]],
    ends: &mut [Option<(f64, usize)>],
    free: [f64; 2],
    mut best: f64,
) -> f64 {
    let length = free[0].max(free[1]);
    if length >= best || ends.iter().all(Option::is_some) {
        return best.min(length);
    }
    let Bus { latency, seconds_per_byte } = problem.bus;
    for (index, task) in problem.tasks.iter().enumerate() {
        if ends[index].is_some() || task.after.iter().any(|edge| ends[edge.0].is_none()) {
            continue;
        }
        for &side in sides[index] {
            let arrivals =
                task.after.iter().map(|&(earlier, bytes)| match ends[earlier].unwrap() {
                    (end, from) if from == side => end,
                    (end, _) => end + 0.5 * latency + bytes * seconds_per_byte,
                });
            let work = task.seconds[side] + side as f64 * task.bytes * seconds_per_byte;
            let mut next = free;
            next[side] = arrivals.fold(free[side], f64::max) + work;
            ends[index] = Some((next[side], side));
            best = shortest(problem, sides, ends, next, best);
            ends[index] = None;
        }
    }
    best
}

#[test]
fn plans_are_within_five_percent_of_the_exhaustive_optimum_on_average() {
    const GRAPHS: usize = 300;
    let mut random = fastrand::Rng::with_seed(1);
    let (mut planned, mut worst, mut naive) = (0.0, 0.0, 0.0);
    for _ in 0..GRAPHS {
        let problem = random_problem(&mut random);
        let count = problem.tasks.len();
        let search = |sides: &[&[usize]]| {
            shortest(&problem, sides, &mut vec![None; count], [0.0; 2], f64::INFINITY)
        };
        let open = problem.tasks.iter().map(|task| &[0, 1][..=task.choice.iter().len()]);
        let optimum = search(&Vec::from_iter(open));

        let plan = problem.solve(&vec![Side::Cpu; count]);
        let chosen = |task: &Task| match task.choice.map(|choice| plan[choice]) {
            Some(Side::Vulkan) => &[1][..],
            _ => &[0][..],
        };
        let length = problem.length(&plan);
        let least = search(&Vec::from_iter(problem.tasks.iter().map(chosen)));
        assert!(length > least - 1e-9, "the planner claims a schedule that cannot be");
        planned += length / optimum / GRAPHS as f64;
        worst = f64::max(worst, length / optimum);
        let one_sided = [Side::Cpu, Side::Vulkan].map(|side| problem.length(&vec![side; count]));
        naive += one_sided[0].min(one_sided[1]) / optimum / GRAPHS as f64;
    }
    println!("over the optimum: {planned:.4} on average, {worst:.3} at worst; one side {naive:.3}");
    assert!(planned < 1.05, "{planned}");
    assert!(naive > 1.2, "the graphs must be ones on which planning matters: {naive}");
}

#[test]
fn a_chain_that_pays_only_as_a_whole_moves_and_a_slight_gain_does_not() {
    let chain = |on_device: f64| {
        let task = |index: usize| Task {
            seconds: [1.0, on_device],
            choice: (1..=3).contains(&index).then(|| index - 1),
            after: index
                .checked_sub(1)
                .map(|last| (last, [0.0, 9.0, 9.0, 0.0][last]))
                .into_iter()
                .collect(),
            ..Task::default()
        };
        let bus = Bus { latency: 0.0, seconds_per_byte: 1.0 };
        Problem { tasks: (0..5).map(task).collect(), bus, held: vec![None; 3] }
    };
    assert_eq!(chain(0.5).solve(&[Side::Cpu; 3]), [Side::Vulkan; 3]);
    assert_eq!(chain(0.98).solve(&[Side::Cpu; 3]), [Side::Cpu; 3]);
    assert_eq!(chain(1.02).solve(&[Side::Vulkan; 3]), [Side::Vulkan; 3]);
    let held = Problem { held: vec![None, Some(Side::Cpu), None], ..chain(0.5) };
    assert_eq!(held.solve(&[Side::Vulkan; 3]), [Side::Cpu; 3]);
}

#[test]
fn the_critical_path_follows_the_slow_branch_of_each_pass() {
    let mut buffers = Buffers::new();
    let [count, left, right, aside] = ["count", "l", "r", "aside"].map(|name| buffers.add(name, 0));
    let mut body = GraphBuilder::new();
    for (name, own, slow_pass) in [("left", left, 0), ("right", right, 1)] {
        body.stage(name, (Read(count), Write(own)), move |(count, _)| {
            std::thread::sleep(Duration::from_millis(if *count == slow_pass { 150 } else { 0 }));
            Ok(())
        });
    }
    body.stage("join", (Read(left), Read(right), Write(count)), |(_, _, mut count)| {
        *count += 1;
        Ok(())
    });
    let mut graph = GraphBuilder::new();
    graph.stage("aside", Write(aside), |_| Ok(()));
    graph.repeat("twice", Loop::until(Read(count), |count| *count == 2, body));
    let mut graph = graph.compile().unwrap();
    for executor in [Executor::Serial, Executor::Parallel] {
        *buffers.get_mut(count) = 0;
        graph.run(executor, &mut buffers).unwrap();
        let timeline = graph.timeline();
        let path: Vec<_> = timeline.critical_path().map(|span| &*span.name).collect();
        assert_eq!((timeline.spans.len(), &path[..]), (7, &["left", "join", "right", "join"][..]));
        let seconds: f64 = timeline.critical_stages().iter().map(|stage| stage.1).sum();
        assert!((0.3..=timeline.started.elapsed().as_secs_f64()).contains(&seconds));
        assert_eq!(graph.to_dot(&buffers).matches("color=red").count(), 3);
    }
}
