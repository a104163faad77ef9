//! `W`: each contact's separation, as a sum over the unknowns of all bodies.

use glam::DVec3;
use rayon::prelude::*;
use sinew_contact::{Contact, Obstacle, Skin};
use sinew_engine::Each;
use sinew_linear::Segment;
use sinew_medial::Subspace;

use crate::reduced::Row;

/// Contacts per task.
const GRAIN: usize = 256;

pub(super) struct Rows {
    /// Per body, its first bundle.
    starts: Vec<u32>,
    /// Those beyond the contacts' number only keep their storage.
    rows: Vec<Row>,
    /// Per row, the body, proxy and obstacle that it was worked out for.
    sources: Vec<Option<(u32, u32, Obstacle)>>,
}

impl Rows {
    pub fn new(starts: Vec<u32>) -> Self {
        Self { starts, rows: Vec::new(), sources: Vec::new() }
    }

    pub fn forget(&mut self) {
        self.sources.clear();
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// Per contact.
    pub fn all(&self) -> &[Row] {
        &self.rows[..self.sources.len()]
    }

    pub fn update(&mut self, contacts: &[Contact], skins: &[Skin], subspaces: &Each<Subspace>) {
        self.sources.resize(contacts.len(), None);
        self.rows.resize_with(self.rows.len().max(contacts.len()), Row::default);
        let rows = (&mut self.rows, &mut self.sources, contacts).into_par_iter();
        rows.with_min_len(GRAIN).for_each(|(row, known, contact)| {
            let source = (contact.body, contact.proxy, contact.obstacle);
            if known.replace(source) != Some(source) {
                row.clear();
                contact.for_each_node(skins, |body, node, weight| {
                    row.add_node(
                        &subspaces.get(body as usize),
                        self.starts[body as usize],
                        node,
                        weight,
                    );
                });
            }
        });
    }

    /// `products = W vector`.
    pub fn gather(&self, vector: &[Segment], products: &mut Vec<DVec3>) {
        let rows = self.all().par_iter().with_min_len(4 * GRAIN);
        rows.map(|row| row.gather(vector)).collect_into_vec(products);
    }
}
