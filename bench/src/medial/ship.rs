//! The gallery's ship at the paper's size.

use std::path::Path;
use std::time::Instant;

use rayon::prelude::*;
use sinew::{Cache, Comparison, Options, Scene, Simulation, Size};
use sinew_culling::{SurfaceTree, Sweep};
use sinew_engine::Executor;
use sinew_medial::Bounding;
use sinew_solvers::Solver;

use super::escapes;
use crate::Result;
use crate::measure::{Mark, print_figure, print_frames, print_mark, print_time, shortest};
use crate::substitution::pardiso;

/// Every stage between the nodes' positions and the tests of single triangles.
const CULLING: [&str; 6] = [
    "skin_update",
    "deformation_bounding",
    "envelope_update",
    "spatial_hash",
    "medial_distance",
    "patch_culling",
];
/// Those tests, which make the contacts.
const TESTS: &str = "contact_detection";
/// The first gust: ropes hit sails and yards from the third frame on.
const FRAMES: u32 = 12;

fn ship(options: Options) -> Result<Scene> {
    Ok(Scene::gallery("ship", &options.size(Size::Paper))?)
}

pub fn frames(python: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let load = || -> Result<(Simulation, f64)> {
        let started = Instant::now();
        let simulation =
            Simulation::new(&ship(Options::new().cache(Cache::in_folder(folder.path())))?)?;
        Ok((simulation, started.elapsed().as_secs_f64()))
    };
    let (mut alone, first) = load()?;
    let substitution = pardiso(python)?;
    (0..FRAMES).try_for_each(|_| alone.step().map(drop))?;
    let report = alone.report();
    drop(alone);
    let (medial, second) = load()?;
    println!("ship: {} tets, state {}", report.bodies[0].tets, report.state_hash);
    print_time("all precomputation, meshing and filling included", first);
    print_time("the same, from the cache", second);
    print_mark(
        "precomputation, in PARDISO substitutions",
        first / substitution,
        Mark::AtMost(600.0),
    );
    let peak = report.peak_memory_bytes.ok_or("this system does not tell its peak memory")?;
    print_mark("peak memory of this process so far, GB", peak as f64 / 1e9, Mark::AtMost(2.0));

    let projective = Simulation::new(&ship(Options::new().set("solver.method=projective"))?)?;
    let mut comparison = Comparison::new(medial, projective)?;
    (0..FRAMES).try_for_each(|_| comparison.step())?;
    for (name, simulation) in ["medial", "projective"].iter().zip(comparison.simulations()) {
        print_frames(&format!("a frame under {name}"), &simulation.report());
    }
    print_mark("projective over medial", comparison.speedup(), Mark::AtLeast(4.0));
    print_mark(
        "mean distance in the worst frame, % of the diagonal",
        100.0 * comparison.mean_error(),
        Mark::AtMost(2.0),
    );
    print_figure("largest distance", 100.0 * comparison.max_error());
    Ok(())
}

pub fn culling() -> Result<()> {
    let scene = ship(Options::new())?;
    let mut prepared = scene.prepared().clone();
    prepared.contact.culls = false;
    let (mut culled, mut unculled) = (Simulation::new(&scene)?, Solver::new(prepared)?);
    let bounds = |simulation: &Simulation| {
        simulation.method().medial_bounds(0, Bounding::Deformation).ok_or("not medial")
    };
    let mut start = bounds(&culled)?.skin;
    let mut tree = SurfaceTree::new(&start.vertices, &start.triangles);
    let (mut swept, mut still, mut placing) = (0.0, 0.0, 0.0);
    let (mut differing, mut escaped, mut contacts, mut placed) = (0, 0, 0, Vec::new());
    for _ in 0..FRAMES {
        contacts += culled.step()?.contacts;
        unculled.step(Executor::Parallel)?;
        differing += usize::from(culled.method().contact_points() != unculled.contact_points());
        let now = bounds(&culled)?;
        // The tree only counts its pairs. It is spared listing them, and testing them.
        let mut time =
            |sweep| shortest(3, || drop(tree.candidates_where(sweep, now.margin, |_, _| false)));
        swept += time(Sweep::Between(&start.vertices, &now.skin.vertices)) / f64::from(FRAMES);
        still += time(Sweep::At(&now.skin.vertices)) / f64::from(FRAMES);
        let place = || {
            let places = now.places.par_iter().with_min_len(1024);
            places.map(|place| place.position(&now.nodes)).collect_into_vec(&mut placed);
        };
        placing += shortest(3, place) / f64::from(FRAMES);
        escaped += escapes(&now);
        start = now.skin;
    }
    let report = culled.report();
    println!(
        "medial culling: {} triangles, {contacts} contacts in {FRAMES} frames",
        start.triangles.len()
    );
    let stages = report.stages.iter().map(|it| (it.name.as_str(), it.seconds / it.calls as f64));
    let culling = stages.clone().filter(|stage| CULLING.contains(&stage.0));
    culling.clone().for_each(|(name, seconds)| print_time(&format!("  {name}"), seconds));
    let ours: f64 = culling.map(|stage| stage.1).sum();
    print_time("medial culling, from the nodes up to the triangle tests", ours);
    print_time("  placing the vertices", placing);
    print_time("  refit and traversal, on the same paths", swept);
    print_time("  (at their ends alone)", still);
    print_time("the plain tree, over the same stretch", placing + swept);
    print_mark("plain tree over medial culling", (placing + swept) / ours, Mark::AtLeast(3.0));
    let tests: f64 = stages.filter(|stage| stage.0 == TESTS).map(|stage| stage.1).sum();
    print_time("from the nodes to the contacts", ours + tests);
    let stages = unculled.graph().stage_times().into_iter();
    let stages = stages.filter(|it| it.name == TESTS || CULLING.contains(&it.name.as_str()));
    print_time("the same without culling", stages.map(|it| it.seconds / it.calls as f64).sum());
    print_mark("frames whose contacts differ without culling", differing as f64, Mark::AtMost(0.0));
    print_mark("triangles that escape, in any frame", escaped as f64, Mark::AtMost(0.0));
    Ok(())
}
