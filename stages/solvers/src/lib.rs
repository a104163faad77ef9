//! Internal to Sinew: the simulation methods, each a frame graph.

mod body;
mod bones;
mod clock;
mod integrator;
mod outcome;
mod projective;
mod scene;
mod vectors;

pub use outcome::{FrameOutcome, SolverError};
pub use projective::Projective;
pub use scene::{Body, Bone, ContactSettings, Integrator, Pin, Scene, SolverSettings};
pub use sinew_contact::{Collider, ColliderShape};
pub use sinew_elastic::{Material, Model};
pub use sinew_engine::StageTime;

// TUNING-BEGIN
pub(crate) fn tune(name: &str, default: f64) -> f64 {
    static ALL: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?))).collect()
    });
    ALL.iter().find(|entry| entry.0 == name).map_or(default, |entry| entry.1)
}
static COUNTS: [std::sync::atomic::AtomicU64; 4] = [const { std::sync::atomic::AtomicU64::new(0) }; 4];
pub(crate) fn count(which: usize) {
    COUNTS[which].fetch_add(1, std::sync::atomic::Ordering::Relaxed);
}
// TUNING-END
