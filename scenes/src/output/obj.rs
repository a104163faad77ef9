//! A body's surface as Wavefront OBJ.

use std::fmt::{self, Display};

use glam::DVec3;

use crate::mesh::Polygons;

/// Holds the part of the file that is the same in every frame.
pub(super) struct ObjWriter {
    faces: String,
}

// `{:?}` prints the shortest decimal that reads back as the same number.
impl ObjWriter {
    pub fn new(polygons: &Polygons) -> Self {
        let faces = fmt::from_fn(|out| {
            polygons.uvs.iter().try_for_each(|[u, v]| writeln!(out, "vt {u:?} {v:?}"))?;
            polygons.iter().try_for_each(|polygon| {
                out.write_str("f")?;
                for corner in polygon {
                    write!(out, " {}", corner.vertex + 1)?;
                    corner.uv.iter().try_for_each(|uv| write!(out, "/{}", uv + 1))?;
                }
                out.write_str("\n")
            })
        });
        Self { faces: faces.to_string() }
    }

    pub fn frame(&self, vertices: &[DVec3]) -> String {
        let file = fmt::from_fn(|out| {
            vertices
                .iter()
                .try_for_each(|DVec3 { x, y, z }| writeln!(out, "v {x:?} {y:?} {z:?}"))?;
            self.faces.fmt(out)
        });
        file.to_string()
    }
}
