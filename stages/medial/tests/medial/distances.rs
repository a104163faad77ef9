//! Overlap tests, against numerical minimisation.

use fastrand::Rng;
use glam::DVec3;
use sinew_elastic::Kernel;
use sinew_geometry::Aabb;
use sinew_medial::{SpatialHash, Sphere, deepest, distances, nearest};

use crate::fixtures::{distance_to, least_over, vector};

/// Spheres, cones and slabs; at random, parallel, nearly parallel, and coplanar.
fn pairs(count: usize) -> Vec<[[Sphere; 3]; 2]> {
    let mut random = Rng::with_seed(7);
    let pair = |case: usize| {
        let mut pair = [0, 1].map(|_| {
            let middle = 0.7 * vector(&mut random);
            [0, 1, 2].map(|_| Sphere {
                centre: middle + vector(&mut random),
                radius: 0.9 * random.f64().powi(2),
            })
        });
        let tilt = [None, Some(0.0), Some(1e-4), None][case / 9 % 4];
        if let Some(tilt) = tilt {
            let shift = pair[1][0].centre - pair[0][0].centre;
            for corner in 1..3 {
                let side = (pair[0][corner].centre - pair[0][0].centre) * (0.5 + random.f64());
                pair[1][corner].centre =
                    pair[0][0].centre + shift + side + tilt * vector(&mut random);
            }
        } else if case / 9 % 4 == 3 {
            pair.as_flattened_mut().iter_mut().for_each(|sphere| sphere.centre.z = 0.0);
        }
        let kinds = [case % 3, case / 3 % 3];
        [0, 1].map(|side| [0, 1, 2].map(|corner: usize| pair[side][corner.min(kinds[side])]))
    };
    (0..count).map(pair).collect()
}

#[test]
fn the_deepest_penetration_is_the_numerical_minimum() {
    let mut overlaps = 0;
    for pair @ [first, second] in pairs(432) {
        let expected =
            least_over(&first, &|sphere| distance_to(sphere.centre, &second) - sphere.radius);
        let found = deepest(&pair);
        assert!(found.distance < expected + 1e-7 && found.distance > expected - 1e-4, "{pair:?}");
        let [a, b] = [0, 1].map(|side| Sphere::blend(&pair[side], found.weights[side]));
        assert!((a.centre.distance(b.centre) - a.radius - b.radius - found.distance).abs() < 1e-12);
        assert!(found.weights.as_flattened().iter().all(|&weight| weight > -1e-15));
        overlaps += usize::from(expected < 0.0);
    }
    assert!((100..330).contains(&overlaps), "{overlaps} overlap");
}

#[test]
fn so_is_the_distance_from_a_point_also_on_the_axis() {
    for [first, second] in pairs(2000) {
        for point in [first[0].centre, second[0].centre.lerp(second[1].centre, 0.3)] {
            let (found, expected) = (nearest(point, &second).distance, distance_to(point, &second));
            assert!(found < expected + 1e-7 && found > expected - 1e-4, "{point} {second:?}");
        }
    }
}

#[test]
fn every_simd_width_gives_a_close_lower_bound_at_any_scale_and_place() {
    for (scale, offset) in [(1.0, 0.0), (1e-5, 0.0), (100.0, 1e7)] {
        let placed = |sphere: Sphere| Sphere {
            centre: sphere.centre * scale + offset,
            radius: sphere.radius * scale,
        };
        let pairs: Vec<_> =
            pairs(20_001).into_iter().map(|pair| pair.map(|it| it.map(placed))).collect();
        let names: Vec<_> = (0..pairs.len() as u32).map(|pair| [2 * pair, 2 * pair + 1]).collect();
        for (name, kernel) in Kernel::available() {
            let Kernel::Simd(arch) = kernel else { continue };
            let mut bounds = vec![0.0; pairs.len()];
            distances(arch, pairs.as_flattened(), &names, &mut bounds);
            for (pair, bound) in pairs.iter().zip(bounds) {
                let slack = (deepest(pair).distance - f64::from(bound)) / scale;
                // The margin is a thousandth of the extent, which is under 8.
                assert!((0.0..8e-3).contains(&slack), "{name}: {slack} for {pair:?}");
            }
        }
    }
}

#[test]
fn the_hash_finds_each_overlap_once() {
    let mut random = Rng::with_seed(2);
    let mut boxes: Vec<Aabb> = (0..500)
        .map(|_| {
            let min = 3.0 * vector(&mut random);
            Aabb { min, max: min + vector(&mut random).abs().powf(4.0) }
        })
        .collect();
    for extra in [Aabb { min: DVec3::splat(-1e6), max: DVec3::splat(1e6) }, boxes[0]] {
        let mut found = Vec::new();
        SpatialHash::default().for_each_pair(&boxes, |pair| found.push(pair));
        found.sort_unstable();
        let all =
            (0..boxes.len() as u32).flat_map(|a| (a + 1..boxes.len() as u32).map(move |b| [a, b]));
        let expected: Vec<_> =
            all.filter(|&[a, b]| boxes[a as usize].overlaps(&boxes[b as usize])).collect();
        assert!(expected.len() > 20 && found == expected);
        boxes.push(extra);
    }
}
