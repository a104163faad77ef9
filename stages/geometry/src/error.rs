//! Why a mesh or shape cannot become a solid.

use glam::DVec3;

/// Input that no repair can turn into a solid.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum GeometryError {
    /// A coordinate is NaN, infinite, or so large that volumes overflow.
    #[error(
        "vertex {vertex} (counting from 0) has a coordinate that is not a number or is beyond \
         1e50; correct it, or export the mesh again"
    )]
    BadCoordinate {
        /// The first such vertex.
        vertex: usize,
    },
    /// An element names a vertex that does not exist.
    #[error(
        "element {element} uses vertex {vertex} (both counting from 0), but the mesh has only \
         {vertices} vertices; check that the file is complete"
    )]
    MissingVertex {
        /// The first such element.
        element: usize,
        /// The index it holds.
        vertex: u32,
        /// How many vertices there are.
        vertices: usize,
    },
    /// Every tet is flat, or there are none.
    #[error("no tet has any volume; give a volume mesh, or a closed surface to be filled")]
    NoTets,
    /// Every triangle is degenerate, or there are none.
    #[error("no triangle has any area; export the mesh with its faces, not as points or lines")]
    NoTriangles,
    /// The surface has no inside.
    #[error(
        "the surface is a flat sheet that encloses nothing; give it a thickness (extrude or \
         solidify it), or use it as a collider"
    )]
    EnclosesNothing,
    /// The shape has no inside.
    #[error("the shape has no volume; give it a part with a finite, positive radius or size")]
    EmptyShape,
    /// The lattice's nodes would be lost in the rounding of their coordinates.
    #[error("the body is too small for its distance from the origin; move it nearer the origin")]
    TooFarFromOrigin,
    /// The number of tets asked for is zero or too large.
    #[error("cannot fill a solid with {requested} tets; set `tets` between 1 and {limit}")]
    TetCount {
        /// The number asked for.
        requested: usize,
        /// The most that may be asked for.
        limit: usize,
    },
}

/// Checks what every algorithm on a mesh assumes: usable coordinates and indices in range.
pub(crate) fn validate<const CORNERS: usize>(
    vertices: &[DVec3],
    elements: &[[u32; CORNERS]],
) -> Result<(), GeometryError> {
    if let Some(vertex) = vertices.iter().position(|&vertex| !is_usable(vertex)) {
        return Err(GeometryError::BadCoordinate { vertex });
    }
    for (element, corners) in elements.iter().enumerate() {
        if let Some(&vertex) = corners.iter().find(|&&corner| corner as usize >= vertices.len()) {
            return Err(GeometryError::MissingVertex { element, vertex, vertices: vertices.len() });
        }
    }
    Ok(())
}

/// Whether the element's corners all exist and have usable coordinates.
pub(crate) fn is_sound(vertices: &[DVec3], element: &[u32]) -> bool {
    element.iter().all(|&corner| vertices.get(corner as usize).is_some_and(|&at| is_usable(at)))
}

/// Whether sixth powers of the coordinates (squared volumes) are finite.
pub(crate) fn is_usable(point: DVec3) -> bool {
    point.abs().cmple(DVec3::splat(1e50)).all()
}

/// Adds "`what`: `count`" to a list of repairs, unless the count is zero.
pub(crate) fn report(repairs: &mut Vec<String>, what: &str, count: usize) {
    if count > 0 {
        repairs.push(format!("{what}: {count}"));
    }
}
