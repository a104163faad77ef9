//! A logical device with its queues, memory and pipelines.
#![allow(unsafe_code)]

use std::collections::HashMap;
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};

use vulkano::VulkanError;
use vulkano::buffer::{Buffer, BufferCreateInfo, BufferUsage, Subbuffer};
use vulkano::command_buffer::allocator::StandardCommandBufferAllocator;
use vulkano::descriptor_set::allocator::StandardDescriptorSetAllocator;
use vulkano::device::physical::PhysicalDevice;
use vulkano::device::{Device, DeviceCreateInfo, DeviceFeatures, Queue, QueueCreateInfo};
use vulkano::instance::Instance;
use vulkano::instance::debug::{
    DebugUtilsMessageSeverity, DebugUtilsMessageType, DebugUtilsMessenger,
    DebugUtilsMessengerCallback, DebugUtilsMessengerCreateInfo,
};
use vulkano::memory::allocator::{AllocationCreateInfo, MemoryTypeFilter, StandardMemoryAllocator};
use vulkano::pipeline::compute::ComputePipelineCreateInfo;
use vulkano::pipeline::layout::PipelineDescriptorSetLayoutCreateInfo;
use vulkano::pipeline::{ComputePipeline, PipelineLayout, PipelineShaderStageCreateInfo};
use vulkano::shader::{ShaderModule, ShaderModuleCreateInfo};
use vulkano::sync::Sharing;

use super::discovery::{self, Queues};
use super::error::Failure;
use super::{DeviceError, DeviceInfo, Kernel, VulkanOptions};

/// What a pass has to stay within.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub has_f64: bool,
    pub storage_range: usize,
    pub groups: [u32; 2],
    pub bindings: usize,
}

pub(super) struct Context {
    pub device: Arc<Device>,
    pub compute: Arc<Queue>,
    /// The compute queue again, if the device has no other.
    pub transfer: Arc<Queue>,
    pub commands: Arc<StandardCommandBufferAllocator>,
    pub descriptors: Arc<StandardDescriptorSetAllocator>,
    pub limits: Limits,
    /// The injected faults among them count down.
    pub options: VulkanOptions,
    memory: Arc<StandardMemoryAllocator>,
    pipelines: HashMap<&'static str, Arc<ComputePipeline>>,
    validation: Option<Validation>,
}

impl Context {
    pub fn open(options: &VulkanOptions) -> Result<(Self, DeviceInfo), Failure> {
        let instance = discovery::instance(options.validate)?;
        let validation = options.validate.then(|| Validation::new(&instance)).transpose()?;
        let (mut info, physical) = choose(discovery::devices(&instance)?, options)?;
        let properties = physical.properties();
        info.has_f64 &= !options.no_f64;
        let pretended = options.storage_range.map_or(u64::MAX, |bytes| bytes as u64);
        let allocation = properties.max_memory_allocation_size.unwrap_or(u64::MAX);
        info.storage_range_bytes = info.storage_range_bytes.min(allocation).min(pretended);
        let [x, y, _] = properties.max_compute_work_group_count;
        let limits = Limits {
            has_f64: info.has_f64,
            storage_range: info.storage_range_bytes as usize,
            groups: [x, y],
            bindings: properties.max_per_stage_descriptor_storage_buffers as usize,
        };

        // Robust access keeps a kernel's mistake inside the arrays that it was given.
        let enabled_features = DeviceFeatures {
            robust_buffer_access: true,
            shader_float64: info.has_f64,
            ..DeviceFeatures::empty()
        };
        let queue_create_infos = Queues::of(&physical).map(queue_requests).unwrap_or_default();
        let (device, queues) = Device::new(
            physical,
            DeviceCreateInfo { queue_create_infos, enabled_features, ..Default::default() },
        )?;
        let queues: Vec<_> = queues.collect();
        let context = Self {
            compute: queues[0].clone(),
            transfer: queues[queues.len() - 1].clone(),
            commands: StandardCommandBufferAllocator::new(device.clone(), <_>::default()).into(),
            descriptors: StandardDescriptorSetAllocator::new(device.clone(), <_>::default()).into(),
            memory: StandardMemoryAllocator::new_default(device.clone()).into(),
            device,
            limits,
            options: options.clone(),
            pipelines: HashMap::new(),
            validation,
        };
        Ok((context, info))
    }

    /// A buffer that both queues may use, of at least `bytes`.
    pub fn allocate(
        &mut self,
        bytes: usize,
        memory_type_filter: MemoryTypeFilter,
    ) -> Result<Subbuffer<[u8]>, Failure> {
        if let Some(left) = &mut self.options.memory {
            *left = left.checked_sub(bytes).ok_or(VulkanError::OutOfDeviceMemory)?;
        }
        let families = [&self.compute, &self.transfer].map(|queue| queue.queue_family_index());
        let buffer = BufferCreateInfo {
            usage: BufferUsage::STORAGE_BUFFER
                | BufferUsage::TRANSFER_SRC
                | BufferUsage::TRANSFER_DST,
            sharing: match families[0] == families[1] {
                true => Sharing::Exclusive,
                false => Sharing::Concurrent(families.into_iter().collect()),
            },
            ..Default::default()
        };
        let memory = AllocationCreateInfo { memory_type_filter, ..Default::default() };
        // Vulkan has no empty buffers.
        let bytes = bytes.max(4).next_multiple_of(4) as u64;
        Ok(Buffer::new_slice(self.memory.clone(), buffer, memory, bytes)?)
    }

    /// The kernel's pipeline, which is compiled on first use.
    pub fn pipeline(&mut self, kernel: &Kernel) -> Result<Arc<ComputePipeline>, Failure> {
        if let Some(pipeline) = self.pipelines.get(kernel.name) {
            return Ok(pipeline.clone());
        }
        let legible = self.validation.as_ref().map(|_| legible(kernel.words)).transpose()?;
        let code = ShaderModuleCreateInfo::new(legible.as_deref().unwrap_or(kernel.words));
        // SAFETY: whoever made the kernel has promised that it is valid.
        let module = unsafe { ShaderModule::new(self.device.clone(), code) }?;
        let main = module.entry_point("main");
        let stage = PipelineShaderStageCreateInfo::new(
            main.ok_or_else(|| DeviceError::Failed(format!("`{}` has no `main`", kernel.name)))?,
        );
        let layout = PipelineDescriptorSetLayoutCreateInfo::from_stages([&stage])
            .into_pipeline_layout_create_info(self.device.clone())
            .map_err(|failure| failure.error)?;
        let layout = PipelineLayout::new(self.device.clone(), layout)?;
        let pipeline = ComputePipelineCreateInfo::stage_layout(stage, layout);
        let pipeline = ComputePipeline::new(self.device.clone(), None, pipeline)?;
        self.pipelines.insert(kernel.name, pipeline.clone());
        Ok(pipeline)
    }

    /// Fails once the validation layer has had anything to say.
    pub fn validate(&self) -> Result<(), DeviceError> {
        let complaint = self.validation.as_ref().and_then(|layer| layer.first_complaint.get());
        complaint.map_or(Ok(()), |message| Err(DeviceError::Invalid(message.clone())))
    }
}

fn choose(
    devices: Vec<(DeviceInfo, Arc<PhysicalDevice>)>,
    options: &VulkanOptions,
) -> Result<(DeviceInfo, Arc<PhysicalDevice>), DeviceError> {
    let index = options.device.unwrap_or(0);
    let lack = match devices.into_iter().nth(index) {
        Some(device) if options.software || !device.0.is_software() => return Ok(device),
        Some((info, _)) => format!("{} is a software driver", info.name),
        None => format!("there is no Vulkan device {index}"),
    };
    Err(DeviceError::Unavailable(lack))
}

/// The compute queue comes first and the transfer queue last.
fn queue_requests(Queues { compute, transfer, are_apart }: Queues) -> Vec<QueueCreateInfo> {
    let request = |queue_family_index, count| QueueCreateInfo {
        queue_family_index,
        queues: vec![0.5; count],
        ..Default::default()
    };
    match compute == transfer {
        true => vec![request(compute, 1 + usize::from(are_apart))],
        false => vec![request(compute, 1), request(transfer, 1)],
    }
}

struct Validation {
    first_complaint: Arc<OnceLock<String>>,
    _messenger: DebugUtilsMessenger,
}

impl Validation {
    fn new(instance: &Arc<Instance>) -> Result<Self, Failure> {
        Command::new("spirv-opt").arg("--version").output().map_err(|error| {
            DeviceError::Unavailable(format!("validation needs `spirv-opt`: {error}"))
        })?;
        let first_complaint = Arc::new(OnceLock::new());
        let complaint = first_complaint.clone();
        // SAFETY: the callback makes no call to Vulkan.
        let callback = unsafe {
            DebugUtilsMessengerCallback::new(move |_, _, data| {
                complaint.get_or_init(|| data.message.to_owned());
            })
        };
        let info = DebugUtilsMessengerCreateInfo {
            message_severity: DebugUtilsMessageSeverity::ERROR | DebugUtilsMessageSeverity::WARNING,
            message_type: DebugUtilsMessageType::VALIDATION,
            ..DebugUtilsMessengerCreateInfo::user_callback(callback)
        };
        Ok(Self { first_complaint, _messenger: DebugUtilsMessenger::new(instance.clone(), info)? })
    }
}

/// The layer does not follow naga's chains of pointers, so it takes every array for read-only and
/// finds no hazard. It does once `spirv-opt` has joined them.
fn legible(words: &[u32]) -> Result<Vec<u32>, DeviceError> {
    let optimise = || {
        let mut child = Command::new("spirv-opt")
            .args(["--combine-access-chains", "--eliminate-dead-code-aggressive", "-", "-o", "-"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        child
            .stdin
            .take()
            .map(|mut pipe| pipe.write_all(bytemuck::cast_slice(words)))
            .transpose()?;
        child.wait_with_output()
    };
    match optimise() {
        Ok(output) if output.status.success() => {
            Ok((output.stdout.chunks_exact(4)).map(bytemuck::pod_read_unaligned).collect())
        }
        Ok(_) => Err(DeviceError::Invalid("`spirv-opt` refuses a kernel".into())),
        Err(error) => Err(DeviceError::Invalid(format!("cannot run `spirv-opt`: {error}"))),
    }
}
