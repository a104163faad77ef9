//! `sinew train`, and the stored model.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use sinew::{Cache, Options, Scene, Simulation};

use crate::workshop::Workshop;

/// The scene of the model in `tests/models`, which must therefore stay as it is.
const BAR: &str = include_str!("../models/bar.toml");

fn workshop() -> Workshop {
    let workshop = Workshop::new();
    workshop.write("bar.toml", BAR);
    workshop
}

fn model(workshop: &Workshop) -> (String, Vec<u8>) {
    let name = workshop.list(".cache");
    let bytes = fs::read(workshop.path(".cache").join(&name)).unwrap();
    (name, bytes)
}

fn go_on(_: usize, _: usize) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

#[test]
fn shares_threads_and_interruptions_leave_the_same_model() {
    let (whole, shared, resumed) = (workshop(), workshop(), workshop());
    let training = whole.sinew("train bar.toml --json --threads 1").json();
    let poses = training["poses"].as_u64().unwrap();
    assert!(poses > 24 && training["solved"] == poses && training["domains"] == 2);

    let share = |share| {
        shared.sinew(&format!("train bar.toml --json --threads 3 --share {share}/2")).json()
    };
    let solved = [2, 1].map(|index| share(index)["solved"].as_u64().unwrap());
    assert!(solved[0] > 0 && solved[0] + solved[1] == poses);
    assert_eq!(shared.sinew("train bar.toml --json --threads 3").json()["solved"], 0);
    assert!(model(&shared) == model(&whole));

    let scene =
        Scene::from_text(BAR, &Options::new().cache(Cache::in_folder(resumed.path(".cache"))))
            .unwrap();
    let stopped =
        scene.train(|done, _| if done < 15 { go_on(0, 0) } else { ControlFlow::Break(()) });
    assert!(stopped.unwrap_err().to_string().contains("interrupted") && scene.needs_model());
    let solved = scene.train(go_on).unwrap().solved as u64;
    assert!((poses - 15..poses).contains(&solved) && !scene.needs_model());
    assert!(model(&resumed) == model(&whole));
}

#[test]
fn a_run_trains_only_when_it_has_to_and_says_why() {
    let workshop = workshop();
    let run = |flags: &str| {
        workshop.sinew(&format!("run bar.toml --format none --set time.frames=2 {flags}"))
    };
    run("").exits(0, &["Training"]);
    let (name, mut bytes) = model(&workshop);
    // The keys, and how time is integrated, are no inputs of a model that is trained on ranges.
    let again = run("--set body.bar.bone.tip.keys.0.rotate.degrees=20 --set time.mode=dynamic");
    assert!(!again.exits(0, &[]).stderr.contains("Training"));

    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    workshop.write(&format!(".cache/{name}"), bytes);
    run("").exits(0, &["Training", &name, "is damaged"]);
    run("--set body.bar.material.young=2e5")
        .exits(0, &["Training", &name, "stale (changed: material)"]);
}

#[test]
fn the_model_that_version_1_wrote_still_runs() {
    let (stored, workshop) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models"), Workshop::new());
    for file in fs::read_dir(stored).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), workshop.path(file.file_name())).unwrap();
    }
    let scene =
        Scene::from_text(BAR, &Options::new().cache(Cache::in_folder(workshop.path("")))).unwrap();
    let training = scene.train(|_, _| ControlFlow::Break(())).unwrap();
    assert_eq!((training.solved, training.warnings), (0, Vec::new()));
    let projective =
        Scene::from_text(BAR, &Options::new().set("solver.method=projective")).unwrap();
    let [own, other] = [&scene, &projective].map(|scene| Simulation::new(scene).unwrap());
    let mut comparison = sinew::Comparison::new(own, other).unwrap();
    (0..scene.frames()).for_each(|_| comparison.step().unwrap());
    assert!(comparison.mean_error() < 0.01, "{}", comparison.mean_error());
    assert!(!comparison.simulations()[0].contact_points().is_empty());
}

#[test]
fn what_cannot_be_trained_or_carried_is_refused() {
    let workshop = workshop();
    workshop.sinew("train block.toml").exits(2, &["has no bones"]);
    workshop.sinew("train bar.toml --share 3/2").exits(2, &["1/8"]);
    workshop.sinew_with(&[("SINEW_CACHE", "off")], "train bar.toml").exits(2, &["SINEW_CACHE"]);
    workshop
        .sinew_with(&[("SINEW_CACHE", "bar.toml")], "train bar.toml")
        .exits(1, &["cannot write"]);
    for assignment in [
        "collider.0.plane={}",
        "body.1={shape={box=[1,1,1]},bone=[{from=[0,0,0],to=[1,1,1],radius=0.1}]}",
        "world.wind=[1,0,0]",
        "body.bar.pin.0.box=[1,1,1]",
        "body.bar.start.scatter=0.1",
    ] {
        let outcome = workshop.sinew(&format!("run bar.toml --set {assignment}"));
        outcome.exits(2, &["cannot be had under the `subspace` method"]);
    }
    workshop
        .sinew("run bar.toml --set body.bar.training.clips=['Walk']")
        .exits(2, &["no clip `Walk`"]);
}

#[test]
fn a_host_can_push_it_and_go_back_to_a_checkpoint_but_not_hook_it() {
    let options = Options::new().set("time.mode=dynamic").set("time.integrator=newmark");
    let scene = Scene::from_text(BAR, &options).unwrap();
    let mut simulation = Simulation::new(&scene).unwrap();
    (0..8).for_each(|_| _ = simulation.step().unwrap());
    let (saved, corner) = (simulation.checkpoint(), [0.0, 0.0, 0.0]);
    let go_on = |simulation: &mut Simulation, force: f64| {
        simulation.restore(&saved).unwrap();
        simulation.step().unwrap();
        simulation.apply_force("bar", corner, [0.0, 0.0, force]).unwrap();
        assert!(simulation.step().unwrap().contacts > 0);
        (simulation.report().state_hash, simulation.body("bar").unwrap().positions()[0][2])
    };
    let (first, mut other) = (go_on(&mut simulation, 0.0), Simulation::new(&scene).unwrap());
    let pushed = go_on(&mut other, 50.0).1 - first.1;
    assert!(pushed > 1e-4, "{pushed}");
    assert_eq!(go_on(&mut other, 0.0), first);
    assert!(other.hook("hook", "bar", corner).unwrap_err().to_string().contains("subspace"));
    assert!(
        other
            .add_bodies(
                &BAR[BAR.find("[[body]]").unwrap()..].replace("\"bar\"", "\"b\""),
                &Options::new()
            )
            .is_err()
    );
}
