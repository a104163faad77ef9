//! A scene in motion, stepped a frame at a time.
//!
//! What a host does between steps is of three kinds, by what it costs. [`steering`] replaces a
//! motion or a level. [`attachments`] adds springs to a factor. [`revisions`] needs a new solver.

mod attachments;
mod body;
mod checkpoint;
mod history;
mod revisions;
mod stage;
mod steering;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use glam::DVec3;
use sinew_engine::{Executor, Timeline};
use sinew_solvers::{ForceStage, Solver, SolverError};

use self::attachments::Attachments;
pub(crate) use self::attachments::anchor;
pub use self::body::{Body, Pick};
use self::history::History;
pub(crate) use self::history::LEAST_RECORDED;
use self::revisions::Revision;
pub(crate) use self::revisions::cannot_cut;
pub use self::revisions::{Excision, Stroke};
pub use self::stage::Step;
pub use self::steering::Pose;
use self::steering::Steering;
use crate::devices::{Devices, Placer};
use crate::error::{Error, Result, abridged, suggestion};
use crate::limits::LARGEST_NUMBER;
use crate::placements::Placements;
use crate::report::{self, FrameReport, Report};
use crate::scene::Scene;
use crate::script::Action;

/// A running scene.
///
/// Its work is done on the rayon pool that it is called from, so a host supplies its own with
/// `pool.install(|| simulation.step())`. It shares nothing with any other simulation.
///
/// A *point* of a body is always given by its place at rest, as in a script, since that does not
/// change as the body moves. [`Self::pick`] finds the one under a ray. A call that returns an error
/// has changed nothing.
pub struct Simulation {
    /// As it was loaded, and as it is after the `revisions`.
    original: Scene,
    scene: Scene,
    revisions: Vec<Revision>,
    method: Solver,
    placer: Placer,
    steering: Steering,
    attachments: Attachments,
    /// The host's, each with its body.
    stages: Vec<(String, ForceStage)>,
    /// How many of the script's events have happened.
    events_done: usize,
    history: History,
    timeline: Timeline,
    /// Per body, once they have been asked for in this frame.
    normals: Vec<OnceLock<Vec<DVec3>>>,
    interrupter: Interrupter,
}

/// Stops a step from another thread.
#[derive(Clone, Debug, Default)]
pub struct Interrupter(Arc<AtomicBool>);

impl Interrupter {
    /// Makes the step that is running, or else the next, fail within an iteration. The simulation
    /// stays at its last frame, and can go on from there.
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Takes back an interruption that no step has met.
    pub fn withdraw(&self) {
        self.0.store(false, Ordering::Relaxed);
    }
}

impl Simulation {
    /// Sets the scene's method up, at frame 0, with the default [`Devices`].
    pub fn new(scene: &Scene) -> Result<Self> {
        Self::with_devices(scene, &Devices::default())
    }

    /// Sets the scene's method up, at frame 0, to run on `devices`.
    pub fn with_devices(scene: &Scene, devices: &Devices) -> Result<Self> {
        let started = Instant::now();
        let mut history = History::new(scene);
        let prepared = scene.with_model(&mut history.warnings)?;
        let method = Solver::new(prepared).map_err(|error| explain(error, scene))?;
        let mut simulation = Self {
            placer: Placer::new(devices, scene, method.graph(), &mut history.warnings)?,
            timeline: method.graph().timeline(),
            original: scene.clone(),
            scene: scene.clone(),
            revisions: Vec::new(),
            method,
            steering: Steering::default(),
            attachments: Attachments::default(),
            stages: Vec::new(),
            events_done: 0,
            history,
            normals: Vec::new(),
            interrupter: Interrupter::default(),
        };
        simulation.forget_normals();
        simulation.place()?;
        simulation.history.setup_seconds = scene.load_seconds + started.elapsed().as_secs_f64();
        Ok(simulation)
    }

    /// Advances by one frame, also past the script's last. The script's events come first, if their
    /// time has. After an error the simulation is still at the last good frame.
    pub fn step(&mut self) -> Result<&FrameReport> {
        self.step_until(None)
    }

    /// The same, but ends with the iteration in which `budget` runs out. Each substep takes one at
    /// least, and an equal share of the time. [`FrameReport::converged`] says if that was enough.
    pub fn step_within(&mut self, budget: Duration) -> Result<&FrameReport> {
        self.step_until(Instant::now().checked_add(budget))
    }

    /// A handle that stops this simulation's steps.
    pub fn interrupter(&self) -> Interrupter {
        self.interrupter.clone()
    }

    fn step_until(&mut self, deadline: Option<Instant>) -> Result<&FrameReport> {
        let (started, frame) = (Instant::now(), self.frame());
        self.do_events()?;
        if !self.placer.is_placed {
            self.place()?;
        }
        self.method.hurry(deadline, &self.interrupter.0);
        let mut outcome = self.method.step(Executor::Parallel);
        if let Err(SolverError::Stage(error)) = &outcome
            && self.placer.scheduler.recover(error, self.method.graph_mut())
        {
            outcome = self.method.step(Executor::Parallel);
        }
        let mut outcome = outcome.map_err(|error| {
            self.interrupter.withdraw();
            Error::failure(format!("frame {} failed: {error}", frame + 1))
        })?;
        let is_last = frame + 1 == self.scene.frames() as usize;
        let is_kept = self.history.has_room(&self.scene);
        self.placer.observe(self.method.graph(), [is_kept, is_last], &mut outcome.notices);
        self.warn(outcome.notices);
        self.end_pushes();
        self.forget_normals();
        self.timeline.follow(self.method.graph());
        let report = FrameReport {
            seconds: started.elapsed().as_secs_f64(),
            iterations: outcome.iterations,
            converged: outcome.converged,
            contacts: outcome.contact_points.len(),
            penetration: outcome.penetration,
            prone_nodes: outcome.prone_nodes,
            uncovered_patches: outcome.uncovered_patches,
            on_vulkan: self.method.graph().stages_on_vulkan(),
            bytes_moved: self.method.graph().bytes_moved(),
            critical_seconds: self.timeline.critical_path().map(|span| span.delay).sum(),
        };
        Ok(self.history.add(report, &self.timeline, is_kept))
    }

    fn do_events(&mut self) -> Result<()> {
        let frame = self.frame();
        while let Some(event) =
            self.scene.events.get(self.events_done).filter(|it| it.value.frame <= frame)
        {
            let (event, place) = (event.value.clone(), event.place.clone());
            let done = match event.action {
                Action::Cut(tool) => self.revise(Revision::Cut { body: event.body, tool }),
                Action::Hook { name, point, keys } => {
                    self.hook_along(&name, &event.body, point, &keys)
                }
                Action::Suture { name, ends: [from, to], duration } => {
                    self.suture(&name, &event.body, from.into(), to.into(), duration)
                }
                Action::Release(name) => self.release(&name),
            };
            self.events_done += 1;
            // The rehearsal passed it, so it has lost its object to a cut or to the host.
            if let Err(error) = done {
                self.warn(vec![place.warning(format_args!("this event was left out: {error}"))]);
            }
        }
        Ok(())
    }

    fn place(&mut self) -> Result<()> {
        let mut notices = Vec::new();
        self.placer.place(self.method.graph_mut(), &mut notices)?;
        self.warn(notices);
        Ok(())
    }

    /// Adds the notices that are new, and the scheduler's, to the warnings.
    fn warn(&mut self, notices: Vec<String>) {
        for notice in notices.into_iter().chain(self.placer.scheduler.take_notices()) {
            if !self.history.warnings.contains(&notice) {
                self.history.warnings.push(notice);
            }
        }
    }

    fn forget_normals(&mut self) {
        self.normals.clear();
        self.normals.resize_with(self.scene.prepared.bodies.len(), OnceLock::new);
    }

    /// When the latest frame ended, and when the next will.
    fn coming_frame(&self) -> [f64; 2] {
        [self.frame(), self.frame() + 1].map(|frame| frame as f64 / self.scene.frame_rate())
    }

    fn body_index(&self, name: &str) -> Result<usize> {
        index_of("body", name, self.scene.prepared.bodies.iter().map(|body| &*body.name))
    }

    /// When and where each stage of the latest frame ran, and its critical path.
    pub fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    /// Which stages each frame had on Vulkan, for [`Device::Replay`](crate::Device::Replay).
    pub fn placements(&self) -> &Placements {
        &self.placer.placements
    }

    /// How many frames have been stepped.
    pub fn frame(&self) -> usize {
        self.history.stepped
    }

    /// The time of the latest frame, in seconds.
    pub fn time(&self) -> f64 {
        self.coming_frame()[0]
    }

    /// The scene as it is now, with its cuts, and the bodies that have come and gone.
    pub(crate) fn scene(&self) -> &Scene {
        &self.scene
    }

    /// How often a body has been cut, added or removed. Counts and indices change only with this.
    pub fn revision(&self) -> usize {
        self.revisions.len()
    }

    /// The bodies, in the script's order, and then those that were added.
    pub fn bodies(&self) -> impl ExactSizeIterator<Item = Body<'_>> {
        let bodies = self.normals.iter().enumerate();
        bodies.map(|(index, normals)| Body {
            scene: self.method.scene(),
            solver: &self.method,
            index,
            normals,
        })
    }

    /// The body of that name.
    pub fn body(&self, name: &str) -> Option<Body<'_>> {
        self.bodies().find(|body| body.name() == name)
    }

    /// Where surfaces touch in the latest frame.
    pub fn contact_points(&self) -> &[[f64; 3]] {
        bytemuck::cast_slice(self.method.contact_points())
    }

    /// The scene's warnings, and then each fallback that the method has taken, once.
    pub fn warnings(&self) -> &[String] {
        &self.history.warnings
    }

    /// The record of the frames so far.
    pub fn report(&self) -> Report {
        let coordinates = self.bodies().flat_map(|body| body.positions().as_flattened());
        Report {
            complete: self.frame() >= self.scene.frames() as usize,
            state_hash: report::state_hash(coordinates.copied()),
            setup_seconds: self.history.setup_seconds,
            frames: self.history.frames.clone(),
            stages: self.history.stages_with(self.method.graph()),
            critical_path: self.history.critical_path.clone(),
            vulkan_device: self.placer.device.as_ref().map(|device| device.name.clone()),
            warnings: self.history.warnings.clone(),
            ..Report::new(&self.scene)
        }
    }

    /// The method that is running. This is for Sinew's own benchmarks, and may change.
    #[doc(hidden)]
    pub fn method(&self) -> &Solver {
        &self.method
    }

    /// The graph of one frame's stages in Graphviz's DOT language, as the latest frame ran.
    pub fn to_dot(&self) -> String {
        self.method.to_dot()
    }
}

pub(crate) fn explain(error: SolverError, scene: &Scene) -> Error {
    match error {
        SolverError::BoneOutside { body, bone } => scene.bone_places[body][bone]
            .error(format!("this bone lies outside body `{}`", scene.prepared.bodies[body].name))
            .cure("move it into the flesh; `from` and `to` are in the world, after placement"),
        SolverError::StartsCrossed { ref triangles, .. } => {
            let otherwise = if triangles.is_empty() {
                ""
            } else {
                ", or set `contact.exempt_crossings = true`"
            };
            Error::bad_input(error.to_string())
                .cure(format!("move them apart, by however little{otherwise}"))
                .showing(triangles)
        }
        SolverError::BeyondSubspace(_) => {
            Error::bad_input(error.to_string()).cure("use `projective`")
        }
        other => Error::failure(format!("setting up failed: {other}")),
    }
}

/// The error for a `name` that is none of the `known` ones of its `kind`.
pub(crate) fn no_such<'a>(kind: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let known: Vec<&str> = known.collect();
    let cure =
        if known.is_empty() { "there is none at all".to_owned() } else { suggestion(name, &known) };
    Error::bad_input(format!("there is no {kind} called `{}`", abridged(name, 64))).cure(cure)
}

fn index_of<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize> {
    known.clone().position(|own| own == name).ok_or_else(|| no_such(kind, name, known))
}

/// Refuses what a script could not have said either.
fn vector(what: &str, given: [f64; 3]) -> Result<DVec3> {
    match given.iter().all(|it| it.abs() <= LARGEST_NUMBER) {
        true => Ok(given.into()),
        false => Err(Error::bad_input(format!("{what} is {given:?}"))
            .cure(format!("give numbers within ±{LARGEST_NUMBER:e}"))),
    }
}

fn number(what: &str, given: f64, [least, most]: [f64; 2]) -> Result<f64> {
    match (least..=most).contains(&given) {
        true => Ok(given),
        false => Err(Error::bad_input(format!("{what} is {given}"))
            .cure(format!("give a number from {least:?} to {most:?}"))),
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = out.debug_struct("Simulation");
        fields.field("scene", &self.scene).field("frame", &self.frame()).finish_non_exhaustive()
    }
}
