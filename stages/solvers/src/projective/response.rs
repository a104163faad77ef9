//! How a body gives way at the sites that contact touches: `H`, restricted to them.

use glam::DVec3;
use sinew_linear::{DenseScratch, ImpliedScratch, Triple};

use super::coarse::CoarseLevel;
use super::history::{History, LocalPairs, Products};
use super::lifted::{CoarseLift, Descent, FineLift};
use super::region::Region;
use super::restriction::Restriction;
use super::touched::Touched;
use crate::vectors::{add, copy, dot, piece_add, wide_dot, widen};

/// Touched sites below which a product is not worth a fork.
const FORK_SITES: usize = 500;

/// The parts of a body's approximate inverse Hessian `H`, and where it is wanted.
#[derive(Clone, Copy)]
pub(super) struct InverseHessian<'a> {
    pub region: &'a Region,
    pub level: &'a CoarseLevel,
    pub history: &'a History,
    pub touched: &'a Touched,
    pub restriction: &'a Restriction,
}

impl InverseHessian<'_> {
    /// Adds what the coarse level and the history do for a force, at the touched sites.
    fn correct_locally(
        self,
        (pairs, products): (&LocalPairs, &Products),
        coarse: &CoarseLift,
        (coefficients, nodal): (&mut Vec<DVec3>, &mut Vec<Triple>),
        sum: &mut [Triple],
    ) {
        let weights = self.history.weights(products, &coarse.restricted);
        copy(coefficients, &coarse.solved);
        self.history.correct_coarse(&weights, coefficients);
        self.prolong(coefficients, nodal, sum);
        pairs.correct(&weights, sum);
    }

    /// Adds a coarse displacement at the touched sites.
    fn prolong(self, coarse: &[DVec3], nodal: &mut Vec<Triple>, sum: &mut [Triple]) {
        if coarse.is_empty() {
            return;
        }
        nodal.clear();
        nodal.resize(self.touched.nodes.len(), [0.0; 3]);
        self.level.basis.prolong(coarse, |index| self.touched.nodes[index], nodal);
        for (site, sum) in sum.iter_mut().enumerate() {
            add(sum, widen(self.touched.blend(site, |node| nodal[node])));
        }
    }
}

/// `H` on the touched sites, and what the body would do there if the contact forces stayed.
#[derive(Default)]
pub(super) struct Response {
    pub pairs: LocalPairs,
    /// `H residual` on the touched sites. The body would move by minus this.
    pub to_residual: Vec<Triple>,
    /// `residualᵀ H residual`.
    pub residual_energy: f64,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    dense: DenseScratch,
    implied: ImpliedScratch,
    coarse: CoarseLift,
    coefficients: Vec<DVec3>,
    nodal: Vec<Triple>,
    correction: Vec<Triple>,
    fine: FineLift,
    descent: Descent,
    whole: Vec<Triple>,
}

impl Response {
    /// Answers the residual, given lifted and with its products.
    pub fn answer_residual(
        &mut self,
        hessian: InverseHessian<'_>,
        (fine, coarse): (&FineLift, &CoarseLift),
        products: &Products,
    ) {
        let InverseHessian { region, history, touched, restriction, .. } = hessian;
        self.to_residual.clear();
        if touched.sites.is_empty() {
            (self.residual_energy, self.pairs) = (0.0, LocalPairs::default());
            return;
        }
        let (safe, prone) = fine.scaled();
        self.residual_energy = dot(safe, safe)
            + dot(prone, &fine.half[safe.len()..])
            + wide_dot(&coarse.restricted, &coarse.solved)
            + history.weights(products, &coarse.restricted).energy;
        let mut answer = std::mem::take(&mut self.to_residual);
        if restriction.is_local {
            let (place, Scratch { implied, coefficients, nodal, .. }) =
                ((region, touched), &mut self.scratch);
            history.restrict(touched, &mut self.pairs, |lifted, known| {
                let both = [lifted.split_at(safe.len()), (safe, prone)];
                match known.is_empty() && answer.is_empty() {
                    true => restriction.read_both(place, both, [known, &mut answer], implied),
                    false => restriction.read(place, both[0], known, implied),
                }
            });
            if answer.is_empty() {
                restriction.read(place, (safe, prone), &mut answer, implied);
            }
            let learnt = (&self.pairs, products);
            hessian.correct_locally(learnt, coarse, (coefficients, nodal), &mut answer);
        } else {
            answer.resize(touched.sites.len(), [0.0; 3]);
            self.finish_by_sweep(hessian, (fine, coarse), products, &mut answer);
        }
        self.to_residual = answer;
    }

    /// `displacement = H force`, both on the touched sites.
    pub fn apply(
        &mut self,
        hessian: InverseHessian<'_>,
        force: &[Triple],
        displacement: &mut [Triple],
    ) {
        if force.as_flattened().iter().all(|&component| component == 0.0) {
            return displacement.fill([0.0; 3]);
        }
        match hessian.restriction.is_local {
            true => self.apply_locally(hessian, force, displacement),
            false => self.apply_by_sweeps(hessian, force, displacement),
        }
    }

    fn apply_locally(
        &mut self,
        hessian: InverseHessian<'_>,
        force: &[Triple],
        displacement: &mut [Triple],
    ) {
        let Scratch { dense, coarse, coefficients, nodal, correction, .. } = &mut self.scratch;
        correction.clear();
        correction.resize(force.len(), [0.0; 3]);
        let mut scalar = || hessian.restriction.inverse().apply(force, displacement, dense);
        let mut rest = || {
            hessian.touched.spread(force, nodal);
            coarse.lift(hessian.level, nodal, |index| hessian.touched.nodes[index]);
            let learnt = (&self.pairs, &self.pairs.products(force));
            hessian.correct_locally(learnt, coarse, (coefficients, nodal), correction);
        };
        match force.len() >= FORK_SITES {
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
        let (Scratch { fine, coarse, nodal, whole, .. }, nodes) =
            (&mut self.scratch, &hessian.touched.nodes);
        let (mut fine, mut coarse) = (std::mem::take(fine), std::mem::take(coarse));
        hessian.touched.spread(force, nodal);
        coarse.lift(hessian.level, nodal, |index| nodes[index]);
        whole.clear();
        whole.resize(hessian.region.factor.size(), [0.0; 3]);
        nodes.iter().zip(&*nodal).for_each(|(&node, &force)| whole[node as usize] = force);
        fine.forward(hessian.region, whole);
        fine.pass_ties(hessian.region);
        fine.solve(hessian.region);
        let products = hessian.history.products(whole, &fine.half);
        self.finish_by_sweep(hessian, (&fine, &coarse), &products, displacement);
        (self.scratch.fine, self.scratch.coarse) = (fine, coarse);
    }

    fn finish_by_sweep(
        &mut self,
        hessian @ InverseHessian { region, history, touched, .. }: InverseHessian<'_>,
        (fine, coarse): (&FineLift, &CoarseLift),
        products: &Products,
        answer: &mut [Triple],
    ) {
        let Scratch { descent, nodal, whole, .. } = &mut self.scratch;
        let weights = history.weights(products, &coarse.restricted);
        descent.start(fine, &coarse.solved);
        history.correct_lifted(&weights, descent);
        whole.resize(region.factor.size(), [0.0; 3]);
        region.ties.backward(&mut descent.half);
        descent.backward(region, whole);
        history.add_steps(&weights, whole);
        answer.iter_mut().enumerate().for_each(|(site, to)| *to = touched.sample(site, whole));
        hessian.prolong(&descent.coarse, nodal, answer);
    }
}
