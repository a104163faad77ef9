//! Medial meshes, for those who want one by itself.

mod picture;

use std::path::Path;

use sinew_geometry::{Embedded, Solid};

use crate::error::{Error, Place, Result};
use crate::mesh::{self, Mesh, MeshFile};
use crate::output::still;
use crate::render::Viewpoint;
use crate::simulation::Body;

/// The tets that a surface is filled with, only to find its skin.
const TETS: usize = 30_000;

/// Spheres, and the edges and triangles along which they are interpolated. The union of all those
/// spheres approximates a solid.
#[derive(Clone, Debug, PartialEq)]
pub struct MedialMesh(sinew_medial::MedialMesh);

/// How far a medial mesh's boundary and a surface are from each other, as fractions of the diagonal
/// of the surface's box.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MedialError {
    /// Over the area of both.
    pub mean: f64,
    /// The largest.
    pub max: f64,
}

/// A mesh's solid, from which medial meshes are made on the current rayon pool.
///
/// ```no_run
/// let hand = sinew::MedialSolid::read("hand.obj")?;
/// let mut medial = hand.with_spheres(100);
/// println!("{:.2}% off", 100.0 * hand.error(&medial).mean);
/// hand.enclose(&mut medial);
/// medial.write("hand.ma")?;
/// # Ok::<(), sinew::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MedialSolid {
    solid: Solid,
    warnings: Vec<String>,
}

impl MedialMesh {
    /// The most spheres that can be asked for.
    pub const MOST_SPHERES: usize = sinew_medial::MOST_SPHERES;

    /// Reads a `.ma` or `.mat` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        mesh::medial::read(path.as_ref()).map(Self)
    }

    /// Writes a `.ma` file, whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        write_whole(path.as_ref(), mesh::medial::to_text(&self.0).as_bytes())
    }

    /// Each sphere's centre, and then its radius.
    pub fn spheres(&self) -> impl ExactSizeIterator<Item = [f64; 4]> {
        self.0.spheres.iter().map(|sphere| sphere.centre.extend(sphere.radius).to_array())
    }

    /// The edges, with the triangles' sides among them.
    pub fn edges(&self) -> &[[u32; 2]] {
        &self.0.edges
    }

    /// The triangles.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.0.triangles
    }
}

impl MedialSolid {
    /// Reads tets or a surface, which may have holes and overlapping parts.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::fill(MeshFile::read(path)?).map_err(|error| error.or_at(&Place::file(path)))
    }

    /// The same, of a mesh in memory.
    pub fn new(mesh: &Mesh) -> Result<Self> {
        Self::fill(mesh.to_file())
    }

    fn fill(file: MeshFile) -> Result<Self> {
        let mut warnings = file.notes.clone();
        let (solid, repairs) = match file.tets.is_empty() {
            true => Solid::from_surface(&file.triangle_mesh(), TETS),
            false => Solid::from_tets(file.into_tet_mesh()),
        }
        .map_err(|error| Error::bad_input(error.to_string()))?;
        warnings.extend(repairs);
        Ok(Self { solid, warnings })
    }

    /// The repairs that were made to the mesh.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn surface(&self, spheres: usize) -> sinew_medial::MedialSurface {
        sinew_medial::MedialSurface::new(&self.solid, spheres)
    }

    /// A mesh of that many spheres; but one at least for each separate part, and no more than
    /// [`MedialMesh::MOST_SPHERES`] otherwise.
    pub fn with_spheres(&self, spheres: usize) -> MedialMesh {
        let spheres = spheres.min(MedialMesh::MOST_SPHERES);
        MedialMesh(self.surface(spheres).with_spheres(spheres))
    }

    /// About the smallest mesh whose mean error is at most `error`; or else the largest there is.
    pub fn with_error(&self, error: f64) -> MedialMesh {
        MedialMesh(self.surface(MedialMesh::MOST_SPHERES / 4).with_error(error))
    }

    /// Grows the radii until each of the file's triangles lies in one sphere, cone or slab.
    pub fn enclose(&self, medial: &mut MedialMesh) {
        medial.0.enclose(&self.solid.surface.mesh);
    }

    /// Writes a PNG picture of the surface, the medial mesh's skeleton, and the union of its spheres.
    pub fn draw(&self, medial: &MedialMesh, path: impl AsRef<Path>) -> Result<()> {
        let viewpoint = Viewpoint { azimuth: 20.0, elevation: 15.0 };
        let panels = picture::panels(&self.solid.surface.mesh, &medial.0, viewpoint);
        let file = still(&panels, viewpoint).map_err(|error| Error::failure(error.to_string()))?;
        write_whole(path.as_ref(), &file)
    }

    /// Measures a medial mesh against the solid's boundary.
    pub fn error(&self, medial: &MedialMesh) -> MedialError {
        let deviation = self.surface(0).deviation(&medial.0);
        MedialError { mean: deviation.mean, max: deviation.largest }
    }
}

impl Body<'_> {
    /// Under a medial method, the body's medial mesh in the latest frame. Each sphere moves with
    /// the material at its centre, and keeps its radius.
    pub fn medial_mesh(&self) -> Option<MedialMesh> {
        let prepared = &self.scene.bodies[self.index];
        let (medial, rest) = (prepared.medial.as_ref()?, &prepared.solid.mesh.nodes);
        let moved = |anchor: &Embedded| {
            anchor.position(self.solver.positions(self.index)) - anchor.position(rest)
        };
        let mut mesh = medial.mesh.clone();
        mesh.spheres
            .iter_mut()
            .zip(&medial.anchors)
            .for_each(|(sphere, anchor)| sphere.centre += moved(anchor));
        Some(MedialMesh(mesh))
    }
}

fn write_whole(path: &Path, contents: &[u8]) -> Result<()> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let write = || {
        std::fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        std::io::Write::write_all(&mut file, contents)?;
        file.persist(path).map(drop).map_err(std::io::Error::from)
    };
    write().map_err(|error| Error::failure(format!("cannot write {}: {error}", path.display())))
}
