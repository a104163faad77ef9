//! The smooth energy as a function of a few nodes, while all others stay where they are.
//!
//! The tets round those nodes are evaluated in full. Inertia, bones and the ghost penalty are quadratic,
//! and so exact. The rest keeps the gradient that it had at the start.

use glam::DVec3;
use sinew_elastic::{Flesh, FleshForces, Kernel};
use sinew_geometry::Aabb;
use sinew_linear::{SymmetricMatrix, Triple};

use crate::body::BodyModel;
use crate::projective::excerpt::Excerpt;
use crate::step::Load;
use crate::target::stretches;
use crate::vectors::{narrow, widen};

pub(super) struct LocalEnergy {
    /// Its leading nodes move.
    excerpt: Excerpt,
    flesh: Flesh,
    kernel: Kernel,
    /// The quadratic terms among the nodes that move, as `(row, column, value)`.
    quadratic: Vec<(u32, u32, f64)>,
    /// Per node that moves, the gradient of all but the tets at the start.
    pulls: Vec<DVec3>,
    /// The nodes and the tets' local step, at the start and at the last evaluation.
    starts: Vec<DVec3>,
    positions: Vec<DVec3>,
    start_forces: FleshForces,
    forces: FleshForces,
    /// The rounding error of the energy.
    pub noise: f64,
}

impl LocalEnergy {
    /// Of these free `nodes`, in a step that ends at `time`.
    pub fn new(model: &BodyModel, inelastic: &SymmetricMatrix, nodes: &[u32], time: f64) -> Self {
        let excerpt = Excerpt::new(model, nodes, |corners| corners.iter().any(|corner| corner.1));
        let has_targets = !model.targets.is_empty();
        let mut flesh = excerpt.flesh(model, has_targets);
        if has_targets {
            let stretch = stretches(&model.targets, time);
            flesh.reshape(excerpt.rest(), |tet| stretch(excerpt.members[tet] as usize));
        }
        let share = excerpt.members.len() as f64 / model.solid.mesh.tets.len() as f64;
        let mut energy = Self {
            excerpt,
            flesh,
            kernel: model.kernel,
            quadratic: Vec::new(),
            pulls: vec![DVec3::ZERO; nodes.len()],
            positions: Vec::new(),
            forces: FleshForces::default(),
            starts: Vec::new(),
            start_forces: FleshForces::default(),
            noise: share * model.energy_noise,
        };
        let row = |(row, &node): (u32, &u32)| {
            let entries = inelastic.entries(node as usize).filter(|entry| entry.1 != 0.0);
            let place = |node| energy.place(node);
            entries.filter_map(move |(column, value)| Some((row, place(column)?, value)))
        };
        energy.quadratic = (0..).zip(nodes).flat_map(row).collect();
        energy
    }

    /// Those that move.
    pub fn nodes(&self) -> &[u32] {
        &self.excerpt.nodes[..self.pulls.len()]
    }

    /// Where a node of the body is among them.
    pub fn place(&self, node: u32) -> Option<u32> {
        self.excerpt.places[node as usize].filter(|&place| (place as usize) < self.pulls.len())
    }

    /// Measures moves from these `positions`, where the smooth gradient is `residual` plus `load`.
    /// Sets `gradient` to that.
    pub fn begin(
        &mut self,
        positions: &[DVec3],
        (residual, load): (&[Triple], &Load),
        gradient: &mut Vec<Triple>,
    ) {
        let nodes = &self.excerpt.nodes;
        self.starts.clear();
        self.starts.extend(nodes.iter().map(|&node| positions[node as usize]));
        self.positions.clone_from(&self.starts);
        self.flesh.evaluate(self.kernel, &self.starts, &mut self.start_forces);
        for (place, (pull, &node)) in self.pulls.iter_mut().zip(nodes).enumerate() {
            *pull = widen(residual[node as usize]) - self.flesh.gradient(&self.start_forces, place);
        }
        for &(node, force) in load {
            self.place(node).inspect(|&place| self.pulls[place as usize] += force);
        }
        let whole = |(place, pull)| narrow(self.flesh.gradient(&self.start_forces, place) + pull);
        gradient.clear();
        gradient.extend(self.pulls.iter().copied().enumerate().map(whole));
    }

    /// The box round all its tets, at the last evaluation.
    pub fn extent(&self) -> Aabb {
        Aabb::from_points(self.positions.iter().copied())
    }

    /// Puts the body's nodes where they were last evaluated.
    pub fn place_nodes(&self, positions: &mut [DVec3]) {
        self.nodes()
            .iter()
            .zip(&self.positions)
            .for_each(|(&node, &at)| positions[node as usize] = at);
    }

    /// Calls `add` with the terms by which the last `moves` have changed the body's gradient.
    pub fn changes(
        &self,
        inelastic: &SymmetricMatrix,
        moves: &[DVec3],
        mut add: impl FnMut(u32, DVec3),
    ) {
        for (place, &node) in self.excerpt.nodes.iter().enumerate() {
            let [before, after] =
                [&self.start_forces, &self.forces].map(|it| self.flesh.gradient(it, place));
            add(node, after - before);
        }
        for (&node, moved) in self.nodes().iter().zip(moves) {
            let entries = inelastic.entries(node as usize).filter(|entry| entry.1 != 0.0);
            entries.for_each(|(other, value)| add(other, value * moved));
        }
    }

    /// The energy after `moves`, less that at the start, and its gradient.
    pub fn evaluate(&mut self, moves: &[DVec3], gradient: &mut Vec<Triple>) -> f64 {
        for ((position, start), moved) in self.positions.iter_mut().zip(&self.starts).zip(moves) {
            *position = start + moved;
        }
        self.flesh.evaluate(self.kernel, &self.positions, &mut self.forces);
        let mut energy = self.forces.energy() - self.start_forces.energy();
        let mut terms = self.quadratic.iter().peekable();
        gradient.clear();
        gradient.extend(self.pulls.iter().zip(moves).enumerate().map(|(place, (pull, moved))| {
            let mut resistance = DVec3::ZERO;
            while let Some(term) = terms.next_if(|term| term.0 as usize == place) {
                resistance += term.2 * moves[term.1 as usize];
            }
            energy += moved.dot(pull + 0.5 * resistance);
            narrow(self.flesh.gradient(&self.forces, place) + pull + resistance)
        }));
        energy
    }
}
