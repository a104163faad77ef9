//! The `projective` method: Wang, Tao, Brandt, Cutting and Sifakis, "Optimized Processing of
//! Localized Collisions in Projective Dynamics", and a quasi-Newton minimiser on the same factor.
//!
//! ```text
//! for each step                                                       frame_graph
//!     guess, local step, detect contacts                              approach
//!     until converged                                                 iteration_graph
//!         grow the prone region if contact has left it                region_graph
//!         forward substitution, beside the coarse solve               lifted, coarse
//!         learn from the last step                                    history
//!         until the contact forces are right                          contact_graph
//!             choose springs, Schur update, dense solve               contact_problem, schur
//!         [the paper's inner loop: move prone nodes, rotate, detect]  inner_graph
//!         backward substitution
//!         line search, each trial a local step                        search_graph
//!         detect contacts                                             detection_graph
//! ```
//!
//! Each body has its own nodes, which meet only at the contact solve and the line search.

mod approach;
mod buffers;
mod coarse;
mod contact_graph;
mod contact_problem;
mod convergence;
mod detection_graph;
mod frame_graph;
mod history;
mod inner_graph;
mod iteration_graph;
mod lifted;
mod line_search;
mod prone_elements;
mod region;
mod region_graph;
mod response;
mod rows;
mod schur;
mod search_graph;
mod setup;
mod system;

use glam::DVec3;
use sinew_elastic::Model;
use sinew_engine::{Buffers, Executor, Graph, StageTime};
use sinew_linear::SymmetricMatrix;

use self::buffers::SceneBuffers;
use crate::outcome::{FrameOutcome, SolverError};
use crate::scene::Scene;
use crate::vectors::copy;

/// How a step's energy is minimised.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Minimiser {
    /// The paper's Algorithm 1: alternate rotations and positions, with isotropic contact springs.
    LocalGlobal { inner_iterations: u32 },
    /// L-BFGS on two levels, with a line search and the true contact law.
    QuasiNewton,
}

impl Minimiser {
    fn of(scene: &Scene) -> Self {
        let is_arap = scene.bodies.iter().all(|body| body.material.model == Model::Arap);
        if is_arap && scene.solver.iterations.is_some() {
            Self::LocalGlobal { inner_iterations: scene.solver.inner_iterations }
        } else {
            Self::QuasiNewton
        }
    }
}

/// A scene under the `projective` method. It works on rayon's current pool.
pub struct Projective {
    buffers: Buffers,
    handles: SceneBuffers,
    graph: Graph,
    positions: Vec<Vec<DVec3>>,
    contact_points: Vec<DVec3>,
}

impl Projective {
    /// Factors the bodies' matrices and compiles the frame graph.
    pub fn new(scene: Scene) -> Result<Self, SolverError> {
        let mut buffers = Buffers::new();
        let handles = setup::prepare(&scene, &mut buffers)?;
        let graph = frame_graph::frame(&handles).compile()?;
        let positions = scene.bodies.iter().map(|body| body.initial_positions().to_vec()).collect();
        Ok(Self { buffers, handles, graph, positions, contact_points: Vec::new() })
    }

    /// Advances by one frame. After an error the last good frame is intact.
    pub fn step(&mut self) -> Result<FrameOutcome, SolverError> {
        if let Err(error) = self.graph.run(Executor::Parallel, &mut self.buffers) {
            self.handles.forget_failed_frame(&mut self.buffers);
            return Err(error.into());
        }
        for (positions, body) in self.positions.iter_mut().zip(&self.handles.bodies) {
            copy(positions, &self.buffers.get(body.committed).positions);
        }
        let frame = self.buffers.get(self.handles.frame);
        let pressing = frame.contacts.iter().filter(|contact| contact.presses());
        self.contact_points.clear();
        self.contact_points.extend(pressing.map(|contact| contact.point));
        Ok(FrameOutcome { contacts: self.contact_points.len(), ..frame.outcome.clone() })
    }

    /// A body's nodes, in the order of its tets.
    pub fn positions(&self, body: usize) -> &[DVec3] {
        &self.positions[body]
    }

    /// The proxies that press on something.
    pub fn contact_points(&self) -> &[DVec3] {
        &self.contact_points
    }

    /// One body's matrix with the springs that now press on it: what a solver without a Schur
    /// complement has to factor at every iteration.
    pub fn matrix_with_contacts(&self, body: usize) -> SymmetricMatrix {
        let matrix = &self.buffers.get(self.handles.bodies[body].system).matrix;
        let fixed = &self.buffers.get(self.handles.bodies[body].model).fixed;
        let skins = &self.buffers.get(self.handles.contact_scene).skins;
        let mut rows: Vec<Vec<_>> =
            (0..matrix.size()).map(|row| matrix.entries(row).collect()).collect();
        let frame = self.buffers.get(self.handles.frame);
        for contact in frame.contacts.iter().filter(|contact| contact.presses()) {
            let mut terms = Vec::new();
            contact.for_each_node(skins, |owner, node, weight| {
                terms.extend(
                    (owner as usize == body && !fixed[node as usize]).then_some((node, weight)),
                );
            });
            for &(row, own) in &terms {
                let stiffness = |&(column, its)| (column, contact.spring.stiffness * (own * its));
                rows[row as usize].extend(terms.iter().map(stiffness));
            }
        }
        SymmetricMatrix::from_terms(rows)
    }

    /// Time by stage since the start.
    pub fn stage_times(&self) -> Vec<StageTime> {
        self.graph.stage_times()
    }

    /// The frame graph in Graphviz's DOT language.
    pub fn to_dot(&self) -> String {
        self.graph.to_dot(&self.buffers)
    }
}
