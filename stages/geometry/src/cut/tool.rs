//! What a cut takes away, as closed meshes in general position.

use std::f64::consts::PI;

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::CutError;
use crate::fill::noise;
use crate::polygon::sides;
use crate::simplex::area_vector;
use crate::{Aabb, Primitive, SmoothUnion, SurfaceField, TriangleMesh};

// Lengths below are in cells.

/// Half the blade's thickness. A cut along a face of the lattice then parts its tets cleanly.
const HALF_KERF: f64 = 2e-3;
/// Triangles of a skin that is not joined corner to corner are this near where they meet.
pub(super) const SEAM: f64 = 0.1 * HALF_KERF;
/// A shape is grown by this, so that a face of it on a face of the body leaves no film.
const GROWTH: f64 = 1e-4;
/// Every vertex is shaken by this, which breaks all ties.
const JITTER: f64 = 0.2 * GROWTH;
/// How far outside the material a blade starts, and the stride in which that place is sought.
const CLEARANCE: f64 = 0.25;
/// The radians by which one ribbon of a blade may turn, in all.
const MOST_TURN: f64 = 1.7;
/// A tool far larger than the cells gets longer edges rather than more than so many squares.
const MOST_SQUARES: f64 = 5e4;

/// What to cut with, in the coordinates of the rest shape.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Tool {
    /// A blade, drawn along a path.
    Blade(Stroke),
    /// A punch, whose outline is a closed path.
    Punch(Stroke),
    /// A shape to take out.
    Shape(Primitive),
}

/// A path on or near the surface, and how the tool goes in from there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stroke {
    /// The tool enters wherever the material begins behind these points.
    pub path: Vec<DVec3>,
    /// By default, against the surface's mean normal along the path.
    pub direction: Option<DVec3>,
    /// From the path. By default, right through.
    pub depth: Option<f64>,
}

impl Tool {
    pub(super) fn keeps_volume(&self) -> bool {
        matches!(self, Self::Blade(_))
    }

    /// Solids that may overlap. Each `attempt` shakes them in another way.
    pub(super) fn parts(
        &self,
        body: &SurfaceField,
        cell: f64,
        attempt: u64,
    ) -> Result<Vec<SurfaceField>, CutError> {
        let mut shop = Shop { body, cell, draws: attempt << 40 };
        let meshes = match self {
            Self::Blade(stroke) => shop.blade(stroke)?,
            Self::Punch(stroke) => {
                let (path, direction) = shop.aim(stroke, 3)?;
                vec![shop.plunge(&path, direction, stroke.depth)?]
            }
            Self::Shape(shape) => vec![shop.shape(*shape)?],
        };
        let shake = |mut mesh: TriangleMesh| {
            mesh.vertices.iter_mut().for_each(|vertex| *vertex += shop.jitter());
            SurfaceField::new(mesh)
        };
        Ok(meshes.into_iter().map(shake).collect())
    }
}

/// Makes the tools for one body.
struct Shop<'a> {
    body: &'a SurfaceField,
    cell: f64,
    draws: u64,
}

impl Shop<'_> {
    fn jitter(&mut self) -> DVec3 {
        self.draws += 3;
        JITTER * self.cell * DVec3::from([0, 1, 2].map(|axis| noise(self.draws + axis)))
    }

    /// The stroke's unit direction, and the points of its path that are distinct as seen along it.
    fn aim(&self, stroke: &Stroke, least: usize) -> Result<(Vec<DVec3>, DVec3), CutError> {
        let inward = |&point: &DVec3| {
            -area_vector(self.body.mesh().corners(self.body.closest(point).triangle))
                .normalize_or_zero()
        };
        let direction = stroke.direction.unwrap_or_else(|| {
            let legs = stroke.path.windows(2);
            // The ends of a path often overshoot, and would see the body's sides.
            legs.map(|leg| inward(&leg[0].midpoint(leg[1])) * leg[0].distance(leg[1])).sum()
        });
        let direction = direction.try_normalize().ok_or(CutError::Degenerate)?;
        let coincide =
            |a: DVec3, b: DVec3| (a - b).cross(direction).length() < 4.0 * HALF_KERF * self.cell;
        let mut path = stroke.path.clone();
        path.dedup_by(|a, b| coincide(*a, *b));
        if least > 2 && path.len() > 1 && coincide(path[0], path[path.len() - 1]) {
            path.pop();
        }
        if path.len() < least { Err(CutError::Degenerate) } else { Ok((path, direction)) }
    }

    /// A thin ribbon for each stretch of the path that turns too little to meet itself. They overlap
    /// at their ends, so the path may turn sharply, close on itself or cross itself.
    fn blade(&mut self, stroke: &Stroke) -> Result<Vec<TriangleMesh>, CutError> {
        let ((mut path, direction), half) = (self.aim(stroke, 2)?, HALF_KERF * self.cell);
        let across = |leg: &[DVec3]| (leg[1] - leg[0]).cross(direction).normalize();
        let mut ribbons = Vec::new();
        while path.len() > 1 {
            let mut sides: Vec<DVec3> = path.windows(2).map(across).collect();
            let turns = sides.windows(2).scan(0.0, |turned, pair| {
                *turned += pair[0].angle_between(pair[1]);
                (*turned < MOST_TURN).then_some(())
            });
            sides.truncate(1 + turns.count());
            let (last, mut points) = (sides.len(), path[..=sides.len()].to_vec());
            points[0] -= half * direction.cross(sides[0]);
            points[last] += half * direction.cross(sides[last - 1]);
            let edge = |sign: f64| {
                let (sides, points) = (&sides, &points);
                (0..=last).map(move |at| {
                    let [before, after] = [at.max(1) - 1, at.min(last - 1)].map(|leg| sides[leg]);
                    points[at] + sign * half * (before + after) / (1.0 + before.dot(after))
                })
            };
            let outline: Vec<DVec3> = edge(-1.0).chain(edge(1.0).rev()).collect();
            ribbons.push(self.plunge(&outline, direction, stroke.depth)?);
            path.drain(..last);
        }
        Ok(ribbons)
    }

    /// The prism from outside the material, through `outline`, to a depth beyond it.
    fn plunge(
        &mut self,
        outline: &[DVec3],
        direction: DVec3,
        depth: Option<f64>,
    ) -> Result<TriangleMesh, CutError> {
        let (bounds, stride) = (self.body.bounds(), CLEARANCE * self.cell);
        let far_side = direction.dot(bounds.centre()) + 0.5 * direction.abs().dot(bounds.size());
        let through =
            outline.iter().map(|point| far_side - direction.dot(*point)).fold(0.0, f64::max);
        let buried = |point: DVec3| {
            let strides = (0..).map(|count| f64::from(count) * stride);
            let mut open = strides.filter(|back| !self.body.contains(point - back * direction));
            open.next().expect("the body is bounded")
        };
        let back = subdivided(outline, self.spacing(outline, 0.0))
            .into_iter()
            .map(buried)
            .fold(0.0, f64::max);
        let depth = depth.unwrap_or(f64::INFINITY).min(through + stride);
        self.prism(outline, direction, [-back - stride, depth])
    }

    fn shape(&mut self, shape: Primitive) -> Result<TriangleMesh, CutError> {
        let (near, growth) = (self.body.bounds().inflated(self.cell), GROWTH * self.cell);
        if !shape.bounds().overlaps(&self.body.bounds()) {
            return Err(CutError::Misses);
        }
        let (radius, length) = match shape {
            Primitive::Sphere { radius, .. } => (radius, 0.0),
            Primitive::Capsule { from, to, radius } => (radius, from.distance(to)),
            Primitive::Box { bounds } => {
                let Aabb { min, max } = bounds.inflated(growth);
                let (min, max) = (min.max(near.min), max.min(near.max));
                let base = [min, min.with_x(max.x), max.with_z(min.z), min.with_y(max.y)];
                return self.prism(&base, DVec3::Z, [0.0, max.z - min.z]);
            }
        };
        let spacing = self.cell.min(radius / 6.0).max((shape.area() / MOST_SQUARES).sqrt());
        let mut mesh = SmoothUnion::new(vec![shape], 0.0).surface(spacing);
        // Facets lie inside the shape. Moving them out gives back the volume that they cut off.
        let volume = PI * radius * radius * (length + 4.0 / 3.0 * radius);
        let shortfall = (volume - mesh.signed_volume()) / mesh.area();
        mesh.vertices.iter_mut().for_each(|vertex| *vertex += shortfall * shape.normal(*vertex));
        Ok(mesh)
    }

    /// The length of a prism's edges.
    fn spacing(&self, outline: &[DVec3], height: f64) -> f64 {
        let perimeter: f64 = sides(outline).map(|(from, to)| from.distance(to)).sum();
        let area = perimeter * height + 2.0 * crate::polygon::area_vector(outline).length();
        self.cell.max((area / MOST_SQUARES).sqrt()).max((perimeter + height) / MOST_SQUARES)
    }

    /// What `outline` sweeps between two distances along `direction`.
    fn prism(
        &mut self,
        outline: &[DVec3],
        direction: DVec3,
        [start, end]: [f64; 2],
    ) -> Result<TriangleMesh, CutError> {
        let spacing = self.spacing(outline, end - start);
        let mut rim = subdivided(outline, spacing);
        rim.iter_mut().for_each(|point| *point += self.jitter());
        if crate::polygon::area_vector(&rim).dot(direction) < 0.0 {
            rim.reverse();
        }
        let (cap, count) = (cap(&rim, direction, spacing)?, rim.len() as u32);
        let (layers, mut mesh) =
            (((end - start) / spacing).ceil().max(1.0) as u32, TriangleMesh::default());
        for layer in 0..=layers {
            let (first, is_end) = (mesh.vertices.len() as u32, layer == 0 || layer == layers);
            let offset = direction * (start + (end - start) * f64::from(layer) / f64::from(layers));
            mesh.vertices
                .extend((if is_end { &cap.vertices } else { &rim }).iter().map(|at| at + offset));
            let face = |&[a, b, c]: &[u32; 3]| if layer == 0 { [a, c, b] } else { [a, b, c] };
            mesh.triangles.extend(
                cap.triangles.iter().filter(|_| is_end).map(|it| face(it).map(|at| first + at)),
            );
            let above = mesh.vertices.len() as u32;
            for here in (0..count).filter(|_| layer < layers) {
                let next = (here + 1) % count;
                mesh.triangles.push([first + here, first + next, above + next]);
                mesh.triangles.push([first + here, above + next, above + here]);
            }
        }
        Ok(mesh)
    }
}

/// A closed path, with no side longer than `spacing`.
fn subdivided(outline: &[DVec3], spacing: f64) -> Vec<DVec3> {
    let side = |(from, to): (DVec3, DVec3)| {
        let parts = (from.distance(to) / spacing).ceil().max(1.0);
        (0..parts as u32).map(move |part| from.lerp(to, f64::from(part) / parts))
    };
    sides(outline).flat_map(side).collect()
}

/// A membrane over `rim`, which runs anticlockwise round `normal` and is its first vertices.
fn cap(rim: &[DVec3], normal: DVec3, spacing: f64) -> Result<TriangleMesh, CutError> {
    let right = normal.any_orthonormal_vector();
    let up = normal.cross(right);
    let flatten =
        |point: &DVec3| DVec2::new(right.dot(point - rim[0]), up.dot(point - rim[0])) / spacing;
    let flat: Vec<DVec2> = rim.iter().map(flatten).collect();
    let encloses = |point: DVec2| {
        let crosses = |&(a, b): &(DVec2, DVec2)| {
            (a.y > point.y) != (b.y > point.y) && ((b - a).perp_dot(point - a) > 0.0) == (b.y > a.y)
        };
        sides(&flat).filter(crosses).count() % 2 == 1
    };
    let mut plan = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
    let mut insert = |point: DVec2| {
        plan.insert(spade::mitigate_underflow(Point2::new(point.x, point.y)))
            .map_err(|_| CutError::Degenerate)
    };
    let handles: Vec<_> = flat.iter().map(|&point| insert(point)).collect::<Result<_, _>>()?;

    let mut vertices = rim.to_vec();
    let rows =
        flat.iter().fold([0, 0], |[low, high], at| [low.min(at.y as i32), high.max(at.y as i32)]);
    for row in (rows[0]..=rows[1]).map(|row| f64::from(row) + 0.5) {
        let crossing = |(a, b): (DVec2, DVec2)| {
            ((a.y > row) != (b.y > row)).then(|| a.x + (b.x - a.x) * (row - a.y) / (b.y - a.y))
        };
        let mut crossings: Vec<f64> = sides(&flat).filter_map(crossing).collect();
        crossings.sort_by(f64::total_cmp);
        let columns =
            crossings.chunks(2).flat_map(|span| span[0].ceil() as i32..span[1].ceil() as i32);
        for point in columns.map(|column| DVec2::new(column.into(), row)) {
            if flat.iter().all(|other| other.distance(point) > 0.7) {
                // Its height is the rim's, weighted by nearness (Shepard 1968).
                let term = |(flat, at): (&DVec2, &DVec3)| {
                    DVec2::new(normal.dot(at - rim[0]), 1.0) / flat.distance_squared(point)
                };
                let sums: DVec2 = flat.iter().zip(rim).map(term).sum();
                vertices.push(
                    rim[0] + spacing * (point.x * right + point.y * up) + sums.x / sums.y * normal,
                );
                insert(point)?;
            }
        }
    }
    if sides(&handles).any(|(from, to)| plan.try_add_constraint(from, to).len() != 1) {
        return Err(CutError::OutlineCrosses);
    }
    let inside =
        plan.inner_faces().filter(|face| encloses(DVec2::new(face.center().x, face.center().y)));
    let triangles = inside.map(|face| face.vertices().map(|it| it.index() as u32)).collect();
    Ok(TriangleMesh { vertices, triangles })
}
