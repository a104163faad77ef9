//! Runs a scene and keeps every frame.

use std::path::Path;

use sinew::{Device, Devices, Options, Placements, Report, Scene, Simulation};

use crate::measure::Shape;

pub struct Run {
    /// By frame, from 0, and then by body.
    pub frames: Vec<Vec<Shape>>,
    pub report: Report,
    pub placements: Placements,
}

pub fn options(overrides: &[&str]) -> Options {
    overrides.iter().copied().fold(Options::new().set("solver.method=projective"), Options::set)
}

pub const METHODS: [&str; 4] = [
    "solver.method=projective",
    "solver.method=medial",
    "solver.method=ipc",
    "solver.method=medial-ipc",
];

/// A script's text at frame 0, on the CPU.
pub fn simulation(text: &str, overrides: &[&str]) -> Simulation {
    let scene = Scene::from_text(text, &options(overrides)).unwrap();
    Simulation::with_devices(&scene, &Devices::new(Device::Cpu)).unwrap()
}

/// The first body after so many more frames, each of which must converge.
#[track_caller]
pub fn settle(simulation: &mut Simulation, frames: usize) -> Shape {
    for _ in 0..frames {
        assert!(
            simulation.step().unwrap().converged,
            "frame {} did not converge",
            simulation.frame()
        );
    }
    Shape::new(simulation.bodies().next().unwrap())
}

impl Run {
    /// Runs a script of `cases/`, and asserts that every step converges.
    pub fn case(name: &str, overrides: &[&str]) -> Self {
        Self::case_as_is(name, overrides).converged()
    }

    pub fn case_as_is(name: &str, overrides: &[&str]) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("cases/{name}.toml"));
        Self::new(&Scene::load(path, &options(overrides)).unwrap())
    }

    /// Runs a script's text, and asserts that every step converges.
    pub fn script(text: &str, overrides: &[&str]) -> Self {
        Self::script_as_is(text, overrides).converged()
    }

    pub fn script_as_is(text: &str, overrides: &[&str]) -> Self {
        Self::new(&Scene::from_text(text, &options(overrides)).unwrap())
    }

    /// Runs on the CPU, unless `SINEW_TEST_DEVICE` is `vulkan` or the seed of a mixed placement.
    pub fn new(scene: &Scene) -> Self {
        let device = match std::env::var("SINEW_TEST_DEVICE").as_deref() {
            Err(_) => return Self::on(scene, &Devices::new(Device::Cpu)),
            Ok("vulkan") => Device::Vulkan,
            Ok(seed) => Device::Random(seed.parse().expect("`vulkan` or a seed")),
        };
        let run = Self::on(scene, &Devices::new(device).vulkan_options("validate").unwrap());
        assert!(run.report.stages.iter().any(|stage| stage.device == "vulkan" && stage.calls > 0));
        assert!(!run.warns("on the CPU"), "{:?}", run.report.warnings);
        run
    }

    pub fn on(scene: &Scene, devices: &Devices) -> Self {
        let mut simulation = Simulation::with_devices(scene, devices).unwrap();
        let shapes = |simulation: &Simulation| simulation.bodies().map(Shape::new).collect();
        let mut frames = vec![shapes(&simulation)];
        for _ in 0..scene.frames() {
            simulation.step().unwrap();
            frames.push(shapes(&simulation));
        }
        Self { frames, report: simulation.report(), placements: simulation.placements().clone() }
    }

    #[track_caller]
    pub fn converged(self) -> Self {
        let stuck = self.report.frames.iter().position(|frame| !frame.converged);
        assert_eq!(stuck, None, "a frame did not converge");
        self
    }

    /// The first body at the start.
    pub fn first(&self) -> &Shape {
        &self.frames[0][0]
    }

    /// The first body at the end.
    pub fn last(&self) -> &Shape {
        &self.frames[self.frames.len() - 1][0]
    }

    /// The deepest that any surface is inside any body in a frame, if frame 0 is the rest pose.
    pub fn depth(&self, frame: usize) -> f64 {
        let now = &self.frames[frame];
        let points: Vec<_> = now.iter().flat_map(|shape| shape.vertices.clone()).collect();
        let depths = now.iter().zip(&self.frames[0]).map(|(now, rest)| now.depth(rest, &points));
        depths.fold(0.0, f64::max)
    }

    pub fn warns(&self, phrase: &str) -> bool {
        self.report.warnings.iter().any(|warning| warning.contains(phrase))
    }
}

/// Asserts that `found` is within the fraction `share` of `expected`.
#[track_caller]
pub fn assert_within(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not within {share} of {expected}");
}
