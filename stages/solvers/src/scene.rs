//! What every method is given: prepared bodies, colliders and settings, already checked.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use sinew_contact::Collider;
use sinew_elastic::{Makeup, Material, RestShape};
use sinew_geometry::{Embedded, Motion, Pose, Solid};
use sinew_medial::{MedialMesh, Weights};

use crate::applied::ForceStage;
use crate::bones::Bone;
use crate::pressure::Pressure;
use crate::target::{Target, stretches};

/// A checked scene.
#[derive(Clone)]
pub struct Scene {
    /// Frames per second.
    pub frame_rate: f64,
    /// Steps per frame, at least one.
    pub substeps: u32,
    /// How a step relates to the one before.
    pub integrator: Integrator,
    /// The acceleration of gravity.
    pub gravity: DVec3,
    /// The air, if there is any.
    pub wind: Option<Wind>,
    /// When a step stops iterating.
    pub solver: SolverSettings,
    /// How surfaces respond to each other.
    pub contact: ContactSettings,
    /// At least one body.
    pub bodies: Vec<Body>,
    /// Rigid obstacles.
    pub colliders: Vec<Collider>,
}

impl Scene {
    pub(crate) fn makeup(&self, body: usize) -> Makeup {
        // A tet that turns inside out is a body passing through itself.
        self.bodies[body].makeup.map(|material| Material {
            resists_collapse: material.resists_collapse || self.contact.self_contact,
            ..material
        })
    }

    /// The Cauchy stress of each of a body's tets, with its nodes at `positions` and its `targets` as
    /// they are at `time`.
    pub fn stresses(
        &self,
        body: usize,
        positions: &[DVec3],
        targets: &[Target],
        time: f64,
    ) -> Vec<DMat3> {
        let rest = RestShape::from(&*self.bodies[body].solid);
        rest.stresses(&self.makeup(body), stretches(targets, time), positions)
    }
}

/// The time discretisation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrator {
    /// Each step is an equilibrium, without inertia.
    Quasistatic,
    /// Backward Euler with lumped mass.
    Euler,
    /// Newmark's average acceleration rule (β = 1/4, γ = 1/2), with contact fully implicit.
    Newmark,
}

/// Air that drags on every skin.
#[derive(Clone, Copy, Debug)]
pub struct Wind {
    /// Its mean velocity.
    pub velocity: DVec3,
    /// By what fraction of that it rises and falls.
    pub gust: f64,
    /// The time from one gust to the next.
    pub period: f64,
    /// In kg/m³.
    pub density: f64,
}

/// How a scene is simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Every node is free, and contact is by springs.
    Projective,
    /// The bodies move with handles on their medial meshes, and contact is by springs.
    Medial,
    /// Every node is free, and a barrier keeps triangles from crossing.
    Ipc,
    /// The bodies move with handles, and a barrier keeps triangles from crossing.
    MedialIpc,
    /// One body moves in a trained subspace for each of its bones, and contact is by cubature.
    Subspace,
}

impl Method {
    /// Whether every body needs its [`Medial`].
    pub fn is_medial(self) -> bool {
        matches!(self, Self::Medial | Self::MedialIpc)
    }

    /// Whether contact is by a barrier.
    pub fn has_barrier(self) -> bool {
        matches!(self, Self::Ipc | Self::MedialIpc)
    }
}

/// The method, and limits on its minimiser.
#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    /// The method.
    pub method: Method,
    /// A cap per step. When every body is `arap`, setting it selects the paper's own iteration.
    pub iterations: Option<u32>,
    /// Passes over the contact-prone region in each of the paper's iterations.
    pub inner_iterations: u32,
    /// The error allowed in a step, as a fraction of each body's diagonal.
    pub tolerance: f64,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self { method: Method::Projective, iterations: None, inner_iterations: 1, tolerance: 1e-4 }
    }
}

/// The contact model.
#[derive(Clone, Copy, Debug)]
pub struct ContactSettings {
    /// Whether a body collides with itself. Bodies always collide with each other.
    pub self_contact: bool,
    /// The Coulomb coefficient.
    pub friction: f64,
    /// Whether a medial method culls by its primitives. Only a test of that says no.
    pub culls: bool,
    /// Where a barrier starts; by default in proportion to the smallest body.
    pub gap: Option<f64>,
    /// Whether a barrier leaves alone the triangles that cross at the start, instead of refusing them.
    pub exempts_crossings: bool,
    /// Whether the barrier between bodies is on their medial primitives, and not their triangles.
    pub on_primitives: bool,
}

impl Default for ContactSettings {
    fn default() -> Self {
        Self {
            self_contact: true,
            friction: 0.0,
            culls: true,
            gap: None,
            exempts_crossings: false,
            on_primitives: false,
        }
    }
}

/// One soft body, placed in the world.
#[derive(Clone)]
pub struct Body {
    /// Unique in the scene.
    pub name: String,
    /// The rest shape.
    pub solid: Arc<Solid>,
    /// What it is made of.
    pub makeup: Makeup,
    /// Shapes that it strives for. Only `projective` has any.
    pub targets: Vec<Target>,
    /// In its cavities.
    pub pressures: Vec<Pressure>,
    /// The host's own.
    pub stages: Vec<ForceStage>,
    /// Whether it has been cut. A bone may then hold nothing, and nothing may hold a piece.
    pub is_cut: bool,
    /// Drag proportional to mass, in 1/s.
    pub damping: f64,
    /// The initial velocity of every node.
    pub velocity: DVec3,
    /// The nodes' initial positions, where they differ from the rest shape.
    pub start: Option<Vec<DVec3>>,
    /// No node belongs to two pins.
    pub pins: Vec<Pin>,
    /// Bones that pull the flesh along.
    pub bones: Vec<Bone>,
    /// Nodes that the user expects to be in contact. Only a hint: it affects speed alone.
    pub prone: Vec<u32>,
    /// If set, the local step covers only these tets, each for so many times its volume. This is
    /// the hyper-reduction that the benchmark compares with.
    pub cubature: Option<Vec<(u32, f64)>>,
    /// Under a medial method only.
    pub medial: Option<Arc<Medial>>,
    /// Under `subspace` only: the poses to train on, and then the model.
    pub training_poses: Vec<Pose>,
    /// See `training_poses`.
    pub subspace: Option<Arc<sinew_subspace::Model>>,
}

/// What a medial method needs to know of a body.
pub struct Medial {
    /// At rest, and not dilated.
    pub mesh: MedialMesh,
    /// The point of the body that each sphere moves with.
    pub anchors: Vec<Embedded>,
    /// Of its handles, and of the body's pins.
    pub weights: Weights,
}

/// Nodes that follow a rigid motion exactly, from their initial positions.
#[derive(Clone)]
pub struct Pin {
    /// Unique in its body.
    pub name: String,
    /// The nodes held, ascending.
    pub nodes: Vec<u32>,
    /// Their motion.
    pub motion: Motion,
}
