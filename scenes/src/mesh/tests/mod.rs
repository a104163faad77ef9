mod damage;
mod formats;
mod gmsh;
mod samples;
mod splitting;

use std::path::Path;

use glam::DVec3;

use super::records::Records;
use super::{MeshFile, tetgen};
use crate::error::Result;

const NODES: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.5, 0.0], [0.0, 0.0, -2.0]];

fn one_tet() -> MeshFile {
    MeshFile {
        vertices: NODES.map(DVec3::from).into(),
        tets: vec![[1, 0, 2, 3]],
        ..Default::default()
    }
}

fn read_obj(text: &str) -> Result<MeshFile> {
    read("a.obj", text)
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<MeshFile> {
    MeshFile::parse(Path::new(name), bytes.as_ref())
}

fn read_tetgen(nodes: &str, tets: &str) -> Result<MeshFile> {
    let records = |name, text| Records::new(Path::new(name), str::as_bytes(text));
    tetgen::parse(records("a.node", nodes), records("a.ele", tets))
}

#[track_caller]
fn assert_refused(result: Result<MeshFile>, place: &str, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.starts_with(place) && message.contains(cause), "{message}");
}

const OBJ: &str = "# a square and a triangle\nmtllib C:\\my materials\\\nv 0 0 0\nv 1 0 0 1\n\
    v\t1 1 0  0.5 0.5 0.5\nv 0 1 \\\n 0 # joined\nvt 0.25 0.5\nvt 1\nvn 0 0 1\ng side\n\
    f 1/1/1 2/2/1 \\\n 3/1/1 -1/-1/-1\nf 1//1 2//1 5//1\nv 0 0 1e0\n";

#[test]
fn obj_keeps_polygons_and_uvs_in_every_spelling() {
    let mesh = read_obj(OBJ).unwrap();
    assert_eq!(mesh.vertices[2..], [DVec3::new(1.0, 1.0, 0.0), DVec3::Y, DVec3::Z]);
    assert_eq!(mesh.triangle_mesh().triangles, [[0, 1, 2], [0, 2, 3], [0, 1, 4]]);
    assert_eq!(mesh.polygons.uvs, [[0.25, 0.5], [1.0, 0.0]]);
    let uvs: Vec<_> = mesh.polygons.iter().flatten().map(|corner| corner.uv).collect();
    assert_eq!(uvs, [Some(0), Some(1), Some(0), Some(1), None, None, None]);
}

#[test]
fn obj_errors_name_the_line_and_the_cause() {
    let with = |line: &str| read_obj(&format!("v 0 0 0\nv 1 0 0\nv 0 1 0\n{line}\nf 1 2 3\n"));
    assert_refused(with("f 1 2 4"), "a.obj:4:", "vertex 4, but there are 3");
    assert_refused(with("f 0 1 2"), "a.obj:4:", "vertex 0");
    assert_refused(with("f -4 1 2"), "a.obj:4:", "vertex -4");
    assert_refused(with("f 1 2"), "a.obj:4:", "third corner");
    assert_refused(with("v 1 inf 0"), "a.obj:4:", "inf");
    assert_refused(with("v 1 2"), "a.obj:4:", "the line ends");
    assert_refused(with("<html>"), "a.obj:4:", "<html>");
}

const NODE: &str =
    "# nodes\n4 3 1 1\n0 0 0 0 9 1\n1 1 0 0 9 1\n\n2 0 1.5 0 9 1\n3 0 0 -2 9 1 # last\n";
const ELE: &str = "1 4 1\n0 1 0 2 3 77\n# made by hand\n";

#[test]
fn tetgen_counts_from_zero_or_one() {
    let groups = [("77".to_owned(), vec![0])].into();
    assert_eq!(read_tetgen(NODE, ELE).unwrap(), MeshFile { groups, ..one_tet() });
    let nodes = "4\n1 0 0 0\n2 1 0 0\n3 0 1.5 0\n4 0 0 -2";
    assert_eq!(read_tetgen(nodes, "1 10 0\n1 2 1 3 4 1 1 1 1 1 1").unwrap(), one_tet());
    assert_refused(read_tetgen(nodes, ELE), "a.ele:2:", "node 0");
    assert_refused(read_tetgen(NODE, "4000000000 4 0\n0 1 0 2 3"), "a.ele:1:", "claims 4000000000");
    assert_refused(read_tetgen(NODE, "1 4 0\n0 1 0 2 3\n1 1 0 2 3"), "a.ele:3:", "more tets");
    assert_refused(read_tetgen("3 2 0 0", ELE), "a.node:1:", "2 dimensions");
}
