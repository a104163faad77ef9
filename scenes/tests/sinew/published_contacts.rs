//! Continuous collision detection against answers that others computed symbolically.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use glam::DVec3;
use serde::de::DeserializeOwned;
use sinew::{Cache, MeshSequence, SelfCollision};
use sinew_barrier::{Advance, Kind, Pair};
use sinew_engine::{Array, Comparison};

use crate::public_data::data;
use crate::workshop::Workshop;

fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.collect::<BTreeSet<_>>().into_iter().collect()
}

/// Whether a vertex meets a triangle, or an edge an edge. Each is a triangle with repeated corners.
fn query(is_edges: bool, start: &[[f64; 3]], end: &[[f64; 3]]) -> bool {
    let rest = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let triangles = if is_edges { [[0, 1, 1], [2, 3, 3]] } else { [[0, 0, 0], [1, 2, 3]] };
    let mut mesh = SelfCollision::new(&rest, &triangles).unwrap();
    mesh.certify(&Cache::none(), |_, _| ()).unwrap();
    !mesh.crossings_between(start, end).unwrap().is_empty()
}

/// Calls `check(is_edges, start and end, answer, name)` for each query.
fn each_query(data: &Path, mut check: impl FnMut(bool, &[[f64; 3]], bool, &str)) {
    let mut counts = [0; 2];
    for file in entries(data.join("ccd/queries")).iter().flat_map(entries).flat_map(entries) {
        let is_edges = file.parent().unwrap().ends_with("edge-edge");
        let text = fs::read_to_string(&file).unwrap();
        let numbers = |row: &str| row.split(',').map(|it| it.parse().unwrap()).collect();
        let rows: Vec<Vec<f64>> = text.lines().map(numbers).collect();
        for (index, rows) in rows.chunks(8).enumerate() {
            let point = |row: &Vec<f64>| [0, 2, 4].map(|column| row[column] / row[column + 1]);
            let (points, answer) = (rows.iter().map(point).collect::<Vec<_>>(), rows[0][6] == 1.0);
            check(is_edges, &points, answer, &format!("{file:?}: {index}"));
            counts[usize::from(answer)] += 1;
        }
    }
    assert!(counts[0] > 1000 && counts[1] > 100, "{counts:?}");
}

#[test]
fn every_single_query_has_its_published_answer() {
    let Some(data) = data() else { return };
    each_query(&data, |is_edges, points, answer, name| {
        assert_eq!(query(is_edges, &points[..4], &points[4..]), answer, "{name}");
    });
}

/// Puts every query to `measure`, with a gap of the usual kind and with one that is nearly none.
fn assert_none_freed(processor: &str, mut measure: impl FnMut(Advance, &dyn Fn(&[f64]))) {
    let Some(data) = data() else { return };
    for gap in [1.0, 1e-9] {
        let (mut pairs, mut positions, mut moves, mut answers) = (vec![], vec![], vec![], vec![]);
        each_query(&data, |is_edges, points, answer, _| {
            let kind = if is_edges { Kind::EdgeEdge } else { Kind::PointTriangle };
            let own = [0, 1, 2, 3].map(|corner| positions.len() as u32 + corner);
            pairs.push(Pair {
                kind,
                points: own,
                radii: [0.0; 4],
                gap,
                stiffness: 1.0,
                parallel: 0.0,
            });
            positions.extend(points[..4].iter().copied().map(DVec3::from));
            moves.extend((0..4).map(|at| DVec3::from(points[4 + at]) - DVec3::from(points[at])));
            answers.push(answer);
        });
        measure(Advance { pairs: &pairs, positions: &positions, moves: &moves }, &|fractions| {
            let count = |case| {
                answers.iter().zip(fractions).filter(|it| (*it.0, *it.1 == 1.0) == case).count()
            };
            let [missed, contacts, free, alarms] =
                [(true, true), (true, false), (false, true), (false, false)].map(count);
            println!(
                "{processor}, gap {gap}: {contacts} contacts, {free} free, {alarms} false alarms"
            );
            assert!(missed == 0 && 8 * alarms < free, "{missed} are missed");
        });
    }
}

#[test]
fn the_barrier_frees_no_move_that_has_a_contact() {
    assert_none_freed("CPU", |advance, judge| {
        let mut fractions = Array::default();
        advance.measure(&mut fractions);
        judge(&fractions);
    });
}

#[test]
fn the_barrier_frees_none_on_vulkan_either() {
    // Queries that graze may stop at different times, so each form is held to the answers alone.
    sinew_engine::assert_agrees(|comparison: &mut Comparison| {
        Advance::check(comparison);
        assert_none_freed("CPU, then Vulkan", |advance, judge| {
            let judged = |fractions: &mut Array<f64>| {
                judge(fractions);
                vec![fractions.len() as f64]
            };
            comparison.compare(
                Array::default,
                |it| advance.measure(it),
                |it, pass| advance.record(it, pass),
                judged,
                0.0,
            );
        });
    });
}

#[test]
fn the_command_finds_every_published_contact_of_whole_scenes() {
    let Some(data) = data() else { return };
    let scenes = ["ccd/scenes", "ccd/restricted/scenes"].map(|folder| entries(data.join(folder)));
    let mut contacts = 0;
    for scene in scenes.concat() {
        let (frames, workshop) = (entries(scene.join("frames")), Workshop::new());
        workshop.write("0.ply", fs::read(&frames[0]).unwrap());
        workshop.write("1.ply", fs::read(&frames[1]).unwrap());
        let mut report = workshop.sinew("check 0.ply 1.ply --continuous --json").json();
        let found: HashSet<[u32; 2]> =
            serde_json::from_value(report["frames"][0]["pairs"].take()).unwrap();

        let mesh = MeshSequence::open(&frames[0], &[]).unwrap();
        let holders = holders(mesh.rest().len(), mesh.triangles());
        for (pairs, answers) in
            entries(scene.join("boxes")).iter().zip(entries(scene.join("mma_bool")))
        {
            let (pairs, answers): (Vec<[usize; 2]>, Vec<bool>) = (read(pairs), read(&answers));
            for ([first, second], _) in pairs.into_iter().zip(answers).filter(|it| it.1) {
                let mut pairs = holders[first]
                    .iter()
                    .flat_map(|&a| holders[second].iter().map(move |&b| (a, b)));
                assert!(
                    pairs.all(|(a, b)| found.contains(&[a.min(b), a.max(b)])),
                    "{scene:?}: {first}, {second}"
                );
                contacts += usize::from(!holders[first].is_empty() && !holders[second].is_empty());
            }
        }
    }
    assert!(contacts > 130_000, "only {contacts} contacts are published");
}

fn read<T: DeserializeOwned>(path: &Path) -> T {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// The triangles that hold each vertex, edge and face, in the order of the published numbers.
fn holders(vertices: usize, triangles: &[[u32; 3]]) -> Vec<Vec<u32>> {
    let (mut holders, mut edges) = (vec![Vec::new(); vertices], HashMap::<_, Vec<_>>::new());
    for (triangle, &[a, b, c]) in (0..).zip(triangles) {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            holders[from as usize].push(triangle);
            edges.entry((from.max(to), from.min(to))).or_default().push(triangle);
        }
    }
    let mut edges: Vec<_> = edges.into_iter().collect();
    edges.sort_unstable();
    holders.extend(edges.into_iter().map(|edge| edge.1));
    holders.extend((0..triangles.len() as u32).map(|triangle| vec![triangle]));
    holders
}
