//! Which stages ran on Vulkan in each frame, as a file that another run can replay.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sinew_engine::Scheduler;

use crate::error::{Error, Place, Result, abridged};
use crate::scene::Scene;
use crate::text;

const FORMAT: &str = "sinew-placements";
const VERSION: u32 = 1;

/// The placement of each frame of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Placements {
    /// The labels of the stages on Vulkan, such as `rotation_update (arm)`.
    frames: Vec<Vec<String>>,
}

#[derive(Serialize, Deserialize)]
struct File {
    format: String,
    version: u32,
    #[serde(default)]
    checksum: u32,
    #[serde(default)]
    frames: Vec<Vec<String>>,
}

fn checksum(frames: &[Vec<String>]) -> u32 {
    crc32fast::hash(serde_json::json!(frames).to_string().as_bytes())
}

impl Placements {
    /// Reads a file that holds [`Self::to_json`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let fault = match serde_json::from_slice::<File>(&text::read_bytes(path)?) {
            Ok(File { format, version, checksum: sum, frames }) if format == FORMAT => {
                match (version, sum == checksum(&frames)) {
                    (VERSION, true) => return Ok(Self { frames }),
                    (VERSION, false) => "this placement has been damaged or edited".to_owned(),
                    _ => format!("this placement is of version {version}, and not {VERSION}"),
                }
            }
            _ => "this is not a recorded placement, or is cut short".to_owned(),
        };
        Err(Place::file(path).error(fault).cure("record one with --record-placement FILE"))
    }

    /// The placements as one JSON document, with a version and a checksum.
    pub fn to_json(&self) -> String {
        let (format, frames) = (FORMAT.to_owned(), self.frames.clone());
        let file = File { format, version: VERSION, checksum: checksum(&frames), frames };
        serde_json::json!(file).to_string()
    }

    pub(crate) fn frames(&self) -> &[Vec<String>] {
        &self.frames
    }

    pub(crate) fn of(frames: Vec<Vec<String>>) -> Self {
        Self { frames }
    }

    pub(crate) fn push(&mut self, labels: Vec<String>) {
        self.frames.push(labels);
    }

    /// Checks that they cover the scene's frames, and name only its stages.
    pub(crate) fn fit(&self, scene: &Scene, scheduler: &Scheduler) -> Result<()> {
        let (recorded, wanted) = (self.frames.len(), scene.frames());
        if recorded < wanted as usize {
            let cause = format!("the placement has {recorded} frames, and the scene {wanted}");
            return Err(Error::bad_input(cause).cure(format!("add --set time.frames={recorded}")));
        }
        let is_foreign = |label: &&String| !scheduler.labels().any(|own| own == *label);
        self.frames.iter().flatten().find(is_foreign).map_or(Ok(()), |label| {
            let label = abridged(label, 64);
            Err(Error::bad_input(format!("the placement names `{label}`, which this scene lacks"))
                .cure("replay it on the scene that it was recorded from"))
        })
    }
}
