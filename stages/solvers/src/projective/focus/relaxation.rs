//! Takes the nodes of a focus to their own minimum, in passes between which contact is detected.

use glam::DVec3;
use sinew_contact::{Contact, Skin};
use sinew_linear::Triple;

use super::energy::LocalEnergy;
use super::minimiser::LocalMinimiser;
use super::touches::Touches;
use crate::step::{Evaluation, LineSearch, Load, Sample, Verdict};
use crate::vectors::{piece_dot, widen};

/// The body's next iteration carries on from an unfinished relaxation, so this cap loses nothing.
const MOST_ITERATIONS: u32 = 100;
/// It ends after so many short directions in a row.
const CALM: u32 = 2;

/// Where a relaxation ends, and where a pass does.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    /// The length of a short direction.
    pub goal: f64,
    /// How far a node may go in one step, and without detection.
    pub stride: f64,
}

pub(super) struct Relaxation {
    pub energy: LocalEnergy,
    pub touches: Touches,
    /// Made for the first contacts, and kept with what it learns.
    pub minimiser: LocalMinimiser,
    /// Per node, since the relaxation began; and what that was when the pass did.
    pub moves: Vec<DVec3>,
    watched: Vec<DVec3>,
    /// The change of the smooth energy, and its gradient; and the whole gradient, a step ago and now.
    pub change: f64,
    smooth: Vec<Triple>,
    gradients: [Vec<Triple>; 2],
    direction: Vec<Triple>,
    search: LineSearch,
    limits: Limits,
    iterations: u32,
    calm: u32,
    /// The furthest that a node has gone in this pass.
    pub unwatched: f64,
}

impl Relaxation {
    pub fn new(energy: LocalEnergy, minimiser: LocalMinimiser) -> Self {
        Self {
            moves: vec![DVec3::ZERO; energy.nodes().len()],
            energy,
            touches: Touches::default(),
            minimiser,
            watched: Vec::new(),
            change: 0.0,
            smooth: Vec::new(),
            gradients: Default::default(),
            direction: Vec::new(),
            search: LineSearch::default(),
            limits: Limits::default(),
            iterations: 0,
            calm: 0,
            unwatched: 0.0,
        }
    }

    pub fn begin(&mut self, limits: Limits, positions: &[DVec3], at: (&Evaluation, &Load)) {
        self.moves.fill(DVec3::ZERO);
        self.energy.begin(positions, (&at.0.residual, at.1), &mut self.smooth);
        (self.change, self.search.verdict) = (0.0, Verdict::Accepted);
        (self.limits, self.iterations, self.calm) = (limits, 0, 0);
    }

    /// Takes the scene's `contacts` anew. The nodes are of this `body`.
    pub fn begin_pass(&mut self, body: usize, contacts: &[Contact], skins: &[Skin]) {
        let place = |owner, node| (owner as usize == body).then(|| self.energy.place(node))?;
        self.touches.gather(contacts, skins, place);
        self.take_gradient();
        self.watched.clone_from(&self.moves);
        self.unwatched = 0.0;
    }

    pub fn has_converged(&self) -> bool {
        self.calm >= CALM
    }

    pub fn is_exhausted(&self) -> bool {
        self.iterations >= MOST_ITERATIONS
    }

    pub fn is_over(&self) -> bool {
        self.has_converged() || self.is_exhausted() || self.search.verdict == Verdict::Failed
    }

    pub fn needs_detection(&self) -> bool {
        !self.is_over() && self.unwatched >= self.limits.stride
    }

    fn take_gradient(&mut self) {
        self.gradients.swap(0, 1);
        self.gradients[1].clone_from(&self.smooth);
        self.touches.add_gradient(&mut self.gradients[1]);
    }

    pub fn iterate(&mut self) {
        self.minimiser.direct(&self.gradients[1], &mut self.direction);
        let size = longest(self.direction.iter().copied().map(widen));
        self.search_line(size);
        self.take_gradient();
        let [before, after] = &self.gradients;
        self.minimiser.learn(&self.search, &self.direction, [before, after]);

        self.iterations += 1;
        self.calm = if size > self.limits.goal { 0 } else { self.calm + 1 };
        self.unwatched =
            longest(self.moves.iter().zip(&self.watched).map(|(now, then)| now - then));
    }

    fn search_line(&mut self, size: f64) {
        let Self { energy, touches, moves, smooth, direction, search, .. } = self;
        touches.close(direction, &mut search.closings);
        search.longest = (self.limits.stride / size).min(1.0);
        let start = Sample { energy: self.change, slope: piece_dot(smooth, direction) };
        search.begin(&touches.contacts, start, energy.noise, false);
        while search.verdict == Verdict::Searching {
            moves
                .iter_mut()
                .zip(&*direction)
                .for_each(|(it, &by)| *it += search.stride * widen(by));
            self.change = energy.evaluate(moves, smooth);
            let sample = Sample { energy: self.change, slope: piece_dot(smooth, direction) };
            search.judge(&touches.contacts, sample);
        }
        search.close(&mut touches.contacts);
    }
}

pub(super) fn longest(moves: impl Iterator<Item = DVec3>) -> f64 {
    moves.map(DVec3::length_squared).fold(0.0, f64::max).sqrt()
}
