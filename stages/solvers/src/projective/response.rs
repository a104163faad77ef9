//! How a body gives way at the nodes that contact touches: `H`, restricted to them.

use glam::DVec3;
use sinew_linear::{DenseScratch, DenseSymmetric, ImpliedScratch, Triple};

use super::coarse::CoarseLevel;
use super::history::{History, LocalPairs, Products};
use super::lifted::{CoarseLift, Descent, FineLift};
use super::region::Region;
use crate::vectors::{copy, dot, piece_add, wide_dot};

/// Touched nodes below which a product is not worth a fork.
const FORK_NODES: usize = 500;

/// The parts of a body's approximate inverse Hessian `H`.
#[derive(Clone, Copy)]
pub(super) struct InverseHessian<'a> {
    pub region: &'a Region,
    pub level: &'a CoarseLevel,
    pub history: &'a History,
}

/// What of `H` is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Whole,
    /// All but the scalar matrix's inverse. Only for nodes that are prone.
    Corrections,
}

impl InverseHessian<'_> {
    /// Adds what the coarse level and the history do for a force, at a few prone nodes.
    fn correct_locally(
        self,
        (nodes, pairs): (&[u32], &LocalPairs),
        coarse: &CoarseLift,
        products: &Products,
        coefficients: &mut Vec<DVec3>,
        sum: &mut [Triple],
    ) {
        let weights = self.history.weights(products, &coarse.restricted);
        copy(coefficients, &coarse.solved);
        self.history.correct_coarse(&weights, coefficients);
        self.level.basis.prolong(coefficients, |index| nodes[index], sum);
        pairs.correct(&weights, sum);
    }
}

/// `H` on the touched nodes, and what the body would do there if the contact forces stayed.
#[derive(Default)]
pub(super) struct Response {
    /// The touched nodes, in the order of their columns.
    pub nodes: Vec<u32>,
    /// Whether they are all prone. If not, every product takes both sweeps.
    pub is_local: bool,
    region_version: Option<u32>,
    /// Where they are in the region.
    pub places: Vec<u32>,
    /// `Σ⁻¹` on them, as far as it has been needed.
    inverse: DenseSymmetric,
    pub pairs: LocalPairs,
    /// `H residual` on the touched nodes. The body would move by minus this.
    pub to_residual: Vec<Triple>,
    /// `residualᵀ H residual`.
    pub residual_energy: f64,
    /// What the last change of the load added to the residual, on the touched nodes.
    pub residual_changes: Vec<Triple>,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    dense: DenseScratch,
    implied: ImpliedScratch,
    coarse: CoarseLift,
    coefficients: Vec<DVec3>,
    correction: Vec<Triple>,
    fine: FineLift,
    descent: Descent,
    whole: Vec<Triple>,
}

impl Response {
    /// Restricts to `touched`.
    pub fn restrict(&mut self, region: &Region, touched: &[u32]) {
        let extends =
            touched.starts_with(&self.nodes) && self.region_version == Some(region.version);
        if extends && touched.len() == self.nodes.len() {
            return;
        }
        copy(&mut self.nodes, touched);
        self.region_version = Some(region.version);
        self.is_local = region.holds(touched);
        self.places.clear();
        self.places.extend(touched.iter().filter_map(|&node| region.place(node)));

        if !extends {
            self.inverse.clear();
            self.pairs.forget();
        }
    }

    /// Answers the residual, given lifted and with its products.
    pub fn answer_residual(
        &mut self,
        hessian: InverseHessian<'_>,
        (fine, coarse): (&FineLift, &CoarseLift),
        products: &Products,
    ) {
        self.to_residual.clear();
        if self.nodes.is_empty() {
            (self.residual_energy, self.pairs) = (0.0, LocalPairs::default());
            return;
        }
        let (safe, prone) = fine.scaled();
        self.residual_energy = dot(safe, safe)
            + dot(prone, &fine.half[safe.len()..])
            + wide_dot(&coarse.restricted, &coarse.solved)
            + hessian.history.weights(products, &coarse.restricted).energy;
        let mut answer = std::mem::take(&mut self.to_residual);
        if self.is_local {
            let (region, scratch) = (hessian.region, &mut self.scratch.implied);
            hessian.history.restrict(&self.nodes, &mut self.pairs, |lifted, known| {
                let (lifted, places) = (lifted.split_at(safe.len()), &self.places[known.len()..]);
                match known.is_empty() && answer.is_empty() {
                    true => region.read_both(
                        [lifted, (safe, prone)],
                        places,
                        [known, &mut answer],
                        scratch,
                    ),
                    false => region.read(lifted, places, known, scratch),
                }
            });
            if answer.is_empty() {
                region.read((safe, prone), &self.places, &mut answer, scratch);
            }
            let local = (&self.nodes[..], &self.pairs);
            hessian.correct_locally(
                local,
                coarse,
                products,
                &mut self.scratch.coefficients,
                &mut answer,
            );
        } else {
            answer.resize(self.nodes.len(), [0.0; 3]);
            self.finish_by_sweep(hessian, (fine, coarse), products, &mut answer);
        }
        self.to_residual = answer;
    }

    /// Adds [`Self::residual_changes`] to the lifted residual, unless that takes a forward substitution.
    pub fn load(&mut self, region: &Region, fine: &mut FineLift) {
        if self.is_local {
            let forces = (&self.residual_changes[..], &self.places[..]);
            region.load(forces, &mut fine.half, &mut self.scratch.implied);
        }
    }

    /// `displacement = H force`, both on the touched nodes.
    pub fn apply(
        &mut self,
        (hessian, part): (InverseHessian<'_>, Part),
        force: &[Triple],
        displacement: &mut [Triple],
    ) {
        if force.as_flattened().iter().all(|&component| component == 0.0) {
            return displacement.fill([0.0; 3]);
        }
        match self.is_local {
            true => self.apply_locally((hessian, part), force, displacement),
            false => self.apply_by_sweeps(hessian, force, displacement),
        }
    }

    fn apply_locally(
        &mut self,
        (hessian, part): (InverseHessian<'_>, Part),
        force: &[Triple],
        displacement: &mut [Triple],
    ) {
        let Scratch { dense, coarse, coefficients, correction, .. } = &mut self.scratch;
        correction.clear();
        correction.resize(force.len(), [0.0; 3]);
        let mut scalar = || match part {
            Part::Whole => {
                hessian.region.schur().inverse().restrict(&self.places, &mut self.inverse);
                self.inverse.apply(force, displacement, dense);
            }
            Part::Corrections => displacement.fill([0.0; 3]),
        };
        let mut rest = || {
            coarse.lift(hessian.level, force, |index| self.nodes[index]);
            let (local, products) = ((&self.nodes[..], &self.pairs), self.pairs.products(force));
            hessian.correct_locally(local, coarse, &products, coefficients, correction);
        };
        match part == Part::Whole && force.len() >= FORK_NODES {
            true => rayon::join(rest, scalar),
            false => (rest(), scalar()),
        };
        piece_add(displacement, 1.0, correction);
    }

    fn apply_by_sweeps(
        &mut self,
        hessian: InverseHessian<'_>,
        force: &[Triple],
        displacement: &mut [Triple],
    ) {
        let Scratch { fine, coarse, whole, .. } = &mut self.scratch;
        let (mut fine, mut coarse) = (std::mem::take(fine), std::mem::take(coarse));
        coarse.lift(hessian.level, force, |index| self.nodes[index]);
        whole.clear();
        whole.resize(hessian.region.factor.size(), [0.0; 3]);
        self.nodes.iter().zip(force).for_each(|(&node, &force)| whole[node as usize] = force);
        fine.forward(hessian.region, whole);
        fine.pass_ties(hessian.region);
        fine.solve(hessian.region);
        let products = hessian.history.products(whole, &fine.half);
        self.finish_by_sweep(hessian, (&fine, &coarse), &products, displacement);
        (self.scratch.fine, self.scratch.coarse) = (fine, coarse);
    }

    fn finish_by_sweep(
        &mut self,
        InverseHessian { region, level, history }: InverseHessian<'_>,
        (fine, coarse): (&FineLift, &CoarseLift),
        products: &Products,
        answer: &mut [Triple],
    ) {
        let Scratch { descent, whole, .. } = &mut self.scratch;
        let weights = history.weights(products, &coarse.restricted);
        descent.start(fine, &coarse.solved);
        history.correct_lifted(&weights, descent);
        whole.resize(region.factor.size(), [0.0; 3]);
        region.ties.backward(&mut descent.half);
        descent.backward(region, whole);
        history.add_steps(&weights, whole);
        answer.iter_mut().zip(&self.nodes).for_each(|(to, &node)| *to = whole[node as usize]);
        level.basis.prolong(&descent.coarse, |index| self.nodes[index], answer);
    }
}
