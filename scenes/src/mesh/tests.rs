use std::path::Path;

use glam::DVec3;

use super::records::Records;
use super::{MeshFile, gmsh, obj, tetgen};
use crate::error::Result;

const NODES: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.5, 0.0], [0.0, 0.0, -2.0]];

/// Sparse and out of order.
const NUMBERS: [u64; 4] = [40, 7, 1000, 8];

fn one_tet() -> MeshFile {
    MeshFile {
        vertices: NODES.map(DVec3::from).into(),
        tets: vec![[1, 0, 2, 3]],
        ..Default::default()
    }
}

fn read_obj(text: &str) -> Result<MeshFile> {
    obj::read(Path::new("a.obj"), text.as_bytes())
}

fn read_gmsh(bytes: &[u8]) -> Result<MeshFile> {
    gmsh::read(Path::new("a.msh"), bytes)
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

/// Writes MSH. `big_endian` is `None` for text.
struct Msh {
    bytes: Vec<u8>,
    big_endian: Option<bool>,
}

impl Msh {
    fn text(&mut self, text: &str) -> &mut Self {
        self.bytes.extend(text.bytes());
        self
    }

    fn whole(&mut self, width: usize, values: &[u64]) -> &mut Self {
        for value in values {
            match self.big_endian {
                None => self.bytes.extend(format!("{value} ").bytes()),
                Some(true) => self.bytes.extend(&value.to_be_bytes()[8 - width..]),
                Some(false) => self.bytes.extend(&value.to_le_bytes()[..width]),
            }
        }
        self
    }

    fn point(&mut self, [x, y, z]: [f64; 3]) -> &mut Self {
        match self.big_endian {
            None => self.text(&format!("{x} {y} {z}")),
            Some(_) => self.whole(8, &[x, y, z].map(f64::to_bits)),
        }
        .end()
    }

    fn end(&mut self) -> &mut Self {
        self.text(if self.big_endian.is_none() { "\n" } else { "" })
    }
}

/// A line and a second-order tet, which read as [`one_tet`].
fn msh(version: &str, big_endian: Option<bool>) -> Vec<u8> {
    let (line, tet) = ([7, 8], [7, 40, 1000, 8, 7, 7, 7, 7, 7, 7]);
    let mut file = Msh { bytes: Vec::new(), big_endian };
    let binary = big_endian.is_some();
    file.text(&format!("$MeshFormat\n{version} {} 8\n", u8::from(binary)));
    if binary {
        file.whole(4, &[1]).text("\n");
    }
    file.text("$EndMeshFormat\n$Comments\nanything\n$EndComments\n$Nodes\n");
    match version {
        "2.2" => file.text("4\n"),
        "4" => file.whole(8, &[1, 4]).end().whole(4, &[1, 3, 0]).whole(8, &[4]).end(),
        _ => file
            .whole(8, &[1, 4, 7, 1000])
            .end()
            .whole(4, &[3, 1, 0])
            .whole(8, &[4])
            .end()
            .whole(8, &NUMBERS)
            .end(),
    };
    for (number, node) in NUMBERS.into_iter().zip(NODES) {
        file.whole(4, &[number][..usize::from(version != "4.1")]).point(node);
    }
    file.text("\n$EndNodes\n$Elements\n");
    match version {
        "2.2" => file.text("2\n"),
        "4" => file.whole(8, &[2, 2]).end(),
        _ => file.whole(8, &[2, 2, 1, 2]).end(),
    };
    for (kind, nodes) in [(1, &line[..]), (11, &tet)] {
        let width = if version == "4.1" { 8 } else { 4 };
        match version {
            "2.2" if binary => file.whole(4, &[kind, 1, 2, 9, 0, 0]),
            "2.2" => file.whole(4, &[9, kind, 2, 0, 0]),
            _ => file.whole(4, &[1, 1, kind]).whole(8, &[1]).end().whole(width, &[9]),
        };
        file.whole(width, nodes).end();
    }
    file.text("\n$EndElements");
    file.bytes
}

fn every_msh() -> Vec<Vec<u8>> {
    let first = "$NOD\n4\n40 0 0 0\n7 1 0 0\n1000 0 1.5 0\n8 0 0 -2\n$ENDNOD\n\
                 $ELM\n1\n1 4 1 1 4 7 40 1000 8\n$ENDELM";
    let encodings = |version| [None, Some(false), Some(true)].map(|order| msh(version, order));
    ["2.2", "4", "4.1"].into_iter().flat_map(encodings).chain([first.into()]).collect()
}

#[test]
fn every_version_and_encoding_of_gmsh_gives_the_same_mesh() {
    for bytes in every_msh() {
        assert_eq!(read_gmsh(&bytes).unwrap(), one_tet());
    }
}

#[test]
fn a_gmsh_file_cut_anywhere_gives_no_tets() {
    for bytes in every_msh() {
        for length in 0..bytes.len() {
            assert!(!read_gmsh(&bytes[..length]).is_ok_and(|mesh| !mesh.tets.is_empty()));
        }
    }
}

#[test]
fn gmsh_errors_name_the_line_and_the_cause() {
    let text = String::from_utf8(msh("2.2", None)).unwrap();
    let edited = |from, to| read_gmsh(text.replacen(from, to, 1).as_bytes());
    assert_refused(edited("\n4\n", "\n99999999999999\n"), "a.msh:14:", "count");
    assert_refused(edited("\n4\n", "\n3\n"), "a.msh:12:", "count");
    assert_refused(edited("1.5", "nan"), "a.msh:11:", "NaN");
    assert_refused(edited("1.5", "1,5"), "a.msh:11:", "decimal point");
    assert_refused(edited("0 1.5 0", "0 1.5"), "a.msh:11:", "the line ends");
    assert_refused(edited("1000 0", "7 0"), "a.msh:11:", "a second node");
    assert_refused(edited("40 1000", "41 1000"), "a.msh:18:", "node 41");
    assert_refused(edited("9 11", "9 5"), "a.msh:18:", "hexahedra");
    assert_refused(edited("2.2", "3.0"), "a.msh:2:", "version 3");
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
    assert_eq!(read_tetgen(NODE, ELE).unwrap(), one_tet());
    let nodes = "4\n1 0 0 0\n2 1 0 0\n3 0 1.5 0\n4 0 0 -2";
    assert_eq!(read_tetgen(nodes, "1 10 0\n1 2 1 3 4 1 1 1 1 1 1").unwrap(), one_tet());
    assert_refused(read_tetgen(nodes, ELE), "a.ele:2:", "node 0");
    assert_refused(read_tetgen(NODE, "4000000000 4 0\n0 1 0 2 3"), "a.ele:2:", "the file ends");
    assert_refused(read_tetgen(NODE, "1 4 0\n0 1 0 2 3\n1 1 0 2 3"), "a.ele:3:", "more tets");
    assert_refused(read_tetgen("3 2 0 0", ELE), "a.node:1:", "2 dimensions");
}

#[test]
fn a_damaged_file_gives_an_error_or_a_sound_mesh() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut damage = |bytes: &[u8]| {
        let mut bytes = bytes.to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            let likely = b"0123456789-/\\#$ \nev\xFF\0";
            match random.u8(..3) {
                0 => bytes[at] = random.u8(..),
                1 => bytes.insert(at, likely[random.usize(..likely.len())]),
                _ => drop(bytes.remove(at)),
            }
        }
        bytes
    };
    let files = every_msh();
    for round in 0..20_000 {
        let mut text = |text: &str| String::from_utf8_lossy(&damage(text.as_bytes())).into_owned();
        let results = [
            read_obj(&text(OBJ)),
            read_tetgen(&text(NODE), &text(ELE)),
            read_gmsh(&damage(&files[round % files.len()])),
        ];
        for mesh in results.into_iter().flatten() {
            assert!(mesh.vertices.iter().all(|vertex| vertex.is_finite()));
            let corners = mesh.polygons.triangles().flatten().chain(mesh.tets.concat());
            assert!(corners.max().is_none_or(|index| (index as usize) < mesh.vertices.len()));
            let uvs = mesh.polygons.iter().flatten().filter_map(|corner| corner.uv);
            assert!(uvs.max().is_none_or(|index| (index as usize) < mesh.polygons.uvs.len()));
        }
    }
}
