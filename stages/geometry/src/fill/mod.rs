//! Fills a surface with a lattice of tets.
//!
//! Material is wherever the surface's winding number is not zero. Sampling that on a grid would
//! lose whatever is thinner than the grid, gaps and features alike, so the lattice is cut by the
//! triangles themselves:
//!
//! 1. [`cap`](crate::clean::cap) closes holes and cracks, so the winding number is an integer.
//! 2. [`boundary`] nudges the surface into general position, splits triangles where they cross,
//!    and marks what separates material from void.
//! 3. [`grid`] finds the cells that hold material, and the winding number at their nodes.
//! 4. [`cut`] divides the material in each tet into connected *pieces* of exactly known volume.
//! 5. [`pieces`] links those that meet across a face, and [`prune`] discards the ones that only
//!    the nudge or rounding made.
//! 6. [`lattice`] gives each piece a tet of its own. Two tets share a node only if a chain of
//!    links round that node joins them, so nothing is glued by proximity or hangs by a corner.
//! 7. [`sizing`] repeats 3 to 6 if the count is too far from the one asked for, and [`skin`]
//!    trims the surface for contact.
//!
//! Duplicating cells per piece follows Teran, Sifakis, Blemker, Ng-Thow-Hing, Lau and Fedkiw,
//! "Creating and Simulating Skeletal Muscle from the Visible Human Data Set" (2005).
//!
//! Parallel stages map over sorted lists and sum nothing across items, so the result is the same
//! for any number of threads.

mod boundary;
mod cut;
mod grid;
mod lattice;
mod pieces;
mod prune;
mod sizing;
mod skin;

use std::sync::OnceLock;

use glam::DVec3;
use rayon::prelude::*;

use crate::clean::{SEAM_WIDTH, repair};
use crate::error::{report, validate};
use crate::locate::Locator;
use crate::simplex::triangle_distance_squared;
use crate::{Embedded, EmbeddedSurface, GeometryError, SmoothUnion, Solid, TriangleMesh};
use boundary::Boundary;
pub(crate) use boundary::noise;
use lattice::Lattice;

/// More tets than this would need tens of gigabytes before any solver saw them.
const MOST_TETS: usize = 50_000_000;

/// The smallest cell, as a fraction of its distance from the origin, whose shape survives rounding
/// to four digits.
const LEAST_CELL: f64 = 1e4 * f64::EPSILON;

/// However coarse the lattice, a shape's surface gets about this many vertices: enough for a ball
/// to keep its volume to 0.7%.
const LEAST_VERTICES: f64 = 900.0;

impl Solid {
    /// Embeds a surface in a lattice of about `tets` tets. Also returns the repairs made, to tell
    /// the user.
    ///
    /// The surface may have holes, seams, any winding, and parts that overlap, which merge. Parts
    /// stay apart across any gap wider than about a millionth of the diagonal.
    pub fn from_surface(
        surface: &TriangleMesh,
        tets: usize,
    ) -> Result<(Solid, Vec<String>), GeometryError> {
        check_count(tets)?;
        validate(&surface.vertices, &surface.triangles)?;
        let mut repairs = Vec::new();
        let boundary = Boundary::new(repair(surface, &mut repairs), &mut repairs)?;
        let lattice = sizing::lattice_of_about(&boundary, tets)?;
        if lattice.cell_size < LEAST_CELL * boundary.centre.abs().max_element() {
            return Err(GeometryError::TooFarFromOrigin);
        }
        report(&mut repairs, "loose sheets and specks without volume, left out", lattice.specks);
        if lattice.mesh.tets.len().abs_diff(tets) > tets / 8 {
            let count = lattice.mesh.tets.len();
            repairs.push(format!("the lattice nearest in size to {tets} tets has {count}"));
        }

        let (skin, passages) = skin::trim(&boundary, &lattice);
        let [surface, skin] = embed([surface.clone(), skin], &boundary, &lattice)?;
        let Lattice { mesh, fill, cell_size, .. } = lattice;
        Ok((Solid { mesh, fill, cell_size, surface, skin, passages }, repairs))
    }

    /// Meshes a shape's surface, with edges about one cell long, or shorter if the lattice is very
    /// coarse, and fills that.
    pub fn from_shape(
        shape: &SmoothUnion,
        tets: usize,
    ) -> Result<(Solid, Vec<String>), GeometryError> {
        check_count(tets)?;
        let draft = shape.draft();
        let (volume, area) = (draft.signed_volume(), draft.area());
        if !volume.is_normal() {
            return Err(GeometryError::EmptyShape);
        }
        let cell = sizing::spacing_for(volume, area, tets as f64);
        let surface = shape.surface(cell.min((area / LEAST_VERTICES).sqrt()));
        let (solid, mut repairs) = Self::from_surface(&surface, tets)?;
        // The parts of a union are meant to merge, and its triangles are not the caller's.
        repairs.retain(|repair| !repair.starts_with(boundary::BURIED));
        report(&mut repairs, "parts too thin to mesh, left out", shape.parts_missing(&surface));
        Ok((solid, repairs))
    }
}

fn check_count(requested: usize) -> Result<(), GeometryError> {
    match requested {
        1..=MOST_TETS => Ok(()),
        _ => Err(GeometryError::TetCount { requested, limit: MOST_TETS }),
    }
}

/// Embeds each vertex in a tet that its own triangle passes through, or else in the nearest.
fn embed(
    meshes: [TriangleMesh; 2],
    boundary: &Boundary,
    lattice: &Lattice,
) -> Result<[EmbeddedSurface; 2], GeometryError> {
    let mut is_carried = vec![false; boundary.mesh.triangles.len()];
    for passage in &lattice.passages {
        is_carried[passage.triangle as usize] = true;
    }
    let triangles = boundary.mesh.tree();
    let cut_tets = Locator::along(&lattice.mesh, &lattice.passages);
    let all_tets = OnceLock::new();
    let on_surface = (2.0 * SEAM_WIDTH * boundary.scale).powi(2);

    let embed_vertex = |&point: &DVec3| -> Result<Embedded, GeometryError> {
        let nearest = triangles.nearest(point, |triangle| match is_carried[triangle as usize] {
            true => triangle_distance_squared(point, boundary.mesh.corners(triangle)),
            false => f64::INFINITY,
        });
        (nearest.filter(|&(_, distance)| distance <= on_surface))
            .and_then(|(triangle, _)| cut_tets.on_triangle(point, triangle, &lattice.passages))
            .or_else(|| {
                all_tets.get_or_init(|| Locator::all(&lattice.mesh)).nearest(point, |_| true)
            })
            .ok_or(GeometryError::EnclosesNothing)
    };
    let [first, second] = meshes.map(|mesh| {
        let embedding = mesh.vertices.par_iter().map(embed_vertex).collect::<Result<_, _>>()?;
        Ok(EmbeddedSurface { mesh, embedding })
    });
    Ok([first?, second?])
}
