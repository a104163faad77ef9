//! The pictures of a run, one by one or as an animation. The camera is fitted to all frames.

use std::io::{self, Write};

use sinew_geometry::TriangleMesh;
use sinew_solvers::Collider;

use super::film::{Film, Still};
use super::folder::Folder;
use crate::Scene;
use crate::error::Result;
use crate::render::{Canvas, Cast, Framing, HEIGHT, Model, Snapshot, Viewpoint, WIDTH};

/// The range of a frame's delay in an animation, in milliseconds. Browsers slow down anything faster.
const DELAYS: [f64; 2] = [20.0, 1000.0];

pub(super) struct Pictures {
    colliders: Vec<Collider>,
    /// That of the latest frame.
    cast: Option<Cast>,
    pub framing: Framing,
}

impl Pictures {
    pub fn new(scene: &Scene, framing: Option<Framing>) -> Self {
        let framing = framing.unwrap_or_else(|| Framing::new(scene.viewpoint));
        Self { colliders: scene.prepared.colliders.clone(), cast: None, framing }
    }

    /// The frames from here on have the surfaces of `scene`.
    pub fn begin_take(&mut self, scene: &Scene) {
        self.cast = Some(Cast::of(&scene.prepared));
    }

    /// Takes in the frame that was last added to the film.
    pub fn add(&mut self, snapshot: &Snapshot) {
        self.cast.iter().for_each(|cast| self.framing.add(cast, snapshot));
    }

    /// Draws the film's frames from `first` on, with the camera that suits the run so far.
    fn draw<E>(
        &self,
        (film, first): (&Film, usize),
        unreadable: impl Fn(io::Error) -> E,
        mut drawn: impl FnMut(&Still, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut canvas, mut cameras) =
            (Canvas::new(), self.framing.cameras().into_iter().skip(first));
        for stills in film.stills[first..].chunk_by(|a, b| a.take == b.take) {
            let surfaces = film.take(&stills[0]).map_err(&unreadable)?.into_iter();
            let cast = Cast::new(
                surfaces.map(|it| Model::new(&it.into_mesh())).collect(),
                &self.colliders,
            );
            for (still, camera) in stills.iter().zip(&mut cameras) {
                drawn(
                    still,
                    canvas.draw(&cast, &camera, &film.snapshot(still).map_err(&unreadable)?),
                )?;
            }
        }
        Ok(())
    }

    /// Writes a file for each frame from `first` on.
    pub fn draw_from(
        &self,
        first: usize,
        (film, folder): (&Film, &Folder),
        drawn: &mut dyn FnMut(),
    ) -> Result<()> {
        self.draw(
            (film, first),
            |error| folder.failure("", error),
            |still, pixels| {
                folder.write_with(&format!("{:04}.png", still.number), |out| {
                    let mut writer = encoder(out).write_header()?;
                    writer.write_image_data(pixels)?;
                    Ok(writer.finish()?)
                })?;
                drawn();
                Ok(())
            },
        )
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
        let mut writer = encoder.write_header()?;
        self.draw(
            (film, 0),
            |error| error,
            |_, pixels| {
                writer.write_image_data(pixels)?;
                drawn();
                Ok(())
            },
        )?;
        Ok(writer.finish()?)
    }
}

/// The PNG file of some surfaces that stand still.
pub(crate) fn still(surfaces: &[TriangleMesh], viewpoint: Viewpoint) -> io::Result<Vec<u8>> {
    let cast = Cast::new(surfaces.iter().map(Model::new).collect(), &[]);
    let surfaces = surfaces.iter().map(|surface| surface.vertices.clone()).collect();
    let (snapshot, mut framing) =
        (Snapshot { surfaces, ..Snapshot::default() }, Framing::new(viewpoint));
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
