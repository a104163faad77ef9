//! A scene in motion, under whichever method it asks for.

use glam::DVec3;
use sinew_engine::{Buffer, Buffers, Executor, Graph};
use sinew_linear::SymmetricMatrix;
use sinew_medial::Bounding;

use crate::integrator::BodyState;
use crate::medial::MedialBounds;
use crate::outcome::{FrameOutcome, SolverError};
use crate::scene::{Method, Scene};
use crate::step::{self, AnyBody, Frame, StepBuffers, Surface};
use crate::vectors::copy;
use crate::{medial, projective};

/// The buffers of one method.
enum Handles {
    Projective(projective::SceneBuffers),
    Medial(medial::SceneBuffers),
}

/// The buffers that hold the last good frame.
struct Committed {
    frame: Buffer<Frame>,
    bodies: Vec<Buffer<BodyState>>,
    loads: Vec<Buffer<Vec<(u32, DVec3)>>>,
    surfaces: Vec<Buffer<Surface>>,
}

impl Committed {
    fn of(scene: &StepBuffers<impl AnyBody>) -> Self {
        Self {
            frame: scene.frame,
            bodies: scene.bodies.iter().map(|body| body.committed).collect(),
            loads: scene.bodies.iter().map(|body| body.load).collect(),
            surfaces: scene.bodies.iter().map(|body| body.surface).collect(),
        }
    }
}

/// A scene and the graph that advances it by a frame. It works on rayon's current pool.
pub struct Solver {
    buffers: Buffers,
    handles: Handles,
    committed: Committed,
    graph: Graph,
    positions: Vec<Vec<DVec3>>,
    surfaces: Vec<Vec<DVec3>>,
    contact_points: Vec<DVec3>,
}

impl Solver {
    /// Does the method's precomputation and compiles the frame graph.
    pub fn new(scene: Scene) -> Result<Self, SolverError> {
        let mut buffers = Buffers::new();
        let (graph, committed, handles) = match scene.solver.method {
            Method::Projective => {
                let own = projective::prepare(&scene, &mut buffers)?;
                (step::frame(&own, &own), Committed::of(&own), Handles::Projective(own))
            }
            Method::Medial => {
                let own = medial::prepare(&scene, &mut buffers)?;
                (step::frame(&own, &own), Committed::of(&own), Handles::Medial(own))
            }
        };
        let positions = scene.bodies.iter().map(|body| body.initial_positions().to_vec()).collect();
        let mut surfaces = vec![Vec::new(); scene.bodies.len()];
        for (body, surface) in scene.bodies.iter().zip(&mut surfaces) {
            body.solid.surface.deform(body.initial_positions(), surface);
        }
        let graph = graph.compile()?;
        Ok(Self {
            buffers,
            handles,
            committed,
            graph,
            positions,
            surfaces,
            contact_points: Vec::new(),
        })
    }

    /// Advances by one frame. After an error the last good frame is intact.
    pub fn step(&mut self, executor: Executor) -> Result<FrameOutcome, SolverError> {
        if let Err(error) = self.graph.run(executor, &mut self.buffers) {
            match &self.handles {
                Handles::Medial(handles) => handles.forget_failed_frame(&mut self.buffers),
                Handles::Projective(handles) => handles.forget_failed_frame(&mut self.buffers),
            }
            return Err(error.into());
        }
        for (positions, &state) in self.positions.iter_mut().zip(&self.committed.bodies) {
            copy(positions, &self.buffers.get(state).positions);
        }
        for (vertices, &surface) in self.surfaces.iter_mut().zip(&self.committed.surfaces) {
            std::mem::swap(vertices, &mut self.buffers.get_mut(surface).vertices);
        }
        let frame = self.buffers.get(self.committed.frame);
        let pressing = frame.contacts.iter().filter(|contact| contact.presses());
        self.contact_points.clear();
        self.contact_points.extend(pressing.map(|contact| contact.point));
        Ok(FrameOutcome { contacts: self.contact_points.len(), ..frame.outcome.clone() })
    }

    /// A body's nodes, in the order of its tets.
    pub fn positions(&self, body: usize) -> &[DVec3] {
        &self.positions[body]
    }

    /// Their velocities; when quasistatic, their displacements in the last step.
    pub fn velocities(&self, body: usize) -> Vec<DVec3> {
        self.buffers.get(self.committed.bodies[body]).velocities.clone()
    }

    /// The force of contact on each of a body's loaded nodes. A failed frame leaves none.
    pub fn contact_forces(&self, body: usize) -> Vec<(u32, DVec3)> {
        self.buffers.get(self.committed.loads[body]).clone()
    }

    /// The vertices of a body's surface.
    pub fn surface(&self, body: usize) -> &[DVec3] {
        &self.surfaces[body]
    }

    /// The proxies that press on something.
    pub fn contact_points(&self) -> &[DVec3] {
        &self.contact_points
    }

    /// Under `projective`, one body's matrix with the springs that now press on it.
    pub fn matrix_with_contacts(&self, body: usize) -> Option<SymmetricMatrix> {
        match &self.handles {
            Handles::Projective(handles) => Some(handles.matrix_with_contacts(&self.buffers, body)),
            Handles::Medial(_) => None,
        }
    }

    /// Under `medial`, a body's skin and the primitives that hold it.
    pub fn medial_bounds(&self, body: usize, bounding: Bounding) -> Option<MedialBounds> {
        match &self.handles {
            Handles::Medial(handles) => {
                Some(handles.bounds(&self.buffers, body, bounding, self.positions(body)))
            }
            Handles::Projective(_) => None,
        }
    }

    /// The frame graph, with what it has measured.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The frame graph, for a scheduler to place.
    pub fn graph_mut(&mut self) -> &mut Graph {
        &mut self.graph
    }

    /// The frame graph in Graphviz's DOT language.
    pub fn to_dot(&self) -> String {
        self.graph.to_dot(&self.buffers)
    }
}
