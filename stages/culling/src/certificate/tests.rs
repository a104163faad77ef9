//! The pruned search against sampling of every pair of features.

use super::*;
use crate::features::edges;

const SAMPLES: u32 = 6;

/// A rough, curved strip of two or three patches.
fn strip(random: &mut fastrand::Rng) -> (Vec<DVec3>, Vec<[u32; 3]>) {
    let (width, length, stretch) = (random.u32(3..6), 13, 0.3 + 2.0 * random.f64());
    let place = |vertex: u32| {
        let (u, v) = (f64::from(vertex / width), f64::from(vertex % width));
        let noise = DVec3::new(random.f64(), stretch * random.f64(), random.f64());
        DVec3::new(u, stretch * v, 1.5 * (u + v).sin()) + 0.5 * noise
    };
    let cells = (0..width * (length - 1)).filter(|cell| cell % width != width - 1);
    let quad = |it: u32| [[it, it + width, it + 1], [it + 1, it + width, it + width + 1]];
    ((0..width * length).map(place).collect(), cells.flat_map(quad).collect())
}

/// Weights on a lattice, over each vertex and triangle and each two edges with no vertex in common.
fn samples(first: [usize; 3], second: [usize; 3], mut visit: impl FnMut([(usize, f64); 4])) {
    let shares = || (0..=SAMPLES).map(|step| f64::from(step) / f64::from(SAMPLES));
    for (s, t) in shares().flat_map(|s| shares().map(move |t| (s, t))) {
        for [a, b] in edges(first) {
            let [x, y, z] = second;
            if !second.contains(&a) {
                visit([(a, -1.0), (x, s), (y, (1.0 - s) * t), (z, (1.0 - s) * (1.0 - t))]);
            }
            for [c, d] in
                edges(second).into_iter().filter(|it| !it.contains(&a) && !it.contains(&b))
            {
                visit([(a, -s), (b, s - 1.0), (c, t), (d, 1.0 - t)]);
            }
        }
    }
}

#[test]
fn no_contact_is_cheaper_or_nearer_than_a_certificate_says_and_some_is_nearly_so() {
    let (mut random, mut green, mut solved) = (fastrand::Rng::with_seed(11), Green::default(), 0);
    for _ in 0..8 {
        let (rest, triangles) = strip(&mut random);
        let tree = SurfaceTree::new(&rest, &triangles);
        let certificates = Certificates::new(&tree, &rest, |_, _| ());
        for &(level, nodes) in &certificates.subjects {
            let Some(Certificate { energy, clearance }) = certificates.get(level, nodes) else {
                continue;
            };
            let solution = certificates.solve(&tree.hierarchy, &rest, (level, nodes), &mut green);
            let (_, Domain { rest, sides, .. }, _) = solution.unwrap();
            let (mut cheapest, mut nearest) = (f64::INFINITY, f64::INFINITY);
            let mut visit = |terms: [(usize, f64); 4]| {
                let gap: DVec3 = terms.iter().map(|&(vertex, weight)| weight * rest[vertex]).sum();
                let row = |&(i, u): &(usize, f64)| -> f64 {
                    terms.iter().map(|&(j, v)| u * v * green.get(i, j)).sum()
                };
                cheapest = cheapest.min(gap.length_squared() / terms.iter().map(row).sum::<f64>());
                nearest = nearest.min(gap.length());
            };
            for (own, others) in sides.iter().zip(sides.iter().rev()) {
                own.iter().for_each(|&a| others.iter().for_each(|&b| samples(a, b, &mut visit)));
            }
            assert!((1.0..2.0).contains(&(cheapest / energy)), "{cheapest} against {energy}");
            assert!((1.0..1.5).contains(&(nearest / clearance)), "{nearest} against {clearance}");
            solved += 1;
        }
    }
    assert!(solved > 30, "only {solved} certificates");
}

#[test]
fn the_worst_displacement_has_the_energy_of_its_certificate() {
    let (rest, triangles) = strip(&mut fastrand::Rng::with_seed(12));
    let tree = SurfaceTree::new(&rest, &triangles);
    let certificates = Certificates::new(&tree, &rest, |_, _| ());
    let breaches: Vec<_> = certificates.breaches(&tree, &rest).collect();
    assert_eq!(breaches.len(), certificates.subjects.len());
    for (breach, &(level, nodes)) in breaches.iter().zip(&certificates.subjects) {
        let moved = |vertex: u32| breach.displacements.iter().find(|it| it.0 == vertex).unwrap().1;
        let patches = nodes.iter().flat_map(|&node| tree.hierarchy.patches(level, node));
        let energy = |patch: usize| -> f64 {
            let vertices = tree.hierarchy.patch_vertices(patch);
            let mut rows = vec![DVec3::ZERO; vertices.len()];
            for edge in certificates.laplacians.edges(patch) {
                let [a, b] = edge.ends.map(usize::from);
                let pull = f64::from(edge.weight) * (moved(vertices[b]) - moved(vertices[a]));
                (rows[a], rows[b]) = (rows[a] + pull, rows[b] - pull);
            }
            rows.iter().map(|row| row.length_squared()).sum()
        };
        let energy: f64 = distinct(patches).into_iter().map(energy).sum();
        let ratio = energy / certificates.get(level, nodes).unwrap().energy;
        assert!((1.0..1.001).contains(&ratio), "{ratio}");
    }
}
