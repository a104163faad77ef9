//! L-BFGS on the nodes of a focus, by the two-loop recursion (Nocedal 1980).
//!
//! It starts from the body's scalar matrix on those nodes, with a spring for each contact that presses.
//! That spring is isotropic, so it takes the softer of the contact's two stiffnesses.

use rayon::prelude::*;
use sinew_contact::{Contact, Skin};
use sinew_linear::{LinearError, PartialCholesky, SweepScratch, SymmetricMatrix, Triple};

use super::touches::Touches;
use crate::projective::history::{LEAST_CURVATURE, damping};
use crate::step::LineSearch;
use crate::vectors::{piece_add, piece_dot};

/// Pairs kept.
const MEMORY: usize = 16;

#[derive(Default)]
struct Pair {
    step: Vec<Triple>,
    change: Vec<Triple>,
    curvature: f64,
}

pub(super) struct LocalMinimiser {
    factor: PartialCholesky,
    /// The oldest first. Those beyond `count` only lend their storage.
    pairs: [Pair; MEMORY],
    count: usize,
    half: Vec<Triple>,
    sweep: SweepScratch,
}

impl LocalMinimiser {
    /// For these ascending `nodes` of a `body`, whose scalar matrix is given, and the scene's contacts.
    pub fn new(
        (body, matrix): (usize, &SymmetricMatrix),
        nodes: &[u32],
        (contacts, skins): (&[Contact], &[Skin]),
    ) -> Result<Self, LinearError> {
        let mut places = vec![None; matrix.size()];
        (0..).zip(nodes).for_each(|(place, &node)| places[node as usize] = Some(place));
        let row = |&node: &u32| {
            let entries = matrix.entries(node as usize);
            Vec::from_iter(
                entries.filter_map(|(other, value)| Some((places[other as usize]?, value))),
            )
        };
        let mut rows: Vec<_> = nodes.par_iter().with_min_len(256).map(row).collect();
        let mut touches = Touches::default();
        touches.gather(contacts, skins, |owner, node| {
            (owner as usize == body).then(|| places[node as usize])?
        });
        for (contact, terms) in touches.rows().filter(|row| row.0.push() > 0.0) {
            let stiffness = contact.spring.shear_stiffness();
            for &(row, own) in terms {
                let entry = |&(column, its): &(u32, f64)| (column, stiffness * (own * its));
                rows[row as usize].extend(terms.iter().map(entry));
            }
        }
        let matrix = SymmetricMatrix::from_terms(rows);
        Ok(Self {
            half: vec![[0.0; 3]; matrix.size()],
            factor: PartialCholesky::new(&matrix, &[])?,
            pairs: Default::default(),
            count: 0,
            sweep: SweepScratch::default(),
        })
    }

    /// `direction = −H gradient`.
    pub fn direct(&mut self, gradient: &[Triple], direction: &mut Vec<Triple>) {
        direction.clear();
        direction.extend(gradient.iter().map(|value| value.map(|component| -component)));
        let (pairs, mut weights) = (&self.pairs[..self.count], [0.0; MEMORY]);
        for (pair, weight) in pairs.iter().zip(&mut weights).rev() {
            *weight = piece_dot(&pair.step, direction) / pair.curvature;
            piece_add(direction, -*weight, &pair.change);
        }
        self.factor.forward(direction, &mut self.half, &mut self.sweep);
        self.factor.backward(&self.half, direction, &mut self.sweep);
        for (pair, weight) in pairs.iter().zip(weights) {
            let returned = piece_dot(&pair.change, direction) / pair.curvature;
            piece_add(direction, weight - returned, &pair.step);
        }
    }

    /// Learns from a `search` along the last `direction`, and the gradients at its two ends.
    pub fn learn(
        &mut self,
        search: &LineSearch,
        direction: &[Triple],
        [before, after]: [&[Triple]; 2],
    ) {
        let (length, slope) = (search.length, piece_dot(direction, before));
        let (expected, actual) = (-length * slope, piece_dot(direction, after) - slope);
        if search.was_misled() && actual <= expected {
            self.count = 0;
            return;
        }
        if expected <= 0.0 {
            return;
        }
        if self.count == MEMORY {
            self.pairs.rotate_left(1);
            self.count -= 1;
        }
        let (new, old) = damping(length, expected, actual);
        let Pair { step, change, curvature } = &mut self.pairs[self.count];
        for vector in [&mut *step, &mut *change] {
            vector.clear();
            vector.resize(direction.len(), [0.0; 3]);
        }
        piece_add(step, length, direction);
        piece_add(change, new, after);
        piece_add(change, -old, before);
        *curvature = length * actual.max(LEAST_CURVATURE * expected);
        self.count += 1;
    }
}
