//! TetGen: nodes in a `.node` file, and tets in the `.ele` file beside it.

use std::path::{Path, PathBuf};

use super::cells::Shape;
use super::number::DOUBLE;
use super::numbering::Numbering;
use super::records::Records;
use super::{MeshFile, extension};
use crate::error::Result;
use crate::text;

/// Reads the pair of files that `path` is one of.
pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let given_nodes = extension(path) == "node";
    let other_path = sibling(path, if given_nodes { "ele" } else { "node" });
    let other = text::read_bytes(&other_path).map_err(|error| {
        error.cure("a TetGen mesh is a .node and an .ele file of the same name: keep them together")
    })?;
    let (given, other) = (text::decode(bytes), text::decode(&other));
    let given = Records::new(path, given.as_bytes());
    let other = Records::new(&other_path, other.as_bytes());
    if given_nodes { parse(given, other) } else { parse(other, given) }
}

fn sibling(path: &Path, extension: &str) -> PathBuf {
    let (lower, upper) =
        (path.with_extension(extension), path.with_extension(extension.to_uppercase()));
    if !lower.exists() && upper.exists() { upper } else { lower }
}

pub(super) fn parse(mut nodes: Records, mut tets: Records) -> Result<MeshFile> {
    let mut mesh = MeshFile::default();
    let mut numbering = Numbering::default();
    table(&mut nodes, "nodes", ("dimensions", &[3]), |records, _| {
        numbering.declare(records.written("a node's number")?, records)?;
        mesh.vertices.push(records.point(DOUBLE)?);
        Ok(())
    })?;
    table(&mut tets, "tets", ("nodes to an element", &[4, 10]), |records, nodes| {
        records.written::<i64>("a tet's number")?;
        // A second-order tet lists its corners first.
        let mut corner = || numbering.look_up(records.written("an element's node")?, records);
        let tets = mesh.add(Shape::Tet, &[corner()?, corner()?, corner()?, corner()?]);
        if let Some(region) = std::iter::from_fn(|| records.word()).nth(nodes - 4) {
            mesh.label(&String::from_utf8_lossy(region), tets);
        }
        Ok(())
    })?;
    Ok(mesh)
}

/// Reads a header and the rows that it counts. `row` is given the header's second number, and
/// whatever it leaves of its line is passed over.
fn table(
    records: &mut Records,
    rows: &str,
    (columns, allowed): (&str, &[usize]),
    mut row: impl FnMut(&mut Records, usize) -> Result<()>,
) -> Result<()> {
    records.begin();
    let count = records.count(rows)?;
    let what = format!("the number of {columns}");
    let width = records.word().map_or(Ok(allowed[0]), |word| records.parse(word, &what))?;
    if !allowed.contains(&width) {
        let cause = format!("the header gives {width} {columns}, so this is not a mesh of tets");
        return Err(records.error(cause));
    }
    for done in 0..count {
        records.skip_line();
        if !records.next_line() {
            return Err(records.missing(&format!("number {} of its {count} {rows}", done + 1)));
        }
        row(records, width)?;
    }
    records.skip_line();
    if records.next_line() {
        records.word();
        return Err(records.error(format!("there are more {rows} than the {count} in the header")));
    }
    Ok(())
}
