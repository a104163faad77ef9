//! A software renderer for pictures of a run.
//!
//! ```text
//! snapshot → view → coverage → surfels → daylight → colours → picture
//!                   4 samples   one a     shadow and   one a     edges borrow their
//!                   a pixel     pixel     occlusion    pixel     neighbours' colours
//! ```
//!
//! Everything after the view is in the camera's axes (x right, y up, z ahead), in units of half
//! the picture's height at the subject, so no constant depends on the scene's size. Each pixel is
//! a pure function of the passes before it, so the picture does not depend on the thread count.

mod camera;
mod daylight;
mod marks;
mod model;
mod props;
mod raster;
mod shade;
mod shadow;
mod view;

use glam::{DAffine3, DVec3, Vec2, Vec3A};
use rayon::prelude::*;
use sinew_geometry::TriangleMesh;
use sinew_solvers::{Collider, Scene};

pub(crate) use self::camera::{Camera, Framing, Viewpoint};
use self::daylight::Daylight;
use self::marks::Marks;
pub(crate) use self::model::Model;
pub(crate) use self::props::{Prop, PropShape};
use self::raster::{Coverage, Surfel};
pub(crate) use self::shade::body_colour;
use self::view::View;

pub(crate) const WIDTH: usize = 960;
pub(crate) const HEIGHT: usize = 720;

/// What changes from one picture to the next.
#[derive(Default)]
pub(crate) struct Snapshot {
    pub time: f64,
    /// The vertices of each body's surface.
    pub surfaces: Vec<Vec<DVec3>>,
    /// The motion of each collider. One that has none is at rest.
    pub colliders: Vec<DAffine3>,
    pub contacts: Vec<DVec3>,
    /// Hooks, and the ends of sutures.
    pub ties: Vec<DVec3>,
}

impl Snapshot {
    fn pose(&self, collider: usize) -> DAffine3 {
        self.colliders.get(collider).copied().unwrap_or_default()
    }
}

/// What stays the same from one picture to the next, until a body is cut.
pub(crate) struct Cast {
    bodies: Vec<Model>,
    props: Vec<Prop>,
}

impl Cast {
    pub fn of(scene: &Scene) -> Self {
        let surfaces = scene.bodies.iter().map(|body| &body.solid.surface.mesh);
        Self::new(surfaces.map(Model::new).collect(), &scene.colliders)
    }

    pub fn of_mesh(mesh: &TriangleMesh) -> Self {
        Self::new(vec![Model::new(mesh)], &[])
    }

    pub fn new(bodies: Vec<Model>, colliders: &[Collider]) -> Self {
        Self { bodies, props: colliders.iter().map(Prop::new).collect() }
    }
}

/// The buffers of the passes, kept because fresh pages cost more than the passes that fill them.
pub(crate) struct Canvas {
    coverage: Vec<Coverage>,
    surfels: Vec<Surfel>,
    depths: Vec<f32>,
    daylight: Vec<Daylight>,
    scratch: Vec<Daylight>,
    colours: Vec<Vec3A>,
    picture: Vec<[u8; 3]>,
}

impl Canvas {
    pub fn new() -> Self {
        fn buffer<T: Clone + Default>() -> Vec<T> {
            vec![T::default(); WIDTH * HEIGHT]
        }
        Self {
            coverage: buffer(),
            surfels: buffer(),
            depths: buffer(),
            daylight: buffer(),
            scratch: buffer(),
            colours: buffer(),
            picture: buffer(),
        }
    }

    /// Draws a picture, and returns its sRGB bytes row by row from the top.
    pub fn draw(&mut self, cast: &Cast, camera: &Camera, snapshot: &Snapshot) -> &[u8] {
        let view = View::new(cast, camera, snapshot);
        let (shadows, marks) =
            rayon::join(|| shadow::ShadowMap::new(&view), || Marks::new(&view.contacts));

        raster::cover(&view, &mut self.coverage);
        fill(&mut self.surfels, |pixel| Surfel::new(&view, pixel, &self.coverage[pixel.index()]));
        fill(&mut self.depths, |pixel| self.surfels[pixel.index()].position.z);

        fill(&mut self.daylight, |pixel| {
            Daylight::sample(pixel, &self.surfels[pixel.index()], &self.depths, &shadows)
        });
        daylight::smooth(&mut self.daylight, &mut self.scratch, &self.surfels);

        fill(&mut self.colours, |pixel| {
            let index = pixel.index();
            shade::colour(&view, &marks, pixel, &self.surfels[index], self.daylight[index])
        });
        Marks::show_through(&view.contacts, &self.depths, &mut self.colours);

        let display = shade::Display::new();
        fill(&mut self.picture, |pixel| {
            display.encode(raster::resolve(&view, pixel, &self.coverage, &self.colours))
        });
        self.picture.as_flattened()
    }
}

#[derive(Clone, Copy)]
struct Pixel {
    x: usize,
    y: usize,
}

impl Pixel {
    fn index(self) -> usize {
        self.y * WIDTH + self.x
    }

    /// The pixel at an offset, or the nearest one in the picture.
    fn moved(self, right: isize, down: isize) -> Self {
        Self {
            x: self.x.saturating_add_signed(right).min(WIDTH - 1),
            y: self.y.saturating_add_signed(down).min(HEIGHT - 1),
        }
    }

    /// The ray through the sample at which the pixel is shaded, with a z of 1.
    #[inline]
    fn ray(self) -> Vec3A {
        let corner = Vec2::new(self.x as i32 as f32, self.y as i32 as f32);
        camera::ray(corner + Vec2::new(raster::SAMPLES_X.x, raster::SAMPLES_Y.x))
    }
}

/// Runs one pass.
fn fill<T: Send>(buffer: &mut [T], value: impl Fn(Pixel) -> T + Sync) {
    buffer.par_chunks_mut(WIDTH).enumerate().for_each(|(y, row)| {
        row.iter_mut().enumerate().for_each(|(x, slot)| *slot = value(Pixel { x, y }));
    });
}

/// Rises smoothly from 0 at `from` to 1 at `to`.
#[inline]
fn smoothstep(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) * (to - from).recip()).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

#[cfg(test)]
mod tests;
