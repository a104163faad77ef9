//! The `subspace` method on the gallery's arm and hand, at the paper's sizes.
//!
//! The arm is trained on its joints' ranges, and no frame of its keys is in a trained pose.

use std::ops::ControlFlow;
use std::path::Path;

use sinew::{Cache, Comparison, Options, Report, Scene, Simulation, Size, Training};
use sinew_contact::{ContactSet, Interior, Skin, SkinPose, Surroundings};

use crate::Result;
use crate::measure::{Mark, pool, print_figure, print_frames, print_mark, print_time, shortest};
use crate::substitution::pardiso;

/// Every stage that contact costs.
pub const CONTACT: [&str; 6] = [
    "pose_blend",
    "contact_check",
    "contact_detection",
    "contact_springs",
    "contact_forces",
    "contact_stiffness",
];
/// The first so many of those find the contacts.
const DETECTION: usize = 3;
/// Runs of a scene that takes under a second, of which the fastest counts.
const RUNS: usize = 3;
/// A frame of Newton's method takes so long that only the first few are timed.
const NEWTON_FRAMES: usize = 2;

fn load(name: &str, options: Options) -> Result<Scene> {
    Ok(Scene::gallery(name, &options.size(Size::Paper))?)
}

fn trained(name: &str, cache: Cache) -> Result<(Scene, Training)> {
    let scene = load(name, Options::new().cache(cache))?;
    let training = scene.train(|_, _| ControlFlow::Continue(()))?;
    let (Training { poses, solved, domains, modes, cubature_tets, .. }, body) =
        (&training, &scene.prepared().bodies[0]);
    println!(
        "{name}: {} tets, {poses} poses ({solved} solved now), {domains} domains, {modes} modes, \
         {cubature_tets} tets of cubature",
        body.solid.mesh.tets.len()
    );
    Ok((scene, training))
}

fn run(scene: &Scene, frames: usize) -> Result<Report> {
    let mut simulation = Simulation::new(scene)?;
    (0..frames).try_for_each(|_| simulation.step().map(drop))?;
    Ok(simulation.report())
}

pub fn training(python: &Path) -> Result<()> {
    let (folder, before) = (tempfile::tempdir()?, pardiso(python)?);
    let seconds = trained("arm", Cache::in_folder(folder.path()))?.1.seconds;
    print_time("training", seconds);
    print_time("one PARDISO substitution", before);
    print_mark("training, in substitutions", seconds / before, Mark::AtMost(3000.0));
    Ok(())
}

pub fn frames() -> Result<()> {
    let (scene, _) = trained("arm", Cache::of_user())?;
    let projective = load("arm", Options::new().set("solver.method=projective"))?;
    let mut comparison = Comparison::new(Simulation::new(&scene)?, Simulation::new(&projective)?)?;
    (0..scene.frames()).try_for_each(|_| comparison.step())?;
    let [own, other] = comparison.simulations().each_ref().map(Simulation::report);
    print_frames("a frame under subspace", &own);
    print_frames("under projective", &other);
    let fallbacks = own.frames.iter().filter(|frame| frame.uncovered_patches > 0).count();
    print_figure("frames with contact that was not covered", fallbacks as f64);
    print_mark("projective over subspace", comparison.speedup(), Mark::AtLeast(5.0));
    let (mean, worst) = (100.0 * comparison.mean_error(), 100.0 * comparison.max_error());
    print_mark("mean distance in the worst frame, % of the diagonal", mean, Mark::AtMost(0.3));
    print_mark("largest distance", worst, Mark::AtMost(2.0));
    Ok(())
}

pub fn newton() -> Result<()> {
    let (scene, _) = trained("arm", Cache::of_user())?;
    let newton = run(&load("arm", Options::new().set("solver.method=ipc"))?, NEWTON_FRAMES)?;
    let ours = print_frames("any frame under subspace", &run(&scene, scene.frames() as usize)?);
    let theirs = print_frames("the first under ipc, free of contact", &newton);
    print_mark("Newton's method in full space over subspace", theirs / ours, Mark::AtLeast(150.0));
    Ok(())
}

/// One frame's contact.
#[derive(Clone)]
struct ContactFrame {
    seconds: [f64; CONTACT.len()],
    /// The vertices that press: of the cubature and its fallbacks, and of the whole skin.
    pressing: [usize; 2],
    uncovered: usize,
    detections: u64,
    force_error: f64,
}

fn contact_frames(scene: &Scene) -> Result<Vec<ContactFrame>> {
    let (mut simulation, mut before, mut frames) =
        (Simulation::new(scene)?, [0.0; CONTACT.len()], Vec::new());
    let mut detections = 0;
    for _ in 0..scene.frames() {
        let uncovered = simulation.step()?.uncovered_patches;
        let stages = simulation.method().graph().stage_times();
        let total =
            |name| stages.iter().filter(|it| it.name == name).map(|it| it.seconds).sum::<f64>();
        let detected =
            stages.iter().filter(|it| it.name == "contact_springs").map(|it| it.calls).sum();
        let (after, gradients) = (CONTACT.map(total), simulation.method().contact_gradients());
        let [(own, few), (whole, all)] = gradients.ok_or("the method is not subspace")?;
        let error: f64 = own.iter().zip(&whole).map(|(own, whole)| (own - whole).powi(2)).sum();
        frames.push(ContactFrame {
            seconds: std::array::from_fn(|stage| after[stage] - before[stage]),
            pressing: [few, all],
            uncovered,
            detections: detected - std::mem::replace(&mut detections, detected),
            force_error: (error / whole.iter().map(|it| it * it).sum::<f64>()).sqrt(),
        });
        before = after;
    }
    Ok(frames)
}

/// The seconds of the paper's detection of all contacts in a frame: every tet's box is refitted, and
/// every vertex of the skin is looked up in them, and then in the distance field.
fn whole_detection(scene: &Scene, frame: usize) -> Result<f64> {
    let mut simulation = Simulation::new(scene)?;
    (0..=frame).try_for_each(|_| simulation.step().map(drop))?;
    let (solid, nodes) = (&scene.prepared().bodies[0].solid, simulation.method().positions(0));
    let skins = [Skin::new(&solid.refined_skin(solid.cell_size), solid.cell_size, 1.0)];
    let (mut pose, mut interior) = (SkinPose::new(&skins[0], nodes), Interior::new(solid.clone()));
    Ok(shortest(RUNS, || {
        pose.update(&skins[0], nodes);
        interior.update(nodes);
        let (poses, self_contact, times) = (&[&pose], &[true], [0.0, 1.0]);
        let world = Surroundings { skins: &skins, poses, self_contact, colliders: &[], times };
        ContactSet::new(&skins).search_interiors(&world, &[(&interior, nodes)]);
    }))
}

pub fn contact() -> Result<()> {
    let (scene, _) = trained("arm", Cache::of_user())?;
    // On one thread no other stage runs within these.
    let (sides, pool) = ([scene.clone(), scene.with_all_contacts()], pool(1)?);
    let mut runs = [Vec::new(), Vec::new()];
    for _ in 0..RUNS {
        for (scene, runs) in sides.iter().zip(&mut runs) {
            runs.push(pool.install(|| contact_frames(scene))?);
        }
    }
    let frames = &runs[0][0];
    let most = (0..frames.len()).max_by_key(|&frame| runs[1][0][frame].pressing[1]).unwrap_or(0);
    let ContactFrame { pressing: [few, all], uncovered, force_error, .. } = frames[most];
    println!("  frame {}: {few} of {all} pressing vertices, {uncovered} patches in full", most + 1);
    let [ours, theirs] = runs.each_ref().map(|runs| {
        let fastest = |stage: usize| {
            runs.iter().map(|run| run[most].seconds[stage]).fold(f64::INFINITY, f64::min)
        };
        std::array::from_fn::<f64, { CONTACT.len() }, _>(fastest)
    });
    for (stage, name) in CONTACT.iter().enumerate() {
        println!(
            "    {name:<24}{:>7.2} ms, against{:>7.2}",
            1e3 * ours[stage],
            1e3 * theirs[stage]
        );
    }
    let (own, rounds) = (ours.iter().sum::<f64>(), runs[1][0][most].detections as f64);
    let detection = pool.install(|| whole_detection(&sides[1], most))?;
    print_time(&format!("the paper's detection of all, in each of {rounds} rounds"), detection);
    let paper = rounds * detection + theirs[DETECTION..].iter().sum::<f64>();
    print_mark("all contacts, so detected, over the cubature", paper / own, Mark::AtLeast(15.0));
    let culled = theirs.iter().sum::<f64>() / own;
    print_mark("the same, with this method's check to cull them", culled, Mark::AtLeast(15.0));
    print_mark("error of the reduced force, %", 100.0 * force_error, Mark::AtMost(10.0));
    let busy = frames.iter().filter(|frame| 4 * frame.pressing[1] > all).map(|it| it.force_error);
    print_figure(
        "the most in any frame with a quarter of that contact",
        100.0 * busy.fold(0.0, f64::max),
    );
    Ok(())
}

pub fn hand() -> Result<()> {
    let ((hand, training), (arm, _)) =
        (trained("hand", Cache::of_user())?, trained("arm", Cache::of_user())?);
    let (mut seconds, mut peak) = ([f64::INFINITY; 2], None);
    for _ in 0..RUNS {
        for (scene, fastest) in [&hand, &arm].into_iter().zip(&mut seconds) {
            let report = run(scene, scene.frames() as usize)?;
            *fastest =
                fastest.min(print_frames(&format!("a frame of the {}", scene.name()), &report));
            peak = report.peak_memory_bytes;
        }
    }
    print_mark("the hand's frame over the arm's", seconds[0] / seconds[1], Mark::AtMost(5.0));
    let peak = peak.ok_or("this system does not tell its peak memory")? as f64 / 1e9;
    if training.solved == training.poses {
        print_mark("peak memory so far, training included, GB", peak, Mark::AtMost(4.0));
    } else {
        print_figure("peak memory, GB; set SINEW_CACHE=off to include training", peak);
    }
    Ok(())
}
