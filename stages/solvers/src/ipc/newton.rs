//! Newton's equation `(B + C) d = −g` for the bodies and the contacts, by preconditioned conjugate gradients.

use std::ops::Range;

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_barrier::{Hessians, Spring};
use sinew_engine::{Array, Each};
use sinew_linear::Segment;

use super::buffers::Surfaces;
use super::contact_stiffness::ContactStiffness;
use super::contacts::Contacts;
use super::rest::Rest;
use super::secants::Secants;
use crate::reduced::{Factor, Row, Stiffness};
use crate::vectors::{add_segments, segment_dot};

/// It is solved when the residual's energy is this share of the first. A push goes through stiff
/// barriers, beside which all that the bodies do is small, so it needs the second.
const SOLVED: (f64, f64) = (1e-3, 1e-7);
/// Any iterate is a way down, so Newton's method goes on from wherever this many have got to.
pub(super) const MOST_PASSES: u32 = 1000;
/// A fresh factor needs about this many passes.
const FREE_PASSES: u32 = 4;
/// Springs per task.
const GRAIN: usize = 256;

#[derive(Default)]
pub(super) struct Newton {
    /// `d`, over all bodies.
    pub step: Vec<Segment>,
    residual: Vec<Segment>,
    answer: Vec<Segment>,
    pub search: Vec<Segment>,
    product: Vec<Segment>,
    /// The bundles of the bodies that rest.
    held: Vec<Range<usize>>,
    contacts: ContactStiffness,
    secants: Secants,
    /// Each spring's row, for a factor. Those beyond their number only keep their storage.
    rows: Vec<Row>,
    /// `residual · answer`: in this pass, unless the directions start afresh, and at most so far.
    descent: Option<f64>,
    largest_descent: f64,
    /// `dᵀ H d`.
    pub curvature: f64,
    passes: u32,
    inexactness: f64,
    pub is_solved: bool,
}

impl Newton {
    /// `pushed` is how the pins and colliders move each point, and the share of that to be done.
    pub fn begin(
        &mut self,
        (gradients, rest): (&Each<Array<Segment>>, &Rest),
        (contacts, hessians): (&Contacts, &Hessians),
        surfaces: &Surfaces,
        pushed: (&[DVec3], f64),
    ) {
        self.residual.clear();
        self.held.clear();
        for (body, gradient) in gradients.iter().enumerate() {
            let own = self.residual.len()..self.residual.len() + gradient.len();
            if rest.holds(body) {
                self.residual.resize(own.end, [0.0; 12]);
                self.held.push(own);
            } else {
                self.residual.extend_from_slice(&gradient);
            }
        }
        for vector in [&mut self.step, &mut self.answer, &mut self.search] {
            vector.clear();
            vector.resize(self.residual.len(), [0.0; 12]);
        }
        for Spring { points, gradient, .. } in contacts.springs() {
            for (&point, &gradient) in points.iter().zip(gradient) {
                surfaces.rows[point as usize].scatter(gradient, &mut self.residual);
            }
        }
        self.contacts.begin(contacts, hessians, surfaces);
        self.inexactness = if pushed.1 > 0.0 { SOLVED.1 } else { SOLVED.0 };
        if pushed.1 > 0.0 {
            self.contacts.add_pull(surfaces, pushed.0, pushed.1, &mut self.residual);
        }
        (self.descent, self.largest_descent, self.curvature, self.passes, self.is_solved) =
            (None, 0.0, 0.0, 0, false);
    }

    /// Lets the preconditioner share in what `bodies` have learnt, unless that is only their diagonal.
    /// Beside all that it leaves out, a few lessons would not pay for their upkeep.
    pub fn learn_from(
        &mut self,
        bodies: (&Each<Stiffness>, &Rest),
        factor: &Factor,
        surfaces: &Surfaces,
    ) {
        self.secants.clear();
        if !factor.is_diagonal() {
            self.secants.gather(bodies, |step, sum| self.contacts.add_product(surfaces, step, sum));
        }
    }

    /// Each spring's row and stiffness. For a barrier that is its part along the normal, which is all
    /// that a preconditioner needs.
    pub fn springs<'a>(
        &'a mut self,
        contacts: &'a Contacts,
        surfaces: &Surfaces,
    ) -> impl Iterator<Item = (&'a Row, DMat3)> + Clone + use<'a> {
        let springs = contacts.par_springs();
        self.rows.resize_with(self.rows.len().max(springs.len()), Row::default);
        self.rows.par_iter_mut().zip(springs).with_min_len(GRAIN).for_each(|(row, spring)| {
            row.clear();
            (0..4).for_each(|at| {
                row.add_row(&surfaces.rows[spring.points[at] as usize], spring.weights[at])
            });
        });
        self.rows.iter().zip(contacts.springs().map(|spring| spring.stiffness))
    }

    /// `dᵀ B d`, given how `d` `moves` the points.
    pub fn curvature_of_bodies(&mut self, moves: &[DVec3]) -> f64 {
        (self.curvature - self.contacts.curvature(moves)).max(0.0)
    }

    /// Forgets the earlier directions, as a new factor requires.
    pub fn restart(&mut self) {
        (self.descent, self.passes) = (None, 0);
    }

    /// Finds the next direction, unless the residual is small enough.
    pub fn find_search(&mut self, factor: &mut Factor) {
        self.secants.solve(factor, &self.residual, &mut self.answer);
        // An old factor may have springs that tie them to the others.
        self.held.iter().for_each(|own| self.answer[own.clone()].fill([0.0; 12]));
        let descent = segment_dot(&self.residual, &self.answer);
        let kept = self.descent.replace(descent).map_or(0.0, |last| descent / last);
        self.largest_descent = self.largest_descent.max(descent);
        self.is_solved = descent <= self.inexactness * self.largest_descent || !descent.is_finite();
        for (search, answer) in
            self.search.as_flattened_mut().iter_mut().zip(self.answer.as_flattened())
        {
            *search = kept * *search - answer;
        }
        self.passes += 1;
        if self.passes > FREE_PASSES {
            factor.charge();
        }
    }

    /// Goes to the minimum along the direction, given each body's part of `B p`.
    pub fn advance(&mut self, surfaces: &Surfaces, products: &Each<Vec<Segment>>) {
        self.product.clear();
        products.iter().for_each(|product| self.product.extend_from_slice(&product));
        self.contacts.add_product(surfaces, &self.search, &mut self.product);
        let (descent, curvature) =
            (self.descent.unwrap_or(0.0), segment_dot(&self.product, &self.search));
        if curvature > 0.0 {
            add_segments(&mut self.step, descent / curvature, &self.search);
            add_segments(&mut self.residual, descent / curvature, &self.product);
            self.curvature += descent * descent / curvature;
        } else {
            self.is_solved = true;
        }
    }
}
