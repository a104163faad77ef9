//! A rest mesh, and the files that hold its later poses.

use std::fmt;
use std::path::{Path, PathBuf};

use super::{checked, pc2};
use crate::error::{Place, Result};
use crate::mesh::MeshFile;

const SAME_TOPOLOGY: &str =
    "export every frame with the vertices and faces of the rest mesh, in the same order";

/// A triangle mesh and its poses, which are read one at a time.
#[derive(Clone, Debug)]
pub struct MeshSequence {
    rest: Vec<[f64; 3]>,
    triangles: Vec<[u32; 3]>,
    frames: Vec<MeshFrame>,
}

/// Where one pose is kept. It displays as `walk.obj` or as `walk.pc2[7]`.
#[derive(Clone, Debug)]
pub struct MeshFrame {
    path: PathBuf,
    sample: Option<usize>,
}

impl MeshSequence {
    /// Reads the surface in `rest`. Each of `later` is a mesh with the same faces, or a PC2 cache.
    pub fn open(rest: impl AsRef<Path>, later: &[PathBuf]) -> Result<Self> {
        let path = rest.as_ref();
        if pc2::is_named(path) {
            let error = Place::file(path).error("a PC2 cache has no triangles");
            return Err(error.cure("name the rest mesh first, and then the cache"));
        }
        let first = MeshFrame { path: path.to_owned(), sample: None };
        let Self { rest, triangles, mut frames } = Self::of_file(first)?;
        checked(&rest, rest.len()).map_err(|error| error.or_at(&Place::file(path)))?;
        for path in later {
            if !pc2::is_named(path) {
                path.metadata().map_err(pc2::cannot_read(path))?;
                frames.push(MeshFrame { path: path.clone(), sample: None });
                continue;
            }
            let (points, samples) = pc2::counts(path)?;
            same_count(&Place::file(path), "vertices", points, rest.len())?;
            frames
                .extend((0..samples).map(|it| MeshFrame { path: path.clone(), sample: Some(it) }));
        }
        Ok(Self { rest, triangles, frames })
    }

    fn of_file(frame: MeshFrame) -> Result<Self> {
        let mesh = MeshFile::read(&frame.path)?.triangle_mesh();
        if mesh.triangles.is_empty() {
            let error = frame.place().error("the file has tets, but no faces");
            return Err(error.cure("export its surface, as `sinew run --format obj` does"));
        }
        let rest = bytemuck::cast_slice(&mesh.vertices).to_vec();
        Ok(Self { rest, triangles: mesh.triangles, frames: vec![frame] })
    }

    /// The vertices at rest.
    pub fn rest(&self) -> &[[f64; 3]] {
        &self.rest
    }

    /// In the file's order, with each polygon as a fan round its first corner.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The rest mesh, and then each later mesh or sample.
    pub fn frames(&self) -> &[MeshFrame] {
        &self.frames
    }

    /// Reads the vertices of one of the [`Self::frames`]. Another topology is an error.
    pub fn positions(&self, frame: &MeshFrame) -> Result<Vec<[f64; 3]>> {
        let place = frame.place();
        let positions = if let Some(sample) = frame.sample {
            pc2::sample(&frame.path, self.rest.len(), sample)?
        } else if frame.path == self.frames[0].path {
            self.rest.clone()
        } else {
            let other = Self::of_file(frame.clone())?;
            same_count(&place, "vertices", other.rest.len(), self.rest.len())?;
            same_count(&place, "triangles", other.triangles.len(), self.triangles.len())?;
            let mut pairs = other.triangles.iter().zip(&self.triangles).enumerate();
            if let Some((number, (own, rest))) = pairs.find(|(_, (own, rest))| own != rest) {
                let cause = format!(
                    "the topology differs from the rest mesh: triangle {number} has vertices \
                     {own:?} here, and {rest:?} there (counting from 0)"
                );
                return Err(place.error(cause).cure(SAME_TOPOLOGY));
            }
            other.rest
        };
        checked(&positions, self.rest.len()).map_err(|error| error.or_at(&place))?;
        Ok(positions)
    }
}

fn same_count(place: &Place, what: &str, count: usize, at_rest: usize) -> Result<()> {
    if count == at_rest {
        return Ok(());
    }
    let cause = format!(
        "the topology differs from the rest mesh: {count} {what} here, and {at_rest} there"
    );
    Err(place.error(cause).cure(SAME_TOPOLOGY))
}

impl MeshFrame {
    /// The mesh or the cache.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Which sample of a cache it is, from 0.
    pub fn sample(&self) -> Option<usize> {
        self.sample
    }

    fn place(&self) -> Place {
        Place::Described(self.to_string().into())
    }
}

impl fmt::Display for MeshFrame {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.path.display())?;
        self.sample.iter().try_for_each(|sample| write!(out, "[{sample}]"))
    }
}
