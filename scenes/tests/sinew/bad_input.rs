//! Bad input exits 2 with the place, the cause and the cure, and writes nothing.

use crate::workshop::{BLOCK, TET_MSH, Workshop};

/// Runs each script, which must be refused at its line with its phrase.
#[track_caller]
fn assert_refused(prefix: &str, cases: &[(&str, usize, &str)]) {
    let workshop = Workshop::new();
    for (script, line, phrase) in cases {
        workshop.write("bad.toml", format!("{prefix}{script}\n"));
        let place = format!("error: bad.toml:{line}: ");
        let outcome = workshop.sinew("run bad.toml").exits(2, &[&place, phrase, "help: "]);
        assert_eq!(outcome.stdout, "");
        assert!(!workshop.path("out").exists());
    }
}

#[test]
fn misspelt_keys_and_words() {
    assert_refused(
        BLOCK,
        &[
            ("veloctiy = [0, 1, 0]", 7, "did you mean `velocity`?"),
            ("material = { youngs_modulus = 1e6 }", 7, "did you mean `young`?"),
            ("material.model = \"NeoHookean\"", 7, "did you mean `neo-hookean`?"),
            ("colour = 3", 7, "use `name`, `shape`"),
            ("[solvers]\niterations = 3", 7, "did you mean `solver`?"),
            ("[[collider]]\nsphere = { center = [0, 0, 0], radius = 1 }", 8, "`centre`?"),
        ],
    );
}

#[test]
fn values_of_the_wrong_kind_or_out_of_range() {
    assert_refused(
        BLOCK,
        &[
            ("material = { poisson = 0.5 }", 7, "0.49"),
            ("material = { young = -1e6 }", 7, "`body.block.material.young` is -1000000"),
            ("material = { density = 0 }", 7, "greater than 0"),
            ("material = { young = \"1 MPa\" }", 7, "no unit"),
            ("material = { model = \"arruda-boyce\", locking_stretch = 1 }", 7, "greater than 1"),
            ("damping = nan", 7, "NaN"),
            ("translate = [0,\ninf, 0]", 8, "inf"),
            ("translate = [0, 1]", 7, "three numbers"),
            ("scale = 1e300", 7, "within"),
            ("rotate = { axis = [0, 0, 0], degrees = 1 }", 7, "no length"),
            ("rotate = { axis = [0, 1, 0] }", 7, "no `degrees`"),
            ("tets = 2.5", 7, "whole number"),
            ("mesh = \"cube.obj\"", 7, "cannot go with `shape`"),
            ("[body.pin]\nbox = [1, 1, 1]", 7, "double brackets"),
            ("[contact]\nself = \"no\"", 8, "true or false"),
            ("[[collider]]\nname = \"nothing\"", 7, "has no `plane`"),
            ("[[collider]]\nmesh = \"C:\\meshes\\a.obj\"", 8, "forward slashes"),
            ("name = \"again\"", 7, "each key once"),
            ("damping = ", 7, "not valid TOML"),
        ],
    );
}

#[test]
fn names_that_clash_or_could_leave_the_output_folder() {
    assert_refused(
        &format!("{BLOCK}[[body]]\nshape.sphere.radius = 1\n"),
        &[
            ("name = \"Block\"", 9, "a second body"),
            ("name = \"../up\"", 9, "slashes"),
            ("name = 'a\\b'", 9, "slashes"),
            ("name = \"report.json\"", 9, "dots"),
            ("name = \"\"", 9, "letters"),
        ],
    );
}

#[test]
fn pins_bones_and_keys_that_cannot_work() {
    let pin = "[[body.pin]]\nbox = [1, 0.1, 1]\n";
    let lifted = "keys = [{ time = 1, translate = [0, 1, 0] }]";
    assert_refused(
        BLOCK,
        &[
            (
                "[[body.pin]]\nbox = { min = [5, 5, 5], max = [6, 6, 6] }",
                8,
                "[1.000, 1.000, 1.000]",
            ),
            ("[[body.pin]]\nbox = { min = [0, 1, 0], max = [1, 0, 1] }", 8, "from 1 to 0 in y"),
            (&format!("{pin}{pin}{lifted}"), 10, "the one at bad.toml:8"),
            (&format!("{pin}keys = [{{ time = 2 }},\n{{ time = 1 }}]"), 10, "order of time"),
            (&format!("{pin}keys = [{{ time = 0, translate = [1, 0, 0] }}]"), 9, "time 0"),
            ("[[body.bone]]\nfrom = [5, 5, 5]\nto = [6, 5, 5]\nradius = 0.1", 7, "outside"),
            ("start.mesh = \"tet.msh\"", 7, "5 nodes, but body `block` has 27"),
        ],
    );
    let unused_node = "[[body.pin]]\nbox = { min = [8, 8, 8], max = [10, 10, 10] }";
    assert_refused("[[body]]\nmesh = \"tet.msh\"\n", &[(unused_node, 4, "holds no node")]);
}

#[test]
fn a_quasistatic_body_or_part_that_nothing_holds() {
    let workshop = Workshop::new();
    workshop
        .sinew("run block.toml --set time.mode=quasistatic")
        .exits(2, &["block.toml:4:", "[[body.pin]]"]);
    workshop.write(
        "two.node",
        "8 3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 5 0 0\n6 6 0 0\n7 5 1 0\n8 5 0 1",
    );
    workshop.write("two.ele", "2 4\n1 1 2 3 4\n2 5 6 7 8");
    let script =
        "time.mode = \"quasistatic\"\n[[body]]\nmesh = \"two.ele\"\npin = [{ box = [1, 1, 1] }]";
    workshop.write("two.toml", script);
    workshop.sinew("run two.toml").exits(2, &["two.toml:2:", "the part from [5.000"]);
}

#[test]
fn requests_too_big_for_memory() {
    assert_refused(
        "[[body]]\n",
        &[
            ("shape = { box = [1, 1, 1], cells = [4e9, 4e9, 4e9] }", 2, "GB of memory"),
            ("mesh = \"cube.obj\"\ntets = 4_000_000_000", 3, "GB of memory"),
        ],
    );
}

#[test]
fn files_that_are_missing_or_damaged() {
    assert_refused("[[body]]\n", &[("mesh = \"gone.obj\"", 2, "gone.obj: there is no such file")]);
    let workshop = Workshop::new();
    workshop.sinew("run gone.toml").exits(2, &["gone.toml: there is no such file"]);
    workshop.sinew("run .").exits(2, &["not a file"]);
    workshop.sinew("run elbwo").exits(2, &["did you mean `elbow`?"]);
    workshop.write("hand.fbx", b"Kaydara FBX Binary  \0\x1a\0");
    workshop.sinew("run hand.fbx").exits(2, &["neither a script nor"]);
    workshop.write("empty.toml", "");
    workshop.sinew("run empty.toml").exits(2, &["empty.toml: the script has no body"]);
    workshop.write("cut.msh", &TET_MSH[..TET_MSH.len() - 18]);
    workshop.sinew("run cut.msh").exits(2, &["cut.msh:14:", "cut short"]);
    workshop.write("lone.node", "0 3 0 0");
    workshop.sinew("info lone.node").exits(2, &["lone.ele", "keep them together"]);
    workshop.write("points.obj", "v 0 0 0");
    workshop.sinew("run points.obj").exits(2, &["no faces"]);
    workshop.write("sheet.obj", "v 0 0 0\nv 1 0 0\nv 0 0 1\nf 1 2 3");
    workshop.sinew("run sheet.obj").exits(2, &["sheet.obj", "flat sheet"]);
}

#[test]
fn paths_from_windows_work_or_say_why_not() {
    assert_refused(
        "[[body]]\n",
        &[
            (r#"mesh = "parts\new.obj""#, 2, "took for an escape"),
            #[cfg(unix)]
            (r"mesh = 'C:\parts\cube.obj'", 2, "a Windows drive"),
            #[cfg(target_os = "linux")]
            ("mesh = 'Cube.OBJ'", 2, "did you mean `cube.obj`?"),
        ],
    );
    let workshop = Workshop::new();
    workshop.write("parts/one.msh", TET_MSH);
    workshop.write("a.toml", "time.frames = 1\n[[body]]\nmesh = '.\\parts\\one.msh'");
    assert_eq!(
        workshop.sinew("run a.toml --format none --json").json()["bodies"][0]["name"],
        "one"
    );
}

#[test]
fn overrides_are_named_in_their_errors() {
    let workshop = Workshop::new();
    for (assignment, phrase) in [
        ("body.block.material.poisson=0.5", "below 0.5"),
        ("body.blok.damping=1", "did you mean `block`?"),
        ("body.7.damping=1", "no entry `7`"),
        ("time.frame=1", "did you mean `frames`?"),
        ("time.frames.first=1", "single value"),
        ("time.fps=fast", "a number"),
        ("time.frames", "KEY=VALUE"),
        ("time.frames=", "missing"),
        ("world.gravity=[0,1", "not valid TOML"),
    ] {
        let place = format!("error: --set {assignment}: ");
        workshop.sinew(&format!("run block.toml --set {assignment}")).exits(2, &[&place, phrase]);
    }
}

#[test]
fn flags_that_make_no_sense() {
    let workshop = Workshop::new();
    workshop.sinew("run block.toml --format pgn").exits(2, &["did you mean `png`?"]);
    workshop.sinew("run block.toml --format gif").exits(2, &["`apng`"]);
    workshop.sinew("run block.toml --format none,obj").exits(2, &["alone"]);
    workshop.sinew("run block.toml --threads 0").exits(2, &["--threads"]);
    workshop.sinew("run block.toml --size paper").exits(2, &["gallery"]);
    workshop.sinew("run block.toml --out cube.obj").exits(2, &["cannot write to cube.obj"]);
    workshop.sinew("graph block.toml --json").exits(2, &["no JSON"]);
}

#[test]
fn the_triangles_of_a_start_that_crosses_are_written_beside_what_is_there() {
    let workshop = Workshop::new();
    let cube = |x| {
        format!(
            "[[body]]\nshape = {{ box = [1, 1, 1], cells = [4, 4, 4] }}\ntranslate = [{x}, {x}, {x}]\n"
        )
    };
    workshop.write("two.toml", format!("solver.method = 'ipc'\n{}{}", cube(0.0), cube(0.9)));
    workshop.write("o/crossings.obj", "mine");
    for _ in 0..2 {
        workshop.sinew("run two.toml --out o").exits(2, &["cross or touch", "crossings-2.obj"]);
    }
    assert_eq!(workshop.list("o"), "crossings-2.obj crossings.obj");
    let found = workshop.sinew("info o/crossings-2.obj --json").json();
    assert_eq!((found["min"][0].as_f64(), found["max"][0].as_f64()), (Some(0.75), Some(1.15)));
}
