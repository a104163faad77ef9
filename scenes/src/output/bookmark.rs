//! What a run leaves in its folder for `--resume`: a checkpoint, and how far the writing had got.
//!
//! It is written after the files of its frame, under another name, and then renamed. So wherever a
//! run is killed, the bookmark that is there is whole, and all that it counts on is on the disk.

use std::fs;
use std::io::ErrorKind;

use serde::{Deserialize, Serialize};

use super::film::FilmIndex;
use super::folder::Folder;
use super::format::Format;
use super::page::PageIndex;
use crate::Simulation;
use crate::envelope::Envelope;
use crate::error::{Place, Result};
use crate::render::Framing;

const ENVELOPE: Envelope = Envelope { mark: *b"SINEWRUN", version: 1, noun: "checkpoint" };
const FILE: &str = "state";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Bookmark {
    pub formats: Vec<String>,
    /// The number and time of each frame of which every file is written.
    pub written: Vec<(usize, f64)>,
    /// That of the simulation in the last of them.
    pub revision: Option<usize>,
    pub film: FilmIndex,
    pub framing: Option<Framing>,
    pub page: PageIndex,
}

impl Bookmark {
    /// The file is the length of the sealed bookmark, that, and the simulation's own checkpoint.
    pub fn write(&self, folder: &Folder, checkpoint: &[u8]) -> Result<()> {
        let sealed = ENVELOPE.seal(self);
        folder.write_private(FILE, [&(sealed.len() as u64).to_le_bytes(), &sealed, checkpoint])
    }

    /// Brings `simulation` to the folder's bookmark, if it has one.
    pub fn follow(
        folder: &Folder,
        formats: &[Format],
        simulation: &mut Simulation,
    ) -> Result<Option<Self>> {
        let path = folder.private(FILE)?;
        let place = Place::file(&path);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => {
                read.map_err(|error| place.error(format!("cannot read this checkpoint: {error}")))?
            }
        };
        let split = |(length, rest): (&[u8; 8], &'_ [u8])| {
            usize::try_from(u64::from_le_bytes(*length)).ok().filter(|&it| it <= rest.len())
        };
        let (sealed, checkpoint) = match bytes.split_first_chunk().and_then(split) {
            Some(length) => bytes[8..].split_at(length),
            None => (&[][..], &[][..]),
        };
        let bookmark: Self = ENVELOPE.open(sealed).map_err(|error| error.or_at(&place))?;
        if bookmark.formats != Format::words(formats) {
            let list = if bookmark.formats.is_empty() {
                "none".to_owned()
            } else {
                bookmark.formats.join(",")
            };
            let error = place.error("the run that is to be resumed wrote other formats");
            return Err(error.cure(format!("add --format {list}")));
        }
        simulation.restore(checkpoint).map_err(|error| error.or_at(&place))?;
        Ok(Some(bookmark))
    }
}
