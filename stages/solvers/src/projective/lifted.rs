//! A force halfway through the preconditioner.
//!
//! `H₀ = Fᵀ M F`. Going up, `F` is the forward substitution beside the restriction `Uᵀ`. At the
//! top, `M` is the inverse Schur complement on the prone region and `D` on the coarse space. Coming
//! down, `Fᵀ` is the backward substitution plus the prolongation `U`.
//!
//! A force on the prone region passes through the forward substitution unchanged, and the answer
//! there is known before the backward one. So contact and the quasi-Newton update can both be
//! settled at the top, between one pair of sweeps.

use glam::DVec3;
use sinew_elastic::RestrictionScratch;
use sinew_engine::Array;
use sinew_linear::{DenseScratch, SweepScratch, Triple};

use super::coarse::CoarseLevel;
use super::region::Region;
use crate::vectors::copy;

/// A force after the forward substitution.
#[derive(Default)]
pub(super) struct FineLift {
    /// `L₁⁻¹ f₁`, then the force that is left on the prone region.
    pub half: Array<Triple>,
    /// `Σ⁻¹` of that force.
    pub solved: Vec<Triple>,
    sweep: SweepScratch,
    dense: DenseScratch,
}

impl FineLift {
    pub fn forward(&mut self, region: &Region, force: &[Triple]) {
        region.factor.forward(force, self.half.overwrite(force.len()), &mut self.sweep);
    }

    /// Completes that, for the hooks and sutures.
    pub fn pass_ties(&mut self, region: &Region) {
        if region.ties.count() > 0 {
            region.ties.forward(&mut self.half);
        }
    }

    pub fn solve(&mut self, region: &Region) {
        self.solved.resize(region.factor.prone().len(), [0.0; 3]);
        let prone = &self.half[region.safe_count()..];
        region.remainder().inverse().apply(prone, &mut self.solved, &mut self.dense);
    }

    /// The two parts of `M F force`: on the safe nodes, and on the prone ones.
    pub fn scaled(&self) -> (&[Triple], &[Triple]) {
        (&self.half[..self.half.len() - self.solved.len()], &self.solved)
    }
}

/// A force in the coarse space.
#[derive(Default)]
pub(super) struct CoarseLift {
    /// `Uᵀ force`.
    pub restricted: Vec<DVec3>,
    /// `D` times that.
    pub solved: Vec<DVec3>,
    scratch: RestrictionScratch,
}

impl CoarseLift {
    /// Lifts the force that is `values` at the nodes `node_of(0..)`.
    pub fn lift(
        &mut self,
        level: &CoarseLevel,
        values: &[Triple],
        node_of: impl Fn(usize) -> u32 + Sync,
    ) {
        level.basis.restrict(values, node_of, &mut self.restricted, &mut self.scratch);
        level.correct(&self.restricted, &mut self.solved);
    }

    /// Adds such a force to the one that has been lifted.
    pub fn add(
        &mut self,
        level: &CoarseLevel,
        values: &[Triple],
        node_of: impl Fn(usize) -> u32 + Sync,
    ) {
        level.basis.restrict(values, node_of, &mut self.solved, &mut self.scratch);
        self.restricted.iter_mut().zip(&self.solved).for_each(|(sum, term)| *sum += term);
        level.correct(&self.restricted, &mut self.solved);
    }
}

/// A displacement on its way down.
#[derive(Default)]
pub(super) struct Descent {
    pub half: Vec<Triple>,
    pub coarse: Vec<DVec3>,
    sweep: SweepScratch,
}

impl Descent {
    /// Starts from `M F force`.
    pub fn start(&mut self, fine: &FineLift, coarse: &[DVec3]) {
        copy(&mut self.half, &fine.half);
        self.half[fine.scaled().0.len()..].copy_from_slice(&fine.solved);
        copy(&mut self.coarse, coarse);
    }

    pub fn backward(&mut self, region: &Region, displacement: &mut [Triple]) {
        region.factor.backward(&self.half, displacement, &mut self.sweep);
    }
}
