//! Scenes with contact on a Vulkan device, and on one that goes wrong.

use sinew::{Device, Devices, Scene};
use sinew_engine::options_for_tests;

use crate::run::{Run, options};

/// A soft beam sags onto a floor, and a block lands on it.
const SCRIPT: &str = "
    time = { frames = 6, fps = 20 }
    contact.friction = 0.3
    solver.tolerance = 1e-5
    collider = [{ plane = { point = [0, -0.03, 0], normal = [0, 1, 0] } }]
    [[body]]
    name = 'beam'
    shape = { box = [1, 0.2, 0.2], cells = [15, 3, 3] }
    material = { young = 1e5 }
    pin = [{ box = { min = [-1, -1, -1], max = [0, 1, 1] } }]
    [[body]]
    name = 'block'
    shape = { box = [0.15, 0.1, 0.15], cells = [2, 2, 2] }
    translate = [0.6, 0.21, 0.02]
    material = { model = 'corotated', young = 1e5 }";
const PAPER: [&str; 4] = [
    "body.beam.material.model=arap",
    "body.block.material.model=arap",
    "solver.iterations=6",
    "solver.inner_iterations=2",
];
const CONVERGED_STAGES: [&str; 6] = [
    "rotation_update",
    "forward_substitution",
    "backward_substitution",
    "schur_update",
    "dense_cholesky",
    "surface_embedding",
];

fn scene(overrides: &[&str]) -> Scene {
    Scene::from_text(SCRIPT, &options(overrides)).unwrap()
}

/// Runs with these Vulkan options, and asserts that the answer is the CPU's.
#[track_caller]
fn run(device: Device, vulkan: &str, overrides: &[&str]) -> Option<Run> {
    let devices = Devices::new(device).vulkan_options(&options_for_tests(vulkan)?).unwrap();
    let scene = scene(overrides);
    let (found, expected) =
        (Run::on(&scene, &devices), Run::on(&scene, &Devices::new(Device::Cpu)));
    assert!(expected.report.frames.iter().any(|frame| frame.contacts > 10));
    for (found, expected) in found.frames.iter().flatten().zip(expected.frames.iter().flatten()) {
        assert!(found.distance(expected) < 3e-4, "{}", found.distance(expected));
        let pairs = found.vertices.iter().zip(&expected.vertices);
        assert!(pairs.into_iter().all(|(found, expected)| found.distance(*expected) < 3e-4));
    }
    Some(found)
}

fn ran_on(run: &Run, device: &str, name: &str) -> bool {
    let mut stages = run.report.stages.iter();
    stages.any(|stage| stage.name == name && stage.device == device && stage.calls > 0)
}

/// For each frame, whether the stage was on Vulkan.
fn history(run: &Run, stage: &str) -> Vec<bool> {
    run.report.frames.iter().map(|frame| frame.on_vulkan.iter().any(|it| it == stage)).collect()
}

#[test]
fn every_movable_stage_runs_on_vulkan_unless_it_is_pinned() {
    let Some(forced) = run(Device::Vulkan, "", &[]) else { return };
    for stage in CONVERGED_STAGES {
        assert!(ran_on(&forced, "vulkan", stage) && !ran_on(&forced, "cpu", stage), "{stage}");
    }
    let pinned = [&PAPER[..], &["placement.rotation_update=cpu"]].concat();
    let Some(paper) = run(Device::Vulkan, "", &pinned) else { return };
    assert!(ran_on(&paper, "vulkan", "dense_substitution"));
    assert!(!ran_on(&paper, "vulkan", "rotation_update"));
}

#[test]
fn so_does_every_one_of_the_medial_method() {
    let medial = ["solver.method=medial"];
    let Some(forced) = run(Device::Vulkan, "", &medial) else { return };
    for stage in [
        "rotation_update",
        "subspace_projection",
        "subspace_expansion",
        "deformation_bounding",
        "medial_distance",
    ] {
        assert!(ran_on(&forced, "vulkan", stage) && !ran_on(&forced, "cpu", stage), "{stage}");
    }
    run(Device::Random(5), "", &medial);
}

#[test]
fn a_mixed_placement_gives_the_answer_and_replays_bit_for_bit_on_any_threads() {
    for overrides in [&[][..], &PAPER] {
        let Some(mixed) = run(Device::Random(3), "", overrides) else { return };
        for stage in CONVERGED_STAGES {
            assert!(ran_on(&mixed, "vulkan", stage) && ran_on(&mixed, "cpu", stage), "{stage}");
        }
        let hash = |device| Run::on(&scene(overrides), &Devices::new(device)).report.state_hash;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let replayed = pool.install(|| hash(Device::Replay(mixed.placements.clone())));
        assert_eq!(replayed, mixed.report.state_hash);
        assert_ne!(replayed, hash(Device::Cpu));
    }
}

#[test]
fn a_device_that_fails_costs_one_warning() {
    let faults = [("lose-after=150", "was lost"), ("memory=6000000", "out of memory")];
    for ((fault, words), overrides) in faults.into_iter().zip([&[][..], &PAPER]) {
        let Some(run) = run(Device::Vulkan, fault, overrides) else { return };
        let about_device = run.report.warnings.iter().filter(|text| text.contains("Vulkan"));
        assert!(about_device.count() == 1 && run.warns(words), "{:?}", run.report.warnings);
        let on_vulkan = history(&run, "rotation_update");
        assert!(on_vulkan[0] && !on_vulkan[5] && on_vulkan.is_sorted_by(|a, b| a >= b));
    }
}

#[test]
fn limits_split_the_factor_or_keep_a_stage_on_the_cpu() {
    let Some(run) = run(Device::Vulkan, "no-f64,storage-range=30000", &[]) else { return };
    assert!(run.warns("`surface_embedding (beam)` runs on the CPU, since the device has no f64"));
    assert!(run.warns("`rotation_update (beam)` runs on the CPU, since an array is longer"));
    assert!(ran_on(&run, "vulkan", "rotation_update") && ran_on(&run, "cpu", "rotation_update"));
    assert!(!ran_on(&run, "cpu", "forward_substitution"));
}

#[test]
fn auto_leaves_out_a_kernel_that_disagrees() {
    let faults = "wrong=forward_substitution,slow-cpu=100000@1..99";
    let Some(run) = run(Device::Auto, faults, &[]) else { return };
    assert!(run.warns("`forward_substitution` stays on the CPU"), "{:?}", run.report.warnings);
    assert!(!ran_on(&run, "vulkan", "forward_substitution"));
    assert!(ran_on(&run, "vulkan", "backward_substitution"));
}

#[test]
fn auto_moves_stages_to_vulkan_and_back_as_their_costs_change() {
    // The factors drown the true costs, whatever the machine and its load.
    let costs = "slow-cpu=1000@1..99,slow-vulkan=1000000@1..99";
    let costs = format!("{costs},slow-cpu=1000000000@5..99,slow-vulkan=1000000000@10..99");
    let Some(run) = run(Device::Auto, &costs, &["time.frames=14", "time.fps=40"]) else { return };
    // Frame 2 is the trial that measures Vulkan.
    let on_vulkan = history(&run, "rotation_update");
    assert_eq!(on_vulkan[..5], [false, true, false, false, false]);
    assert_eq!((&on_vulkan[7..10], &on_vulkan[12..]), (&[true; 3][..], &[false; 2][..]));
    // A factor that changes size earns a further trial, which may fall in any frame.
    for stage in ["forward_substitution", "backward_substitution"] {
        let on_vulkan = history(&run, stage);
        assert!(on_vulkan[7..10].contains(&true) && on_vulkan[11..].contains(&false), "{stage}");
    }
}
