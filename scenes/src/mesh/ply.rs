//! Stanford's PLY, as text or binary: positions, texture coordinates, polygons and strips.

use std::path::Path;

use glam::DVec3;

use super::number::{Encoding, Number, vertex_index};
use super::records::Records;
use super::{Corner, MeshFile};
use crate::error::Result;
use crate::text;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// A vertex's x, y, z, u or v, in that order.
    Coordinate(usize),
    Polygon,
    Strips,
    /// The texture coordinates of a face's corners.
    CornerUvs,
    Unused,
}

struct Property {
    role: Role,
    /// The type of its length, if it is a list.
    length: Option<Number>,
    number: Number,
}

struct Element<'a> {
    name: &'a [u8],
    count: usize,
    properties: Vec<Property>,
}

impl Element<'_> {
    fn has(&self, role: Role) -> bool {
        self.properties.iter().any(|property| property.role == role)
    }
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let start = text::decode_start(bytes);
    let format = start.lines().find_map(|line| line.trim_start().strip_prefix("format"));
    let binary = format.is_some_and(|format| format.contains("binary"));
    let text = if binary { String::new() } else { text::decode(bytes) };
    let mut records = Records::new(path, if binary { bytes } else { text.as_bytes() });
    let elements = header(&mut records)?;
    let mut with_vertices = elements.iter().filter(|element| element.name == b"vertex");
    let (Some(vertices), None) = (with_vertices.next(), with_vertices.next()) else {
        return Err(records.error("the header must have one `element vertex`"));
    };
    if !(0..3).all(|axis| vertices.has(Role::Coordinate(axis))) {
        return Err(records.error("the header gives the vertices no `x`, `y` and `z`"));
    }
    let has_corner_uvs = elements.iter().any(|element| element.has(Role::CornerUvs));
    let has_vertex_uvs = vertices.has(Role::Coordinate(3)) && !has_corner_uvs;

    let mut mesh = MeshFile::default();
    let (mut corners, mut uvs, mut strips) = (Vec::new(), Vec::new(), Vec::new());
    for element in &elements {
        for _ in 0..element.count {
            records.begin();
            let mut coordinates = [0.0; 5];
            for &Property { role, length, number } in &element.properties {
                let length = length.map_or(Ok(1.0), |at| records.number(at, "a list's length"))?;
                for _ in 0..records.claimed(length as u64, "values")? {
                    let value = records.number(number, "a property's value")?;
                    let corner = || -> Result<Corner> {
                        let vertex = vertex_index(value, 0, vertices.count);
                        let vertex = vertex.map_err(|cause| records.error(cause))?;
                        Ok(Corner { vertex, uv: has_vertex_uvs.then_some(vertex) })
                    };
                    match role {
                        Role::Coordinate(axis) => coordinates[axis] = records.bounded(value)?,
                        Role::Polygon => corners.push(corner()?),
                        Role::Strips => strips.push((value != -1.0).then(corner).transpose()?),
                        Role::CornerUvs => uvs.push(records.bounded(value)?),
                        Role::Unused => {}
                    }
                }
            }
            // MeshLab has written more colours than its header declares.
            if !binary && element.properties.last().is_some_and(|last| last.role == Role::Unused) {
                records.line();
            }
            records.end()?;

            let polygons = &mut mesh.polygons;
            if element.name == b"vertex" {
                mesh.vertices.push(DVec3::from_slice(&coordinates));
                polygons.uvs.extend(has_vertex_uvs.then_some([coordinates[3], coordinates[4]]));
            }
            for (corner, &uv) in corners.iter_mut().zip(uvs.as_chunks().0) {
                corner.uv = Some(polygons.uvs.len() as u32);
                polygons.uvs.push(uv);
            }
            polygons.push(corners.drain(..));
            for strip in strips.split(Option::is_none) {
                polygons.push_strip(&strip.iter().flatten().copied().collect::<Vec<_>>());
            }
            uvs.clear();
            strips.clear();
        }
    }
    if !binary && records.next_line() {
        records.word();
        return Err(records.error("there are more lines than the header counts"));
    }
    Ok(mesh)
}

/// Reads the header, and leaves `records` ready for the data.
fn header<'a>(records: &mut Records<'a>) -> Result<Vec<Element<'a>>> {
    records.begin();
    records.expect("ply")?;
    let (mut elements, mut encoding) = (Vec::<Element>::new(), Encoding::Text);
    loop {
        records.skip_line();
        records.begin();
        match records.word().ok_or_else(|| records.missing("`end_header`"))? {
            b"format" => {
                encoding = match records.word().unwrap_or_default() {
                    b"ascii" => Encoding::Text,
                    b"binary_little_endian" => Encoding::LittleEndian,
                    b"binary_big_endian" => Encoding::BigEndian,
                    other => return Err(records.unexpected(other, "`ascii` or a byte order")),
                }
            }
            b"element" => {
                let name = records.word().unwrap_or_default();
                let count = records.count("elements")?;
                elements.push(Element { name, count, properties: Vec::new() });
            }
            b"property" => {
                let element = elements.last_mut();
                let element = element.ok_or_else(|| records.error("a property has no element"))?;
                let length = records.accept("list").then(|| number(records)).transpose()?;
                let number = number(records)?;
                let role = role(element.name, records.word().unwrap_or_default());
                element.properties.push(Property { role, length, number });
            }
            b"end_header" => break,
            // Old exporters write their comments without `comment`.
            _ => {}
        }
    }
    records.skip_line();
    records.encoding = encoding;
    elements.retain(|element| !element.properties.is_empty());
    Ok(elements)
}

fn number(records: &mut Records) -> Result<Number> {
    Ok(match records.word().unwrap_or_default() {
        b"char" | b"int8" => Number::Signed(1),
        b"uchar" | b"uint8" => Number::Unsigned(1),
        b"short" | b"int16" => Number::Signed(2),
        b"ushort" | b"uint16" => Number::Unsigned(2),
        b"int" | b"int32" => Number::Signed(4),
        b"uint" | b"uint32" => Number::Unsigned(4),
        b"int64" => Number::Signed(8),
        b"uint64" => Number::Unsigned(8),
        b"float" | b"float32" => Number::Float(4),
        b"double" | b"float64" => Number::Float(8),
        other => return Err(records.unexpected(other, "a type such as `float`")),
    })
}

fn role(element: &[u8], property: &[u8]) -> Role {
    match (element, property) {
        (b"vertex", b"x") => Role::Coordinate(0),
        (b"vertex", b"y") => Role::Coordinate(1),
        (b"vertex", b"z") => Role::Coordinate(2),
        (b"vertex", b"s" | b"u" | b"texture_u") => Role::Coordinate(3),
        (b"vertex", b"t" | b"v" | b"texture_v") => Role::Coordinate(4),
        (b"face", b"vertex_indices" | b"vertex_index") => Role::Polygon,
        (b"face", b"texcoord") => Role::CornerUvs,
        (b"tristrips", b"vertex_indices" | b"vertex_index") => Role::Strips,
        _ => Role::Unused,
    }
}
