//! How much of the key light and of the sky each pixel sees.
//!
//! Both are averages over a disc. The 16 pixels of a 4×4 tile share the disc's 64 taps between
//! them, and a 4×4 blur along the surface then gathers all 64 at the price of 4.

use std::sync::LazyLock;

use glam::{Vec2, Vec4};

use super::camera::{FOCAL_LENGTH, PICTURE_CENTRE};
use super::raster::{SAMPLES_X, SAMPLES_Y, Surfel};
use super::shadow::ShadowMap;
use super::{Pixel, fill};

/// How far off a surface still hides the sky, in the view's units and in pixels.
const SKY_REACH: f32 = 0.34;
const SKY_PIXELS: f32 = 80.0;

/// Both shares run from 0 to 1.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Daylight {
    pub key: f32,
    pub sky: f32,
}

/// One pixel's four points of the unit disc.
pub(super) struct Taps {
    pub x: Vec4,
    pub y: Vec4,
    /// The same directions in pixels, drawn towards the middle, where occlusion matters most.
    offsets: [(isize, isize); 4],
}

/// A sunflower spiral, dealt out so that each pixel has a tap in each of four rings.
static TAPS: LazyLock<[Taps; 16]> = LazyLock::new(|| {
    const GOLDEN_ANGLE: f32 = 2.399_963;
    const ORDER: [usize; 16] = [0, 8, 2, 10, 12, 4, 14, 6, 3, 11, 1, 9, 15, 7, 13, 5];
    ORDER.map(|place| {
        let points: [Vec2; 4] = std::array::from_fn(|ring| {
            let index = (16 * ring + (place + ring) % 16) as f32;
            Vec2::from_angle(index * GOLDEN_ANGLE) * ((index + 0.5) / 64.0).sqrt()
        });
        let offsets = points.map(|point| point * (2.0 + point.length() * SKY_PIXELS));
        Taps {
            x: points.map(|point| point.x).into(),
            y: points.map(|point| point.y).into(),
            offsets: offsets.map(|offset| (offset.x as isize, offset.y as isize)),
        }
    })
});

impl Daylight {
    #[inline]
    pub fn sample(pixel: Pixel, surfel: &Surfel, depths: &[f32], shadows: &ShadowMap) -> Self {
        if surfel.is_backdrop() {
            return Self { key: 1.0, sky: 1.0 };
        }
        let taps = &TAPS[pixel.y % 4 * 4 + pixel.x % 4];
        Self { key: shadows.light(surfel, taps), sky: open_sky(pixel, surfel, depths, taps) }
    }
}

/// Each tap hides sky by how far it rises above the tangent plane, and by how close it is.
fn open_sky(pixel: Pixel, surfel: &Surfel, depths: &[f32], taps: &Taps) -> f32 {
    let pixels = taps.offsets.map(|(right, down)| pixel.moved(right, down));
    let depth = Vec4::from(pixels.map(|pixel| depths[pixel.index()]));
    let column = Vec4::from(pixels.map(|pixel| pixel.x as i32 as f32)) + SAMPLES_X.x;
    let row = Vec4::from(pixels.map(|pixel| pixel.y as i32 as f32)) + SAMPLES_Y.x;
    let (position, normal) = (surfel.position, surfel.normal());
    let x = (column - PICTURE_CENTRE.x) * depth * FOCAL_LENGTH.recip() - position.x;
    let y = (PICTURE_CENTRE.y - row) * depth * FOCAL_LENGTH.recip() - position.y;
    let z = depth - position.z;
    let distance = (x * x + y * y + z * z + 1e-6).sqrt();
    let rise = ((x * normal.x + y * normal.y + z * normal.z) / distance - 0.1).max(Vec4::ZERO);
    let closeness = (1.0 - distance / SKY_REACH).max(Vec4::ZERO);
    1.0 - rise.dot(closeness) / 4.0
}

/// Blurs along rows and then along columns, never across an edge or a crease.
pub(super) fn smooth(daylight: &mut [Daylight], scratch: &mut [Daylight], surfels: &[Surfel]) {
    fill(scratch, |pixel| blurred(daylight, surfels, pixel, |step| pixel.moved(step, 0)));
    fill(daylight, |pixel| blurred(scratch, surfels, pixel, |step| pixel.moved(0, step)));
}

#[inline]
fn blurred(
    daylight: &[Daylight],
    surfels: &[Surfel],
    pixel: Pixel,
    neighbour: impl Fn(isize) -> Pixel,
) -> Daylight {
    let own = daylight[pixel.index()];
    if [-1, 1, 2].iter().all(|&step| daylight[neighbour(step).index()] == own) {
        return own;
    }
    let here = &surfels[pixel.index()];
    let continues = |index: &usize| {
        let there = &surfels[*index];
        here.normal().dot(there.normal()) > 0.7
            && here.normal().dot(there.position - here.position).abs() < 0.008
    };
    // The pixel four steps back has the same taps, and stands in for one that is over an edge.
    let (mut sum, mut count) = (own, 1.0);
    for steps in [[-1, 3], [1, -3], [2, -2]] {
        if let Some(index) = steps.iter().map(|&step| neighbour(step).index()).find(continues) {
            sum =
                Daylight { key: sum.key + daylight[index].key, sky: sum.sky + daylight[index].sky };
            count += 1.0;
        }
    }
    Daylight { key: sum.key / count, sky: sum.sky / count }
}
