//! The paper's rank-k Schur update, as the preconditioner of the contact solve.
//!
//! It inverts `C⁻¹ + W Σ⁻¹ Wᵀ` for isotropic springs. In the paper's iteration that is the contact
//! system itself. Otherwise the springs act along their own axes and the bodies have more to them
//! than `Σ`, but as a system for *forces* it stays a close match, and does not make sliding drag.
//! A few missing or spare rows cost less than a new factor, so one factor serves many solves.

use glam::DVec3;
use sinew_contact::{Contact, LinearSpring};
use sinew_engine::{Pass, Refusal, Workload};
use sinew_linear::{LinearError, SchurComplement, SchurUpdate, SpringRows, Triple};

use super::rows::{Entry, Rows};
use crate::vectors::{narrow, widen};

/// A spring softer than this, relative to the body under it, is nearly its own inverse.
const WEAK: f64 = 0.3;

/// The step of the update that is waiting to be taken, on either processor.
#[derive(Clone, Copy, Default, PartialEq)]
enum Step {
    #[default]
    None,
    Assemble,
    Factor,
    Substitute,
    Unload,
}

#[derive(Default)]
pub(super) struct ContactPreconditioner {
    springs: SpringRows,
    update: SchurUpdate,
    /// Whether it is from an earlier step, whose contacts have all moved since.
    pub is_outdated: bool,
    next: Step,
    /// Whether it left out no spring that can move anything.
    is_complete: bool,
    values: Vec<Triple>,
    /// The contacts that are to have a spring, each after the key that sorts it.
    wanted: Vec<(u32, usize)>,
}

impl ContactPreconditioner {
    /// Begins an update for the springs that are engaged, unless the last one is wrong in no
    /// more than the fraction `forgiven` of them. `column` finds an entry in the blocks, laid end to end.
    pub fn choose_springs(
        &mut self,
        (rows, column): (&Rows, impl Fn(&Entry) -> Option<u32>),
        linear: &[LinearSpring],
        contacts: &mut [Contact],
        forgiven: f64,
    ) {
        self.next = Step::None;
        let is_engaged =
            |&index: &usize| linear[index].stiffness[0] > 0.0 && !rows.row(index).is_empty();
        let entries =
            |index| rows.row(index).iter().map(|it| Some((column(it)?, it.weight as f32)));
        let (mut is_complete, mut present) = (true, 0);
        self.wanted.clear();
        for index in (0..contacts.len()).filter(is_engaged) {
            let last = entries(index).try_fold(0, |last, entry| Some(entry?.0.max(last)));
            self.wanted.extend(last.map(|last| (last, index)));
            present += usize::from(last.is_some() && self.row_of(&contacts[index]).is_some());
            is_complete &= last.is_some();
        }
        let wanted = self.wanted.len();
        let wrong = (wanted - present) + self.springs.len().saturating_sub(present);
        if !self.is_outdated && (wrong as f64) < forgiven * wanted as f64 {
            return;
        }

        self.springs.clear();
        self.is_complete = is_complete;
        // Springs on the same sites go together, whichever side their proxies are on, so that the
        // update reads each row of the inverse once.
        self.wanted.sort_unstable();
        contacts.iter_mut().for_each(|contact| contact.row = None);
        for &(_, index) in &self.wanted {
            contacts[index].row = Some(self.springs.len() as u32);
            self.springs.push(contacts[index].spring.stiffness as f32, entries(index).flatten());
        }
        (self.is_outdated, self.next) = (false, Step::Assemble);
    }

    /// Takes a step if it is the next, and moves on to the one after if that succeeds.
    fn take<E>(
        &mut self,
        [step, after]: [Step; 2],
        work: impl FnOnce(&mut SchurUpdate, &SpringRows) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.next == step {
            work(&mut self.update, &self.springs)?;
            self.next = after;
        }
        Ok(())
    }

    fn workload(&self, step: Step, its: impl FnOnce(&SchurUpdate) -> Workload) -> Workload {
        if self.next == step { its(&self.update) } else { Workload::default() }
    }

    pub fn assembly_workload(&self, blocks: &[&SchurComplement]) -> Workload {
        self.workload(Step::Assemble, |_| SchurUpdate::assembly_workload(blocks, &self.springs))
    }

    /// Assembles the update that has been begun, if any.
    pub fn assemble(&mut self, blocks: &[&SchurComplement]) -> Result<(), LinearError> {
        self.take([Step::Assemble, Step::Factor], |update, springs| {
            update.assemble(blocks, springs);
            Ok(())
        })
    }

    pub fn record_assembly(
        &mut self,
        blocks: &[&SchurComplement],
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        self.take([Step::Assemble, Step::Factor], |update, springs| {
            update.record_assembly(blocks, springs, pass)
        })
    }

    pub fn factor_workload(&self) -> Workload {
        self.workload(Step::Factor, SchurUpdate::factor_workload)
    }

    /// The dense Cholesky factor of what has just been assembled, if anything.
    pub fn factor(&mut self) -> Result<(), LinearError> {
        self.take([Step::Factor, Step::None], |update, _| update.factor())
    }

    pub fn record_factor(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        self.take([Step::Factor, Step::None], |update, _| update.record_factor(pass))
    }

    /// Makes sure that the host has the factor, as [`Self::apply`] needs.
    pub fn fetch_factor(&mut self) -> Result<(), LinearError> {
        self.update.factor()
    }

    fn row_of(&self, contact: &Contact) -> Option<usize> {
        contact.row.map(|row| row as usize).filter(|&row| row < self.springs.len())
    }

    /// Begins to solve for the forces of the isotropic springs that the update was just made for,
    /// given the separations that they would have without force, if it is exact enough for that.
    pub fn load(&mut self, contacts: &[Contact], separations: &[DVec3]) -> Result<(), LinearError> {
        if self.update.has_broken_down() {
            self.update.factor()?;
        }
        if !self.is_complete || self.update.is_softened() {
            return Ok(());
        }
        self.values.resize(self.springs.len(), [0.0; 3]);
        for (contact, &separation) in contacts.iter().zip(separations) {
            if let Some(row) = contact.row {
                self.values[row as usize] = narrow(-separation);
            }
        }
        self.update.load(&self.values);
        self.next = Step::Substitute;
        Ok(())
    }

    pub fn substitution_workload(&self) -> Workload {
        self.workload(Step::Substitute, SchurUpdate::substitution_workload)
    }

    /// Solves for what has been loaded, if anything.
    pub fn substitute(&mut self) -> Result<(), LinearError> {
        self.take([Step::Substitute, Step::Unload], |update, _| {
            update.factor().map(|()| update.substitute())
        })
    }

    pub fn record_substitution(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        self.take([Step::Substitute, Step::Unload], |update, _| update.record_substitution(pass))
    }

    /// Writes the forces that have been solved for, and returns whether there are any.
    pub fn unload(&mut self, contacts: &[Contact], forces: &mut [DVec3]) -> bool {
        if std::mem::take(&mut self.next) != Step::Unload {
            return false;
        }
        self.update.unload(&mut self.values);
        for (contact, force) in contacts.iter().zip(forces) {
            *force = contact.row.map_or(DVec3::ZERO, |row| widen(self.values[row as usize]));
        }
        true
    }

    /// Estimates the forces that would close the `gaps`, both along each spring's own axes.
    /// `compliances` is how far each contact gives way under its own force alone.
    pub fn apply(
        &mut self,
        contacts: &[Contact],
        linear: &[LinearSpring],
        compliances: &[f64],
        gaps: &[DVec3],
        forces: &mut [DVec3],
    ) {
        let is_strong =
            |index: usize, axis: usize| linear[index].stiffness[axis] * compliances[index] > WEAK;
        self.values.clear();
        self.values.resize(self.springs.len(), [0.0; 3]);
        for (index, contact) in contacts.iter().enumerate() {
            if let Some(row) = self.row_of(contact) {
                let strong = (0..3).filter(|&axis| is_strong(index, axis));
                self.values[row] =
                    narrow(strong.map(|axis| gaps[index][axis] * linear[index].axes[axis]).sum());
            }
        }
        if !self.values.is_empty() {
            self.update.solve(&mut self.values);
        }
        for (index, contact) in contacts.iter().enumerate() {
            let LinearSpring { axes, stiffness, .. } = linear[index];
            forces[index] = DVec3::from([0, 1, 2].map(|axis| match self.row_of(contact) {
                Some(row) if is_strong(index, axis) => axes[axis].dot(widen(self.values[row])),
                _ => {
                    gaps[index][axis] * stiffness[axis]
                        / (1.0 + stiffness[axis] * compliances[index])
                }
            }));
        }
    }
}
