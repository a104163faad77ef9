//! The pictures of a run. The camera is fitted to all frames, so they wait in a temporary file
//! until the last one is known.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use glam::DVec3;

use super::folder::{Folder, cannot_write};
use crate::error::Result;
use crate::render::{Camera, Canvas, Cast, Framing, HEIGHT, Snapshot, WIDTH};
use crate::{Scene, Simulation};

pub(super) struct Pictures {
    cast: Cast,
    framing: Framing,
    /// Beside the output, because the system's temporary folder may be in memory.
    spool: File,
    spooled: Vec<Spooled>,
}

/// A frame in the spool: each body's surface, then the contact points.
struct Spooled {
    frame: usize,
    time: f64,
    offset: u64,
    surface_lengths: Vec<usize>,
    contacts: usize,
}

impl Pictures {
    pub fn new(scene: &Scene, folder: &Folder) -> Result<Self> {
        Ok(Self {
            cast: Cast::of(&scene.prepared),
            framing: Framing::new(scene.viewpoint),
            spool: tempfile::tempfile_in(folder.path())
                .map_err(|error| cannot_write(folder.path(), error))?,
            spooled: Vec::new(),
        })
    }

    pub fn add(&mut self, simulation: &Simulation, folder: &Folder) -> Result<()> {
        let points = |points: &[[f64; 3]]| bytemuck::cast_slice(points).to_vec();
        let snapshot = Snapshot {
            time: simulation.time(),
            surfaces: simulation.bodies().map(|body| points(body.surface_positions())).collect(),
            contacts: points(simulation.contact_points()),
        };
        let offset = self.store(&snapshot).map_err(|error| cannot_write(folder.path(), error))?;
        self.framing.add(&self.cast, &snapshot);
        self.spooled.push(Spooled {
            frame: simulation.frame(),
            time: snapshot.time,
            offset,
            surface_lengths: snapshot.surfaces.iter().map(Vec::len).collect(),
            contacts: snapshot.contacts.len(),
        });
        Ok(())
    }

    fn store(&mut self, snapshot: &Snapshot) -> io::Result<u64> {
        let offset = self.spool.seek(SeekFrom::End(0))?;
        for points in snapshot.surfaces.iter().chain([&snapshot.contacts]) {
            self.spool.write_all(bytemuck::cast_slice(points))?;
        }
        Ok(offset)
    }

    fn fetch(&self, spooled: &Spooled) -> io::Result<Snapshot> {
        let mut spool = &self.spool;
        spool.seek(SeekFrom::Start(spooled.offset))?;
        let mut points = |&count: &usize| {
            let mut points = vec![DVec3::ZERO; count];
            spool.read_exact(bytemuck::cast_slice_mut(&mut points)).map(|()| points)
        };
        Ok(Snapshot {
            time: spooled.time,
            surfaces: spooled.surface_lengths.iter().map(&mut points).collect::<io::Result<_>>()?,
            contacts: points(&spooled.contacts)?,
        })
    }

    /// Draws the latest frame, with the camera that suits the run so far.
    pub fn preview(&self, folder: &Folder) -> Result<()> {
        self.draw_from(self.spooled.len().saturating_sub(1), folder, &mut || ())
    }

    pub fn draw_all(&self, folder: &Folder, drawn: &mut impl FnMut()) -> Result<()> {
        self.draw_from(0, folder, drawn)
    }

    fn draw_from(&self, first: usize, folder: &Folder, drawn: &mut impl FnMut()) -> Result<()> {
        let mut canvas = Canvas::new();
        for (spooled, camera) in self.spooled.iter().zip(self.framing.cameras()).skip(first) {
            let name = format!("{:04}.png", spooled.frame);
            let file = self.draw(&mut canvas, spooled, &camera);
            folder.write(
                &name,
                &file.map_err(|error| cannot_write(&folder.path().join(&name), error))?,
            )?;
            drawn();
        }
        Ok(())
    }

    fn draw(&self, canvas: &mut Canvas, spooled: &Spooled, camera: &Camera) -> io::Result<Vec<u8>> {
        let pixels = canvas.draw(&self.cast, camera, &self.fetch(spooled)?);
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, WIDTH as u32, HEIGHT as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(pixels)?;
        writer.finish()?;
        Ok(file)
    }
}
