//! Geomview's OFF. Normals and colours are passed over.

use std::path::Path;

use super::MeshFile;
use super::number::{DOUBLE, INT};
use super::records::Records;
use crate::error::Result;
use crate::text;

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let text = text::decode(bytes);
    let mut records = Records::new(path, text.as_bytes());
    records.next_line();
    // The keyword is optional, and ModelNet's files have no space after it.
    let letters = records.rest().iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let keyword = records.bytes(letters, "`OFF`")?;
    let extras = keyword.strip_suffix(b"OFF");
    if letters > 0 && !extras.is_some_and(|extras| extras.iter().all(|at| b"STCN".contains(at))) {
        return Err(records.unexpected(keyword, "`OFF`"));
    }
    if records.accept("BINARY") {
        return Err(records
            .error("binary OFF cannot be read")
            .cure("export it as text, or as PLY"));
    }
    records.begin();
    let (vertices, faces) = (records.count("vertices")?, records.count("faces")?);

    let mut mesh = MeshFile::default();
    let next_record = |records: &mut Records| {
        records.skip_line();
        records.begin();
    };
    for _ in 0..vertices {
        next_record(&mut records);
        mesh.vertices.push(records.point(DOUBLE)?);
    }
    for _ in 0..faces {
        next_record(&mut records);
        let corners = 0..records.count("corners")?;
        let corners: Result<Vec<u32>> = corners.map(|_| records.vertex(INT, 0, vertices)).collect();
        mesh.polygons.push_untextured(&corners?);
    }
    next_record(&mut records);
    if records.word().is_some() {
        return Err(records.error(format!("there are more faces than the {faces} in the header")));
    }
    Ok(mesh)
}
