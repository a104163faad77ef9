//! The part of training that needs a solver: the equilibria of the scene's one body in full space.

use std::ops::ControlFlow;

use sinew_engine::Executor;
use sinew_geometry::Pose;
use sinew_subspace::{Anchors, Flesh, Model, Snapshot};

use crate::bones::BoneSprings;
use crate::outcome::SolverError;
use crate::scene::{Method, Scene, SolverSettings};
use crate::solver::Solver;

/// The most that a joint turns in one step towards a pose, in radians.
const STRIDE: f64 = 0.19;
/// The error allowed in a pose. A model is further off than this.
const TOLERANCE: f64 = 2e-4;

impl Scene {
    pub(super) fn flesh<'a>(&'a self, bones: &'a [BoneSprings]) -> Flesh<'a> {
        let anchors =
            |bone: &'a BoneSprings| Anchors { stiffness: bone.stiffness, ends: &bone.ends };
        Flesh {
            solid: &self.bodies[0].solid,
            material: self.makeup(0).chief(),
            bones: bones.iter().map(anchors).collect(),
            self_contact: self.contact.self_contact.then_some(self.contact.friction),
        }
    }

    /// Solves `poses` in turn under `projective`, from rest and with a solver of their own, so the
    /// result depends on nothing else. `solved` is called after each, and may end it early.
    pub fn solve_poses(
        &self,
        poses: &[Pose],
        mut solved: impl FnMut() -> ControlFlow<()>,
    ) -> Result<Vec<Snapshot>, SolverError> {
        let (body, skeleton) = (&self.bodies[0], self.bodies[0].skeleton());
        let rest = skeleton.rest();
        let starts = std::iter::once(&rest).chain(poses);
        let walks: Vec<_> =
            starts.zip(poses).map(|(from, to)| skeleton.walk(from, to, STRIDE)).collect();
        let settings = SolverSettings {
            method: Method::Projective,
            tolerance: TOLERANCE,
            ..Default::default()
        };
        let mut solver = Solver::new(Self { solver: settings, ..self.posing(0, &walks.concat()) })?;
        let mut snapshots = Vec::new();
        for walk in walks {
            let mut converged = true;
            for _ in walk {
                converged = solver.step(Executor::Parallel)?.converged;
            }
            let (rest, positions) = (&body.solid.mesh.nodes, solver.positions(0));
            snapshots.push(Snapshot::new(rest, positions, solver.contact_forces(0), converged));
            if solved().is_break() {
                break;
            }
        }
        Ok(snapshots)
    }

    /// The model that the `snapshots` of the body's training poses give.
    pub fn fit_model(&self, snapshots: &[Snapshot]) -> Model {
        let body = &self.bodies[0];
        let bones =
            BoneSprings::of_all(&body.bones, &body.solid, body.makeup.chief().confined_modulus());
        let flesh = self.flesh(&bones);
        sinew_subspace::fit(&flesh, &body.skeleton(), self.gravity, &body.training_poses, snapshots)
    }
}
