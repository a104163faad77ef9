//! STL, as text or binary. Each facet has three vertices of its own.

use std::path::Path;

use super::MeshFile;
use super::cells::Shape;
use super::number::{Encoding, FLOAT};
use super::records::{CUT_SHORT, Records};
use crate::error::Result;
use crate::text;

/// The bytes of a binary file's title, and of each of its facets.
const TITLE: usize = 80;
const FACET: usize = 50;

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    // A binary file's title may start with "solid" too, but its count has a control character.
    let start = text::decode_start(bytes);
    let is_text = !start.contains(|c: char| c.is_control() && !c.is_whitespace());
    if is_text {
        read_text(Records::new(path, text::decode(bytes).as_bytes()))
    } else {
        read_binary(Records::new(path, bytes))
    }
}

fn read_text(mut records: Records) -> Result<MeshFile> {
    let mut mesh = MeshFile::default();
    records.free_form = true;
    while records.next_line() {
        records.expect("solid")?;
        records.skip_line();
        while !records.accept("endsolid") {
            records.expect("facet")?;
            if records.accept("normal") {
                // Exporters spell the normal of a flat triangle in many ways.
                (0..3).try_for_each(|_| records.written::<String>("a normal").map(drop))?;
            }
            records.expect("outer")?;
            records.expect("loop")?;
            let first = mesh.vertices.len() as u32;
            while mesh.vertices.len() < first as usize + 3 {
                records.expect("vertex")?;
                mesh.vertices.push(records.point(FLOAT)?);
            }
            mesh.add(Shape::Triangle, &[first, first + 1, first + 2]);
            records.expect("endloop")?;
            records.expect("endfacet")?;
        }
        records.skip_line();
    }
    Ok(mesh)
}

fn read_binary(mut records: Records) -> Result<MeshFile> {
    records.encoding = Encoding::LittleEndian;
    records.bytes(TITLE, "the title")?;
    let claimed = records.unsigned(4, "the number of facets")? as usize;
    let (present, spare) = (records.rest().len() / FACET, records.rest().len() % FACET);
    // A program that streams its facets leaves the count at zero.
    let count = if claimed == 0 && spare == 0 { present } else { claimed };
    if count > present || count < present && spare == 0 {
        let error = records.error(format!("the file claims {count} facets, but has {present}"));
        return Err(if count > present { error.cure(CUT_SHORT) } else { error });
    }
    let mut mesh = MeshFile::default();
    for _ in 0..count {
        records.bytes(12, "a normal")?;
        let first = mesh.vertices.len() as u32;
        for _ in 0..3 {
            mesh.vertices.push(records.point(FLOAT)?);
        }
        mesh.add(Shape::Triangle, &[first, first + 1, first + 2]);
        records.bytes(2, "a facet's attribute")?;
    }
    Ok(mesh)
}
