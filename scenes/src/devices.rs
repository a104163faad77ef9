//! Where a simulation's stages run.

use sinew_engine::{
    DeviceError, DeviceInfo, Graph, Policy, Scheduler, Side, Vulkan, VulkanOptions,
};

use crate::cache::{Cache, Key};
use crate::error::{Error, Result, abridged};
use crate::placements::Placements;
use crate::scene::Scene;
use crate::simulation::LEAST_RECORDED;

const INSTALL: &str = "install your GPU's Vulkan driver and the Vulkan loader; on Debian and \
                       Ubuntu, `apt install libvulkan1 mesa-vulkan-drivers` covers AMD, Intel \
                       and a software driver";

/// Which processor the stages that have a choice run on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// Whichever ends the frame sooner, by measurement. Never a software driver.
    #[default]
    Auto,
    /// The CPU, whatever the script pins.
    Cpu,
    /// A Vulkan device, even a software one, unless the script pins a stage to the CPU.
    Vulkan,
    /// The one that an earlier run used, frame by frame, which gives that run's bits again.
    Replay(Placements),
    /// One drawn from a seed in each frame. This is for Sinew's own tests, and may change.
    #[doc(hidden)]
    Random(u64),
}

/// The processors that a [`Simulation`](crate::Simulation) may use.
#[derive(Clone, Debug, Default)]
pub struct Devices {
    device: Device,
    options: VulkanOptions,
    cache: Cache,
}

impl Devices {
    /// Runs on `device`, and keeps nothing between runs.
    pub fn new(device: Device) -> Self {
        Self { device, ..Self::default() }
    }

    /// Chooses among several Vulkan devices, or checks one, by a list such as `"device=1,validate"`.
    pub fn vulkan_options(self, list: &str) -> Result<Self> {
        let options = list.parse().map_err(|cause: String| {
            Error::bad_input(abridged(&cause, 160))
                .cure("list any of `device=N`, `software` and `validate`, with commas between")
        })?;
        Ok(Self { options, ..self })
    }

    /// Keeps the costs that [`Device::Auto`] measures, so that the next run starts from them.
    #[must_use]
    pub fn cache(self, cache: Cache) -> Self {
        Self { cache, ..self }
    }

    /// This machine's Vulkan devices, the most promising first. If it has none, the error says
    /// what to install.
    pub fn list() -> Result<Vec<DeviceInfo>> {
        Vulkan::devices().map_err(explain)
    }
}

fn explain(error: DeviceError) -> Error {
    match error {
        DeviceError::Unavailable(lack) if Vulkan::devices().is_ok() => Error::bad_input(lack)
            .cure("change the Vulkan options; `sinew devices` lists the devices"),
        DeviceError::Unavailable(lack) => Error::bad_input(lack).cure(INSTALL),
        other => Error::failure(other.to_string()),
    }
}

/// A scheduler, with what it is told by the script and remembers from other runs.
pub(crate) struct Placer {
    pub scheduler: Scheduler,
    policy: Policy,
    /// Whether the graph is placed for the next frame.
    pub is_placed: bool,
    /// What a checkpoint has fixed in place of the automatic policy.
    recalled: Option<Policy>,
    /// Where the costs are kept, under the automatic policy.
    cache: Cache,
    pub device: Option<DeviceInfo>,
    pub placements: Placements,
}

impl Placer {
    pub fn new(
        devices: &Devices,
        scene: &Scene,
        graph: &Graph,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let policy = match &devices.device {
            Device::Auto => Policy::Auto,
            Device::Cpu => Policy::Cpu,
            Device::Vulkan => Policy::Vulkan,
            Device::Replay(placements) => Policy::Replay(placements.frames().to_vec()),
            Device::Random(seed) => Policy::Random(*seed),
        };
        let cache = if policy == Policy::Auto { devices.cache.clone() } else { Cache::none() };
        let mut scheduler = Scheduler::new(policy.clone(), devices.options.clone(), graph);
        if let Device::Replay(placements) = &devices.device {
            placements.fit(scene, &scheduler)?;
        }
        for pin in &scene.stage_pins {
            let (stage, side) = pin.value;
            let when = match (&devices.device, side) {
                (Device::Replay(_), _) => "while a placement is replayed",
                (Device::Cpu, Side::Vulkan) => "on the device `cpu`",
                _ if !scheduler.pin(stage, side) => "in a scene without that stage",
                _ => continue,
            };
            warnings.push(pin.place.warning(format!("`placement.{stage}` has no effect {when}")));
        }
        Ok(Self {
            scheduler,
            policy,
            is_placed: false,
            recalled: None,
            cache,
            device: None,
            placements: Placements::of(Vec::with_capacity(LEAST_RECORDED)),
        })
    }

    /// Goes over to a graph that has been made anew, and whose next frame is `frame` from 0.
    pub fn follow(&mut self, scene: &Scene, graph: &Graph, frame: usize) {
        let policy = self.recalled.as_ref().unwrap_or(&self.policy).clone();
        (self.scheduler, self.is_placed) = (self.scheduler.succeeded(policy, graph, frame), false);
        for &(stage, side) in
            scene.stage_pins.iter().map(|pin| &pin.value).filter(|_| self.policy != Policy::Cpu)
        {
            self.scheduler.pin(stage, side);
        }
    }

    /// Takes a checkpoint's placements, of all its frames and of the `latest`. Times could not lead
    /// the automatic policy to the same again, so one that had used a device is kept.
    pub fn recall(&mut self, frames: Vec<Vec<String>>, latest: Vec<String>) {
        self.placements = Placements::of(frames);
        let is_kept = self.policy == Policy::Auto && !latest.is_empty();
        self.recalled = is_kept.then(|| Policy::Replay(vec![latest]));
    }

    /// Places the stages for the next frame.
    pub fn place(&mut self, graph: &mut Graph, warnings: &mut Vec<String>) -> Result<()> {
        if self.scheduler.open_device().map_err(explain)? {
            self.device = self.scheduler.device().cloned();
            if let Some(key) = self.key() {
                let decode = |bytes: &[u8]| str::from_utf8(bytes).ok()?.parse().ok();
                let costs = self.scheduler.costs_mut();
                let measured = || Ok(costs.clone());
                let encode = |costs: &sinew_engine::Costs| costs.to_string().into_bytes();
                let remembered = self.cache.fetch(&key, warnings, decode, measured, encode)?;
                costs.fall_back_on(remembered);
            }
        }
        self.scheduler.place(graph);
        self.is_placed = true;
        Ok(())
    }

    /// Learns from a frame that has succeeded.
    pub fn observe(
        &mut self,
        graph: &Graph,
        [is_kept, is_last]: [bool; 2],
        warnings: &mut Vec<String>,
    ) {
        self.is_placed = false;
        if is_kept {
            self.placements.push(self.scheduler.placement());
        }
        self.scheduler.observe(graph);
        // A run that is cut short still leaves most of what it has learnt.
        let is_due = is_last || is_kept && self.placements.frames().len().is_power_of_two();
        if let Some(key) = self.key().filter(|_| is_due) {
            self.cache.replace(&key, self.scheduler.costs_mut().to_string().as_bytes(), warnings);
        }
    }

    /// All that the costs depend on, apart from the processor that the cache is at home with.
    fn key(&self) -> Option<Key> {
        let DeviceInfo { name, driver, .. } = self.scheduler.device()?;
        let threads = rayon::current_num_threads().to_string();
        let inputs = [env!("CARGO_PKG_VERSION"), name, driver, &threads];
        Some(Key::new("costs", 1, &inputs.map(str::as_bytes)))
    }
}
