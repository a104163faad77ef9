//! INRIA's Medit, as text (`.mesh`) or binary (`.meshb`).

use std::path::Path;

use super::MeshFile;
use super::cells::Shape;
use super::number::{DOUBLE, Encoding, FLOAT, INT, Number};
use super::records::Records;
use crate::error::Result;
use crate::text;

#[derive(Clone, Copy)]
enum Section {
    Dimension,
    Vertices,
    /// With the number of nodes in each.
    Elements(Shape, usize),
    End,
}

/// Each keyword that matters, and its code in a binary file.
const SECTIONS: &[(&str, u64, Section)] = &[
    ("Dimension", 3, Section::Dimension),
    ("Vertices", 4, Section::Vertices),
    ("Triangles", 6, Section::Elements(Shape::Triangle, 3)),
    ("Quadrilaterals", 7, Section::Elements(Shape::Quadrangle, 4)),
    ("Tetrahedra", 8, Section::Elements(Shape::Tet, 4)),
    ("Prisms", 9, Section::Elements(Shape::Prism, 6)),
    ("Pentahedra", 9, Section::Elements(Shape::Prism, 6)),
    ("Hexahedra", 10, Section::Elements(Shape::Hexahedron, 8)),
    ("TrianglesP2", 24, Section::Elements(Shape::Triangle, 6)),
    ("QuadrilateralsQ2", 27, Section::Elements(Shape::Quadrangle, 9)),
    ("TetrahedraP2", 30, Section::Elements(Shape::Tet, 10)),
    ("HexahedraQ2", 33, Section::Elements(Shape::Hexahedron, 27)),
    ("Pyramids", 49, Section::Elements(Shape::Pyramid, 5)),
    ("End", 54, Section::End),
];

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    match bytes {
        [1, 0, 0, 0, 1..=4, ..] => read_binary(Records::new(path, bytes), Encoding::LittleEndian),
        [0, 0, 0, 1, 0, 0, 0, 1..=4, ..] => {
            read_binary(Records::new(path, bytes), Encoding::BigEndian)
        }
        _ => read_text(Records::new(path, text::decode(bytes).as_bytes())),
    }
}

fn read_text(mut records: Records) -> Result<MeshFile> {
    records.free_form = true;
    records.expect("MeshVersionFormatted").map_err(|error| {
        error.cure("several formats end in .mesh, and only Medit's is read: export .msh or .vtu")
    })?;
    let mut mesh = MeshFile::default();
    // Whether the words that come next belong to a section that is passed over.
    let mut passing_over = true;
    while let Some(word) = records.word() {
        let named = SECTIONS.iter().find(|entry| word.eq_ignore_ascii_case(entry.0.as_bytes()));
        match named {
            Some((.., Section::End)) => break,
            Some(&(.., section)) => read_section(&mut records, section, (DOUBLE, INT), &mut mesh)?,
            None if passing_over || word[0].is_ascii_alphabetic() => {}
            None => {
                let error = records.unexpected(word, "a keyword");
                return Err(error.cure("make the section's count agree with its entries"));
            }
        }
        passing_over = named.is_none();
    }
    Ok(mesh)
}

/// Each keyword is followed by where the next one is. Numbers widen from version to version.
fn read_binary(mut records: Records, encoding: Encoding) -> Result<MeshFile> {
    records.encoding = encoding;
    let length = records.rest().len() as u64;
    records.bytes(4, "the byte-order mark")?;
    let version = records.unsigned(4, "the version")?;
    let real = if version == 1 { FLOAT } else { DOUBLE };
    let whole = if version < 4 { INT } else { Number::Signed(8) };
    let mut mesh = MeshFile::default();
    loop {
        let code = records.unsigned(4, "a keyword")?;
        let section = SECTIONS.iter().find(|entry| entry.1 == code).map(|entry| entry.2);
        if let Some(Section::End) = section {
            return Ok(mesh);
        }
        let next = records.unsigned(if version < 3 { 4 } else { 8 }, "a section's end")?;
        if let Some(section) = section {
            read_section(&mut records, section, (real, whole), &mut mesh)?;
        } else {
            let left = next.saturating_sub(length - records.rest().len() as u64);
            records.bytes(left as usize, "the rest of a section")?;
        }
    }
}

fn read_section(
    records: &mut Records,
    section: Section,
    (real, whole): (Number, Number),
    mesh: &mut MeshFile,
) -> Result<()> {
    let count = |records: &mut Records, things| {
        let count = records.unsigned(whole.width(), "a count")?;
        records.claimed(count, things)
    };
    match section {
        Section::Dimension => match records.unsigned(4, "the dimension")? {
            3 => {}
            other => return Err(records.error(format!("the mesh has {other} dimensions, not 3"))),
        },
        Section::Vertices => {
            for _ in 0..count(records, "vertices")? {
                mesh.vertices.push(records.point(real)?);
                records.skip_integer(whole.width(), "a vertex's reference")?;
            }
        }
        Section::Elements(shape, node_count) => {
            let mut nodes = vec![0; node_count];
            for _ in 0..count(records, "elements")? {
                for node in &mut nodes {
                    *node = records.vertex(whole, 1, mesh.vertices.len())?;
                }
                let tets = mesh.add(shape, &nodes);
                let reference = records.number(whole, "an element's reference")? as i64;
                if reference != 0 {
                    mesh.label(&reference.to_string(), tets);
                }
            }
        }
        Section::End => {}
    }
    Ok(())
}
