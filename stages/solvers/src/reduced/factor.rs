//! A preconditioner: the factor of all bodies' matrices, with the contact springs it was last given.
//!
//! It stays fixed while it serves. Once the passes that its age has cost add up to a factorisation,
//! it is made again, which is never more than twice the best in hindsight. Costs are counted in
//! operations, so that results repeat.

use glam::DMat3;
use serde::{Deserialize, Serialize};
use sinew_engine::Each;
use sinew_linear::{Block, BlockCholesky, ForkedCholesky, LinearError, Segment};

use super::coarse::CoarseLevel;
use super::{Row, Stiffness};

/// In products of two blocks: reading one block, and adding one spring to one block.
const READ_COST: f64 = 0.5;
const SPRING_COST: f64 = 0.4;
/// Added to the diagonal, relatively. The rounding of a squeezed barrier's springs can exceed all of a
/// body's own stiffness, and would make the matrix indefinite.
const ROUNDING: f64 = 1e-12;
/// The diagonal gets a coarse level once a solve has taken this many passes.
const DIAGONAL_PASSES: f64 = 40.0;
/// Both are given up for good after a pass for every so many bundles, within those bounds. That is
/// about what it costs to factor a bulky body.
const BUNDLES_PER_PASS: f64 = 8.0;
const TWO_LEVEL_PASSES: (f64, f64) = (150.0, 800.0);

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Policy {
    /// The matrices are small, and are factored whenever they change.
    #[default]
    Prompt,
    /// They are large, and the blocks on their diagonal are enough, as when inertia dominates.
    Diagonal,
    /// They are large, and those blocks are enough with a coarse level.
    TwoLevel,
    /// Their factor is used until it has cost too much.
    Lagging,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Factor {
    policy: Policy,
    factor: Option<BlockCholesky>,
    coarse: CoarseLevel,
    /// Of each body's matrix, when it was made.
    versions: Vec<u64>,
    /// How many more passes it may cost.
    credit: f64,
    /// It follows from `factor`, so a checkpoint leaves it out.
    #[serde(skip)]
    forked: Option<ForkedCholesky>,
}

impl Factor {
    /// One that outlasts changes of the matrices.
    pub fn lagging() -> Self {
        Self { policy: Policy::Lagging, ..Self::default() }
    }

    /// One for large matrices, which tries their diagonal first.
    pub fn of_diagonal() -> Self {
        Self { policy: Policy::Diagonal, ..Self::default() }
    }

    pub fn forget(&mut self) {
        self.versions.clear();
    }

    /// For matrices that have gained blocks.
    pub fn forget_pattern(&mut self) {
        (self.factor, self.coarse) = Default::default();
        self.forget();
    }

    pub fn is_diagonal(&self) -> bool {
        matches!(self.policy, Policy::Diagonal | Policy::TwoLevel)
    }

    /// The diagonal and the coarse level are cheap enough to be made anew for every solve.
    pub fn begin_solve(&mut self) {
        if self.is_diagonal() {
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
    /// no stiffness yet only gets room. A body that `is_resting` has no springs, and may keep its part.
    pub fn factor<'a>(
        &mut self,
        bodies: &Each<Stiffness>,
        starts: &[u32],
        is_resting: impl Fn(usize) -> bool,
        springs: impl Iterator<Item = (&'a Row, DMat3)> + Clone,
    ) -> Result<(), LinearError> {
        match self.policy {
            Policy::Diagonal if self.credit < 0.0 => self.policy = Policy::TwoLevel,
            Policy::TwoLevel if self.credit < 0.0 => {
                *self = Self::lagging();
            }
            _ => {}
        }
        if self.policy == Policy::TwoLevel {
            self.coarse.factor(bodies, springs.clone())?;
        }
        let (is_diagonal, size) =
            (self.is_diagonal(), bodies.iter().map(|it| it.matrix().size()).sum());
        let for_each_block = |visit: &mut dyn FnMut([u32; 2], &Block)| {
            for (body, start) in bodies.iter().zip(starts) {
                body.matrix()
                    .for_each_block(is_diagonal, |at, it| visit(at.map(|own| start + own), it));
            }
        };
        let springs = springs.flat_map(|(row, stiffness)| {
            row.weights()
                .chunks(if is_diagonal { 1 } else { usize::MAX })
                .map(move |part| (part, stiffness))
        });
        let former = self.factor.take().filter(|it| has_room(it, springs.clone()));
        let can_keep = former.is_some() && !self.versions.is_empty();
        let mut factor =
            former.map_or_else(|| make_room(size, for_each_block, springs.clone()), Ok)?;
        if !is_diagonal && bodies.iter().all(|body| body.matrix().in_blocks().is_some()) {
            for (index, (body, &start)) in bodies.iter().zip(starts).enumerate() {
                let own = start..start + body.matrix().size() as u32;
                if !(can_keep && is_resting(index) && factor.keep(own)) {
                    body.matrix().in_blocks().inspect(|matrix| factor.fill(start, matrix));
                }
            }
        } else {
            factor.clear();
            for_each_block(&mut |at, block| factor.add(at, block));
        }
        add_springs(&mut factor, springs.clone(), ROUNDING);
        self.forked.get_or_insert_default().factor(&mut factor)?;

        let (stored, products) = factor.counts();
        let acting = springs.clone().filter(|spring| spring.1 != DMat3::ZERO);
        let spring_blocks: usize = acting.map(|spring| spring.0.len().pow(2) / 2).sum();
        let cost =
            products as f64 + 4.0 * READ_COST * stored as f64 + SPRING_COST * spring_blocks as f64;
        let pass = READ_COST * (3 * stored + 2 * springs.count() + 1) as f64;
        self.credit = match self.policy {
            Policy::Diagonal => DIAGONAL_PASSES,
            Policy::TwoLevel => {
                (size as f64 / BUNDLES_PER_PASS).clamp(TWO_LEVEL_PASSES.0, TWO_LEVEL_PASSES.1)
            }
            Policy::Prompt | Policy::Lagging => cost / pass,
        };
        self.versions.clear();
        self.versions.extend(bodies.iter().map(|body| body.version));
        self.factor = Some(factor);
        Ok(())
    }

    /// `solution = P⁻¹ vector`.
    pub fn solve(&mut self, vector: &[Segment], solution: &mut [Segment]) {
        let factor = self.factor.as_ref().expect("it is factored before it is used");
        let forked = self.forked.get_or_insert_with(|| {
            let mut forked = ForkedCholesky::default();
            forked.follow(factor);
            forked
        });
        if self.policy == Policy::TwoLevel {
            rayon::join(|| forked.solve(factor, vector, solution), || self.coarse.solve(vector));
            self.coarse.add_solution(solution);
        } else {
            forked.solve(factor, vector, solution);
        }
    }
}

/// Whether `factor` has room for those of `springs` that act.
pub(super) fn has_room<'a>(
    factor: &BlockCholesky,
    springs: impl Iterator<Item = (&'a [(u32, [f64; 4])], DMat3)>,
) -> bool {
    let mut acting = springs.filter(|spring| spring.1 != DMat3::ZERO);
    acting.all(|spring| factor.couples(spring.0.iter().map(|entry| entry.0)))
}

/// A factor with room for some blocks and `springs`.
pub(super) fn make_room<'a>(
    size: usize,
    for_each_block: impl Fn(&mut dyn FnMut([u32; 2], &Block)),
    springs: impl Iterator<Item = (&'a [(u32, [f64; 4])], DMat3)>,
) -> Result<BlockCholesky, LinearError> {
    let mut pairs: Vec<_> = couplings(springs.map(|it| it.0)).collect();
    for_each_block(&mut |at, _| pairs.push(at));
    BlockCholesky::new(size, pairs)
}

/// Adds `springs`, and then makes the diagonal larger by the share `shift`.
pub(super) fn add_springs<'a>(
    factor: &mut BlockCholesky,
    springs: impl Iterator<Item = (&'a [(u32, [f64; 4])], DMat3)>,
    shift: f64,
) {
    for (weights, stiffness) in springs.filter(|spring| spring.1 != DMat3::ZERO) {
        factor.add_spring(weights, &stiffness.to_cols_array_2d());
    }
    factor.shift_diagonal(shift);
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
