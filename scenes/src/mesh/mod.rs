//! Mesh files. Each reader gives what the file holds, unrepaired; clean-up is shared and later.
//!
//! A reader's lists grow with the data that it meets, never with a count that the file claims.

mod abaqus;
mod arrays;
mod cells;
mod deck;
mod gltf;
mod gmsh;
mod info;
pub(crate) mod medial;
mod medit;
mod number;
mod numbering;
mod obj;
mod off;
mod ply;
mod records;
mod retexture;
mod stl;
mod tetgen;
mod vega;
mod vtk;

use std::collections::BTreeMap;
use std::path::Path;

use glam::{DAffine3, DVec3};
use serde::{Deserialize, Serialize};
use sinew_geometry::{Aabb, TetMesh, TriangleMesh};

pub use self::arrays::Mesh;
pub(crate) use self::gltf::Rig;
pub use self::info::MeshInfo;
use crate::error::{Error, Place, Result};
use crate::{limits, text};

type Reader = fn(&Path, &[u8]) -> Result<MeshFile>;

const READERS: &[(&[&str], Reader)] = &[
    (&["obj"], obj::read),
    (&["ply"], ply::read),
    (&["stl"], stl::read),
    (&["off"], off::read),
    (&["gltf", "glb"], gltf::read),
    (&["msh"], gmsh::read),
    (&["node", "ele"], tetgen::read),
    (&["mesh", "meshb"], medit::read),
    (&["vtk", "vtu", "vtp"], vtk::read),
    (&["veg"], vega::read),
    (&["inp"], abaqus::read),
];

/// A body longer than this, in metres, is more likely to have been drawn in millimetres.
const LONGEST_LIKELY: f64 = 25.0;

/// The contents of a mesh file. Every index is in range and every coordinate finite.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct MeshFile {
    pub vertices: Vec<DVec3>,
    pub polygons: Polygons,
    /// The file's own, and those that its other solids were split into, in the file's order.
    pub tets: Vec<[u32; 4]>,
    /// How many hexahedra, prisms and pyramids there were, and how many tets came of them.
    pub split_cells: usize,
    pub split_tets: usize,
    /// The tets, ascending, of each group that the file names or numbers.
    pub groups: BTreeMap<String, Vec<u32>>,
    /// What moves the vertices of a character.
    pub rig: Option<Box<Rig>>,
    /// What the file holds that the user may expect to have an effect, and has none.
    pub notes: Vec<String>,
}

/// The faces of a surface as its file has them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Polygons {
    corners: Vec<Corner>,
    /// Where each polygon ends in `corners`.
    ends: Vec<usize>,
    pub uvs: Vec<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Corner {
    pub vertex: u32,
    pub uv: Option<u32>,
}

impl Corner {
    fn untextured(&vertex: &u32) -> Self {
        Self { vertex, uv: None }
    }
}

impl Polygons {
    pub fn from_triangles(triangles: &[[u32; 3]]) -> Self {
        let mut polygons = Self::default();
        triangles.iter().for_each(|triangle| polygons.push_untextured(triangle));
        polygons
    }

    /// Adds a polygon, unless it is only a point or a line.
    fn push(&mut self, corners: impl IntoIterator<Item = Corner>) {
        let start = self.corners.len();
        self.corners.extend(corners);
        match self.corners.len() - start {
            0..3 => self.corners.truncate(start),
            _ => self.ends.push(self.corners.len()),
        }
    }

    fn push_untextured(&mut self, vertices: &[u32]) {
        self.push(vertices.iter().map(Corner::untextured));
    }

    /// Adds the triangles of a strip, all wound as its first.
    fn push_strip(&mut self, strip: &[Corner]) {
        for (index, &[a, b, c]) in strip.array_windows().enumerate() {
            // Strips are joined by repeating a vertex.
            if a.vertex != b.vertex && b.vertex != c.vertex && c.vertex != a.vertex {
                self.push(if index % 2 == 0 { [a, b, c] } else { [a, c, b] });
            }
        }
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
        Self::parse(path, &bytes)
    }

    fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let Some(reader) = reader(path) else {
            let cause = "the name does not end like that of a mesh file";
            return Err(
                Error::bad_input(format!("{}: {cause}", path.display())).cure(Self::advice())
            );
        };
        if bytes.is_empty() {
            return Err(Place::file(path)
                .error("the file is empty")
                .cure("copy or export it again"));
        }
        if bytes.starts_with(b"version https://git-lfs") {
            let error = Place::file(path).error("this is Git LFS's stand-in for the file");
            return Err(error.cure("run `git lfs pull`"));
        }
        let mut mesh = reader(path, bytes)?;
        for tets in mesh.groups.values_mut() {
            tets.sort_unstable();
            tets.dedup();
        }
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
        reader(path).is_some()
    }

    /// The cure for a file of an unknown kind.
    pub fn advice() -> String {
        let extensions = READERS.iter().flat_map(|&(extensions, _)| extensions.iter().copied());
        format!("export the mesh as one of .{}", extensions.collect::<Vec<_>>().join(", ."))
    }

    /// A hint, if the mesh is too large to be in metres.
    pub fn unit_hint(&self) -> Option<String> {
        let length = Aabb::from_points(self.used_vertices()).size().max_element();
        let (unit, scale) = if self.rig.is_some() { ("centi", 0.01) } else { ("milli", 0.001) };
        (length > LONGEST_LIKELY).then(|| {
            format!(
                "it is {length:.0} m long; if it was drawn in {unit}metres, set `scale` to {scale}"
            )
        })
    }

    /// For a format that can use the same data any number of times.
    fn fits_in_memory(&self) -> bool {
        let Self { vertices, tets, polygons, .. } = self;
        let bytes =
            size_of_val(&**vertices) + size_of_val(&**tets) + size_of_val(&*polygons.corners);
        limits::can_read(bytes as f64)
    }

    /// The mesh as its rig has it at rest, or else without the rig.
    pub fn with_rig(mut self, is_used: bool) -> Self {
        self.rig = self.rig.filter(|_| is_used);
        self.rig.iter().for_each(|rig| self.vertices.clone_from(&rig.vertices));
        self
    }

    pub fn placed(mut self, placement: DAffine3) -> Self {
        self.rig.iter_mut().for_each(|rig| rig.place(placement));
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

fn reader(path: &Path) -> Option<Reader> {
    let extension = extension(path);
    READERS.iter().find(|entry| entry.0.contains(&extension.as_str())).map(|entry| entry.1)
}

#[cfg(test)]
mod tests;
