//! Abaqus's names for its types of element.

use crate::error::{Result, abridged};
use crate::mesh::cells::Shape;
use crate::mesh::records::Records;

/// The starts of the names of element types, up to their number of nodes.
const SOLIDS: &[&str] = &["C3D", "DC3D", "DCC3D", "AC3D", "EC3D", "COH3D", "Q3D", "SC", "CSS"];
const FACES: &[&str] = &["S", "STRI", "DS", "M3D", "R3D", "SFM3D", "CPS", "CPE", "CAX"];

/// The shape and node count of a type such as `C3D10MH`; `None` for beams, springs and the like.
pub(super) fn element_type(name: &str, records: &Records) -> Result<Option<(Shape, usize)>> {
    let numbered = name.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    // The 5 of the thin shells counts their degrees of freedom.
    let numbered = numbered.strip_suffix("R5").unwrap_or(numbered).replace("STRI65", "STRI6");
    let family = numbered.trim_end_matches(|c: char| c.is_ascii_digit());
    let nodes = numbered[family.len()..].parse().unwrap_or(0);
    let shape = match (SOLIDS.contains(&family), FACES.contains(&family), nodes) {
        (true, _, 4 | 10) => Shape::Tet,
        (true, _, 5 | 13) => Shape::Pyramid,
        (true, _, 6 | 15) => Shape::Prism,
        (true, _, 8 | 20 | 27) => Shape::Hexahedron,
        (_, true, 3 | 6) => Shape::Triangle,
        (_, true, 4 | 8 | 9) => Shape::Quadrangle,
        (false, false, _) if !family.ends_with("3D") || nodes < 4 => return Ok(None),
        _ => {
            let error = records.error(format!("`{}` elements cannot be read", abridged(name, 32)));
            return Err(error.cure("mesh the part with C3D4, C3D10 or C3D8 elements"));
        }
    };
    Ok(Some((shape, nodes)))
}
