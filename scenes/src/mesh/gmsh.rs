//! Gmsh's MSH, versions 1, 2, 4.0 and 4.1, as text or binary.

use std::path::Path;

use super::MeshFile;
use super::records::{Encoding, Numbering, Records};
use crate::error::{Result, abridged};
use crate::text;

/// The bytes of an `int` in a binary file.
const INT: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two,
    Four,
    FourOne,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let mut words = bytes.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let binary = words.next() == Some(b"$MeshFormat") && words.nth(1) == Some(b"1");
    let text = if binary { String::new() } else { text::decode(bytes) };
    let reader = Reader {
        records: Records::new(path, if binary { bytes } else { text.as_bytes() }),
        version: Version::One,
        size: 8,
        numbering: Numbering::default(),
        mesh: MeshFile::default(),
    };
    reader.sections()
}

struct Reader<'a> {
    records: Records<'a>,
    version: Version,
    /// The bytes of a `size_t` in a binary file.
    size: usize,
    numbering: Numbering,
    mesh: MeshFile,
}

impl Reader<'_> {
    fn sections(mut self) -> Result<MeshFile> {
        while self.records.next_line() {
            let word = self.records.word().unwrap_or_default();
            let Some(name) = word.strip_prefix(b"$") else {
                return Err(self.records.unexpected(word, "a Gmsh section such as `$Nodes`"));
            };
            let name = abridged(&String::from_utf8_lossy(name), 64);
            let end =
                format!("${}{name}", if name == "NOD" || name == "ELM" { "END" } else { "End" });
            self.records.skip_line();
            match (name.as_str(), self.version) {
                ("MeshFormat", _) => self.header()?,
                ("Nodes" | "Elements", Version::One) => {
                    return Err(self.records.error("the `$MeshFormat` section is missing"));
                }
                ("NOD", Version::One) | ("Nodes", Version::Two) => self.node_list()?,
                ("ELM", Version::One) | ("Elements", Version::Two) => self.element_list()?,
                ("Nodes", _) => self.blocks("nodes", Self::node_block)?,
                ("Elements", _) => self.blocks("elements", Self::element_block)?,
                // This includes the `$Surface` that IPC adds, which the tets imply.
                _ if self.records.skip_past(end.as_bytes()) => continue,
                _ => return Err(self.records.error(format!("`${name}` has no `{end}`"))),
            }
            self.records.next_line();
            match self.records.word() {
                Some(word) if word == end.as_bytes() => {}
                Some(word) => {
                    let error = self.records.unexpected(word, &format!("`{end}`"));
                    return Err(error.cure("make the section's count agree with its entries"));
                }
                None => return Err(self.records.missing(&format!("`{end}`"))),
            }
        }
        Ok(self.mesh)
    }

    fn header(&mut self) -> Result<()> {
        let records = &mut self.records;
        records.next_line();
        self.version = match records.written::<f64>("the format's version")? {
            2.0..3.0 => Version::Two,
            4.0 => Version::Four,
            4.1 => Version::FourOne,
            other => {
                let error = records.error(format!("MSH version {other} cannot be read"));
                return Err(error.cure("save the mesh as version 2.2 or 4.1"));
            }
        };
        let binary = records.written::<u8>("0 for text or 1 for binary")? == 1;
        self.size = records.written("the size of a number")?;
        if !binary {
            return Ok(());
        }
        if self.size != 8 && (self.size, self.version) != (4, Version::FourOne) {
            return Err(records.error(format!("numbers of {} bytes cannot be read", self.size)));
        }
        records.skip_line();
        records.encoding = Encoding::LittleEndian;
        records.encoding = match records.unsigned(INT, "the byte-order mark")? {
            1 => Encoding::LittleEndian,
            0x0100_0000 => Encoding::BigEndian,
            _ => return Err(records.error("the header says binary, but the data is not")),
        };
        Ok(())
    }

    /// The count that opens a section before version 4. It is text even in a binary file.
    fn list_length(&mut self, what: &str) -> Result<u64> {
        self.records.next_line();
        let count = self.records.written(what)?;
        self.records.skip_line();
        Ok(count)
    }

    fn node_list(&mut self) -> Result<()> {
        (0..self.list_length("the number of nodes")?).try_for_each(|_| self.node(true, 0))
    }

    fn node(&mut self, numbered: bool, parameters: u64) -> Result<()> {
        self.records.begin();
        if numbered {
            self.numbering.declare(&mut self.records, INT)?;
        }
        self.mesh.vertices.push(self.records.point()?);
        (0..parameters).try_for_each(|_| self.records.coordinate().map(drop))?;
        self.records.end()
    }

    fn element_list(&mut self) -> Result<()> {
        let mut left = self.list_length("the number of elements")?;
        while left > 0 {
            self.records.begin();
            let text = self.records.encoding == Encoding::Text;
            if text {
                self.records.skip_integer(INT, "an element's number")?;
            }
            let kind = self.records.unsigned(INT, "an element type")?;
            // A binary file groups the elements of one type under a shared header.
            let count = if text { 1 } else { self.records.unsigned(INT, "a count of elements")? };
            let tags = match self.version {
                Version::One => 3,
                _ => self.records.unsigned(INT, "a count of tags")? + u64::from(!text),
            };
            left = left.checked_sub(count).ok_or_else(|| {
                self.records.error("there are more elements than the section's header says")
            })?;
            for _ in 0..count {
                (0..tags).try_for_each(|_| self.records.skip_integer(INT, "an element's tag"))?;
                self.element(kind, INT)?;
            }
        }
        Ok(())
    }

    /// Reads a section of version 4. `block` is given the dimension, type and count of each block.
    fn blocks(
        &mut self,
        what: &str,
        block: fn(&mut Self, u64, u64, u64) -> Result<()>,
    ) -> Result<()> {
        self.records.begin();
        let blocks = self.records.unsigned(self.size, "the number of blocks")?;
        let total = self.records.unsigned(self.size, &format!("the number of {what}"))?;
        if self.version == Version::FourOne {
            self.records.skip_integer(self.size, "the lowest number")?;
            self.records.skip_integer(self.size, "the highest number")?;
        }
        self.records.end()?;
        let mut found = 0;
        for _ in 0..blocks {
            self.records.begin();
            let first = self.records.unsigned(INT, "a block's header")?;
            let second = self.records.unsigned(INT, "a block's header")?;
            let kind = self.records.unsigned(INT, "a block's type")?;
            let count = self.records.unsigned(self.size, "a block's count")?;
            self.records.end()?;
            block(self, if self.version == Version::Four { second } else { first }, kind, count)?;
            found += count;
        }
        if found != total {
            return Err(self.records.error(format!("the section has {found} {what}, not {total}")));
        }
        Ok(())
    }

    fn node_block(&mut self, dimension: u64, parametric: u64, count: u64) -> Result<()> {
        let numbers_first = self.version == Version::FourOne;
        if numbers_first {
            for _ in 0..count {
                self.records.begin();
                self.numbering.declare(&mut self.records, self.size)?;
            }
        }
        let parameters = if parametric == 0 { 0 } else { dimension };
        (0..count).try_for_each(|_| self.node(!numbers_first, parameters))
    }

    fn element_block(&mut self, _dimension: u64, kind: u64, count: u64) -> Result<()> {
        let width = if self.version == Version::FourOne { self.size } else { INT };
        (0..count).try_for_each(|_| {
            self.records.begin();
            self.records.skip_integer(width, "an element's number")?;
            self.element(kind, width)
        })
    }

    /// Reads an element's nodes. Those of a higher-order element start with its corners.
    fn element(&mut self, kind: u64, width: usize) -> Result<()> {
        let Some((shape, nodes)) = element_type(kind) else {
            let cause = match kind {
                5..=7 | 12..=14 | 17..=19 => "reading hexahedra, prisms and pyramids".to_owned(),
                _ => format!("reading elements of type {kind}"),
            };
            let error = self.records.error(format!("{cause} is not available in this version"));
            return Err(error.cure("mesh the volume with tets, or export only its surface"));
        };
        let mut corners = [0; 4];
        for index in 0..nodes {
            let node = self.numbering.look_up(&mut self.records, width)?;
            if let Some(corner) = corners.get_mut(index) {
                *corner = node;
            }
        }
        match shape {
            Shape::PointOrLine => {}
            Shape::Triangle => self.mesh.polygons.push_untextured(&corners[..3]),
            Shape::Quadrangle => self.mesh.polygons.push_untextured(&corners),
            Shape::Tet => self.mesh.tets.push(corners),
        }
        self.records.end()
    }
}

enum Shape {
    PointOrLine,
    Triangle,
    Quadrangle,
    Tet,
}

/// The shape and node count that one of Gmsh's element types stands for.
fn element_type(kind: u64) -> Option<(Shape, usize)> {
    Some(match kind {
        15 => (Shape::PointOrLine, 1),
        1 => (Shape::PointOrLine, 2),
        8 => (Shape::PointOrLine, 3),
        26 => (Shape::PointOrLine, 4),
        27 => (Shape::PointOrLine, 5),
        2 => (Shape::Triangle, 3),
        9 => (Shape::Triangle, 6),
        21 => (Shape::Triangle, 10),
        23 => (Shape::Triangle, 15),
        3 => (Shape::Quadrangle, 4),
        16 => (Shape::Quadrangle, 8),
        10 => (Shape::Quadrangle, 9),
        4 => (Shape::Tet, 4),
        11 => (Shape::Tet, 10),
        29 => (Shape::Tet, 20),
        30 => (Shape::Tet, 35),
        _ => return None,
    })
}
