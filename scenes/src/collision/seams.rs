//! Vertices that are one point at rest, as along a texture's seams or all over an STL file.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::Aabb;

/// Copies are together while they are this near, as a share of the diagonal at rest. It allows for
/// copies that were moved separately, in single precision.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone)]
pub(super) struct Seams {
    triangles: Vec<[u32; 3]>,
    /// Each vertex in use that repeats an earlier one, after the first of its kind. Sorted.
    copies: Vec<[u32; 2]>,
    tolerance: f64,
}

impl Seams {
    pub fn new(rest: &[DVec3], triangles: &[[u32; 3]]) -> Self {
        let mut is_used = vec![false; rest.len()];
        triangles.as_flattened().iter().for_each(|&corner| is_used[corner as usize] = true);
        let used = || (0..).zip(rest).filter(|&(vertex, _)| is_used[vertex as usize]);
        // Adding zero turns −0 into +0.
        let mut sorted: Vec<([u64; 3], u32)> = used()
            .map(|(vertex, point)| ((point + 0.0).to_array().map(f64::to_bits), vertex))
            .collect();
        sorted.par_sort_unstable();
        let kinds = sorted.chunk_by(|a, b| a.0 == b.0);
        let mut copies: Vec<_> =
            kinds.flat_map(|kind| kind[1..].iter().map(|copy| [kind[0].1, copy.1])).collect();
        copies.par_sort_unstable();
        let diagonal = Aabb::from_points(used().map(|(_, &point)| point)).diagonal();
        Self { triangles: triangles.to_vec(), copies, tolerance: TOLERANCE * diagonal }
    }

    /// The triangles with their own corners.
    pub fn given(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The first two copies that are apart in any of `poses`.
    pub fn opening(&self, poses: &[&[DVec3]]) -> Option<[u32; 2]> {
        let copies = self.copies.par_iter().with_min_len(1 << 12).copied();
        copies.find_first(|&pair| !self.are_together(poses, pair))
    }

    /// What each vertex counts as: the first of its copies that it is together with.
    pub fn identities(&self, poses: &[&[DVec3]]) -> Vec<u32> {
        let mut identities: Vec<u32> = (0..poses[0].len() as u32).collect();
        for kind in self.copies.chunk_by(|a, b| a[0] == b[0]) {
            let mut separate = vec![kind[0][0]];
            for &[_, copy] in kind {
                match separate.iter().find(|&&other| self.are_together(poses, [other, copy])) {
                    Some(&other) => identities[copy as usize] = other,
                    None => separate.push(copy),
                }
            }
        }
        identities
    }

    pub fn triangles(&self, identities: &[u32]) -> Vec<[u32; 3]> {
        self.triangles.iter().map(|it| it.map(|corner| identities[corner as usize])).collect()
    }

    fn are_together(&self, poses: &[&[DVec3]], [a, b]: [u32; 2]) -> bool {
        poses.iter().all(|pose| pose[a as usize].distance(pose[b as usize]) <= self.tolerance)
    }
}
