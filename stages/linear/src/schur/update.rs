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

use sinew_engine::{Pass, Refusal, Workload};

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
    /// A device has been asked for the factor, and the host has not looked at it.
    FactoredOnDevice(SchurForm),
    Factored(SchurForm),
}

/// The operator `(C⁻¹ + W Σ⁻¹ Wᵀ)⁻¹`, which turns the stretch that springs would have if they
/// exerted no force into the forces that they do exert.
///
/// Call [`assemble`](Self::assemble), then [`factor`](Self::factor), then
/// [`solve`](Self::solve) as often as needed. Storage is reused from one round to the next.
///
/// Each of the three steps may be on a device instead, whichever side the others are on.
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
        let form = self.cheaper_form(blocks, rows);
        self.assemble_as(form, blocks, rows);
        form
    }

    fn cheaper_form(&mut self, blocks: &[&SchurComplement], rows: &SpringRows) -> SchurForm {
        self.locations.locate(blocks, rows.columns());
        let springs = rows.len() as f64;
        let nodes = self.locations.total_touched_size() as f64;
        let entries = self.locations.entry_count() as f64;
        let low_rank = springs.powi(3) / 3.0 + entries * (nodes + 2.0 * springs);
        let refactor = 2.0 * (nodes.powi(3) / 3.0 + entries * entries / springs.max(1.0));
        let lacks_matrix = |(index, block): (usize, &&SchurComplement)| {
            block.matrix().size() < self.locations.touched_size(index)
        };
        if low_rank <= refactor || blocks.iter().enumerate().any(lacks_matrix) {
            SchurForm::LowRank
        } else {
            SchurForm::Refactor
        }
    }

    /// Assembles the given form, whatever it costs.
    pub fn assemble_as(&mut self, form: SchurForm, blocks: &[&SchurComplement], rows: &SpringRows) {
        self.locations.locate(blocks, rows.columns());
        match form {
            SchurForm::LowRank => self.low_rank.assemble(blocks, rows, &self.locations),
            SchurForm::Refactor => self.refactor.assemble(blocks, rows, &self.locations),
        }
        self.note_assembly(form, rows);
    }

    /// Records [`assemble`](Self::assemble) for a device.
    pub fn record_assembly(
        &mut self,
        blocks: &[&SchurComplement],
        rows: &SpringRows,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        let form = self.cheaper_form(blocks, rows);
        self.record_assembly_as(form, blocks, rows, pass)
    }

    /// Records [`assemble_as`](Self::assemble_as) for a device.
    pub fn record_assembly_as(
        &mut self,
        form: SchurForm,
        blocks: &[&SchurComplement],
        rows: &SpringRows,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        if rows.columns().is_empty() {
            self.assemble_as(form, blocks, rows);
            return Ok(());
        }
        self.locations.locate(blocks, rows.columns());
        match form {
            SchurForm::LowRank => {
                self.low_rank.record_assembly(blocks, rows, &self.locations, pass)
            }
            SchurForm::Refactor => {
                self.refactor.record_assembly(blocks, rows, &self.locations, pass)
            }
        }?;
        self.note_assembly(form, rows);
        Ok(())
    }

    fn note_assembly(&mut self, form: SchurForm, rows: &SpringRows) {
        self.spring_count = rows.len();
        self.invalid_spring = rows.first_invalid();
        self.progress = Progress::Assembled(form);
    }

    /// Computes the dense Cholesky factor of what was assembled. If a device has done that, this
    /// takes its factor over, or makes a better one.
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
        if self.adopt_factor() {
            return Ok(());
        }
        let form = self.form();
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

    /// Takes over a device's factor, and says whether the host now has one.
    pub(crate) fn adopt_factor(&mut self) -> bool {
        let Progress::FactoredOnDevice(form) = self.progress else {
            return matches!(self.progress, Progress::Factored(_));
        };
        let is_sound = match form {
            SchurForm::LowRank => self.low_rank.system.adopt_factor(),
            SchurForm::Refactor => self.refactor.system.adopt_factor(),
        };
        if is_sound {
            self.progress = Progress::Factored(form);
        }
        is_sound
    }

    /// Records [`factor`](Self::factor) for a device. Unless all solves are there too, and it has
    /// not [broken down](Self::has_broken_down), `factor` must follow.
    pub fn record_factor(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        let Progress::Assembled(form) = self.progress else { return Ok(()) };
        if self.size() == 0 || self.invalid_spring.is_some() {
            return Ok(());
        }
        match form {
            SchurForm::LowRank => self.low_rank.record_factor(pass),
            SchurForm::Refactor => self.refactor.system.record_factor(pass),
        }?;
        self.progress = Progress::FactoredOnDevice(form);
        Ok(())
    }

    /// Whether a device has failed to factor what was assembled, or has had nothing to work on.
    pub fn has_broken_down(&self) -> bool {
        match self.progress {
            Progress::FactoredOnDevice(SchurForm::LowRank) => {
                self.low_rank.system.has_broken_down()
            }
            Progress::FactoredOnDevice(SchurForm::Refactor) => {
                self.refactor.system.has_broken_down()
            }
            Progress::Assembled(_) => true,
            Progress::Empty | Progress::Factored(_) => false,
        }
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
        self.load(values);
        self.substitute();
        self.unload(values);
    }

    /// The first third of [`solve`](Self::solve): sets the dense system's right-hand side.
    pub fn load(&mut self, values: &[Triple]) {
        assert_eq!(values.len(), self.spring_count, "one triple for each spring");
        match self.form() {
            SchurForm::LowRank => {
                self.low_rank.system.vector.overwrite(values.len()).copy_from_slice(values);
            }
            SchurForm::Refactor => self.refactor.load(values),
        }
    }

    /// The second third, and nearly all the work: the solves with the factor and its transpose.
    pub fn substitute(&mut self) {
        match self.progress {
            Progress::Factored(SchurForm::LowRank) => self.low_rank.system.solve(),
            Progress::Factored(SchurForm::Refactor) => self.refactor.system.solve(),
            _ => panic!("`factor` must succeed before `solve`"),
        }
    }

    /// Records [`substitute`](Self::substitute) for a device.
    pub fn record_substitution(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        match self.form() {
            SchurForm::LowRank => self.low_rank.system.record_solve(pass),
            SchurForm::Refactor => self.refactor.system.record_solve(pass),
        }
    }

    /// The last third: replaces the `values` that were loaded by the result.
    pub fn unload(&self, values: &mut [Triple]) {
        match self.form() {
            SchurForm::LowRank => values.copy_from_slice(&self.low_rank.system.vector),
            SchurForm::Refactor => self.refactor.unload(values),
        }
    }

    /// What [`assemble`](Self::assemble) would have to do, roughly.
    pub fn assembly_workload(blocks: &[&SchurComplement], rows: &SpringRows) -> Workload {
        let size = rows.len().min(blocks.iter().map(|block| block.size()).sum());
        let entries = rows.columns().len();
        Workload::new(entries * size, 8 * (entries + rows.len()), 4 * size * size)
    }

    /// What [`factor`](Self::factor) has to do.
    pub fn factor_workload(&self) -> Workload {
        let (size, words) = (self.size(), self.words());
        let bytes = 4 * words * size * size;
        Workload::new(words * size.pow(3) / 3, bytes, bytes)
    }

    /// What [`substitute`](Self::substitute) has to do.
    pub fn substitution_workload(&self) -> Workload {
        let (size, words) = (self.size(), self.words());
        Workload::new(words * size * size, 4 * words * size * (size + 3), 12 * words * size)
    }

    fn form(&self) -> SchurForm {
        match self.progress {
            Progress::Empty => panic!("`assemble` must come first"),
            Progress::Assembled(form)
            | Progress::FactoredOnDevice(form)
            | Progress::Factored(form) => form,
        }
    }

    /// The rows of the dense system.
    fn size(&self) -> usize {
        match self.form() {
            SchurForm::LowRank => self.low_rank.system.size(),
            SchurForm::Refactor => self.refactor.system.size(),
        }
    }

    /// The size of one of its entries, in `f32`s.
    fn words(&self) -> usize {
        1 + usize::from(self.form() == SchurForm::Refactor)
    }
}
