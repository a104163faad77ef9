//! Files that earlier releases have written. They are never to be made again, only added to.

use std::fs;
use std::path::{Path, PathBuf};

use crate::workshop::Workshop;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name)
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
    }
}

fn workshop() -> Workshop {
    let workshop = Workshop::new();
    copy(&stored("inputs"), &workshop.path(""));
    workshop
}

fn coordinates(obj: &str) -> Vec<f64> {
    let vertices = obj.lines().filter_map(|line| line.strip_prefix("v "));
    vertices.flat_map(str::split_whitespace).map(|word| word.parse().unwrap()).collect()
}

/// Each was left by this run, with `time.frames = 4`.
#[test]
fn checkpoints_of_version_1_go_on_as_a_fresh_run_does() {
    for method in ["projective", "medial", "ipc", "medial-ipc"] {
        let (workshop, script) = (workshop(), if method == "projective" { "cut" } else { "bar" });
        copy(
            &stored(&format!("checkpoint-1/{method}")),
            &workshop.path("resumed/.sinew-checkpoint"),
        );
        let run =
            format!("run {script}.toml --set solver.method={method} --format obj,usd,html --out");
        workshop.sinew(&format!("{run} resumed --resume")).exits(0, &["after frame 4"]);
        workshop.sinew(&format!("{run} fresh")).exits(0, &[]);
        let [resumed, fresh] = ["resumed", "fresh"]
            .map(|it| coordinates(&workshop.read(&format!("{it}/bar/0008.obj"))));
        assert_eq!(resumed.len(), fresh.len());
        assert!(resumed.iter().zip(fresh).all(|(a, b)| (a - b).abs() < 1e-3), "under {method}");
    }
}

#[test]
fn a_cache_of_version_1_is_read_and_not_made_again() {
    let workshop = workshop();
    copy(&stored("cache-1"), &workshop.path(".cache"));
    let before = workshop.list(".cache");
    for command in
        ["run bar.toml --set solver.method=medial --format none", "check cube.obj cube.obj"]
    {
        assert!(!workshop.sinew(command).exits(0, &[]).stderr.contains("cache"));
    }
    assert_eq!(workshop.list(".cache"), before);
}

#[test]
fn a_medial_mesh_and_a_placement_are_read() {
    let run = "run bar.toml --set solver.method=medial --set body.bar.medial=bar.ma --format none";
    let report =
        workshop().sinew(&format!("{run} --replay-placement placement.json --json")).json();
    assert_eq!(report["complete"], true);
}
