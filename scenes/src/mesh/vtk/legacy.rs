//! VTK's legacy format, versions 1 to 5.1. Its keywords are text even where its data is binary.

use std::path::Path;

use super::{OTHER_DATA_SETS, POLYGON, STRIP, add_cells};
use crate::error::Result;
use crate::mesh::MeshFile;
use crate::mesh::number::{Encoding, INT, Number};
use crate::mesh::records::Records;
use crate::text;

/// The nodes of a list of cells, and where each cell ends among them.
#[derive(Default)]
struct Cells {
    nodes: Vec<u32>,
    ends: Vec<usize>,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let start = text::decode_start(bytes);
    let binary = start.lines().skip(2).any(|line| line.trim().eq_ignore_ascii_case("binary"));
    let text = if binary { String::new() } else { text::decode(bytes) };
    let mut records = Records::new(path, if binary { bytes } else { text.trim_start().as_bytes() });
    let first = records.line();
    if !first.to_ascii_lowercase().starts_with(b"# vtk") {
        return Err(records.unexpected(first, "`# vtk DataFile Version`"));
    }
    records.skip_line();
    records.skip_line();
    records.free_form = true;
    records.expect(if binary { "BINARY" } else { "ASCII" })?;
    records.expect("DATASET")?;
    if !records.accept("POLYDATA") {
        records.expect("UNSTRUCTURED_GRID").map_err(|error| error.cure(OTHER_DATA_SETS))?;
    }
    records.encoding = if binary { Encoding::BigEndian } else { Encoding::Text };

    let (mut mesh, mut untyped) = (MeshFile::default(), None);
    while let Some(word) = records.word() {
        let points = mesh.vertices.len();
        let (cells, types) = match &word.to_ascii_uppercase()[..] {
            b"POINTS" => {
                let (count, number) = (records.count("points")?, array_type(&mut records)?);
                for _ in 0..count {
                    mesh.vertices.push(records.point(number)?);
                }
                skip_metadata(&mut records);
                continue;
            }
            b"FIELD" => {
                skip_field(&mut records)?;
                continue;
            }
            b"CELLS" => {
                untyped = Some(cells(&mut records, points)?);
                continue;
            }
            b"CELL_TYPES" => {
                let (cells, count) = (untyped.take().unwrap_or_default(), records.count("cells")?);
                if count != cells.ends.len() {
                    let cause = format!("there are {count} types for {} cells", cells.ends.len());
                    return Err(records.error(cause));
                }
                start_data(&mut records);
                let types = (0..count).map(|_| Ok(records.unsigned(4, "a type")?.min(255) as u8));
                (cells, types.collect::<Result<_>>()?)
            }
            b"POLYGONS" => all_of(POLYGON, cells(&mut records, points)?),
            b"TRIANGLE_STRIPS" => all_of(STRIP, cells(&mut records, points)?),
            b"VERTICES" | b"LINES" => all_of(0, cells(&mut records, points)?),
            b"POINT_DATA" | b"CELL_DATA" => break,
            _ => return Err(records.unexpected(word, "a keyword such as `CELLS`")),
        };
        add_cells(&mut mesh, &cells.nodes, cells.ends.into_iter().zip(types))
            .map_err(|cause| records.error(cause))?;
    }
    match untyped {
        Some(_) => Err(records.missing("`CELL_TYPES`")),
        None => Ok(mesh),
    }
}

fn all_of(kind: u8, cells: Cells) -> (Cells, Vec<u8>) {
    let types = vec![kind; cells.ends.len()];
    (cells, types)
}

/// Before version 5 each cell has its length and then its nodes. Since, there are two arrays.
fn cells(records: &mut Records, points: usize) -> Result<Cells> {
    let (count, size) = (records.count("cells")?, records.count("indices")?);
    let mut cells = Cells::default();
    if records.accept("OFFSETS") {
        let width = array_type(records)?.width();
        let offsets = (0..count).map(|_| Ok(records.unsigned(width, "an offset")? as usize));
        cells.ends = offsets.collect::<Result<Vec<_>>>()?.split_off(count.min(1));
        skip_metadata(records);
        records.expect("CONNECTIVITY")?;
        let number = array_type(records)?;
        cells.nodes =
            (0..size).map(|_| records.vertex(number, 0, points)).collect::<Result<_>>()?;
        skip_metadata(records);
        return Ok(cells);
    }
    start_data(records);
    for _ in 0..count {
        for _ in 0..records.unsigned(4, "a cell's length")? {
            cells.nodes.push(records.vertex(INT, 0, points)?);
        }
        cells.ends.push(cells.nodes.len());
    }
    Ok(cells)
}

/// Binary data starts on the line after its keyword.
fn start_data(records: &mut Records) {
    if records.encoding != Encoding::Text {
        records.skip_line();
    }
}

/// Reads the type that ends an array's heading.
fn array_type(records: &mut Records) -> Result<Number> {
    let word = records.word().ok_or_else(|| records.missing("a type"))?;
    let number = match &word.to_ascii_lowercase()[..] {
        b"float" | b"vtktypefloat32" => Number::Float(4),
        b"double" | b"vtktypefloat64" => Number::Float(8),
        b"char" | b"signed_char" | b"vtktypeint8" => Number::Signed(1),
        b"unsigned_char" | b"vtktypeuint8" => Number::Unsigned(1),
        b"short" | b"vtktypeint16" => Number::Signed(2),
        b"unsigned_short" | b"vtktypeuint16" => Number::Unsigned(2),
        b"int" | b"vtkidtype" | b"vtktypeint32" => Number::Signed(4),
        b"unsigned_int" | b"vtktypeuint32" => Number::Unsigned(4),
        b"long" | b"vtktypeint64" => Number::Signed(8),
        b"unsigned_long" | b"vtktypeuint64" => Number::Unsigned(8),
        _ => return Err(records.unexpected(word, "a type such as `float`")),
    };
    start_data(records);
    Ok(number)
}

/// Metadata ends at a blank line.
fn skip_metadata(records: &mut Records) {
    if records.accept("METADATA") {
        records.skip_line();
        while !records.line().is_empty() {
            records.skip_line();
        }
    }
}

/// A field's arrays may hold text, so it is passed over by looking for the points that follow it.
fn skip_field(records: &mut Records) -> Result<()> {
    const POINTS: &[u8] = b"\nPOINTS ";
    let rest = records.rest();
    let length = rest.windows(POINTS.len()).position(|window| window == POINTS);
    records.bytes(length.unwrap_or(rest.len()), "a field").map(drop)
}
