//! A fluid in closed cavities, whose energy is minus its pressure times their volume.

use std::collections::HashSet;
use std::sync::Arc;

use glam::DVec3;
use sinew_geometry::{EmbeddedSurface, Solid};

use crate::schedule::Schedule;

/// The pressure in some of a body's cavities.
#[derive(Clone)]
pub struct Pressure {
    /// Unique in its body.
    pub name: String,
    /// Closed, and wound to face into the cavities.
    pub walls: Arc<[EmbeddedSurface]>,
    /// Above that outside, in Pa.
    pub pascals: Schedule<f64>,
}

impl Pressure {
    /// Calls `visit(node, gradient)` for each term of the energy's gradient, and returns the energy.
    pub(crate) fn evaluate(
        &self,
        time: f64,
        positions: &[DVec3],
        mut visit: impl FnMut(u32, DVec3),
    ) -> f64 {
        let (pascals, mut energy, mut vertices) = (self.pascals.at(time), 0.0, Vec::new());
        for wall in self.walls.iter() {
            wall.deform(positions, &mut vertices);
            let mut gradients = vec![DVec3::ZERO; vertices.len()];
            for triangle in &wall.mesh.triangles {
                let [a, b, c] = triangle.map(|vertex| vertices[vertex as usize]);
                let share = (b - a).cross(c - a) * (pascals / 6.0);
                energy += share.dot(a - vertices[0]);
                triangle.iter().for_each(|&vertex| gradients[vertex as usize] += share);
            }
            for (vertex, gradient) in wall.embedding.iter().zip(gradients) {
                (0..4).for_each(|corner| {
                    visit(vertex.nodes[corner], vertex.weights[corner] * gradient)
                });
            }
        }
        energy
    }

    /// The same pressure, in those of its cavities that a cut has left closed in `solid`.
    pub(crate) fn after_cut(&self, solid: &Solid) -> Self {
        let name = |vertex: &DVec3| vertex.to_array().map(f64::to_bits);
        let known: HashSet<_> =
            self.walls.iter().flat_map(|it| &it.mesh.vertices).map(name).collect();
        let is_known =
            |wall: &EmbeddedSurface| wall.mesh.vertices.iter().any(|it| known.contains(&name(it)));
        Self { walls: solid.cavities().into_iter().filter(is_known).collect(), ..self.clone() }
    }
}

#[cfg(test)]
mod tests {
    use sinew_geometry::{Primitive, TetMesh, Tool};

    use super::*;

    #[test]
    fn forces_are_the_derivatives_of_the_energy() {
        let (block, _) = Solid::from_tets(TetMesh::box_lattice(DVec3::ONE, [3; 3])).unwrap();
        let hole = Tool::Shape(Primitive::Sphere { centre: DVec3::splat(0.45), radius: 0.3 });
        let solid = block.cut(&hole).unwrap().solid;
        let (walls, pascals) = (solid.cavities().into(), Schedule::starting(0.0, 7.0));
        let pressure = Pressure { name: String::new(), walls, pascals };
        let at_rest = pressure.evaluate(0.0, &solid.mesh.nodes, |_, _| ());
        assert!((at_rest + 7.0 * 0.113_097).abs() < 1e-3, "{at_rest}");

        let mut bent: Vec<DVec3> = solid.mesh.nodes.iter().map(|it| it * it.length()).collect();
        let mut gradient = vec![DVec3::ZERO; bent.len()];
        pressure.evaluate(0.0, &bent, |node, term| gradient[node as usize] += term);
        for (node, gradient) in gradient.into_iter().enumerate() {
            let step = 1e-5 * DVec3::new(0.3, -0.5, 0.2);
            let [ahead, behind, _] = [1.0, -2.0, 1.0].map(|share| {
                bent[node] += share * step;
                pressure.evaluate(0.0, &bent, |_, _| ())
            });
            assert!((ahead - behind - 2.0 * gradient.dot(step)).abs() < 1e-12);
        }
    }
}
