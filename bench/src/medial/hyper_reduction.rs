//! The local step over every tet against one over a sample, as in Figure 6 of Lan et al. 2020.

use glam::DVec3;
use sinew::{Options, Scene};
use sinew_engine::Executor;
use sinew_solvers::{Method, Solver};

use crate::Result;
use crate::measure::{print_figure, print_time, shortest};

/// A puffer ball, held by its core, whose spines droop.
const PUFFER: &str = "
    time.frames = 8
    solver.method = 'medial'
    contact.self = false
    [[body]]
    tets = 150_000
    handles = 400
    material = { young = 1e5, poisson = 0.4, density = 500 }
    shape.blend = 0.01
    shape.union = [{ sphere = { radius = 0.1 } }, { spines = { count = 60, length = 0.2, radius = 0.007 } }]
    pin = [{ box = { min = [-0.04, -0.04, -0.04], max = [0.04, 0.04, 0.04] } }]";
/// The paper's count, and three times that.
const SAMPLES: [usize; 2] = [10_000, 30_000];

pub fn hyper_reduction() -> Result<()> {
    let scene = Scene::from_text(PUFFER, &Options::new())?;
    let (solid, frames) = (&scene.prepared().bodies[0].solid, scene.frames());
    let run = |method: Method,
               cubature: Option<Vec<(u32, f64)>>|
     -> Result<(Vec<DVec3>, f64, u32)> {
        let mut prepared = scene.prepared().clone();
        (prepared.solver.method, prepared.bodies[0].cubature) = (method, cubature);
        // A sample can leave motions without stiffness, which never settle.
        prepared.solver.iterations = prepared.bodies[0].cubature.is_some().then_some(100);
        let (mut solver, mut outcomes) = (Solver::new(prepared)?, Vec::new());
        let seconds =
            shortest(1, || outcomes.extend((0..frames).map(|_| solver.step(Executor::Parallel))));
        let outcomes = outcomes.into_iter().collect::<std::result::Result<Vec<_>, _>>()?;
        let unconverged = outcomes.iter().filter(|outcome| !outcome.converged).count() as u32;
        Ok((solver.surface(0).to_vec(), seconds / f64::from(frames), unconverged))
    };
    let (full, seconds, unconverged) = run(Method::Projective, None)?;
    let error = |found: &[DVec3], expected: &[DVec3]| {
        let distance =
            |from: &[DVec3]| from.iter().zip(expected).map(|(a, b)| a.distance(*b)).sum::<f64>();
        100.0 * distance(found) / distance(&solid.surface.mesh.vertices)
    };
    let tets = solid.mesh.tets.len();
    println!("hyper-reduction: a puffer ball of {tets} tets");
    print_time(&format!("a frame in full space ({unconverged} unconverged)"), seconds);
    let mut unsampled = None;
    for samples in [None].into_iter().chain(SAMPLES.map(Some)) {
        let (surface, seconds, unconverged) =
            run(Method::Medial, samples.map(|samples| stratified(tets, samples)))?;
        print_time(
            &format!("a frame on {} tets ({unconverged} unconverged)", samples.unwrap_or(tets)),
            seconds,
        );
        print_figure("  off full space, % of the displacement", error(&surface, &full));
        match &unsampled {
            None => unsampled = Some(surface),
            Some(unsampled) => {
                print_figure("  off the same subspace on every tet", error(&surface, unsampled))
            }
        }
    }
    Ok(())
}

/// One tet from each of `samples` runs of neighbours, to stand for its run.
fn stratified(tets: usize, samples: usize) -> Vec<(u32, f64)> {
    let mut random = fastrand::Rng::with_seed(0);
    let sample = |index: usize| {
        let run = index * tets / samples..(index + 1) * tets / samples;
        (random.usize(run.clone()) as u32, run.len() as f64)
    };
    (0..samples).map(sample).collect()
}
