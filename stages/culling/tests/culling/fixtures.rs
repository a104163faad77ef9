//! Meshes, deformations and the brute force that the tests share.

use std::f64::consts::TAU;

use fastrand::Rng;
use glam::{DQuat, DVec3};
use sinew_culling::{Sweep, triangles_cross};
use sinew_geometry::{Aabb, TriangleMesh};

pub fn vector(random: &mut Rng) -> DVec3 {
    DVec3::from_array([(); 3].map(|()| 2.0 * random.f64() - 1.0))
}

/// The image of the unit square, in `cells` by `cells` quads. It is joined up where it `wraps`.
pub fn grid(cells: u32, wraps: bool, place: impl Fn(f64, f64) -> DVec3) -> TriangleMesh {
    let side = cells + u32::from(!wraps);
    let at = |count: u32| f64::from(count) / f64::from(cells);
    let vertices = (0..side * side).map(|it| place(at(it / side), at(it % side))).collect();
    let quad = |cell: u32| {
        let corner =
            |[u, v]: [u32; 2]| (cell / cells + u) % side * side + (cell % cells + v) % side;
        let [a, b, c, d] = [[0, 0], [1, 0], [1, 1], [0, 1]].map(corner);
        [[a, b, c], [a, c, d]]
    };
    TriangleMesh { vertices, triangles: (0..cells * cells).flat_map(quad).collect() }
}

pub fn sheet(cells: u32) -> TriangleMesh {
    grid(cells, false, |u, v| DVec3::new(u, v, 0.0))
}

pub fn torus(cells: u32) -> TriangleMesh {
    grid(cells, true, |u, v| {
        let tube = DVec3::new(0.4 + 0.2 * (TAU * v).cos(), 0.0, 0.2 * (TAU * v).sin());
        DQuat::from_rotation_z(TAU * u) * tube
    })
}

pub fn joined(mut first: TriangleMesh, second: &TriangleMesh) -> TriangleMesh {
    let offset = first.vertices.len() as u32;
    first.vertices.extend(&second.vertices);
    first.triangles.extend(second.triangles.iter().map(|it| it.map(|corner| corner + offset)));
    first
}

/// Flat, curved, closed, irregular, many-part, crossing, non-manifold and degenerate meshes.
pub fn zoo(cells: u32, random: &mut Rng) -> Vec<TriangleMesh> {
    let mut rough = grid(cells, false, |u, v| DVec3::new(u, 0.3 * v, 0.2 * (5.0 * u * v).sin()));
    rough.vertices.iter_mut().for_each(|it| *it += 0.1 / f64::from(cells) * vector(random));
    let mut finned = sheet(cells);
    for along in 0..cells {
        let root = cells / 2 * (cells + 1) + along;
        finned.vertices.push(finned.vertices[root as usize] + DVec3::Z / f64::from(cells));
        finned.triangles.push([root, root + 1, finned.vertices.len() as u32 - 1]);
    }
    let mut damaged = sheet(cells);
    damaged.triangles.extend([[0, 1, 2], [5, 5, 6], [9, 9, 9], damaged.triangles[40]]);
    let pierced = joined(torus(cells * 3 / 4), &sheet(cells * 3 / 4));
    vec![sheet(cells), torus(cells), rough, finned, damaged, pierced]
}

/// A wave, a twist, noise or a few spikes, of any size from slight to ruinous, under an affine map.
pub fn deformed(rest: &[DVec3], random: &mut Rng) -> Vec<DVec3> {
    let size = 10_f64.powf(-2.5 * random.f64());
    let (wave, push, kind) = (12.0 * vector(random), vector(random), random.u8(..4));
    let turn = DQuat::from_scaled_axis(3.0 * size * vector(random));
    let (stretch, shift) = (1.0 + 0.9 * size * vector(random), size * vector(random));
    let place = |&point: &DVec3| {
        let moved = match kind {
            0 => point + 0.5 * size * wave.dot(point).sin() * push,
            1 => DQuat::from_scaled_axis(size * wave.dot(point) * push) * point,
            2 => point + 0.1 * size * vector(random),
            _ => point + f64::from(random.u8(..40) == 0) * 0.5 * size * vector(random),
        };
        turn * (stretch * moved) + shift
    };
    rest.iter().map(place).collect()
}

/// Every pair of triangles whose boxes come within `margin`.
pub fn overlapping(triangles: &[[u32; 3]], sweep: Sweep<'_>, margin: f64) -> Vec<[u32; 2]> {
    let poses = match sweep {
        Sweep::At(pose) => [pose, pose],
        Sweep::Between(start, end) => [start, end],
    };
    let bound = |corners: &[u32; 3]| {
        let points = poses.iter().flat_map(|pose| corners.map(|corner| pose[corner as usize]));
        Aabb::from_points(points).inflated(0.5 * margin)
    };
    let boxes: Vec<Aabb> = triangles.iter().map(bound).collect();
    let mut pairs = Vec::new();
    for (first, own) in boxes.iter().enumerate() {
        let later = (first + 1..boxes.len()).filter(|&second| own.overlaps(&boxes[second]));
        pairs.extend(later.map(|second| [first as u32, second as u32]));
    }
    pairs
}

pub fn brute_force(triangles: &[[u32; 3]], sweep: Sweep<'_>) -> Vec<[u32; 2]> {
    let mut pairs = overlapping(triangles, sweep, 0.0);
    pairs.retain(|&[a, b]| triangles_cross(sweep, triangles[a as usize], triangles[b as usize]));
    pairs
}
