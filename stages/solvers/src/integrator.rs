//! Time integration, as a minimisation.
//!
//! Every integrator makes a step the minimum of
//!
//! ```text
//! Σ mass (inertia/2 |x − coasting|² − gravity · x) + elastic(x) + springs(x) + loads(x) + contact(x),
//! ```
//!
//! and they differ only in `inertia` and `coasting`. Drag is implicit, and folds into both.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_elastic::FleshForces;

use crate::body::BodyModel;
use crate::clock::Clock;
use crate::scene::{Body, Integrator, Scene, Wind};
use crate::solver::Lineage;
use crate::vectors::{copy, for_pieces, widen};

/// How one body steps through time.
#[derive(Clone, Copy)]
pub(crate) struct Stepping {
    pub integrator: Integrator,
    pub gravity: DVec3,
    pub wind: Option<Wind>,
    damping: f64,
    /// Stiffness per mass, in 1/s². Zero when quasistatic.
    pub inertia: f64,
}

impl Stepping {
    pub fn new(scene: &Scene, damping: f64) -> Self {
        let rate = scene.frame_rate * f64::from(scene.substeps);
        let inertia = match scene.integrator {
            Integrator::Quasistatic => 0.0,
            Integrator::Euler => rate * (rate + damping),
            Integrator::Newmark => 2.0 * rate * (2.0 * rate + damping),
        };
        Self {
            integrator: scene.integrator,
            gravity: scene.gravity,
            wind: scene.wind,
            damping,
            inertia,
        }
    }
}

/// A body between steps.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct BodyState {
    pub positions: Vec<DVec3>,
    /// When quasistatic, the last step's displacement.
    pub velocities: Vec<DVec3>,
    /// Only under Newmark's rule, and without contact's share: a contact force that lingered into
    /// the next step would make every impact gain energy (Kane et al. 1999).
    accelerations: Vec<DVec3>,
}

impl BodyState {
    pub fn initial(body: &Body, model: &BodyModel) -> Self {
        let Stepping { integrator, damping, .. } = model.stepping;
        let positions = body.initial_positions().to_vec();
        let moves = |&fixed: &bool| !fixed && integrator != Integrator::Quasistatic;
        let velocity = |fixed| if moves(fixed) { body.velocity } else { DVec3::ZERO };
        let velocities: Vec<DVec3> = model.fixed.iter().map(velocity).collect();
        let mut accelerations = Vec::new();
        if integrator == Integrator::Newmark {
            let (mut elastic, mut gradient) =
                (FleshForces::default(), vec![[0.0; 3]; positions.len()]);
            model.flesh.evaluate(sinew_elastic::Kernel::Scalar, &positions, &mut elastic);
            model.energy_and_gradient(0.0, &positions, &positions, &elastic, &mut gradient);
            accelerations.extend((0..positions.len()).map(|node| match model.fixed[node] {
                true => DVec3::ZERO,
                false => -widen(gradient[node]) / model.masses[node] - damping * velocities[node],
            }));
        }
        Self { positions, velocities, accelerations }
    }

    /// That of a body whose nodes are copies of these.
    pub fn inherited(&self, lineage: &Lineage) -> Self {
        Self {
            positions: lineage.inherit(&self.positions),
            velocities: lineage.inherit(&self.velocities),
            accelerations: lineage.inherit(&self.accelerations),
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        copy(&mut self.positions, &other.positions);
        copy(&mut self.velocities, &other.velocities);
        copy(&mut self.accelerations, &other.accelerations);
    }

    /// Where inertia alone would take each node.
    pub fn coast(&self, model: &BodyModel, clock: &Clock, coasting: &mut [DVec3]) {
        let Stepping { integrator, damping, inertia, .. } = model.stepping;
        let rate = 1.0 / clock.duration();
        for_pieces(coasting, |nodes, coasting| {
            for (node, coasting) in nodes.zip(coasting) {
                let velocity = self.velocities[node];
                *coasting = self.positions[node]
                    + match integrator {
                        Integrator::Quasistatic => DVec3::ZERO,
                        Integrator::Euler => velocity * (rate / inertia),
                        Integrator::Newmark => {
                            (velocity * (4.0 * rate + damping) + self.accelerations[node]) / inertia
                        }
                    };
            }
        });
    }

    /// A first guess at the end of the step: every node, pinned or not, keeps going.
    pub fn extrapolate(&self, model: &BodyModel, clock: &Clock, guess: &mut [DVec3]) {
        let scale = match model.stepping.integrator {
            Integrator::Quasistatic => clock.continuation(),
            Integrator::Euler | Integrator::Newmark => clock.duration(),
        };
        for_pieces(guess, |nodes, guess| {
            for (node, guess) in nodes.zip(guess) {
                *guess = self.positions[node] + scale * self.velocities[node];
            }
        });
    }

    /// Ends the step at `positions`, where `contact` is the force of contact on each loaded node.
    pub fn advance(
        &mut self,
        model: &BodyModel,
        clock: &Clock,
        positions: &[DVec3],
        contact: &[(u32, DVec3)],
    ) {
        let integrator = model.stepping.integrator;
        let rate = if integrator == Integrator::Quasistatic { 1.0 } else { 1.0 / clock.duration() };
        let mean_velocity = |node: usize| (positions[node] - self.positions[node]) * rate;
        let is_trapezoidal = |node: usize| integrator == Integrator::Newmark && !model.fixed[node];
        for_pieces(&mut self.accelerations, |nodes, accelerations| {
            for (node, acceleration) in
                nodes.zip(accelerations).filter(|node| is_trapezoidal(node.0))
            {
                *acceleration =
                    4.0 * rate * (mean_velocity(node) - self.velocities[node]) - *acceleration;
            }
        });
        if integrator == Integrator::Newmark {
            for &(node, force) in contact {
                self.accelerations[node as usize] -= force / model.masses[node as usize];
            }
        }
        for_pieces(&mut self.velocities, |nodes, velocities| {
            for (node, velocity) in nodes.zip(velocities) {
                let mean = mean_velocity(node);
                *velocity = if is_trapezoidal(node) { 2.0 * mean - *velocity } else { mean };
            }
        });
        copy(&mut self.positions, positions);
    }
}
