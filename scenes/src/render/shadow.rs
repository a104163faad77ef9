//! Shadows from the key light, which are sharp where things touch and soften with distance.

use glam::{Mat3A, UVec2, Vec2, Vec3A, Vec3Swizzles, Vec4};

use super::camera::SUBJECT_DEPTH;
use super::daylight::Taps;
use super::raster::Surfel;
use super::view::View;

const TEXELS_PER_UNIT: f32 = 220.0;

/// How far from the subject things still cast shadows, in texels.
const REACH: f32 = 4.0 * TEXELS_PER_UNIT;

/// The tangent of the light's angular radius.
const LIGHT_SIZE: f32 = 0.17;

/// The bounds on the radius of a shadow's soft edge, in texels.
const SHARPEST: f32 = 2.5;
const SOFTEST: f32 = 32.0;

/// The scene as a height field, seen from the light. All lengths are in texels.
pub(super) struct ShadowMap {
    to_light: Mat3A,
    /// Where the eye is.
    origin: Vec3A,
    size: UVec2,
    heights: Vec<f32>,
}

impl ShadowMap {
    pub fn new(view: &View) -> Self {
        let (across, along) = view.key.any_orthonormal_pair();
        let to_light = Mat3A::from_cols(across, along, view.key).transpose();
        let subject = to_light * Vec3A::Z * SUBJECT_DEPTH * TEXELS_PER_UNIT;
        let points = view.vertices.iter().map(|vertex| to_light * vertex.as_vec3a());
        let points: Vec<Vec3A> = points.map(|point| point * TEXELS_PER_UNIT - subject).collect();

        // The corner moves by whole texels, so that the shadows of still things do not crawl.
        let near =
            points.iter().map(|point| point.xy().max(Vec2::splat(-REACH)).min(Vec2::splat(REACH)));
        let (min, max) =
            near.fold((Vec2::ZERO, Vec2::ZERO), |(min, max), p| (min.min(p), max.max(p)));
        let corner = (min - SOFTEST).floor().extend(0.0).to_vec3a();
        let size = (max + SOFTEST - corner.xy()).ceil().as_uvec2();

        let heights = vec![f32::NEG_INFINITY; size.element_product() as usize];
        let mut map = Self { to_light, origin: -subject - corner, size, heights };
        for face in view.faces.iter().filter(|face| face.is_triangle()) {
            map.raise(face.vertices.map(|index| points[index as usize] - corner));
        }
        map
    }

    /// Raises the height field to a triangle.
    fn raise(&mut self, [a, b, c]: [Vec3A; 3]) {
        let min = (a.min(b).min(c).xy() + 0.5).as_uvec2();
        let max = (a.max(b).max(c).xy() + 0.5).as_uvec2().min(self.size);
        let (first, second) = (b - a, c - a);
        let scale = 1.0 / first.xy().perp_dot(second.xy());
        for y in min.y..max.y {
            for x in min.x..max.x {
                let offset = UVec2::new(x, y).as_vec2() + 0.5 - a.xy();
                let u = offset.perp_dot(second.xy()) * scale;
                let v = first.xy().perp_dot(offset) * scale;
                if u >= -1e-4 && v >= -1e-4 && u + v <= 1.0 + 1e-4 {
                    let height = &mut self.heights[(y * self.size.x + x) as usize];
                    *height = height.max(a.z + u * first.z + v * second.z);
                }
            }
        }
    }

    fn height(&self, x: f32, y: f32) -> f32 {
        // The border is empty, and a negative coordinate wraps round to the far one.
        let (x, y) =
            ((x as i32 as u32).min(self.size.x - 1), (y as i32 as u32).min(self.size.y - 1));
        self.heights[(y * self.size.x + x) as usize]
    }

    /// The share of `taps` from which the light reaches a surfel.
    #[inline]
    pub fn light(&self, surfel: &Surfel, taps: &Taps) -> f32 {
        let normal = self.to_light * surfel.normal();
        let point = self.to_light * surfel.position * TEXELS_PER_UNIT + self.origin + 1.5 * normal;
        if point.xy().cmplt(Vec2::ZERO).any() || point.xy().cmpge(self.size.as_vec2()).any() {
            return 1.0;
        }
        // Heights count from the tangent plane, with some slack, so that no slope shades itself.
        let slope = -normal.xy() / normal.z.max(0.2);
        let clearances = |x: Vec4, y: Vec4, radius: f32| {
            let (x, y) = (x * radius, y * radius);
            let plane = point.z + slope.x * x + slope.y * y + (1.0 + 0.25 * radius);
            let (x, y) = (x + point.x, y + point.y);
            Vec4::from_array(std::array::from_fn(|tap| self.height(x[tap], y[tap]))) - plane
        };
        let overhead = self.height(point.x, point.y) - point.z - 1.0;
        let blocker = if overhead > 0.0 {
            overhead
        } else {
            clearances(taps.x, taps.y, SOFTEST * 0.7).max_element()
        };
        if blocker <= 0.0 {
            return 1.0;
        }
        let softness = (blocker * LIGHT_SIZE).clamp(SHARPEST, SOFTEST);
        let clear = |x, y| clearances(x, y, softness).cmple(Vec4::ZERO).bitmask().count_ones();
        // The same taps turned by a right angle halve the steps in a shadow's edge.
        (clear(taps.x, taps.y) + clear(-taps.y, taps.x)) as f32 / 8.0
    }
}
