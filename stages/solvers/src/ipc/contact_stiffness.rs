//! The Hessian of the barriers and of friction, as a product.
//!
//! Contacts outnumber the points that they act on. So a product goes from the unknowns to those
//! points once, through every contact there, and back once.

use glam::DVec3;
use rayon::prelude::*;
use sinew_barrier::{Hessians, Mode, Spring};
use sinew_linear::Segment;

use super::buffers::Surfaces;
use super::contacts::Contacts;
use crate::vectors::wide_dot;

/// A contact with more of its gap left than this keeps just its stiffest mode. The others resist sliding
/// and turning, and cost a tenth more iterations. But a tight one needs them: a long slide closes it to
/// second order, so collision detection cuts every direction short, and the gap never opens again.
const TIGHT: f64 = 0.1;
/// Points per task.
const GRAIN: usize = 1024;

#[derive(Default)]
pub(super) struct ContactStiffness {
    modes: Vec<Mode>,
    rubbing: Vec<Spring>,
    /// Of the world, ascending. The modes and the springs name them by their places here.
    points: Vec<u32>,
    places: Vec<u32>,
    moves: Vec<DVec3>,
    forces: Vec<DVec3>,
}

impl ContactStiffness {
    pub fn begin(&mut self, contacts: &Contacts, hessians: &Hessians, surfaces: &Surfaces) {
        self.points.clear();
        self.points.extend(contacts.springs().flat_map(|spring| spring.points));
        self.points.sort_unstable();
        self.points.dedup();
        self.places.resize(surfaces.world.points(), 0);
        (0..).zip(&self.points).for_each(|(place, &point)| self.places[point as usize] = place);
        let placed = |points: [u32; 4]| points.map(|point| self.places[point as usize]);
        self.modes.clear();
        for (index, contact) in contacts.barriers.iter().enumerate() {
            let kept = if contact.share < TIGHT { usize::MAX } else { 1 };
            let modes = hessians.modes(index).take(kept);
            self.modes.extend(modes.map(|mode| Mode { points: placed(mode.points), ..mode }));
        }
        self.rubbing.clear();
        let rubbing = contacts.rubbing().iter();
        self.rubbing
            .extend(rubbing.map(|&spring| Spring { points: placed(spring.points), ..spring }));
    }

    /// Adds its product with `vector` to `sum`.
    pub fn add_product(&mut self, surfaces: &Surfaces, vector: &[Segment], sum: &mut [Segment]) {
        let points = self.points.par_iter().with_min_len(GRAIN);
        points
            .map(|&it| surfaces.rows[it as usize].gather(vector))
            .collect_into_vec(&mut self.moves);
        self.add_forces(surfaces, sum);
    }

    /// The same for a `share` of `moves`, which has one for each point of the world.
    pub fn add_pull(
        &mut self,
        surfaces: &Surfaces,
        moves: &[DVec3],
        share: f64,
        sum: &mut [Segment],
    ) {
        self.moves.clear();
        self.moves.extend(self.points.iter().map(|&point| share * moves[point as usize]));
        self.add_forces(surfaces, sum);
    }

    /// `movesᵀ C moves`, which likewise has one for each point of the world.
    pub fn curvature(&mut self, moves: &[DVec3]) -> f64 {
        self.moves.clear();
        self.moves.extend(self.points.iter().map(|&point| moves[point as usize]));
        self.find_forces();
        wide_dot(&self.moves, &self.forces)
    }

    fn add_forces(&mut self, surfaces: &Surfaces, sum: &mut [Segment]) {
        self.find_forces();
        for (&point, &force) in self.points.iter().zip(&self.forces) {
            surfaces.rows[point as usize].scatter(force, sum);
        }
    }

    fn find_forces(&mut self) {
        self.forces.clear();
        self.forces.resize(self.points.len(), DVec3::ZERO);
        for Mode { points, directions } in &self.modes {
            let amount: f64 =
                (0..4).map(|at| directions[at].dot(self.moves[points[at] as usize])).sum();
            (0..4).for_each(|at| self.forces[points[at] as usize] += amount * directions[at]);
        }
        for spring @ Spring { points, weights, .. } in &self.rubbing {
            let force = spring.stiffness * spring.combine(&self.moves);
            (0..4).for_each(|at| self.forces[points[at] as usize] += weights[at] * force);
        }
    }
}
