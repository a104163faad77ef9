//! One box, of 1 by 2 by 3, in every format and encoding but Gmsh's and TetGen's.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

pub const VOLUME: f64 = 6.0;

pub const CORNERS: [[f32; 3]; 8] = [
    [0.0, 0.0, 0.0],
    [1.0, 0.0, 0.0],
    [1.0, 2.0, 0.0],
    [0.0, 2.0, 0.0],
    [0.0, 0.0, 3.0],
    [1.0, 0.0, 3.0],
    [1.0, 2.0, 3.0],
    [0.0, 2.0, 3.0],
];

const SIDES: [[u32; 4]; 6] =
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];

fn triangles() -> impl Iterator<Item = [u32; 3]> {
    SIDES.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
}

/// A line for each corner, given its number from 1.
fn corner_lines(line: impl Fn(usize, [f32; 3]) -> String) -> String {
    (1..).zip(CORNERS).map(|(number, corner)| line(number, corner) + "\n").collect()
}

fn plain_corners() -> String {
    corner_lines(|_, [x, y, z]| format!("{x} {y} {z}"))
}

fn side_lines() -> String {
    SIDES.map(|[a, b, c, d]| format!("4 {a} {b} {c} {d}\n")).concat()
}

fn coordinates(bytes: fn(f32) -> [u8; 4]) -> Vec<u8> {
    CORNERS.as_flattened().iter().copied().flat_map(bytes).collect()
}

fn big_endian(values: &[u32]) -> Vec<u8> {
    values.iter().copied().flat_map(u32::to_be_bytes).collect()
}

pub fn off() -> String {
    format!("OFF\n# a box\n8 6 12\n{}{}", plain_corners(), side_lines())
}

fn ply_header(format: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment a box\nelement vertex 8\nproperty float x\n\
         property float y\nproperty float z\nelement face 6\n\
         property list uchar int vertex_indices\nend_header\n"
    )
}

pub fn ply() -> String {
    ply_header("ascii") + &plain_corners() + &side_lines()
}

fn binary_ply() -> Vec<u8> {
    let sides = SIDES.map(|side| [vec![4], big_endian(&side)].concat()).concat();
    [ply_header("binary_big_endian").into_bytes(), coordinates(f32::to_be_bytes), sides].concat()
}

pub fn stl() -> String {
    let facet = |triangle: [u32; 3]| {
        let corners = triangle.map(|corner| CORNERS[corner as usize]);
        let vertices = corners.map(|[x, y, z]| format!("vertex {x} {y} {z}\n")).concat();
        format!("facet normal 0 0 1.#QNAN\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    format!("solid a box\n{}endsolid a box\n", triangles().map(facet).collect::<String>())
}

pub fn binary_stl() -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, though binary").into_bytes();
    bytes.extend(12_u32.to_le_bytes());
    for triangle in triangles() {
        let corners = triangle.map(|corner| CORNERS[corner as usize]);
        bytes.extend([0; 12]);
        bytes.extend(corners.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
        bytes.extend([0; 2]);
    }
    bytes
}

pub fn medit() -> String {
    let vertices = corner_lines(|_, [x, y, z]| format!("{x} {y} {z} 0"));
    format!(
        "MeshVersionFormatted 2\nDimension\n3\nVertices 8\n{vertices}Edges\n1\n1 2 0\n\
         Tetrahedra 0\nHexahedra\n1\n1 2 3 4 5 6 7 8 7\nEnd\n"
    )
}

fn binary_medit() -> Vec<u8> {
    let vertices = CORNERS.map(|[x, y, z]| [x, y, z, 0.0].map(f32::to_bits));
    let (start, edges) = ([1, 1, 3, 20, 3, 4, 160, 8], [5, 184, 1, 1, 2, 0]);
    let hexahedra = [10, 232, 1, 1, 2, 3, 4, 5, 6, 7, 8, 7, 54];
    big_endian(&[&start, vertices.as_flattened(), &edges, &hexahedra].concat())
}

pub fn vega() -> String {
    let vertices = corner_lines(|number, [x, y, z]| format!("{number} {x} {y} {z}"));
    format!(
        "# a box\n*VERTICES\n8 3 0 0\n{vertices}\n*ELEMENTS\nCUBIC\n1 8 0\n1 1 2 3 4 5 6 7 8\n\
         *SET all\n1,\n*MATERIAL rubber\nENU, 1000, 1e6, 0.45\n"
    )
}

/// The box as a part, moved by 10 along x and then turned a quarter about z.
pub fn abaqus() -> String {
    let nodes = corner_lines(|number, [x, y, z]| format!("{number}0, {x}., {y}.d0, {z}"));
    format!(
        "*Heading\n** a box\n*Part, name=Box\n*Node\n{nodes}*Element,\n type=C3D8R\n\
         5, 10, 20, 30, 40,\n50, 60, 70, 80\n*Element, type=B31\n6, 10, 20\n\
         *Elset, elset=Core, generate\n1, 4000000000, 1\n*Elset, elset=All\nCore, 6\n*End Part\n\
         *Assembly\n*Instance, name=One, part=Box\n10, 0, 0\n0, 0, 0, 0, 0, 1, 90\n\
         *End Instance\n*End Assembly\n*Node Output\nU\n"
    )
}

fn vtk_header(version: &str, encoding: &str, data_set: &str) -> String {
    format!("# vtk DataFile Version {version}\n\n{encoding}\nDATASET {data_set}\nPOINTS 8 float\n")
}

pub fn vtk() -> String {
    vtk_header("5.1", "ASCII", "UNSTRUCTURED_GRID")
        + &plain_corners()
        + "METADATA\nINFORMATION 0\n\nCELLS 3 9\nOFFSETS vtktypeint64\n0 1 9\n\
           CONNECTIVITY vtktypeint64\n0 0 1 3 2 4 5 7 6\nCELL_TYPES 2\n1\n11\nCELL_DATA 2\n"
}

fn binary_vtk() -> Vec<u8> {
    [
        vtk_header("2.0", "BINARY", "UNSTRUCTURED_GRID").into_bytes(),
        coordinates(f32::to_be_bytes),
        b"\nCELLS 2 14\n".into(),
        big_endian(&[6, 0, 2, 1, 4, 6, 5, 6, 0, 2, 3, 4, 6, 7]),
        b"\nCELL_TYPES 2\n".into(),
        big_endian(&[13, 13]),
    ]
    .concat()
}

/// `form` is `ascii`, `binary`, `zlib` or `raw`.
pub fn vtu(form: &str) -> Vec<u8> {
    let mut appended = Vec::new();
    let mut array = |attributes: &str, text: &str, bytes: Vec<u8>| {
        let length = big_endian(&[bytes.len() as u32]);
        let (format, content) = match form {
            "ascii" => ("ascii\"".into(), text.into()),
            "binary" => ("binary\"".into(), BASE64_STANDARD.encode([length, bytes].concat())),
            "zlib" => {
                let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
                let block = encoder.write_all(&bytes).and_then(|()| encoder.finish()).unwrap();
                let header = big_endian(&[1, bytes.len() as u32, 0, block.len() as u32]);
                ("binary\"".into(), [header, block].map(|at| BASE64_STANDARD.encode(at)).concat())
            }
            _ => {
                let format = format!("appended\" offset=\"{}\"", appended.len());
                appended.extend([length, bytes].concat());
                (format, String::new())
            }
        };
        format!("<DataArray {attributes} format=\"{format}>\n{content}\n</DataArray>\n")
    };
    let points = array("type='Float32'", &plain_corners(), coordinates(f32::to_be_bytes));
    let corners = big_endian(&[0, 1, 2, 3, 4, 5, 6, 7]);
    let cells = array("type='Int32' Name='connectivity'", "0 1 2 3 4 5 6 7", corners)
        + &array("type='Int32' Name='offsets'", "8", big_endian(&[8]))
        + &array("type='UInt8' Name='types'", "12", vec![12]);
    let compressor = if form == "zlib" { "compressor='vtkZLibDataCompressor'" } else { "" };
    let xml = format!(
        "<VTKFile type='UnstructuredGrid' byte_order='BigEndian' {compressor}>\n\
         <UnstructuredGrid>\n<Piece NumberOfPoints='8' NumberOfCells='1'>\n\
         <Points>\n{points}</Points>\n<Cells>\n{cells}</Cells>\n</Piece>\n</UnstructuredGrid>\n"
    );
    if form == "raw" {
        appended =
            [b"<AppendedData encoding='raw'>\n_", &appended[..], b"</AppendedData>"].concat();
    }
    [xml.as_bytes(), &appended, b"</VTKFile>"].concat()
}

/// The box as a child node, mirrored in x and then moved by 10 along it; and its buffer.
pub fn gltf_parts() -> (Value, Vec<u8>) {
    let mut buffer = coordinates(f32::to_le_bytes);
    buffer.extend(triangles().flatten().map(|corner| corner as u8));
    let document = json!({
        "asset": { "version": "2.0", "extras": "anything" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "children": [1], "translation": [10, 0, 0] }, { "mesh": 0, "scale": [-1, 1, 1] }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": 8, "type": "VEC3" },
            { "bufferView": 0, "byteOffset": 96, "componentType": 5121, "count": 36, "type": "SCALAR" },
        ],
        "bufferViews": [{ "buffer": 0, "byteLength": buffer.len() }],
        "buffers": [{ "byteLength": buffer.len() }],
    });
    (document, buffer)
}

pub fn gltf() -> Value {
    let (mut document, buffer) = gltf_parts();
    let uri = format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(buffer));
    document["buffers"][0]["uri"] = uri.into();
    document
}

fn glb() -> Vec<u8> {
    let (document, buffer) = gltf_parts();
    let chunk =
        |kind: &[u8], data: &[u8]| [&(data.len() as u32).to_le_bytes(), kind, data].concat();
    let body = [chunk(b"JSON", document.to_string().as_bytes()), chunk(b"BIN\0", &buffer)].concat();
    [&b"glTF\x02\0\0\0"[..], &(body.len() as u32 + 12).to_le_bytes(), &body].concat()
}

pub fn texts() -> Vec<(&'static str, String)> {
    let polygons = vtk_header("3.0", "ASCII", "POLYDATA") + &plain_corners() + "POLYGONS 6 30\n";
    vec![
        ("a.off", off()),
        ("a.ply", ply()),
        ("a.stl", stl()),
        ("a.mesh", medit()),
        ("a.veg", vega()),
        ("a.inp", abaqus()),
        ("a.vtk", vtk()),
        ("a.vtk", polygons + &side_lines()),
        ("a.vtk", String::from_utf8(vtu("ascii")).unwrap()),
        ("a.vtu", String::from_utf8(vtu("binary")).unwrap()),
        ("a.vtu", String::from_utf8(vtu("zlib")).unwrap()),
        ("a.gltf", gltf().to_string()),
    ]
}

pub fn all() -> Vec<(&'static str, Vec<u8>)> {
    let binaries = [
        ("a.ply", binary_ply()),
        ("a.STL", binary_stl()),
        ("a.meshb", binary_medit()),
        ("a.vtk", binary_vtk()),
        ("a.vtu", vtu("raw")),
        ("a.glb", glb()),
    ];
    texts().into_iter().map(|(name, text)| (name, text.into_bytes())).chain(binaries).collect()
}
