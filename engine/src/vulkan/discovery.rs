//! Finds the loader, the drivers and their devices.

use std::sync::Arc;

use vulkano::device::QueueFlags;
use vulkano::device::physical::{PhysicalDevice, PhysicalDeviceType};
use vulkano::instance::debug::ValidationFeatureEnable;
use vulkano::instance::{Instance, InstanceCreateFlags, InstanceCreateInfo};
use vulkano::memory::MemoryHeapFlags;
use vulkano::{Version, VulkanLibrary};

use super::DeviceError;

const VALIDATION_LAYER: &str = "VK_LAYER_KHRONOS_validation";
const NO_DRIVER: &str = "no Vulkan driver has a device to offer";

/// A Vulkan device that can compute.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// As its driver gives it.
    pub name: String,
    /// `"discrete"`, `"integrated"`, `"virtual"`, `"other"` or `"software"`.
    pub kind: &'static str,
    /// The driver's name and version.
    pub driver: String,
    /// The size of its largest heap of device-local memory.
    pub memory_bytes: u64,
    /// The most that a kernel can see of one array.
    pub storage_range_bytes: u64,
    /// Whether its kernels can compute in `f64`.
    pub has_f64: bool,
    /// How many invocations run in lockstep.
    pub subgroup_size: u32,
    /// Whether uploads have a queue of their own.
    pub has_transfer_queue: bool,
}

impl DeviceInfo {
    /// Whether its driver runs on the CPU.
    pub fn is_software(&self) -> bool {
        self.kind == "software"
    }
}

/// The families of the two queues, and whether they are one queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Queues {
    pub compute: u32,
    pub transfer: u32,
    pub are_apart: bool,
}

impl Queues {
    pub fn of(device: &PhysicalDevice) -> Option<Self> {
        let families = device.queue_family_properties().iter();
        Self::among(&Vec::from_iter(families.map(|its| (its.queue_flags, its.queue_count))))
    }

    /// A family that can do little besides is the one with hardware of its own.
    fn among(families: &[(QueueFlags, u32)]) -> Option<Self> {
        let narrowest = |able: QueueFlags, taken: Option<u32>| {
            let free = (0..).zip(families).filter(|&(index, &(flags, count))| {
                flags.intersects(able) && count > u32::from(taken == Some(index))
            });
            free.min_by_key(|(_, (flags, _))| flags.count()).map(|(index, _)| index)
        };
        let compute = narrowest(QueueFlags::COMPUTE, None)?;
        let transfer = narrowest(QueueFlags::TRANSFER | QueueFlags::COMPUTE, Some(compute));
        Some(Self { compute, transfer: transfer.unwrap_or(compute), are_apart: transfer.is_some() })
    }
}

pub(super) fn instance(validate: bool) -> Result<Arc<Instance>, DeviceError> {
    let unavailable = |what: &str| DeviceError::Unavailable(what.to_owned());
    let library = VulkanLibrary::new().map_err(|_| unavailable("there is no Vulkan loader"))?;
    // Without this flag the loader hides MoltenVK.
    let flags = InstanceCreateFlags::ENUMERATE_PORTABILITY;
    let mut info = InstanceCreateInfo { flags, ..InstanceCreateInfo::default() };
    if validate {
        // vulkano panics if it is asked for a layer that is absent.
        let mut layers = library.layer_properties().into_iter().flatten();
        if !layers.any(|layer| layer.name() == VALIDATION_LAYER) {
            return Err(unavailable("the Khronos validation layer is not installed"));
        }
        info.enabled_layers.push(VALIDATION_LAYER.to_owned());
        info.enabled_extensions.ext_debug_utils = true;
        info.enabled_extensions.ext_validation_features = true;
        info.enabled_validation_features.push(ValidationFeatureEnable::SynchronizationValidation);
    }
    Instance::new(library, info).map_err(|_| unavailable(NO_DRIVER))
}

/// At least one device, the most promising first.
pub(super) fn devices(
    instance: &Arc<Instance>,
) -> Result<Vec<(DeviceInfo, Arc<PhysicalDevice>)>, DeviceError> {
    let all = instance.enumerate_physical_devices().into_iter().flatten();
    let mut devices: Vec<_> = all.filter_map(|device| Some((describe(&device)?, device))).collect();
    devices.sort_by_key(|(info, device)| (kind(device).0, std::cmp::Reverse(info.memory_bytes)));
    if devices.is_empty() {
        return Err(DeviceError::Unavailable(NO_DRIVER.to_owned()));
    }
    Ok(devices)
}

/// The rank and the name of a device's kind.
fn kind(device: &PhysicalDevice) -> (u8, &'static str) {
    match device.properties().device_type {
        PhysicalDeviceType::DiscreteGpu => (0, "discrete"),
        PhysicalDeviceType::IntegratedGpu => (1, "integrated"),
        PhysicalDeviceType::VirtualGpu => (2, "virtual"),
        PhysicalDeviceType::Cpu => (4, "software"),
        _ => (3, "other"),
    }
}

fn describe(device: &PhysicalDevice) -> Option<DeviceInfo> {
    let queues = Queues::of(device).filter(|_| device.api_version() >= Version::V1_1)?;
    let properties = device.properties();
    let heaps = device.memory_properties().memory_heaps.iter();
    let local = heaps.filter(|heap| heap.flags.intersects(MemoryHeapFlags::DEVICE_LOCAL));
    Some(DeviceInfo {
        name: properties.device_name.clone(),
        kind: kind(device).1,
        driver: match (&properties.driver_name, &properties.driver_info) {
            (Some(name), Some(version)) => format!("{name}, {version}"),
            _ => format!("version {}", properties.driver_version),
        },
        memory_bytes: local.map(|heap| heap.size).max()?,
        storage_range_bytes: properties.max_storage_buffer_range.into(),
        has_f64: device.supported_features().shader_float64,
        subgroup_size: properties.subgroup_size?,
        has_transfer_queue: queues.are_apart,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uploads_get_a_queue_of_their_own_where_there_is_one() {
        let (copy, compute) = (QueueFlags::TRANSFER, QueueFlags::TRANSFER | QueueFlags::COMPUTE);
        let all = compute | QueueFlags::GRAPHICS;
        let chosen = |families: &[_]| {
            Queues::among(families)
                .map(|queues| (queues.compute, queues.transfer, queues.are_apart))
        };
        assert_eq!(chosen(&[(all, 16), (copy, 2), (compute, 8)]), Some((2, 1, true)));
        assert_eq!(chosen(&[(all, 1), (compute, 4)]), Some((1, 1, true)));
        assert_eq!(chosen(&[(all, 1), (compute, 1)]), Some((1, 0, true)));
        assert_eq!(chosen(&[(all, 1)]), Some((0, 0, false)));
        assert_eq!(chosen(&[(copy, 1)]), None);
    }
}
