//! Compares a stage's Vulkan form with its CPU form.

use std::io::Write;
use std::sync::OnceLock;

use super::{DeviceError, Pass, Refusal, Vulkan, VulkanOptions};

/// Tries a stage's kernels on a small input, through [`Comparison::compare`]. The same function
/// is the kernels' test, and what a scheduler runs before it trusts a device with them.
pub type Check = fn(&mut Comparison);

/// The verdict on one stage's kernels, so far.
pub struct Comparison {
    device: Vulkan,
    compared: usize,
    disagreement: Option<String>,
    failure: Option<DeviceError>,
}

impl Comparison {
    /// Runs each form on a state of its own from `state`. Their `results` must agree to within
    /// `tolerance` times the largest. A form that the device refuses is not compared.
    pub fn compare<S>(
        &mut self,
        state: impl Fn() -> S,
        cpu: impl FnOnce(&mut S),
        vulkan: impl FnOnce(&mut S, &mut Pass) -> Result<(), Refusal>,
        results: impl Fn(&mut S) -> Vec<f64>,
        tolerance: f64,
    ) {
        let (mut expected, mut found, mut pass) = (state(), state(), Pass::new(&self.device));
        if vulkan(&mut found, &mut pass).is_err() {
            return;
        }
        pass.keep_stage();
        if let Err(failure) = pass.submit() {
            self.failure.get_or_insert(failure);
            return;
        }
        cpu(&mut expected);
        self.compared += 1;
        let disagreement = disagreement(&results(&mut expected), &results(&mut found), tolerance);
        self.disagreement = self.disagreement.take().or(disagreement);
    }

    fn run(device: &Vulkan, check: Check) -> Result<Self, DeviceError> {
        let mut comparison =
            Self { device: device.clone(), compared: 0, disagreement: None, failure: None };
        check(&mut comparison);
        let failure = comparison.failure.take();
        failure.map_or(Ok(comparison), Err)
    }
}

impl Vulkan {
    /// Runs a check, and says how the forms disagree if they do.
    ///
    /// # Errors
    /// If the device fails.
    pub fn disagreement(&self, check: Check) -> Result<Option<String>, DeviceError> {
        Ok(Comparison::run(self, check)?.disagreement)
    }
}

fn disagreement(expected: &[f64], found: &[f64], tolerance: f64) -> Option<String> {
    if expected.len() != found.len() {
        return Some(format!("it gives {} values and not {}", found.len(), expected.len()));
    }
    let bound = tolerance * expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let agrees = |&index: &usize| (expected[index] - found[index]).abs() <= bound;
    let index = (0..found.len()).find(|index| !agrees(index))?;
    Some(format!("value {index} is {:e} and not {:e}", found[index], expected[index]))
}

/// A list of [`VulkanOptions`] for a test: `further`, software drivers, and validation if the layer
/// is installed. Without a device, or without the validation that `further` asks for, this says on
/// standard error that the test is left out.
///
/// # Panics
/// If there is no device with validation, and `SINEW_REQUIRE_VULKAN` is set.
#[doc(hidden)]
pub fn options_for_tests(further: &str) -> Option<String> {
    static LACKS: OnceLock<[Option<DeviceError>; 2]> = OnceLock::new();
    let [validation, device] = LACKS.get_or_init(|| {
        let lack = |validate| {
            Vulkan::open(&VulkanOptions { validate, ..VulkanOptions::default().admit_software() })
                .err()
        };
        lack(true).map_or([None, None], |validation| [Some(validation), lack(false)])
    });
    let Some(lack) = validation else { return Some(format!("software,validate,{further}")) };
    let is_required = std::env::var_os("SINEW_REQUIRE_VULKAN").is_some();
    assert!(!is_required, "the Vulkan tests must run, but {lack}");
    if device.is_none() && !further.contains("validate") {
        return Some(format!("software,{further}"));
    }
    let thread = std::thread::current();
    // The test harness hides what the printing macros write.
    writeln!(std::io::stderr(), "skipped: {}: {lack}", thread.name().unwrap_or("a test")).ok();
    None
}

/// The whole test of a stage's kernels, on any driver, and under the validation layer if that is
/// installed. Without a driver it says on standard error that it was skipped, unless
/// `SINEW_REQUIRE_VULKAN` is set.
///
/// # Panics
/// If they disagree with the CPU, if validation finds fault, or if a device that has `f64`
/// refuses them all.
#[track_caller]
pub fn assert_agrees(check: Check) {
    let Some(options) = options_for_tests("") else { return };
    let options = options.parse().expect("the options are well formed");
    let device = Vulkan::open(&options).unwrap_or_else(|error| panic!("{error}"));
    let comparison = Comparison::run(&device, check).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(comparison.disagreement, None);
    assert!(comparison.compared > 0 || !device.info().has_f64, "nothing was compared");
}
