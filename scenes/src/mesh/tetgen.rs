//! TetGen: nodes in a `.node` file, and tets in the `.ele` file beside it.

use std::path::{Path, PathBuf};

use super::records::{Numbering, Records};
use super::{MeshFile, extension};
use crate::error::Result;
use crate::text;

/// The width that a number would have in a binary file, of which TetGen has none.
const TEXT: usize = 0;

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
    table(&mut nodes, "nodes", ("dimensions", &[3]), |records| {
        numbering.declare(records, TEXT)?;
        mesh.vertices.push(records.point()?);
        Ok(())
    })?;
    // A second-order tet lists its corners first.
    table(&mut tets, "tets", ("nodes to an element", &[4, 10]), |records| {
        records.skip_integer(TEXT, "a tet's number")?;
        let mut corner = || numbering.look_up(records, TEXT);
        mesh.tets.push([corner()?, corner()?, corner()?, corner()?]);
        Ok(())
    })?;
    Ok(mesh)
}

/// Reads a header and the rows that it counts, passing over attributes and boundary markers.
fn table(
    records: &mut Records,
    rows: &str,
    (columns, allowed): (&str, &[u64]),
    mut row: impl FnMut(&mut Records) -> Result<()>,
) -> Result<()> {
    records.begin();
    let count: u64 = records.written(&format!("the number of {rows}"))?;
    if let Some(word) = records.word() {
        let width: u64 = records.parse(word, &format!("the number of {columns}"))?;
        if !allowed.contains(&width) {
            return Err(records.error(format!(
                "the header gives {width} {columns}, so this is not a mesh of tets"
            )));
        }
    }
    for done in 0..count {
        records.skip_line();
        if !records.next_line() {
            return Err(records.missing(&format!("number {} of its {count} {rows}", done + 1)));
        }
        row(records)?;
    }
    records.skip_line();
    if records.next_line() {
        records.word();
        return Err(records.error(format!("there are more {rows} than the {count} in the header")));
    }
    Ok(())
}
