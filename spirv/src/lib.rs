//! Internal to Sinew: compute kernels, compiled from WGSL to SPIR-V.
//!
//! `kernels/NAME.wgsl` becomes the static `NAME`, with its first line as its description.
//!
//! - A line `// #generic real` compiles it twice: as `NAME` with `real` meaning `f32`, and as
//!   `NAME_F64`. The constant `IS_DOUBLE` tells which.
//! - A line `// #include OTHER` appends `kernels/shared/OTHER.wgsl`.
//! - Bindings count from 0 in group 0, every one is used, and results come last.
//! - Parameters are one `var<immediate>` of 32-bit words.
//! - Workgroup memory starts undefined.
#![allow(unsafe_code)]

use sinew_engine::Kernel;

include!(concat!(env!("OUT_DIR"), "/kernels.rs"));
