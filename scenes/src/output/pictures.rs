//! The pictures of a run, one by one or as an animation. The camera is fitted to all frames.

use std::io::{self, Write};

use sinew_geometry::TriangleMesh;

use super::folder::Folder;
use super::spool::Film;
use crate::Scene;
use crate::error::Result;
use crate::render::{Canvas, Cast, Framing, HEIGHT, Model, Snapshot, Viewpoint, WIDTH};

/// The range of a frame's delay in an animation, in milliseconds. Browsers slow down anything faster.
const DELAYS: [f64; 2] = [20.0, 1000.0];

pub(super) struct Pictures {
    cast: Cast,
    framing: Framing,
}

impl Pictures {
    pub fn new(scene: &Scene) -> Self {
        Self { cast: Cast::of(&scene.prepared), framing: Framing::new(scene.viewpoint) }
    }

    /// Takes in the frame that was last added to the film.
    pub fn add(&mut self, snapshot: &Snapshot) {
        self.framing.add(&self.cast, snapshot);
    }

    /// Draws the film's frames from `first` on, with the camera that suits the run so far.
    pub fn draw_from(
        &self,
        first: usize,
        (film, folder): (&Film, &Folder),
        drawn: &mut dyn FnMut(),
    ) -> Result<()> {
        let mut canvas = Canvas::new();
        for (still, camera) in film.stills.iter().zip(self.framing.cameras()).skip(first) {
            folder.write_with(&format!("{:04}.png", still.number), |out| {
                let mut writer = encoder(out).write_header()?;
                writer.write_image_data(canvas.draw(
                    &self.cast,
                    &camera,
                    &film.snapshot(still)?,
                ))?;
                Ok(writer.finish()?)
            })?;
            drawn();
        }
        Ok(())
    }

    pub fn animate(
        &self,
        out: &mut dyn Write,
        film: &Film,
        drawn: &mut dyn FnMut(),
    ) -> io::Result<()> {
        let interval = film.stills.get(1).map_or(1.0, |second| second.time - film.stills[0].time);
        let mut encoder = encoder(out);
        encoder.set_compression(png::Compression::Balanced);
        encoder.set_animated(film.stills.len() as u32, 0)?;
        encoder.set_frame_delay(
            (1e4 * interval).clamp(10.0 * DELAYS[0], 10.0 * DELAYS[1]) as u16,
            10_000,
        )?;
        let (mut writer, mut canvas) = (encoder.write_header()?, Canvas::new());
        for (still, camera) in film.stills.iter().zip(self.framing.cameras()) {
            writer.write_image_data(canvas.draw(&self.cast, &camera, &film.snapshot(still)?))?;
            drawn();
        }
        Ok(writer.finish()?)
    }
}

/// The PNG file of some surfaces that stand still.
pub(crate) fn still(surfaces: &[TriangleMesh], viewpoint: Viewpoint) -> io::Result<Vec<u8>> {
    let cast = Cast::new(surfaces.iter().map(Model::new).collect(), &[]);
    let surfaces = surfaces.iter().map(|surface| surface.vertices.clone()).collect();
    let (snapshot, mut framing) =
        (Snapshot { time: 0.0, surfaces, contacts: Vec::new() }, Framing::new(viewpoint));
    framing.add(&cast, &snapshot);
    let mut file = Vec::new();
    let mut writer = encoder(&mut file).write_header()?;
    writer.write_image_data(Canvas::new().draw(&cast, &framing.cameras()[0], &snapshot))?;
    writer.finish()?;
    Ok(file)
}

pub(super) fn encoder(out: &mut dyn Write) -> png::Encoder<'static, &mut dyn Write> {
    let mut encoder = png::Encoder::new(out, WIDTH as u32, HEIGHT as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    encoder.set_compression(png::Compression::Fast);
    encoder
}
