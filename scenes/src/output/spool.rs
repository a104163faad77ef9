//! Frames that wait on disk, for the files that can only be written once the last is known.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use bytemuck::Pod;
use glam::DVec3;
use sinew_geometry::Aabb;

use super::folder::Folder;
use crate::error::Result;
use crate::render::Snapshot;

/// A file without a name, which goes when it is dropped or the process dies. It is beside the
/// output, because the system's temporary folder may be in memory.
pub(super) struct Spool(File);

/// Where a list is in a spool.
#[derive(Clone, Copy)]
pub(super) struct Stored {
    offset: u64,
    pub length: usize,
}

impl Spool {
    pub fn new(folder: &Folder) -> Result<Self> {
        tempfile::tempfile_in(folder.path()).map(Self).map_err(|error| folder.failure("", error))
    }

    pub fn store<T: Pod>(&mut self, values: &[T]) -> io::Result<Stored> {
        let offset = self.0.seek(SeekFrom::End(0))?;
        self.0.write_all(bytemuck::cast_slice(values))?;
        Ok(Stored { offset, length: values.len() })
    }

    pub fn fetch<T: Pod>(&self, stored: Stored) -> io::Result<Vec<T>> {
        let (mut file, mut values) = (&self.0, vec![T::zeroed(); stored.length]);
        file.seek(SeekFrom::Start(stored.offset))?;
        file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }
}

/// The surfaces and contact points of every frame.
pub(super) struct Film {
    spool: Spool,
    pub stills: Vec<Still>,
}

pub(super) struct Still {
    pub number: usize,
    pub time: f64,
    surfaces: Vec<Stored>,
    contacts: Stored,
}

impl Film {
    pub fn new(folder: &Folder) -> Result<Self> {
        Ok(Self { spool: Spool::new(folder)?, stills: Vec::new() })
    }

    pub fn add(&mut self, number: usize, snapshot: &Snapshot) -> io::Result<()> {
        let surfaces = snapshot.surfaces.iter().map(|surface| self.spool.store(surface));
        let surfaces = surfaces.collect::<io::Result<_>>()?;
        let contacts = self.spool.store(&snapshot.contacts)?;
        self.stills.push(Still { number, time: snapshot.time, surfaces, contacts });
        Ok(())
    }

    pub fn surface(&self, still: &Still, body: usize) -> io::Result<Vec<DVec3>> {
        self.spool.fetch(still.surfaces[body])
    }

    pub fn snapshot(&self, still: &Still) -> io::Result<Snapshot> {
        let surfaces = still.surfaces.iter().map(|&surface| self.spool.fetch(surface));
        Ok(Snapshot {
            time: still.time,
            surfaces: surfaces.collect::<io::Result<_>>()?,
            contacts: self.spool.fetch(still.contacts)?,
        })
    }
}

/// The point to measure a surface from in single precision: the origin, unless the surface is so
/// far from it that rounding would show.
pub(super) fn local_origin(vertices: &[DVec3]) -> DVec3 {
    const FAR: f64 = 1e3;
    let bounds = Aabb::from_points(vertices.iter().copied());
    if bounds.centre().length() > FAR * bounds.diagonal() { bounds.centre() } else { DVec3::ZERO }
}

/// At most `most` of `items`, evenly spaced, with the first and the last among them.
pub(super) fn thinned<T>(items: &[T], most: usize) -> impl ExactSizeIterator<Item = &T> {
    let count = most.max(1).min(items.len());
    (0..count).map(move |index| &items[index * (items.len() - 1) / (count - 1).max(1)])
}
