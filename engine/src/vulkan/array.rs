//! A vector whose values are on the host, on a device or on both.

use std::ops::{Deref, DerefMut};
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use bytemuck::Pod;

use super::thread::{Download, Work};
use super::{DeviceArray, DeviceError, Vulkan};

/// Results stop being downloaded once the host has ignored this many in a row.
const IGNORED_RESULTS: u8 = 3;

/// A `Vec` that kernels can read and write, and that knows where its values are.
///
/// It is uploaded when a kernel reads what the host wrote. What a kernel writes comes back with
/// the same submission, unless the stages that use it are all on the device; if one of them then
/// moves to the CPU, its first read waits for a download.
pub struct Array<T> {
    /// The values, unless there is a `result`.
    host: Vec<T>,
    result: Option<Box<Written<T>>>,
    /// A copy of `host`.
    uploaded: OnceLock<(Vulkan, DeviceArray)>,
    ignored_results: u8,
}

/// What a kernel wrote.
struct Written<T> {
    device: Vulkan,
    array: DeviceArray,
    length: usize,
    /// Set once the pass that writes it has run, or has been given up.
    is_ready: Arc<AtomicBool>,
    /// Shared with the device's thread, which must not own the device.
    values: Arc<OnceLock<Vec<T>>>,
    was_read: AtomicBool,
}

/// Unwinds a stage that reads an array whose values cannot be had.
pub(crate) enum Unreadable {
    /// An earlier stage of the pass that is being recorded has yet to write them.
    NotYet,
    Failed(DeviceError),
}

impl<T: Pod + Send + Sync> Array<T> {
    /// The number of values, wherever they are.
    pub fn len(&self) -> usize {
        self.result.as_ref().map_or(self.host.len(), |result| result.length)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Room for `length` values that the host is about to write, without fetching the old ones.
    pub fn overwrite(&mut self, length: usize) -> &mut [T] {
        self.forget_device();
        self.host.resize(length, T::zeroed());
        &mut self.host
    }

    fn forget_device(&mut self) {
        self.uploaded.take();
        let Some(result) = self.result.take() else { return };
        self.ignored_results = match result.was_read.load(Ordering::Relaxed) {
            true => 0,
            false => self.ignored_results.saturating_add(1),
        };
        self.host =
            Arc::into_inner(result.values).and_then(OnceLock::into_inner).unwrap_or_default();
    }

    pub(super) fn on(&self, device: &Vulkan) -> DeviceArray {
        if let Some(result) = self.result.as_ref().filter(|result| result.device.is(device)) {
            return result.array.clone();
        }
        let values: &[T] = self;
        match self.uploaded.get_or_init(|| (device.clone(), DeviceArray::holding(values, false))) {
            (owner, array) if owner.is(device) => array.clone(),
            _ => DeviceArray::holding(values, false),
        }
    }

    /// Makes `array` the only copy, and returns the download that the host is expected to need.
    pub(super) fn move_to(
        &mut self,
        device: &Vulkan,
        array: DeviceArray,
        is_ready: Arc<AtomicBool>,
    ) -> Option<Download> {
        self.forget_device();
        let result = Written {
            device: device.clone(),
            length: array.storage.bytes / size_of::<T>(),
            array,
            is_ready,
            values: Arc::default(),
            was_read: AtomicBool::new(false),
        };
        let spare = std::mem::take(&mut self.host);
        let download = (self.ignored_results < IGNORED_RESULTS).then(|| result.download(spare));
        self.result = Some(Box::new(result));
        download
    }
}

impl<T: Pod + Send + Sync> Written<T> {
    fn download(&self, mut spare: Vec<T>) -> Download {
        let (values, length) = (Arc::downgrade(&self.values), self.length);
        Download {
            array: self.array.clone(),
            deliver: Box::new(move |bytes| {
                spare.resize(length, T::zeroed());
                bytemuck::cast_slice_mut(&mut spare).copy_from_slice(bytes);
                if let Some(values) = values.upgrade() {
                    values.get_or_init(|| spare);
                }
            }),
        }
    }

    fn values(&self) -> &Vec<T> {
        if !self.was_read.load(Ordering::Relaxed) {
            self.was_read.store(true, Ordering::Relaxed);
        }
        self.values.get().unwrap_or_else(|| self.fetch())
    }

    #[cold]
    fn fetch(&self) -> &Vec<T> {
        if !self.device.is_abandoned() {
            if !self.is_ready.load(Ordering::Relaxed) {
                resume_unwind(Box::new(Unreadable::NotYet));
            }
            let work = Work { stages: Vec::new(), downloads: vec![self.download(Vec::new())] };
            if let Err(failure) = self.device.run_alone(work) {
                resume_unwind(Box::new(Unreadable::Failed(failure)));
            }
        }
        self.values.get_or_init(|| vec![T::zeroed(); self.length])
    }
}

impl<T: Pod + Send + Sync> Deref for Array<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        self.result.as_ref().map_or(&self.host, |result| result.values())
    }
}

impl<T: Pod + Send + Sync> DerefMut for Array<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        if let Some(result) = &self.result {
            result.values();
        }
        if self.result.is_some() || self.uploaded.get().is_some() {
            self.forget_device();
        }
        &mut self.host
    }
}

impl<T> From<Vec<T>> for Array<T> {
    fn from(host: Vec<T>) -> Self {
        Self { host, result: None, uploaded: OnceLock::new(), ignored_results: 0 }
    }
}

impl<T> Default for Array<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}
