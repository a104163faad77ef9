//! A scene in motion, stepped a frame at a time.

use std::time::Instant;

use glam::DVec3;
use sinew_engine::{Executor, Timeline};
use sinew_solvers::{Solver, SolverError};

use crate::devices::{Devices, Placer};
use crate::error::{Error, Result};
use crate::placements::Placements;
use crate::report::{self, CriticalStage, FrameReport, Report, StageReport};
use crate::scene::Scene;

/// A running scene. Its work is done on the rayon pool that it is called from.
pub struct Simulation {
    scene: Scene,
    method: Solver,
    placer: Placer,
    timeline: Timeline,
    critical_path: Vec<CriticalStage>,
    frames: Vec<FrameReport>,
    warnings: Vec<String>,
    setup_seconds: f64,
}

/// One body in the latest frame.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    prepared: &'a sinew_solvers::Body,
    nodes: &'a [DVec3],
    surface: &'a [DVec3],
    pub(crate) scene: &'a sinew_solvers::Scene,
    pub(crate) solver: &'a Solver,
    pub(crate) index: usize,
}

impl Simulation {
    /// Sets the scene's method up, at frame 0, with the default [`Devices`].
    pub fn new(scene: &Scene) -> Result<Self> {
        Self::with_devices(scene, &Devices::default())
    }

    /// Sets the scene's method up, at frame 0, to run on `devices`.
    pub fn with_devices(scene: &Scene, devices: &Devices) -> Result<Self> {
        let started = Instant::now();
        let method = Solver::new(scene.prepared.clone()).map_err(|error| explain(error, scene))?;
        let mut warnings = scene.warnings().to_vec();
        let mut simulation = Self {
            placer: Placer::new(devices, scene, method.graph(), &mut warnings)?,
            timeline: method.graph().timeline(),
            critical_path: Vec::new(),
            scene: scene.clone(),
            method,
            frames: Vec::new(),
            warnings,
            setup_seconds: 0.0,
        };
        simulation.place()?;
        simulation.setup_seconds = scene.load_seconds + started.elapsed().as_secs_f64();
        Ok(simulation)
    }

    /// Advances by one frame, also past the script's last. After an error the simulation is still
    /// at the last good frame.
    pub fn step(&mut self) -> Result<&FrameReport> {
        let (started, frame) = (Instant::now(), self.frames.len());
        if frame > 0 {
            self.place()?;
        }
        let mut outcome = self.method.step(Executor::Parallel);
        if let Err(SolverError::Stage(error)) = &outcome
            && self.placer.scheduler.recover(error, self.method.graph_mut())
        {
            outcome = self.method.step(Executor::Parallel);
        }
        let mut outcome = outcome
            .map_err(|error| Error::failure(format!("frame {} failed: {error}", frame + 1)))?;
        let is_last = frame + 1 == self.scene.frames() as usize;
        self.placer.observe(self.method.graph(), is_last, &mut outcome.notices);
        self.warn(outcome.notices);
        self.follow_timeline();
        self.frames.push(FrameReport {
            seconds: started.elapsed().as_secs_f64(),
            iterations: outcome.iterations,
            converged: outcome.converged,
            contacts: outcome.contact_points.len(),
            penetration: outcome.penetration,
            prone_nodes: outcome.prone_nodes,
            on_vulkan: self.method.graph().stages_on_vulkan(),
            bytes_moved: self.method.graph().bytes_moved(),
            critical_seconds: self.timeline.critical_path().map(|span| span.delay).sum(),
        });
        Ok(&self.frames[frame])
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
            if !self.warnings.contains(&notice) {
                self.warnings.push(notice);
            }
        }
    }

    fn follow_timeline(&mut self) {
        self.timeline = self.method.graph().timeline();
        // A stage that is new to the path goes after the one that it followed.
        let mut next = 0;
        for (name, seconds) in self.timeline.critical_stages() {
            let known = self.critical_path.iter().position(|stage| *stage.name == *name);
            let index = known.unwrap_or_else(|| {
                let stage = CriticalStage { name: name.to_string(), seconds: 0.0 };
                self.critical_path.insert(next, stage);
                next
            });
            self.critical_path[index].seconds += seconds;
            next = index + 1;
        }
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
        self.frames.len()
    }

    /// The time of the latest frame, in seconds.
    pub fn time(&self) -> f64 {
        self.frame() as f64 / self.scene.frame_rate()
    }

    /// The bodies, in the script's order.
    pub fn bodies(&self) -> impl ExactSizeIterator<Item = Body<'_>> {
        let bodies = self.scene.prepared.bodies.iter().enumerate();
        bodies.map(|(index, prepared)| Body {
            prepared,
            nodes: self.method.positions(index),
            scene: &self.scene.prepared,
            solver: &self.method,
            index,
            surface: self.method.surface(index),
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
        &self.warnings
    }

    /// The record of the frames so far.
    pub fn report(&self) -> Report {
        let stages = self.method.graph().stage_times().into_iter().map(|stage| StageReport {
            name: stage.name,
            device: stage.side.name(),
            calls: stage.calls,
            seconds: stage.seconds,
        });
        let coordinates = self.bodies().flat_map(|body| body.positions().as_flattened());
        Report {
            complete: self.frame() >= self.scene.frames() as usize,
            state_hash: report::state_hash(coordinates.copied()),
            setup_seconds: self.setup_seconds,
            frames: self.frames.clone(),
            stages: stages.collect(),
            critical_path: self.critical_path.clone(),
            vulkan_device: self.placer.device.as_ref().map(|device| device.name.clone()),
            warnings: self.warnings.clone(),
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

fn explain(error: SolverError, scene: &Scene) -> Error {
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
        other => Error::failure(format!("setting up failed: {other}")),
    }
}

impl<'a> Body<'a> {
    /// As in the script.
    pub fn name(&self) -> &'a str {
        &self.prepared.name
    }

    /// The nodes' positions. Where tets were given, they are in the file's order.
    pub fn positions(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(self.nodes)
    }

    /// The tets, as indices into [`Self::positions`].
    pub fn tets(&self) -> &'a [[u32; 4]] {
        &self.prepared.solid.mesh.tets
    }

    /// The positions of the surface's vertices. Where a surface was given, they are its own.
    pub fn surface_positions(&self) -> &'a [[f64; 3]] {
        bytemuck::cast_slice(self.surface)
    }

    /// The surface's triangles, as indices into [`Self::surface_positions`].
    pub fn surface_triangles(&self) -> &'a [[u32; 3]] {
        &self.prepared.solid.surface.mesh.triangles
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = out.debug_struct("Simulation");
        fields.field("scene", &self.scene).field("frame", &self.frame()).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Body<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Body").field("name", &self.name()).finish_non_exhaustive()
    }
}
