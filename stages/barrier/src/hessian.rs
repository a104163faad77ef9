//! The barrier's 12×12 Hessian, made positive semidefinite.
//!
//! The distance is `|Σ sᵢ xᵢ| = L` less the radii, at the least over the ways `eₖ` in which the weights
//! `s` are free to change. Scale and combine those so that they slide the nearest points along
//! orthonormal tangents `uₖ`. With the normal `n` and the push `p = −b′`, the Hessian is then
//!
//! ```text
//! b″ g gᵀ + p Σₖ (L aₖ aₖᵀ + aₖ cₖᵀ + cₖ aₖᵀ),    g = s ⊗ n,    aₖ = eₖ ⊗ n,    cₖ = s ⊗ uₖ,
//! ```
//!
//! plus a negative term along the other tangents, which is orthogonal to all of those. There are two
//! `eₖ` at most, so projecting a 5×5 matrix projects the whole, in every geometric case.

use glam::{DVec3, DVec4};
use rayon::prelude::*;

use crate::distance::Kind;
use crate::pair::{Contact, gather};
use crate::projection::{Matrix, Projection, SIDE};

/// A way of sliding that is left with less than this share of its length is no way of its own.
const DEPENDENT: f64 = 1e-6;
/// Contacts per task.
const GRAIN: usize = 256;

/// One term `v vᵀ` of a Hessian.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// Their numbers.
    pub points: [u32; 4],
    /// `v`, at each.
    pub directions: [DVec3; 4],
}

/// An orthonormal basis: each of `weights` along the normal, and the first along each tangent.
#[derive(Clone, Copy)]
struct Frame {
    points: [u32; 4],
    weights: [DVec4; 3],
    normal: DVec3,
    tangents: [DVec3; 2],
    /// The root of what the matrix has been divided by.
    scale: f64,
}

/// The Hessians of some contacts.
#[derive(Default)]
pub struct Hessians {
    frames: Vec<Frame>,
    /// It has to be run between [`Self::evaluate`] and [`Self::modes`].
    pub projection: Projection,
}

impl Hessians {
    /// Takes those of `contacts`, which were found at `positions`.
    pub fn evaluate(&mut self, contacts: &[Contact], positions: &[DVec3]) {
        let hessians = contacts.par_iter().with_min_len(GRAIN).map(|it| hessian(it, positions));
        hessians.unzip_into_vecs(&mut self.frames, &mut self.projection.matrices);
    }

    /// The terms of one contact's Hessian, once that is projected. Unless the contact is barely within
    /// its gap, the first is by far the stiffest.
    pub fn modes(&self, contact: usize) -> impl Iterator<Item = Mode> {
        let Frame { points, weights, normal, tangents, scale } = self.frames[contact];
        let positive = self.projection.roots[contact].into_iter().filter(|it| *it != [0.0; SIDE]);
        positive.map(move |root| {
            let [a, b, c, u, v] = root.map(|entry| scale * f64::from(entry));
            let along = a * weights[0] + b * weights[1] + c * weights[2];
            let across = u * tangents[0] + v * tangents[1];
            let directions = [0, 1, 2, 3].map(|at| along[at] * normal + weights[0][at] * across);
            Mode { points, directions }
        })
    }
}

/// The two `eₖ`, as they come. One that is not there is zero.
fn freedoms(contact: &Contact) -> [DVec4; 2] {
    let is_held = |at: usize| contact.kind != Kind::PointPlane && contact.spring.weights[at] == 0.0;
    let between = |[from, to]: [usize; 2]| match is_held(from) || is_held(to) {
        true => DVec4::ZERO,
        false => DVec4::AXES[to] - DVec4::AXES[from],
    };
    match contact.kind {
        // The curvature of their distance is unbounded, and the mollifier is there to hide it.
        _ if contact.is_mollified => [DVec4::ZERO; 2],
        Kind::EdgeEdge => [[0, 1], [2, 3]].map(between),
        _ if is_held(1) => [[1, 2], [2, 3]].map(between),
        _ => [[1, 2], [1, 3]].map(between),
    }
}

fn hessian(contact: &Contact, positions: &[DVec3]) -> (Frame, Matrix) {
    let Contact { spring, normal, push, .. } = *contact;
    let points = gather(positions, spring.points);
    let combine =
        |weights: DVec4| (1..4).map(|at| weights[at] * (points[at] - points[0])).sum::<DVec3>();
    let (own, size) = DVec4::from(spring.weights).normalize_and_length();
    let (mut levers, mut tangents) = (freedoms(contact), [DVec3::ZERO; 2]);
    let mut weights = [own, DVec4::ZERO, DVec4::ZERO];
    for way in 0..2 {
        let slide = combine(levers[way]);
        let shared = slide.dot(tangents[0]);
        let left = slide.reject_from_normalized(normal) - shared * tangents[0];
        let scale =
            if left.length() > DEPENDENT * slide.length() { left.length_recip() } else { 0.0 };
        (levers[way], tangents[way]) = ((levers[way] - shared * levers[0]) * scale, left * scale);
        let new =
            levers[way] - own * own.dot(levers[way]) - weights[1] * weights[1].dot(levers[way]);
        weights[1 + way] = new.normalize_or_zero();
    }
    let levers = levers.map(|lever| DVec3::from(weights.map(|axis| axis.dot(lever))));
    let bending = push * size * combine(own).length();
    let mut matrix = [[0.0; SIDE]; SIDE];
    matrix[0][0] = size * size * spring.stiffness.diagonal().element_sum();
    for (way, lever) in levers.into_iter().enumerate() {
        for row in 0..3 {
            (0..3).for_each(|column| matrix[row][column] += bending * lever[row] * lever[column]);
            matrix[row][3 + way] = push * size * lever[row];
            matrix[3 + way][row] = matrix[row][3 + way];
        }
    }
    let largest =
        matrix.as_flattened().iter().fold(f64::MIN_POSITIVE, |most, it| it.abs().max(most));
    let frame = Frame { points: spring.points, weights, normal, tangents, scale: largest.sqrt() };
    (frame, matrix.map(|row| row.map(|entry| (entry / largest) as f32)))
}
