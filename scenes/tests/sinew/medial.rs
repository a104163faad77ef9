//! `sinew medial` and `sinew compare`, and medial meshes in scripts.

use sinew::{Cache, MedialMesh, Options, Scene, Simulation};

use crate::workshop::{BLOCK, Workshop};

const CUBE: &str =
    "solver.method = 'medial'\ntime.frames = 2\n[[body]]\nmesh = 'cube.obj'\ntets = 3000\n";

#[test]
fn a_medial_mesh_is_written_drawn_measured_and_used() {
    let workshop = Workshop::new();
    let made = workshop
        .sinew("medial cube.obj --spheres 30 --out a/cube.ma --picture cube.png --json")
        .json();
    assert!(made["spheres"] == 30 && made["mean_error"].as_f64().unwrap() < 0.01);
    assert!(std::fs::read(workshop.path("cube.png")).unwrap().starts_with(b"\x89PNG"));
    assert_eq!(workshop.sinew("medial cube.obj --from a/cube.ma --out b.ma --json").json(), made);
    assert_eq!(workshop.read("b.ma"), workshop.read("a/cube.ma"));

    let exact = workshop.sinew("medial cube.obj --error 0.02 --json").json();
    assert!(
        exact["spheres"].as_u64().unwrap() < 30 && exact["mean_error"].as_f64().unwrap() <= 0.02
    );
    // One sphere that holds a face of the cube holds all of it.
    workshop.sinew("medial cube.obj --spheres 1 --enclose --out one.ma").exits(0, &[]);
    let radius = MedialMesh::read(workshop.path("one.ma")).unwrap().spheres().next().unwrap()[3];
    assert!((0.75f64.sqrt()..0.9).contains(&radius), "{radius}");

    workshop.write("cube.toml", format!("{CUBE}medial = 'b.ma'\nscale = 2\ntranslate = [5, 0, 0]"));
    let mut simulation =
        Simulation::new(&Scene::load(workshop.path("cube.toml"), &Options::new()).unwrap())
            .unwrap();
    simulation.step().unwrap();
    let now = simulation.body("cube").unwrap().medial_mesh().unwrap();
    for ([x, y, z, radius], found) in
        MedialMesh::read(workshop.path("b.ma")).unwrap().spheres().zip(now.spheres())
    {
        let expected = [2.0 * x + 5.0, 2.0 * y - 9.81 / 900.0, 2.0 * z, 2.0 * radius];
        assert!(expected.iter().zip(found).all(|(a, b)| (a - b).abs() < 1e-5));
    }
}

#[test]
fn bad_medial_input_is_named() {
    let workshop = Workshop::new();
    for (text, phrases) in [
        ("2 1 0\nv 0 0 0 1\nv 1 0 0 1\ne 0 2\n", ["bad.ma:4", "2"]),
        ("2 1 0\nv 0 0 0 1\nv 1 0 0 1\n", ["bad.ma:3", "cut short"]),
        ("1 0 0\nv 0 0 0 -1\n", ["bad.ma:2", "radius"]),
        ("1 0 0\nv 0 nan 0 1\n", ["bad.ma:2", "NaN"]),
        ("0 0 0\n", ["bad.ma", "give it a sphere"]),
    ] {
        workshop.write("bad.ma", text);
        workshop.sinew("medial cube.obj --from bad.ma").exits(2, &phrases);
    }
    workshop.sinew("medial cube.obj --out block.toml").exits(2, &["is no .ma file"]);
    assert_eq!(workshop.read("block.toml"), BLOCK);

    workshop.write("far.ma", "1 0 0\nv 50 50 50 1\n");
    workshop.write("cube.toml", CUBE);
    workshop.sinew("run cube.toml --set body.cube.medial=far.ma").exits(2, &["does not fit"]);
    workshop
        .sinew("run cube.toml --set body.cube.start={stretch=[1,2,1]}")
        .exits(2, &["starts at rest"]);
    let crowded =
        "run block.toml --format none --set solver.method=medial --set body.block.handles=99";
    workshop.sinew(crowded).exits(0, &["has room for only"]);
}

#[test]
fn a_second_load_reads_the_cache_and_gives_the_same_bits() {
    let workshop = Workshop::new();
    workshop.write("cube.toml", CUBE);
    let run = |overrides: &[&str]| {
        let options = overrides
            .iter()
            .copied()
            .fold(Options::new().cache(Cache::in_folder(workshop.path("cache"))), Options::set);
        let mut simulation =
            Simulation::new(&Scene::load(workshop.path("cube.toml"), &options).unwrap()).unwrap();
        simulation.step().unwrap();
        simulation.report().state_hash
    };
    let first = run(&[]);
    let file = workshop.path("cache").join(workshop.list("cache"));
    let written = file.metadata().unwrap().modified().unwrap();
    assert_eq!((run(&[]), file.metadata().unwrap().modified().unwrap()), (first, written));
    for (change, files) in
        [("material.young=1e4", 1), ("handles=5", 2), ("pin=[{ box = [1, 0.3, 1] }]", 3)]
    {
        run(&[&format!("body.cube.{change}")]);
        assert_eq!(workshop.list("cache").split(' ').count(), files);
    }
}

#[test]
fn compare_prints_the_speed_up_and_the_distances() {
    let workshop = Workshop::new();
    let hanging =
        "block.toml --set body.block.pin=[{box=[1,0.1,1]}] --set body.block.material.young=1e4";
    let same = workshop.sinew(&format!("compare {hanging} --against projective --json")).json();
    assert!(same["speedup"].as_f64().unwrap() > 0.0 && same["max_error"] == 0.0);
    let other = workshop.sinew(&format!("compare {hanging} --against medial --json")).json();
    let [mean, max] = ["mean_error", "max_error"].map(|key| other[key].as_f64().unwrap());
    assert!(0.0 < mean && mean < max && max < 0.02, "{other}");
    workshop.sinew("compare block.toml --against mediall").exits(2, &["did you mean `medial`"]);
}
