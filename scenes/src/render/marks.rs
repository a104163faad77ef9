//! Contacts. They lie between surfaces, out of sight, so they tint what is near them and show
//! faintly through what covers them.

use glam::{UVec3, Vec2, Vec3A};

use super::camera::{self, SUBJECT_DEPTH};
use super::{HEIGHT, WIDTH, smoothstep};

pub(super) const CONTACT_COLOUR: Vec3A = Vec3A::new(0.85, 0.035, 0.03);

/// How far the tint spreads, in cells.
const SPREAD: f32 = 3.5;
const CELL: f32 = 0.02;

/// Contacts farther than this from the subject are out of the picture.
const REACH: f32 = 2.0;

/// The strength of the tint, on a grid round the contacts.
pub(super) struct Marks {
    corner: Vec3A,
    size: UVec3,
    /// In cells from `corner`.
    far_corner: Vec3A,
    strengths: Vec<f32>,
}

impl Marks {
    pub fn new(contacts: &[Vec3A]) -> Self {
        let near =
            |point: &&Vec3A| (**point - Vec3A::Z * SUBJECT_DEPTH).abs().max_element() < REACH;
        let cells: Vec<Vec3A> = contacts.iter().filter(near).map(|&point| point / CELL).collect();
        let min = cells.iter().copied().reduce(Vec3A::min).unwrap_or_default();
        let max = cells.iter().copied().reduce(Vec3A::max).unwrap_or_default();
        let corner = (min - SPREAD).floor();
        let size = (max + SPREAD - corner).as_uvec3() + 2;
        let mut marks = Self {
            corner,
            size,
            far_corner: (size - 1).as_vec3a(),
            strengths: vec![0.0; size.element_product() as usize],
        };
        cells.iter().for_each(|&centre| marks.spread(centre - corner));
        marks
    }

    fn index(&self, cell: UVec3) -> usize {
        ((cell.z * self.size.y + cell.y) * self.size.x + cell.x) as usize
    }

    fn spread(&mut self, centre: Vec3A) {
        let (first, last) = ((centre - SPREAD + 1.0).as_uvec3(), (centre + SPREAD).as_uvec3());
        for z in first.z..=last.z {
            for y in first.y..=last.y {
                for cell in (first.x..=last.x).map(|x| UVec3::new(x, y, z)) {
                    let strength =
                        1.0 - cell.as_vec3a().distance_squared(centre) / (SPREAD * SPREAD);
                    let index = self.index(cell);
                    self.strengths[index] = self.strengths[index].max(strength);
                }
            }
        }
    }

    /// From 1 at a contact to 0 away from all.
    #[inline]
    pub fn tint(&self, position: Vec3A) -> f32 {
        let point = position * CELL.recip() - self.corner;
        if !(point.cmpge(Vec3A::ZERO) & point.cmplt(self.far_corner)).all() {
            return 0.0;
        }
        let cell = point.as_uvec3();
        let within = point - cell.as_vec3a();
        let mix = |low: f32, high: f32, share: f32| low + (high - low) * share;
        let row = |y, z| {
            let index = self.index(cell + UVec3::new(0, y, z));
            mix(self.strengths[index], self.strengths[index + 1], within.x)
        };
        let layer = |z| mix(row(0, z), row(1, z), within.y);
        mix(layer(0), layer(1), within.z).powi(2)
    }

    /// Draws a faint dot for each contact, whatever is in front of it.
    pub fn show_through(contacts: &[Vec3A], depths: &[f32], colours: &mut [Vec3A]) {
        const RADIUS: f32 = 2.2;
        const OPACITY: f32 = 0.4;
        let mut dots: Vec<(usize, f32)> = Vec::new();
        for contact in contacts.iter().filter(|contact| contact.z > 0.0) {
            let centre = camera::project(*contact);
            let (min, max) = (centre - RADIUS, centre + RADIUS + 1.0);
            for y in min.y as usize..(max.y as usize).min(HEIGHT) {
                for x in min.x as usize..(max.x as usize).min(WIDTH) {
                    let index = y * WIDTH + x;
                    let distance = centre.distance(Vec2::new(x as f32, y as f32) + 0.5);
                    let clarity = 1.0 - 0.6 * smoothstep(0.0, 0.8, contact.z - depths[index]);
                    dots.push((index, clarity * smoothstep(RADIUS, RADIUS - 1.2, distance)));
                }
            }
        }
        // Where dots overlap only the strongest counts, so that a crowd of them stays faint.
        dots.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        dots.dedup_by_key(|dot| dot.0);
        for (index, strength) in dots {
            colours[index] = colours[index].lerp(CONTACT_COLOUR, OPACITY * strength);
        }
    }
}
