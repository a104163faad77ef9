//! What a run writes, and what it leaves alone.

use std::io::{Cursor, Read};

use base64::prelude::{BASE64_STANDARD, Engine};
use sinew::{Format, Options, Recorder, Scene, Simulation};

use crate::workshop::{BLOCK, CUBE_OBJ, Workshop};

/// Records frames 0 and 1 in `out`.
fn record(workshop: &Workshop, script: &str, format: Format) -> Simulation {
    workshop.write("scene.toml", script);
    let scene = Scene::load(workshop.path("scene.toml"), &Options::new()).unwrap();
    let mut simulation = Simulation::new(&scene).unwrap();
    let mut recorder = Recorder::create(workshop.path("out"), &[format], &scene).unwrap();
    recorder.record(&simulation).unwrap();
    simulation.step().unwrap();
    recorder.record(&simulation).unwrap();
    recorder.finish(&mut simulation.report(), || ()).unwrap();
    simulation
}

/// The bytes of a VTU array that is short enough to be one block.
fn array(vtu: &str, name: &str) -> Vec<u8> {
    let element = vtu.split_once(&format!("Name=\"{name}\"")).unwrap().1;
    let (header, block) = element.split(['>', '<']).nth(1).unwrap().split_at(44);
    let [header, block] = [header, block].map(|text| BASE64_STANDARD.decode(text).unwrap());
    let mut bytes = Vec::new();
    flate2::read::ZlibDecoder::new(&block[..]).read_to_end(&mut bytes).unwrap();
    let sizes: Vec<u64> =
        header.as_chunks().0.iter().map(|&size| u64::from_le_bytes(size)).collect();
    assert_eq!([sizes[0], sizes[2], sizes[3]], [1, bytes.len() as u64, block.len() as u64]);
    bytes
}

#[test]
fn vtu_has_the_exact_nodes_in_the_given_order() {
    let workshop = Workshop::new();
    let simulation = record(&workshop, "[[body]]\nname = \"a&b\"\nmesh = \"tet.msh\"", Format::Vtu);
    let bytes = |points: &[[f64; 3]]| -> Vec<u8> {
        points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect()
    };
    let given =
        [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [9, 9, 9]].map(|node| node.map(f64::from));
    assert_eq!(array(&workshop.read("out/a&b/0000.vtu"), "Points"), bytes(&given));

    let vtu = workshop.read("out/a&b/0001.vtu");
    assert_eq!(array(&vtu, "Points"), bytes(simulation.body("a&b").unwrap().positions()));
    assert_eq!(array(&vtu, "connectivity"), [0, 1, 2, 3].map(u32::to_le_bytes).concat());
    assert_eq!((array(&vtu, "offsets"), array(&vtu, "types")), (vec![4, 0, 0, 0], vec![10]));
    let entry = r#"timestep="0.03333333333333333" part="0" file="a&amp;b/0001.vtu""#;
    assert!(workshop.read("out/a&b.pvd").contains(entry));
}

#[test]
fn obj_keeps_the_given_polygons_and_uvs_and_every_digit() {
    let workshop = Workshop::new();
    let simulation = record(&workshop, "[[body]]\nmesh = \"cube.obj\"\ntets = 300", Format::Obj);
    let obj = workshop.read("out/cube/0001.obj");
    assert!(obj.ends_with(&CUBE_OBJ[CUBE_OBJ.find("vt").unwrap()..]), "{obj}");
    let vertices = obj.lines().filter_map(|line| line.strip_prefix("v "));
    let coordinates: Vec<f64> =
        vertices.flat_map(str::split_whitespace).map(|word| word.parse().unwrap()).collect();
    assert_eq!(coordinates.len(), 24);
    assert_eq!(coordinates, simulation.body("cube").unwrap().surface_positions().as_flattened());
}

#[test]
fn pictures_decode_and_show_the_motion() {
    let workshop = Workshop::new();
    record(&workshop, BLOCK, Format::Png);
    let [first, second] = ["out/0000.png", "out/0001.png"].map(|name| {
        let file = Cursor::new(std::fs::read(workshop.path(name)).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        assert_eq!(reader.info().size(), (960, 720));
        let mut pixels = vec![0; 960 * 720 * 3];
        reader.next_frame(&mut pixels).unwrap();
        pixels
    });
    assert!(first != second);
}

#[test]
fn a_run_clears_away_an_older_one_and_nothing_else() {
    let workshop = Workshop::new();
    workshop.sinew("run block.toml --out out").exits(0, &[]);
    workshop.write("out/notes.txt", "mine");
    workshop.write("out/0001.png", "retouched");
    workshop.write("out/block/0001.obj.bak", "mine");
    workshop.sinew("run block.toml --out out --format obj --set time.frames=1").exits(0, &[]);
    assert_eq!(workshop.list("out"), "0001.png block notes.txt report.json");
    assert_eq!(workshop.list("out/block"), "0000.obj 0001.obj 0001.obj.bak");

    std::fs::remove_file(workshop.path("out/block/0001.obj.bak")).unwrap();
    workshop.sinew("run block.toml --out out --format obj --set body.0.name=brick").exits(0, &[]);
    assert_eq!(workshop.list("out"), "0001.png brick notes.txt report.json");
}

#[test]
fn a_run_that_is_refused_leaves_an_older_one_whole() {
    let workshop = Workshop::new();
    workshop.sinew("run block.toml --out out --format obj").exits(0, &[]);
    let report = workshop.read("out/report.json");
    workshop.sinew("run block.toml --out out --set time.fps=0").exits(2, &[]);
    workshop.write("out/block/0099.obj", "mine");
    workshop.sinew("run block.toml --out out").exits(2, &["block/0099.obj is in the way"]);
    assert_eq!(workshop.list("out/block"), "0000.obj 0001.obj 0002.obj 0099.obj");
    assert_eq!(workshop.read("out/report.json"), report);
}

#[test]
fn no_format_replaces_a_file_of_the_users() {
    let workshop = Workshop::new();
    workshop
        .sinew("run cube.obj --out . --format pc2 --set body.0.tets=200")
        .exits(2, &["cube.obj is in the way"]);
    assert_eq!(workshop.read("cube.obj"), CUBE_OBJ);
    for (format, name) in [
        ("html", "index.html"),
        ("usd", "scene.usda"),
        ("glb", "scene.glb"),
        ("apng", "scene.apng"),
    ] {
        workshop.write(name, "mine");
        workshop.sinew(&format!("run block.toml --out . --format {format}")).exits(2, &[name]);
        assert_eq!(workshop.read(name), "mine");
    }
}

#[test]
fn a_recorder_refuses_a_frame_twice_and_writes_what_it_has_when_dropped() {
    let (workshop, scene) = (Workshop::new(), Scene::from_text(BLOCK, &Options::new()).unwrap());
    let simulation = Simulation::new(&scene).unwrap();
    let mut recorder = Recorder::create(workshop.path("out"), &[Format::Obj], &scene).unwrap();
    recorder.record(&simulation).unwrap();
    assert!(recorder.record(&simulation).unwrap_err().to_string().contains("only once"));
    drop(recorder);
    assert_eq!(workshop.list("out/block"), "0000.obj");
}

#[test]
fn a_ledger_cannot_have_files_outside_its_folder_removed() {
    let workshop = Workshop::new();
    let entry =
        format!("{}-{:08x}\t../cube.obj\n", CUBE_OBJ.len(), crc32fast::hash(CUBE_OBJ.as_bytes()));
    workshop.write("out/.sinew-files", entry);
    workshop.sinew("run block.toml --out out --format none").exits(0, &[]);
    assert!(workshop.path("cube.obj").exists());
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let workshop = Workshop::new();
    let scene = Scene::from_text(BLOCK, &Options::new()).unwrap();
    let _running = Recorder::create(workshop.path("out"), &[], &scene).unwrap();
    workshop.sinew("run block.toml --out out").exits(2, &["another run"]);
}

#[test]
fn a_run_that_fails_exits_1_and_still_reports() {
    let workshop = Workshop::new();
    workshop.write("out/block", "a file where the body's folder should go");
    workshop.sinew("run block.toml --out out").exits(1, &["cannot write"]);
    let report: serde_json::Value = workshop.read("out/report.json").parse().unwrap();
    assert_eq!(report["complete"], false);
    assert!(report["error"].as_str().unwrap().contains("cannot write"));
}
