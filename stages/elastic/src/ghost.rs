//! Burman's ghost penalty (2010), which ties the outer nodes of a cut lattice to the material.
//!
//! A node whose tets are nearly empty has almost no stiffness. It flaps far more than the surface
//! that it carries, turns its tets inside out, and sets the pace of convergence. The penalty is on
//! the jump of the deformation gradient across the faces round such a node:
//!
//! ```text
//! ½ Σ weight |F₊ − F₋|² = ½ xᵀ G x.
//! ```
//!
//! It is zero for every affine motion, so it adds nothing to a uniformly strained cell. Its matrix
//! is scalar and constant, so it goes into the factor exactly. Full tets have none.

use glam::DVec3;
use rayon::prelude::*;
use sinew_linear::SymmetricMatrix;

use crate::rest::{RestShape, edges};

/// The weight at a node with no material, as a share of the stiffness of the material beside it.
const STRENGTH: f64 = 0.2;
/// A node whose tets are this full, on average, needs no help.
const SUPPORTED: f64 = 0.3;

/// The penalty on one body.
pub struct GhostPenalty {
    matrix: SymmetricMatrix,
}

impl GhostPenalty {
    /// The penalty on the faces of `rest`, each of whose tets has a `stiffness`.
    pub fn new(rest: RestShape<'_>, stiffness: impl Fn(usize) -> f64) -> Self {
        let supports = supports(rest);
        let mut rows = vec![Vec::new(); rest.nodes.len()];
        for tets in neighbours(rest, |node| supports[node as usize] < SUPPORTED) {
            let (jump, volume) = gradient_jump(rest, tets);
            let around = || jump.iter().map(|term| supports[term.0 as usize]);
            // Scaling by the best support keeps a part that is thinner than a cell as limp as it is.
            let (least, most) = (around().fold(1.0, f64::min), around().fold(0.0, f64::max));
            let stiffness = stiffness(tets[0]).min(stiffness(tets[1]));
            let weight = STRENGTH * stiffness * volume * most * (1.0 - least / SUPPORTED);
            for &(node, own) in jump.iter().filter(|_| weight > 0.0) {
                let terms = jump.iter().map(|&(other, its)| (other, weight * (own * its)));
                rows[node as usize].extend(terms);
            }
        }
        Self { matrix: SymmetricMatrix::from_terms(rows) }
    }

    /// `G`.
    pub fn matrix(&self) -> &SymmetricMatrix {
        &self.matrix
    }

    /// One node's share of the energy, and the whole energy's derivative by its position.
    #[inline]
    pub fn energy_and_gradient(&self, positions: &[DVec3], node: usize) -> (f64, DVec3) {
        // Rows sum to zero, so differences give the same sums, without cancellation.
        let here = positions[node];
        let term = |(other, value): (u32, f64)| value * (positions[other as usize] - here);
        let gradient: DVec3 = self.matrix.entries(node).map(term).sum();
        (0.5 * gradient.dot(here - positions[0]), gradient)
    }
}

/// For each node, the mean fill of its tets.
fn supports(rest: RestShape<'_>) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); rest.nodes.len()];
    for (tet, fill) in rest.tets.iter().zip(rest.fill) {
        for &node in tet {
            let (total, count) = &mut sums[node as usize];
            (*total, *count) = (*total + fill, *count + 1.0);
        }
    }
    sums.into_iter().map(|(total, count)| if count > 0.0 { total / count } else { 1.0 }).collect()
}

/// The pairs of tets that share a face and have a weak node between them.
fn neighbours(rest: RestShape<'_>, is_weak: impl Fn(u32) -> bool) -> Vec<[usize; 2]> {
    let has_weak = |tet: usize| rest.tets[tet].into_iter().any(&is_weak);
    let mut is_near = vec![false; rest.nodes.len()];
    for tet in (0..rest.tets.len()).filter(|&tet| has_weak(tet)) {
        rest.tets[tet].iter().for_each(|&node| is_near[node as usize] = true);
    }
    let mut faces = Vec::new();
    for (tet, mut nodes) in rest.tets.iter().copied().enumerate() {
        nodes.sort_unstable();
        let [a, b, c, d] = nodes;
        let all = [[b, c, d], [a, c, d], [a, b, d], [a, b, c]].into_iter();
        let near = all.filter(|face| face.iter().all(|&node| is_near[node as usize]));
        faces.extend(near.map(|face| (face, tet)));
    }
    faces.par_sort_unstable();
    // A face with more than two tets is where a gap ends, and the sides of a gap move apart freely.
    let pairs = faces.chunk_by(|a, b| a.0 == b.0).filter_map(|sharing| match *sharing {
        [(_, first), (_, second)] => Some([first, second]),
        _ => None,
    });
    let centre = |tet: usize| rest.tets[tet].iter().map(|&node| rest.nodes[node as usize]).sum();
    let are_copies = |[first, second]: [usize; 2]| {
        let size = edges(rest.nodes, rest.tets[first]).x_axis.length();
        DVec3::distance(centre(first), centre(second)) < 1e-3 * size
    };
    pairs.filter(|&pair| pair.into_iter().any(has_weak) && !are_copies(pair)).collect()
}

/// The jump of the normal derivative from one tet to its neighbour, as a weight for each node that
/// it depends on; and the volume of one of them, full.
fn gradient_jump(rest: RestShape<'_>, tets: [usize; 2]) -> (Vec<(u32, f64)>, f64) {
    let mut jumps: Vec<(u32, DVec3)> = Vec::with_capacity(5);
    for (tet, sign) in tets.into_iter().zip([1.0, -1.0]) {
        for (node, gradient) in rest.tets[tet].into_iter().zip(rest.shape_gradients(tet).0) {
            match jumps.iter_mut().find(|jump| jump.0 == node) {
                Some(jump) => jump.1 += sign * gradient,
                None => jumps.push((node, sign * gradient)),
            }
        }
    }
    // The last is the node that only the second tet has, whose gradient is normal to the face.
    let (normal, size) = jumps[4].1.normalize_and_length();
    let along = jumps.into_iter().map(|(node, jump)| (node, jump.dot(normal)));
    let volume = edges(rest.nodes, rest.tets[tets[0]]).determinant() / 6.0;
    (along.filter(|term| term.1.abs() > 1e-3 * size).collect(), volume)
}
