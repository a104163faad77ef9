//! Vega FEM's `.veg`: tets or cubes, and named sets of them. Materials are passed over.

use std::ops::Range;
use std::path::Path;

use glam::DVec3;

use super::MeshFile;
use super::cells::Shape;
use super::deck::{self, Deck};
use super::numbering::Numbering;
use super::records::Records;
use crate::error::Result;
use crate::text;

/// What the next line of data is.
#[derive(Default)]
enum Expected {
    #[default]
    Keyword,
    VertexCount,
    Vertices,
    ElementType,
    ElementCount(Shape),
    Elements(Shape),
    Members(String),
    Unused,
}

#[derive(Default)]
struct Vega {
    expected: Expected,
    /// How many vertices or elements are still to come.
    left: u64,
    numbering: Numbering,
    /// The tets of each element.
    elements: Vec<Range<u32>>,
    mesh: MeshFile,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let text = text::decode(bytes);
    let (mut records, mut vega) = (Records::new(path, text.as_bytes()), Vega::default());
    deck::read(&mut records, &mut vega)?;
    if vega.left > 0 {
        return Err(records.missing(&format!("the last {} of the section's entries", vega.left)));
    }
    Ok(vega.mesh)
}

impl Deck for Vega {
    fn line(&mut self, line: &str, records: &mut Records) -> Result<Option<String>> {
        let line = line.split('#').next().unwrap_or_default();
        let Some(command) = line.strip_prefix('*') else {
            return self.data(line, records).map(|()| None);
        };
        let (keyword, name) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
        self.expected = match keyword.to_uppercase().as_str() {
            "INCLUDE" => return Ok(Some(name.to_owned())),
            _ if self.left > 0 => {
                let error = records.error(format!("the section lacks {} entries", self.left));
                return Err(error.cure("make the section's count agree with its entries"));
            }
            "VERTICES" => Expected::VertexCount,
            "ELEMENTS" => Expected::ElementType,
            "SET" => Expected::Members(name.trim().to_owned()),
            _ => Expected::Unused,
        };
        Ok(None)
    }
}

impl Vega {
    fn data(&mut self, line: &str, records: &Records) -> Result<()> {
        // Only a set's members have commas between them. Elsewhere one is a decimal mark, or trails.
        let mut words = line.split_ascii_whitespace().map(|word| word.trim_end_matches(','));
        let mut word = |what| words.next().map(str::as_bytes).ok_or_else(|| records.missing(what));
        match &self.expected {
            Expected::Keyword => return Err(records.unexpected(line.as_bytes(), "`*VERTICES`")),
            Expected::VertexCount => {
                self.left = records.parse(word("a count")?, "the number of vertices")?;
                self.expected = Expected::Vertices;
            }
            Expected::ElementType => {
                self.expected = Expected::ElementCount(match line.trim().to_uppercase().as_str() {
                    "TET" | "TETS" => Shape::Tet,
                    "CUBIC" => Shape::Hexahedron,
                    _ => return Err(records.unexpected(line.as_bytes(), "`TET` or `CUBIC`")),
                });
            }
            &Expected::ElementCount(shape) => {
                self.left = records.parse(word("a count")?, "the number of elements")?;
                self.expected = Expected::Elements(shape);
            }
            Expected::Vertices | Expected::Elements(_) if self.left == 0 => {
                return Err(records.error("there are more entries than the section's header says"));
            }
            Expected::Vertices => {
                let what = "a vertex's number";
                self.numbering.declare(records.parse(word(what)?, what)?, records)?;
                let what = "a coordinate";
                let mut coordinate = || records.bounded(records.real(word(what)?, what)?);
                self.mesh.vertices.push(DVec3::new(coordinate()?, coordinate()?, coordinate()?));
                self.left -= 1;
            }
            &Expected::Elements(shape) => {
                word("an element's number")?;
                let (what, mut nodes) = ("an element's vertex", [0; 8]);
                for node in &mut nodes[..shape.corners()] {
                    *node = self.numbering.look_up(records.parse(word(what)?, what)?, records)?;
                }
                self.elements.push(self.mesh.add(shape, &nodes));
                self.left -= 1;
            }
            Expected::Members(set) => {
                for member in line.split([',', ' ', '\t']).filter(|member| !member.is_empty()) {
                    let number: usize = records.parse(member.as_bytes(), "an element's number")?;
                    let tets = self.elements.get(number.wrapping_sub(1)).cloned();
                    self.mesh.label(set, tets.unwrap_or_default());
                }
            }
            Expected::Unused => {}
        }
        Ok(())
    }
}
