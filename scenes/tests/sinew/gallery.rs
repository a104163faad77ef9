//! Every gallery scene, under every method that it lists.

use sinew::{GalleryScene, Options, Scene, Simulation};

use crate::workshop::coarsening;

fn load(scene: &GalleryScene, method: &str, overrides: Vec<String>) -> Scene {
    let options = Options::new().set(format!("solver.method={method}"));
    let options = overrides.into_iter().fold(options, Options::set);
    Scene::gallery(scene.name(), &options)
        .unwrap_or_else(|error| panic!("{} under {method}: {error}", scene.name()))
}

/// Returns how many of the frames converged.
fn step(scene: &Scene, method: &str, frames: u32) -> u32 {
    let run = || {
        let mut simulation = Simulation::new(scene)?;
        (0..frames).map(|_| Ok(u32::from(simulation.step()?.converged))).sum()
    };
    let converged: sinew::Result<u32> = run();
    converged.unwrap_or_else(|error| panic!("{} under {method}: {error}", scene.name()))
}

#[test]
fn each_scene_starts_under_its_own_method_without_a_warning() {
    for entry in GalleryScene::all() {
        let script: toml::Table = entry.script().parse().unwrap();
        let stated = script.get("solver").and_then(|solver| solver.get("method")?.as_str());
        let method = stated.unwrap_or("projective");
        assert_eq!(entry.methods().next(), Some(method), "{}", entry.name());
        let mut scene = load(entry, method, Vec::new());
        assert_eq!(scene.warnings(), [""; 0]);
        // Training at the default size takes a minute.
        if scene.needs_model() {
            scene = load(entry, method, coarsening(entry.script()));
        }
        assert_eq!(step(&scene, method, 1), 1, "{}", entry.name());
    }
}

#[test]
fn each_scene_starts_under_its_other_methods() {
    for entry in GalleryScene::all() {
        for method in entry.methods().skip(1) {
            let scene = load(entry, method, coarsening(entry.script()));
            assert_eq!(step(&scene, method, 1), 1, "{} under {method}", entry.name());
        }
    }
}

#[test]
#[ignore = "it takes a quarter of an hour"]
fn each_scene_runs_to_its_end_under_each_of_its_methods() {
    for entry in GalleryScene::all() {
        for method in entry.methods() {
            let scene = load(entry, method, Vec::new());
            let converged = step(&scene, method, scene.frames());
            println!(
                "{} under {method}: {converged} of {} converged",
                entry.name(),
                scene.frames()
            );
        }
    }
}
