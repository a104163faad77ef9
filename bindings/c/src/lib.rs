//! Sinew's C library. `include/sinew.h` is generated from this crate, and opens with the rules that
//! every function follows.
//!
//! No function can be called from Rust, so those rules are the whole safety contract. Pointers to
//! single objects arrive as nullable references, and all others are followed in `pointer`.

#![expect(unsafe_code, reason = "this is the C boundary, where every name is unmangled")]

mod checkpoint;
mod error;
mod options;
mod pointer;
mod reading;
mod simulation;
mod stage;
mod steering;
mod surgery;

use std::ffi::c_char;

/// The version of the library, such as "1.2.0".
#[unsafe(no_mangle)]
pub extern "C" fn sinew_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
