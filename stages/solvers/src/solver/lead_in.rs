//! Brings flesh to the pose that its bones have at time 0.
//!
//! A clip seldom starts in the pose that its character was modelled in. So before frame 0 the body
//! is walked there, alone and without weight, under the scene's own method. That keeps whatever
//! the method promises: the start lies in its subspace, and no triangles have crossed.

use glam::{DAffine3, DVec3};
use sinew_engine::Executor;
use sinew_linear::Segment;

use super::{Handles, Solver};
use crate::outcome::SolverError;
use crate::projective::Heritage;
use crate::scene::{Body, Scene};

/// A first pose that is this near to rest, in radians, is that.
const AT_REST: f64 = 1e-4;
/// The most that a joint turns in a step on the way.
const STRIDE: f64 = 0.15;

/// One body in its first pose.
struct Arrival {
    positions: Vec<DVec3>,
    /// Under `medial`.
    coordinates: Option<Vec<Segment>>,
    converged: bool,
}

impl Body {
    /// Whether its bones are elsewhere at time 0 than at rest.
    pub fn starts_posed(&self) -> bool {
        !self.bones.is_empty() && {
            let skeleton = self.skeleton();
            skeleton.distance(&skeleton.rest(), &self.pose_at(0.0)) > AT_REST
        }
    }
}

impl Solver {
    /// Does the method's precomputation, compiles the frame graph, and poses the bodies.
    pub fn new(scene: Scene) -> Result<Self, SolverError> {
        Self::posed(scene, &[], |_| true)
    }

    /// A body that is not new has been posed already.
    pub(super) fn posed(
        mut scene: Scene,
        heritage: &[Option<Heritage<'_>>],
        is_new: impl Fn(usize) -> bool,
    ) -> Result<Self, SolverError> {
        let (mut coordinates, mut notices) = (Vec::new(), Vec::new());
        for index in 0..scene.bodies.len() {
            if !(is_new(index) && scene.bodies[index].starts_posed()) {
                continue;
            }
            let arrival = walk(&scene, index).map_err(|error| match error {
                SolverError::BoneOutside { bone, .. } => {
                    SolverError::BoneOutside { body: index, bone }
                }
                other => other,
            })?;
            let body = &mut scene.bodies[index];
            body.start = Some(arrival.positions);
            coordinates.extend(arrival.coordinates.map(|own| (index, own)));
            if !arrival.converged {
                notices.push(format!("the first pose of body `{}` did not converge", body.name));
            }
        }
        let mut solver = Self::as_given(scene, heritage)?;
        solver.notices = notices;
        if let Handles::Medial(handles) = &solver.handles {
            for (body, own) in coordinates {
                handles.start_at(&mut solver.buffers, body, own);
            }
        }
        Ok(solver)
    }
}

fn walk(scene: &Scene, index: usize) -> Result<Arrival, SolverError> {
    let body = &scene.bodies[index];
    let (skeleton, first) = (body.skeleton(), body.pose_at(0.0));
    // The root stays, since where it goes is of no account to the flesh.
    let poses = skeleton.walk(&skeleton.rest(), &skeleton.rooted(&first), STRIDE);
    let alone = Scene { gravity: DVec3::ZERO, ..scene.posing(index, &poses) };
    let (mut solver, mut converged) = (Solver::as_given(alone, &[])?, true);
    for _ in &poses {
        converged = solver.step(Executor::Parallel)?.converged;
    }
    let root: DAffine3 = first[skeleton.root()];
    Ok(Arrival {
        positions: solver.positions(0).iter().map(|&node| root.transform_point3(node)).collect(),
        coordinates: match &solver.handles {
            Handles::Medial(handles) => Some(handles.moved_coordinates(&solver.buffers, 0, &root)),
            _ => None,
        },
        converged,
    })
}
