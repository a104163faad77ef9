//! Every benchmark, in the order in which they run.

use self::Need::{Data, Package, Peers};
use self::Scale::{Either, Paper, Quick};
use crate::harness::Arguments;
use crate::{
    Result, barrier, baselines, culling, elbow, embedding, graph, limits, medial, papers,
    placement, rivals, rotation, scaling, steady, subspace, substitution, surgery,
};

pub struct Benchmark {
    pub name: &'static str,
    pub about: &'static str,
    pub scale: Scale,
    pub needs: &'static [Need],
    pub run: fn(&Arguments) -> Result<()>,
}

/// What `--size` means to a benchmark.
#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    /// It has one size, which takes seconds.
    Quick,
    /// It has the paper's size only.
    Paper,
    /// It has both, and its marks are for the paper's.
    Either,
}

/// What a benchmark needs besides this checkout.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    /// A Python with the packages of `peers/requirements.txt`.
    Peers,
    /// A Python with Sinew's own package.
    Package,
    /// The folder of public meshes.
    Data,
}

macro_rules! benchmarks {
    ($($name:literal, $scale:expr, $needs:expr, $about:literal, $run:expr;)*) => {
        &[$(Benchmark { name: $name, about: $about, scale: $scale, needs: &$needs, run: $run }),*]
    };
}

pub const BENCHMARKS: &[Benchmark] = benchmarks! {
    "swing", Either, [Peers], "A swinging beam, against MuJoCo and Newton",
        rivals::swing;
    "drop", Quick, [Peers], "The crossed beams under `projective`, against MuJoCo and Newton",
        rivals::drop;
    "limits", Quick, [], "How far each main stage is from this machine's bandwidth or arithmetic",
        limits::run;
    "scaling-projective", Either, [], "An iteration of the elbow, at ten times the tets",
        scaling::projective;
    "scaling-medial", Either, [], "A frame of the ship, at ten times the tets",
        scaling::medial;
    "steady", Quick, [], "A steady frame's allocations, and its time outside the graph",
        steady::run;

    "wang", Either, [], "Figure 4 of the paper of `projective`",
        papers::localized_collisions;
    "lan-2020", Either, [], "Tables 1 and 3 of the paper of `medial`",
        papers::medial_elastics;
    "lan-2021", Either, [], "Table 2 of the paper of `medial-ipc`",
        papers::medial_ipc;
    "teng-2014", Either, [], "Tables 1 and 2 of the paper of `subspace`",
        papers::subspace_contact;
    "zheng-2012", Either, [], "Tables 1 and 2 of the paper of certified culling",
        papers::energy_culling;

    "memory", Paper, [], "The peak memory and set-up time of the elbow",
        |_| elbow::memory();
    "substitution", Quick, [Peers], "Forward and backward substitution, against MKL PARDISO",
        |it| substitution::run(&it.python());
    "rotation", Quick, [], "The rotation update, against its scalar reference",
        |_| rotation::run();
    "iteration", Paper, [], "The paper's own iteration on the elbow",
        |_| elbow::paper_iterations();
    "frame", Paper, [], "Converged neo-Hookean frames of the elbow",
        |_| elbow::converged_frames();
    "face", Paper, [], "An iteration of the face, against a contact-free one",
        |_| surgery::iterations("face", "face");
    "surgery", Paper, [], "An iteration of the surgery, against a contact-free one",
        |_| surgery::iterations("surgery", "lip");
    "cut", Paper, [Peers], "The surgery's cuts, hook and sutures, against MKL PARDISO's substitution",
        |it| surgery::cuts(&it.python());
    "baselines", Paper, [], "Projective Skinning's fixed contact matrix, and conjugate gradients",
        |it| baselines::run(&it.out);

    "graph", Quick, [], "The cost of the graph against direct calls, and of `auto` against `cpu`",
        |_| graph::run();
    "placement", Quick, [], "The planner, simulated on the paper's GPU",
        |_| placement::run();
    "from-python", Quick, [Package], "A step from Python, against one from Rust",
        |it| embedding::from_python(&it.python());
    "session", Paper, [Package], "Memory over 10,000 steps, in Rust and in Python",
        |it| embedding::session(&it.python());

    "certificates", Paper, [Peers, Data], "The time and memory that certificates take, at a million triangles",
        |it| culling::precomputation(&it.python(), &it.data);
    "bending", Paper, [Data], "Certified self-collision culling of bending meshes, against the plain tree",
        |it| culling::bending(&it.data);
    "bumpy", Quick, [Peers], "Certified culling of a bumpy sphere, against the IPC Toolkit",
        |it| culling::bumpy_sphere(&it.python());
    "cloth", Quick, [], "Certified culling of crumpled cloth, where it cannot pay",
        |_| culling::cloth();

    "medial", Paper, [Peers], "The ship under `medial` against `projective`, with its precomputation and memory",
        |it| medial::frames(&it.python());
    "medial-culling", Paper, [], "Medial culling on the ship, against the plain tree",
        |_| medial::culling();
    "bounding", Quick, [], "Deformation bounding against displacement bounding",
        |_| medial::bounding();
    "hyper-reduction", Paper, [], "The local step over every tet, against one over a sample",
        |_| medial::hyper_reduction();

    "crossed-beams", Paper, [Peers], "The crossed beams under `ipc`, against the IPC Toolkit, MuJoCo and Newton",
        |it| barrier::crossed_beams(&it.python());
    "barrier-hessian", Quick, [Peers], "The barrier's Hessian with its projection, against the IPC Toolkit",
        |it| barrier::hessians(&it.python());
    "cactus", Paper, [Data], "The public cactus under `medial-ipc`, against `ipc`",
        |it| barrier::cactus(&it.data);
    "puffer", Paper, [], "Two puffer balls under `medial-ipc`, against `ipc`",
        |_| barrier::puffer();
    "ships", Paper, [], "The memory of two ships under `medial-ipc`",
        |_| barrier::ships();

    "subspace", Paper, [], "The arm under `subspace`, against `projective`",
        |_| subspace::frames();
    "subspace-newton", Paper, [], "The arm under `subspace`, against Newton's method in full space",
        |_| subspace::newton();
    "contact-cubature", Paper, [], "The arm's contact cubature, against evaluating every contact",
        |_| subspace::contact();
    "training", Paper, [Peers], "Training the arm",
        |it| subspace::training(&it.python());
    "hand", Paper, [], "The hand under `subspace` against the arm, and its memory",
        |_| subspace::hand();
};
