//! The readers against meshes from other programs, whose licences keep them out of this repository.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use sinew::MeshInfo;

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

#[test]
fn every_public_mesh_has_the_facts_in_its_manifest() {
    let Some(data) = data() else { return };
    let manifest = std::fs::read_to_string(data.join("MANIFEST.tsv")).unwrap();

    let mut checked = 0;
    for row in manifest.lines().map(|line| line.split('\t').collect::<Vec<_>>()) {
        let name = row[0];
        let others = [".csv", ".json", ".ma", ".mat", ".txt", ".bin", ".png", "file"];
        if others.iter().any(|extension| name.ends_with(extension)) {
            continue;
        }
        let info = MeshInfo::read(data.join(name)).unwrap();
        let facts: HashMap<&str, &str> =
            row[6].split("; ").filter_map(|fact| fact.split_once('=')).collect();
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
            let volume = if name == "surface/multibody.stl" { 0.007_423_220_546 } else { volume };
            assert!((info.volume / volume - 1.0).abs() < 1e-7, "{name}: {}", info.volume);
        }
        checked += 1;
    }
    assert!(checked > 140, "only {checked} meshes are listed");
}
