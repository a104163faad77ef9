//! The engine's Vulkan executor, on graphs whose stages copy arrays.

use std::sync::{Arc, Mutex};

use sinew_engine::{
    Array, Buffer, Buffers, DeviceArray, DeviceError, Error, Executor, Graph, GraphBuilder, Lane,
    Pass, Policy, Read, Refusal, Scheduler, Side, Workload, Write, options_for_tests,
};
use sinew_spirv::{LOWER_TRIANGLE, LOWER_TRIANGLE_F64};

const LENGTH: usize = 1000;
const BYTES: u64 = 4 * LENGTH as u64;

type Column = Buffer<Array<f32>>;

/// The first column of a triangle is a whole one.
fn copy(from: &DeviceArray, to: &DeviceArray, pass: &mut Pass) -> Result<(), Refusal> {
    pass.dispatch(&LOWER_TRIANGLE, &[from, to], &[LENGTH as u32; 2], [LENGTH.div_ceil(64), 1])
}

fn workload() -> Workload {
    Workload::new(LENGTH, 4 * LENGTH, 4 * LENGTH)
}

/// Appends a stage that copies, with `record` as its Vulkan form.
fn stage(
    graph: &mut GraphBuilder,
    name: &str,
    [from, to]: [Column; 2],
    record: impl Fn(&Array<f32>, &mut Array<f32>, &mut Pass) -> Result<(), Refusal>
    + Send
    + Sync
    + 'static,
) {
    graph
        .movable_stage(name, (Read(from), Write(to)), |(from, mut to)| {
            to.overwrite(LENGTH).copy_from_slice(&from);
            Ok(())
        })
        .on_vulkan(
            |_| {},
            |_| workload(),
            move |(from, mut to), pass| record(&from, &mut to, pass),
        );
}

fn plain(from: &Array<f32>, to: &mut Array<f32>, pass: &mut Pass) -> Result<(), Refusal> {
    copy(&pass.read(from), &pass.write(to, LENGTH), pass)
}

struct Rig {
    buffers: Buffers,
    columns: [Column; 4],
    graph: Graph,
    scheduler: Scheduler,
    frame: usize,
}

impl Rig {
    fn new(options: &str, build: impl FnOnce(&mut GraphBuilder, [Column; 4])) -> Option<Self> {
        let options = options_for_tests(options)?.parse().unwrap();
        let (mut buffers, mut graph) = (Buffers::new(), GraphBuilder::new());
        let columns = ["a", "b", "c", "d"].map(|name| buffers.add(name, Array::default()));
        build(&mut graph, columns);
        let graph = graph.compile().unwrap();
        let mut scheduler = Scheduler::new(Policy::Vulkan, options, &graph);
        assert!(scheduler.open_device().unwrap());
        Some(Self { buffers, columns, graph, scheduler, frame: 0 })
    }

    /// Three copies in a row.
    fn chain(options: &str) -> Option<Self> {
        Self::new(options, |graph, columns| {
            for (name, ends) in ["first", "second", "third"].into_iter().zip(columns.windows(2)) {
                stage(graph, name, [ends[0], ends[1]], plain);
            }
        })
    }

    fn values(&self) -> Vec<f32> {
        (0..LENGTH).map(|index| (index + 7 * self.frame) as f32).collect()
    }

    /// Runs a frame on new values, and asserts that they arrive.
    fn run(&mut self, executor: Executor) -> Result<(), Error> {
        self.frame += 1;
        **self.buffers.get_mut(self.columns[0]) = self.values();
        self.scheduler.place(&mut self.graph);
        self.graph.run(executor, &mut self.buffers)?;
        self.scheduler.observe(&self.graph);
        assert_eq!(**self.buffers.get(self.columns[3]), self.values());
        Ok(())
    }
}

#[test]
fn adjacent_stages_share_one_submission_and_have_their_own_timestamps() {
    let Some(mut rig) = Rig::chain("lose-after=1") else { return };
    rig.run(Executor::Parallel).unwrap();
    let spans = rig.graph.timeline().spans;
    assert!(spans.len() == 3 && spans.iter().all(|span| span.lane == Lane::Vulkan));
    assert!(spans[0].start < spans[1].start && spans[1].start < spans[2].start);
    assert!(rig.run(Executor::Parallel).is_err(), "a second submission is one too many");
}

#[test]
fn only_what_changes_sides_crosses_the_bus() {
    for executor in [Executor::Parallel, Executor::Serial] {
        let Some(mut rig) = Rig::chain("") else { return };
        let settled = |rig: &mut Rig| {
            (0..5).for_each(|_| rig.run(executor).unwrap());
            rig.graph.bytes_moved() / BYTES
        };
        assert_eq!(settled(&mut rig), 2);
        rig.scheduler.pin("second", Side::Cpu);
        assert_eq!(settled(&mut rig), 4);
        assert_eq!(rig.graph.stages_on_vulkan(), ["first", "third"]);
    }
}

#[test]
fn a_constant_is_uploaded_once() {
    let constant = DeviceArray::constant(&[1f32; LENGTH]);
    let Some(mut rig) = Rig::new("", |graph, [a, _, _, d]| {
        stage(graph, "copy", [a, d], move |from, to, pass| {
            copy(&constant, &pass.scratch::<f32>(LENGTH), pass)?;
            plain(from, to, pass)
        });
    }) else {
        return;
    };
    for crossings in [3, 2, 2] {
        rig.run(Executor::Parallel).unwrap();
        assert_eq!(rig.graph.bytes_moved(), crossings * BYTES);
    }
}

#[test]
fn even_a_lone_worker_runs_other_stages_while_the_device_works() {
    let order = Arc::new(Mutex::new(Vec::new()));
    let Some(mut rig) = Rig::new("", |graph, [a, _, _, d]| {
        stage(graph, "copy", [a, d], plain);
        for (name, column) in [("after", d), ("beside", a)] {
            let order = order.clone();
            graph.stage(name, Read(column), move |_| {
                order.lock().unwrap().push(name);
                Ok(())
            });
        }
    }) else {
        return;
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| rig.run(Executor::Parallel)).unwrap();
    assert_eq!(*order.lock().unwrap(), ["beside", "after"]);
    rig.scheduler.pin("copy", Side::Cpu);
    pool.install(|| rig.run(Executor::Parallel)).unwrap();
    assert_eq!(order.lock().unwrap()[2..], ["after", "beside"]);
}

#[test]
fn a_stage_that_reads_its_predecessor_on_the_host_waits_for_it() {
    let Some(mut rig) = Rig::new("", |graph, [a, b, _, d]| {
        stage(graph, "first", [a, b], plain);
        stage(graph, "second", [b, d], |from, to, pass| {
            copy(&pass.upload(from), &pass.write(to, LENGTH), pass)
        });
    }) else {
        return;
    };
    rig.run(Executor::Parallel).unwrap();
    assert_eq!(rig.graph.stages_on_vulkan(), ["first", "second"]);
}

#[test]
fn a_refused_stage_finds_its_arrays_as_they_were() {
    for first in [Side::Cpu, Side::Vulkan] {
        let Some(mut rig) = Rig::new("no-f64", |graph, [a, _, _, d]| {
            stage(graph, "first", [a, d], plain);
            graph.movable_stage("second", Write(d), |_| Ok(())).on_vulkan(
                |_| {},
                |_| workload(),
                |mut values, pass| {
                    let values = pass.update(&mut values);
                    copy(&pass.upload(&[0f32; LENGTH]), &values, pass)?;
                    pass.admit(&LOWER_TRIANGLE_F64)
                },
            );
        }) else {
            return;
        };
        rig.scheduler.pin("first", first);
        rig.run(Executor::Parallel).unwrap();
        let notice = "`second` runs on the CPU, since the device has no f64";
        assert_eq!(rig.scheduler.take_notices(), [notice]);
    }
}

#[test]
fn a_frame_is_redone_on_the_cpu_when_the_device_fails() {
    for (fault, words) in [("lose-after=6", "was lost"), ("memory=150000", "out of memory")] {
        let Some(mut rig) = Rig::chain(fault) else { return };
        let error = (0..20).find_map(|_| rig.run(Executor::Parallel).err()).unwrap();
        assert!(rig.frame > 4 && rig.scheduler.recover(&error, &mut rig.graph));
        rig.run(Executor::Parallel).unwrap();
        let notices = rig.scheduler.take_notices();
        assert!(notices.len() == 1 && notices[0].contains(words), "{notices:?}");
    }
}

#[test]
fn validation_catches_a_missing_barrier() {
    let Some(mut rig) = Rig::new("validate,no-barriers", |graph, [a, b, _, _]| {
        // The second kernel reads what the first wrote, and no copy reads either.
        stage(graph, "twice", [a, b], |from, to, pass| {
            let [middle, end] = [(); 2].map(|()| pass.scratch::<f32>(LENGTH));
            to.overwrite(LENGTH);
            copy(&pass.read(from), &middle, pass)?;
            copy(&middle, &end, pass)
        });
    }) else {
        return;
    };
    let error = rig.run(Executor::Serial).unwrap_err();
    let Error::Device { cause: DeviceError::Invalid(complaint), .. } = &error else {
        panic!("{error}");
    };
    assert!(
        complaint.contains("SYNC-HAZARD-READ") && complaint.contains("vkCmdDispatch"),
        "{complaint}"
    );
    assert!(!rig.scheduler.recover(&error, &mut rig.graph), "a mistake is not to be hidden");
}
