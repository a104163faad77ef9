//! What can be measured on a body besides its positions.

use glam::{DMat3, DVec3};
use sinew_solvers::Integrator;

use crate::Body;

impl Body<'_> {
    /// Each node's velocity, in m/s. In a quasistatic scene it is that of the last step.
    pub fn velocities(&self) -> Vec<[f64; 3]> {
        let scale = match self.scene.integrator {
            Integrator::Quasistatic => self.scene.frame_rate * f64::from(self.scene.substeps),
            _ => 1.0,
        };
        self.solver
            .velocities(self.index)
            .iter()
            .map(|&velocity| (scale * velocity).into())
            .collect()
    }

    /// The force of contact on each node that is not pinned, friction included, in newtons.
    pub fn contact_forces(&self) -> Vec<[f64; 3]> {
        let mut forces = vec![DVec3::ZERO; self.positions().len()];
        for (node, force) in self.solver.contact_forces(self.index) {
            forces[node as usize] += force;
        }
        forces.into_iter().map(Into::into).collect()
    }

    /// Each node's mass, in kilograms.
    pub fn masses(&self) -> Vec<f64> {
        self.solver.masses(self.index)
    }

    /// Each tet's Cauchy stress in pascals, as xx, yy, zz, xy, yz and xz. Tension is positive.
    pub fn stresses(&self) -> Vec<[f64; 6]> {
        let (positions, targets) =
            (self.solver.positions(self.index), &self.scene.bodies[self.index].targets);
        self.scene
            .stresses(self.index, positions, targets, self.solver.time())
            .into_iter()
            .map(components)
            .collect()
    }
}

pub(crate) fn components(stress: DMat3) -> [f64; 6] {
    let DMat3 { x_axis: x, y_axis: y, z_axis: z } = stress;
    [x.x, y.y, z.z, x.y, y.z, x.z]
}

pub(crate) fn von_mises(stress: [f64; 6]) -> f64 {
    let [xx, yy, zz, xy, yz, xz] = stress;
    let normal = (xx - yy).powi(2) + (yy - zz).powi(2) + (zz - xx).powi(2);
    (0.5 * normal + 3.0 * (xy * xy + yz * yz + xz * xz)).sqrt()
}
