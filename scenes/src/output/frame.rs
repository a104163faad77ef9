//! A copy of one frame, for the writer to work on while the simulation goes ahead.

use glam::DVec3;
use sinew_solvers::Target;

use crate::measures::components;
use crate::render::Snapshot;
use crate::{Body, MedialMesh, Scene, Simulation, Timeline};

pub(super) struct Frame {
    pub number: usize,
    /// The simulation's revision and its scene, if the writer has yet to see those.
    pub revised: Option<(usize, Scene)>,
    pub snapshot: Snapshot,
    /// Empty unless a format shows the inside of the bodies.
    pub solids: Vec<SolidFrame>,
    pub timeline: Timeline,
}

/// One body's nodes.
pub(super) struct SolidFrame {
    pub positions: Vec<DVec3>,
    pub velocities: Vec<[f64; 3]>,
    pub contact_forces: Vec<[f64; 3]>,
    pub medial: Option<MedialMesh>,
    targets: Vec<Target>,
}

impl Frame {
    pub fn of(simulation: &Simulation, with_solids: bool, is_revised: bool) -> Self {
        let points = |points: &[[f64; 3]]| bytemuck::cast_slice(points).to_vec();
        let solid = |body: Body| SolidFrame {
            positions: points(body.positions()),
            velocities: body.velocities(),
            contact_forces: body.contact_forces(),
            medial: body.medial_mesh(),
            targets: body.scene.bodies[body.index].targets.clone(),
        };
        Self {
            number: simulation.frame(),
            revised: is_revised.then(|| (simulation.revision(), simulation.scene().clone())),
            snapshot: Snapshot {
                time: simulation.time(),
                surfaces: simulation
                    .bodies()
                    .map(|body| points(body.surface_positions()))
                    .collect(),
                colliders: simulation
                    .method()
                    .scene()
                    .colliders
                    .iter()
                    .map(|it| it.motion.at(simulation.time()))
                    .collect(),
                ties: simulation.tie_points(),
                contacts: points(simulation.contact_points()),
            },
            solids: simulation.bodies().filter(|_| with_solids).map(solid).collect(),
            timeline: simulation.timeline().clone(),
        }
    }

    /// The stress of each tet of each of [`Self::solids`].
    pub fn stresses(&self, scene: &sinew_solvers::Scene) -> Vec<Vec<[f64; 6]>> {
        let of_body = |(body, solid): (_, &SolidFrame)| {
            scene
                .stresses(body, &solid.positions, &solid.targets, self.snapshot.time)
                .into_iter()
                .map(components)
                .collect()
        };
        self.solids.iter().enumerate().map(of_body).collect()
    }
}
