//! VTK's unstructured grids and polygonal data, in the legacy format or in XML.

mod legacy;
mod payload;
mod xml;

use std::path::Path;

use super::cells::Shape;
use super::{Corner, MeshFile};
use crate::error::Result;
use crate::text;

const STRIP: u8 = 6;
const POLYGON: u8 = 7;

const OTHER_DATA_SETS: &str = "save it as an unstructured grid; ParaView's Merge Blocks makes one";

/// The contents decide which it is, since XML is often found under the name `.vtk`.
pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    if text::decode_start(bytes).trim_start().starts_with('<') {
        xml::read(path, bytes)
    } else {
        legacy::read(path, bytes)
    }
}

/// Adds cells, each of which ends at its offset in `nodes`, or says what is wrong with one.
fn add_cells(
    mesh: &mut MeshFile,
    nodes: &[u32],
    cells: impl Iterator<Item = (usize, u8)>,
) -> Result<(), String> {
    let mut start = 0;
    for (index, (end, kind)) in cells.enumerate() {
        let cell = nodes.get(start..end).ok_or("has an offset out of order or out of range".into());
        (cell.and_then(|cell| add_cell(mesh, kind, cell)))
            .map_err(|cause| format!("cell {index} (counting from 0) {cause}"))?;
        start = end;
    }
    Ok(())
}

/// Quadratic, Lagrange and Bézier cells list their corners first.
fn add_cell(mesh: &mut MeshFile, kind: u8, nodes: &[u32]) -> Result<(), String> {
    let shape = match kind {
        STRIP => {
            mesh.polygons.push_strip(&nodes.iter().map(Corner::untextured).collect::<Vec<_>>());
            return Ok(());
        }
        POLYGON => {
            mesh.polygons.push_untextured(nodes);
            return Ok(());
        }
        0..=4 | 21 | 35 | 68 | 75 => Shape::PointOrLine,
        5 | 22 | 34 | 69 | 76 => Shape::Triangle,
        8 | 9 | 23 | 28 | 30 | 70 | 77 => Shape::Quadrangle,
        10 | 24 | 71 | 78 => Shape::Tet,
        11 | 12 | 25 | 29 | 33 | 72 | 79 => Shape::Hexahedron,
        13 | 26 | 31 | 32 | 73 | 80 => Shape::Prism,
        14 | 27 | 37 | 74 | 81 => Shape::Pyramid,
        _ => {
            return Err(format!(
                "is of type {kind}, which cannot be read until ParaView's Tetrahedralize has split it"
            ));
        }
    };
    match (kind, nodes) {
        _ if nodes.len() < shape.corners() => {
            return Err(format!("has {} points, too few for its type, {kind}", nodes.len()));
        }
        // Pixels and voxels number their corners along the axes.
        (8, &[a, b, c, d, ..]) => mesh.add(shape, &[a, b, d, c]),
        (11, &[a, b, c, d, e, f, g, h, ..]) => mesh.add(shape, &[a, b, d, c, e, f, h, g]),
        _ => mesh.add(shape, nodes),
    };
    Ok(())
}
