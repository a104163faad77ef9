//! Sinew inside a host: what Python adds to a step, and memory over a long session.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use sinew::{Device, Devices, Options, Pose, Scene, Simulation};

use crate::Result;
use crate::measure::{Mark, peer, pool, print_figure, print_mark, print_time, resident_bytes};

const FRAMES: usize = 16;
const ROUNDS: usize = 20;
/// The report keeps the first thousand frames, so memory is compared from the last of them.
const SESSION: [usize; 2] = [1000, 10_000];

fn press(tets: usize) -> Result<Simulation> {
    let scene = Scene::gallery("press", &Options::new().set(format!("body.jack.tets={tets}")))?;
    Ok(Simulation::with_devices(&scene, &Devices::new(Device::Cpu))?)
}

/// Python, stepping `press` a frame for each line that it is sent.
struct Partner {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Partner {
    fn start(python: &Path) -> Result<Self> {
        let mut command = Command::new(python);
        command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("peers/embedded.py"));
        command.args(["frames", &FRAMES.to_string()]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn()?;
        let answers = BufReader::new(process.stdout.take().ok_or("Python has no pipe")?).lines();
        Ok(Self { process, answers })
    }

    /// The seconds that Python took, those that the step says it took, and the first coordinate.
    fn step(&mut self) -> Result<[f64; 3]> {
        writeln!(self.process.stdin.as_mut().ok_or("Python has no pipe")?)?;
        let cure = "Python has ended; run with --peers, which installs Sinew's package";
        Ok(serde_json::from_str(&self.answers.next().ok_or(cure)??)?)
    }
}

/// The two sides step the same frames in turns, so that a noisy machine slows both.
pub fn from_python(python: &Path) -> Result<()> {
    println!("Stepping from Python, on `press` with 15,000 tets");
    let (pool, mut partner) = (pool(2)?, Partner::start(python)?);
    let mut simulation = pool.install(|| press(15_000))?;
    let start = simulation.checkpoint();
    let [mut rust, mut python, mut within] = [0.0; 3];
    for _ in 0..ROUNDS {
        pool.install(|| simulation.restore(&start))?;
        for _ in 0..FRAMES {
            let [outside, inside, coordinate] = partner.step()?;
            let started = Instant::now();
            pool.install(|| simulation.step().map(drop))?;
            rust += started.elapsed().as_secs_f64();
            (python, within) = (python + outside, within + inside);
            if simulation.bodies().any(|body| (body.positions()[0][0] - coordinate).abs() > 1e-12) {
                return Err("Python's frames differ from Rust's; install the package again".into());
            }
        }
    }
    partner.process.wait()?;
    let frames = (ROUNDS * FRAMES) as f64;
    print_time("a frame from Rust", rust / frames);
    print_time("a frame from Python, with a copy of the positions", python / frames);
    print_mark("Python adds, in percent", 100.0 * (python / rust - 1.0), Mark::AtMost(3.0));
    print_figure(
        "the same, against the step's own clock in Python",
        100.0 * (python / within - 1.0),
    );
    Ok(())
}

/// The host pumps the ball up and down on the jack, and reads the surface in every frame.
pub fn session(python: &Path) -> Result<()> {
    println!("Resident memory from step {} to step {}, in MB", SESSION[0], SESSION[1]);
    let rust = pool(2)?.install(|| -> Result<Vec<f64>> {
        let (mut simulation, mut megabytes) = (press(1000)?, Vec::new());
        for frame in 1..=SESSION[1] {
            let depth = 0.05 * (1.0 - (frame as f64 / 20.0).cos());
            simulation.move_collider("ball", Pose::new().translate([0.0, -depth, 0.0]))?;
            simulation.step()?;
            simulation.bodies().for_each(|body| _ = std::hint::black_box(body.surface_normals()));
            if SESSION.contains(&frame) {
                megabytes.push(resident_bytes()? / f64::from(1 << 20));
            }
        }
        Ok(megabytes)
    })?;
    let [early, late] = SESSION.map(|frame| frame.to_string());
    let arguments = ["session", &early, &late].map(AsRef::as_ref);
    let python: Vec<f64> = serde_json::from_value(peer(python, "embedded.py", &arguments)?)?;
    for (host, megabytes) in [("Rust", rust), ("Python", python)] {
        print_figure(&format!("{host} starts at"), megabytes[0]);
        print_mark(&format!("{host} gains"), megabytes[1] - megabytes[0], Mark::AtMost(1.0));
    }
    Ok(())
}
