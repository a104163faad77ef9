//! A body's constants, and its energy apart from contact.

use std::sync::Arc;

use glam::DVec3;
use sinew_elastic::{ElementForces, Elements, GhostPenalty, Kernel, Material, RestShape};
use sinew_geometry::{Motion, Solid};
use sinew_linear::Triple;

use crate::bones::BoneSprings;
use crate::integrator::Stepping;
use crate::outcome::SolverError;
use crate::scene::{Body, Scene};
use crate::vectors::{add, fold_pieces, narrow};

/// Above this ratio of stiffness to inertia, the rounding of `f32` stresses would turn a free body
/// by more than the tolerance, so the local step runs in `f64`.
const STIFFEST_IN_F32: f64 = 1e4;
/// Likewise below this tolerance.
const TIGHTEST_IN_F32: f64 = 5e-7;

/// The nodes of one pin, each with its position at time zero.
pub(crate) struct PinnedNodes {
    pub motion: Motion,
    pub nodes: Vec<(u32, DVec3)>,
}

/// What never changes about a body.
pub(crate) struct BodyModel {
    pub name: String,
    pub solid: Arc<Solid>,
    pub material: Material,
    pub stepping: Stepping,
    pub elements: Elements,
    pub ghosts: GhostPenalty,
    pub kernel: Kernel,
    pub masses: Vec<f64>,
    /// Pinned nodes, and nodes of no tet.
    pub fixed: Vec<bool>,
    pub pins: Vec<PinnedNodes>,
    pub bones: Vec<BoneSprings>,
    /// Of the box round the body at rest.
    pub diagonal: f64,
    /// The error allowed in a step, in metres.
    pub tolerance: f64,
    /// The rounding error of the body's energy.
    pub energy_noise: f64,
}

impl BodyModel {
    pub fn new(scene: &Scene, index: usize) -> Result<Self, SolverError> {
        let body = &scene.bodies[index];
        let solid = &body.solid;
        let material = scene.material(index);
        let rest = RestShape::from(&**solid);
        let volumes = rest.lumped_volumes();
        let mut fixed: Vec<bool> = volumes.iter().map(|&volume| volume == 0.0).collect();
        let used = rest.nodes.iter().zip(&fixed).filter(|node| !node.1);
        let diagonal = sinew_geometry::Aabb::from_points(used.map(|node| *node.0)).diagonal();
        body.pins.iter().flat_map(|pin| &pin.nodes).for_each(|&node| fixed[node as usize] = true);

        let start = body.initial_positions();
        let pins = body.pins.iter().map(|pin| PinnedNodes {
            motion: pin.motion.clone(),
            nodes: pin.nodes.iter().map(|&node| (node, start[node as usize])).collect(),
        });
        let modulus = material.confined_modulus();
        let bones = BoneSprings::of_all(&body.bones, solid, modulus);
        if let Some(bone) = bones.iter().position(|bone| bone.ends.is_empty()) {
            return Err(SolverError::BoneOutside { body: index, bone });
        }

        let stepping = Stepping::new(scene, body.damping);
        let inertia = material.density * stepping.inertia * diagonal * diagonal;
        let is_stiff = inertia > 0.0 && modulus > STIFFEST_IN_F32 * inertia;
        let needs_f64 = is_stiff || scene.solver.tolerance < TIGHTEST_IN_F32;
        let kernel = if needs_f64 { Kernel::Scalar } else { Kernel::widest() };
        Ok(Self {
            name: body.name.clone(),
            solid: solid.clone(),
            material,
            stepping,
            elements: body
                .cubature
                .as_ref()
                .map_or_else(|| Elements::new(rest), |tets| sampled(rest, tets)),
            ghosts: GhostPenalty::new(rest, 2.0 * material.shear_modulus()),
            kernel,
            masses: volumes.iter().map(|volume| volume * material.density).collect(),
            fixed,
            pins: pins.collect(),
            bones,
            diagonal,
            tolerance: scene.solver.tolerance * diagonal,
            energy_noise: kernel.energy_noise() * modulus * volumes.iter().sum::<f64>(),
        })
    }

    /// The same body, with another form of the local step.
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        let energy_noise = self.energy_noise * kernel.energy_noise() / self.kernel.energy_noise();
        Self { kernel, energy_noise, ..self }
    }

    /// Puts the pinned nodes where their keys have them at `time`.
    pub fn place_pins(&self, time: f64, positions: &mut [DVec3]) {
        for pin in &self.pins {
            let placement = pin.motion.at(time);
            pin.nodes.iter().for_each(|&(node, start)| {
                positions[node as usize] = placement.transform_point3(start)
            });
        }
    }

    pub fn node_count(&self) -> usize {
        self.masses.len()
    }

    /// About the force per depth with which a piece of the surface, `length` across, gives way.
    pub fn surface_stiffness(&self, length: f64) -> f64 {
        // A nearly incompressible body still gives way in shear.
        let modulus = self.material.confined_modulus().min(8.0 * self.material.shear_modulus());
        let inertia = self.material.density * self.stepping.inertia * self.solid.cell_size * length;
        (modulus + inertia) * length
    }

    /// The energy of a step that ends at `time`, apart from contact, and its gradient at the free
    /// nodes. `elastic` is the local step at `positions`, and `coasting` is where inertia leads.
    pub fn energy_and_gradient(
        &self,
        time: f64,
        positions: &[DVec3],
        coasting: &[DVec3],
        elastic: &ElementForces,
        gradient: &mut [Triple],
    ) -> f64 {
        let Stepping { inertia, gravity, .. } = self.stepping;
        let piece = |nodes: std::ops::Range<usize>, gradient: &mut [Triple]| {
            let mut energy = 0.0;
            for (node, gradient) in nodes.zip(gradient) {
                let (penalty, pull) = self.ghosts.energy_and_gradient(positions, node);
                energy += penalty;
                if self.fixed[node] {
                    *gradient = [0.0; 3];
                    continue;
                }
                let (mass, offset) = (self.masses[node], positions[node] - coasting[node]);
                energy += mass * offset.dot(0.5 * inertia * offset - gravity);
                let elastic = self.elements.gradient(elastic, node);
                *gradient = narrow(elastic + pull + mass * (inertia * offset - gravity));
            }
            energy
        };
        let mut energy = elastic.energy() + fold_pieces(gradient, piece, |a, b| a + b);
        for bone in &self.bones {
            energy += bone.evaluate(time, positions, |node, term| {
                if !self.fixed[node as usize] {
                    add(&mut gradient[node as usize], term);
                }
            });
        }
        energy
    }
}

/// The elements of a cubature.
fn sampled(rest: RestShape<'_>, cubature: &[(u32, f64)]) -> Elements {
    let sample =
        |&(tet, weight): &(u32, f64)| (rest.tets[tet as usize], weight * rest.fill[tet as usize]);
    let (tets, fill): (Vec<_>, Vec<_>) = cubature.iter().map(sample).unzip();
    Elements::new(RestShape { tets: &tets, fill: &fill, ..rest })
}

impl Body {
    pub(crate) fn initial_positions(&self) -> &[DVec3] {
        self.start.as_deref().unwrap_or(&self.solid.mesh.nodes)
    }
}
