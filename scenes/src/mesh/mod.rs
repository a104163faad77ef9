//! Mesh files. Each reader gives what the file holds, unrepaired; clean-up is shared and later.
//!
//! A reader's lists grow with the data that it meets, never with a count that the file claims.

mod gmsh;
mod info;
mod obj;
mod records;
mod tetgen;

use std::path::Path;

use glam::{DAffine3, DVec3};
use sinew_geometry::{TetMesh, TriangleMesh};

pub use self::info::MeshInfo;
use crate::error::{Error, Place, Result};
use crate::text;

/// Formats that are recognised, so that they can be refused by name.
const UNAVAILABLE: &[&str] =
    &["mesh", "vtk", "vtu", "veg", "inp", "ply", "stl", "off", "gltf", "glb"];

type Reader = fn(&Path, &[u8]) -> Result<MeshFile>;

/// The contents of a mesh file. Every index is in range and every coordinate finite.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct MeshFile {
    pub vertices: Vec<DVec3>,
    pub polygons: Polygons,
    pub tets: Vec<[u32; 4]>,
}

/// The faces of a surface as its file has them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Polygons {
    corners: Vec<Corner>,
    /// Where each polygon ends in `corners`.
    ends: Vec<usize>,
    pub uvs: Vec<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Corner {
    pub vertex: u32,
    pub uv: Option<u32>,
}

impl Polygons {
    pub fn from_triangles(triangles: &[[u32; 3]]) -> Self {
        let mut polygons = Self::default();
        triangles.iter().for_each(|triangle| polygons.push_untextured(triangle));
        polygons
    }

    fn push(&mut self, corners: impl IntoIterator<Item = Corner>) {
        self.corners.extend(corners);
        self.ends.push(self.corners.len());
    }

    fn push_untextured(&mut self, vertices: &[u32]) {
        self.push(vertices.iter().map(|&vertex| Corner { vertex, uv: None }));
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Corner]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.corners[start..end])
    }

    /// Each polygon as a fan round its first corner.
    pub fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        self.iter().flat_map(|polygon| {
            polygon[1..].windows(2).map(|edge| [polygon[0].vertex, edge[0].vertex, edge[1].vertex])
        })
    }
}

impl MeshFile {
    /// Reads a file in the format that its extension names.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = text::read_bytes(path)?;
        let extension = extension(path);
        let Some(reader) = reader(&extension) else {
            let cause = if UNAVAILABLE.contains(&extension.as_str()) {
                format!("reading .{extension} files is not available in this version")
            } else {
                "the name does not end like that of a mesh file".to_owned()
            };
            return Err(Error::bad_input(format!("{}: {cause}", path.display()))
                .cure("use OBJ (.obj), Gmsh (.msh) or TetGen (.node and .ele)"));
        };
        let mesh = reader(path, &bytes)?;
        if mesh.tets.is_empty() && mesh.polygons.ends.is_empty() {
            return Err(Place::file(path)
                .error(format!(
                    "the file has {} vertices, but no faces or tets",
                    mesh.vertices.len()
                ))
                .cure("export the mesh again, with its faces or its volume elements"));
        }
        Ok(mesh)
    }

    /// Whether a file is named like a mesh, in any format known.
    pub fn is_named(path: &Path) -> bool {
        let extension = extension(path);
        reader(&extension).is_some() || UNAVAILABLE.contains(&extension.as_str())
    }

    pub fn placed(mut self, placement: DAffine3) -> Self {
        self.vertices.iter_mut().for_each(|vertex| *vertex = placement.transform_point3(*vertex));
        self
    }

    /// The corners of the tets or, if there are none, of the polygons; with repeats.
    pub fn used_vertices(&self) -> impl Iterator<Item = DVec3> {
        let polygons = self.polygons.corners.iter().filter(|_| self.tets.is_empty());
        let indices = self.tets.as_flattened().iter().chain(polygons.map(|corner| &corner.vertex));
        indices.map(|&index| self.vertices[index as usize])
    }

    pub fn triangle_mesh(&self) -> TriangleMesh {
        let triangles = self.polygons.triangles().collect();
        TriangleMesh { vertices: self.vertices.clone(), triangles }
    }

    pub fn into_tet_mesh(self) -> TetMesh {
        TetMesh { nodes: self.vertices, tets: self.tets }
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn reader(extension: &str) -> Option<Reader> {
    match extension {
        "obj" => Some(obj::read),
        "msh" => Some(gmsh::read),
        "node" | "ele" => Some(tetgen::read),
        _ => None,
    }
}

#[cfg(test)]
mod tests;
