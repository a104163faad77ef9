//! Frames that wait on disk, for the files that can only be written once the last is known.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use bytemuck::Pod;
use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_geometry::Aabb;

use super::folder::Folder;
use crate::error::{Place, Result};

/// A file that only grows. It is beside the output, because the system's temporary folder may be in
/// memory.
pub(super) struct Spool(File);

/// Where a list is in a spool.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Stored {
    offset: u64,
    pub length: usize,
    checksum: u32,
}

impl Spool {
    /// One without a name, which goes when it is dropped or the process dies.
    pub fn unnamed(folder: &Folder) -> Result<Self> {
        tempfile::tempfile_in(folder.path()).map(Self).map_err(|error| folder.failure("", error))
    }

    /// One that stays for a later run to resume. Only the first `kept` bytes of an earlier one count.
    pub fn named(folder: &Folder, name: &str, kept: u64) -> Result<Self> {
        let (path, failure) = (folder.private(name)?, |error| folder.failure("", error));
        let mut options = File::options();
        let file = options
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(failure)?;
        if file.metadata().map_err(failure)?.len() < kept {
            let error = Place::file(&path)
                .error("this record of the earlier frames is damaged: it is cut short");
            return Err(error.cure("run again without --resume"));
        }
        file.set_len(kept).map(|()| Self(file)).map_err(failure)
    }

    pub fn length(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.len())
    }

    pub fn store<T: Pod>(&mut self, values: &[T]) -> io::Result<Stored> {
        let (offset, bytes) = (self.0.seek(SeekFrom::End(0))?, bytemuck::cast_slice(values));
        self.0.write_all(bytes)?;
        Ok(Stored { offset, length: values.len(), checksum: crc32fast::hash(bytes) })
    }

    pub fn fetch<T: Pod>(&self, stored: Stored) -> io::Result<Vec<T>> {
        let (mut file, mut values) = (&self.0, vec![T::zeroed(); stored.length]);
        file.seek(SeekFrom::Start(stored.offset))?;
        file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
        match crc32fast::hash(bytemuck::cast_slice(&values)) == stored.checksum {
            true => Ok(values),
            false => {
                Err(io::Error::other("the checkpoint's record of the earlier frames is damaged"))
            }
        }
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
