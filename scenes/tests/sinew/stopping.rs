//! A run that is interrupted, killed or out of room keeps its finished frames and a true report.
#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::workshop::Workshop;

/// Starts a run that would take hours, after the shell commands in `before`.
fn start(workshop: &Workshop, before: &str, formats: &str) -> Child {
    let flags = "--out out --set time.frames=1000000 --set world.gravity=[0,0,0] --format";
    let mut command = Command::new("sh");
    command.args(["-fc", &format!("{before} exec \"$0\" run block.toml {flags} {formats}")]);
    command.arg(env!("CARGO_BIN_EXE_sinew")).current_dir(workshop.path(""));
    command.stderr(Stdio::null()).spawn().unwrap()
}

fn wait_for(workshop: &Workshop, name: &str) {
    let started = Instant::now();
    while !workshop.path(name).exists() {
        assert!(started.elapsed() < Duration::from_secs(120), "{name} never came");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Checks the folder against its report, and returns the report and the last frame written.
fn audit(workshop: &Workshop) -> (Value, usize) {
    let report: Value = workshop.read("out/report.json").parse().unwrap();
    assert_eq!(report["complete"], false);
    let last = report["last_frame_written"].as_u64().unwrap() as usize;
    for frame in 0..=last {
        assert!(workshop.read(&format!("out/block/{frame:04}.vtu")).ends_with("</VTKFile>\n"));
    }
    assert_eq!(workshop.read("out/block.pvd").matches("<DataSet").count(), last + 1);
    (report, last)
}

#[test]
fn ctrl_c_finishes_every_file() {
    let workshop = Workshop::new();
    let mut run = start(&workshop, "", "vtu,pc2,html");
    wait_for(&workshop, "out/block/0003.vtu");
    Command::new("sh").args(["-c", &format!("kill -INT {}", run.id())]).status().unwrap();
    assert_eq!(run.wait().unwrap().code(), Some(1));

    let (report, last) = audit(&workshop);
    assert_eq!(report["error"], format!("interrupted after frame {last}"));
    assert_eq!(report["frames"].as_array().unwrap().len(), last);
    assert_eq!(workshop.list("out"), "block block.obj block.pc2 block.pvd index.html report.json");
    assert_eq!(
        std::fs::read(workshop.path("out/block.pc2")).unwrap().len(),
        32 + (last + 1) * 26 * 12
    );
}

#[test]
fn what_a_killed_run_left_is_cleared_by_the_next() {
    let workshop = Workshop::new();
    let mut run = start(&workshop, "", "vtu,html");
    wait_for(&workshop, "out/block/0020.vtu");
    run.kill().and_then(|()| run.wait()).unwrap();
    assert_eq!(workshop.read("out/report.json").parse::<Value>().unwrap()["complete"], false);
    workshop.sinew("run block.toml --out out --format obj").exits(0, &[]);
    assert_eq!(workshop.list("out"), "block report.json");
    assert_eq!(workshop.list("out/block"), "0000.obj 0001.obj 0002.obj");
}

/// A limit on the size of files stands in for a full disk.
#[test]
fn a_write_that_fails_leaves_no_part_of_a_file() {
    let workshop = Workshop::new();
    let mut run = start(&workshop, "ulimit -f 400;", "vtu,usd");
    assert_eq!(run.wait().unwrap().code(), Some(1));
    let (report, last) = audit(&workshop);
    assert!(last > 50 && report["error"].as_str().unwrap().contains("cannot write"), "{report}");
    assert!(!(workshop.list("out") + &workshop.list("out/block")).contains("partial"));
}
