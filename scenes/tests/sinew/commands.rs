//! `run`, `new`, `info` and `graph`, when all is well.

use serde_json::{Value, json};

use crate::workshop::{CUBE_OBJ, Workshop};

#[test]
fn run_writes_every_default_format_and_says_where() {
    let workshop = Workshop::new();
    let outcome = workshop.sinew("run block.toml").exits(0, &["The pictures are out", "0002.png"]);
    assert_eq!(outcome.stdout, "");
    assert!(!outcome.stderr.contains("warning") && !outcome.stderr.contains(['\r', '\u{1b}']));
    assert_eq!(
        workshop.list("out/block"),
        "0000.png 0001.png 0002.png block block.pvd index.html report.json"
    );
    assert_eq!(
        workshop.list("out/block/block"),
        "0000.obj 0000.vtu 0001.obj 0001.vtu 0002.obj 0002.vtu"
    );
}

#[test]
fn the_report_is_always_written_and_can_be_printed() {
    let workshop = Workshop::new();
    let report =
        workshop.sinew("run block.toml --format none --out here --device cpu --json").json();
    assert_eq!(workshop.list("here"), "report.json");
    assert_eq!(report, workshop.read("here/report.json").parse::<Value>().unwrap());
    assert_eq!(report["bodies"], json!([{ "name": "block", "nodes": 27, "tets": 48 }]));
    assert_eq!((&report["complete"], &report["error"]), (&json!(true), &Value::Null));
    assert!(report["setup_seconds"].as_f64().unwrap() > 0.0);
    assert!(!cfg!(target_os = "linux") || report["peak_memory_bytes"].as_u64().unwrap() > 1 << 20);

    let frames = report["frames"].as_array().unwrap();
    assert_eq!(frames.len(), 2);
    assert_eq!((&frames[1]["converged"], &frames[1]["contacts"]), (&json!(true), &json!(0)));
    assert_eq!(frames[1]["on_vulkan"], json!([]));
    let mut stages = report["stages"].as_array().unwrap().iter();
    assert!(stages.any(|stage| stage["name"] == "rotation_update" && stage["device"] == "cpu"));
}

#[test]
fn the_state_hash_follows_the_state_and_not_the_threads() {
    let workshop = Workshop::new();
    let hash = |flags: &str| {
        workshop.sinew(&format!("run block.toml --format none --json {flags}")).json()["state_hash"]
            .take()
    };
    assert_eq!(hash("--threads 1"), hash("--threads 3"));
    assert_ne!(hash(""), hash("--set time.frames=3"));
}

#[test]
fn frames_that_hit_their_cap_are_named() {
    let flags = "--set solver.iterations=1 --set body.block.pin.0.box=[0.1,1,1] --set solver.tolerance=1e-9";
    let outcome = Workshop::new().sinew(&format!("run block.toml --format none --json {flags}"));
    let report = outcome.exits(0, &["warning: frames 1-2 stopped before converging"]).json();
    assert_eq!(report["frames"][0]["converged"], false);
}

#[test]
fn a_setting_without_effect_warns_once_and_runs() {
    let outcome =
        Workshop::new().sinew("run block.toml --format none --json --set contact.gap=1e-3");
    assert_eq!(outcome.stderr.matches("`contact.gap` has no effect").count(), 1);
    assert_eq!(outcome.json()["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn a_bare_mesh_lands_on_a_floor() {
    let workshop = Workshop::new();
    workshop.write("My_Cübe.v2.OBJ", CUBE_OBJ);
    let command = "run My_Cübe.v2.OBJ --format none --json --set body.My_Cübe_v2.tets=400";
    let report = workshop.sinew(command).json();
    assert_eq!(workshop.list("out"), "My_Cübe_v2");
    let contacts = |frame: usize| report["frames"][frame]["contacts"].as_u64().unwrap();
    assert!(contacts(0) == 0 && (1..45).any(|frame| contacts(frame) > 0));
}

#[test]
fn new_lists_the_gallery_and_never_overwrites() {
    let workshop = Workshop::new();
    let listed = workshop.sinew("new").exits(0, &[]).stdout;
    assert!(
        listed.starts_with("elbow     An arm bends") && listed.contains("  projective, medial")
    );
    workshop.sinew("new press").exits(0, &["press.toml"]);
    workshop
        .sinew("run press.toml --format none --set time.frames=1 --set body.0.tets=2000")
        .exits(0, &[]);
    workshop.write("press.toml", "mine");
    workshop.sinew("new press").exits(2, &["already exists"]);
    assert_eq!(workshop.read("press.toml"), "mine");
}

#[test]
fn info_counts_and_finds_defects() {
    let workshop = Workshop::new();
    let cube = workshop.sinew("info cube.obj --json").json();
    let facts =
        ["vertices", "triangles", "tets", "closed", "components"].map(|key| cube[key].clone());
    assert_eq!(json!(facts), json!([8, 12, 0, true, 1]));
    assert!((cube["volume"].as_f64().unwrap() - 1.0).abs() < 1e-12);

    workshop.write("open.obj", CUBE_OBJ.replace("f 5 6 8 7", ""));
    assert!(workshop.sinew("info open.obj").exits(0, &[]).stdout.contains("edges round holes: 4"));
    assert_eq!(
        workshop.sinew("--json info tet.msh").json()["defects"],
        json!(["unused vertices: 1"])
    );
}

#[test]
fn graph_prints_dot_and_writes_nothing() {
    let workshop = Workshop::new();
    let dot = workshop.sinew("graph block.toml --set time.fps=60").exits(0, &[]).stdout;
    assert!(dot.starts_with("digraph") && dot.contains("rotation_update"));
    assert!(!workshop.path("out").exists());
}
