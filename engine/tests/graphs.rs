//! The engine's contract, on work that is not physics.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use sinew_engine::*;

const EXECUTORS: [Executor; 2] = [Executor::Serial, Executor::Parallel];

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// Stages that mix what they read into what they write, so that any wrong order shows.
fn random_program(random: &mut fastrand::Rng, cells: &[Buffer<u64>], depth: u32) -> GraphBuilder {
    let mut graph = GraphBuilder::new();
    for _ in 0..random.usize(1..25) {
        let mut chosen = cells.to_vec();
        random.shuffle(&mut chosen);
        if depth < 2 && random.u32(..10) == 0 {
            let body = random_program(random, cells, depth + 1);
            graph.repeat("loop", Loop::until(Read(chosen[0]), |cell| *cell % 3 == 0, body).cap(3));
            continue;
        }
        let reads = chosen[2..2 + random.usize(..3)].to_vec();
        let writes = chosen[..random.usize(1..=2)].to_vec();
        let (salt, pause) = (random.u64(..), random.u32(..8) == 0);
        graph.stage("mix", (ReadEach(reads), WriteEach(writes)), move |(reads, mut writes)| {
            let held: Vec<_> = reads.iter().collect();
            if pause {
                std::thread::sleep(Duration::from_micros(50));
            }
            let mixed = held.iter().fold(salt, |hash, cell| hash.rotate_left(7) ^ **cell);
            for mut cell in writes.iter_mut() {
                *cell = cell.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(mixed);
            }
            Ok(())
        });
    }
    graph
}

#[test]
fn random_graphs_equal_the_serial_executor() {
    let pools = [pool(1), pool(2), pool(5)];
    for seed in 0..150 {
        let run = |executor| {
            let mut buffers = Buffers::new();
            let cells: Vec<_> = (0..12).map(|cell| buffers.add("cell", cell)).collect();
            let program = random_program(&mut fastrand::Rng::with_seed(seed), &cells, 0);
            let mut graph = program.compile().unwrap();
            for _ in 0..2 {
                graph.run(executor, &mut buffers).unwrap();
            }
            cells.iter().map(|&cell| *buffers.get(cell)).collect::<Vec<u64>>()
        };
        let expected = run(Executor::Serial);
        for pool in &pools {
            assert_eq!(pool.install(|| run(Executor::Parallel)), expected, "seed {seed}");
        }
    }
}

#[test]
fn readers_of_one_buffer_overlap() {
    let mut buffers = Buffers::new();
    let shared = buffers.add("shared", ());
    let arrived = Arc::new(AtomicU32::new(0));
    let mut graph = GraphBuilder::new();
    for _ in 0..2 {
        let arrived = arrived.clone();
        graph.stage("meet", Read(shared), move |_| {
            arrived.fetch_add(1, Ordering::SeqCst);
            let start = Instant::now();
            while arrived.load(Ordering::SeqCst) < 2 {
                if start.elapsed() > Duration::from_secs(20) {
                    return Err("the other stage never started".into());
                }
                std::thread::yield_now();
            }
            Ok(())
        });
    }
    let mut graph = graph.compile().unwrap();
    pool(2).install(|| graph.run(Executor::Parallel, &mut buffers)).unwrap();
}

#[test]
fn edges_are_the_three_hazards_and_no_more() {
    let mut buffers = Buffers::new();
    let (a, b) = (buffers.add("a", ()), buffers.add("b", ()));
    let mut graph = GraphBuilder::new();
    graph.stage("write", Write(a), |_| Ok(()));
    graph.stage("read", Read(a), |_| Ok(()));
    graph.stage("read", Read(a), |_| Ok(()));
    graph.stage("write", Write(a), |_| Ok(()));
    graph.stage("write", Write(a), |_| Ok(()));
    graph.instance("\"quoted\"", |graph| graph.stage("apart", Write(b), |_| Ok(())));
    let dot = graph.compile().unwrap().to_dot(&buffers);
    let edges: Vec<_> = dot.lines().filter(|line| line.contains("->")).map(str::trim).collect();
    assert_eq!(edges, ["n_0 -> n_1;", "n_0 -> n_2;", "n_1 -> n_3;", "n_2 -> n_3;", "n_3 -> n_4;"]);
    assert!(dot.contains(r#"apart (\"quoted\")"#), "{dot}");
}

#[test]
fn a_loop_reports_how_it_ended() {
    let cases = [
        (0, 9, 0, LoopOutcome::Converged),
        (3, 3, 3, LoopOutcome::Converged),
        (4, 3, 3, LoopOutcome::Capped),
        (8, 9, 5, LoopOutcome::Failed),
    ];
    for executor in EXECUTORS {
        for (goal, cap, passes, outcome) in cases {
            let mut buffers = Buffers::new();
            let count = buffers.add("count", 0);
            let report = buffers.add("report", LoopReport::default());
            let mut body = GraphBuilder::new();
            body.stage("count", Write(count), |mut count| {
                *count += 1;
                if *count > 5 { Err("too many".into()) } else { Ok(()) }
            });
            let counting = Loop::until(Read(count), move |count| *count == goal, body);
            let mut graph = GraphBuilder::new();
            graph.repeat("counting", counting.cap(cap).report_to(report));
            let mut graph = graph.compile().unwrap();
            let result = graph.run(executor, &mut buffers);
            let report = *buffers.get(report);
            assert_eq!((report.passes, report.outcome), (passes, outcome));
            assert_eq!(result.is_err(), outcome == LoopOutcome::Failed);
            assert_eq!(graph.stage_times()[0].calls, *buffers.get(count));
        }
    }
}

#[test]
fn a_failure_names_its_stage_and_leaves_committed_buffers_intact() {
    for executor in EXECUTORS {
        let mut buffers = Buffers::new();
        let (fault, frame) = (buffers.add("fault", 0), buffers.add("frame", 0));
        let mut graph = GraphBuilder::new();
        graph.instance("left", |graph| {
            graph.stage("fragile", Read(fault), |fault| match *fault {
                1 => Err("bad luck".into()),
                2 => panic!("worse luck {}", *fault),
                _ => Ok(()),
            });
        });
        graph.stage(
            "later",
            Read(fault),
            |fault| if *fault > 0 { Err("no".into()) } else { Ok(()) },
        );
        graph.commit("commit", Write(frame), |mut frame| {
            *frame += 1;
            Ok(())
        });
        let mut graph = graph.compile().unwrap();
        let mut run = |value| {
            *buffers.get_mut(fault) = value;
            let error = graph.run(executor, &mut buffers).err().map(|error| error.to_string());
            (error.unwrap_or_default(), *buffers.get(frame))
        };
        assert_eq!(run(0), (String::new(), 1));
        assert_eq!(run(1), ("stage `fragile (left)` failed: bad luck".into(), 1));
        assert_eq!(run(2), ("stage `fragile (left)` panicked: worse luck 2".into(), 1));
        assert_eq!(run(0), (String::new(), 2));
    }
}

#[test]
fn a_stage_cannot_alias_a_buffer_that_it_writes() {
    let mut buffers = Buffers::new();
    let value = buffers.add("value", 0);
    let mut graph = GraphBuilder::new();
    graph.stage("greedy", (Write(value), Read(value)), |_| Ok(()));
    assert!(matches!(graph.compile(), Err(Error::Aliased { stage, .. }) if stage == "greedy"));
}
