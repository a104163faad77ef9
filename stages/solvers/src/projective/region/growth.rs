//! How the region follows the contact.
//!
//! When contact appears outside it, it grows over the skin from there and the matrix is factored again.
//! It grows by a generous piece at a time, so that this is rare.
//!
//! A large body would stall for seconds each time. So while its contact is local, its region is implied,
//! and takes in just the sites that contact touches, as they come.
//!
//! If contact is too widespread for any region, there is none, and every product is a pair of sparse
//! sweeps: slower, and as right.

use std::collections::VecDeque;

use sinew_geometry::distinct;
use sinew_linear::{LinearError, SymmetricMatrix};

use super::Region;
use crate::body::BodyModel;
use crate::projective::touched::Touched;
use crate::step::Minimiser;

/// The dense matrices of a larger region would take too much time and memory to make.
pub(super) const LARGEST_REGION: usize = 6000;
/// Contact on more nodes than the first would outgrow that at once, and so gets no region. It gets
/// one again when it has shrunk to the second.
pub const WIDEST_CONTACT: (usize, usize) = (5000, 3000);
/// A region of `√nonzeros` nodes costs as much as the sparse factor does. In that unit, these are
/// the size of a new piece, and the size beyond which old pieces are given up.
const PIECE: f64 = 0.5;
const BUDGET: f64 = 1.0;
/// A region that lasts fewer iterations than this has not paid for its factor, so the next one is
/// more generous by the second, twice at most. One that lasts longer takes that back.
pub(super) const LIFETIME: u32 = 100;
const GENEROSITY: f64 = 1.4;
/// Any region of this size is cheap.
const SMALL_REGION: usize = 400;
/// A body with this many nodes takes too long to factor in the middle of a run.
const LARGE_BODY: usize = 15_000;

/// Whether a body's region may be implied. The paper's inner loop needs the Schur complement itself.
pub fn may_be_implied(model: &BodyModel, minimiser: Minimiser) -> bool {
    model.node_count() >= LARGE_BODY && !minimiser.has_inner_loop()
}

impl Region {
    /// Makes the region hold `touched`, or makes it empty if none can.
    pub fn cover(
        &mut self,
        matrix: &SymmetricMatrix,
        touched: &Touched,
    ) -> Result<(), LinearError> {
        self.age = self.age.saturating_add(1);
        if self.holds(touched) || (self.is_abandoned && touched.nodes.len() > WIDEST_CONTACT.1) {
            return Ok(());
        }
        if self.may_be_implied && self.suits_implying(&touched.sites) {
            return self.cover_by_implying(matrix, &touched.sites);
        }
        let touched = &touched.nodes;
        let change =
            if std::mem::take(&mut self.age) < LIFETIME { GENEROSITY } else { GENEROSITY.recip() };
        self.generosity = (self.generosity * change).clamp(1.0, GENEROSITY.powi(2));
        self.is_abandoned = touched.len() > WIDEST_CONTACT.0;
        let nodes = if self.is_abandoned { Vec::new() } else { self.grown(matrix, touched) };
        self.replace(matrix, &nodes)
    }

    /// Whether a pass over an implied region would cost no more than a sweep does.
    fn suits_implying(&self, touched: &[u32]) -> bool {
        const SAMPLES: usize = 16;
        let samples = touched.iter().step_by(touched.len().div_ceil(SAMPLES));
        let reach = |&site: &u32| {
            let reaches = self.sites.nodes(site).map(|term| self.factor.reach(term.0));
            reaches.fold(0, usize::max).saturating_sub(self.factor.prone().len())
        };
        let mean = samples.clone().map(reach).sum::<usize>() / samples.len();
        // A region that has been factored is not given up lightly, or the two kinds would take turns.
        let reluctance = if self.factor.prone().is_empty() { 1 } else { 3 };
        touched.len() <= WIDEST_CONTACT.0
            && reluctance * touched.len() * mean <= self.factor.nonzeros()
    }

    fn cover_by_implying(
        &mut self,
        matrix: &SymmetricMatrix,
        touched: &[u32],
    ) -> Result<(), LinearError> {
        let mut missing =
            Vec::from_iter(touched.iter().copied().filter(|&it| self.place(it).is_none()));
        if self.implied.is_none() || self.members().len() + missing.len() > LARGEST_REGION {
            self.is_abandoned = false;
            self.imply(matrix, &[])?;
            missing = touched.to_vec();
        }
        missing
            .sort_by_key(|&site| self.sites.nodes(site).map(|it| self.factor.position(it.0)).min());
        self.extend(&missing);
        Ok(())
    }

    fn grown(&self, matrix: &SymmetricMatrix, touched: &[u32]) -> Vec<u32> {
        let dense_nonzeros = self.factor.prone().len().pow(2) / 2;
        let sparse_nonzeros = self.factor.nonzeros().saturating_sub(dense_nonzeros);
        let unit = (sparse_nonzeros.max(matrix.size()) as f64).sqrt();
        let piece = (PIECE * unit * self.generosity.sqrt()) as usize;
        let piece = piece.max(touched.len() / 2).max(SMALL_REGION);
        let budget = (BUDGET * unit).max((touched.len() + self.marked.len() + piece) as f64);
        let budget = (budget * self.generosity) as usize;
        let fits = |kept: &&[u32]| {
            let added = touched.iter().filter(|node| kept.binary_search(node).is_err());
            kept.len() + added.count() + piece / 2 <= budget.min(LARGEST_REGION)
        };
        let kept = [self.factor.prone(), &self.marked].into_iter().find(fits).unwrap_or_default();

        // Breadth first from the contact, through what is kept, until a piece has been added.
        let size = (kept.len().max(touched.len()) + piece).min(LARGEST_REGION);
        let mut nodes = distinct([kept, touched].concat());
        let mut is_reached = vec![false; matrix.size()];
        touched.iter().for_each(|&node| is_reached[node as usize] = true);
        let mut frontier: VecDeque<u32> = touched.iter().copied().collect();
        while let Some(node) = frontier.pop_front() {
            for &next in matrix.row(node as usize).0 {
                let is_new = !std::mem::replace(&mut is_reached[next as usize], true);
                if is_new && self.is_near_skin[next as usize] && nodes.len() < size {
                    frontier.push_back(next);
                    nodes.extend(kept.binary_search(&next).is_err().then_some(next));
                }
            }
        }
        distinct(nodes)
    }
}
