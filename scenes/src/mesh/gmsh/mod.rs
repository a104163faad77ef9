//! Gmsh's MSH, versions 1, 2, 4.0 and 4.1, as text or binary.

mod entities;
mod types;

use std::collections::HashMap;
use std::path::Path;

use self::entities::volume_groups;
use self::types::element_type;
use super::MeshFile;
use super::number::{DOUBLE, Encoding, Number};
use super::numbering::Numbering;
use super::records::{CUT_SHORT, Records};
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

/// The piece of geometry that a block of nodes or elements belongs to.
struct Entity {
    dimension: u64,
    tag: u64,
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
        group_names: HashMap::new(),
        volume_groups: HashMap::new(),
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
    /// The names of the physical groups of volumes, by tag.
    group_names: HashMap<i64, String>,
    /// The physical groups of each volume entity.
    volume_groups: HashMap<u64, Vec<i64>>,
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
                ("PhysicalNames", _) => self.physical_names()?,
                ("Entities", Version::FourOne) => {
                    // Only groups come of it, and some programs write it wrong.
                    self.volume_groups =
                        volume_groups(self.records.clone(), self.size).unwrap_or_default();
                    self.skip_section(&name, &end)?;
                    continue;
                }
                ("NOD", Version::One) | ("Nodes", Version::Two) => self.node_list()?,
                ("ELM", Version::One) | ("Elements", Version::Two) => self.element_list()?,
                ("ParametricNodes", Version::Two) => self.parametric_node_list()?,
                ("Nodes", _) => self.blocks("nodes", Self::node_block)?,
                ("Elements", _) => self.blocks("elements", Self::element_block)?,
                // This includes the `$Surface` that IPC adds, which the tets imply.
                _ => {
                    self.skip_section(&name, &end)?;
                    continue;
                }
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

    fn skip_section(&mut self, name: &str, end: &str) -> Result<()> {
        if self.records.skip_past(end.as_bytes()) {
            return Ok(());
        }
        Err(self.records.error(format!("`${name}` has no `{end}`")).cure(CUT_SHORT))
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.list_length("names")? {
            self.records.next_line();
            let line = String::from_utf8_lossy(self.records.line());
            let (numbers, name) = line.split_once('"').unwrap_or_default();
            if let ["3", tag] = numbers.split_whitespace().collect::<Vec<_>>()[..] {
                let tag = self.records.parse(tag.as_bytes(), "a group's tag")?;
                self.group_names.insert(tag, name.trim_end_matches('"').to_owned());
            }
        }
        Ok(())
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
    fn list_length(&mut self, things: &str) -> Result<u64> {
        self.records.next_line();
        let count = self.records.count(things)?;
        self.records.skip_line();
        Ok(count as u64)
    }

    fn node_list(&mut self) -> Result<()> {
        (0..self.list_length("nodes")?).try_for_each(|_| self.node(true, 0))
    }

    /// Each node is followed by its entity, and by its parameters if that is a curve or a surface.
    fn parametric_node_list(&mut self) -> Result<()> {
        for _ in 0..self.list_length("nodes")? {
            self.records.begin();
            self.declare(INT)?;
            self.mesh.vertices.push(self.records.point(DOUBLE)?);
            let dimension = self.records.unsigned(INT, "an entity's dimension")?;
            self.records.skip_integer(INT, "an entity's tag")?;
            (0..dimension % 3).try_for_each(|_| self.records.coordinate(DOUBLE).map(drop))?;
            self.records.end()?;
        }
        Ok(())
    }

    fn declare(&mut self, width: usize) -> Result<()> {
        self.numbering.declare(self.records.unsigned(width, "a node's number")?, &self.records)
    }

    fn node(&mut self, numbered: bool, parameters: u64) -> Result<()> {
        self.records.begin();
        if numbered {
            self.declare(INT)?;
        }
        self.mesh.vertices.push(self.records.point(DOUBLE)?);
        (0..parameters).try_for_each(|_| self.records.coordinate(DOUBLE).map(drop))?;
        self.records.end()
    }

    fn element_list(&mut self) -> Result<()> {
        let mut left = self.list_length("elements")?;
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
                _ => self.records.unsigned(INT, "a count of tags")?,
            };
            left = left.checked_sub(count).ok_or_else(|| {
                self.records.error("there are more elements than the section's header says")
            })?;
            for _ in 0..count {
                if !text {
                    self.records.skip_integer(INT, "an element's number")?;
                }
                let mut tag = || self.records.number(Number::Signed(INT), "an element's tag");
                let group = if tags > 0 { tag()? as i64 } else { 0 };
                (1..tags).try_for_each(|_| tag().map(drop))?;
                self.element(kind, INT, &[group])?;
            }
        }
        Ok(())
    }

    /// Reads a section of version 4. `block` is given each one's entity, type and count.
    fn blocks(
        &mut self,
        what: &str,
        block: fn(&mut Self, Entity, u64, u64) -> Result<()>,
    ) -> Result<()> {
        self.records.begin();
        let blocks = self.records.unsigned(self.size, "the number of blocks")?;
        let total = self.records.unsigned(self.size, &format!("the number of {what}"))?;
        if self.version == Version::FourOne {
            self.records.skip_integer(self.size, "the lowest number")?;
            self.records.skip_integer(self.size, "the highest number")?;
        }
        self.records.end()?;
        self.records.claimed(total, what)?;
        let mut found = 0;
        for _ in 0..blocks {
            self.records.begin();
            let first = self.records.unsigned(INT, "a block's header")?;
            let second = self.records.unsigned(INT, "a block's header")?;
            let kind = self.records.unsigned(INT, "a block's type")?;
            let count = self.records.unsigned(self.size, "a block's count")?;
            self.records.end()?;
            let (dimension, tag) =
                if self.version == Version::Four { (second, first) } else { (first, second) };
            block(self, Entity { dimension, tag }, kind, count)?;
            found += count;
        }
        if found != total {
            return Err(self.records.error(format!("the section has {found} {what}, not {total}")));
        }
        Ok(())
    }

    fn node_block(&mut self, entity: Entity, parametric: u64, count: u64) -> Result<()> {
        let numbers_first = self.version == Version::FourOne;
        if numbers_first {
            for _ in 0..count {
                self.records.begin();
                self.declare(self.size)?;
            }
        }
        let parameters = if parametric == 0 { 0 } else { entity.dimension };
        (0..count).try_for_each(|_| self.node(!numbers_first, parameters))
    }

    fn element_block(&mut self, entity: Entity, kind: u64, count: u64) -> Result<()> {
        let groups = self.volume_groups.get(&entity.tag).cloned().unwrap_or_default();
        let width = if self.version == Version::FourOne { self.size } else { INT };
        (0..count).try_for_each(|_| {
            self.records.begin();
            self.records.skip_integer(width, "an element's number")?;
            self.element(kind, width, &groups)
        })
    }

    /// Reads an element's nodes. Those of a higher-order element start with its corners.
    fn element(&mut self, kind: u64, width: usize, groups: &[i64]) -> Result<()> {
        let Some((shape, nodes)) = element_type(kind) else {
            let error = self.records.error(format!("elements of type {kind} cannot be read"));
            return Err(error.cure("save the mesh with elements of the first or second order"));
        };
        let mut corners = [0; 8];
        for index in 0..nodes {
            let number = self.records.unsigned(width, "an element's node")?;
            let node = self.numbering.look_up(number, &self.records)?;
            if let Some(corner) = corners.get_mut(index) {
                *corner = node;
            }
        }
        let tets = self.mesh.add(shape, &corners);
        for group in groups.iter().filter(|&&group| group != 0) {
            match self.group_names.get(group) {
                Some(name) => self.mesh.label(name, tets.clone()),
                None => self.mesh.label(&group.to_string(), tets.clone()),
            }
        }
        self.records.end()
    }
}
