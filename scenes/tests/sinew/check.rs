//! `sinew check`, and the library calls behind it.

use std::fmt::Write;
use std::fs;

use serde_json::{Value, json};
use sinew::{ErrorKind, SelfCollision};

use crate::workshop::Workshop;

/// A floor of two triangles, and a third that stands over the first with its tip at this height.
pub fn dart(height: f32) -> [[f32; 3]; 7] {
    let at = |x: f32, above: f32| [x, height + above, 1.0];
    let [a, b, c, d] = [[0.0, 0.0], [4.0, 0.0], [4.0, 4.0], [0.0, 4.0]].map(|[x, z]| [x, 0.0, z]);
    [a, b, c, d, at(2.5, 0.0), at(2.0, 1.0), at(3.0, 1.0)]
}

pub fn obj(points: &[[f32; 3]], faces: &str) -> String {
    let mut text = String::new();
    points.iter().for_each(|[x, y, z]| writeln!(text, "v {x} {y} {z}").unwrap());
    text + faces
}

pub fn pc2(samples: &[[[f32; 3]; 7]]) -> Vec<u8> {
    let header = [1, 7, 0, 1_f32.to_bits(), samples.len() as u32];
    let coordinates = samples.as_flattened().as_flattened().iter().map(|it| it.to_bits());
    let words = header.into_iter().chain(coordinates).flat_map(u32::to_le_bytes);
    b"POINTCACHE2\0".iter().copied().chain(words).collect()
}

pub const FACES: &str = "f 1 2 3 4\nf 5 6 7\n";

fn darts() -> Workshop {
    let workshop = Workshop::new();
    for (name, height) in [("above", 0.5), ("touching", 0.0), ("through", -0.5), ("below", -2.0)] {
        workshop.write(&format!("{name}.obj"), obj(&dart(height), FACES));
    }
    workshop.write("fall.pc2", pc2(&[0.25, -2.0, -3.0].map(dart)));
    workshop
}

fn pairs(report: &Value) -> Value {
    report["frames"].as_array().unwrap().iter().map(|frame| frame["pairs"].clone()).collect()
}

#[test]
fn meshes_and_caches_give_pairs_by_frame_or_by_step() {
    let workshop = darts();
    for flag in ["", "--no-certificates --threads 1"] {
        let check = |files: &str| workshop.sinew(&format!("check {files} --json {flag}")).json();
        let report = check("above.obj touching.obj through.obj fall.pc2");
        assert_eq!(pairs(&report), json!([[], [[0, 2]], [[0, 2]], [], [], []]));
        assert_eq!(
            (&report["frames"][4]["file"], &report["frames"][4]["sample"]),
            (&json!("fall.pc2"), &json!(1))
        );
        assert!(report["setup_seconds"].is_f64() && report["frames"][0]["seconds"].is_f64());
        assert_eq!(pairs(&check("above.obj fall.pc2 --continuous")), json!([[], [[0, 2]], []]));
        assert_eq!(pairs(&check("through.obj")), json!([[[0, 2]]]));
    }
    let text = workshop.sinew("check above.obj below.obj --continuous").exits(0, &[]).stdout;
    assert_eq!(text, "above.obj to below.obj: 1 pair: 0-2\n");
}

#[test]
fn the_marked_mesh_and_picture_show_the_crossings() {
    let workshop = darts();
    workshop.sinew("check above.obj through.obj --out marked").exits(0, &["marked"]);
    assert_eq!(workshop.list("marked"), "0000.obj 0000.png 0001.obj 0001.png crossings.mtl");
    let faces = "usemtl crossing\nf 1 2 3\nusemtl clear\nf 1 3 4\nusemtl crossing\nf 5 6 7\n";
    assert!(workshop.read("marked/0001.obj").ends_with(faces));
    let red_pixels = |name: &str| {
        let file = std::io::Cursor::new(fs::read(workshop.path(name)).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        bytes.chunks(3).filter(|pixel| pixel[0] > 150 && pixel[1] < pixel[0] / 2).count()
    };
    assert_eq!(red_pixels("marked/0000.png"), 0);
    assert!(red_pixels("marked/0001.png") > 20);

    workshop.sinew("check marked/0001.obj --out marked").exits(2, &["is in the output folder"]);
    workshop.sinew("check above.obj through.obj cube.obj --out marked").exits(2, &["cube.obj"]);
    assert!(workshop.read("marked/0001.obj").ends_with(faces));
}

#[test]
fn frames_that_do_not_fit_are_named() {
    let workshop = darts();
    let good = pc2(&[dart(1.0); 2]);
    workshop.write("turned.obj", obj(&dart(1.0), "f 1 2 3 4\nf 5 7 6\n"));
    workshop.write("fewer.obj", obj(&dart(1.0), "f 1 2 3 4\n"));
    workshop.write("cut.pc2", &good[..good.len() - 1]);
    workshop.write("text.pc2", FACES.repeat(3));
    workshop.write("empty.pc2", "");
    workshop.write("lost.pc2", pc2(&[dart(1.0), dart(f32::NAN)]));
    for (files, phrases) in [
        ("above.obj cube.obj", &["cube.obj", "topology", "8 vertices here, and 7"][..]),
        ("above.obj below.obj turned.obj", &["turned.obj", "topology", "triangle 2"]),
        ("above.obj fewer.obj", &["fewer.obj", "2 triangles here, and 3"]),
        ("cube.obj fall.pc2", &["fall.pc2", "7 vertices here, and 8"]),
        ("above.obj cut.pc2", &["cut.pc2", "200 bytes", "199"]),
        ("above.obj text.pc2", &["text.pc2", "POINTCACHE2"]),
        ("above.obj empty.pc2", &["empty.pc2", "header"]),
        ("above.obj lost.pc2", &["lost.pc2[1]", "vertex 4", "NaN"]),
        ("above.obj absent.obj", &["absent.obj"]),
        ("fall.pc2", &["rest mesh first"]),
        ("tet.msh", &["no faces"]),
        ("above.obj --continuous", &["FRAME"]),
    ] {
        assert_eq!(workshop.sinew(&format!("check {files}")).exits(2, phrases).stdout, "");
    }
}

#[test]
fn certificates_are_cached_and_a_damaged_file_is_named() {
    let workshop = darts();
    let check = || workshop.sinew("check above.obj through.obj --json").json();
    assert_eq!(check()["warnings"], json!([]));
    let name = workshop.list(".cache");
    assert!(name.starts_with("certificates-") && !name.contains(' '));
    workshop.write(&format!(".cache/{name}"), "damaged");
    let report = check();
    assert!(report["warnings"][0].as_str().unwrap().contains(&name));
    assert_eq!(pairs(&report), json!([[], [[0, 2]]]));
    assert_eq!(check()["warnings"], json!([]));
}

#[test]
fn vertices_at_one_rest_position_are_shared_until_they_part() {
    let rest =
        [[0, 0], [1, 0], [0, 1], [1, 0], [0, 1], [1, 1]].map(|[x, y]| [x, y, 0].map(f64::from));
    let mut mesh = SelfCollision::new(&rest, &[[0, 1, 2], [3, 5, 4]]).unwrap();
    let (mut rounded, mut folded, mut slid) = (rest, rest, rest);
    rounded[3][0] -= 1e-8;
    folded[5] = [0.2, 0.2, 0.0];
    slid[3..].iter_mut().for_each(|point| point[0] -= 0.1);
    assert!(
        mesh.crossings(&rest).unwrap().is_empty() && mesh.crossings(&rounded).unwrap().is_empty()
    );
    assert_eq!(mesh.crossings(&folded).unwrap(), [[0, 1]]);
    assert!(mesh.warnings().is_empty());
    assert_eq!(mesh.crossings(&slid).unwrap(), [[0, 1]]);
    assert!(mesh.crossings(&rest).unwrap().is_empty());
    assert!(matches!(mesh.warnings(), [only] if only.contains("vertices 1 and 3")));
}

#[test]
fn the_library_refuses_what_is_no_mesh() {
    let points = [[0.0; 3], [1.0; 3], [2.0; 3]];
    let mut mesh = SelfCollision::new(&points, &[[0, 1, 2]]).unwrap();
    let errors = [
        (SelfCollision::new(&points, &[[0, 1, 3]]).err(), "triangle 0 names vertex 3"),
        (mesh.crossings(&points[..2]).err(), "2 vertices, but 3"),
        (mesh.crossings_between(&points, &[[f64::INFINITY; 3]; 3]).err(), "vertex 0"),
    ];
    for (error, phrase) in errors {
        assert!(
            error.is_some_and(
                |it| it.kind() == ErrorKind::BadInput && it.to_string().contains(phrase)
            )
        );
    }
}
