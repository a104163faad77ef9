//! `projective` against MuJoCo and Newton, on the same nodes and judged by the same code.
//!
//! A peer is tried at each of a few settings, and the fastest that gives the right answer counts.
//! One is stopped once it has taken longer than the fastest so far, of any peer.

mod answers;

use std::ffi::OsStr;
use std::path::Path;

use glam::DVec3;
use sinew::{Options, Scene, Simulation};

use self::answers::{Check, Trajectory};
use crate::Result;
use crate::harness::Arguments;
use crate::measure::{Mark, Reading, hash, peer, pool, print_mark};

pub const SWING: &str = include_str!("../../../tests/cases/swing.toml");
pub const CROSSED_BEAMS: &str = include_str!("../../../tests/cases/crossed-beams.toml");
/// The seconds of stepping after which even the first peer is stopped.
const PATIENCE: f64 = 600.0;
/// The crossed beams' script gives its places to six digits.
const SAME_PLACE: f64 = 1e-5;

/// The words of `peers/simulate.py` for a peer and its variant, its steps in a frame, and their
/// iterations. Each list has MuJoCo's best, the next cheaper ones, its best on threads, and Newton's.
type Setting = (&'static str, u32, u32);

/// The cubes across the beam, its sags at 0.1 s and 0.4 s by `peers/reference.py`, and the settings.
const SWINGS: [(usize, [f64; 2], &[Setting]); 2] = [
    (
        8,
        [23.28e-3, 35.24e-3],
        &[
            ("mujoco discrete", 1, 27),
            ("mujoco discrete", 1, 25),
            ("mujoco discrete-threads", 1, 27),
            ("newton explicit-remap", 80, 1),
        ],
    ),
    (
        16,
        [23.55e-3, 37.03e-3],
        &[
            ("mujoco discrete", 1, 55),
            ("mujoco discrete", 1, 52),
            ("mujoco discrete-threads", 1, 55),
            ("newton explicit-remap", 160, 1),
        ],
    ),
];
const DROP: &[Setting] = &[
    ("mujoco discrete-snh-stiff", 3, 70),
    ("mujoco discrete-snh-stiff", 3, 40),
    ("mujoco discrete-snh-stiff", 2, 100),
    ("mujoco discrete-snh-stiff-threads", 3, 70),
    ("newton vbd-self", 5, 5),
];

struct Race<'a> {
    scene: Scene,
    /// Its name in `peers/simulate.py`, and the cubes across a beam.
    case: (&'static str, usize),
    settings: &'a [Setting],
    judge: &'a dyn Fn(&Scene, &Trajectory) -> Vec<Check>,
    mark: f64,
}

pub fn swing(arguments: &Arguments) -> Result<()> {
    for (cubes, sags, settings) in SWINGS.into_iter().take(arguments.by_size(1, 2)) {
        let cells = format!("body.beam.shape.cells=[{}, {cubes}, {cubes}]", 5 * cubes);
        let scene = Scene::from_text(SWING, &Options::new().set(cells))?;
        let judge = &|_: &Scene, trajectory: &Trajectory| answers::of_swing(trajectory, sags);
        Race { scene, case: ("cantilever", cubes), settings, judge, mark: 10.0 }
            .run(&arguments.python())?;
    }
    Ok(())
}

pub fn drop(arguments: &Arguments) -> Result<()> {
    let scene = Scene::from_text(CROSSED_BEAMS, &Options::new().set("solver.method=projective"))?;
    Race { scene, case: ("drop", 8), settings: DROP, judge: &answers::of_drop, mark: 20.0 }
        .run(&arguments.python())
}

impl Race<'_> {
    fn run(&self, python: &Path) -> Result<()> {
        let tets = self.scene.prepared().bodies.iter().map(|body| body.solid.mesh.tets.len());
        println!("{}: {} tets", self.case.0, tets.sum::<usize>());
        let (trajectory, before) = self.ours()?;
        let mut fastest = None;
        for &setting in self.settings {
            let limit = fastest.unwrap_or(PATIENCE / f64::from(self.scene.frames()));
            let seconds = self.theirs(python, setting, &trajectory[0], limit)?;
            fastest = seconds.filter(|&seconds| seconds < limit).or(fastest);
        }
        // A peer has one run at each setting, so ours does not get the better of its two.
        let seconds = before.midpoint(self.ours()?.1);
        if !self.report("a frame of Sinew", seconds, &trajectory) {
            return Err("Sinew's answer is wrong".into());
        }
        let theirs = fastest.ok_or("no peer gave the right answer")?;
        print_mark("the fastest right peer over Sinew", theirs / seconds, Mark::AtLeast(self.mark));
        Ok(())
    }

    /// With the seconds of a mean frame.
    fn ours(&self) -> Result<(Trajectory, f64)> {
        let nodes = |simulation: &Simulation| {
            simulation.bodies().flat_map(|body| body.positions()).map(|&it| it.into()).collect()
        };
        let scene = &self.scene;
        pool(0)?.install(|| {
            let mut simulation = Simulation::new(scene)?;
            let (mut trajectory, mut seconds) = (vec![nodes(&simulation)], 0.0);
            for _ in 0..scene.frames() {
                seconds += simulation.step()?.seconds;
                trajectory.push(nodes(&simulation));
            }
            Ok((trajectory, seconds / f64::from(scene.frames())))
        })
    }

    /// The seconds of a mean frame, if the peer ends within `limit` of those and is right.
    fn theirs(
        &self,
        python: &Path,
        setting: Setting,
        rest: &[DVec3],
        limit: f64,
    ) -> Result<Option<f64>> {
        let ((variant, steps, iterations), (case, cubes)) = (setting, self.case);
        let step = (self.scene.frame_rate() * f64::from(steps)).recip();
        let (frames, file) = (f64::from(self.scene.frames()), tempfile::NamedTempFile::new()?);
        let words = format!(
            "{case} {variant} {cubes} {step} {iterations} --seconds {} --cap {} --trajectory",
            frames / self.scene.frame_rate(),
            frames * limit
        );
        let words = words.split(' ').map(OsStr::new).chain([file.path().as_os_str()]);
        let record = peer(python, "simulate.py", &Vec::from_iter(words))?;
        let bytes = std::fs::read(file.path())?;
        let nodes: Vec<DVec3> =
            bytes.chunks_exact(size_of::<DVec3>()).map(bytemuck::pod_read_unaligned).collect();
        let trajectory: Trajectory = nodes.chunks(rest.len()).map(Vec::from).collect();
        let is_ours =
            |start: &Vec<DVec3>| start.iter().zip(rest).all(|(a, b)| a.distance(*b) < SAME_PLACE);
        if !nodes.len().is_multiple_of(rest.len()) || !trajectory.first().is_some_and(is_ours) {
            return Err(format!("{variant} has another mesh").into());
        }

        let what = format!("{variant}, {steps}×{iterations} iterations");
        let Some(seconds) = record["per_frame"]["wall"].as_f64() else {
            println!("  {what}: diverged");
            return Ok(None);
        };
        if trajectory.len() <= self.scene.frames() as usize {
            Reading::time(&format!("{what}: stopped early"), seconds).print();
            return Ok(None);
        }
        Ok(self.report(&what, seconds, &trajectory).then_some(seconds))
    }

    /// Prints a time with the checks of its answer, and says whether that is right.
    fn report(&self, what: &str, seconds: f64, trajectory: &Trajectory) -> bool {
        let checks = (self.judge)(&self.scene, trajectory);
        let is_right =
            checks.iter().all(|check| check.bound.is_none_or(|bound| check.error <= bound));
        let what = format!("{what}: {}", if is_right { "right" } else { "wrong" });
        Reading::time(&what, seconds).state(&hash(&trajectory[trajectory.len() - 1])).print();
        for Check { what, error, bound } in checks {
            let bound = bound.map_or("not judged".to_owned(), |bound| format!("up to {bound}"));
            Reading::figure(&format!("  {what} ({bound})"), error).print();
        }
        is_right
    }
}
