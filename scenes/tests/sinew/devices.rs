//! `--device`, `devices`, placements and traces, as a user meets them.

use serde_json::{Value, json};
use sinew_engine::options_for_tests;

use crate::workshop::Workshop;

const RUN: &str = "run block.toml --format none --json";
const NO_DRIVER: [(&str, &str); 2] =
    [("VK_ICD_FILENAMES", "none.json"), ("VK_DRIVER_FILES", "none.json")];

fn on_vulkan(report: &Value) -> Vec<usize> {
    let frames = report["frames"].as_array().unwrap().iter();
    frames.map(|frame| frame["on_vulkan"].as_array().unwrap().len()).collect()
}

#[test]
fn without_a_loader_or_a_driver_auto_runs_and_vulkan_says_what_to_install() {
    let workshop = Workshop::new();
    workshop.write("broken/libvulkan.so.1", "not a library");
    let no_loader = [("LD_LIBRARY_PATH", "broken")];
    for lack in
        [&NO_DRIVER[..], &no_loader].into_iter().take(1 + usize::from(cfg!(target_os = "linux")))
    {
        // With software admitted, `auto` looks for a device at once.
        let lack = [lack, &[("SINEW_VULKAN", "software")]].concat();
        let report = workshop.sinew_with(&lack, RUN).json();
        assert_eq!((on_vulkan(&report), &report["warnings"]), (vec![0, 0], &json!([])));
        let forced = format!("{RUN} --device vulkan --out forced");
        workshop.sinew_with(&lack, &forced).exits(2, &["no Vulkan", "mesa-vulkan-drivers"]);
        assert!(!workshop.path("forced").exists());
        let pinned = format!("{RUN} --set placement.rotation_update=vulkan");
        workshop.sinew_with(&lack, &pinned).exits(0, &["so every stage runs on the CPU"]);
        assert!(workshop.sinew_with(&lack, "devices").exits(0, &[]).stdout.contains("none: "));
        assert_eq!(workshop.sinew_with(&lack, "devices --json").json()["vulkan"], json!([]));
    }
}

#[test]
fn vulkan_takes_a_software_driver_and_auto_does_not() {
    let (workshop, Some(_)) = (Workshop::new(), options_for_tests("")) else { return };
    let device = workshop.sinew("devices --json").json()["vulkan"][0].take();
    let forced = workshop.sinew(&format!("{RUN} --device vulkan")).json();
    assert_eq!(forced["vulkan_device"], device["name"]);
    assert!(
        forced["frames"][1]["on_vulkan"].as_array().unwrap().contains(&json!("rotation_update"))
    );
    let pinned = workshop.sinew(&format!("{RUN} --set placement.rotation_update=vulkan")).json();
    assert_eq!(pinned["vulkan_device"].is_null(), device["kind"] == "software");
    let absent = [("SINEW_VULKAN", "software,device=99")];
    workshop.sinew_with(&absent, RUN).exits(0, &["warning: there is no Vulkan device 99"]);
    workshop.sinew_with(&absent, &format!("{RUN} --device vulkan")).exits(2, &["`sinew devices`"]);
    let dot = workshop.sinew("graph block.toml --device vulkan --frame 1").exits(0, &[]).stdout;
    assert!(dot.contains(r"rotation_update (block)\nvulkan, ") && dot.contains("color=red"));
}

#[test]
fn pins_and_options_that_cannot_be_followed_are_named() {
    let workshop = Workshop::new();
    let pin = |pin: &str| workshop.sinew(&format!("{RUN} --device cpu --set placement.{pin}"));
    pin("rotation_updat=cpu").exits(2, &["did you mean `rotation_update`"]);
    pin("rotation_update=gpu").exits(2, &["`auto`, `cpu` or `vulkan`"]);
    pin("rotation_update=vulkan").exits(0, &["no effect on the device `cpu`"]);
    pin("dense_substitution=cpu").exits(0, &["no effect in a scene without that stage"]);
    workshop.sinew_with(&[("SINEW_VULKAN", "fast")], RUN).exits(2, &["SINEW_VULKAN: `fast`"]);
    workshop.sinew(&format!("{RUN} --trace block.toml/t.json")).exits(2, &["cannot write"]);
    if !cfg!(feature = "tracy") {
        workshop.sinew(&format!("{RUN} --tracy")).exits(2, &["--features tracy"]);
    }
    workshop.write("kept.json", "mine");
    workshop.sinew(&format!("{RUN} --trace kept.json --set time.fps=0")).exits(2, &[]);
    assert_eq!(workshop.read("kept.json"), "mine");
}

#[test]
fn auto_remembers_costs_and_its_run_can_be_replayed() {
    let workshop = Workshop::new();
    let Some(options) = options_for_tests("slow-cpu=100000000@1..9") else { return };
    let run = format!("{RUN} --set time.frames=4");
    let environment = [("SINEW_VULKAN", &*options), ("SINEW_CACHE", "cache")];
    let first =
        workshop.sinew_with(&environment, &format!("{run} --record-placement p.json")).json();
    assert!(on_vulkan(&first)[0] == 0 && on_vulkan(&first)[3] > 0);
    let replay = format!("{run} --replay-placement p.json");
    let again = workshop.sinew(&replay).json();
    assert_eq!(
        (on_vulkan(&again), &again["state_hash"]),
        (on_vulkan(&first), &first["state_hash"])
    );

    // Once Vulkan is known to be slow, a later run spends no frame on finding that out.
    let slow = options_for_tests("slow-cpu=1000@1..9,slow-vulkan=100000000@1..9").unwrap();
    let environment = [("SINEW_VULKAN", &*slow), ("SINEW_CACHE", "other")];
    let trials =
        || on_vulkan(&workshop.sinew_with(&environment, &run).json()).iter().sum::<usize>();
    assert!(trials() > 0);
    assert_eq!(trials(), 0);

    workshop.sinew(&format!("{replay} --set time.frames=5")).exits(2, &["has 4 frames"]);
    workshop.sinew(&format!("{replay} --set body.block.name=b")).exits(2, &["this scene lacks"]);
    let recorded = workshop.read("p.json");
    for (harmed, complaint) in [
        (recorded.replacen("rotation", "rotating", 1), "damaged"),
        (recorded.replace("\"version\":1", "\"version\":2"), "of version 2"),
        (recorded[..40].to_owned(), "cut short"),
    ] {
        workshop.write("p.json", harmed);
        workshop.sinew(&replay).exits(2, &["p.json", complaint]);
    }
}

#[test]
fn the_trace_has_every_call_that_the_report_counts() {
    let device = if options_for_tests("").is_some() { "vulkan" } else { "cpu" };
    let workshop = Workshop::new();
    let report =
        workshop.sinew(&format!("{RUN} --device {device} --trace out/block/t.json")).json();
    let trace: Value = workshop.read("out/block/t.json").parse().unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let number = |value: &Value| value.as_f64().unwrap();
    let frames: Vec<_> = events.iter().filter(|event| event["cat"] == "frame").collect();
    assert_eq!(frames.len(), 2);
    for stage in report["stages"].as_array().unwrap() {
        let calls: Vec<_> = events.iter().filter(|event| event["name"] == stage["name"]).collect();
        assert_eq!(json!(calls.len()), stage["calls"], "{stage}");
        for call in calls {
            assert!(call["ph"] == "X", "{call}");
            assert!(call["name"] != "rotation_update" || call["cat"] == device, "{call}");
            let end = |event: &Value| number(&event["ts"]) + number(&event["dur"]);
            let holds = |frame: &&Value| {
                number(&frame["ts"]) <= number(&call["ts"]) && end(call) <= end(frame) + 0.002
            };
            assert!(frames.iter().any(holds), "{call}");
        }
    }
    let sum = |list: &Value, key| list.as_array().unwrap().iter().map(|it| number(&it[key])).sum();
    let critical: f64 = sum(&report["frames"], "critical_seconds");
    assert!(0.0 < critical && critical <= sum(&report["frames"], "seconds"));
    assert!((sum(&report["critical_path"], "seconds") - critical).abs() < 1e-9);
}
