//! Solves with the Schur complement once contact springs are added to it.
//!
//! With `m` springs on `k` prone nodes, Woodbury's identity gives one operator in two forms:
//!
//! ```text
//! (C⁻¹ + W Σ⁻¹ Wᵀ)⁻¹  =  C - C W (Σ + Wᵀ C W)⁻¹ Wᵀ C
//!   low rank, m × m          refactoring, k × k
//! ```
//!
//! Wang et al. refactor, on a GPU. With `Σ⁻¹` stored, the low-rank form is cheaper until `m` is
//! about `k`.

use super::complement::Locations;
use super::low_rank::LowRank;
use super::refactor::Refactor;
use crate::{LinearError, SchurComplement, SpringRows, Triple};

/// Which dense matrix a [`SchurUpdate`] factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchurForm {
    /// `C⁻¹ + W Σ⁻¹ Wᵀ`, with one row for each spring, in `f32`.
    LowRank,
    /// `Σ + Wᵀ C W`, with one row for each prone node of the bodies in contact, in `f64`.
    Refactor,
}

#[derive(Clone, Copy, Default)]
enum Progress {
    #[default]
    Empty,
    Assembled(SchurForm),
    Factored(SchurForm),
}

/// The operator `(C⁻¹ + W Σ⁻¹ Wᵀ)⁻¹`, which turns the stretch that springs would have if they
/// exerted no force into the forces that they do exert.
///
/// Call [`assemble`](Self::assemble), then [`factor`](Self::factor), then
/// [`solve`](Self::solve) as often as needed. Storage is reused from one round to the next.
#[derive(Default)]
pub struct SchurUpdate {
    progress: Progress,
    spring_count: usize,
    invalid_spring: Option<usize>,
    locations: Locations,
    low_rank: LowRank,
    refactor: Refactor,
}

impl SchurUpdate {
    /// Assembles the form that takes fewer operations, for `Σ` the block diagonal of `blocks`.
    /// An operation in `f64` counts as two, since a register holds half as many.
    pub fn assemble(&mut self, blocks: &[&SchurComplement], rows: &SpringRows) -> SchurForm {
        self.locations.locate(blocks, rows.columns());
        let springs = rows.len() as f64;
        let nodes = self.locations.total_touched_size() as f64;
        let entries = self.locations.entry_count() as f64;
        let low_rank = springs.powi(3) / 3.0 + entries * (nodes + 2.0 * springs);
        let refactor = 2.0 * (nodes.powi(3) / 3.0 + entries * entries / springs.max(1.0));
        let form = if low_rank <= refactor { SchurForm::LowRank } else { SchurForm::Refactor };
        self.assemble_located(form, blocks, rows);
        form
    }

    /// Assembles the given form, whatever it costs.
    pub fn assemble_as(&mut self, form: SchurForm, blocks: &[&SchurComplement], rows: &SpringRows) {
        self.locations.locate(blocks, rows.columns());
        self.assemble_located(form, blocks, rows);
    }

    fn assemble_located(
        &mut self,
        form: SchurForm,
        blocks: &[&SchurComplement],
        rows: &SpringRows,
    ) {
        match form {
            SchurForm::LowRank => self.low_rank.assemble(blocks, rows, &self.locations),
            SchurForm::Refactor => self.refactor.assemble(blocks, rows, &self.locations),
        }
        self.spring_count = rows.len();
        self.invalid_spring = rows.first_invalid();
        self.progress = Progress::Assembled(form);
    }

    /// Computes the dense Cholesky factor of what was assembled.
    ///
    /// # Errors
    ///
    /// [`LinearError::NotPositiveDefinite`]. Its row is the spring, if one has a weight that is
    /// not finite or a stiffness that is not positive, and otherwise a row of the assembled form.
    ///
    /// # Panics
    ///
    /// If nothing was assembled since the last failure, or ever.
    pub fn factor(&mut self) -> Result<(), LinearError> {
        let form = match self.progress {
            Progress::Empty => panic!("`assemble` must come before `factor`"),
            Progress::Assembled(form) => form,
            Progress::Factored(_) => return Ok(()),
        };
        self.progress = Progress::Empty;
        match (self.invalid_spring, form) {
            (Some(spring), _) => Err(spring),
            (None, SchurForm::LowRank) => self.low_rank.factor(),
            (None, SchurForm::Refactor) => self.refactor.factor(),
        }
        .map_err(|row| LinearError::NotPositiveDefinite { row })?;
        self.progress = Progress::Factored(form);
        Ok(())
    }

    /// Whether the last [`factor`](Self::factor) had to soften the springs.
    ///
    /// When stiff, redundant springs hold a body that is otherwise nearly free, `C⁻¹` can drown
    /// in the rounding of `Σ⁻¹`. The low-rank form then adds about that much rounding to `C⁻¹`.
    /// [`solve`](Self::solve) remains a positive definite preconditioner, but is no longer exact.
    pub fn is_softened(&self) -> bool {
        matches!(self.progress, Progress::Factored(SchurForm::LowRank))
            && self.low_rank.is_softened()
    }

    /// `values = (C⁻¹ + W Σ⁻¹ Wᵀ)⁻¹ values`, with one triple for each spring.
    ///
    /// # Panics
    ///
    /// Unless what was last assembled has been factored.
    pub fn solve(&mut self, values: &mut [Triple]) {
        let Progress::Factored(form) = self.progress else {
            panic!("`factor` must succeed before `solve`");
        };
        assert_eq!(values.len(), self.spring_count, "one triple for each spring");
        match form {
            SchurForm::LowRank => self.low_rank.solve(values),
            SchurForm::Refactor => self.refactor.solve(values),
        }
    }
}
