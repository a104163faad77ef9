//! Records a job's command buffers, submits them and collects the results.
//!
//! Uploads go to the transfer queue, and a semaphore holds the kernels back until they are done.
//! Every later command is fenced off from the one before by a barrier. Jobs that are in flight
//! together share only what neither writes, since the graph's edges keep all others apart.
#![allow(unsafe_code)]

use std::any::Any;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use ash::vk;
use vulkano::buffer::Subbuffer;
use vulkano::command_buffer::{
    CommandBufferBeginInfo, CommandBufferLevel, CommandBufferUsage, CopyBufferInfo,
    RecordingCommandBuffer,
};
use vulkano::descriptor_set::layout::DescriptorSetLayout;
use vulkano::descriptor_set::{DescriptorSet, WriteDescriptorSet};
use vulkano::device::{DeviceOwned, Queue};
use vulkano::memory::allocator::MemoryTypeFilter;
use vulkano::pipeline::{Pipeline, PipelineBindPoint};
use vulkano::query::{QueryPool, QueryPoolCreateInfo, QueryResultFlags, QueryType};
use vulkano::sync::fence::Fence;
use vulkano::sync::semaphore::Semaphore;
use vulkano::sync::{AccessFlags, DependencyInfo, MemoryBarrier, PipelineStage, PipelineStages};
use vulkano::{VulkanError, VulkanObject};

use super::context::Context;
use super::error::Failure;
use super::storage::Contents;
use super::thread::{Command, Delivery, Receipt, Work};
use super::{DeviceArray, DeviceError};

type Bytes = Subbuffer<[u8]>;

/// A job from its recording to its end.
///
/// Each unsafe command below needs its resources to outlive its execution, which `retained` and
/// `Drop` see to, and its accesses to be ordered, which the module's first lines describe.
pub(super) struct Submission {
    started: Instant,
    fence: Fence,
    /// Whether a queue may still be using it.
    is_pending: bool,
    /// One before each stage and one after the last, if the queue has a clock.
    timestamps: Option<Arc<QueryPool>>,
    stage_count: u32,
    uploads: Vec<(Bytes, Bytes)>,
    downloads: Vec<(Bytes, usize, Delivery)>,
    bytes_moved: u64,
    retained: Vec<Box<dyn Any>>,
}

impl Submission {
    pub fn start(context: &mut Context, work: Work) -> Result<Self, Failure> {
        for command in work.stages.iter().flatten() {
            context.pipeline(command.kernel)?;
        }
        let stage_count = work.stages.len() as u32;
        let clock = QueryPoolCreateInfo {
            query_count: stage_count + 1,
            ..QueryPoolCreateInfo::query_type(QueryType::Timestamp)
        };
        let mut submission = Self {
            started: Instant::now(),
            fence: Fence::new(context.device.clone(), Default::default())?,
            is_pending: false,
            timestamps: (timestamp_bits(context).is_some())
                .then(|| QueryPool::new(context.device.clone(), clock))
                .transpose()?,
            stage_count,
            uploads: Vec::new(),
            downloads: Vec::new(),
            bytes_moved: 0,
            retained: Vec::new(),
        };
        let compute = submission.record(context, work)?;
        let mut transfer = begin(context, &context.transfer)?;
        for (staged, resident) in &submission.uploads {
            // SAFETY: both buffers are new, and are kept in `uploads`.
            unsafe {
                transfer.copy_buffer(&CopyBufferInfo::buffers(staged.clone(), resident.clone()))
            }?;
        }
        submission.submit(context, transfer, compute)?;
        Ok(submission)
    }

    fn record(
        &mut self,
        context: &mut Context,
        work: Work,
    ) -> Result<RecordingCommandBuffer, Failure> {
        let mut commands = begin(context, &context.compute)?;
        if let Some(pool) = &self.timestamps {
            // SAFETY: the pool is new.
            unsafe { commands.reset_query_pool(pool, 0..pool.query_count()) }?;
        }
        barrier(&mut commands)?;
        self.stamp(&mut commands, 0)?;
        for (stage, query) in work.stages.into_iter().zip(1..) {
            for command in stage {
                self.dispatch(context, &mut commands, &command)?;
                if !context.options.no_barriers {
                    barrier(&mut commands)?;
                }
            }
            self.stamp(&mut commands, query)?;
        }
        for download in work.downloads {
            let (source, bytes) =
                (self.resolve(context, &download.array)?, download.array.storage.bytes);
            let readable = MemoryTypeFilter::PREFER_HOST | MemoryTypeFilter::HOST_RANDOM_ACCESS;
            let staged = context.allocate(bytes, readable)?;
            // SAFETY: `resolve` retains the source, and the target is new and kept in `downloads`.
            unsafe { commands.copy_buffer(&CopyBufferInfo::buffers(source, staged.clone())) }?;
            self.bytes_moved += bytes as u64;
            self.downloads.push((staged, bytes, download.deliver));
        }
        barrier(&mut commands)?;
        Ok(commands)
    }

    fn stamp(&self, commands: &mut RecordingCommandBuffer, query: u32) -> Result<(), Failure> {
        if let Some(pool) = &self.timestamps {
            // SAFETY: the query has been reset, and is written once.
            unsafe { commands.write_timestamp(pool, query, PipelineStage::BottomOfPipe) }?;
        }
        Ok(())
    }

    fn dispatch(
        &mut self,
        context: &mut Context,
        commands: &mut RecordingCommandBuffer,
        command: &Command,
    ) -> Result<(), Failure> {
        let pipeline = context.pipeline(command.kernel)?;
        let layout = pipeline.layout();
        let arrays = command.arrays.iter().map(|array| self.resolve(context, array));
        let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
        let parameter_bytes = layout.push_constant_ranges().iter().map(|range| range.size).sum();
        let fits = |set: &&Arc<DescriptorSetLayout>| {
            set.bindings().keys().copied().eq(0..arrays.len() as u32)
                && size_of_val(&command.parameters[..]) as u32 == parameter_bytes
        };
        let set_layout = layout.set_layouts().first().filter(fits).ok_or_else(|| {
            let name = command.kernel.name;
            DeviceError::Invalid(format!("`{name}` takes other arrays or parameters than it got"))
        })?;
        let writes = (0..)
            .zip(&arrays)
            .map(|(index, array)| WriteDescriptorSet::buffer(index, array.clone()));
        let set = DescriptorSet::new(context.descriptors.clone(), set_layout.clone(), writes, [])?;
        // SAFETY: every binding and parameter of the layout is given, robust access bounds the
        // kernel, the context keeps the pipeline, and the set is retained.
        unsafe {
            commands.bind_pipeline_compute(&pipeline)?;
            let sets = [set.as_raw()];
            commands.bind_descriptor_sets(PipelineBindPoint::Compute, layout, 0, &sets, &[])?;
            for (offset, word) in (0..).step_by(4).zip(&command.parameters) {
                commands.push_constants(layout, offset, word)?;
            }
            commands.dispatch([command.groups[0], command.groups[1], 1])?;
        }
        self.retained.push(Box::new(set));
        if context.options.wrong.as_deref() == Some(command.kernel.name) {
            barrier(commands)?;
            let last = arrays[arrays.len() - 1].clone().reinterpret();
            // SAFETY: the set retains the array, and barriers lie on both sides.
            unsafe { commands.fill_buffer(&last, 1f32.to_bits()) }?;
        }
        Ok(())
    }

    /// The array's memory, which is allocated and staged for upload on first use.
    fn resolve(&mut self, context: &mut Context, array: &DeviceArray) -> Result<Bytes, Failure> {
        let mut contents = array.storage.contents.lock().unwrap_or_else(PoisonError::into_inner);
        let resident = match &*contents {
            Contents::Resident(resident) => resident.clone(),
            _ => context.allocate(array.storage.bytes, MemoryTypeFilter::PREFER_DEVICE)?,
        };
        if *resident.device() != context.device {
            return Err(DeviceError::Failed("an array belongs to another device".into()).into());
        }
        if let Contents::Waiting(bytes) = &*contents {
            let writable = MemoryTypeFilter::PREFER_HOST | MemoryTypeFilter::HOST_SEQUENTIAL_WRITE;
            let staged = context.allocate(bytes.len(), writable)?;
            staged.write()?[..bytes.len()].copy_from_slice(bytes);
            self.bytes_moved += bytes.len() as u64;
            self.uploads.push((staged, resident.clone()));
        }
        *contents = Contents::Resident(resident.clone());
        self.retained.push(Box::new(resident.clone()));
        Ok(resident)
    }

    fn submit(
        &mut self,
        context: &mut Context,
        transfer: RecordingCommandBuffer,
        compute: RecordingCommandBuffer,
    ) -> Result<(), Failure> {
        if let Some(left) = &mut context.options.lose_after {
            *left = left.checked_sub(1).ok_or(VulkanError::DeviceLost)?;
        }
        // SAFETY: neither has a render pass or a query open.
        let buffers = unsafe { [transfer.end()?, compute.end()?] };
        let uploaded = Semaphore::new(context.device.clone(), Default::default())?;
        let [transfer, compute] = buffers.each_ref().map(|buffer| [buffer.handle()]);
        let (semaphores, stages) = ([uploaded.handle()], [vk::PipelineStageFlags::ALL_COMMANDS]);
        self.retained.push(Box::new((buffers, uploaded)));
        let batches = [
            vk::SubmitInfo::default().command_buffers(&transfer).signal_semaphores(&semaphores),
            (vk::SubmitInfo::default().command_buffers(&compute))
                .wait_semaphores(&semaphores)
                .wait_dst_stage_mask(&stages),
        ];
        let submit = |queue: &Queue, batches: &[vk::SubmitInfo<'_>], fence| {
            let submit = context.device.fns().v1_0.queue_submit;
            // SAFETY: no other thread has the queue, and what the batches name is retained.
            unsafe { submit(queue.handle(), batches.len() as u32, batches.as_ptr(), fence) }
                .result()
                .map_err(VulkanError::from)
        };
        self.is_pending = true;
        if context.transfer == context.compute {
            return Ok(submit(&context.compute, &batches, self.fence.handle())?);
        }
        submit(&context.transfer, &batches[..1], vk::Fence::null())?;
        Ok(submit(&context.compute, &batches[1..], self.fence.handle())?)
    }

    /// Whether it has ended within `patience`.
    pub fn wait(&self, patience: Duration) -> Result<bool, Failure> {
        match self.fence.wait(Some(patience)) {
            Err(VulkanError::Timeout) => Ok(false),
            outcome => Ok(outcome.map(|()| true)?),
        }
    }

    /// Delivers the downloads of a submission that has ended.
    pub fn finish(mut self, context: &Context, previous: &mut Instant) -> Result<Receipt, Failure> {
        self.is_pending = false;
        let (start, end) = (self.started.max(*previous), Instant::now());
        *previous = end;
        for (staged, bytes, deliver) in self.downloads.drain(..) {
            deliver(&staged.read()?[..bytes]);
        }
        // The device's clock has an origin of its own, so its last stamp is taken for the fence.
        let times: Vec<Instant> = match (&self.timestamps, timestamp_bits(context)) {
            (Some(pool), Some(bits)) => {
                let mut ticks = vec![0u64; pool.query_count() as usize];
                pool.get_results(0..pool.query_count(), &mut ticks, QueryResultFlags::WAIT)?;
                let period = context.device.physical_device().properties().timestamp_period;
                let time = |tick: &u64| {
                    let left = ticks[ticks.len() - 1].wrapping_sub(*tick) & u64::MAX >> (64 - bits);
                    let left = Duration::from_nanos((left as f64 * f64::from(period)) as u64);
                    end - left.min(end - start)
                };
                ticks.iter().map(time).collect()
            }
            _ => (0..=self.stage_count)
                .map(|stage| start + (end - start) * stage / self.stage_count.max(1))
                .collect(),
        };
        Ok(Receipt {
            stages: times.windows(2).map(|pair| pair[0]..pair[1]).collect(),
            overhead: start.elapsed().saturating_sub(end - times[0]),
            bytes_moved: self.bytes_moved,
        })
    }
}

impl Drop for Submission {
    fn drop(&mut self) {
        if self.is_pending {
            // SAFETY: no other thread has the device's queues.
            unsafe { self.fence.device().wait_idle() }.ok();
        }
    }
}

fn timestamp_bits(context: &Context) -> Option<u32> {
    let families = context.device.physical_device().queue_family_properties();
    families[context.compute.queue_family_index() as usize].timestamp_valid_bits
}

fn begin(context: &Context, queue: &Queue) -> Result<RecordingCommandBuffer, Failure> {
    let usage = CommandBufferUsage::OneTimeSubmit;
    Ok(RecordingCommandBuffer::new(
        context.commands.clone(),
        queue.queue_family_index(),
        CommandBufferLevel::Primary,
        CommandBufferBeginInfo { usage, ..Default::default() },
    )?)
}

/// Makes all that kernels and copies have written visible to those that follow, and to the host.
fn barrier(commands: &mut RecordingCommandBuffer) -> Result<(), Failure> {
    let stages = PipelineStages::COMPUTE_SHADER | PipelineStages::ALL_TRANSFER;
    let writes = AccessFlags::SHADER_WRITE | AccessFlags::TRANSFER_WRITE;
    let reads = AccessFlags::SHADER_READ | AccessFlags::TRANSFER_READ | AccessFlags::HOST_READ;
    let barrier = MemoryBarrier {
        src_stages: stages,
        src_access: writes,
        dst_stages: stages | PipelineStages::HOST,
        dst_access: reads | writes,
        ..Default::default()
    };
    let memory_barriers = [barrier].into_iter().collect();
    // SAFETY: a barrier over all memory names no resource.
    unsafe {
        commands.pipeline_barrier(&DependencyInfo { memory_barriers, ..Default::default() })
    }?;
    Ok(())
}
