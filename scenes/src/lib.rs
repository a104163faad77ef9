//! Large soft bodies that collide with themselves.
//!
//! Load a [`Scene`] from a script, a mesh or the gallery, then step a [`Simulation`] of it. A
//! [`Recorder`] writes the frames to files. Nothing here prints, and all parallel work is done on
//! the rayon pool that it is called from.
//!
//! ```
//! use sinew::{Options, Scene, Simulation};
//!
//! let script = r#"
//!     [[body]]
//!     name = "block"
//!     shape = { box = [0.2, 0.2, 0.2], cells = [2, 2, 2] }
//! "#;
//! let scene = Scene::from_text(script, &Options::new().set("time.frames=3"))?;
//! let mut simulation = Simulation::new(&scene)?;
//! for _ in 0..scene.frames() {
//!     simulation.step()?;
//! }
//! let block = simulation.body("block").expect("the script names it");
//! assert!(block.positions()[0][1] < 0.0, "it has fallen");
//! # Ok::<(), sinew::Error>(())
//! ```
//!
//! What this documentation shows is stable. What it hides is for Sinew's own command, tests and
//! benchmarks.

mod bare_mesh;
mod cache;
mod collision;
mod comparison;
mod devices;
mod envelope;
mod error;
mod gallery;
mod limits;
mod measures;
mod medial;
mod mesh;
mod output;
mod placements;
mod prepare;
mod render;
mod report;
mod scene;
mod script;
mod simulation;
mod text;
mod training;

pub use cache::Cache;
pub use collision::{MeshFrame, MeshSequence, SelfCollision};
pub use comparison::Comparison;
pub use devices::{Device, Devices};
pub use error::{Error, ErrorKind, Result};
pub use gallery::GalleryScene;
pub use medial::{MedialError, MedialMesh, MedialSolid};
pub use mesh::{Mesh, MeshInfo};
pub use output::{Format, Recorder};
pub use placements::Placements;
pub use report::{BodyReport, CriticalStage, FrameReport, Report, StageReport};
pub use scene::{Options, Scene, Size};
pub use simulation::{Body, Excision, Interrupter, Pick, Pose, Simulation, Step, Stroke};
#[doc(hidden)]
pub use sinew_engine::Profiler;
pub use sinew_engine::{DeviceInfo, Lane, Span, Timeline};
pub use training::Training;
