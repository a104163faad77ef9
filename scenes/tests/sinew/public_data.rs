//! The readers against meshes from other programs, whose licences keep them out of this repository.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use sinew::{ErrorKind, MeshInfo, Options, Scene, Simulation};

/// The folder of public data. Its absence is said aloud, and is a failure in CI.
pub fn data() -> Option<PathBuf> {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    if !data.join("MANIFEST.tsv").exists() {
        let absent = format!("there are no public meshes in {}", data.display());
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{absent}");
        // The test harness hides what the printing macros write.
        writeln!(std::io::stderr(), "skipped: {absent}").ok();
        return None;
    }
    Some(data)
}

/// The path and the facts of each mesh in the manifest, if the data is there.
fn public_meshes() -> Vec<(String, String)> {
    let Some(data) = data() else { return Vec::new() };
    let manifest = std::fs::read_to_string(data.join("MANIFEST.tsv")).unwrap();
    let others = [".csv", ".json", ".ma", ".mat", ".txt", ".bin", ".png"];
    let rows = manifest.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let meshes = rows.filter(|row| !others.iter().any(|extension| row[0].ends_with(extension)));
    let meshes: Vec<_> =
        meshes.map(|row| (data.join(row[0]).display().to_string(), row[6].to_owned())).collect();
    assert!(meshes.len() > 140, "only {} meshes are listed", meshes.len());
    meshes
}

#[test]
fn every_public_mesh_falls_unless_it_is_a_flat_sheet() {
    let settings = ["body.0.tets=1500", "body.0.rig=false", "contact.self=false"];
    let options = settings.into_iter().fold(Options::new(), Options::set);
    for (name, _) in public_meshes() {
        // A `.node` is its `.ele` again, and crumpled cloth takes most of the time to fill.
        if name.ends_with(".node") || name.contains("cloth") {
            continue;
        }
        let scene = Scene::load(&name, &options);
        if name.ends_with("/ring.msh") || name.contains("pygmsh") {
            let error = scene.unwrap_err();
            assert!(
                error.kind() == ErrorKind::BadInput && error.to_string().contains("flat sheet")
            );
            continue;
        }
        let mut simulation = Simulation::new(&scene.unwrap()).unwrap();
        assert!(simulation.step().unwrap().converged, "{name}");
        let body = simulation.bodies().next().unwrap();
        let speed = -body.velocities()[body.tets()[0][0] as usize][1];
        assert!((speed / (9.81 * simulation.time()) - 1.0).abs() < 0.05, "{name}: {speed}");
    }
}

#[test]
fn every_public_mesh_has_the_facts_in_its_manifest() {
    for (name, facts) in public_meshes() {
        let info = MeshInfo::read(&name).unwrap();
        let facts: HashMap<&str, &str> =
            facts.split("; ").filter_map(|fact| fact.split_once('=')).collect();
        let counts = [
            ("vertices", info.vertices),
            ("triangles", info.triangles),
            ("tets", info.tets),
            ("components", info.components),
        ];
        for (key, count) in counts {
            assert!(facts.get(key).is_none_or(|fact| *fact == count.to_string()), "{name}: {key}");
        }
        if let Some(&closed) = facts.get("closed_welded").or(facts.get("closed")) {
            assert_eq!(info.closed, closed == "yes", "{name}");
        }
        if let Some(volume) = facts.get("abs_volume").and_then(|fact| fact.parse::<f64>().ok()) {
            // The manifest sums this file's mixed winding as it is. This is what trimesh gives
            // after `fix_normals`.
            let volume = if name.ends_with("/multibody.stl") { 0.007_423_220_546 } else { volume };
            assert!((info.volume / volume - 1.0).abs() < 1e-7, "{name}: {}", info.volume);
        }
    }
}
