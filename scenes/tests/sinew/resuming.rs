//! `run --resume` leaves the files that one unbroken run would have.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::workshop::Workshop;

/// A bar that swings on to the floor, and is cut and sutured on the way.
pub const OPERATION: &str = r#"
time = { frames = 24, fps = 60 }
contact.friction = 0.3
[[body]]
name = "bar"
shape = { box = [0.6, 0.1, 0.1], cells = [12, 2, 2] }
material.young = 1e5
pin = [{ box = { min = [-1, -1, -1], max = [0.001, 1, 1] } }]
[[collider]]
plane = { point = [0, -0.1, 0] }
[[event]]
time = 0.1
cut = { path = [[0.22, 0.1, -0.1], [0.23, 0.1, 0.2]], direction = [0, -1, 0], depth = 0.06 }
[[event]]
time = 0.2
suture = { from = [0.21, 0.1, 0.05], to = [0.24, 0.1, 0.05], duration = 0.1 }
"#;

/// Every file but those that hold timings.
fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if name.starts_with('.') || ["report.json", "index.html"].contains(&&*name) {
            continue;
        } else if entry.path().is_dir() {
            found.extend(
                files(&entry.path()).into_iter().map(|it| (format!("{name}/{}", it.0), it.1)),
            );
        } else {
            found.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    found
}

#[track_caller]
fn assert_same_run(workshop: &Workshop) {
    let [whole, broken] = ["whole", "broken"].map(|it| files(&workshop.path(it)));
    assert_eq!(Vec::from_iter(whole.keys()), Vec::from_iter(broken.keys()));
    assert_eq!(whole.keys().find(|&name| whole[name] != broken[name]), None);
    let [whole, broken] = ["whole", "broken"].map(|it| {
        let report: Value = workshop.read(&format!("{it}/report.json")).parse().unwrap();
        (
            report["state_hash"].clone(),
            report["complete"].clone(),
            report["frames"].as_array().unwrap().len(),
        )
    });
    assert_eq!(whole, broken);
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one() {
    let workshop = Workshop::new();
    workshop.write("operation.toml", OPERATION);
    let run =
        "run operation.toml --device cpu --format vtu,obj,usd,html --set time.frames=400 --out";
    workshop.sinew(&format!("{run} whole")).exits(0, &[]);
    // The waits grow until a run gets through, so the kills fall everywhere on any machine.
    let mut wait = Duration::from_millis(5);
    loop {
        let mut command = workshop.command(&format!("{run} broken --resume"));
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(wait);
        if let Some(status) = child.try_wait().unwrap() {
            assert!(status.success());
            break;
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        wait = wait.mul_f64(1.3);
    }
    assert_same_run(&workshop);
}

#[test]
fn a_finished_run_is_taken_further_in_every_format() {
    let plain = OPERATION.split_once("[[event]]").unwrap().0;
    let cases = [
        (OPERATION, "projective", "usd,png,html"),
        (plain, "medial", "pc2,glb"),
        (plain, "ipc", "vtu"),
    ];
    for (script, method, formats) in cases {
        let workshop = Workshop::new();
        workshop.write("operation.toml", script);
        let run = format!(
            "run operation.toml --device cpu --set solver.method={method} --format {formats} --out"
        );
        workshop.sinew(&format!("{run} whole --set time.frames=14")).exits(0, &[]);
        workshop.sinew(&format!("{run} broken --set time.frames=8")).exits(0, &[]);
        workshop
            .sinew(&format!("{run} broken --set time.frames=14 --resume"))
            .exits(0, &["after frame 8"]);
        assert_same_run(&workshop);
    }
}

#[test]
fn a_checkpoint_that_does_not_fit_is_refused_and_nothing_is_lost() {
    let workshop = Workshop::new();
    let run = "run block.toml --out out --format obj --resume";
    workshop.sinew(run).exits(0, &["no checkpoint"]);
    let before = files(&workshop.path("out"));
    workshop.sinew(&format!("{run} --set time.fps=7")).exits(2, &["another scene", "time.fps"]);
    workshop.sinew("run block.toml --out out --format vtu --resume").exits(2, &["--format obj"]);

    let state = workshop.path("out/.sinew-checkpoint/state");
    let mut bytes = fs::read(&state).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(state, bytes).unwrap();
    workshop.sinew(run).exits(2, &["damaged", "state"]);
    assert_eq!(files(&workshop.path("out")), before);
}
