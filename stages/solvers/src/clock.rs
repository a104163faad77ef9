//! Divides a frame into steps.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use glam::DVec3;
use sinew_geometry::{Aabb, Motion};

use crate::scene::{Integrator, Scene};

/// An equilibrium is found from the last one, so keys that turn further than this many radians in
/// one quasistatic step are approached in several. Otherwise the body might wind the wrong way.
const LARGEST_TURN: f64 = 0.2;
/// A bound on that, for keys that spin absurdly fast.
const MOST_LOAD_STEPS: f64 = 1000.0;

/// The step in progress.
#[derive(Clone)]
pub(crate) struct Clock {
    frame_rate: f64,
    substeps: u32,
    integrator: Integrator,
    /// Every keyed motion of the scene, and points from which to judge how it moves.
    motions: Vec<Motion>,
    landmarks: [DVec3; 4],
    /// Frames completed.
    frame: u64,
    steps_in_frame: u32,
    steps_begun: u32,
    /// When the last step began, and when this one begins and ends.
    times: [f64; 3],
    /// By the wall clock, when the frame has to end, and when this step has.
    deadlines: Option<[Instant; 2]>,
    interrupt: Arc<AtomicBool>,
}

impl Clock {
    pub fn new(scene: &Scene) -> Self {
        let bounds = scene.bodies.iter().map(|body| body.solid.mesh.bounds());
        let Aabb { min, max } = bounds.fold(Aabb::EMPTY, Aabb::union);
        Self {
            frame_rate: scene.frame_rate,
            substeps: scene.substeps,
            integrator: scene.integrator,
            motions: motions(scene),
            landmarks: [min, max.with_x(min.x), max.with_y(min.y), max.with_z(min.z)],
            frame: 0,
            steps_in_frame: 0,
            steps_begun: 0,
            times: [0.0; 3],
            deadlines: None,
            interrupt: Arc::default(),
        }
    }

    /// Takes the scene's motions anew.
    pub fn follow(&mut self, scene: &Scene) {
        self.motions = motions(scene);
    }

    pub fn hurry(&mut self, deadline: Option<Instant>, interrupt: Arc<AtomicBool>) {
        (self.deadlines, self.interrupt) = (deadline.map(|it| [it; 2]), interrupt);
    }

    pub fn has_deadline(&self) -> bool {
        self.deadlines.is_some()
    }

    /// Whether this step has had its share of the host's budget. Fails if the host has interrupted.
    pub fn is_out_of_time(&self) -> Result<bool, &'static str> {
        match self.interrupt.load(Ordering::Relaxed) {
            true => Err("it was interrupted"),
            false => Ok(self.deadlines.is_some_and(|[_, step]| Instant::now() >= step)),
        }
    }

    /// Starts the frame after `completed` others.
    pub fn begin_frame(&mut self, completed: u64, last_step_began: f64) {
        let [start, end] = [completed, completed + 1].map(|frame| frame as f64 / self.frame_rate);
        let turns = self.motions.iter().map(|motion| motion.turn_between(start, end));
        let load_steps = match self.integrator {
            Integrator::Quasistatic => {
                (turns.fold(0.0, f64::max) / LARGEST_TURN).min(MOST_LOAD_STEPS)
            }
            Integrator::Euler | Integrator::Newmark => 0.0,
        };
        self.frame = completed;
        self.steps_in_frame = self.substeps.max(load_steps.ceil() as u32);
        self.steps_begun = 0;
        self.times = [0.0, last_step_began, start];
    }

    pub fn begin_step(&mut self) {
        if let Some([frame, step]) = &mut self.deadlines {
            let now = Instant::now();
            *step = now
                + frame.saturating_duration_since(now) / (self.steps_in_frame - self.steps_begun);
        }
        self.steps_begun += 1;
        let share = f64::from(self.steps_begun) / f64::from(self.steps_in_frame);
        self.times = [self.times[1], self.times[2], (self.frame as f64 + share) / self.frame_rate];
    }

    pub fn frame_is_over(&self) -> bool {
        self.steps_begun == self.steps_in_frame
    }

    pub fn start(&self) -> f64 {
        self.times[1]
    }

    pub fn end(&self) -> f64 {
        self.times[2]
    }

    pub fn duration(&self) -> f64 {
        1.0 / (self.frame_rate * f64::from(self.steps_in_frame))
    }

    /// The multiple of the last step's motion that the keys call for in this one. It is zero after
    /// the first step, whose motion also holds the sag under gravity.
    pub fn continuation(&self) -> f64 {
        let (mut repeated, mut total) = (0.0, 0.0);
        for motion in &self.motions {
            let placements = self.times.map(|time| motion.at(time));
            for landmark in self.landmarks {
                let [before, start, end] =
                    placements.map(|placed| placed.transform_point3(landmark));
                repeated += (start - before).dot(end - start);
                total += (start - before).length_squared();
            }
        }
        if self.times[0] > 0.0 && total > 0.0 { (repeated / total).clamp(0.0, 2.0) } else { 0.0 }
    }
}

fn motions(scene: &Scene) -> Vec<Motion> {
    let pins = scene.bodies.iter().flat_map(|body| &body.pins).map(|pin| &pin.motion);
    let bones = scene.bodies.iter().flat_map(|body| &body.bones).map(|bone| &bone.motion);
    let colliders = scene.colliders.iter().map(|collider| &collider.motion);
    pins.chain(bones).chain(colliders).filter(|motion| !motion.is_still()).cloned().collect()
}
