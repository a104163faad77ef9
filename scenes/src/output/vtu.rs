//! A body's tets as VTK's XML unstructured grid, and a run of them as a ParaView collection.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::frame::SolidFrame;
use crate::measures::von_mises;

const VTK_TETRA: u8 = 10;

/// The bytes of an array that are compressed together.
const BLOCK: usize = 1 << 20;

/// Holds the part of the file that is the same in every frame.
pub(super) struct VtuWriter {
    tets: usize,
    cells: String,
}

impl VtuWriter {
    pub fn new(tets: &[[u32; 4]]) -> Self {
        let corners = tets.as_flattened().iter().flat_map(|corner| corner.to_le_bytes());
        let offsets = (1..=tets.len() as u32).flat_map(|count| (4 * count).to_le_bytes());
        let arrays = [
            (r#"type="Int32" Name="connectivity""#, corners.collect()),
            (r#"type="Int32" Name="offsets""#, offsets.collect()),
            (r#"type="UInt8" Name="types""#, vec![VTK_TETRA; tets.len()]),
        ];
        let cells =
            arrays.map(|(attributes, bytes)| data_array(attributes, &bytes, Compression::fast()));
        Self { tets: tets.len(), cells: cells.join("\n") }
    }

    pub fn frame(&self, solid: &SolidFrame, stresses: &[[f64; 6]]) -> String {
        let coordinates = solid.positions.iter().flat_map(|node| node.to_array());
        let bytes: Vec<u8> = coordinates.flat_map(f64::to_le_bytes).collect();
        // Positions hardly compress, so no time is spent trying.
        let attributes = r#"type="Float64" Name="Points" NumberOfComponents="3""#;
        let points = data_array(attributes, &bytes, Compression::none());
        let velocity = field("velocity", &solid.velocities, Compression::none());
        let contact_force = field("contact_force", &solid.contact_forces, Compression::fast());
        let stress = field("stress", stresses, Compression::none());
        let equivalents: Vec<_> = stresses.iter().map(|&stress| [von_mises(stress)]).collect();
        let von_mises = field("von_mises", &equivalents, Compression::none());
        let (nodes, Self { tets, cells }) = (solid.positions.len(), self);
        format!(
            r#"<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">
<UnstructuredGrid>
<Piece NumberOfPoints="{nodes}" NumberOfCells="{tets}">
<PointData Vectors="velocity">
{velocity}
{contact_force}
</PointData>
<CellData Scalars="von_mises" Tensors="stress">
{stress}
{von_mises}
</CellData>
<Points>
{points}
</Points>
<Cells>
{cells}
</Cells>
</Piece>
</UnstructuredGrid>
</VTKFile>
"#
        )
    }
}

fn field<const N: usize>(name: &str, values: &[[f64; N]], level: Compression) -> String {
    let bytes = values.as_flattened().iter().flat_map(|&value| (value as f32).to_le_bytes());
    let components = if N == 1 { String::new() } else { format!(r#" NumberOfComponents="{N}""#) };
    data_array(
        &format!(r#"type="Float32" Name="{name}"{components}"#),
        &bytes.collect::<Vec<_>>(),
        level,
    )
}

/// An array is a header and then its blocks, each of the two in base64 of its own. The header has
/// the number of blocks, the plain size of a full one and of the last, and each compressed size.
fn data_array(attributes: &str, bytes: &[u8], level: Compression) -> String {
    let compress = |block| {
        let mut encoder = ZlibEncoder::new(Vec::new(), level);
        encoder.write_all(block).and_then(|()| encoder.finish()).expect("a vector takes any bytes")
    };
    let blocks: Vec<Vec<u8>> = bytes.chunks(BLOCK).map(compress).collect();
    let last = bytes.chunks(BLOCK).last().map_or(0, <[u8]>::len);
    let sizes = [blocks.len(), BLOCK, last].into_iter().chain(blocks.iter().map(Vec::len));
    let header: Vec<u8> = sizes.flat_map(|size| (size as u64).to_le_bytes()).collect();
    let (header, data) = (BASE64_STANDARD.encode(header), BASE64_STANDARD.encode(blocks.concat()));
    format!(r#"<DataArray {attributes} format="binary">{header}{data}</DataArray>"#)
}

/// The PVD file that lists each time and its file.
pub(super) fn collection(files: impl Iterator<Item = (f64, String)>) -> String {
    let entry = |(time, file): (f64, String)| {
        // A body's name can hold no other character that XML reserves.
        format!(
            "<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{}\"/>\n",
            file.replace('&', "&amp;")
        )
    };
    let entries: String = files.map(entry).collect();
    format!(
        r#"<?xml version="1.0"?>
<VTKFile type="Collection" version="1.0">
<Collection>
{entries}</Collection>
</VTKFile>
"#
    )
}
