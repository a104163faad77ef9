//! A closed surface in general position, and the parts of it that bound material.
//!
//! Real meshes are full of coincidences: faces on lattice planes, parts that abut, edges through
//! nodes. A working copy therefore has every vertex nudged outward by [`GROWTH`], which makes
//! abutting parts overlap, and by a smaller pseudo-random amount, which breaks all other ties.
//! Both are far above rounding and far below anything physical, so plain floating point decides
//! every later question consistently. No nudged position reaches the result.

use glam::{DVec3, Vec3Swizzles};
use rayon::prelude::*;

use crate::clean::cap;
use crate::error::report;
use crate::polygon::{area_vector, chord, clip, pierce};
use crate::{Aabb, GeometryError, Tree, TriangleMesh, tet_volume};

/// How that repair is reported.
pub(super) const BURIED: &str = "triangles buried where parts overlap and merge";
/// The outward nudge, as a fraction of the diagonal: about the precision of an `f32`.
pub(super) const GROWTH: f64 = 1e-7;

/// The random nudge along each axis, too small to undo the growth at a cube's corner.
const JITTER: f64 = 0.2 * GROWTH;

/// Material whose volume over area is below this fraction of the diagonal is a sheet.
const LEAST_DEPTH: f64 = 5.0 * GROWTH;

pub(super) struct Boundary {
    /// The closed surface at its true positions.
    pub mesh: TriangleMesh,
    /// The working copy: `(position − centre) / scale`, nudged.
    pub nudged: TriangleMesh,
    pub centre: DVec3,
    pub scale: f64,
    /// For each triangle, where others pass through it.
    pub crossings: Vec<Vec<Crossing>>,
    /// For each triangle, its parts with material on exactly one side.
    pub exposed: Vec<Vec<Facet>>,
    /// Of the material, in the working copy's units.
    pub volume: f64,
    /// Of the exposed parts, likewise.
    pub area: f64,
}

/// The segment in which another triangle passes through one.
pub(super) struct Crossing {
    pub other: u32,
    pub ends: [DVec3; 2],
}

/// A convex part of a triangle, wound anticlockwise as seen from the void.
pub(super) type Facet = Vec<DVec3>;

impl Boundary {
    /// Takes a welded surface, wound outward and without unused vertices.
    pub fn new(mut mesh: TriangleMesh, repairs: &mut Vec<String>) -> Result<Self, GeometryError> {
        let area = mesh.area();
        if !area.is_normal() {
            return Err(GeometryError::NoTriangles);
        }
        let (centre, scale) = (mesh.bounds().centre(), mesh.bounds().diagonal());
        // A flat sheet would cross its own cap everywhere, and be slow to reject later.
        let cone = |[a, b, c]: [DVec3; 3]| tet_volume([mesh.vertices[0], a, b, c]).abs();
        if mesh.all_corners().map(cone).sum::<f64>() <= LEAST_DEPTH * scale * area {
            return Err(GeometryError::EnclosesNothing);
        }
        cap::close(&mut mesh, repairs);

        let nudged = nudge(&mesh, centre, scale);
        let tree = nudged.tree();
        let (crossings, exposed): (Vec<_>, Vec<_>) = (0..mesh.triangles.len() as u32)
            .into_par_iter()
            .map(|triangle| {
                let crossings = crossings_of(&nudged, &tree, triangle);
                let exposed = exposed_parts(&nudged, &tree, triangle, &crossings);
                (crossings, exposed)
            })
            .unzip();
        let (mut volume, mut area) = (0.0, 0.0);
        for facet in exposed.iter().flatten() {
            volume += area_vector(facet).dot(facet[0]) / 3.0;
            area += area_vector(facet).length();
        }
        if volume <= LEAST_DEPTH * area {
            return Err(GeometryError::EnclosesNothing);
        }
        let boundary = Self { mesh, nudged, centre, scale, crossings, exposed, volume, area };
        let buried = (0..boundary.exposed.len() as u32).filter(|&at| boundary.is_buried(at));
        report(repairs, BURIED, buried.count());
        Ok(boundary)
    }

    /// Whether a visible share of the triangle has material on both sides, or on the other side
    /// from the rest.
    pub fn is_buried(&self, triangle: u32) -> bool {
        let [a, b, c] = self.nudged.corners(triangle);
        let exposed: DVec3 =
            self.exposed[triangle as usize].iter().map(|part| area_vector(part)).sum();
        let perimeter = a.distance(b) + b.distance(c) + c.distance(a);
        area_vector(&[a, b, c]).length() - exposed.length() > 10.0 * GROWTH * perimeter
    }
}

fn nudge(mesh: &TriangleMesh, centre: DVec3, scale: f64) -> TriangleMesh {
    let mut nudged = mesh.clone();
    nudged.vertices.iter_mut().for_each(|vertex| *vertex = (*vertex - centre) / scale);
    let mut normals = vec![DVec3::ZERO; mesh.vertices.len()];
    for (triangle, corners) in mesh.triangles.iter().zip(nudged.all_corners()) {
        // A triangle that is a line but for rounding has wide angles and a meaningless normal.
        let longest =
            (0..3).map(|at| corners[at].distance(corners[(at + 1) % 3])).fold(0.0, f64::max);
        let area = area_vector(&corners);
        let normal = area / area.length().max(GROWTH * longest).max(f64::MIN_POSITIVE);
        for corner in 0..3 {
            let [next, last] = [1, 2].map(|step| corners[(corner + step) % 3] - corners[corner]);
            let angle = next.cross(last).length().atan2(next.dot(last));
            normals[triangle[corner] as usize] += angle * normal;
        }
    }
    for (index, (vertex, normal)) in (0..).zip(nudged.vertices.iter_mut().zip(normals)) {
        let noise = DVec3::from_array([0, 1, 2].map(|axis| noise(3 * index + axis)));
        *vertex += GROWTH * normal.normalize_or_zero() + JITTER * noise;
    }
    nudged
}

/// A fixed pseudo-random number between −1 and 1, by the SplitMix64 mixing function.
pub(crate) fn noise(index: u64) -> f64 {
    let mut bits = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ (bits >> 31)) as i64 as f64 / i64::MAX as f64
}

fn crossings_of(mesh: &TriangleMesh, tree: &Tree, triangle: u32) -> Vec<Crossing> {
    let chord_on_plane = |cut: u32, plane: u32| {
        let (corners, plane_corners) = (mesh.corners(cut), mesh.corners(plane));
        let normal = crate::simplex::area_vector(plane_corners);
        chord(&corners, |corner| match plane_corners.contains(&corners[corner]) {
            true => 0.0,
            false => normal.dot(corners[corner] - plane_corners[0]),
        })
    };
    let mut crossings = Vec::new();
    tree.for_each_overlap(&Aabb::from_points(mesh.corners(triangle)), |other| {
        if let Some(own) = chord_on_plane(triangle, other)
            && let Some(others) = chord_on_plane(other, triangle)
            && let Some(ends) = common_part(own, others)
        {
            crossings.push(Crossing { other, ends });
        }
    });
    crossings
}

/// The overlap of two segments of one line, if it is more than a point.
fn common_part([from, to]: [DVec3; 2], other: [DVec3; 2]) -> Option<[DVec3; 2]> {
    let axis = to - from;
    let [a, b] = other.map(|end| (end - from).dot(axis) / axis.length_squared());
    let (start, end) = (a.min(b).clamp(0.0, 1.0), a.max(b).clamp(0.0, 1.0));
    (start < end).then(|| [from + start * axis, from + end * axis])
}

/// Splits a triangle along its crossings, so that the winding number is constant on either side of
/// each part, and keeps the parts where it is zero on one side.
fn exposed_parts(
    mesh: &TriangleMesh,
    tree: &Tree,
    triangle: u32,
    crossings: &[Crossing],
) -> Vec<Facet> {
    let corners = mesh.corners(triangle);
    let normal = area_vector(&corners);
    let mut parts = vec![corners.to_vec()];
    for &Crossing { ends, .. } in crossings {
        let across = normal.cross(ends[1] - ends[0]);
        let height = |point: DVec3| across.dot(point - ends[0]);
        for index in 0..parts.len() {
            let part = &parts[index];
            let chord = chord(part, |corner| height(part[corner]));
            if chord.and_then(|chord| common_part(ends, chord)).is_some() {
                let halves = [1.0, -1.0].map(|side| clip(part, |at| side * height(at), |at| at));
                let [above, below] = halves;
                parts[index] = above;
                parts.push(below);
            }
        }
    }
    parts.retain_mut(|part| {
        let middle = part.iter().sum::<DVec3>() / part.len() as f64;
        let in_front = winding_in_front(mesh, tree, triangle, normal, middle);
        if in_front == -1 {
            part.reverse();
        }
        in_front == 0 || in_front == -1
    });
    parts
}

/// The winding number just in front of a point of a triangle; behind, it is one more. Counts the
/// surface's passages through a ray along the axis that is nearest to the normal.
fn winding_in_front(
    mesh: &TriangleMesh,
    tree: &Tree,
    triangle: u32,
    normal: DVec3,
    point: DVec3,
) -> i32 {
    let axis = normal.abs().max_position();
    let sense = normal[axis].signum();
    let to_ray = |corner: DVec3| {
        let offset = corner - point;
        [offset, offset.yzx(), offset.zxy()][axis] * DVec3::new(sense, sense, 1.0)
    };
    let mut winding = 0;
    let ray = Aabb::from_points([point, point + 2.0 * sense * DVec3::AXES[axis]]);
    tree.for_each_overlap(&ray, |other| {
        if other != triangle
            && let Some((distance, step)) = pierce(mesh.corners(other).map(to_ray))
            && distance > 0.0
        {
            winding -= step;
        }
    });
    winding
}
