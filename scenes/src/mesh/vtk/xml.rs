//! VTK's XML formats, `.vtu` and `.vtp`.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use glam::DVec3;
use quick_xml::events::{BytesStart, Event};

use super::payload::{Compressor, Payload, Storage};
use super::{OTHER_DATA_SETS, POLYGON, STRIP, add_cells};
use crate::error::{Error, Result, abridged};
use crate::mesh::MeshFile;
use crate::mesh::number::{Encoding, Number, bounded, vertex_index};
use crate::mesh::records::{CUT_SHORT, Records};
use crate::text;

/// Raw bytes may follow this, so the XML ends here.
const APPENDED: &[u8] = b"<AppendedData";

/// An element of the file: its attributes, and where it and its text are.
#[derive(Default)]
struct Tag {
    attributes: HashMap<String, String>,
    offset: usize,
    text: Range<usize>,
}

#[derive(Default)]
struct Piece {
    tag: Tag,
    /// By a path such as `Cells/offsets`, or just `Points`.
    arrays: HashMap<String, Tag>,
}

struct File<'a> {
    path: &'a Path,
    xml: &'a str,
    storage: Storage,
    /// The data after the XML, and whether it is in base64.
    appended: (&'a [u8], bool),
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let find = |bytes: &[u8]| bytes.windows(APPENDED.len()).position(|window| window == APPENDED);
    let decoded = if find(bytes).is_some() { String::new() } else { text::decode(bytes) };
    let bytes = if decoded.is_empty() { bytes } else { decoded.as_bytes() };
    let (xml, appendix) = bytes.split_at(find(bytes).unwrap_or(bytes.len()));
    let xml = text::decode(xml);
    let mut parts = appendix.splitn(2, |&byte| byte == b'_');
    let is_base64 = parts.next().is_some_and(|tag| tag.windows(6).any(|word| word == b"base64"));
    let appended = (parts.next().unwrap_or_default(), is_base64);

    let (root, pieces) = outline(path, &xml, !appendix.is_empty())?;
    let storage =
        storage(&root).map_err(|error| error.or_at(&at(path, &xml, root.offset).place()))?;
    let (file, mut mesh) = (File { path, xml: &xml, storage, appended }, MeshFile::default());
    pieces.iter().try_for_each(|piece| file.add_piece(piece, &mut mesh))?;
    if pieces.len() > 1 {
        join_pieces(&mut mesh);
    }
    Ok(mesh)
}

/// Each piece has its own copy of the points that it shares with another.
fn join_pieces(mesh: &mut MeshFile) {
    let mut first_at = HashMap::new();
    for node in mesh.tets.as_flattened_mut() {
        let bits = (mesh.vertices[*node as usize] + 0.0).to_array().map(f64::to_bits);
        *node = *first_at.entry(bits).or_insert(*node);
    }
}

fn at<'a>(path: &'a Path, xml: &'a str, offset: usize) -> Records<'a> {
    Records::new(path, xml.as_bytes()).at(offset)
}

impl Tag {
    fn new(start: &BytesStart, offset: usize) -> Self {
        let attributes = start
            .attributes()
            .with_checks(false)
            .map_while(Result::ok)
            .map(|attribute| (attribute.key.0.to_owned(), attribute.value.trim().to_owned()))
            .collect();
        Self { attributes, offset, text: offset..offset }
    }

    fn get(&self, attribute: &str) -> &str {
        self.attributes.get(attribute).map_or("", String::as_str)
    }
}

/// The root element and the pieces. Where data is appended, the root is still open at the end.
fn outline(path: &Path, xml: &str, has_appendix: bool) -> Result<(Tag, Vec<Piece>)> {
    let (mut root, mut pieces) = (Tag::default(), Vec::<Piece>::new());
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    // Arrays are at depth 5: VTKFile, UnstructuredGrid, Piece, Points, DataArray.
    let (mut depth, mut section, mut array) = (0_usize, String::new(), String::new());
    loop {
        let before = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            let cause = format!("this is not valid XML: {}", abridged(&error.to_string(), 120));
            at(path, xml, reader.error_position() as usize + 1).error(cause)
        })?;
        let offset = reader.buffer_position() as usize;
        match event {
            Event::Start(start) => {
                depth += 1;
                let tag = Tag::new(&start, offset);
                match (depth, start.name().0, pieces.last_mut()) {
                    (1, ..) => root = tag,
                    (3, "Piece", _) => pieces.push(Piece { tag, ..Piece::default() }),
                    (4, name, _) => section = name.to_owned(),
                    (5, "DataArray", Some(piece)) => {
                        array = match section.as_str() {
                            "Points" => section.clone(),
                            _ => format!("{section}/{}", tag.get("Name")),
                        };
                        piece.arrays.insert(array.clone(), tag);
                    }
                    _ => {}
                }
            }
            Event::Text(text) if depth == 5 && !text.trim_start().is_empty() => {
                if let Some(tag) = pieces.last_mut().and_then(|piece| piece.arrays.get_mut(&array))
                {
                    tag.text = before..offset;
                }
            }
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof if depth > usize::from(has_appendix) => {
                return Err(at(path, xml, offset).missing("`</VTKFile>`"));
            }
            Event::Eof => return Ok((root, pieces)),
            _ => {}
        }
    }
}

fn storage(root: &Tag) -> Result<Storage> {
    let unreadable = |attribute| {
        let value = abridged(root.get(attribute), 40);
        Error::bad_input(format!("a VTK file whose `{attribute}` is \"{value}\" cannot be read"))
    };
    if !matches!(root.get("type"), "UnstructuredGrid" | "PolyData") {
        return Err(unreadable("type").cure(OTHER_DATA_SETS));
    }
    Ok(Storage {
        byte_order: match root.get("byte_order") {
            "BigEndian" => Encoding::BigEndian,
            _ => Encoding::LittleEndian,
        },
        header_width: if root.get("header_type") == "UInt64" { 8 } else { 4 },
        compressor: match root.get("compressor") {
            "" => None,
            "vtkZLibDataCompressor" => Some(Compressor::Zlib),
            "vtkLZ4DataCompressor" => Some(Compressor::Lz4),
            "vtkLZMADataCompressor" => Some(Compressor::Lzma),
            _ => return Err(unreadable("compressor").cure("save it with zlib, LZ4 or LZMA")),
        },
    })
}

impl File<'_> {
    fn error(&self, tag: &Tag, cause: String) -> Error {
        at(self.path, self.xml, tag.offset).error(cause)
    }

    fn count(&self, tag: &Tag, attribute: &str) -> Result<usize> {
        match tag.get(attribute) {
            "" => Ok(0),
            word => at(self.path, self.xml, tag.offset).parse(word.as_bytes(), attribute),
        }
    }

    fn add_piece(&self, piece: &Piece, mesh: &mut MeshFile) -> Result<()> {
        let (first, points) =
            (mesh.vertices.len() as u32, self.count(&piece.tag, "NumberOfPoints")?);
        let coordinates = self.array(piece, "Points", points.saturating_mul(3), bounded)?;
        mesh.vertices.extend(coordinates.as_chunks().0.iter().map(|&point| DVec3::from(point)));

        for (section, kind) in [("Cells", None), ("Polys", Some(POLYGON)), ("Strips", Some(STRIP))]
        {
            let count = self.count(&piece.tag, &format!("NumberOf{section}"))?;
            let name = |array| format!("{section}/{array}");
            let ends = self.array(piece, &name("offsets"), count, |end| Ok(end as usize))?;
            let node = |number| Ok(first + vertex_index(number, 0, points)?);
            let length = ends.last().copied().unwrap_or(0);
            let nodes = self.array(piece, &name("connectivity"), length, node)?;
            let types = match kind {
                Some(kind) => vec![kind; count],
                None => self.array(piece, &name("types"), count, |kind| Ok(kind as u8))?,
            };
            add_cells(mesh, &nodes, ends.into_iter().zip(types))
                .map_err(|cause| self.error(&piece.tag, cause))?;
        }
        if !mesh.fits_in_memory() {
            return Err(
                self.error(&piece.tag, "the pieces are too many for this machine's memory".into())
            );
        }
        Ok(())
    }

    /// The `count` values of an array, each checked and converted by `convert`.
    fn array<T>(
        &self,
        piece: &Piece,
        name: &str,
        count: usize,
        convert: impl Fn(f64) -> Result<T, String>,
    ) -> Result<Vec<T>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let absent = || self.error(&piece.tag, format!("the piece has no `{name}`"));
        let tag = piece.arrays.get(name).ok_or_else(absent)?;
        let fault = |cause: String| self.error(tag, format!("the array `{name}` {cause}"));
        let number = number(tag.get("type")).ok_or_else(|| fault("has no numeric type".into()))?;
        let payload = match tag.get("format") {
            "binary" => Payload::new(&self.xml.as_bytes()[tag.text.clone()], true),
            "appended" => {
                let (data, is_base64) = self.appended;
                Payload::new(data.get(self.count(tag, "offset")?..).unwrap_or_default(), is_base64)
            }
            _ => return self.written(tag, name, count, convert),
        };
        let bytes = payload.unpack(self.storage, count.saturating_mul(number.width()));
        let bytes = bytes.map_err(|cause| fault(cause).cure(CUT_SHORT))?;
        let value = |(index, bytes)| {
            convert(number.decode(bytes, self.storage.byte_order))
                .map_err(|cause| fault(format!("is wrong at value {index}: {cause}")))
        };
        bytes.chunks(number.width()).enumerate().map(value).collect()
    }

    fn written<T>(
        &self,
        tag: &Tag,
        name: &str,
        count: usize,
        convert: impl Fn(f64) -> Result<T, String>,
    ) -> Result<Vec<T>> {
        let mut records = at(self.path, &self.xml[..tag.text.end], tag.text.start);
        records.free_form = true;
        let mut values = Vec::new();
        while let Some(word) = records.word() {
            let value = convert(records.real(word, "a number")?);
            values.push(value.map_err(|cause| records.error(cause))?);
        }
        if values.len() != count {
            let cause = format!("the array `{name}` has {} values, not {count}", values.len());
            return Err(self.error(tag, cause));
        }
        Ok(values)
    }
}

fn number(name: &str) -> Option<Number> {
    let family = name.trim_end_matches(|c: char| c.is_ascii_digit());
    match (family, name[family.len()..].parse::<usize>().ok()?) {
        ("Int", bits @ (8 | 16 | 32 | 64)) => Some(Number::Signed(bits / 8)),
        ("UInt", bits @ (8 | 16 | 32 | 64)) => Some(Number::Unsigned(bits / 8)),
        ("Float", bits @ (32 | 64)) => Some(Number::Float(bits / 8)),
        _ => None,
    }
}
