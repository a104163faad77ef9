//! Each main stage by itself at the paper's size, against the time that this machine would take only
//! to move its bytes, or only to do its arithmetic. The longer of those is its limit.

mod peaks;

use glam::DVec3;
use sinew::{Cache, Options, Scene, SelfCollision, Size};
use sinew_elastic::{Basis, ElementForces, Kernel, Model};
use sinew_linear::{DenseScratch, Segment};
use sinew_medial::{Subspace, TransferScratch};

use self::peaks::Peaks;
use crate::Result;
use crate::culling::{self, points};
use crate::harness::Arguments;
use crate::measure::{Mark, Reading, hash, print_figure, print_mark, shortest};
use crate::placement::DenseSteps;
use crate::rotation::TwistedBar;
use crate::substitution::Sweeps;

const RUNS: usize = 8;
/// As in the elbow of Wang et al.
const PRONE_NODES: usize = 3933;
/// For a neo-Hookean tet: 9 for its edges, 45 for `F`, 32 for its cofactors and determinant, 25 for
/// the energy, 36 for the stress, 45 for the forces and 18 to scatter them.
const TET_OPERATIONS: usize = 210;

/// What a stage has to do at the least. An operation in `f64` counts as two.
struct Work {
    bytes: usize,
    operations: usize,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments.pool()?.install(|| {
        let peaks = Peaks::measure();
        println!("this machine, on {} threads", rayon::current_num_threads());
        print_figure("reading memory, GB/s", peaks.bytes / 1e9);
        print_figure("arithmetic in f32, Gflop/s", peaks.operations / 1e9);
        substitution(peaks)?;
        local_step(peaks);
        dense(peaks)?;
        medial_transfers(peaks)?;
        self_collision(peaks)
    })
}

fn report(peaks: Peaks, stage: &str, (seconds, state): (f64, &str), work: Work) {
    let (reading, computing) =
        (work.bytes as f64 / peaks.bytes, work.operations as f64 / peaks.operations);
    let (limit, bound) =
        if reading > computing { (reading, "bandwidth") } else { (computing, "arithmetic") };
    Reading::time(stage, seconds).state(state).print();
    print_figure(&format!("  over its limit, which is {bound}"), seconds / limit);
}

fn substitution(peaks: Peaks) -> Result<()> {
    let mut sweeps = Sweeps::new()?;
    let values = sweeps.factor.nonzeros();
    println!("a factor of {} nodes, stored as {values} values", sweeps.factor.size());
    // The two alternate, as in an iteration, so that neither finds more in the cache than it would.
    let mut fastest = [f64::INFINITY; 3];
    for _ in 0..RUNS {
        let [forward, backward] =
            [shortest(1, || sweeps.forward()), shortest(1, || sweeps.backward())];
        fastest =
            std::array::from_fn(|at| fastest[at].min([forward, backward, forward + backward][at]));
    }
    let state = sweeps.checked_state()?;
    for (stage, seconds) in
        ["forward_substitution", "backward_substitution"].into_iter().zip(fastest)
    {
        report(peaks, stage, (seconds, &state), Work { bytes: 4 * values, operations: 6 * values });
    }
    let reading = 8.0 * values as f64 / peaks.bytes;
    print_mark("both, over reading the factor twice", fastest[2] / reading, Mark::AtMost(2.0));
    Ok(())
}

fn local_step(peaks: Peaks) {
    let (bar, mut forces) = (TwistedBar::new(Model::NeoHookean), ElementForces::default());
    println!("{} neo-Hookean tets", bar.tets);
    let seconds = shortest(RUNS, || bar.evaluate(Kernel::widest(), &mut forces));
    // A tet has four short indices and a volume. A node's place is read, and its force is written.
    let bytes = 12 * bar.tets + (24 + 12) * bar.positions.len();
    let work = Work { bytes, operations: TET_OPERATIONS * bar.tets };
    report(peaks, "rotation_update", (seconds, &hash(&[forces.energy()])), work);
}

fn dense(peaks: Peaks) -> Result<()> {
    println!("a Schur complement of {PRONE_NODES} nodes");
    let (steps, entries) = (DenseSteps::new(PRONE_NODES)?, PRONE_NODES.pow(2) / 2);
    let (loads, mut moves) = (vec![[1.0; 3]; PRONE_NODES], vec![[0.0; 3]; PRONE_NODES]);
    let (inverse, mut scratch) = (steps.factor.schur().inverse(), DenseScratch::default());
    let seconds = shortest(RUNS, || inverse.apply(&loads, &mut moves, &mut scratch));
    let work = Work { bytes: 4 * entries, operations: 12 * entries };
    report(peaks, "a product with its inverse, as in dense_solve", (seconds, &hash(&moves)), work);
    let ([_, seconds, _], state) = steps.measure()?;
    let work = Work { bytes: 16 * entries, operations: 2 * PRONE_NODES.pow(3) / 3 };
    report(peaks, "dense_cholesky, in f64", (seconds, &state), work);
    Ok(())
}

fn medial_transfers(peaks: Peaks) -> Result<()> {
    let scene = Scene::gallery("ship", &Options::new().size(Size::Paper).cache(Cache::of_user()))?;
    let body = &scene.prepared().bodies[0];
    let weights = &body.medial.as_ref().ok_or("the ship has no medial mesh")?.weights;
    let subspace = Subspace::new(&body.solid, weights);
    let nodes = subspace.nodes();
    let entries: usize = (0..nodes as u32).map(|node| subspace.functions(node).count()).sum();
    println!(
        "the ship's subspace: {nodes} nodes, with {entries} bundles of four functions at them"
    );
    // A bundle is four values and an index, and each value multiplies a vector in `f64`.
    let work = || Work { bytes: 20 * entries + 12 * nodes, operations: 48 * entries };
    let (mut full, mut reduced) =
        (vec![[1.0; 3]; nodes], vec![Segment::default(); subspace.unknowns()]);
    let mut scratch = TransferScratch::default();
    let seconds = shortest(RUNS, || subspace.restrict(&full, &mut reduced, &mut scratch));
    report(peaks, "subspace_projection", (seconds, &hash(&reduced)), work());
    let seconds = shortest(RUNS, || subspace.expand(&reduced, &mut full, &mut scratch));
    report(peaks, "subspace_expansion", (seconds, &hash(&full)), work());
    Ok(())
}

fn self_collision(peaks: Peaks) -> Result<()> {
    let (ball, poses) = culling::bending_ball(3);
    println!(
        "a tentacled ball of {} triangles, bent until it crosses itself",
        ball.triangles.len()
    );
    let mut mesh = SelfCollision::new(points(&ball.vertices), &ball.triangles)?;
    mesh.certify(&Cache::of_user(), |_, _| ())?;
    let (last, mut pairs) = (points(&poses[poses.len() - 1]), Ok(Vec::new()));
    let seconds = shortest(RUNS, || pairs = mesh.crossings(last));
    // Whatever is culled, each vertex has to be read, and so has its list of neighbours.
    let bytes = size_of::<DVec3>() * ball.vertices.len() + 12 * ball.triangles.len();
    report(peaks, "a certified query", (seconds, &hash(&pairs?)), Work { bytes, operations: 0 });
    Ok(())
}
