//! A copy of one frame, for the writer to work on while the simulation goes ahead.

use glam::DVec3;

use crate::measures::components;
use crate::render::Snapshot;
use crate::{Body, MedialMesh, Simulation, Timeline};

pub(super) struct Frame {
    pub number: usize,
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
}

impl Frame {
    pub fn of(simulation: &Simulation, with_solids: bool) -> Self {
        let points = |points: &[[f64; 3]]| bytemuck::cast_slice(points).to_vec();
        let solid = |body: Body| SolidFrame {
            positions: points(body.positions()),
            velocities: body.velocities(),
            contact_forces: body.contact_forces(),
            medial: body.medial_mesh(),
        };
        Self {
            number: simulation.frame(),
            snapshot: Snapshot {
                time: simulation.time(),
                surfaces: simulation
                    .bodies()
                    .map(|body| points(body.surface_positions()))
                    .collect(),
                contacts: points(simulation.contact_points()),
            },
            solids: simulation.bodies().filter(|_| with_solids).map(solid).collect(),
            timeline: simulation.timeline().clone(),
        }
    }

    /// The stress of each tet of each of [`Self::solids`].
    pub fn stresses(&self, scene: &sinew_solvers::Scene) -> Vec<Vec<[f64; 6]>> {
        let of_body = |(body, solid): (_, &SolidFrame)| {
            scene.stresses(body, &solid.positions).map(components).collect()
        };
        self.solids.iter().enumerate().map(of_body).collect()
    }
}
