//! A scene in motion, under whichever method it asks for.

mod lead_in;
mod memory;
mod revision;
mod steering;

use glam::DVec3;
use sinew_engine::{Buffer, Buffers, Executor, Graph, GraphBuilder};
use sinew_linear::SymmetricMatrix;
use sinew_medial::Bounding;

pub use self::memory::Memory;
pub(crate) use self::revision::Lineage;
use crate::clock::Clock;
use crate::medial::MedialBounds;
use crate::outcome::{FrameOutcome, SolverError};
use crate::scene::{Method, Scene};
use crate::step::{self, CoreBuffers, Frame, FrameBuffers};
use crate::vectors::copy;
use crate::{ipc, medial, projective, subspace};

/// The buffers of one method.
enum Handles {
    Projective(projective::SceneBuffers),
    Medial(medial::SceneBuffers),
    Ipc(ipc::SceneBuffers),
    Subspace(subspace::SceneBuffers),
}

impl Handles {
    fn graph(&self) -> GraphBuilder {
        match self {
            Self::Projective(own) => step::frame(own, own),
            Self::Medial(own) => step::frame(own, own),
            Self::Ipc(own) => own.graph(own),
            Self::Subspace(own) => own.graph(own),
        }
    }
}

/// The buffers that hold the last good frame.
struct Committed {
    frame: Buffer<Frame>,
    clock: Buffer<Clock>,
    bodies: Vec<CoreBuffers>,
}

impl Committed {
    fn of<Body>(scene: &FrameBuffers<Body>) -> Self {
        Self { frame: scene.frame, clock: scene.clock, bodies: scene.cores.clone() }
    }
}

/// A scene and the graph that advances it by a frame. It works on rayon's current pool.
pub struct Solver {
    scene: Scene,
    buffers: Buffers,
    handles: Handles,
    committed: Committed,
    graph: Graph,
    positions: Vec<Vec<DVec3>>,
    surfaces: Vec<Vec<DVec3>>,
    contact_points: Vec<DVec3>,
    /// From the set-up. They go out with the first frame.
    notices: Vec<String>,
}

impl Solver {
    /// Does the method's precomputation and compiles the frame graph. Only a revised scene has an
    /// entry of `heritage` for each body.
    fn as_given(
        scene: Scene,
        heritage: &[Option<projective::Heritage<'_>>],
    ) -> Result<Self, SolverError> {
        let mut buffers = Buffers::new();
        let (committed, handles) = match scene.solver.method {
            Method::Projective => {
                let own = projective::prepare(&scene, heritage, &mut buffers)?;
                (Committed::of(&own), Handles::Projective(own))
            }
            Method::Ipc | Method::MedialIpc => {
                let own = ipc::prepare(&scene, !heritage.is_empty(), &mut buffers)?;
                (Committed::of(&own), Handles::Ipc(own))
            }
            Method::Subspace => {
                let own = subspace::prepare(&scene, &mut buffers)?;
                (Committed::of(&own), Handles::Subspace(own))
            }
            Method::Medial => {
                let own = medial::prepare(&scene, &mut buffers)?;
                (Committed::of(&own), Handles::Medial(own))
            }
        };
        let positions = scene.bodies.iter().map(|body| body.initial_positions().to_vec()).collect();
        let mut surfaces = vec![Vec::new(); scene.bodies.len()];
        for (body, surface) in scene.bodies.iter().zip(&mut surfaces) {
            body.solid.surface.deform(body.initial_positions(), surface);
        }
        let graph = handles.graph().compile()?;
        Ok(Self {
            scene,
            buffers,
            handles,
            committed,
            graph,
            positions,
            surfaces,
            contact_points: Vec::new(),
            notices: Vec::new(),
        })
    }

    /// Advances by one frame. After an error the last good frame is intact.
    pub fn step(&mut self, executor: Executor) -> Result<FrameOutcome, SolverError> {
        if let Err(error) = self.graph.run(executor, &mut self.buffers) {
            match &self.handles {
                Handles::Ipc(handles) => handles.forget_failed_frame(&mut self.buffers),
                Handles::Medial(handles) => handles.forget_failed_frame(&mut self.buffers),
                Handles::Subspace(_) => {}
                Handles::Projective(handles) => handles.forget_failed_frame(&mut self.buffers),
            }
            return Err(error.into());
        }
        for (index, body) in self.committed.bodies.iter().enumerate() {
            copy(&mut self.positions[index], &self.buffers.get(body.committed).positions);
            std::mem::swap(
                &mut self.surfaces[index],
                &mut self.buffers.get_mut(body.surface).vertices,
            );
        }
        let mut outcome = self.buffers.get(self.committed.frame).outcome.clone();
        outcome.notices.append(&mut self.notices);
        self.contact_points.clone_from(&outcome.contact_points);
        Ok(outcome)
    }

    /// The scene as it is now.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The time of the last good frame.
    pub fn time(&self) -> f64 {
        self.buffers.get(self.committed.frame).number as f64 / self.scene.frame_rate
    }

    /// A body's nodes, in the order of its tets.
    pub fn positions(&self, body: usize) -> &[DVec3] {
        &self.positions[body]
    }

    /// Their masses.
    pub fn masses(&self, body: usize) -> Vec<f64> {
        self.buffers.get(self.committed.bodies[body].model).masses.clone()
    }

    /// Their velocities; when quasistatic, their displacements in the last step.
    pub fn velocities(&self, body: usize) -> Vec<DVec3> {
        self.buffers.get(self.committed.bodies[body].committed).velocities.clone()
    }

    /// The force of contact on each of a body's loaded nodes. A failed frame leaves none.
    pub fn contact_forces(&self, body: usize) -> Vec<(u32, DVec3)> {
        self.buffers.get(self.committed.bodies[body].load).clone()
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
            _ => None,
        }
    }

    /// Under `medial`, a body's skin and the primitives that hold it.
    pub fn medial_bounds(&self, body: usize, bounding: Bounding) -> Option<MedialBounds> {
        match &self.handles {
            Handles::Medial(handles) => {
                Some(handles.bounds(&self.buffers, body, bounding, self.positions(body)))
            }
            _ => None,
        }
    }

    /// Under `subspace`, the reduced gradient of contact and the number of vertices that press: as
    /// the cubature has them, and from every contact.
    pub fn contact_gradients(&self) -> Option<[(Vec<f64>, usize); 2]> {
        let Handles::Subspace(handles) = &self.handles else { return None };
        Some(handles.contact_gradients(&self.buffers))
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
