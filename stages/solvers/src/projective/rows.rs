//! The matrix `W` that takes displacements to the contacts' separations.
//!
//! Its columns are the touched [sites](super::sites) of all bodies, end to end.

use std::ops::Range;

use glam::DVec3;
use sinew_contact::{Contact, Skin};
use sinew_linear::Triple;

use super::touched::Touched;
use crate::vectors::widen;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub body: u32,
    site: u32,
    pub column: u32,
    pub weight: f64,
}

#[derive(Default)]
pub(super) struct Rows {
    offsets: Vec<usize>,
    entries: Vec<Entry>,
    /// Per contact, whether its sites have columns. If not, it is only followed as they move.
    acts: Vec<bool>,
    /// Per body, the sites that have a column.
    pub touched: Vec<Touched>,
    /// Per body, its first column; and at the end their count.
    first_columns: Vec<usize>,
}

impl Rows {
    pub fn new(touched: Vec<Touched>) -> Self {
        Self { touched, ..Self::default() }
    }

    /// Makes a row for each contact over the sites for which `moves(body, site)`. Sites keep the
    /// columns that they have, since their load may have to be taken off.
    pub fn build(
        &mut self,
        contacts: &[Contact],
        skins: &[Skin],
        acts: impl Fn(&Contact) -> bool,
        moves: impl Fn(u32, u32) -> bool,
    ) {
        self.acts.clear();
        self.acts.extend(contacts.iter().map(acts));
        self.entries.clear();
        self.offsets.clear();
        self.offsets.push(0);
        for contact in contacts {
            let first = self.entries.len();
            contact.for_each_vertex(skins, |body, vertex, scale| {
                for (site, weight) in self.touched[body as usize].all.of_vertex(vertex) {
                    let (row, weight) = (&mut self.entries[first..], weight * scale);
                    match row.iter_mut().find(|entry| (entry.body, entry.site) == (body, site)) {
                        Some(entry) => entry.weight += weight,
                        None if moves(body, site) => {
                            self.entries.push(Entry { body, site, column: 0, weight })
                        }
                        None => {}
                    }
                }
            });
            self.offsets.push(self.entries.len());
        }

        let (offsets, acts) = (&self.offsets, &self.acts);
        let acting =
            || (0..acts.len()).filter(|&it| acts[it]).flat_map(|it| offsets[it]..offsets[it + 1]);
        self.first_columns.clear();
        self.first_columns.push(0);
        for (body, touched) in self.touched.iter_mut().enumerate() {
            let entries = acting().map(|index| self.entries[index]);
            touched.extend(entries.filter(|it| it.body as usize == body).map(|it| it.site));
            self.first_columns.push(self.first_columns[body] + touched.sites.len());
        }
        for index in acting() {
            let entry = &mut self.entries[index];
            let body = entry.body as usize;
            entry.column =
                (self.first_columns[body] + self.touched[body].index_of(entry.site)) as u32;
        }
    }

    pub fn columns_of(&self, body: usize) -> Range<usize> {
        self.first_columns[body]..self.first_columns[body + 1]
    }

    pub fn column_count(&self) -> usize {
        self.first_columns[self.touched.len()]
    }

    pub fn row(&self, contact: usize) -> &[Entry] {
        if self.acts[contact] { self.terms(contact) } else { &[] }
    }

    fn terms(&self, contact: usize) -> &[Entry] {
        &self.entries[self.offsets[contact]..self.offsets[contact + 1]]
    }

    /// One row of `W displacements`.
    pub fn gather(&self, contact: usize, displacements: &[Triple]) -> DVec3 {
        let term = |entry: &Entry| entry.weight * widen(displacements[entry.column as usize]);
        self.row(contact).iter().map(term).sum()
    }

    /// Those of `entries` that are on one body, as `(node, weight)`.
    fn on_nodes(&self, body: usize, entries: &[Entry]) -> impl Iterator<Item = (usize, f64)> {
        entries.iter().filter(move |entry| entry.body as usize == body).flat_map(move |entry| {
            let nodes = self.touched[body].all.nodes(entry.site);
            nodes.map(|(node, weight)| (node as usize, weight * entry.weight))
        })
    }

    /// Adds to each contact's entry of `sums` its row times the `displacements` of all of one body.
    pub fn add_motion(&self, body: usize, displacements: &[Triple], sums: &mut [DVec3]) {
        for (contact, sum) in sums.iter_mut().enumerate() {
            self.on_nodes(body, self.terms(contact))
                .for_each(|(node, weight)| *sum += weight * widen(displacements[node]));
        }
    }

    /// Adds to `sums` about the diagonal of `W diag(values) Wᵀ`, for `values` on all nodes of one body.
    pub fn add_diagonal(&self, body: usize, values: &[f32], sums: &mut [f64]) {
        for (contact, sum) in sums.iter_mut().enumerate() {
            self.on_nodes(body, self.row(contact))
                .for_each(|(node, weight)| *sum += weight * weight * f64::from(values[node]));
        }
    }

    /// Adds one contact's share of `Wᵀ forces`.
    pub fn scatter(&self, contact: usize, force: DVec3, loads: &mut [DVec3]) {
        self.row(contact)
            .iter()
            .for_each(|entry| loads[entry.column as usize] += entry.weight * force);
    }
}
