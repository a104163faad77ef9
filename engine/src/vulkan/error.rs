//! How a device can be missing or fail.

use vulkano::buffer::AllocateBufferError;
use vulkano::memory::allocator::MemoryAllocatorError;
use vulkano::sync::HostAccessError;
use vulkano::{Validated, ValidationError, VulkanError};

/// Why work could not be done on a Vulkan device.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    /// There is no loader, no driver, or no device that the options admit.
    #[error("{0}")]
    Unavailable(String),
    /// The driver gave the device up.
    #[error("the Vulkan device was lost")]
    Lost,
    /// The device, or the host on its behalf, has no room.
    #[error("the Vulkan device ran out of memory")]
    OutOfMemory,
    /// The driver failed in another way.
    #[error("the Vulkan device failed: {0}")]
    Failed(String),
    /// The validation layer, which was asked for, found a mistake.
    #[error("Vulkan validation failed: {0}")]
    Invalid(String),
}

impl DeviceError {
    pub(super) fn failed(cause: impl std::fmt::Display) -> Self {
        Self::Failed(cause.to_string())
    }
}

/// Keeps vulkano's error types out of the public API.
pub(super) struct Failure(pub DeviceError);

impl From<Failure> for DeviceError {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<DeviceError> for Failure {
    fn from(error: DeviceError) -> Self {
        Self(error)
    }
}

impl From<VulkanError> for Failure {
    fn from(error: VulkanError) -> Self {
        Self(match error {
            VulkanError::DeviceLost => DeviceError::Lost,
            VulkanError::OutOfDeviceMemory | VulkanError::OutOfHostMemory => {
                DeviceError::OutOfMemory
            }
            other => DeviceError::failed(other),
        })
    }
}

impl From<Box<ValidationError>> for Failure {
    fn from(error: Box<ValidationError>) -> Self {
        Self(DeviceError::failed(error))
    }
}

impl From<HostAccessError> for Failure {
    fn from(error: HostAccessError) -> Self {
        Self(DeviceError::failed(error))
    }
}

impl From<AllocateBufferError> for Failure {
    fn from(error: AllocateBufferError) -> Self {
        match error {
            AllocateBufferError::CreateBuffer(error) | AllocateBufferError::BindMemory(error) => {
                error.into()
            }
            AllocateBufferError::AllocateMemory(MemoryAllocatorError::AllocateDeviceMemory(
                Validated::Error(error),
            )) => error.into(),
            AllocateBufferError::AllocateMemory(_) => Self(DeviceError::OutOfMemory),
        }
    }
}

impl<E: Into<Failure>> From<Validated<E>> for Failure {
    fn from(error: Validated<E>) -> Self {
        match error {
            Validated::Error(error) => error.into(),
            Validated::ValidationError(error) => error.into(),
        }
    }
}
