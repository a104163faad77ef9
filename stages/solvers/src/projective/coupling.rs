//! `W Σ⁻¹ Wᵀ` for all contacts, where that makes the products of the contact solve cheaper.

use glam::DVec3;
use sinew_linear::{SpringCompliance, SpringRows, Triple};

use super::region::Region;
use super::rows::Rows;
use super::schur::ProneRows;
use crate::vectors::narrow;

/// On fewer touched nodes, `Σ⁻¹` stays in cache and its product is a small part of the solve.
const LEAST_NODES: usize = 800;
/// With more contacts to a node, the matrix is not enough smaller to pay for its making.
const MOST_CONTACTS: f64 = 0.65;

#[derive(Default)]
pub(super) struct Coupling {
    compliance: SpringCompliance,
    /// Of the regions that its rows are from; empty if there are none.
    versions: Vec<u32>,
    is_in_use: bool,
    springs: SpringRows,
    values: Vec<Triple>,
}

impl Coupling {
    /// Its rounding depends on its history, so each step starts without one.
    pub fn forget(&mut self) {
        self.versions.clear();
    }

    /// Takes in the contacts that have changed.
    pub fn follow(&mut self, regions: &[&Region], rows: &Rows) {
        let (contacts, nodes) = (rows.row_count(), rows.column_count());
        self.is_in_use = nodes >= LEAST_NODES
            && contacts as f64 <= MOST_CONTACTS * nodes as f64
            && regions.iter().zip(&rows.touched).all(|(region, touched)| region.holds(touched));
        if !self.is_in_use {
            return;
        }
        let versions = regions.iter().map(|region| region.version);
        if !versions.clone().eq(self.versions.iter().copied()) {
            self.versions.clear();
            self.versions.extend(versions);
            self.compliance.clear();
        }
        let prone = ProneRows::new(regions, rows);
        self.springs.clear();
        (0..contacts).for_each(|contact| self.springs.push(1.0, prone.of(contact)));
        let blocks = Vec::from_iter(regions.iter().map(|region| region.schur()));
        self.compliance.update(&blocks, &self.springs);
    }

    pub fn if_in_use(&mut self) -> Option<&mut Self> {
        self.is_in_use.then_some(self)
    }

    /// How far the contacts give way under these `forces`.
    pub fn apply(&mut self, forces: &[DVec3]) -> &[Triple] {
        self.values.clear();
        self.values.extend(forces.iter().copied().map(narrow));
        self.compliance.apply(&mut self.values);
        &self.values
    }
}
