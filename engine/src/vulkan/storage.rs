//! Memory on a device, as stages see it.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use bytemuck::Pod;
use vulkano::buffer::Subbuffer;

/// An array that kernels can be given. Its memory is freed with its last clone.
///
/// It belongs to the device on which it is first used.
#[derive(Clone)]
pub struct DeviceArray {
    pub(super) storage: Arc<Storage>,
}

pub(super) struct Storage {
    pub bytes: usize,
    /// Set while a constant waits for its first use.
    pub is_new_constant: AtomicBool,
    /// Only the device's thread locks this.
    pub contents: Mutex<Contents>,
}

pub(super) enum Contents {
    Undefined,
    /// Whichever job uses it first uploads it.
    Waiting(Vec<u8>),
    Resident(Subbuffer<[u8]>),
}

impl DeviceArray {
    /// Values that are uploaded when a kernel first needs them, and stay as long as this does.
    pub fn constant<T: Pod>(values: &[T]) -> Self {
        Self::holding(values, true)
    }

    pub(super) fn holding<T: Pod>(values: &[T], is_constant: bool) -> Self {
        let contents = Contents::Waiting(bytemuck::cast_slice(values).to_vec());
        Self::new(size_of_val(values), contents, is_constant)
    }

    pub(super) fn new(bytes: usize, contents: Contents, is_constant: bool) -> Self {
        let storage =
            Storage { bytes, is_new_constant: is_constant.into(), contents: contents.into() };
        Self { storage: Arc::new(storage) }
    }
}

impl std::fmt::Debug for DeviceArray {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "DeviceArray({} bytes)", self.storage.bytes)
    }
}
