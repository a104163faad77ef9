//! The `projective` method: Wang, Tao, Brandt, Cutting and Sifakis, "Optimized Processing of
//! Localized Collisions in Projective Dynamics", and a quasi-Newton minimiser on the same factor.
//!
//! ```text
//! for each step                                                       frame_graph
//!     guess, local step, detect contacts                              approach
//!     until converged                                                 iteration_graph
//!         grow the prone region if contact has left it                region
//!         forward substitution, beside the coarse solve               lifted, coarse
//!         learn from the last step                                    history
//!         until the contact forces are right                          contact_graph
//!             choose springs, Schur update, dense solve               contact_problem, schur
//!         [the paper's inner loop: move prone nodes, rotate, detect]  prone_elements
//!         backward substitution
//!         line search, each trial a local step                        line_search
//!         detect contacts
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
mod iteration_graph;
mod lifted;
mod line_search;
mod prone_elements;
mod region;
mod response;
mod rows;
mod schur;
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
        // TUNING-BEGIN
        if let Ok(path) = std::env::var("LOAD") {
            let b = std::fs::read(path).unwrap();
            let n = buffers.get(handles.bodies[0].committed).positions.len();
            let v: Vec<DVec3> = b[16..16 + 48 * n].chunks(24).map(bytemuck::pod_read_unaligned).collect();
            let s = buffers.get_mut(handles.bodies[0].committed);
            s.positions = v[..n].to_vec(); s.velocities = v[n..].to_vec();
            let f = buffers.get_mut(handles.frame);
            f.number = bytemuck::pod_read_unaligned(&b[..8]); f.last_step_began = bytemuck::pod_read_unaligned(&b[8..16]);
            let st = buffers.get(handles.contact_scene).skins[0].stiffness;
            let f = buffers.get_mut(handles.frame);
            #[allow(unsafe_code)]
            for c in b[16 + 48 * n..].chunks(size_of::<sinew_contact::Contact>()) { let mut c: sinew_contact::Contact = unsafe { std::ptr::read_unaligned(c.as_ptr().cast()) }; c.spring.stiffness = st; f.contacts.push(c); }
        }
        // TUNING-END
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
        // TUNING-BEGIN
        if frame.number as f64 == crate::tune("SAVE", -1.0) {
            let s = self.buffers.get(self.handles.bodies[0].committed);
            #[allow(unsafe_code)]
            let c = unsafe { std::slice::from_raw_parts(frame.contacts.as_ptr().cast::<u8>(), size_of_val(&frame.contacts[..])) };
            std::fs::write("/tmp/state", [&frame.number.to_le_bytes()[..], &frame.last_step_began.to_le_bytes(), bytemuck::cast_slice(&s.positions), bytemuck::cast_slice(&s.velocities), c].concat()).unwrap();
        }
        if crate::tune("LOG", 0.0) > 0.0 {
            let m = self.buffers.get(self.handles.bodies[0].model);
            let t: Vec<[f64; 3]> = self.buffers.get(self.handles.rows).touched[0].iter().map(|&n| m.solid.mesh.nodes[n as usize].to_array()).collect();
            std::fs::write(format!("/tmp/o/touched{}", frame.number), bytemuck::cast_slice(&t)).unwrap();
        }
        // TUNING-END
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
        let mut rows: Vec<Vec<_>> = (0..matrix.size()).map(|row| matrix.entries(row).collect()).collect();
        let frame = self.buffers.get(self.handles.frame);
        for contact in frame.contacts.iter().filter(|contact| contact.presses()) {
            let mut terms = Vec::new();
            contact.for_each_node(skins, |owner, node, weight| {
                terms.extend((owner as usize == body && !fixed[node as usize]).then_some((node, weight)));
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
