//! `sinew devices`, and the flags that choose among them.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use indicatif::BinaryBytes;
use serde_json::json;
use sinew::{Cache, Device, DeviceInfo, Devices, Placements};

use crate::console::{Failure, print};

const OPTIONS_VARIABLE: &str = "SINEW_VULKAN";

#[derive(Args)]
pub struct DeviceArguments {
    /// Where stages run
    #[arg(long, value_enum, default_value_t = DeviceName::Auto)]
    device: DeviceName,
    /// Place the stages as an earlier run did, which repeats it bit for bit
    #[arg(long, value_name = "FILE", conflicts_with = "device")]
    replay_placement: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum DeviceName {
    Auto,
    Cpu,
    Vulkan,
}

impl DeviceArguments {
    pub fn devices(&self) -> Result<Devices, Failure> {
        let device = match (&self.replay_placement, self.device) {
            (Some(path), _) => Device::Replay(Placements::read(path)?),
            (None, DeviceName::Auto) => Device::Auto,
            (None, DeviceName::Cpu) => Device::Cpu,
            (None, DeviceName::Vulkan) => Device::Vulkan,
        };
        let options = std::env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
        (Devices::new(device).cache(Cache::of_user()).vulkan_options(&options.to_string_lossy()))
            .map_err(|error| Failure { status: 2, message: format!("{OPTIONS_VARIABLE}: {error}") })
    }
}

pub fn list(json: bool) -> Result<(), Failure> {
    let (threads, features) = (rayon::current_num_threads(), cpu_features());
    let found = Devices::list();
    let devices = found.as_deref().unwrap_or_default();
    if json {
        let cpu = json!({
            "architecture": std::env::consts::ARCH, "threads": threads, "features": features,
        });
        let vulkan: Vec<_> = devices.iter().map(to_json).collect();
        return print(format_args!("{:#}", json!({ "cpu": cpu, "vulkan": vulkan })));
    }
    let features = if features.is_empty() { "no SIMD".to_owned() } else { features.join(" ") };
    print(format_args!("cpu       {}, {threads} threads, {features}", std::env::consts::ARCH))?;
    for (index, device) in devices.iter().enumerate() {
        print(format_args!("vulkan {index:<3}{}", describe(device).join("\n          ")))?;
    }
    if let Err(error) = &found {
        print(format_args!("vulkan    none: {error}"))?;
    }
    let name = |device: &DeviceInfo| device.name.clone();
    let hardware = devices.first().filter(|device| !device.is_software()).map(name);
    let automatic = hardware.map_or("alone".into(), |name| format!("and {name}, by measurement"));
    print(format_args!("\n--device auto uses the CPU {automatic}."))?;
    let forced = devices.first().map(name);
    forced.iter().try_for_each(|name| print(format_args!("--device vulkan uses {name}.")))
}

fn describe(device: &DeviceInfo) -> [String; 4] {
    let with = |has: bool| if has { "with" } else { "without" };
    [
        device.name.clone(),
        format!("{} ({})", device.kind, device.driver),
        format!(
            "{} of memory, arrays of up to {}",
            BinaryBytes(device.memory_bytes),
            BinaryBytes(device.storage_range_bytes)
        ),
        format!(
            "subgroups of {}, {} f64, {} a transfer queue",
            device.subgroup_size,
            with(device.has_f64),
            with(device.has_transfer_queue)
        ),
    ]
}

fn to_json(device: &DeviceInfo) -> serde_json::Value {
    json!({
        "name": device.name,
        "kind": device.kind,
        "driver": device.driver,
        "memory_bytes": device.memory_bytes,
        "storage_range_bytes": device.storage_range_bytes,
        "subgroup_size": device.subgroup_size,
        "f64": device.has_f64,
        "transfer_queue": device.has_transfer_queue,
    })
}

/// Those that the kernels choose between.
fn cpu_features() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let features = [
        ("avx2", is_x86_feature_detected!("avx2")),
        ("fma", is_x86_feature_detected!("fma")),
        ("avx512f", is_x86_feature_detected!("avx512f")),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let features = [("neon", cfg!(target_feature = "neon"))];
    features.into_iter().filter_map(|(name, is_there)| is_there.then_some(name)).collect()
}
