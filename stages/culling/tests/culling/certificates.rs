//! Culling never changes the answer, and yet it culls.

use fastrand::Rng;
use glam::{DQuat, DVec3};
use rayon::prelude::*;
use sinew_culling::{Certificates, SurfaceTree, Sweep, triangles_cross};
use sinew_geometry::{TriangleMesh, closest_on_triangle};

use crate::fixtures::{brute_force, deformed, grid, overlapping, sheet, torus, vector, zoo};

fn certified(mesh: &TriangleMesh) -> SurfaceTree {
    let mut tree = SurfaceTree::new(&mesh.vertices, &mesh.triangles);
    let bytes = Certificates::new(&tree, &mesh.vertices, |_, _| ()).to_bytes();
    tree.cull_with(Certificates::from_bytes(&tree, &mesh.vertices, &bytes).unwrap());
    tree
}

/// Asks a tree that has not yet learnt to skip any certificate. Returns how many pairs cross, and
/// whether any triangle was culled.
#[track_caller]
fn compare(tree: &SurfaceTree, mesh: &TriangleMesh, sweep: Sweep<'_>) -> (usize, bool) {
    let mut tree = tree.clone();
    let pairs = tree.crossings(sweep);
    assert_eq!(pairs, brute_force(&mesh.triangles, sweep));
    (pairs.len(), tree.work().reached < mesh.triangles.len())
}

#[test]
fn thousands_of_deformations_give_the_pairs_of_brute_force() {
    let mut random = Rng::with_seed(5);
    let meshes =
        [(zoo(7, &mut random), 400), (zoo(12, &mut random), 150), (zoo(24, &mut random), 20)];
    let cases = meshes.iter().flat_map(|(zoo, count)| zoo.iter().map(|mesh| (mesh, *count)));
    let run = |(seed, (mesh, count)): (u64, (&TriangleMesh, usize))| {
        let (tree, mut random) = (certified(mesh), Rng::with_seed(seed));
        let case = |case: usize| {
            let [start, end] = [(); 2].map(|()| deformed(&mesh.vertices, &mut random));
            compare(
                &tree,
                mesh,
                if case.is_multiple_of(4) { Sweep::Between(&start, &end) } else { Sweep::At(&end) },
            )
        };
        (0..count).map(case).collect::<Vec<_>>()
    };
    let outcomes: Vec<_> = (0..).zip(cases).par_bridge().flat_map_iter(run).collect();
    let count = |wanted| outcomes.iter().filter(|it| (it.0 > 0, it.1) == wanted).count();
    let counts = [(true, true), (true, false), (false, true)].map(count);
    assert!(counts.iter().all(|&count| count > 200), "{counts:?} of {}", outcomes.len());
}

#[test]
fn each_certificate_is_reached_along_its_own_worst_direction_and_not_before() {
    let mut random = Rng::with_seed(6);
    let mut meshes = [zoo(7, &mut random), zoo(12, &mut random)].concat();
    meshes.push(torus(18));
    for cells in (0..120).map(|it| 2 + it % 7) {
        let mut mesh = grid(cells, false, |u, v| DVec3::new(u, v, 0.4 * (4.0 * u + 3.0 * v).sin()));
        mesh.vertices.iter_mut().for_each(|it| *it += 0.3 / f64::from(cells) * vector(&mut random));
        meshes.push(mesh);
    }
    let run = |mesh: &TriangleMesh| {
        let (tree, rest) = (certified(mesh), &mesh.vertices);
        let certificates = Certificates::new(&tree, rest, |_, _| ());
        let breaches = certificates.breaches(&tree, rest).inspect(|breach| {
            for scale in [0.999, 1.001] {
                let mut pose = rest.clone();
                (breach.displacements.iter()).for_each(|&(it, by)| pose[it as usize] += scale * by);
                compare(&tree, mesh, Sweep::At(&pose));
                compare(&tree, mesh, Sweep::Between(rest, &pose));
                // The contact is often of two vertices or edges, which rounding can make a miss.
                let [first, second] = &breach.triangles;
                let mut pairs = first.iter().flat_map(|&a| second.iter().map(move |&b| [a, b]));
                if scale < 1.0 {
                    let corners = |number: u32| mesh.triangles[number as usize];
                    let sweep = Sweep::Between(rest, &pose);
                    assert!(
                        !pairs
                            .any(|[a, b]| a != b && triangles_cross(sweep, corners(a), corners(b)))
                    );
                }
            }
            let mut pose = rest.clone();
            breach.displacements.iter().for_each(|&(it, by)| pose[it as usize] += by);
            let near = overlapping(&mesh.triangles, Sweep::At(&pose), 1e-9);
            let [first, second] = &breach.triangles;
            let is_covered = |&&[a, b]: &&[u32; 2]| {
                first.contains(&a) && second.contains(&b)
                    || first.contains(&b) && second.contains(&a)
            };
            assert!(near.iter().filter(is_covered).any(|&pair| distance(mesh, &pose, pair) < 1e-9));
        });
        breaches.count()
    };
    let breaches: usize = meshes.par_iter().map(run).sum();
    assert!(breaches > 300, "only {breaches} certificates");
}

/// Between the nearest features of two triangles that have no vertex in common.
fn distance(mesh: &TriangleMesh, pose: &[DVec3], pair: [u32; 2]) -> f64 {
    let [a, b] = pair.map(|number| mesh.triangles[number as usize]);
    let place = |vertex: u32| pose[vertex as usize];
    let to_triangle = |point: DVec3, corners: [DVec3; 3]| {
        let weights = closest_on_triangle(point, corners);
        point.distance((0..3).map(|it| weights[it] * corners[it]).sum())
    };
    let mut least = f64::INFINITY;
    for (own, other) in [(a, b), (b, a)] {
        for corner in 0..3 {
            let (from, to) = (own[corner], own[(corner + 1) % 3]);
            if !other.contains(&from) {
                least = least.min(to_triangle(place(from), other.map(place)));
            }
            // Each direction of the search covers one half of the parallelogram of differences.
            for [p, q] in [0, 1, 2].map(|it| [other[it], other[(it + 1) % 3]]) {
                if ![p, q].contains(&from) && ![p, q].contains(&to) {
                    let [from, to, p, q] = [from, to, p, q].map(place);
                    least = least.min(to_triangle(from, [p, q, p + from - to]));
                    least = least.min(to_triangle(to, [q, p, q + to - from]));
                }
            }
        }
    }
    least
}

#[test]
fn no_pair_within_a_margin_is_culled() {
    let (mut random, mut near, mut culled) = (Rng::with_seed(7), 0, 0);
    for mesh in zoo(9, &mut random) {
        let tree = certified(&mesh);
        for case in 0..40 {
            let scale = 4_f64.powf(2.0 * random.f64() - 1.0);
            let mut pose =
                || deformed(&mesh.vertices, &mut random).iter().map(|it| it * scale).collect();
            let (start, end): (Vec<_>, Vec<_>) = (pose(), pose());
            let margin = 0.1 * scale * random.f64();
            let (sweep, times) = match case % 2 {
                0 => (Sweep::At(&start), &[0.0][..]),
                _ => (Sweep::Between(&start, &end), &[0.0, 0.3, 0.5, 1.0][..]),
            };
            let mut listed = tree.clone().candidates_where(sweep, margin, |_, _| true);
            listed.sort_unstable();
            for &time in times {
                let pose: Vec<_> = start.iter().zip(&end).map(|(a, b)| a.lerp(*b, time)).collect();
                for pair in overlapping(&mesh.triangles, Sweep::At(&pose), margin) {
                    let is_near = distance(&mesh, &pose, pair) <= margin;
                    let is_listed = listed.binary_search(&pair).is_ok();
                    assert!(is_listed || !is_near, "{pair:?} is within {margin}");
                    near += usize::from(is_near);
                    culled += usize::from(!is_listed);
                }
            }
        }
    }
    assert!(near > 10_000 && culled > 10_000, "{near} near, {culled} culled");
}

#[test]
fn a_turn_is_culled_but_a_half_turn_through_a_line_is_not() {
    let mesh = grid(20, false, |u, v| DVec3::new(u, v, 0.1 * u * v));
    let (rest, mut tree) = (&mesh.vertices, certified(&mesh));
    let turned: Vec<_> = rest.iter().map(|&it| DQuat::from_rotation_z(0.1) * it + 1e5).collect();
    let shifted: Vec<_> = rest.iter().map(|&it| it + 1e5).collect();
    assert!(tree.candidates_where(Sweep::At(&turned), 0.0, |_, _| true).is_empty());
    assert!(
        tree.candidates_where(Sweep::Between(&shifted, &turned), 0.0, |_, _| true).len() < 2000
    );
    let small = sheet(4);
    let reversed: Vec<_> = small.vertices.iter().map(|it| -it).collect();
    assert!(
        compare(&certified(&small), &small, Sweep::Between(&small.vertices, &reversed)).0 > 400
    );
}

#[test]
fn nothing_that_is_not_finite_or_has_no_area_causes_a_cull() {
    let (mesh, mut random) = (sheet(12), Rng::with_seed(8));
    let tree = certified(&mesh);
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for _ in 0..20 {
            let mut pose = mesh.vertices.clone();
            let vertex = random.usize(14..140);
            pose[vertex] = pose[vertex + 15] + DVec3::new(0.01, 0.02, 0.0);
            pose[[0, vertex - 2][random.usize(..2)]][random.usize(..3)] = bad;
            assert!(compare(&tree, &mesh, Sweep::At(&pose)).0 > 0);
            assert!(compare(&tree, &mesh, Sweep::Between(&mesh.vertices, &pose)).0 > 0);
            let broken = TriangleMesh { vertices: pose, ..mesh.clone() };
            compare(
                &certified(&broken),
                &broken,
                Sweep::At(&deformed(&mesh.vertices, &mut random)),
            );
        }
    }
    for squash in [DVec3::X, DVec3::ZERO] {
        let pose: Vec<_> = mesh.vertices.iter().map(|it| it * squash).collect();
        assert!(compare(&tree, &mesh, Sweep::At(&pose)).0 > 1000);
    }
}

#[test]
fn measuring_stops_where_it_does_not_pay_and_starts_again() {
    let (mesh, mut random) = (sheet(40), Rng::with_seed(9));
    let mut tree = certified(&mesh);
    let mut crumple =
        |&point: &DVec3| point + f64::from(point.x < 0.5) * 0.02 * vector(&mut random);
    let crumpled: Vec<_> = mesh.vertices.iter().map(&mut crumple).collect();
    let mut measured = |pose: &[DVec3]| {
        tree.crossings(Sweep::At(pose));
        tree.work().measured as f64 / mesh.triangles.len() as f64
    };
    let mean = (0..30).map(|_| measured(&crumpled)).sum::<f64>() / 30.0;
    assert!((0.5..0.7).contains(&mean), "{mean} of the mesh is measured");
    assert_eq!((0..10).map(|_| measured(&mesh.vertices)).last(), Some(1.0));
}

#[test]
fn certificates_and_candidates_are_the_same_on_any_number_of_threads() {
    let mesh = torus(50);
    let pose = deformed(&mesh.vertices, &mut Rng::with_seed(10));
    let run = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut tree = SurfaceTree::new(&mesh.vertices, &mesh.triangles);
            let certificates = Certificates::new(&tree, &mesh.vertices, |_, _| ());
            let bytes = certificates.to_bytes();
            tree.cull_with(certificates);
            (bytes, tree.candidates_where(Sweep::At(&pose), 0.01, |_, _| true))
        })
    };
    assert!(run(1) == run(3));
}
