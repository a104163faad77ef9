//! What a run did, as `report.json` tells it.

use serde::{Deserialize, Serialize};

use crate::{Error, Scene, limits};

/// The record of a simulation so far.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of Sinew.
    pub version: &'static str,
    /// The scene's name.
    pub scene: String,
    /// Whether every frame that the script asks for was simulated and nothing failed.
    pub complete: bool,
    /// Why the run stopped, if it failed.
    pub error: Option<String>,
    /// Where the run is recorded, the last frame whose own files are all written.
    pub last_frame_written: Option<usize>,
    /// The 64-bit FNV-1a hash of the latest positions' little-endian bytes, in hexadecimal.
    pub state_hash: String,
    /// The time taken to load the scene and set up its method.
    pub setup_seconds: f64,
    /// The most memory that the whole process has had resident, where the system tells.
    pub peak_memory_bytes: Option<u64>,
    /// In the script's order, and as they are now.
    pub bodies: Vec<BodyReport>,
    /// From frame 1, up to the script's last or the thousandth, whichever is later.
    pub frames: Vec<FrameReport>,
    /// The stages of the frame graph. One that has run on both processors is here twice.
    pub stages: Vec<StageReport>,
    /// The stages that have been on a frame's critical path, in the order of a frame.
    pub critical_path: Vec<CriticalStage>,
    /// The name of the Vulkan device, if one was opened.
    pub vulkan_device: Option<String>,
    /// Settings without effect, repairs to meshes, and fallbacks that the method took.
    pub warnings: Vec<String>,
}

/// The size of one body.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BodyReport {
    /// As in the script.
    pub name: String,
    /// How many nodes it has, used or not.
    pub nodes: usize,
    /// How many tets it has.
    pub tets: usize,
}

/// What one frame took.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FrameReport {
    /// Without writing files.
    pub seconds: f64,
    /// Summed over substeps.
    pub iterations: u32,
    /// False if a step stopped short of the tolerance.
    pub converged: bool,
    /// How many contacts are active.
    pub contacts: usize,
    /// The depth of the deepest, in metres.
    pub penetration: f64,
    /// The size of the contact-prone region.
    pub prone_nodes: usize,
    /// Under `subspace`, how many patches of skin pressed although the trained cubature did not
    /// cover them, and so were evaluated in full. It is summed over substeps.
    #[serde(default)]
    pub uncovered_patches: usize,
    /// The names of the stages that were on a Vulkan device.
    pub on_vulkan: Vec<String>,
    /// What crossed to that device and back.
    pub bytes_moved: u64,
    /// The length of the critical path: the chain of dependent stages that took longest.
    pub critical_seconds: f64,
}

/// What one stage took, over all frames.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageReport {
    /// As in the frame graph.
    pub name: String,
    /// Where it ran: `"cpu"` or `"vulkan"`.
    pub device: String,
    /// How many times it ran.
    pub calls: u64,
    /// How long it ran in all.
    pub seconds: f64,
}

/// One stage's part in the critical paths of all frames.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CriticalStage {
    /// As in the frame graph.
    pub name: String,
    /// How long it has held frames up in all.
    pub seconds: f64,
}

impl Report {
    /// The report of a scene that has not been stepped.
    pub(crate) fn new(scene: &Scene) -> Self {
        let bodies = &scene.prepared.bodies;
        let starts =
            bodies.iter().map(|body| body.start.as_ref().unwrap_or(&body.solid.mesh.nodes));
        let size = |body: &sinew_solvers::Body| BodyReport {
            name: body.name.clone(),
            nodes: body.solid.mesh.nodes.len(),
            tets: body.solid.mesh.tets.len(),
        };
        Self {
            version: env!("CARGO_PKG_VERSION"),
            scene: scene.name().to_owned(),
            complete: false,
            error: None,
            last_frame_written: None,
            state_hash: state_hash(starts.flatten().flat_map(|node| node.to_array())),
            setup_seconds: scene.load_seconds,
            peak_memory_bytes: limits::peak_memory(),
            bodies: bodies.iter().map(size).collect(),
            frames: Vec::new(),
            stages: Vec::new(),
            critical_path: Vec::new(),
            vulkan_device: None,
            warnings: scene.warnings().to_vec(),
        }
    }

    /// Marks the run as having failed. The first error is the one kept.
    pub fn fail(&mut self, error: &Error) {
        self.complete = false;
        self.error.get_or_insert_with(|| error.to_string());
    }

    /// The report as one JSON document.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has no map with keys that are not text")
    }
}

pub(crate) fn state_hash(coordinates: impl Iterator<Item = f64>) -> String {
    format!("{:016x}", fnv1a(coordinates.flat_map(f64::to_le_bytes)))
}

fn fnv1a(bytes: impl Iterator<Item = u8>) -> u64 {
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_fnv1a_and_sees_every_bit() {
        assert_eq!(fnv1a("foobar".bytes()), 0x8594_4171_f739_67e8);
        assert_ne!(state_hash([0.0].into_iter()), state_hash([-0.0].into_iter()));
    }
}
