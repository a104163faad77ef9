//! Where things are for given coordinates, worked out one at a time.

use glam::{DAffine3, DVec3, DVec4};
use rayon::prelude::*;

use crate::body::Reduced;
use crate::matrix::Matrix;
use crate::model::Model;
use crate::partition::Partition;

/// Nodes per task.
const GRAIN: usize = 2048;

/// A body in one configuration.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    /// The body.
    pub body: &'a Reduced,
    /// Per domain.
    pub frames: &'a [DAffine3],
    /// Of all domains.
    pub coordinates: &'a [f64],
}

/// One domain's part in a weighted sum of nodes.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub domain: usize,
    /// Its three rows, among those of that domain.
    pub item: usize,
    /// The sum of its nodes at rest, and that of their weights.
    rest: DVec4,
}

impl Term {
    /// Where its frame alone takes it.
    #[inline]
    pub fn carried(&self, frames: &[DAffine3]) -> DVec3 {
        let frame = &frames[self.domain];
        frame.matrix3 * self.rest.truncate() + self.rest.w * frame.translation
    }
}

/// Weighted sums of nodes, each with its rows of the bases summed in advance.
pub(crate) struct Points {
    starts: Vec<u32>,
    terms: Vec<Term>,
    pub rows: Vec<Matrix>,
}

impl Points {
    pub fn new(model: &Model) -> Self {
        let rows = model.domains.iter().map(|domain| Matrix::zeros(0, domain.basis.width()));
        Self { starts: vec![0], terms: Vec::new(), rows: rows.collect() }
    }

    /// Adds the sum of `nodes`, each with its weight.
    pub fn push(
        &mut self,
        (model, partition): (&Model, &Partition),
        nodes: impl Iterator<Item = (u32, f64)>,
    ) {
        let first = self.terms.len();
        for (node, weight) in nodes.filter(|term| term.1 != 0.0) {
            for copy in partition.copies.of(node) {
                let (domain, node, weight) =
                    (copy.domain as usize, copy.node as usize, weight * copy.share);
                let known = self.terms[first..].iter().position(|term| term.domain == domain);
                let place = known.map(|place| first + place).unwrap_or_else(|| {
                    let item = self.rows[domain].grow(3) / 3;
                    self.terms.push(Term { domain, item, rest: DVec4::ZERO });
                    self.terms.len() - 1
                });
                let term = &mut self.terms[place];
                term.rest += weight * partition.domains[domain].rest[node].extend(1.0);
                for axis in 0..3 {
                    let row = self.rows[domain].row_mut(3 * term.item + axis);
                    model.domains[domain].basis.mix(3 * node + axis, [weight], row);
                }
            }
        }
        self.starts.push(self.terms.len() as u32);
    }

    #[inline]
    pub fn terms(&self, point: usize) -> &[Term] {
        &self.terms[self.starts[point] as usize..self.starts[point + 1] as usize]
    }

    pub fn at_rest(&self, point: usize) -> DVec3 {
        self.terms(point).iter().map(|term| term.rest.truncate()).sum()
    }
}

impl Shape<'_> {
    #[inline]
    fn displacement(&self, domain: usize, rows: &Matrix, item: usize) -> DVec3 {
        rows.gather(item, &self.coordinates[self.body.ranges[domain].clone()]).into()
    }

    #[inline]
    pub(crate) fn point(&self, points: &Points, point: usize) -> DVec3 {
        let term = |term @ &Term { domain, item, .. }: &Term| {
            let moved = self.displacement(domain, &points.rows[domain], item);
            term.carried(self.frames) + self.frames[domain].matrix3 * moved
        };
        points.terms(point).iter().map(term).sum()
    }

    /// A node of no tet stays where it is.
    #[inline]
    pub(crate) fn node(&self, node: u32) -> DVec3 {
        let (body, rest) = (self.body, self.body.solid.mesh.nodes[node as usize]);
        let copies = body.partition.copies.of(node).iter().map(|copy| {
            let domain = copy.domain as usize;
            let moved =
                self.displacement(domain, &body.model.domains[domain].basis, copy.node as usize);
            copy.share * self.frames[domain].transform_point3(rest + moved)
        });
        copies.reduce(|sum, term| sum + term).unwrap_or(rest)
    }

    /// Writes the position of every node.
    pub fn expand(&self, positions: &mut [DVec3]) {
        positions.par_chunks_mut(GRAIN).enumerate().for_each(|(chunk, positions)| {
            for (node, position) in (chunk * GRAIN..).zip(positions) {
                *position = self.node(node as u32);
            }
        });
    }
}
