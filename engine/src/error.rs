//! How compiling and running a graph can fail.

use crate::vulkan::DeviceError;

/// What a stage returns. An error ends the run.
pub type StageResult = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// A fault in a graph, or in one of its stages.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A stage declared a buffer that it writes a second time.
    #[error("stage `{stage}` declares a buffer that it writes twice; a write already allows reads")]
    #[non_exhaustive]
    Aliased {
        /// The stage's name.
        stage: String,
    },
    /// A stage returned an error.
    #[error("stage `{stage}` failed: {cause}")]
    #[non_exhaustive]
    Failed {
        /// The stage's name.
        stage: String,
        /// What it returned.
        cause: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The device failed under a stage. See [`Scheduler::recover`](crate::Scheduler::recover).
    #[error("in stage `{stage}`, {cause}")]
    #[non_exhaustive]
    Device {
        /// The stage's name.
        stage: String,
        /// How it failed.
        cause: DeviceError,
    },
    /// A stage panicked.
    #[error("stage `{stage}` panicked: {message}")]
    #[non_exhaustive]
    Panicked {
        /// The stage's name.
        stage: String,
        /// The panic's message.
        message: String,
    },
}
