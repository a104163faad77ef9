//! A camera that is fitted once to a whole run, so that it neither zooms nor shakes.

use glam::{DAffine3, DMat3, DVec2, DVec3, Vec2, Vec3A};
use serde::{Deserialize, Serialize};

use super::{Cast, HEIGHT, Snapshot, WIDTH};

/// The depth of the subject. It gives a long lens, of about 26° from top to bottom.
pub(super) const SUBJECT_DEPTH: f32 = 4.4;

/// Pixels for each unit of a ray's slope.
pub(super) const FOCAL_LENGTH: f32 = SUBJECT_DEPTH * HEIGHT as f32 / 2.0;

pub(super) const PICTURE_CENTRE: Vec2 = Vec2::new(WIDTH as f32 / 2.0, HEIGHT as f32 / 2.0);

/// The share of the picture's width and height that the bodies may reach.
const FILLED: f64 = 0.88;

/// How far the bodies may travel, in their own diagonals, before the camera goes with them.
const LONGEST_TRAVEL: f64 = 2.0;

/// The ray through a point of the picture, with a z of 1.
#[inline]
pub(super) fn ray(point: Vec2) -> Vec3A {
    ((point - PICTURE_CENTRE) * (Vec2::new(1.0, -1.0) / FOCAL_LENGTH)).extend(1.0).into()
}

/// The point of the picture at which a position in front of the camera appears.
pub(super) fn project(position: Vec3A) -> Vec2 {
    PICTURE_CENTRE + Vec2::new(position.x, -position.y) * (FOCAL_LENGTH / position.z)
}

/// The side from which the scene is seen, in degrees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Viewpoint {
    /// Round the y axis, from +z towards +x.
    pub azimuth: f64,
    /// Above the horizon.
    pub elevation: f64,
}

impl Default for Viewpoint {
    fn default() -> Self {
        Self { azimuth: 28.0, elevation: 22.0 }
    }
}

impl Viewpoint {
    /// Turns the world's axes into the camera's.
    fn axes(self) -> DMat3 {
        let turn = DMat3::from_rotation_y(self.azimuth.to_radians())
            * DMat3::from_rotation_x(-self.elevation.to_radians());
        DMat3::from_cols(turn.x_axis, turn.y_axis, -turn.z_axis).transpose()
    }
}

/// Where one picture is taken from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Camera {
    pub(super) world_to_view: DAffine3,
    /// The length in the world of one unit of the view.
    pub(super) unit: f64,
}

/// Gathers what each frame needs to have in the picture.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Framing {
    axes: DMat3,
    frames: Vec<Extent>,
}

/// One frame, in the camera's axes.
#[derive(Clone, Serialize, Deserialize)]
struct Extent {
    centre: DVec3,
    diagonal: f64,
    wedge: Wedge,
}

/// Where the four sides of the field of view cross z = 0 when each is pushed against the points.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Wedge {
    low: DVec2,
    high: DVec2,
}

impl Wedge {
    const EMPTY: Self = Self { low: DVec2::INFINITY, high: DVec2::NEG_INFINITY };

    fn slopes() -> DVec2 {
        (PICTURE_CENTRE / FOCAL_LENGTH).as_dvec2() * FILLED
    }

    fn of(point: DVec3) -> Self {
        let spread = Self::slopes() * point.z;
        Self { low: point.truncate() + spread, high: point.truncate() - spread }
    }

    fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn moved(self, offset: DVec3) -> Self {
        let shift = Self::of(offset);
        Self { low: self.low + shift.low, high: self.high + shift.high }
    }

    /// The nearest eye that sees every point.
    fn apex(self) -> DVec3 {
        let depth = ((self.low - self.high) / (2.0 * Self::slopes())).min_element();
        self.low.midpoint(self.high).extend(depth)
    }
}

fn corners(points: impl Iterator<Item = DVec3>) -> (DVec3, DVec3) {
    let empty = (DVec3::INFINITY, DVec3::NEG_INFINITY);
    points.fold(empty, |(min, max), point| (min.min(point), max.max(point)))
}

impl Framing {
    pub fn new(viewpoint: Viewpoint) -> Self {
        Self { axes: viewpoint.axes(), frames: Vec::new() }
    }

    pub fn add(&mut self, cast: &Cast, snapshot: &Snapshot) {
        let bodies = cast.bodies.iter().zip(&snapshot.surfaces);
        let points: Vec<DVec3> =
            bodies.flat_map(|(model, vertices)| model.used(vertices)).collect();
        let (min, max) = corners(points.iter().copied());
        let diagonal = min.distance(max);
        let centre = self.axes * points.iter().sum::<DVec3>() / points.len() as f64;

        // An obstacle may be as large as a room, so only what is close to the bodies counts.
        let reach = 0.2 * diagonal;
        let close = |point: &DVec3| point.distance(point.clamp(min, max)) < reach;
        let obstacles = cast
            .props
            .iter()
            .enumerate()
            .flat_map(|(index, prop)| prop.vertices_at(snapshot.pose(index)));
        let wedges = points.iter().copied().chain(obstacles.filter(close));
        let wedge =
            wedges.map(|point| Wedge::of(self.axes * point)).fold(Wedge::EMPTY, Wedge::union);
        self.frames.push(Extent { centre, diagonal, wedge });
    }

    /// A camera for each frame so far. They are all the same unless the bodies travel far, and
    /// then differ only in following part of the way.
    pub fn cameras(&self) -> Vec<Camera> {
        let (first, last) = corners(self.frames.iter().map(|frame| frame.centre));
        let diagonal = self.frames.iter().map(|frame| frame.diagonal).fold(0.0, f64::max);
        let following = (1.0 - LONGEST_TRAVEL * diagonal / first.distance(last)).max(0.0);
        let middle = first.midpoint(last);
        let offset = |frame: &Extent| following * (frame.centre - middle);

        let wedges = self.frames.iter().map(|frame| frame.wedge.moved(-offset(frame)));
        let eye = wedges.fold(Wedge::EMPTY, Wedge::union).apex();
        let unit = ((middle.z - eye.z) / f64::from(SUBJECT_DEPTH)).max(1e-30);
        let camera = |frame| Camera {
            world_to_view: DAffine3::from_mat3_translation(
                self.axes / unit,
                -(eye + offset(frame)) / unit,
            ),
            unit,
        };
        self.frames.iter().map(camera).collect()
    }
}
