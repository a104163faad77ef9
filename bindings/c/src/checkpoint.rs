//! Checkpoints and reports, which the caller comes to own.

use crate::error::{SinewError, SinewStatus, guard};
use crate::pointer::rows;
use crate::reading::read;
use crate::simulation::{SinewSimulation, change};

/// Bytes that belong to the caller, until `sinew_bytes_free`.
#[repr(C)]
pub struct SinewBytes {
    /// A zero follows the last, so that text can be used as it is.
    pub data: *mut u8,
    /// How many there are, without that zero.
    pub size: usize,
}

impl SinewBytes {
    fn new(mut bytes: Vec<u8>) -> Self {
        let size = bytes.len();
        bytes.push(0);
        Self { data: Box::into_raw(bytes.into_boxed_slice()).cast(), size }
    }
}

/// Frees bytes as they were handed out, and empties them. `bytes` may be null or empty.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_bytes_free(bytes: Option<&mut SinewBytes>) {
    if let Some(bytes) = bytes.filter(|bytes| !bytes.data.is_null()) {
        // SAFETY: `SinewBytes::new` made them from a box of this length, and they are now emptied.
        drop(unsafe {
            Box::from_raw(std::ptr::slice_from_raw_parts_mut(bytes.data, bytes.size + 1))
        });
        *bytes = SinewBytes { data: std::ptr::null_mut(), size: 0 };
    }
}

/// Gives all that the simulation needs to go on from the latest frame, besides its scene.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_checkpoint(
    simulation: Option<&SinewSimulation>,
    checkpoint: *mut SinewBytes,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (checkpoint, "checkpoint"), error, |handle, simulation| {
        Ok(SinewBytes::new(handle.pool.install(|| simulation.checkpoint())))
    })
}

/// Goes to a checkpoint of this simulation or of another of the same scene, bit for bit.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_restore(
    simulation: *mut SinewSimulation,
    data: *const u8,
    size: usize,
    error: *mut *mut SinewError,
) -> SinewStatus {
    guard(error, || {
        let checkpoint = rows::<u8, 1>(data, size, "data")?.as_flattened();
        change(simulation, |simulation| simulation.restore(checkpoint))
    })
}

/// Gives the record of the frames so far, as the text of `report.json`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_report(
    simulation: Option<&SinewSimulation>,
    json: *mut SinewBytes,
    error: *mut *mut SinewError,
) -> SinewStatus {
    read(simulation, (json, "json"), error, |_, simulation| {
        Ok(SinewBytes::new(simulation.report().to_json().into_bytes()))
    })
}
