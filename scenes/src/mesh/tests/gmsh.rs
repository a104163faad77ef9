//! Every version and encoding of Gmsh's format.

use super::{NODES, assert_refused, one_tet, read};
use crate::error::Result;
use crate::mesh::MeshFile;

/// Sparse and out of order.
const NUMBERS: [u64; 4] = [40, 7, 1000, 8];

fn read_gmsh(bytes: &[u8]) -> Result<MeshFile> {
    read("a.msh", bytes)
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

pub fn every_msh() -> Vec<Vec<u8>> {
    let first = "$NOD\n4\n40 0 0 0\n7 1 0 0\n1000 0 1.5 0\n8 0 0 -2\n$ENDNOD\n\
                 $ELM\n1\n1 4 1 1 4 7 40 1000 8\n$ENDELM";
    let encodings = |version| [None, Some(false), Some(true)].map(|order| msh(version, order));
    ["2.2", "4", "4.1"].into_iter().flat_map(encodings).chain([first.into()]).collect()
}

#[test]
fn every_version_and_encoding_of_gmsh_gives_the_same_mesh() {
    for bytes in every_msh() {
        let mesh = read_gmsh(&bytes).unwrap();
        assert_eq!(MeshFile { groups: Default::default(), ..mesh }, one_tet());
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
    assert_refused(
        edited("\n4\n", "\n99999999999999\n"),
        "a.msh:8:",
        "claims 99999999999999 nodes",
    );
    assert_refused(edited("\n4\n", "\n3\n"), "a.msh:12:", "count");
    assert_refused(edited("1.5", "nan"), "a.msh:11:", "NaN");
    assert_refused(edited("1.5", "1,5"), "a.msh:11:", "decimal point");
    assert_refused(edited("0 1.5 0", "0 1.5"), "a.msh:11:", "the line ends");
    assert_refused(edited("1000 0", "7 0"), "a.msh:11:", "a second node");
    assert_refused(edited("40 1000", "41 1000"), "a.msh:18:", "node 41");
    assert_refused(edited("9 11", "9 500"), "a.msh:18:", "type 500");
    assert_refused(edited("2.2", "3.0"), "a.msh:2:", "version 3");
}

#[test]
fn parameters_are_passed_over_and_physical_volumes_kept() {
    let file = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 5 \"skin\"\n3 5 \"soft part\"\n\
        $EndPhysicalNames\n$ParametricNodes\n4\n1 0 0 0 0 1\n2 1 0 0 1 1 0.5\n3 0 1.5 0 2 1 0.5 0.5\n\
        4 0 0 -2 3 1\n$EndParametricNodes\n$Elements\n1\n1 4 2 5 1 2 1 3 4\n$EndElements\n";
    let groups = [("soft part".to_owned(), vec![0])].into();
    assert_eq!(read_gmsh(file.as_bytes()).unwrap(), MeshFile { groups, ..one_tet() });
}
