//! The way through a step. Each function is one node of the frame graph.
//!
//! ```text
//! until the contacts are those of the result                          a round
//!     freeze each contact's triangle and normal
//!     until converged                                                 an iteration
//!         direction, and the minimum of the model along it
//!         shorten that until the true energy falls
//!     check for contact that the cubature does not cover, and detect again
//! ```

use glam::DAffine3;

use crate::blocks::{Blocks, Factor};
use crate::body::Reduced;
use crate::contact::{Contacts, Springs};
use crate::coupling::Quadratic;
use crate::elastic::Elastic;
use crate::matrix::{add, inner};
use crate::points::Shape;
use crate::state::{Inertia, State};

/// The share of the tolerance that the last direction may be.
const SAFETY: f64 = 0.5;
/// The elastic stiffness is kept while the directions shrink by this factor.
const FAST: f64 = 0.3;
/// A round whose contacts are sure to change is solved to this many cells.
const ROUGH: f64 = 0.1;
/// Armijo's fraction of the predicted decrease.
const SUFFICIENT: f64 = 1e-4;
/// A line search gives up at this share of the direction.
const SHORTEST: f64 = 1e-6;
/// The Laplacian that makes the stiffness definite has from the first to the last of these many
/// shear moduli, which are the second apart.
const SHIFTS: (f64, f64, f64) = (0.004, 4.0, 1e4);
/// The share by which the diagonal is raised, against the rounding of single precision.
const ROUNDING: f32 = 2e-6;

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    /// The energy has changed, and has to be evaluated where the body is.
    #[default]
    Starting,
    Searching,
    Iterating,
    Settled,
    /// No step lowers the energy.
    Stuck,
}

/// The minimisation in one step.
#[derive(Default)]
pub struct Newton {
    /// Per domain, at the end of the step.
    frames: Vec<DAffine3>,
    /// Those of the latest trial.
    coordinates: Vec<f64>,
    /// Where the line search starts: the coordinates, the energy and its gradient.
    base: Vec<f64>,
    energy: f64,
    gradient: Vec<f64>,
    direction: Vec<f64>,
    length: f64,
    /// The last direction's reach, the shift that it took, and whether its stiffness will do again.
    size: f64,
    shift: f64,
    keeps_stiffness: bool,
    is_rough: bool,
    phase: Phase,
    tolerance: f64,
    iterations: u32,
    cap: u32,
}

impl Newton {
    /// Starts where `state` gets to if its velocities go on for `ahead`. `tolerance` is in metres.
    pub fn begin(
        &mut self,
        state: &State,
        ahead: f64,
        frames: Vec<DAffine3>,
        (tolerance, cap): (f64, u32),
    ) {
        *self = Self {
            frames,
            coordinates: state.coordinates.clone(),
            tolerance,
            cap,
            ..Self::default()
        };
        add(&mut self.coordinates, ahead, &state.velocities);
    }

    /// The body at the latest trial.
    pub fn shape<'a>(&'a self, body: &'a Reduced) -> Shape<'a> {
        Shape { body, frames: &self.frames, coordinates: &self.coordinates }
    }

    /// Of the latest trial.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// All that the step has taken.
    pub fn iterations(&self) -> u32 {
        self.iterations
    }

    /// Takes note that the contacts are new.
    pub fn begin_round(&mut self, contacts: &Contacts) {
        (self.phase, self.size, self.is_rough) =
            (Phase::Starting, f64::INFINITY, contacts.are_provisional());
    }

    /// Whether the energies at the coordinates are needed, and then [`Self::judge`].
    pub fn has_trial(&self) -> bool {
        matches!(self.phase, Phase::Starting | Phase::Searching)
    }

    /// Whether the elastic stiffness has to be worked out for the next direction.
    pub fn needs_stiffness(&self) -> bool {
        !self.keeps_stiffness
    }

    /// Whether the body is at the minimum for the contacts that it has.
    pub fn has_settled(&self) -> bool {
        self.phase == Phase::Settled
    }

    /// Whether the round is over, at the minimum or not.
    pub fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Settled | Phase::Stuck) || self.is_capped()
    }

    /// Makes this iteration the last.
    pub fn stop(&mut self) {
        self.cap = self.iterations;
    }

    /// Whether the step has had all its iterations.
    pub fn is_capped(&self) -> bool {
        self.iterations >= self.cap
    }

    /// Finds Newton's direction, and tries the minimum of the model along it. The model has the
    /// contacts' own law, so one that is about to close is not overshot.
    pub fn direct(
        &mut self,
        body: &Reduced,
        energies: (&Quadratic, &Elastic, &Springs),
    ) -> Result<(), &'static str> {
        let (quadratic, elastic, springs) = energies;
        let mut smooth = quadratic.matrix.clone();
        (0..).zip(&elastic.stiffnesses).for_each(|(at, block)| smooth.add([at; 2], 1.0, block));
        let factor = self.factor(body, &mut smooth, springs);
        let overflow = "the forces overflowed; look for an extreme size, speed or stiffness";
        self.direction = self.gradient.iter().map(|slope| -slope).collect();
        factor.ok_or(overflow)?.solve(&body.ranges, &mut self.direction);

        let mut product = vec![0.0; body.rank()];
        smooth.add_times(&body.ranges, &self.direction, &mut product);
        let slope =
            inner(&self.gradient, &self.direction) - inner(&springs.gradient, &self.direction);
        self.length =
            springs.minimum_along(body, &self.direction, slope, inner(&product, &self.direction));
        if !(self.length.is_finite() && slope.is_finite()) {
            return Err(overflow);
        }
        (self.phase, self.iterations) = (Phase::Searching, self.iterations + 1);
        self.try_length();
        Ok(())
    }

    /// Where flesh buckles the stiffness is not definite. Making each tet's so would stiffen it even
    /// at the minimum, so `smooth` is given only as much more as the whole needs (Levenberg 1944).
    fn factor(&mut self, body: &Reduced, smooth: &mut Blocks, springs: &Springs) -> Option<Factor> {
        let (mut added, lower) = (0.0, self.shift / SHIFTS.1);
        self.shift = if lower < SHIFTS.0 { 0.0 } else { lower };
        while self.shift < SHIFTS.2 {
            let more = (self.shift - added) * body.material.shear_modulus();
            for (domain, laplacian) in body.laplacians.iter().enumerate().filter(|_| more > 0.0) {
                smooth.add([domain; 2], more, laplacian);
            }
            let mut whole = smooth.clone();
            whole.add_all(&springs.stiffness);
            if let Some(factor) = whole.factor(ROUNDING * (1.0 + self.shift as f32)) {
                return Some(factor);
            }
            (added, self.shift) = (self.shift, (SHIFTS.1 * self.shift).max(SHIFTS.0));
        }
        None
    }

    fn try_length(&mut self) {
        self.coordinates.clone_from(&self.base);
        add(&mut self.coordinates, self.length, &self.direction);
    }

    /// Accepts the trial that the energies have been evaluated at, or chooses a shorter one.
    pub fn judge(
        &mut self,
        body: &Reduced,
        (quadratic, elastic, springs): (&Quadratic, &Elastic, &Springs),
    ) {
        let mut gradient = Vec::new();
        let energy = quadratic.evaluate(body, &self.coordinates, &mut gradient)
            + elastic.energy
            + springs.energy;
        add(&mut gradient, 1.0, &elastic.gradient);
        add(&mut gradient, 1.0, &springs.gradient);
        if self.phase == Phase::Starting {
            self.phase = Phase::Iterating;
        } else {
            let size = self.length.max(1.0) * body.reach(|mode| self.direction[mode]);
            let expected = self.length * inner(&self.gradient, &self.direction);
            // Near the minimum, the change of the energy is lost in its rounding.
            let noise = 1e-13 * (energy.abs() + elastic.energy.abs());
            let rough = if self.is_rough { ROUGH * body.solid.cell_size } else { 0.0 };
            let is_near = size < body.solid.cell_size && self.length > 0.5 && self.shift == 0.0;
            self.keeps_stiffness = is_near && size < FAST * self.size;
            self.phase = if size <= rough.max(SAFETY * self.tolerance) {
                Phase::Settled
            } else if self.length == 0.0 {
                Phase::Stuck
            } else if energy - self.energy <= SUFFICIENT * expected + noise {
                Phase::Iterating
            } else {
                let parabola = 0.5 * expected / (expected - (energy - self.energy));
                self.length *= if parabola > 0.1 { parabola.min(0.5) } else { 0.1 };
                self.length *= f64::from(self.length > SHORTEST);
                return self.try_length();
            };
            self.size = size;
        }
        (self.energy, self.gradient) = (energy, gradient);
        self.base.clone_from(&self.coordinates);
    }
}

/// The equilibrium near `state` with its bones in `pose`, under `gravity`: the frame graph's step as
/// one call, for training.
pub(crate) fn settle(
    body: &Reduced,
    state: &mut State,
    pose: &[DAffine3],
    gravity: glam::DVec3,
    tolerance: f64,
) {
    const MOST_ITERATIONS: u32 = 60;
    let (mut quadratic, mut elastic, mut newton) =
        (Quadratic::default(), Elastic::default(), Newton::default());
    let (mut contacts, inertia) = (Contacts::default(), Inertia { gravity, ..Inertia::default() });
    let mut springs = Springs::default();
    quadratic.assemble(body, state, pose, &inertia);
    newton.begin(state, 0.0, body.frames(pose), (tolerance, MOST_ITERATIONS));
    contacts.begin(newton.shape(body), state);
    contacts.detect(state.shape(body));
    while !contacts.are_final() && !newton.is_capped() {
        springs = Springs::new(newton.shape(body), &contacts);
        newton.begin_round(&contacts);
        loop {
            while newton.has_trial() {
                elastic.evaluate(body, &newton.coordinates);
                springs.evaluate(body, &newton.coordinates);
                newton.judge(body, (&quadratic, &elastic, &springs));
            }
            if newton.is_over() {
                break;
            }
            if newton.needs_stiffness() {
                elastic.stiffen(body, &newton.coordinates);
            }
            springs.stiffen();
            if newton.direct(body, (&quadratic, &elastic, &springs)).is_err() {
                return;
            }
        }
        contacts.check(newton.shape(body));
        contacts.follow(newton.shape(body), newton.is_capped());
    }
    state.advance(newton.shape(body), &inertia, &springs.gradient, contacts.near());
}
