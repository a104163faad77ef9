//! Properties that hold of any file, however damaged. `SINEW_DAMAGE_ROUNDS` lengthens the search.

use super::formats::volume;
use super::gmsh::every_msh;
use super::{ELE, NODE, OBJ, read, read_tetgen, samples};
use crate::mesh::MeshFile;
use crate::{ErrorKind, Result};

const WORDS: &[&str] = &["-1", "0", "4294967296", "18446744073709551615", "1e400", "nan", "\n", ""];

fn damaged(bytes: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.usize(1..4) {
        let (at, other) = (random.usize(..bytes.len()), random.usize(..bytes.len()));
        let likely = b"0123456789-/\\#$*,<> \nev\xFF\0";
        match random.u8(..5) {
            0 => bytes[at] = random.u8(..),
            1 => bytes.insert(at, likely[random.usize(..likely.len())]),
            2 => drop(bytes.remove(at)),
            3 => drop(bytes.splice(at..=at, WORDS[random.usize(..WORDS.len())].bytes())),
            _ => drop(bytes.splice(at..at, bytes[other..bytes.len().min(other + 40)].to_vec())),
        }
    }
    bytes
}

#[track_caller]
fn assert_refused_or_sound(result: Result<MeshFile>) {
    let mesh = match result {
        Ok(mesh) => mesh,
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::BadInput);
            return assert!(error.to_string().starts_with("a."), "no place in: {error}");
        }
    };
    let all_below = |indices: Vec<u32>, count| indices.iter().all(|&at| (at as usize) < count);
    assert!(mesh.vertices.iter().all(|vertex| vertex.is_finite()));
    let corners = mesh.polygons.triangles().flatten().chain(mesh.tets.concat());
    assert!(all_below(corners.collect(), mesh.vertices.len()));
    let uvs = mesh.polygons.iter().flatten().filter_map(|corner| corner.uv);
    assert!(all_below(uvs.collect(), mesh.polygons.uvs.len()));
    assert!(all_below(mesh.groups.into_values().flatten().collect(), mesh.tets.len()));
}

#[test]
fn a_damaged_file_gives_an_error_with_a_place_or_a_sound_mesh() {
    let rounds = std::env::var("SINEW_DAMAGE_ROUNDS").map_or(4000, |text| text.parse().unwrap());
    let mut files = samples::all();
    files.extend(every_msh().into_iter().map(|bytes| ("a.msh", bytes)));
    files.push(("a.obj", OBJ.into()));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..rounds {
        for (name, bytes) in &files {
            assert_refused_or_sound(read(name, damaged(bytes, &mut random)));
        }
        let [nodes, tets] = [NODE, ELE].map(|text| damaged(text.as_bytes(), &mut random));
        let text = String::from_utf8_lossy;
        assert_refused_or_sound(read_tetgen(&text(&nodes), &text(&tets)));
    }
}

#[test]
fn a_file_cut_anywhere_is_refused_or_still_has_the_whole_box() {
    for (name, bytes) in samples::all() {
        for length in 0..bytes.len() {
            let Ok(mesh) = read(name, &bytes[..length]) else { continue };
            assert!((volume(mesh) - samples::VOLUME).abs() < 1e-12, "{name} cut at {length}");
        }
    }
}
