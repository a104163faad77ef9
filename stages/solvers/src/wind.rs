//! The air's drag on a body's skin.
//!
//! A face that looks into the relative wind `u` feels the pressure `½ C ρ (u · n)²`, and a face in
//! the lee none. Nothing shelters anything else. The pressure is that of the step's start,
//! linearised in the velocity, so that a very light body cannot be blown faster than the air.

use std::f64::consts::TAU;

use glam::DVec3;
use sinew_linear::Triple;

use crate::body::BodyModel;
use crate::clock::Clock;
use crate::integrator::BodyState;
use crate::scene::{Integrator, Wind};
use crate::vectors::add;

/// `C`: that of a flat plate across the flow.
const DRAG_COEFFICIENT: f64 = 1.2;

impl Wind {
    fn velocity_at(&self, time: f64) -> DVec3 {
        self.velocity * (1.0 + self.gust * (TAU * time / self.period).sin())
    }
}

/// `force − stiffness (x − drifting)` on one node.
struct NodeDrag {
    node: u32,
    force: DVec3,
    stiffness: f64,
    /// Where the node would be if it kept its velocity.
    drifting: DVec3,
}

/// The drag on one body during one step, and the host's forces.
#[derive(Default)]
pub(crate) struct WindLoad {
    drags: Vec<NodeDrag>,
    /// Per vertex of the skin, its position and velocity.
    vertices: Vec<(DVec3, DVec3)>,
    /// Per vertex and per node, the force and how fast it falls with speed.
    on_vertices: Vec<(DVec3, f64)>,
    on_nodes: Vec<(DVec3, f64)>,
}

impl WindLoad {
    /// Works the drag out for the step that starts at `state`.
    pub fn blow(&mut self, model: &BodyModel, clock: &Clock, state: &BodyState) {
        self.drags.clear();
        let Some(wind) = model.stepping.wind else { return };
        let (skin, air) = (&model.solid.skin, wind.velocity_at(clock.end()));
        // A quasistatic body has no velocity.
        let moves = f64::from(model.stepping.integrator != Integrator::Quasistatic);
        self.vertices.clear();
        self.vertices.extend(skin.embedding.iter().map(|vertex| {
            (vertex.position(&state.positions), moves * vertex.position(&state.velocities))
        }));
        self.on_vertices.clear();
        self.on_vertices.resize(self.vertices.len(), (DVec3::ZERO, 0.0));
        for triangle in &skin.mesh.triangles {
            let [a, b, c] = triangle.map(|vertex| self.vertices[vertex as usize]);
            let (normal, twice_area) = (b.0 - a.0).cross(c.0 - a.0).normalize_and_length();
            let speed = normal.dot((a.1 + b.1 + c.1) / 3.0 - air).max(0.0);
            let slope = DRAG_COEFFICIENT * wind.density * speed * twice_area / 6.0;
            for &vertex in triangle {
                let (force, sum) = &mut self.on_vertices[vertex as usize];
                (*force, *sum) = (*force - 0.5 * slope * speed * normal, *sum + slope);
            }
        }
        self.on_nodes.clear();
        self.on_nodes.resize(model.node_count(), (DVec3::ZERO, 0.0));
        for (vertex, &(force, slope)) in skin.embedding.iter().zip(&self.on_vertices) {
            for (node, weight) in vertex.nodes.into_iter().zip(vertex.weights) {
                let sums = &mut self.on_nodes[node as usize];
                *sums = (sums.0 + weight * force, sums.1 + weight.abs() * slope);
            }
        }
        let blown = self.on_nodes.iter().enumerate();
        let blown = blown.filter(|&(node, sums)| sums.1 > 0.0 && !model.fixed[node]);
        self.drags.extend(blown.map(|(node, &(force, slope))| NodeDrag {
            node: node as u32,
            force,
            stiffness: moves * slope / clock.duration(),
            drifting: state.positions[node] + moves * clock.duration() * state.velocities[node],
        }));
    }

    /// Adds forces on nodes that hold throughout the step which starts at `state`.
    pub fn add_steady(
        &mut self,
        model: &BodyModel,
        state: &BodyState,
        forces: impl Iterator<Item = (u32, DVec3)>,
    ) {
        let acting =
            forces.filter(|&(node, force)| force != DVec3::ZERO && !model.fixed[node as usize]);
        self.drags.extend(acting.map(|(node, force)| NodeDrag {
            node,
            force,
            stiffness: 0.0,
            drifting: state.positions[node as usize],
        }));
    }

    /// The force on each loaded node, if that keeps its velocity.
    pub fn forces(&self) -> impl Iterator<Item = (u32, DVec3)> {
        self.drags.iter().map(|drag| (drag.node, drag.force))
    }

    /// Adds the drag's share to `gradient`, and returns its share of the step's energy.
    pub fn evaluate(&self, positions: &[DVec3], gradient: &mut [Triple]) -> f64 {
        let term = |drag: &NodeDrag| {
            let offset = positions[drag.node as usize] - drag.drifting;
            add(&mut gradient[drag.node as usize], drag.stiffness * offset - drag.force);
            offset.dot(0.5 * drag.stiffness * offset - drag.force)
        };
        self.drags.iter().map(term).sum()
    }
}
