//! The commands of one submission, as stages record them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::Pod;

use super::storage::Contents;
use super::thread::{Command, Work};
use super::{Array, DeviceArray, Kernel, Reply, Vulkan};

/// Why a stage cannot run on this device. It then runs on the CPU.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(String);

impl Refusal {
    /// A refusal for a reason such as "the device has no f64".
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

/// Takes down what a stage wants of the device. Commands run later, each after the one before.
pub struct Pass {
    device: Vulkan,
    work: Work,
    /// Those of the stage that is being recorded.
    commands: Vec<Command>,
    is_over: Arc<AtomicBool>,
    pub(crate) has_new_constants: bool,
}

impl Pass {
    pub(crate) fn new(device: &Vulkan) -> Self {
        let (work, commands, is_over) = Default::default();
        Self { device: device.clone(), work, commands, is_over, has_new_constants: false }
    }

    /// Values for this pass alone. For those that stay, see [`DeviceArray::constant`].
    pub fn upload<T: Pod>(&mut self, values: &[T]) -> DeviceArray {
        DeviceArray::holding(values, false)
    }

    /// Room for `length` values that kernels hand to each other.
    pub fn scratch<T: Pod>(&mut self, length: usize) -> DeviceArray {
        DeviceArray::new(length * size_of::<T>(), Contents::Undefined, false)
    }

    /// An array to read, which is uploaded unless the device has its values.
    pub fn read<T: Pod + Send + Sync>(&mut self, array: &Array<T>) -> DeviceArray {
        array.on(&self.device)
    }

    /// Replaces an array by `length` values, all of which kernels must write.
    pub fn write<T: Pod + Send + Sync>(
        &mut self,
        array: &mut Array<T>,
        length: usize,
    ) -> DeviceArray {
        let room = self.scratch::<T>(length);
        self.replace(array, room)
    }

    /// An array to change in place.
    pub fn update<T: Pod + Send + Sync>(&mut self, array: &mut Array<T>) -> DeviceArray {
        let values = self.read(array);
        self.work.downloads.retain(|old| !Arc::ptr_eq(&old.array.storage, &values.storage));
        self.replace(array, values)
    }

    fn replace<T: Pod + Send + Sync>(
        &mut self,
        array: &mut Array<T>,
        by: DeviceArray,
    ) -> DeviceArray {
        let download = array.move_to(&self.device, by.clone(), self.is_over.clone());
        self.work.downloads.extend(download);
        by
    }

    /// The most values that a kernel can see of one array.
    pub fn longest<T>(&self) -> usize {
        self.device.0.limits.storage_range / size_of::<T>()
    }

    /// Asks whether a kernel can run here, before any effort goes into its arrays.
    ///
    /// # Errors
    /// If it needs `f64` and the device has none.
    pub fn admit(&self, kernel: &Kernel) -> Result<(), Refusal> {
        match kernel.needs_f64() && !self.device.0.limits.has_f64 {
            true => Err(Refusal::new("the device has no f64")),
            false => Ok(()),
        }
    }

    /// Runs `groups[0]` by `groups[1]` workgroups of a kernel. `arrays` are its bindings in order,
    /// and `parameters` its push constants.
    ///
    /// # Errors
    /// If that exceeds a limit of the device.
    pub fn dispatch(
        &mut self,
        kernel: &'static Kernel,
        arrays: &[&DeviceArray],
        parameters: &[u32],
        groups: [usize; 2],
    ) -> Result<(), Refusal> {
        self.admit(kernel)?;
        let limits = self.device.0.limits;
        if arrays.iter().any(|array| array.storage.bytes > limits.storage_range) {
            return Err(Refusal::new("an array is longer than the device's storage range"));
        }
        if arrays.len() > limits.bindings {
            return Err(Refusal::new("it has more arrays than the device can bind"));
        }
        if groups.iter().zip(limits.groups).any(|(&count, most)| count > most as usize) {
            return Err(Refusal::new("it has more workgroups than the device can start"));
        }
        for array in arrays {
            self.has_new_constants |= array.storage.is_new_constant.swap(false, Ordering::Relaxed);
        }
        if !groups.contains(&0) {
            self.commands.push(Command {
                kernel,
                arrays: arrays.iter().map(|&array| array.clone()).collect(),
                parameters: parameters.to_vec(),
                groups: groups.map(|count| count as u32),
            });
        }
        Ok(())
    }

    /// Closes a stage, which gets its own pair of timestamps.
    pub(crate) fn keep_stage(&mut self) {
        self.work.stages.push(std::mem::take(&mut self.commands));
    }

    /// Drops a stage that was refused. What it meant to update still has its values.
    pub(crate) fn drop_stage(&mut self) {
        self.commands.clear();
    }

    /// Runs the stages in one submission.
    pub(crate) fn submit(mut self) -> Reply {
        match self.work.stages.iter().all(Vec::is_empty) {
            true => Ok(super::Receipt::default()),
            false => self.device.run_beside_other_work(std::mem::take(&mut self.work)),
        }
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
    }
}
