//! Springs added to a matrix that has been factored, with no new factor.
//!
//! Forward substitution `F` turns the matrix into `diag(I, Σ)`, and a spring `k w wᵀ` into `k z zᵀ`,
//! where `z = F w` is nonzero only on the way from `w`'s nodes to the root. One more elimination
//! restores that form: the product-form update of Bennett (1965). With `s = z₁ᵀz₁`,
//!
//! ```text
//! y₁ ← y₁ − α (z₁ᵀy₁) z₁      α = (1 − 1 / √(1 + k s)) / s
//! y₂ ← y₂ − β (z₁ᵀy₁) z₂      β = k / (1 + k s)
//! Σ  ← Σ + β z₂ z₂ᵀ
//! ```

use super::{PartialCholesky, SweepScratch};
use crate::{DenseScratch, SchurComplement, Triple};

/// What some springs change about a [`PartialCholesky`].
#[derive(Default)]
pub struct AddedSprings {
    steps: Vec<Elimination>,
    /// None without springs.
    schur: Option<SchurComplement>,
}

/// The entries of `z₁` and `z₂` that are not zero, at their places in a half-solved vector.
struct Elimination {
    safe: Vec<(u32, f32)>,
    prone: Vec<(u32, f32)>,
    /// `z₁` as the factor's own backward substitution takes it, after those of the earlier springs.
    pull: Vec<(u32, f32)>,
    alpha: f64,
    beta: f64,
}

/// Those of the first axis that are not zero.
fn entries(half: &[Triple]) -> impl Iterator<Item = (u32, f32)> {
    (0..).zip(half.iter().map(|value| value[0])).filter(|entry| entry.1 != 0.0)
}

fn product(entries: &[(u32, f32)], half: &[Triple]) -> [f64; 3] {
    entries.iter().fold([0.0; 3], |sums, &(place, weight)| {
        let value = half[place as usize];
        std::array::from_fn(|axis| sums[axis] + f64::from(weight * value[axis]))
    })
}

fn subtract(entries: &[(u32, f32)], scales: [f64; 3], half: &mut [Triple]) {
    let scales = scales.map(|scale| scale as f32);
    for &(place, weight) in entries {
        (0..3).for_each(|axis| half[place as usize][axis] -= weight * scales[axis]);
    }
}

impl AddedSprings {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.steps.len()
    }

    /// Adds `stiffness w wᵀ`, where `w` has these `weights` at a few nodes.
    pub fn push(&mut self, factor: &PartialCholesky, weights: &[(u32, f64)], stiffness: f64) {
        let (mut load, mut half) = (vec![[0.0; 3]; factor.size()], vec![[0.0; 3]; factor.size()]);
        weights.iter().for_each(|&(node, weight)| load[node as usize][0] += weight as f32);
        factor.forward(&load, &mut half, &mut SweepScratch::default());
        self.forward(&mut half);

        let first_prone = factor.size() - factor.prone().len();

        let (safe, prone): (Vec<_>, Vec<_>) =
            entries(&half).partition(|it| (it.0 as usize) < first_prone);
        let growth = 1.0 + stiffness * product(&safe, &half)[0];
        let (alpha, beta) = (stiffness / (growth + growth.sqrt()), stiffness / growth);

        // Sherman and Morrison's formula keeps the inverse up to date.
        let (pull, schur) = (&half[first_prone..], self.schur(factor));
        let mut answer = vec![[0.0; 3]; pull.len()];
        schur.inverse().apply(pull, &mut answer, &mut DenseScratch::default());
        let [pull, answer] =
            [pull, &answer].map(|it| Vec::from_iter(it.iter().map(|value| value[0])));
        let compliance: f64 = pull.iter().zip(&answer).map(|(a, b)| f64::from(a * b)).sum();
        self.schur = Some(SchurComplement::new(
            schur.matrix().plus_outer(beta, &pull),
            schur.inverse().plus_outer(-beta / (1.0 + beta * compliance), &answer),
        ));
        self.backward(&mut half);
        self.steps.push(Elimination { safe, prone, pull: entries(&half).collect(), alpha, beta });
    }

    pub(super) fn pull(&self, spring: usize) -> &[(u32, f32)] {
        &self.steps[spring].pull
    }

    /// `α z₁ᵀ half`.
    pub(super) fn relief(&self, spring: usize, half: &[Triple]) -> Triple {
        let Elimination { safe, alpha, .. } = &self.steps[spring];
        product(safe, half).map(|it| (alpha * it) as f32)
    }

    /// `half −= α z₁ stretch`.
    pub(super) fn relieve(&self, spring: usize, stretch: [f64; 3], half: &mut [Triple]) {
        let Elimination { safe, alpha, .. } = &self.steps[spring];
        subtract(safe, stretch.map(|it| alpha * it), half);
    }

    /// Its `β`.
    pub(super) fn gain(&self, spring: usize) -> f64 {
        self.steps[spring].beta
    }

    /// The Schur complement with the springs in it.
    pub fn schur<'a>(&'a self, factor: &'a PartialCholesky) -> &'a SchurComplement {
        self.schur.as_ref().unwrap_or(factor.schur())
    }

    /// Completes the factor's forward substitution.
    pub fn forward(&self, half: &mut [Triple]) {
        for step in &self.steps {
            let along = product(&step.safe, half);
            subtract(&step.safe, along.map(|it| step.alpha * it), half);
            subtract(&step.prone, along.map(|it| step.beta * it), half);
        }
    }

    /// The transpose of that, which comes before the factor's backward substitution.
    pub fn backward(&self, half: &mut [Triple]) {
        for step in self.steps.iter().rev() {
            let (safe, prone) = (product(&step.safe, half), product(&step.prone, half));
            let scales =
                std::array::from_fn(|axis| step.alpha * safe[axis] + step.beta * prone[axis]);
            subtract(&step.safe, scales, half);
        }
    }
}
