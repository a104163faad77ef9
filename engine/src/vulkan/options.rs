//! Which device to open, and the faults that tests inject into it.

use std::ops::Range;
use std::str::FromStr;

use crate::form::Side;

/// How a device is chosen and run. The default admits hardware only.
///
/// It parses from a list such as `"software,validate,lose-after=40"`:
///
/// | word | effect |
/// |---|---|
/// | `device=N` | takes the device that [`Vulkan::devices`](super::Vulkan::devices) lists at `N` |
/// | `software` | admits a driver that runs on the CPU |
/// | `validate` | runs under the Khronos validation layer, with its synchronization checks |
///
/// These inject faults. They are for Sinew's own tests, and may change:
///
/// | word | effect |
/// |---|---|
/// | `no-f64` | pretends that the device has no `f64` |
/// | `storage-range=BYTES` | pretends that it binds no more at once |
/// | `lose-after=N` | loses the device after `N` submissions |
/// | `memory=BYTES` | runs out of memory once so much has been asked for in all |
/// | `wrong=KERNEL` | spoils the results of that kernel |
/// | `no-barriers` | leaves out the barriers between dispatches |
/// | `slow-cpu=F@A..B`, `slow-vulkan=F@A..B` | multiplies the times that a scheduler measures on that side by `F`, in frames `A` to `B - 1` |
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct VulkanOptions {
    pub(super) device: Option<usize>,
    pub(crate) software: bool,
    pub(super) validate: bool,
    pub(super) no_f64: bool,
    pub(super) storage_range: Option<usize>,
    pub(super) lose_after: Option<usize>,
    pub(super) memory: Option<usize>,
    pub(super) wrong: Option<String>,
    pub(super) no_barriers: bool,
    pub(super) slowdowns: Vec<(Side, u32, Range<u32>)>,
}

impl VulkanOptions {
    /// Admits a driver that runs on the CPU, after any hardware.
    pub(crate) fn admit_software(self) -> Self {
        Self { software: true, ..self }
    }

    /// Whether they ask for something that a user would miss if no device were opened.
    pub(crate) fn are_particular(&self) -> bool {
        self.device.is_some() || self.validate
    }

    /// The injected factor on the times of one side, in a frame that counts from 1.
    pub(crate) fn slowdown(&self, side: Side, frame: u32) -> f64 {
        let applies = self.slowdowns.iter().filter(|its| its.0 == side && its.2.contains(&frame));
        applies.map(|its| f64::from(its.1)).product()
    }
}

impl FromStr for VulkanOptions {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut options = Self::default();
        for word in list.split(',').map(str::trim).filter(|word| !word.is_empty()) {
            let (key, value) = word.split_once('=').unzip();
            let number = || match value.map(str::parse) {
                Some(Ok(number)) => Ok(Some(number)),
                _ => Err(format!("`{word}` needs a whole number")),
            };
            let slowdown = |side| {
                let (factor, frames) = value?.split_once('@')?;
                let (first, end) = frames.split_once("..")?;
                Some((side, factor.parse().ok()?, first.parse().ok()?..end.parse().ok()?))
            };
            let slowdown = |side| slowdown(side).ok_or(format!("`{word}` needs FACTOR@FIRST..END"));
            match (word, key) {
                ("software", _) => options.software = true,
                ("validate", _) => options.validate = true,
                ("no-f64", _) => options.no_f64 = true,
                ("no-barriers", _) => options.no_barriers = true,
                (_, Some("device")) => options.device = number()?,
                (_, Some("storage-range")) => options.storage_range = number()?,
                (_, Some("lose-after")) => options.lose_after = number()?,
                (_, Some("memory")) => options.memory = number()?,
                (_, Some("wrong")) => options.wrong = value.map(str::to_owned),
                (_, Some("slow-cpu")) => options.slowdowns.push(slowdown(Side::Cpu)?),
                (_, Some("slow-vulkan")) => options.slowdowns.push(slowdown(Side::Vulkan)?),
                _ => return Err(format!("`{word}` is not a Vulkan option")),
            }
        }
        Ok(options)
    }
}
