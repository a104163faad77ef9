//! Decides before each frame which stages run on the device.
//!
//! ```text
//! logs of the last frame ──► costs ──► model ──► plan ──► each node's side
//!                            (fits)    (tasks)   (HEFT)
//! ```
//!
//! A *choice* is the side of all nodes with one label, such as `forward_substitution (arm)`. They
//! share their constants, so they move together.

mod costs;
mod model;
pub mod plan;
mod tuner;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use self::costs::Costs;
pub(crate) use self::costs::Fit;
use self::tuner::Tuner;
use crate::error::Error;
use crate::form::Side;
use crate::graph::Graph;
use crate::node::Work;
use crate::vulkan::{Check, DeviceError, DeviceInfo, Vulkan, VulkanOptions};

/// Opening a device and checking its kernels can take this long, in seconds. [`Policy::Auto`]
/// does so once the movable stages have taken as much.
const PRICE_OF_A_DEVICE: f64 = 1.0;

/// How stages are placed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// Wherever the frame ends soonest, by measurement. Without a device that is the CPU.
    #[default]
    Auto,
    /// On the CPU. No driver is loaded.
    Cpu,
    /// On a device if they can be, even a software one.
    Vulkan,
    /// Anew in each frame, from a seed. This is for Sinew's own tests, and may change.
    #[doc(hidden)]
    Random(u64),
    /// As [`Scheduler::placement`] gave them for each frame. The last holds for any further ones.
    Replay(Vec<Vec<String>>),
}

/// Places the stages of one graph, of which each run is a frame.
///
/// Before a frame, call [`open_device`](Self::open_device) and [`place`](Self::place). After it,
/// call [`observe`](Self::observe), or [`recover`](Self::recover) if it failed.
pub struct Scheduler {
    policy: Policy,
    options: VulkanOptions,
    /// The choice of each label, and the stage of each choice.
    choices: BTreeMap<String, usize>,
    stages: Vec<(Arc<str>, Check)>,
    held: Vec<Option<Side>>,
    sides: Vec<Side>,
    device: Option<Vulkan>,
    /// Whether a device has been looked for.
    has_searched: bool,
    tuner: Tuner,
    frame: usize,
    notices: Vec<String>,
}

impl Scheduler {
    /// A scheduler that has yet to [`place`](Self::place) anything.
    pub fn new(policy: Policy, options: VulkanOptions, graph: &Graph) -> Self {
        let (mut choices, mut stages) = (BTreeMap::new(), Vec::new());
        for node in graph.stages() {
            let Some(form) = node.form() else { continue };
            choices.entry(node.label.clone()).or_insert_with(|| {
                stages.push((node.name.clone(), form.check));
                stages.len() - 1
            });
        }
        Self {
            has_searched: policy == Policy::Cpu,
            held: vec![None; stages.len()],
            sides: vec![Side::Cpu; stages.len()],
            policy,
            options,
            choices,
            stages,
            device: None,
            tuner: Tuner::default(),
            frame: 0,
            notices: Vec::new(),
        }
    }

    /// A scheduler for another graph of the same work, whose next run is number `frame` from 0. It
    /// takes over the device, and what is known of it.
    #[must_use]
    pub fn succeeded(&mut self, policy: Policy, graph: &Graph, frame: usize) -> Self {
        let mut heir = Self { frame, ..Self::new(policy, self.options.clone(), graph) };
        heir.has_searched |=
            self.device.is_some() || self.has_searched && self.policy == heir.policy;
        (heir.device, heir.notices) = (self.device.take(), self.take_notices());
        heir.tuner.costs = std::mem::take(&mut self.tuner.costs);
        heir.tuner.movable_seconds = self.tuner.movable_seconds;
        for ((stage, _), held) in self.stages.iter().zip(&self.held) {
            held.map(|side| heir.pin(stage, side));
        }
        heir
    }

    /// The labels of the stages that can move.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.choices.keys().map(String::as_str)
    }

    /// Holds the stages of one name on a side, and says whether there are any that can move.
    /// [`Policy::Cpu`] and [`Policy::Replay`] ignore this.
    pub fn pin(&mut self, stage: &str, side: Side) -> bool {
        let named = self.held.iter_mut().zip(&self.stages).filter(|(_, its)| *its.0 == *stage);
        named.map(|(held, _)| *held = Some(side)).count() > 0
    }

    /// Opens a device if the time has come for one, and says whether it just has.
    ///
    /// # Errors
    /// If the policy cannot do without one, and there is none.
    pub fn open_device(&mut self) -> Result<bool, DeviceError> {
        let is_pinned = self.held.contains(&Some(Side::Vulkan));
        let is_worthwhile = self.options.software || self.tuner.movable_seconds > PRICE_OF_A_DEVICE;
        let (is_forced, is_due) = match &self.policy {
            Policy::Auto => (false, is_pinned || is_worthwhile),
            Policy::Replay(frames) => (true, frames.iter().any(|labels| !labels.is_empty())),
            _ => (true, true),
        };
        if !is_due || std::mem::replace(&mut self.has_searched, true) {
            return Ok(false);
        }
        let options = self.options.clone();
        let opened = Vulkan::open(&if is_forced { options.admit_software() } else { options });
        match opened.and_then(|device| self.check_kernels(device)) {
            Ok(device) => self.device = Some(device),
            Err(error @ DeviceError::Invalid(_)) => return Err(error),
            Err(error @ DeviceError::Unavailable(_)) if is_forced => return Err(error),
            Err(DeviceError::Unavailable(_)) if !is_pinned && !self.options.are_particular() => {}
            Err(error) => self.notices.push(format!("{error}, so every stage runs on the CPU")),
        }
        Ok(self.device.is_some())
    }

    /// Under the automatic policy, leaves out each stage whose kernels the device gets wrong.
    fn check_kernels(&mut self, device: Vulkan) -> Result<Vulkan, DeviceError> {
        if self.policy != Policy::Auto {
            return Ok(device);
        }
        for (stage, check) in BTreeMap::from_iter(self.stages.clone()) {
            if let Some(how) = device.disagreement(check)? {
                self.pin(&stage, Side::Cpu);
                let name = &device.info().name;
                self.notices
                    .push(format!("`{stage}` stays on the CPU, since {name} gets it wrong: {how}"));
            }
        }
        Ok(device)
    }

    /// Gives each stage its side for the next frame.
    pub fn place(&mut self, graph: &mut Graph) {
        if self.device.is_none() && !self.sides.contains(&Side::Vulkan) {
            return;
        }
        let side = |is_on_device| if is_on_device { Side::Vulkan } else { Side::Cpu };
        let unless_held = |side: &mut dyn FnMut() -> Side| {
            self.held.iter().map(|held| held.unwrap_or(side())).collect()
        };
        let sides = match &self.policy {
            _ if self.device.is_none() => vec![Side::Cpu; self.held.len()],
            Policy::Auto => self.tuner.choose(graph, &self.choices, &self.held),
            Policy::Random(seed) => {
                let seed = fastrand::Rng::with_seed(*seed).u64(..) ^ self.frame as u64;
                let mut random = fastrand::Rng::with_seed(seed).fork();
                unless_held(&mut || side(random.bool()))
            }
            Policy::Replay(frames) => {
                let labels = &frames[self.frame.min(frames.len() - 1)];
                let mut sides = vec![Side::Cpu; self.held.len()];
                self.choices.iter().for_each(|(its, &at)| sides[at] = side(labels.contains(its)));
                sides
            }
            Policy::Cpu | Policy::Vulkan => unless_held(&mut || Side::Vulkan),
        };
        if sides.iter().chain(&self.sides).all(|&side| side == Side::Cpu) {
            return;
        }
        self.sides = sides;
        graph.visit_mut(&mut |node| {
            let choice = node.form().map(|_| self.choices[&node.label]);
            if let (Work::Stage { vulkan: Some(form), .. }, Some(choice)) = (&mut node.work, choice)
            {
                form.device = self.device.clone().filter(|_| self.sides[choice] == Side::Vulkan);
                form.refusal.take();
            }
        });
    }

    /// After a run has failed: if the device is to blame, gives it up, moves every stage to the CPU
    /// and returns true. The caller then runs the frame again from its last good state.
    pub fn recover(&mut self, error: &Error, graph: &mut Graph) -> bool {
        let Error::Device { cause, .. } = error else { return false };
        let Some(device) = self.device.take_if(|_| !matches!(cause, DeviceError::Invalid(_)))
        else {
            return false;
        };
        device.abandon();
        let frame = self.frame + 1;
        self.notices.push(format!("{cause} in frame {frame}, so the run carries on on the CPU"));
        self.place(graph);
        true
    }

    /// Learns from a frame that has succeeded.
    pub fn observe(&mut self, graph: &Graph) {
        self.frame += 1;
        if self.policy == Policy::Auto && (self.device.is_some() || !self.has_searched) {
            self.tuner.observe(graph, &self.choices, &self.options);
        }
        if self.device.is_none() {
            return;
        }
        for node in graph.stages() {
            let Some(refusal) = node.form().and_then(|form| form.refusal.get()) else { continue };
            self.notices.push(format!("`{}` runs on the CPU, since {refusal}", node.label));
            if self.policy == Policy::Auto {
                self.held[self.choices[&node.label]] = Some(Side::Cpu);
            }
        }
    }

    /// The labels of the stages that are placed on the device.
    pub fn placement(&self) -> Vec<String> {
        let placed = self.choices.iter().filter(|(_, at)| self.sides[**at] == Side::Vulkan);
        placed.map(|(label, _)| label.clone()).collect()
    }

    /// The device that is in use.
    pub fn device(&self) -> Option<&DeviceInfo> {
        self.device.as_ref().map(Vulkan::info)
    }

    /// What has been measured, to keep for another run on this device or to add an earlier run's to.
    pub fn costs_mut(&mut self) -> &mut Costs {
        &mut self.tuner.costs
    }

    /// Removes the fallbacks that a user should know of. The same one has the same words each time.
    pub fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }
}
