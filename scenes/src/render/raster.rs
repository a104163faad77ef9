//! Which face each sample sees, and how the samples of a pixel make one colour.
//!
//! A ray meets a triangle when it lies on the inner side of the three planes through the eye and
//! an edge. That test needs no clipping, even for a triangle that reaches behind the camera.

use std::ops::Range;

use glam::{DVec3, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use super::camera::{self, FOCAL_LENGTH, PICTURE_CENTRE, SUBJECT_DEPTH};
use super::view::{Face, Owner, Plane, View};
use super::{HEIGHT, Pixel, WIDTH};

/// A rotated grid, which gives near-level and near-upright edges four steps. The first is shaded.
pub(super) const SAMPLES_X: Vec4 = Vec4::new(0.375, 0.875, 0.125, 0.625);
pub(super) const SAMPLES_Y: Vec4 = Vec4::new(0.125, 0.375, 0.625, 0.875);

/// Rows in one parallel task: few enough to stay in cache.
const BAND: usize = 16;

/// 1 / depth of the backdrop.
const FARTHEST: f32 = 1e-3;

/// What the four samples of a pixel see.
#[derive(Clone, Copy, Default)]
pub(super) struct Coverage {
    /// 1 / depth, which is linear across a face.
    nearness: Vec4,
    faces: [u32; 4],
}

impl Coverage {
    #[inline]
    fn offer(&mut self, face: u32, nearness: Vec4) {
        let nearer = nearness.cmpgt(self.nearness);
        if nearer.all() {
            *self = Self { nearness, faces: [face; 4] };
        } else if nearer.any() {
            self.nearness = Vec4::select(nearer, nearness, self.nearness);
            self.faces = std::array::from_fn(|i| if nearer.test(i) { face } else { self.faces[i] });
        }
    }
}

/// The dot product of a vector with each sample's ray, as a function of the pixel.
struct Ramp {
    at_origin: Vec4,
    step: Vec2,
}

impl Ramp {
    /// Pixels count from `origin`, near where the ramp is used, which keeps single precision enough.
    fn new(vector: DVec3, origin: Pixel) -> Self {
        let focal_length = f64::from(FOCAL_LENGTH);
        let (right, down) = (vector.x / focal_length, -vector.y / focal_length);
        let base = vector.z
            + right * (origin.x as f64 - f64::from(PICTURE_CENTRE.x))
            + down * (origin.y as f64 - f64::from(PICTURE_CENTRE.y));
        let step = Vec2::new(right as f32, down as f32);
        Self { at_origin: base as f32 + step.x * SAMPLES_X + step.y * SAMPLES_Y, step }
    }

    fn at(&self, offset: Vec2) -> Vec4 {
        self.at_origin + self.step.dot(offset)
    }
}

/// The normals of the planes through the eye and each edge. Scaled so, their dot products with a
/// point of the triangle are its barycentric coordinates.
fn edge_planes([a, b, c]: [DVec3; 3]) -> [DVec3; 3] {
    let scale = 1.0 / a.dot(b.cross(c));
    [b.cross(c) * scale, c.cross(a) * scale, a.cross(b) * scale]
}

/// The columns and rows that a triangle may touch.
fn pixel_bounds(corners: [DVec3; 3]) -> [Range<usize>; 2] {
    match corners.iter().filter(|corner| corner.z > 1e-3).count() {
        0 => [0..0, 0..0],
        3 => {
            let [a, b, c] = corners.map(|corner| camera::project(corner.as_vec3a()));
            let (min, max) = (a.min(b).min(c), a.max(b).max(c) + 1.0);
            [
                min.x as usize..(max.x as usize).min(WIDTH),
                min.y as usize..(max.y as usize).min(HEIGHT),
            ]
        }
        _ => [0..WIDTH, 0..HEIGHT],
    }
}

pub(super) fn cover(view: &View, coverage: &mut [Coverage]) {
    let mut bands = vec![Vec::new(); HEIGHT.div_ceil(BAND)];
    for (index, face) in view.faces.iter().enumerate().filter(|(_, face)| face.is_triangle()) {
        let [columns, rows] = pixel_bounds(view.corners(face));
        if !columns.is_empty() && !rows.is_empty() {
            for band in &mut bands[rows.start / BAND..rows.end.div_ceil(BAND)] {
                band.push((index as u32, columns.clone(), rows.clone()));
            }
        }
    }
    let tasks = coverage.par_chunks_mut(BAND * WIDTH).zip(bands).enumerate();
    tasks.for_each(|(band, (pixels, triangles))| {
        let top = band * BAND;
        pixels.fill(Coverage { nearness: Vec4::splat(FARTHEST), faces: [0; 4] });
        for plane in &view.planes {
            let ramp = Ramp::new(plane.nearness.as_dvec3(), Pixel { x: 0, y: top });
            scan(pixels, 0..WIDTH, 0..BAND, |pixel, offset| {
                pixel.offer(plane.face, ramp.at(offset))
            });
        }
        for (face, columns, rows) in triangles {
            let origin = Pixel { x: columns.start, y: rows.start.max(top) };
            let planes = edge_planes(view.corners(&view.faces[face as usize]));
            let nearness = Ramp::new(planes.iter().sum(), origin);
            let [a, b, c] = planes.map(|plane| Ramp::new(plane, origin));
            scan(pixels, columns, origin.y - top..rows.end - top, |pixel, offset| {
                let inside = a.at(offset).cmpge(Vec4::ZERO)
                    & b.at(offset).cmpge(Vec4::ZERO)
                    & c.at(offset).cmpge(Vec4::ZERO);
                if inside.any() {
                    pixel.offer(face, Vec4::select(inside, nearness.at(offset), Vec4::ZERO));
                }
            });
        }
    });
}

/// Visits a rectangle of a band, giving each pixel's offset from the rectangle's corner.
fn scan(
    band: &mut [Coverage],
    columns: Range<usize>,
    rows: Range<usize>,
    mut visit: impl FnMut(&mut Coverage, Vec2),
) {
    for (row, down) in band.chunks_mut(WIDTH).take(rows.end).skip(rows.start).zip(0..) {
        for (pixel, right) in row[columns.clone()].iter_mut().zip(0..) {
            visit(pixel, Vec2::new(right as f32, down as f32));
        }
    }
}

/// The point of a surface at which a pixel is shaded.
#[derive(Clone, Copy, Default)]
pub(super) struct Surfel {
    pub position: Vec3A,
    normal: Vec3,
    pub face: u32,
}

impl Surfel {
    #[inline]
    pub fn new(view: &View, pixel: Pixel, coverage: &Coverage) -> Self {
        let position = pixel.ray() / coverage.nearness.x;
        let face = &view.faces[coverage.faces[0] as usize];
        let normal =
            if face.is_triangle() { smooth_normal(view, face, position) } else { face.normal };
        let faded = !face.is_triangle()
            && position.distance_squared(Vec3A::Z * SUBJECT_DEPTH) > Plane::RADIUS.powi(2);
        Self { position, normal: normal.into(), face: if faded { 0 } else { coverage.faces[0] } }
    }

    /// It is stored unpadded, which keeps a surfel to 32 bytes.
    pub fn normal(&self) -> Vec3A {
        self.normal.into()
    }

    pub fn is_backdrop(&self) -> bool {
        self.face == 0
    }
}

fn smooth_normal(view: &View, face: &Face, position: Vec3A) -> Vec3A {
    let [a, b, c] = view.corners(face).map(|corner| corner.as_vec3a() - position);
    let weights = [b.cross(c), c.cross(a), a.cross(b)].map(|area| area.dot(face.normal).abs());
    let corners = face.normals.iter().zip(weights).map(|(&index, weight)| {
        let normal = view.normals[index as usize];
        normal * weight.copysign(normal.dot(face.normal))
    });
    corners.sum::<Vec3A>().normalize_or(face.normal)
}

/// The mean colour of a pixel's samples. Only the first was shaded, so one that sees another
/// surface takes its colour from the neighbouring pixel that shaded the most similar one.
#[inline]
pub(super) fn resolve(
    view: &View,
    pixel: Pixel,
    coverage: &[Coverage],
    colours: &[Vec3A],
) -> Vec3A {
    const NEIGHBOURS: [(isize, isize); 8] =
        [(0, 1), (1, 0), (1, 1), (-1, 1), (-1, 0), (0, -1), (1, -1), (-1, -1)];
    /// A difference too small to see.
    const ALIKE: f32 = 0.04;

    let here = pixel.index();
    let Coverage { nearness, faces } = coverage[here];
    if faces == [faces[0]; 4] {
        return colours[here];
    }
    let colour_of = |sample: usize| {
        let face = &view.faces[faces[sample] as usize];
        let difference = |index: usize| {
            let shaded = &view.faces[coverage[index].faces[0] as usize];
            let apart = (coverage[index].nearness.x / nearness[sample] - 1.0).abs();
            let is_surface = f32::from(face.owner != Owner::Backdrop);
            f32::from(shaded.owner != face.owner) * 10.0
                + is_surface * (1.0 - shaded.normal.dot(face.normal) + 10.0 * apart.min(0.5))
        };
        let mut best = (difference(here), here);
        for (right, down) in NEIGHBOURS {
            if best.0 < ALIKE {
                break;
            }
            let index = pixel.moved(right, down).index();
            let candidate = (difference(index), index);
            best = if candidate.0 < best.0 { candidate } else { best };
        }
        colours[best.1]
    };
    (colours[here] + colour_of(1) + colour_of(2) + colour_of(3)) / 4.0
}
