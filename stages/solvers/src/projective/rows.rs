//! The matrix `W` that takes node displacements to the contacts' separations.
//!
//! Its columns are the touched nodes of all bodies, end to end. Fixed nodes have none.

use std::ops::Range;

use glam::DVec3;
use sinew_contact::{Contact, Skin};
use sinew_linear::Triple;

use crate::vectors::widen;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub body: u32,
    pub node: u32,
    pub column: u32,
    pub weight: f64,
}

#[derive(Default)]
pub(super) struct Rows {
    offsets: Vec<usize>,
    entries: Vec<Entry>,
    /// Per contact, whether its nodes have columns. If not, it is only followed as they move.
    acts: Vec<bool>,
    /// Per body, the nodes that have a column. Each call adds its new ones at the end, sorted.
    pub touched: Vec<Vec<u32>>,
    /// Per body, its first column; and at the end their count.
    first_columns: Vec<usize>,
    /// Per body and node, its place in `touched`.
    places: Vec<Vec<Option<u32>>>,
}

impl Rows {
    pub fn new(node_counts: impl Iterator<Item = usize>) -> Self {
        let places: Vec<_> = node_counts.map(|count| vec![None; count]).collect();
        Self { touched: vec![Vec::new(); places.len()], places, ..Self::default() }
    }

    /// Drops all columns. Between calls they only accumulate, so that what is derived from them
    /// seldom has to be derived again.
    pub fn forget_columns(&mut self) {
        for (touched, places) in self.touched.iter_mut().zip(&mut self.places) {
            touched.drain(..).for_each(|node| places[node as usize] = None);
        }
    }

    /// Makes a row for each contact over the nodes for which `moves(body, node)`. The `loaded`
    /// nodes get columns too, since their load may have to be taken off.
    pub fn build(
        &mut self,
        contacts: &[Contact],
        skins: &[Skin],
        acts: impl Fn(&Contact) -> bool,
        moves: impl Fn(u32, u32) -> bool,
        loaded: impl Iterator<Item = (u32, u32)>,
    ) {
        self.acts.clear();
        self.acts.extend(contacts.iter().map(acts));
        self.entries.clear();
        self.offsets.clear();
        self.offsets.push(0);
        for contact in contacts {
            let first = self.entries.len();
            contact.for_each_node(skins, |body, node, weight| {
                let row = &mut self.entries[first..];
                match row.iter_mut().find(|entry| (entry.body, entry.node) == (body, node)) {
                    Some(entry) => entry.weight += weight,
                    None if moves(body, node) => {
                        self.entries.push(Entry { body, node, column: 0, weight })
                    }
                    None => {}
                }
            });
            self.offsets.push(self.entries.len());
        }

        let known: Vec<usize> = self.touched.iter().map(Vec::len).collect();
        let (offsets, acts) = (&self.offsets, &self.acts);
        let acting =
            || (0..acts.len()).filter(|&it| acts[it]).flat_map(|it| offsets[it]..offsets[it + 1]);
        let nodes = acting().map(|index| (self.entries[index].body, self.entries[index].node));
        for (body, node) in nodes.chain(loaded) {
            if self.places[body as usize][node as usize].replace(0).is_none() {
                self.touched[body as usize].push(node);
            }
        }
        self.first_columns.clear();
        self.first_columns.push(0);
        let mut columns = 0;
        for ((touched, places), known) in self.touched.iter_mut().zip(&mut self.places).zip(known) {
            touched[known..].sort_unstable();
            (0..).zip(&*touched).for_each(|(place, &node)| places[node as usize] = Some(place));
            columns += touched.len();
            self.first_columns.push(columns);
        }
        for index in acting() {
            let Entry { body, node, .. } = self.entries[index];
            self.entries[index].column = self.column(body as usize, node) as u32;
        }
    }

    /// The column of a touched node.
    pub fn column(&self, body: usize, node: u32) -> usize {
        self.first_columns[body] + self.places[body][node as usize].expect("it is touched") as usize
    }

    pub fn columns_of(&self, body: usize) -> Range<usize> {
        self.first_columns[body]..self.first_columns[body + 1]
    }

    pub fn row_count(&self) -> usize {
        self.acts.len()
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

    /// Adds to each contact's entry of `sums` its row times the `displacements` of all of one body.
    pub fn add_motion(&self, body: usize, displacements: &[Triple], sums: &mut [DVec3]) {
        for (contact, sum) in sums.iter_mut().enumerate() {
            for entry in self.terms(contact).iter().filter(|entry| entry.body as usize == body) {
                *sum += entry.weight * widen(displacements[entry.node as usize]);
            }
        }
    }

    /// Adds to `sums` the diagonal of `W diag(values) Wᵀ`, for `values` on all nodes of one body.
    pub fn add_diagonal(&self, body: usize, values: &[f32], sums: &mut [f64]) {
        for (contact, sum) in sums.iter_mut().enumerate() {
            for entry in self.row(contact).iter().filter(|entry| entry.body as usize == body) {
                *sum += entry.weight * entry.weight * f64::from(values[entry.node as usize]);
            }
        }
    }

    /// Adds one contact's share of `Wᵀ forces`.
    pub fn scatter(&self, contact: usize, force: DVec3, nodal: &mut [DVec3]) {
        self.row(contact)
            .iter()
            .for_each(|entry| nodal[entry.column as usize] += entry.weight * force);
    }
}
