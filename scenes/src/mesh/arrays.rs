//! A mesh that a host holds in memory.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::{MeshFile, Polygons};
use crate::error::{Error, Result};

/// Tets, or a surface to fill, for a script to name in place of a file.
/// See [`Options::mesh`](crate::Options::mesh).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mesh {
    vertices: Vec<DVec3>,
    triangles: Vec<[u32; 3]>,
    tets: Vec<[u32; 4]>,
}

impl Mesh {
    /// A surface. It is repaired as a file's would be.
    pub fn surface(vertices: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<Self> {
        let vertices = checked(vertices, triangles, "triangle")?;
        Ok(Self { vertices, triangles: triangles.to_vec(), tets: Vec::new() })
    }

    /// Tets, of either winding.
    pub fn tets(nodes: &[[f64; 3]], tets: &[[u32; 4]]) -> Result<Self> {
        Ok(Self {
            vertices: checked(nodes, tets, "tet")?,
            triangles: Vec::new(),
            tets: tets.to_vec(),
        })
    }

    pub(crate) fn to_file(&self) -> MeshFile {
        let (vertices, polygons) =
            (self.vertices.clone(), Polygons::from_triangles(&self.triangles));
        MeshFile { vertices, polygons, tets: self.tets.clone(), ..MeshFile::default() }
    }
}

fn checked<const CORNERS: usize>(
    vertices: &[[f64; 3]],
    elements: &[[u32; CORNERS]],
    noun: &str,
) -> Result<Vec<DVec3>> {
    let (vertices, corners): (&[DVec3], _) =
        (bytemuck::cast_slice(vertices), elements.as_flattened());
    if let Some(vertex) = vertices.iter().position(|vertex| !vertex.is_finite()) {
        let cause = format!("vertex {vertex} is at {:?}", vertices[vertex].to_array());
        return Err(Error::bad_input(cause).cure("give finite coordinates"));
    }
    if let Some(place) = corners.iter().position(|&corner| corner as usize >= vertices.len()) {
        let (element, vertex, count) = (place / CORNERS, corners[place], vertices.len());
        let cause = format!("{noun} {element} names vertex {vertex}, of {count} vertices");
        return Err(Error::bad_input(cause).cure("count the vertices from 0"));
    }
    match elements.is_empty() {
        true => Err(Error::bad_input(format!("the mesh has no {noun}")).cure("give one at least")),
        false => Ok(vertices.to_vec()),
    }
}
