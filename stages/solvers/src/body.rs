//! A body's constants, and its energy apart from contact.

use std::sync::Arc;

use glam::DVec3;
use sinew_elastic::{Flesh, FleshForces, GhostPenalty, Kernel, Makeup, Material, RestShape};
use sinew_geometry::{DisjointSets, Embedded, Motion, Solid};
use sinew_linear::Triple;

use crate::bones::BoneSprings;
use crate::integrator::Stepping;
use crate::outcome::SolverError;
use crate::pressure::Pressure;
use crate::scene::{Body, Integrator, Scene};
use crate::target::{Target, stretches};
use crate::ties::{Tie, TieSpring};
use crate::vectors::{add, fold_pieces, narrow};

/// Above this ratio of stiffness to inertia, the rounding of `f32` stresses would turn a free body
/// by more than the tolerance, so the local step runs in `f64`.
const STIFFEST_IN_F32: f64 = 1e4;
/// Likewise below this tolerance.
const TIGHTEST_IN_F32: f64 = 5e-7;

/// A tie's stiffness over that of the material at a point. A suture then closes to about a hundredth.
const TIE_STIFFNESS: f64 = 30.0;

/// The nodes of one pin, each with its position at time zero.
pub(crate) struct PinnedNodes {
    pub motion: Motion,
    pub nodes: Vec<(u32, DVec3)>,
}

/// What a step takes as given about a body.
pub(crate) struct BodyModel {
    pub name: String,
    pub solid: Arc<Solid>,
    pub makeup: Makeup,
    /// Its chief material.
    pub material: Material,
    pub stepping: Stepping,
    pub flesh: Flesh,
    pub targets: Vec<Target>,
    /// Their weights, as the flesh has them.
    actuation: Vec<f64>,
    pub ghosts: GhostPenalty,
    pub kernel: Kernel,
    pub masses: Vec<f64>,
    /// Pinned nodes, and nodes of no tet.
    pub fixed: Vec<bool>,
    pub pins: Vec<PinnedNodes>,
    pub bones: Vec<BoneSprings>,
    pressures: Vec<Pressure>,
    pub ties: Vec<Tie>,
    /// Steady forces on points.
    pub pushes: Vec<(Embedded, DVec3)>,
    /// The nodes of quasistatic pieces that nothing holds, each with the stiffness of a spring to
    /// where it was a step ago. That is its inertia, without its velocity.
    pub loose: Vec<(u32, f64)>,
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
        let (makeup, rest) = (scene.makeup(index), RestShape::from(&**solid));
        let material = makeup.chief();
        let volumes = rest.lumped(|tet| makeup.of(tet).density / material.density);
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
        let ((flesh, ghosts), bones) = rayon::join(
            || {
                let ghosts = || GhostPenalty::new(rest, |tet| 2.0 * makeup.of(tet).shear_modulus());
                rayon::join(|| flesh(body, &makeup), ghosts)
            },
            || BoneSprings::of_all(&body.bones, solid, modulus),
        );
        if let Some(bone) = bones.iter().position(|bone| bone.ends.is_empty() && !body.is_cut) {
            return Err(SolverError::BoneOutside { body: index, bone });
        }

        let stepping = Stepping::new(scene, body.damping);
        let inertia = material.density * stepping.inertia * diagonal * diagonal;
        let stiffest =
            makeup.materials().iter().map(Material::confined_modulus).fold(0.0, f64::max);
        let is_stiff = inertia > 0.0 && stiffest > STIFFEST_IN_F32 * inertia;
        let needs_f64 = is_stiff || scene.solver.tolerance < TIGHTEST_IN_F32;
        let kernel = if needs_f64 { Kernel::Scalar } else { Kernel::widest() };
        let mut model = Self {
            name: body.name.clone(),
            solid: solid.clone(),
            material,
            stepping,
            flesh,
            targets: body.targets.clone(),
            actuation: vec![0.0; body.targets.len()],
            ghosts,
            kernel,
            masses: volumes.iter().map(|volume| volume * material.density).collect(),
            fixed,
            pins: pins.collect(),
            bones,
            pressures: body.pressures.clone(),
            ties: Vec::new(),
            pushes: Vec::new(),
            loose: Vec::new(),
            diagonal,
            tolerance: scene.solver.tolerance * diagonal,
            energy_noise: kernel.energy_noise()
                * rest
                    .lumped(|tet| makeup.of(tet).confined_modulus() / modulus)
                    .iter()
                    .sum::<f64>()
                * modulus,
            makeup,
        };
        if body.is_cut && scene.integrator == Integrator::Quasistatic {
            model.loose = model.loose_nodes(scene.frame_rate * f64::from(scene.substeps));
        }
        model.actuate(0.0);
        Ok(model)
    }

    fn loose_nodes(&self, rate: f64) -> Vec<(u32, f64)> {
        let mut parts = DisjointSets::new(self.node_count());
        for tet in &self.solid.mesh.tets {
            tet[1..].iter().for_each(|&corner| _ = parts.join(tet[0], corner));
        }
        let (parts, count) = parts.into_labels();
        let (nodes, mut is_held) = (0..self.node_count() as u32, vec![false; count]);
        let on_bones = self.bones.iter().flat_map(|bone| &bone.ends).map(|end| end.0.nodes[0]);
        for node in nodes.clone().filter(|&node| self.fixed[node as usize]).chain(on_bones) {
            is_held[parts[node as usize] as usize] = true;
        }
        let loose = nodes.filter(|&node| !is_held[parts[node as usize] as usize]);
        loose.map(|node| (node, self.masses[node as usize] * rate * rate)).collect()
    }

    /// Takes the motions and the levels of `body` anew.
    pub fn follow(&mut self, body: &Body) {
        self.pins
            .iter_mut()
            .zip(&body.pins)
            .for_each(|(own, it)| own.motion.clone_from(&it.motion));
        self.bones
            .iter_mut()
            .zip(&body.bones)
            .for_each(|(own, it)| own.motion.clone_from(&it.motion));
        self.pressures.clone_from(&body.pressures);
        self.targets.clone_from(&body.targets);
    }

    /// Gives the flesh the rest shape that its targets have at `time`.
    pub fn actuate(&mut self, time: f64) {
        let weights = self.targets.iter().map(|target| target.weight.at(time));
        if !weights.clone().eq(self.actuation.iter().copied()) {
            self.actuation = weights.collect();
            self.flesh.reshape(RestShape::from(&*self.solid), stretches(&self.targets, time));
        }
    }

    fn tie_stiffness(&self) -> f64 {
        TIE_STIFFNESS * self.surface_stiffness(self.solid.cell_size)
    }

    /// The ties' share of the matrix.
    pub fn tie_springs(&self) -> Vec<TieSpring> {
        let weights = |tie: &Tie| tie.terms().filter(|term| !self.fixed[term.0 as usize]).collect();
        self.ties
            .iter()
            .map(|tie| TieSpring { weights: weights(tie), stiffness: self.tie_stiffness() })
            .collect()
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
        elastic: &FleshForces,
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
                let elastic = self.flesh.gradient(elastic, node);
                *gradient = narrow(elastic + pull + mass * (inertia * offset - gravity));
            }
            energy
        };
        let mut energy = elastic.energy() + fold_pieces(gradient, piece, |a, b| a + b);
        let mut pull = |node: u32, term: DVec3| {
            if !self.fixed[node as usize] {
                add(&mut gradient[node as usize], term);
            }
        };
        for bone in &self.bones {
            energy += bone.evaluate(time, positions, &mut pull);
        }
        for pressure in &self.pressures {
            energy += pressure.evaluate(time, positions, &mut pull);
        }
        for tie in &self.ties {
            let stretch = tie.value(positions) - tie.goal.at(time);
            tie.terms()
                .for_each(|(node, weight)| pull(node, self.tie_stiffness() * weight * stretch));
            energy += 0.5 * self.tie_stiffness() * stretch.length_squared();
        }
        for &(node, stiffness) in &self.loose {
            let moved = positions[node as usize] - coasting[node as usize];
            pull(node, stiffness * moved);
            energy += 0.5 * stiffness * moved.length_squared();
        }
        energy
    }
}

/// Every tet of a body, or those of its cubature.
fn flesh(body: &Body, makeup: &Makeup) -> Flesh {
    let rest = RestShape::from(&*body.solid);
    let Some(cubature) = &body.cubature else {
        return Flesh::new(rest, makeup, !body.targets.is_empty());
    };
    let sample = |&(tet, weight): &(u32, f64)| {
        (tet, rest.tets[tet as usize], weight * rest.fill[tet as usize])
    };
    let (numbers, tets, fill): (Vec<_>, Vec<_>, Vec<_>) = cubature.iter().map(sample).collect();
    Flesh::new(RestShape { tets: &tets, fill: &fill, ..rest }, &makeup.inherited(&numbers), false)
}

impl Body {
    pub(crate) fn initial_positions(&self) -> &[DVec3] {
        self.start.as_deref().unwrap_or(&self.solid.mesh.nodes)
    }
}
