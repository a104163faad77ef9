//! The files of one body's training: its model, and on the way there each stretch of its poses.
//!
//! A file is the mark, the version of the format, the hashes of the inputs, the contents, and a
//! CRC-32 of all that. Numbers are little-endian. It appears whole or not at all, so any number of
//! processes can share a folder without locks.

use std::fs;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use sinew_subspace::Stored;

use super::inputs::Inputs;
use crate::cache;
use crate::error::Place;

const MARK: &[u8; 8] = b"SINEWSUB";
/// A release that writes another version must still read the earlier ones.
const VERSION: u32 = 1;
const HEADER_BYTES: u64 = 52;

pub(super) struct Store<'a> {
    folder: &'a Path,
    /// How the names of this body's files start, whatever their inputs.
    prefix: String,
    inputs: Inputs,
}

/// The version and the inputs, taken from the front of a file.
fn header(bytes: &mut &[u8]) -> Option<(u32, Inputs)> {
    *bytes = bytes.strip_prefix(MARK)?;
    Some((u32::take(bytes)?, Inputs(Stored::take(bytes)?)))
}

impl<'a> Store<'a> {
    pub fn new(folder: &'a Path, body: &str, inputs: Inputs) -> Self {
        Self { folder, prefix: format!("subspace.{body}."), inputs }
    }

    fn path(&self, ending: &str) -> PathBuf {
        self.folder.join(format!("{}{:016x}.{ending}", self.prefix, self.inputs.digest()))
    }

    pub fn model(&self) -> PathBuf {
        self.path("model")
    }

    pub fn stretch(&self, index: usize) -> PathBuf {
        self.path(&format!("{index}.poses"))
    }

    /// The contents of a file, if it is there and they `fit`. One that will not do gets a warning.
    pub fn read<T: Stored>(
        &self,
        path: &Path,
        fit: impl FnOnce(&T) -> bool,
        warnings: &mut Vec<String>,
    ) -> Option<T> {
        let trouble = match fs::read(path) {
            Ok(bytes) => match self.decode(&bytes, fit) {
                Ok(contents) => return Some(contents),
                Err(trouble) => trouble,
            },
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return None;
            }
            Err(error) => format!("cannot be read: {error}"),
        };
        warnings.push(
            Place::file(path).warning(format_args!("this file {trouble}, so it is trained again")),
        );
        None
    }

    fn decode<T: Stored>(&self, bytes: &[u8], fit: impl FnOnce(&T) -> bool) -> Result<T, String> {
        let damaged = || "is damaged".to_owned();
        let (mut rest, checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
        if crc32fast::hash(rest) != u32::from_le_bytes(*checksum) {
            return Err(damaged());
        }
        let (version, inputs) = header(&mut rest).ok_or_else(damaged)?;
        if version != VERSION {
            return Err(format!(
                "has version {version} of the format, and only {VERSION} can be read"
            ));
        }
        if inputs != self.inputs {
            return Err(format!("is stale (changed: {})", inputs.changes(&self.inputs).join(", ")));
        }
        T::take(&mut rest).filter(|contents| rest.is_empty() && fit(contents)).ok_or_else(damaged)
    }

    pub fn write(&self, path: &Path, contents: &impl Stored) -> io::Result<()> {
        let mut bytes = MARK.to_vec();
        (VERSION, self.inputs.0).put(&mut bytes);
        contents.put(&mut bytes);
        cache::write(self.folder, path, [&bytes, &crc32fast::hash(&bytes).to_le_bytes()])
    }

    /// A warning that names this body's most similar model, if it has any for other inputs.
    pub fn stale(&self) -> Option<String> {
        let changes = |entry: fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            name.strip_prefix(&self.prefix)?.strip_suffix(".model")?;
            let mut start = Vec::new();
            fs::File::open(entry.path()).ok()?.take(HEADER_BYTES).read_to_end(&mut start).ok()?;
            let changes = header(&mut &start[..])?.1.changes(&self.inputs);
            (!changes.is_empty()).then(|| (changes.len(), entry.path(), changes))
        };
        let (_, path, changes) =
            fs::read_dir(self.folder).ok()?.flatten().filter_map(changes).min()?;
        let text =
            format!("this model is stale (changed: {}), so another is trained", changes.join(", "));
        Some(Place::file(&path).warning(text))
    }
}
