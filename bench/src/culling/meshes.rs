//! The meshes of the culling benchmarks, and how they deform.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;
use std::path::Path;

use glam::{DQuat, DVec3};
use sinew::MeshSequence;
use sinew_geometry::TriangleMesh;

use crate::Result;

/// Poses after the rest pose.
pub const STEPS: usize = 10;

pub fn read(path: &Path) -> Result<TriangleMesh> {
    let mesh = MeshSequence::open(path, &[])?;
    let vertices = mesh.rest().iter().copied().map(DVec3::from).collect();
    Ok(TriangleMesh { vertices, triangles: mesh.triangles().to_vec() })
}

/// Splits each triangle into four at the middles of its edges, so many `times`.
pub fn subdivided(mut mesh: TriangleMesh, times: usize) -> TriangleMesh {
    for _ in 0..times {
        let (mut middles, vertices) = (HashMap::new(), &mut mesh.vertices);
        let mut middle = |a: u32, b: u32| {
            *middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
                vertices.push(vertices[a as usize].midpoint(vertices[b as usize]));
                vertices.len() as u32 - 1
            })
        };
        let split = |&[a, b, c]: &[u32; 3]| {
            let (ab, bc, ca) = (middle(a, b), middle(b, c), middle(c, a));
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        mesh.triangles = mesh.triangles.iter().flat_map(split).collect();
    }
    mesh
}

/// A unit ball with 128 tentacles, each 0.7 long, in 5,120 triangles.
pub fn tentacled_ball() -> TriangleMesh {
    const RINGS: usize = 6;
    let octant = |bits: u32| {
        let [x, y, z] = [0, 1, 2].map(|axis| axis + 3 * (bits >> axis & 1));
        if bits.count_ones().is_multiple_of(2) { [x, y, z] } else { [x, z, y] }
    };
    let vertices = [DVec3::AXES, DVec3::AXES.map(|axis| -axis)].concat();
    let mut ball =
        subdivided(TriangleMesh { vertices, triangles: (0..8).map(octant).collect() }, 3);
    ball.vertices.iter_mut().for_each(|vertex| *vertex = vertex.normalize());
    // Every fourth triangle is the middle one of its parent.
    for tip in (3..ball.triangles.len()).step_by(4) {
        let root = ball.corners(tip as u32);
        let centre = root.iter().sum::<DVec3>() / 3.0;
        for ring in 1..=RINGS {
            let (share, first) = (ring as f64 / RINGS as f64, ball.vertices.len() as u32);
            let place = |corner: DVec3| corner.lerp(centre, 0.4 * share) + 0.7 * share * centre;
            ball.vertices.extend(root.map(place));
            let (below, above) = (ball.triangles[tip], [first, first + 1, first + 2]);
            for (from, to) in [(0, 1), (1, 2), (2, 0)] {
                ball.triangles.push([below[from], below[to], above[to]]);
                ball.triangles.push([below[from], above[to], above[from]]);
            }
            ball.triangles[tip] = above;
        }
    }
    ball
}

/// Bends part of a mesh into an arc, and carries what lies beyond it along.
#[derive(Clone, Copy)]
pub struct Bend {
    pub along: DVec3,
    pub towards: DVec3,
    /// Where the arc starts and ends, as shares of the mesh's length.
    pub span: [f64; 2],
}

impl Bend {
    /// From rest to 90°.
    pub fn poses(self, mesh: &TriangleMesh) -> Vec<Vec<DVec3>> {
        let (Self { along, towards, span }, bounds) = (self, mesh.bounds());
        let size = bounds.size().dot(along.abs());
        let start = bounds.centre() + (span[0] - 0.5) * size * along;
        let length = (span[1] - span[0]) * size;
        let pose = |step: usize| {
            let radius = length / (FRAC_PI_2 * step as f64 / STEPS as f64);
            let pivot = start + radius * towards;
            let place = |&point: &DVec3| {
                let arc = (point - start).dot(along).clamp(0.0, length);
                let turn = DQuat::from_axis_angle(along.cross(towards), arc / radius);
                pivot + turn * (point - arc * along - pivot)
            };
            mesh.vertices.iter().map(place).collect()
        };
        [mesh.vertices.clone()].into_iter().chain((1..=STEPS).map(pose)).collect()
    }
}

/// A unit sphere with bumps that travel, in phases 0 to 1.
pub fn bumpy(sphere: &TriangleMesh) -> Vec<Vec<DVec3>> {
    let pose = |step: usize| {
        let phase = step as f64 / STEPS as f64;
        let bump =
            |&it: &DVec3| it * (1.0 + 0.15 * (5.0 * it + phase).map(f64::sin).element_product());
        sphere.vertices.iter().map(bump).collect()
    };
    (0..=STEPS).map(pose).collect()
}

/// A flat square of 131,072 triangles, and poses in which it is gathered to a third of its
/// width, in folds of every size from the whole down to four cells.
pub fn crumpled_cloth() -> (TriangleMesh, Vec<Vec<DVec3>>) {
    let vertices = vec![DVec3::ZERO, DVec3::X, DVec3::X + DVec3::Z, DVec3::Z];
    let cloth = subdivided(TriangleMesh { vertices, triangles: vec![[0, 1, 2], [0, 2, 3]] }, 8);
    let mut random = fastrand::Rng::with_seed(0);
    let mut direction = || DVec3::ONE.map(|_| random.f64() - 0.5).normalize();
    let folds: Vec<_> =
        (0..24).map(|it| (6.0 * 1.2_f64.powi(it) * direction(), direction())).collect();
    let pose = |step: usize| {
        let fold = |point: DVec3, &(wave, push): &(DVec3, DVec3)| {
            let height = 0.35 * (wave.dot(point) + 0.02 * step as f64).sin() / wave.length();
            height * push
        };
        let place =
            |&point: &DVec3| point / 3.0 + folds.iter().map(|it| fold(point, it)).sum::<DVec3>();
        cloth.vertices.iter().map(place).collect()
    };
    let poses = (0..=STEPS).map(pose).collect();
    (cloth, poses)
}
