//! `W`: each contact's separation, as a sum over the unknowns of all bodies.

use glam::DVec3;
use rayon::prelude::*;
use sinew_contact::{Contact, Obstacle, Skin};
use sinew_elastic::Basis;
use sinew_linear::Segment;
use sinew_medial::Subspace;

/// Contacts per task.
const GRAIN: usize = 256;

/// One contact's weights.
#[derive(Default)]
pub(super) struct Row {
    /// The body, proxy and obstacle that they were worked out for.
    source: Option<(u32, u32, Obstacle)>,
    /// By distinct bundle.
    pub weights: Vec<(u32, [f64; 4])>,
}

impl Row {
    /// Its product with `vector`.
    #[inline]
    pub fn gather(&self, vector: &[Segment]) -> DVec3 {
        let mut sum = DVec3::ZERO;
        for (bundle, weights) in &self.weights {
            let coefficients: &[DVec3; 4] = bytemuck::cast_ref(&vector[*bundle as usize]);
            sum += (0..4).map(|function| weights[function] * coefficients[function]).sum::<DVec3>();
        }
        sum
    }

    /// Adds its transpose times `force` to `vector`.
    #[inline]
    pub fn scatter(&self, force: DVec3, vector: &mut [Segment]) {
        for (bundle, weights) in &self.weights {
            let sums: &mut [DVec3; 4] = bytemuck::cast_mut(&mut vector[*bundle as usize]);
            sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * force);
        }
    }
}

pub(super) struct Rows {
    /// Per body, its first bundle.
    starts: Vec<u32>,
    /// Those beyond the contacts' number only keep their storage.
    rows: Vec<Row>,
    count: usize,
}

impl Rows {
    pub fn new(starts: Vec<u32>) -> Self {
        Self { starts, rows: Vec::new(), count: 0 }
    }

    pub fn forget(&mut self) {
        self.rows.clear();
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// Per contact.
    pub fn all(&self) -> &[Row] {
        &self.rows[..self.count]
    }

    pub fn update(&mut self, contacts: &[Contact], skins: &[Skin], subspaces: &[&Subspace]) {
        self.count = contacts.len();
        self.rows.resize_with(self.rows.len().max(self.count), Row::default);
        self.rows.par_iter_mut().zip(contacts).with_min_len(GRAIN).for_each(|(row, contact)| {
            let source = Some((contact.body, contact.proxy, contact.obstacle));
            if std::mem::replace(&mut row.source, source) == source {
                return;
            }
            row.weights.clear();
            contact.for_each_node(skins, |body, node, weight| {
                for (bundle, values) in subspaces[body as usize].functions(node) {
                    let (bundle, term) =
                        (self.starts[body as usize] + bundle as u32, values.as_dvec4() * weight);
                    match row.weights.iter_mut().find(|entry| entry.0 == bundle) {
                        Some(entry) => entry.1 = (term + glam::DVec4::from(entry.1)).into(),
                        None => row.weights.push((bundle, term.into())),
                    }
                }
            });
        });
    }

    /// `products = W vector`.
    pub fn gather(&self, vector: &[Segment], products: &mut Vec<DVec3>) {
        let rows = self.all().par_iter().with_min_len(4 * GRAIN);
        rows.map(|row| row.gather(vector)).collect_into_vec(products);
    }
}
