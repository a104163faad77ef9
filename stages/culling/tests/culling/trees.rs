//! The plain tree finds what brute force finds.

use fastrand::Rng;
use glam::DVec3;
use sinew_culling::{SurfaceTree, Sweep};

use crate::fixtures::{brute_force, deformed, joined, overlapping, sheet, torus, zoo};

#[test]
fn crossings_are_those_of_brute_force() {
    let (mut random, mut found) = (Rng::with_seed(1), 0);
    for mesh in zoo(20, &mut random) {
        let mut tree = SurfaceTree::new(&mesh.vertices, &mesh.triangles);
        for _ in 0..4 {
            let pose = deformed(&mesh.vertices, &mut random);
            for sweep in [Sweep::At(&pose), Sweep::Between(&mesh.vertices, &pose)] {
                let pairs = tree.crossings(sweep);
                assert_eq!(pairs, brute_force(&mesh.triangles, sweep));
                found += pairs.len();
            }
        }
    }
    assert!(found > 1000, "only {found} pairs cross");
}

#[test]
fn candidates_are_the_boxes_within_the_margin_however_far_from_the_origin() {
    let mut random = Rng::with_seed(2);
    let mesh = (0..30).fold(torus(40), |mesh, _| {
        let mut part = sheet(random.u32(1..5));
        part.vertices = deformed(&part.vertices, &mut random);
        joined(mesh, &part)
    });
    let mut tree = SurfaceTree::new(&mesh.vertices, &mesh.triangles);
    for (margin, offset) in [(0.0, 0.0), (0.01, 0.0), (0.05, 1e6)] {
        let far = |pose: Vec<DVec3>| pose.iter().map(|point| point + offset).collect::<Vec<_>>();
        let [start, end] = [(); 2].map(|()| far(deformed(&mesh.vertices, &mut random)));
        for sweep in [Sweep::At(&end), Sweep::Between(&start, &end)] {
            let mut listed = tree.candidates_where(sweep, margin, |_, _| true);
            listed.sort_unstable();
            assert!(listed.windows(2).all(|pair| pair[0] != pair[1]), "a pair is listed twice");
            let times = if let Sweep::At(_) = sweep { &[1.0][..] } else { &[0.0, 0.4, 1.0] };
            for &time in times {
                let pose: Vec<_> = start.iter().zip(&end).map(|(a, b)| a.lerp(*b, time)).collect();
                let needed = overlapping(&mesh.triangles, Sweep::At(&pose), margin);
                assert!(needed.iter().all(|pair| listed.binary_search(pair).is_ok()));
            }
            assert!(listed.len() <= overlapping(&mesh.triangles, sweep, margin + 1e-6).len());
        }
    }
}

#[test]
fn meshes_of_no_or_one_triangle_have_no_pairs() {
    let points = [DVec3::X, DVec3::Y, DVec3::Z];
    assert!(SurfaceTree::new(&[], &[]).crossings(Sweep::At(&[])).is_empty());
    assert!(SurfaceTree::new(&points, &[[0, 1, 2]]).crossings(Sweep::At(&points)).is_empty());
}
