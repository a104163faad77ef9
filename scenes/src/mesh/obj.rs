//! Wavefront OBJ: positions, texture coordinates and polygons.

use std::path::Path;

use super::number::DOUBLE;
use super::records::Records;
use super::{Corner, MeshFile};
use crate::error::Result;
use crate::text;

/// Statements that add nothing to the shape of a polygonal surface.
const PASSED_OVER: &[&str] = &[
    "vn",
    "vp",
    "vc",
    "g",
    "o",
    "s",
    "l",
    "p",
    "mg",
    "mtllib",
    "usemtl",
    "maplib",
    "usemap",
    "lod",
    "bevel",
    "c_interp",
    "d_interp",
    "shadow_obj",
    "trace_obj",
    "cstype",
    "deg",
    "curv",
    "curv2",
    "parm",
    "end",
];

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let text = text::decode(bytes);
    // A face may come before its vertices, so indices are checked against the file's totals.
    let total = |keyword| {
        let starts = text.lines().filter_map(|line| line.split_ascii_whitespace().next());
        starts.filter(|&start| start == keyword).count()
    };
    let (vertex_total, uv_total) = (total("v"), total("vt"));

    let mut records = Records::new(path, text.as_bytes());
    let mut mesh = MeshFile::default();
    let mut corners = Vec::new();
    while records.next_line() {
        match records.word().unwrap_or_default() {
            b"v" => mesh.vertices.push(records.point(DOUBLE)?),
            b"vt" => {
                let u = records.coordinate(DOUBLE)?;
                let v = records.word().map_or(Ok(0.0), |v| records.parse(v, "a coordinate"))?;
                mesh.polygons.uvs.push([u, records.bounded(v)?]);
            }
            b"f" => {
                let vertices =
                    List { name: "vertex", read: mesh.vertices.len(), total: vertex_total };
                let uvs = List { name: "UV", read: mesh.polygons.uvs.len(), total: uv_total };
                while let Some(word) = records.word() {
                    corners.push(corner(&records, word, &vertices, &uvs)?);
                }
                if corners.len() < 3 {
                    return Err(records.missing("a face's third corner"));
                }
                mesh.polygons.push(corners.drain(..));
            }
            b"" => {}
            other if PASSED_OVER.iter().any(|keyword| keyword.as_bytes() == other) => {
                // A name may end in a backslash without meaning to take in the next line.
                if !matches!(other, b"l" | b"p" | b"vn" | b"curv" | b"curv2" | b"parm") {
                    records.skip_line();
                    continue;
                }
            }
            other => return Err(records.unexpected(other, "an OBJ statement such as `v` or `f`")),
        }
        // What is left is a weight, a colour or a third texture coordinate.
        while records.word().is_some() {}
    }
    if (mesh.vertices.len(), mesh.polygons.uvs.len()) != (vertex_total, uv_total) {
        return Err(records.error("a stray backslash joins a vertex to the line before it"));
    }
    Ok(mesh)
}

/// Reads `v`, `v/vt`, `v//vn` or `v/vt/vn`.
fn corner(records: &Records, word: &[u8], vertices: &List, uvs: &List) -> Result<Corner> {
    let mut parts = word.split(|&byte| byte == b'/');
    let vertex = vertices.resolve(records, parts.next().unwrap_or_default())?;
    // Some exporters drop the `vt` lines and keep the references to them.
    let uv = parts.next().filter(|part| !part.is_empty() && uvs.total > 0);
    Ok(Corner { vertex, uv: uv.map(|part| uvs.resolve(records, part)).transpose()? })
}

/// A list that faces refer to: from its start at 1, or back from the latest entry at -1.
struct List {
    name: &'static str,
    read: usize,
    total: usize,
}

impl List {
    fn resolve(&self, records: &Records, word: &[u8]) -> Result<u32> {
        let Self { name, read, total } = *self;
        let written: i64 = records.parse(word, "an index")?;
        let index = if written < 0 { read as i64 + written } else { written - 1 };
        u32::try_from(index).ok().filter(|&index| (index as usize) < total).ok_or_else(|| {
            let count = if written < 0 { read } else { total };
            records.error(format!(
                "a face uses {name} {written}, but there are {count}, numbered from 1"
            ))
        })
    }
}
