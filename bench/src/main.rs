//! Sinew's speed marks, at about 600,000 tets. Each is a ratio of times taken in one run, with its
//! two sides interleaved so that a noisy machine slows both.

mod barrier;
mod baselines;
mod culling;
mod elbow;
mod embedding;
mod graph;
mod measure;
mod medial;
mod placement;
mod plot;
mod rotation;
mod run;
mod subspace;
mod substitution;
mod surgery;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Measures Sinew's speed marks. Run it while nothing else does.
#[derive(Parser)]
struct Arguments {
    /// Which benchmarks to run [default: all]
    benchmarks: Vec<Benchmark>,
    /// A Python that has the packages of bench/peers/requirements.txt
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// The folder of public meshes
    #[arg(long, default_value = "../shared/data")]
    data: PathBuf,
    /// The folder to draw plots in
    #[arg(long, default_value = "out/plots")]
    plots: PathBuf,
}

/// In the order in which they run. Memory is first, since a process's peak never falls.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Benchmark {
    /// The peak memory and set-up time of the elbow
    Memory,
    /// The time and memory that self-collision certificates take, at a million triangles
    Certificates,
    /// The ship under `medial` against `projective`, with its precomputation and memory
    Medial,
    /// The memory of two ships under `medial-ipc`
    Ships,
    /// The hand under `subspace` against the arm, and its memory
    Hand,
    /// Forward and backward substitution, against MKL PARDISO
    Substitution,
    /// The rotation update, against its scalar reference
    Rotation,
    /// The paper's own iteration on the elbow
    Iteration,
    /// Converged neo-Hookean frames of the elbow
    Frame,
    /// An iteration of the face, against a contact-free one
    Face,
    /// The same for the surgery
    Surgery,
    /// The surgery's cuts, hook and sutures, against MKL PARDISO's substitution
    Cut,
    /// Projective Skinning's fixed contact matrix, and conjugate gradients
    Baselines,
    /// The cost of the graph against direct calls, and of `auto` against `cpu`
    Graph,
    /// A step from Python, against one from Rust
    FromPython,
    /// Memory over 10,000 steps, in Rust and in Python
    Session,
    /// The planner, simulated on the paper's GPU
    Placement,
    /// Certified self-collision culling of bending meshes, against the plain tree
    Bending,
    /// The same on a bumpy sphere, against the IPC Toolkit
    Bumpy,
    /// The same on crumpled cloth, where certificates cannot pay
    Cloth,
    /// Medial culling on the ship, against the plain tree
    MedialCulling,
    /// Deformation bounding against displacement bounding
    Bounding,
    /// The local step over every tet, against one over a sample
    HyperReduction,
    /// The crossed beams under `ipc`, against the IPC Toolkit, MuJoCo and Newton
    CrossedBeams,
    /// The barrier's Hessian with its projection, against the IPC Toolkit
    BarrierHessian,
    /// The public cactus under `medial-ipc`, against `ipc`
    Cactus,
    /// The same for two puffer balls
    Puffer,
    /// The arm under `subspace`, against `projective`
    Subspace,
    /// The same against Newton's method in full space
    SubspaceNewton,
    /// The arm's contact cubature, against evaluating every contact
    ContactCubature,
    /// Training the arm
    Training,
}

fn main() -> ExitCode {
    let Arguments { benchmarks, python, data, plots } = Arguments::parse();
    let is_chosen =
        |benchmark: &&Benchmark| benchmarks.is_empty() || benchmarks.contains(benchmark);
    let mut status = ExitCode::SUCCESS;
    for benchmark in Benchmark::value_variants().iter().filter(is_chosen) {
        let result = match benchmark {
            Benchmark::Medial => medial::frames(&python),
            Benchmark::MedialCulling => medial::culling(),
            Benchmark::Bounding => medial::bounding(),
            Benchmark::HyperReduction => medial::hyper_reduction(),
            Benchmark::CrossedBeams => barrier::crossed_beams(&python),
            Benchmark::BarrierHessian => barrier::hessians(&python),
            Benchmark::Cactus => barrier::cactus(&data),
            Benchmark::Puffer => barrier::puffer(),
            Benchmark::Ships => barrier::ships(),
            Benchmark::Subspace => subspace::frames(),
            Benchmark::SubspaceNewton => subspace::newton(),
            Benchmark::ContactCubature => subspace::contact(),
            Benchmark::Training => subspace::training(&python),
            Benchmark::Hand => subspace::hand(),
            Benchmark::Memory => elbow::memory(),
            Benchmark::Substitution => substitution::run(&python),
            Benchmark::Rotation => rotation::run(),
            Benchmark::Iteration => elbow::paper_iterations(),
            Benchmark::Frame => elbow::converged_frames(),
            Benchmark::Face => surgery::iterations("face", "face"),
            Benchmark::Surgery => surgery::iterations("surgery", "lip"),
            Benchmark::Cut => surgery::cuts(&python),
            Benchmark::Baselines => baselines::run(&plots),
            Benchmark::Graph => graph::run(),
            Benchmark::FromPython => embedding::from_python(&python),
            Benchmark::Session => embedding::session(&python),
            Benchmark::Placement => placement::run(),
            Benchmark::Certificates => culling::precomputation(&python, &data),
            Benchmark::Bending => culling::bending(&data),
            Benchmark::Bumpy => culling::bumpy_sphere(&python),
            Benchmark::Cloth => culling::cloth(),
        };
        if let Err(error) = result {
            eprintln!("error: {error}");
            status = ExitCode::FAILURE;
        }
    }
    status
}
