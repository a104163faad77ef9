//! What a method reports.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_linear::LinearError;

/// How one frame went.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FrameOutcome {
    /// Summed over the frame's steps.
    pub iterations: u32,
    /// Whether every step met the tolerance.
    pub converged: bool,
    /// Where surfaces press on something at the end of the frame.
    pub contact_points: Vec<DVec3>,
    /// The depth of the deepest of them, in metres.
    pub penetration: f64,
    /// Nodes in the contact-prone regions; or sites, in those that are implied.
    pub prone_nodes: usize,
    /// Under `subspace`, the patches of skin that pressed and were evaluated in full, over all steps.
    #[serde(default)]
    pub uncovered_patches: usize,
    /// Fallbacks that the user should know of. The same one has the same words in every frame.
    pub notices: Vec<String>,
}

impl FrameOutcome {
    pub(crate) fn notice(&mut self, notice: String) {
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }
}

/// Why a method could not start, or could not finish a frame.
#[derive(Debug, thiserror::Error)]
pub enum SolverError {
    /// A bone touches no flesh.
    #[error(
        "bone {bone} of body {body} lies outside the body; move it inside or reduce its radius"
    )]
    BoneOutside {
        /// The body's index.
        body: usize,
        /// The bone's index in that body.
        bone: usize,
    },
    /// A body's matrix could not be factored.
    #[error("cannot factor the matrix of body `{body}`: {cause}")]
    Factor {
        /// The body's name.
        body: String,
        /// What went wrong.
        cause: LinearError,
    },
    /// A medial method was given a body that is not prepared for it.
    #[error("body `{body}` has no medial mesh")]
    NoMedialMesh {
        /// The body's name.
        body: String,
    },
    /// The `subspace` method was given a body without a model.
    #[error("body `{body}` has not been trained")]
    Untrained {
        /// The body's name.
        body: String,
    },
    /// The `subspace` method was asked for something that it cannot carry.
    #[error("the `subspace` method cannot have {0}")]
    BeyondSubspace(&'static str),
    /// A barrier was asked for, but surfaces cross or touch already.
    #[error("a barrier needs a start where nothing touches, but {what}")]
    StartsCrossed {
        /// Which surfaces, and where.
        what: String,
        /// The triangles that cross, two by two, if it is triangles. Those can be left to cross.
        triangles: Vec<[[f64; 3]; 3]>,
    },
    /// A cut could not be made.
    #[error("the cut {0}")]
    Cut(#[from] sinew_geometry::CutError),
    /// A memory was given to a solver of another scene.
    #[error("the stored state does not fit this scene's bodies and method")]
    ForeignMemory,
    /// A stage of the frame graph failed. The last good frame is intact.
    #[error(transparent)]
    Stage(#[from] sinew_engine::Error),
}
