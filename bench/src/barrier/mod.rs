//! The `ipc` and `medial-ipc` methods.

mod beams;
mod hessians;
mod reduced;

pub use self::beams::crossed_beams;
pub use self::hessians::hessians;
pub use self::reduced::{cactus, puffer, ships};
