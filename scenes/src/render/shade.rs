//! Colours and lights. Colours are linear until they are displayed.

use glam::{Vec2, Vec3A};

use super::camera::{FOCAL_LENGTH, SUBJECT_DEPTH};
use super::daylight::Daylight;
use super::marks::{CONTACT_COLOUR, Marks};
use super::raster::Surfel;
use super::view::{Owner, Plane, View};
use super::{HEIGHT, Pixel, smoothstep};

/// Apricot, teal, periwinkle, mustard, sage and mauve. Red is left for contacts.
const BODY_COLOURS: [Vec3A; 6] = [
    Vec3A::new(0.86, 0.47, 0.28),
    Vec3A::new(0.10, 0.46, 0.50),
    Vec3A::new(0.27, 0.35, 0.76),
    Vec3A::new(0.84, 0.60, 0.12),
    Vec3A::new(0.30, 0.54, 0.24),
    Vec3A::new(0.52, 0.30, 0.60),
];
const OBSTACLE_COLOUR: Vec3A = Vec3A::new(0.30, 0.33, 0.39);
const FLOOR_COLOUR: Vec3A = Vec3A::new(0.80, 0.80, 0.81);
const BACKDROP_TOP: Vec3A = Vec3A::new(0.62, 0.67, 0.75);
const BACKDROP_BOTTOM: Vec3A = Vec3A::new(0.84, 0.85, 0.87);

const KEY_LIGHT: Vec3A = Vec3A::new(0.74, 0.69, 0.61);
const SKY_LIGHT: Vec3A = Vec3A::new(0.40, 0.44, 0.52);
const GROUND_LIGHT: Vec3A = Vec3A::new(0.25, 0.21, 0.19);
const FILL_LIGHT: Vec3A = Vec3A::new(0.17, 0.17, 0.19);
const RIM_LIGHT: Vec3A = Vec3A::new(0.26, 0.29, 0.34);

/// Unit vectors to the fill light, at the camera's right, and to the rim light, behind the subject.
const TO_FILL: Vec3A = Vec3A::new(0.6, 0.0, -0.8);
const TO_RIM: Vec3A = Vec3A::new(0.64, 0.6, 0.48);

#[inline]
pub(super) fn colour(
    view: &View,
    marks: &Marks,
    pixel: Pixel,
    surfel: &Surfel,
    daylight: Daylight,
) -> Vec3A {
    let backdrop = BACKDROP_TOP.lerp(BACKDROP_BOTTOM, pixel.y as i32 as f32 / HEIGHT as f32);
    let marked =
        |colour: Vec3A, most: f32| colour.lerp(CONTACT_COLOUR, most * marks.tint(surfel.position));
    match view.faces[surfel.face as usize].owner {
        Owner::Backdrop => backdrop,
        Owner::Obstacle => glossy(view, marked(OBSTACLE_COLOUR, 0.6), surfel, daylight),
        Owner::Body(index) => {
            let colour = body_colour(index as usize);
            glossy(view, marked(colour, 0.85), surfel, daylight)
        }
        Owner::Plane(index) => {
            let distance = surfel.position.distance(Vec3A::Z * SUBJECT_DEPTH);
            let fade = smoothstep(0.4 * Plane::RADIUS, Plane::RADIUS, distance);
            let lines = grid_lines(&view.planes[index as usize], surfel.position);
            let colour = marked(FLOOR_COLOUR * (1.0 - 0.16 * lines), 0.6);
            (colour * diffuse(view, surfel.normal(), daylight)).lerp(backdrop, fade)
        }
    }
}

/// The light that falls on a surface.
fn diffuse(view: &View, normal: Vec3A, daylight: Daylight) -> Vec3A {
    // The taps see only part of what hides the sky, so their verdict is strengthened.
    let open = daylight.sky.powi(5);
    let ambient = GROUND_LIGHT.lerp(SKY_LIGHT, 0.5 + 0.5 * normal.dot(view.up));
    let fill = FILL_LIGHT * normal.dot(TO_FILL).max(0.0);
    let key = KEY_LIGHT * (normal.dot(view.key).max(0.0) * daylight.key);
    (ambient + fill) * open + key * (0.6 + 0.4 * open)
}

pub(crate) fn body_colour(body: usize) -> Vec3A {
    BODY_COLOURS[body % BODY_COLOURS.len()]
}

fn glossy(view: &View, colour: Vec3A, surfel: &Surfel, daylight: Daylight) -> Vec3A {
    let normal = surfel.normal();
    let to_eye = -surfel.position.normalize();
    let alignment = normal.dot((view.key + to_eye).normalize_or_zero()).max(0.0);
    let highlight = 0.16 * alignment.powi(64) + 0.06 * alignment.powi(12);
    let rim = (1.0 - normal.dot(to_eye).abs()).powi(3) * smoothstep(-0.2, 0.7, normal.dot(TO_RIM));
    // Light that has bounced about in a hollow takes on the surface's colour, as it does in flesh.
    let glow = colour * (0.10 * (1.0 - daylight.key * normal.dot(view.key).max(0.0)));
    colour * (diffuse(view, normal, daylight) + glow)
        + KEY_LIGHT * (highlight * daylight.key)
        + RIM_LIGHT * (rim * daylight.sky.powi(5))
}

/// How much of a pixel the grid's lines cover. They are a pixel or so wide at any distance.
fn grid_lines(plane: &Plane, position: Vec3A) -> f32 {
    let line = |axis: Vec3A, origin: f32| {
        let along = axis.dot(position);
        // How the coordinate changes from pixel to pixel, as the ray's hit slides over the plane.
        let change: Vec2 = (axis - along * plane.nearness).truncate() * (position.z / FOCAL_LENGTH);
        let per_pixel = change.length() + 1e-9;
        let within = (along + origin).abs() + 0.5;
        let distance = (within - within as i32 as f32 - 0.5).abs();
        (1.0 - distance / (1.1 * per_pixel)).max(0.0) * smoothstep(0.25, 0.05, per_pixel)
    };
    line(plane.grid_axes[0], plane.grid_origin.x).max(line(plane.grid_axes[1], plane.grid_origin.y))
}

/// The sRGB curve, as a table.
pub(super) struct Display([u8; Self::STEPS + 1]);

impl Display {
    const STEPS: usize = 4095;

    pub fn new() -> Self {
        Self(std::array::from_fn(|step| {
            let linear = step as f32 / Self::STEPS as f32;
            let curved = if linear < 0.003_130_8 {
                12.92 * linear
            } else {
                1.055 * linear.powf(1.0 / 2.4) - 0.055
            };
            (255.0 * curved).round() as u8
        }))
    }

    #[inline]
    pub fn encode(&self, colour: Vec3A) -> [u8; 3] {
        let steps = (colour * Self::STEPS as f32 + 0.5).min(Vec3A::splat(Self::STEPS as f32));
        let level = |step: f32| self.0[usize::from(step as u16)];
        [level(steps.x), level(steps.y), level(steps.z)]
    }
}
