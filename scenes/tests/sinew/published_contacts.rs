//! Continuous collision detection against answers that others computed symbolically.

use std::collections::{BTreeMap, BTreeSet, HashSet};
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

/// Queries as the barrier takes them.
#[derive(Default)]
struct Queries {
    kinds: Vec<Kind>,
    positions: Vec<DVec3>,
    moves: Vec<DVec3>,
    answers: Vec<bool>,
}

impl Queries {
    fn push(&mut self, is_edges: bool, points: &[[f64; 3]], answer: bool) {
        self.kinds.push(if is_edges { Kind::EdgeEdge } else { Kind::PointTriangle });
        self.positions.extend(points[..4].iter().copied().map(DVec3::from));
        self.moves.extend((0..4).map(|at| DVec3::from(points[4 + at]) - DVec3::from(points[at])));
        self.answers.push(answer);
    }

    fn single(data: &Path) -> Self {
        let mut queries = Self::default();
        each_query(data, |is_edges, points, answer, _| queries.push(is_edges, points, answer));
        queries
    }

    fn of_scenes(data: &Path) -> Self {
        let mut queries = Self::default();
        for scene in scenes(data) {
            let open = |path: &PathBuf| MeshSequence::open(path, &[]).unwrap();
            let frames = Vec::from_iter(entries(scene.join("frames")).iter().map(open));
            let features = features(frames[0].rest().len(), frames[0].triangles());
            for (pair, answer) in published_pairs(&scene) {
                let mut sides = pair.map(|feature| &features[feature].0[..]);
                sides.sort_by_key(|corners| corners.len());
                let corners = sides.concat();
                let ends =
                    frames.iter().flat_map(|it| corners.iter().map(|&at| it.rest()[at as usize]));
                queries.push(sides[0].len() == 2, &Vec::from_iter(ends), answer);
            }
        }
        queries
    }
}

/// Puts every query to `measure`, with a gap of the usual kind and with one that is nearly none.
fn assert_none_freed(processor: &str, mut measure: impl FnMut(Advance, &dyn Fn(&[f64]))) {
    let Some(data) = data() else { return };
    let (single, of_scenes) = (Queries::single(&data), Queries::of_scenes(&data));
    for (Queries { kinds, positions, moves, answers }, gap) in
        [(&single, 1.0), (&single, 1e-9), (&of_scenes, 1e-9)]
    {
        let pair = |(index, &kind): (u32, &Kind)| {
            let points = [0, 1, 2, 3].map(|corner| 4 * index + corner);
            Pair { kind, points, radii: [0.0; 4], gap, stiffness: 1.0, parallel: 0.0 }
        };
        let pairs = &Vec::from_iter((0..).zip(kinds).map(pair));
        measure(Advance { pairs, positions, moves }, &|fractions| {
            let count = |case| {
                answers.iter().zip(fractions).filter(|it| (*it.0, *it.1 == 1.0) == case).count()
            };
            let [missed, contacts, free, alarms] =
                [(true, true), (true, false), (false, true), (false, false)].map(count);
            println!(
                "{processor}, gap {gap}: {contacts} contacts, {free} free, {alarms} false alarms"
            );
            assert!(missed == 0 && 8 * alarms <= free, "{missed} are missed");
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
    let mut contacts = 0;
    for scene in scenes(&data) {
        let (frames, workshop) = (entries(scene.join("frames")), Workshop::new());
        workshop.write("0.ply", fs::read(&frames[0]).unwrap());
        workshop.write("1.ply", fs::read(&frames[1]).unwrap());
        let mut report = workshop.sinew("check 0.ply 1.ply --continuous --json").json();
        let found: HashSet<[u32; 2]> =
            serde_json::from_value(report["frames"][0]["pairs"].take()).unwrap();

        let mesh = MeshSequence::open(&frames[0], &[]).unwrap();
        let features = features(mesh.rest().len(), mesh.triangles());
        for (pair, _) in published_pairs(&scene).into_iter().filter(|it| it.1) {
            let [first, second] = pair.map(|feature| &features[feature].1);
            let mut pairs = first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b)));
            assert!(
                pairs.all(|(a, b)| found.contains(&[a.min(b), a.max(b)])),
                "{scene:?}: {pair:?}"
            );
            contacts += usize::from(!first.is_empty() && !second.is_empty());
        }
    }
    assert!(contacts > 130_000, "only {contacts} contacts are published");
}

fn read<T: DeserializeOwned>(path: &Path) -> T {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

fn scenes(data: &Path) -> Vec<PathBuf> {
    ["ccd/scenes", "ccd/restricted/scenes"].map(|folder| entries(data.join(folder))).concat()
}

/// Pairs of features, each with whether they meet.
fn published_pairs(scene: &Path) -> Vec<([usize; 2], bool)> {
    let files = entries(scene.join("boxes")).into_iter().zip(entries(scene.join("mma_bool")));
    files
        .flat_map(|(pairs, answers)| {
            read::<Vec<_>>(&pairs).into_iter().zip(read::<Vec<_>>(&answers))
        })
        .collect()
}

/// Each vertex, edge and face, in the order of the published numbers: its corners, and the triangles
/// that hold it.
fn features(vertices: usize, triangles: &[[u32; 3]]) -> Vec<(Vec<u32>, Vec<u32>)> {
    let mut features = Vec::from_iter((0..vertices as u32).map(|it| (vec![it], Vec::new())));
    let mut edges = BTreeMap::<_, Vec<_>>::new();
    for (triangle, &[a, b, c]) in (0..).zip(triangles) {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            features[from as usize].1.push(triangle);
            edges.entry((from.max(to), from.min(to))).or_default().push(triangle);
        }
    }
    features.extend(edges.into_iter().map(|((high, low), holders)| (vec![low, high], holders)));
    features.extend((0..).zip(triangles).map(|(triangle, it)| (it.to_vec(), vec![triangle])));
    features
}
