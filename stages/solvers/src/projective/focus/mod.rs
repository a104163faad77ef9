//! Iterates on the few nodes that would otherwise keep the whole body iterating.
//!
//! Where a crease buckles, a few dozen nodes take ten times as many iterations as the rest. They show
//! as a direction that is long there and nowhere else. The *focus* is those nodes with their
//! neighbours. After each line search it is relaxed alone, with the true energy and with its own
//! detection, and its moves count as part of that iteration's. This is nonlinear elimination.

mod energy;
mod laggards;
mod minimiser;
mod relaxation;
mod touches;

use glam::DVec3;
use sinew_contact::{Contact, Skin};
use sinew_geometry::Aabb;
use sinew_linear::{LinearError, SymmetricMatrix};

use self::energy::LocalEnergy;
pub(super) use self::laggards::Laggards;
use self::laggards::few_long_moves;
use self::minimiser::LocalMinimiser;
use self::relaxation::{Limits, Relaxation, longest};
use crate::body::BodyModel;
use crate::step::{Direction, Evaluation, Load};
use crate::vectors::{add, narrow, widen};

/// Until the directions have shrunk to the first of a step's longest, a focus would be relaxed in
/// vain. Until the second, it is too early to tell which nodes lag.
const UNDER_WAY: f64 = 0.3;
const LATE: f64 = 0.1;
/// A direction below this share of the tolerance holds nothing up.
const NEGLIGIBLE: f64 = 0.25;
/// A focus is made anew when this share of the laggards is outside it.
const OUTGROWN: f64 = 0.2;
/// A relaxation ends at directions of this share of the body's, or of the second of the tolerance.
const GOAL: (f64, f64) = (0.1, 0.03);
/// In skin lengths. Two surfaces that close by this much each are still well inside the look-ahead.
const STRIDE: f64 = 0.06;
/// Moves this many times the body's own show that the focus still lags. They also say more about
/// a snap than about the body's stiffness, so L-BFGS does not learn from them.
const DOMINANT: f64 = 2.0;

pub(super) struct Focus {
    /// The part of the body's matrix that is the same in every pose.
    inelastic: SymmetricMatrix,
    pub laggards: Laggards,
    /// Those that are chosen in this step, ascending.
    nodes: Vec<u32>,
    /// Theirs, and whether it is under way in this iteration.
    relaxation: Option<Relaxation>,
    is_relaxing: bool,
    /// On its nodes, the residual that the body's direction answered.
    origin: Vec<DVec3>,
    /// The nodes that were last seen to lag.
    latest: Vec<u32>,
}

impl Focus {
    pub fn new(inelastic: SymmetricMatrix) -> Self {
        Self {
            inelastic,
            laggards: Laggards::default(),
            nodes: Vec::new(),
            relaxation: None,
            is_relaxing: false,
            origin: Vec::new(),
            latest: Vec::new(),
        }
    }

    pub fn begin_step(&mut self) {
        (self.relaxation, self.is_relaxing) = (None, false);
        self.nodes.clear();
        self.laggards.age();
    }

    /// Follows the laggards of a direction. `edges` is the body's matrix.
    pub fn choose(
        &mut self,
        (model, edges): (&BodyModel, &SymmetricMatrix),
        direction: &Direction,
        evaluation: &Evaluation,
    ) {
        let &Direction { ref values, size, largest_size, .. } = direction;
        self.latest.clear();
        if size > NEGLIGIBLE * model.tolerance && size < LATE * largest_size {
            few_long_moves(model, (0..).zip(values.iter().copied()), size, &mut self.latest);
            self.laggards.note(&self.latest);
        }
        let outside = self.latest.iter().filter(|it| self.nodes.binary_search(it).is_err());
        let is_outdated =
            self.nodes.is_empty() || outside.count() as f64 > OUTGROWN * self.latest.len() as f64;
        if is_outdated && !self.laggards.is_empty() && size < UNDER_WAY * largest_size {
            (self.nodes, self.relaxation) = (self.laggards.surroundings(model, edges), None);
        }
        self.origin.clear();
        self.origin
            .extend(self.nodes.iter().map(|&node| widen(evaluation.residual[node as usize])));
    }

    /// Makes what the chosen nodes lack, for a step that ends at `time`. `matrix` is the scalar one
    /// of this `body`.
    pub fn prepare(
        &mut self,
        (model, time): (&BodyModel, f64),
        (body, matrix): (usize, &SymmetricMatrix),
        (contacts, skins): (&[Contact], &[Skin]),
    ) -> Result<(), LinearError> {
        let minimiser = || LocalMinimiser::new((body, matrix), &self.nodes, (contacts, skins));
        match &mut self.relaxation {
            // One that ran out of iterations has a factor that no longer fits the contacts.
            Some(relaxation) if relaxation.is_exhausted() => relaxation.minimiser = minimiser()?,
            None if !self.nodes.is_empty() => {
                let energy = || LocalEnergy::new(model, &self.inelastic, &self.nodes, time);
                let (minimiser, energy) = rayon::join(minimiser, energy);
                self.relaxation = Some(Relaxation::new(energy, minimiser?));
            }
            _ => {}
        }
        Ok(())
    }

    /// Starts to relax, where a direction of this `size` has left the body.
    pub fn begin(
        &mut self,
        (model, skin, size): (&BodyModel, &Skin, f64),
        positions: &[DVec3],
        at: (&Evaluation, &Load),
    ) {
        let Some(relaxation) = &mut self.relaxation else { return };
        let goal = (GOAL.0 * size).max(GOAL.1 * model.tolerance);
        relaxation.begin(Limits { goal, stride: STRIDE * skin.length() }, positions, at);
        self.is_relaxing = true;
    }

    fn under_way(&self) -> Option<&Relaxation> {
        self.relaxation.as_ref().filter(|_| self.is_relaxing)
    }

    fn unfinished(&mut self) -> Option<&mut Relaxation> {
        self.relaxation.as_mut().filter(|relaxation| self.is_relaxing && !relaxation.is_over())
    }

    pub fn is_relaxed(&self) -> bool {
        self.under_way().is_none_or(Relaxation::is_over)
    }

    /// The box round the nodes, if they have gone too far for the contacts that are known.
    pub fn unwatched_extent(&self) -> Option<Aabb> {
        self.under_way().filter(|it| it.needs_detection()).map(|it| it.energy.extent())
    }

    pub fn is_pass_over(&self) -> bool {
        self.under_way().is_none_or(|it| it.is_over() || it.needs_detection())
    }

    pub fn begin_pass(&mut self, body: usize, contacts: &[Contact], skins: &[Skin]) {
        self.unfinished().into_iter().for_each(|it| it.begin_pass(body, contacts, skins));
    }

    pub fn iterate(&mut self) {
        self.unfinished().into_iter().for_each(Relaxation::iterate);
    }

    /// Hands the pass's result to the body and the scene's `contacts`. Each friction limit goes the
    /// fraction `rate` of the way to Coulomb's.
    pub fn end_pass(
        &mut self,
        positions: &mut [DVec3],
        contacts: &mut [Contact],
        (friction, rate): (f64, f64),
    ) {
        if let Some(relaxation) = self.relaxation.as_mut().filter(|_| self.is_relaxing) {
            relaxation.energy.place_nodes(positions);
            let is_balanced = relaxation.has_converged();
            relaxation.touches.hand_back(contacts, (friction, rate), is_balanced);
        }
    }

    /// Brings the body's evaluation up to date, and makes the moves part of the step that took it
    /// `length` along its direction. Returns the longest, and the longest since the last detection.
    pub fn end(
        &mut self,
        model: &BodyModel,
        (direction, length): (&mut Direction, f64),
        evaluation: &mut Evaluation,
    ) -> [f64; 2] {
        let is_relaxing = std::mem::take(&mut self.is_relaxing);
        let Some(relaxation) = self.relaxation.as_ref().filter(|_| is_relaxing) else {
            return [0.0; 2];
        };
        let Relaxation { energy, moves, change, unwatched, .. } = relaxation;
        evaluation.sample.energy += change;
        energy.changes(&self.inelastic, moves, |node, change| {
            if !model.fixed[node as usize] {
                add(&mut evaluation.residual[node as usize], change);
            }
        });
        for ((&node, moved), origin) in energy.nodes().iter().zip(moves).zip(&self.origin) {
            add(&mut direction.values[node as usize], moved / length);
            direction.curvature -= origin.dot(moved / length);
        }
        let size = longest(moves.iter().copied());
        let is_dominant = size > DOMINANT * length * direction.size;
        if is_dominant {
            direction.curvature = 0.0;
        }
        if is_dominant && size > NEGLIGIBLE * model.tolerance {
            let moves = energy.nodes().iter().copied().zip(moves.iter().copied().map(narrow));
            few_long_moves(model, moves, size, &mut self.latest);
            self.laggards.note(&self.latest);
        }
        [size, *unwatched]
    }
}
