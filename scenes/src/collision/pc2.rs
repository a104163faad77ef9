//! Reads a PC2 point cache, a sample at a time.
//!
//! The header is the signature, the version, the number of points, the first frame, the frames per
//! sample and the number of samples. Each point is then three `f32`. All is little-endian.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::error::{Error, Place, Result};

const SIGNATURE: &[u8; 12] = b"POINTCACHE2\0";
const HEADER_BYTES: usize = 32;
const POINT_BYTES: usize = 12;

pub(super) fn is_named(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pc2"))
}

/// The numbers of points and of samples, which the file's length bears out.
pub(super) fn counts(path: &Path) -> Result<(usize, usize)> {
    let refuse = |cause: String| Err(Place::file(path).error(cause).cure("export the cache again"));
    let length = path.metadata().map_err(cannot_read(path))?.len();
    if length < HEADER_BYTES as u64 {
        return refuse(format!("the file has {length} bytes, too few for a PC2 header"));
    }
    let header = bytes_at(path, 0, HEADER_BYTES)?;
    let word = |index: usize| u32::from_le_bytes(header.as_chunks().0[index]);
    let (version, points, samples) = (word(3), word(4), word(7));
    let expected =
        HEADER_BYTES as u128 + POINT_BYTES as u128 * u128::from(points) * u128::from(samples);
    if !header.starts_with(SIGNATURE) {
        refuse("the file does not start with POINTCACHE2, as a PC2 cache does".into())
    } else if version != 1 {
        refuse(format!("the PC2 version is {version}, and only 1 is known"))
    } else if u128::from(length) != expected {
        refuse(format!(
            "{samples} samples of {points} points take {expected} bytes, but the file has {length}"
        ))
    } else if samples == 0 {
        refuse("the cache has no samples".into())
    } else {
        Ok((points as usize, samples as usize))
    }
}

pub(super) fn sample(path: &Path, points: usize, sample: usize) -> Result<Vec<[f64; 3]>> {
    let length = points * POINT_BYTES;
    let bytes = bytes_at(path, HEADER_BYTES as u64 + sample as u64 * length as u64, length)?;
    let point = |point: &[[u8; 4]; 3]| point.map(|word| f64::from(f32::from_le_bytes(word)));
    Ok(bytes.as_chunks().0.as_chunks().0.iter().map(point).collect())
}

fn bytes_at(path: &Path, offset: u64, length: usize) -> Result<Vec<u8>> {
    let read = || {
        let (mut file, mut bytes) = (File::open(path)?, vec![0; length]);
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut bytes).map(|()| bytes)
    };
    read().map_err(cannot_read(path))
}

pub(super) fn cannot_read(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        Error::bad_input(format!("cannot read {}: {error}", path.display())).cure("check the path")
    }
}
