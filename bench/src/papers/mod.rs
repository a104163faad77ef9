//! The papers' tables of results, beside the same figures of Sinew's.
//!
//! The gallery's scenes are made after the papers' and have about their sizes, but are not their
//! meshes or motions, and the machines differ. So these have no marks.

mod energy_culling;
mod localized_collisions;
mod medial_elastics;
mod medial_ipc;
mod subspace_contact;

use sinew::{Options, Scene};

pub use self::energy_culling::run as energy_culling;
pub use self::localized_collisions::{Column, FIGURE_4, run as localized_collisions};
pub use self::medial_elastics::run as medial_elastics;
pub use self::medial_ipc::run as medial_ipc;
pub use self::subspace_contact::run as subspace_contact;
use crate::Result;
use crate::harness::Arguments;
use crate::profile::Profile;

fn print_heading(paper: &str, hardware: &str) {
    println!("{paper}");
    println!("The paper's machine: {hardware}");
}

/// Runs a gallery scene at the chosen size, with nothing from a cache.
fn profile(arguments: &Arguments, name: &str, overrides: &[&str]) -> Result<Profile> {
    let options = overrides.iter().copied().fold(arguments.options(), Options::set);
    arguments.pool()?.install(|| Profile::of(&Scene::gallery(name, &options)?))
}
