//! L-BFGS on the nodes of a focus, by the two-loop recursion (Nocedal 1980).
//!
//! It starts from the body's scalar matrix on those nodes, with a spring for each contact that presses.
//! That spring is isotropic, so it takes the softer of the contact's two stiffnesses.

use rayon::prelude::*;
use sinew_linear::{LinearError, PartialCholesky, SweepScratch, SymmetricMatrix, Triple};

use super::energy::LocalEnergy;
use super::touches::Touches;
use crate::projective::history::{LEAST_CURVATURE, damping};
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
    pub fn new(
        matrix: &SymmetricMatrix,
        energy: &LocalEnergy,
        touches: &Touches,
    ) -> Result<Self, LinearError> {
        let row = |&node: &u32| {
            let entries = matrix.entries(node as usize);
            Vec::from_iter(entries.filter_map(|(other, value)| Some((energy.place(other)?, value))))
        };
        let mut rows: Vec<_> = energy.nodes().par_iter().with_min_len(256).map(row).collect();
        for (contact, terms) in touches.rows().filter(|row| row.0.presses()) {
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

    pub fn forget(&mut self) {
        self.count = 0;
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

    /// Learns from a step of `length` along the last `direction`, and the gradients at its two ends.
    pub fn learn(&mut self, length: f64, direction: &[Triple], [before, after]: [&[Triple]; 2]) {
        let expected = -length * piece_dot(direction, before);
        let actual = piece_dot(direction, after) - piece_dot(direction, before);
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
