//! A preconditioner: the factor of all bodies' matrices, with the contact springs it was last given.
//!
//! It stays fixed while it serves. Once the passes that its age has cost add up to a factorisation,
//! it is made again, which is never more than twice the best in hindsight. Costs are counted in
//! operations, so that results repeat.

use glam::DMat3;
use serde::{Deserialize, Serialize};
use sinew_linear::{BlockCholesky, LinearError, Segment};

use super::{Row, Stiffness};

/// In products of two blocks: reading one block, and adding one spring to one block.
const READ_COST: f64 = 0.5;
const SPRING_COST: f64 = 0.4;
/// Added to the diagonal, relatively. The rounding of a squeezed barrier's springs can exceed all of a
/// body's own stiffness, and would make the matrix indefinite.
const ROUNDING: f64 = 1e-12;
/// The diagonal is given up for good once a solve has taken this many passes.
const DIAGONAL_PASSES: f64 = 200.0;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Policy {
    /// The matrices are small, and are factored whenever they change.
    #[default]
    Prompt,
    /// They are large, and the blocks on their diagonal are enough, as when inertia dominates.
    Diagonal,
    /// They are large, and their factor is used until it has cost too much.
    Lagging,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Factor {
    policy: Policy,
    factor: Option<BlockCholesky>,
    /// Of each body's matrix, when it was made.
    versions: Vec<u64>,
    /// How many more passes it may cost.
    credit: f64,
}

impl Factor {
    /// One for large matrices, which tries their diagonal first.
    pub fn of_diagonal() -> Self {
        Self { policy: Policy::Diagonal, ..Self::default() }
    }

    pub fn forget(&mut self) {
        self.versions.clear();
    }

    /// For matrices that have gained blocks.
    pub fn forget_pattern(&mut self) {
        self.factor = None;
        self.forget();
    }

    /// The diagonal is cheap enough to be made anew for every solve.
    pub fn begin_solve(&mut self) {
        if self.policy == Policy::Diagonal {
            self.forget();
        }
    }

    /// Whether it has to be made again, given the `versions` of the matrices.
    pub fn is_stale(&self, versions: impl Iterator<Item = u64>) -> bool {
        let is_outdated =
            self.policy == Policy::Prompt && !versions.eq(self.versions.iter().copied());
        self.credit < 0.0 || self.versions.is_empty() || is_outdated
    }

    /// Takes note of a pass that a fresh factor would not have needed.
    pub fn charge(&mut self) {
        self.credit -= 1.0;
    }

    /// Factors the matrices of `bodies`, whose bundles begin at `starts`, with `springs`. One that has
    /// no stiffness yet only gets room.
    pub fn factor<'a>(
        &mut self,
        bodies: &[&Stiffness],
        starts: &[u32],
        springs: impl Iterator<Item = (&'a Row, DMat3)> + Clone,
    ) -> Result<(), LinearError> {
        if self.policy == Policy::Diagonal && self.credit < 0.0 {
            (self.policy, self.factor) = (Policy::Lagging, None);
        }
        let is_diagonal = self.policy == Policy::Diagonal;
        let blocks = || {
            let own = bodies.iter().zip(starts).flat_map(|(body, &start)| {
                body.matrix().blocks().map(move |(at, block)| (at.map(|own| start + own), block))
            });
            own.filter(|([row, column], _)| !is_diagonal || row == column)
        };
        let springs = springs.flat_map(|(row, stiffness)| {
            row.weights()
                .chunks(if is_diagonal { 1 } else { usize::MAX })
                .map(move |part| (part, stiffness))
        });
        let acting = springs.clone().filter(|spring| spring.1 != DMat3::ZERO);
        let has_room = |factor: &BlockCholesky| {
            acting.clone().all(|spring| factor.couples(spring.0.iter().map(|entry| entry.0)))
        };
        let mut factor = match self.factor.take().filter(has_room) {
            Some(factor) => factor,
            None => {
                let size = bodies.iter().map(|body| body.matrix().size()).sum();
                BlockCholesky::new(
                    size,
                    blocks().map(|block| block.0).chain(couplings(springs.clone().map(|it| it.0))),
                )?
            }
        };
        factor.clear();
        blocks().for_each(|(at, block)| factor.add(at, block));
        acting.clone().for_each(|(weights, stiffness)| {
            factor.add_spring(weights, &stiffness.to_cols_array_2d())
        });
        factor.shift_diagonal(ROUNDING);
        factor.factor()?;

        let (stored, products) = factor.counts();
        let spring_blocks: usize = acting.map(|spring| spring.0.len().pow(2) / 2).sum();
        let cost =
            products as f64 + 4.0 * READ_COST * stored as f64 + SPRING_COST * spring_blocks as f64;
        let pass = READ_COST * (3 * stored + 2 * springs.count() + 1) as f64;
        self.credit = if is_diagonal { DIAGONAL_PASSES } else { cost / pass };
        self.versions = bodies.iter().map(|body| body.version).collect();
        self.factor = Some(factor);
        Ok(())
    }

    /// `solution = P⁻¹ vector`.
    pub fn solve(&mut self, vector: &[Segment], solution: &mut [Segment]) {
        self.factor.as_mut().expect("it is factored before it is used").solve(vector, solution);
    }
}

/// Every two bundles that share a spring. Most springs repeat another's bundles.
fn couplings<'a>(
    springs: impl Iterator<Item = &'a [(u32, [f64; 4])]>,
) -> impl Iterator<Item = [u32; 2]> {
    let mut cliques: Vec<Vec<u32>> =
        springs.map(|weights| weights.iter().map(|entry| entry.0).collect()).collect();
    cliques.iter_mut().for_each(|clique| clique.sort_unstable());
    cliques.sort_unstable();
    cliques.dedup();
    let pairs = |clique: Vec<u32>| {
        let places =
            (0..clique.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        places.map(move |pair| pair.map(|place| clique[place]))
    };
    cliques.into_iter().flat_map(pairs)
}
