//! The ghost penalty of a cut lattice, followed in the subspace.
//!
//! It is quadratic, and its matrix on the nodes takes longer to read than all the tets. So it is taken
//! there only when a step begins, and when pins have moved. In between, `Uᵀ G U` gives the same
//! gradient and energy.

use glam::{DMat4, DVec3};
use sinew_elastic::{GhostPenalty, RestShape};
use sinew_engine::{Buffer, GraphBuilder, Read, Write};
use sinew_linear::{Segment, Triple};
use sinew_medial::{Subspace, TransferScratch};

use super::buffers::{BodyBuffers, SceneBuffers};
use crate::body::BodyModel;
use crate::vectors::{add_segments, for_pieces, narrow, segment_dot};

pub(super) struct Ghosts {
    penalty: GhostPenalty,
    /// `Uᵀ G U`, as [`Subspace::project`] gives it.
    terms: Vec<([u32; 2], DMat4)>,
    /// Where the direction begins, and its change over all of that, unless pins push.
    gradient: Vec<Segment>,
    change: Vec<Segment>,
    is_pushed: bool,
    /// The energy along the direction, counted from the start of the step: its value, slope and curvature.
    parabola: [f64; 3],
    forces: Vec<Triple>,
    scratch: TransferScratch,
}

impl Ghosts {
    /// Takes the penalty out of `model`, if it has one.
    pub fn take(model: &mut BodyModel, subspace: &Subspace) -> Option<Self> {
        let terms = subspace.project(model.ghosts.matrix());
        let no_tets = RestShape { tets: &[], fill: &[], ..RestShape::from(&*model.solid) };
        let (none, zeros) =
            (GhostPenalty::new(no_tets, |_| 0.0), vec![[0.0; 12]; subspace.unknowns()]);
        (!terms.is_empty()).then(|| Self {
            penalty: std::mem::replace(&mut model.ghosts, none),
            terms,
            gradient: zeros.clone(),
            change: zeros,
            is_pushed: false,
            parabola: [0.0; 3],
            forces: vec![[0.0; 3]; subspace.nodes()],
            scratch: TransferScratch::default(),
        })
    }

    /// Takes the gradient at `positions`.
    fn measure(&mut self, subspace: &Subspace, positions: &[DVec3]) {
        for_pieces(&mut self.forces, |nodes, forces| {
            for (node, force) in nodes.zip(forces) {
                *force = narrow(self.penalty.energy_and_gradient(positions, node).1);
            }
        });
        subspace.restrict(&self.forces, &mut self.gradient, &mut self.scratch);
    }

    /// Takes `step` as the direction.
    fn aim(&mut self, step: &[Segment]) {
        self.change.fill([0.0; 12]);
        let mut add = |to: u32, from: u32, matrix: &DMat4| {
            let inputs: &[DVec3; 4] = bytemuck::cast_ref(&step[from as usize]);
            let sums: &mut [DVec3; 4] = bytemuck::cast_mut(&mut self.change[to as usize]);
            for (input, column) in inputs.iter().zip(matrix.to_cols_array_2d()) {
                sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * input);
            }
        };
        for &([first, second], ref matrix) in &self.terms {
            add(second, first, matrix);
            if first != second {
                add(first, second, &matrix.transpose());
            }
        }
        self.parabola[1] = segment_dot(&self.gradient, step);
        self.parabola[2] = segment_dot(&self.change, step);
    }

    /// The energy and its slope, at the share `length` of the direction.
    fn sample(&self, length: f64) -> [f64; 2] {
        let [energy, slope, curvature] = self.parabola;
        [energy + length * (slope + 0.5 * length * curvature), slope + length * curvature]
    }
}

/// The nodes that add one body's penalty to what the others have found without it.
#[derive(Clone, Copy)]
pub(super) struct GhostBuffer(pub Buffer<Ghosts>);

impl GhostBuffer {
    pub fn add_to_gradient(
        self,
        graph: &mut GraphBuilder,
        scene: &SceneBuffers,
        body: &BodyBuffers,
    ) {
        graph.stage(
            "ghost_gradient",
            (
                (Read(body.reduced.subspace), Read(body.positions)),
                (Read(scene.progress), Read(scene.search)),
                (Write(self.0), Write(body.reduced.gradient)),
            ),
            |((subspace, positions), (progress, search), (mut ghosts, mut gradient))| {
                let (ghosts, is_first) = (&mut *ghosts, progress.iterations() == 0);
                ghosts.parabola[0] = if is_first { 0.0 } else { ghosts.sample(search.length)[0] };
                if is_first || ghosts.is_pushed {
                    ghosts.measure(&subspace, &positions);
                } else {
                    add_segments(&mut ghosts.gradient, search.length, &ghosts.change);
                }
                add_segments(&mut gradient, 1.0, &ghosts.gradient);
                Ok(())
            },
        );
    }

    /// For the gradient that replaces that one while pins push.
    pub fn add_to_pin_forces(
        self,
        graph: &mut GraphBuilder,
        scene: &SceneBuffers,
        body: &BodyBuffers,
    ) {
        graph.stage(
            "ghost_pin_forces",
            (
                (Read(body.reduced.subspace), Read(body.positions), Read(scene.drive)),
                (Write(self.0), Write(body.pull), Write(body.reduced.gradient)),
            ),
            |((subspace, positions, drive), (mut ghosts, mut pull, mut gradient))| {
                ghosts.is_pushed = !pull.moves.is_empty() && drive.push() > 0.0;
                if ghosts.is_pushed {
                    pull.nudge(&positions, drive.push());
                    ghosts.measure(&subspace, &pull.nudged);
                    add_segments(&mut gradient, 1.0, &ghosts.gradient);
                }
                Ok(())
            },
        );
    }

    pub fn add_to_direction(self, graph: &mut GraphBuilder, body: &BodyBuffers) {
        graph.stage(
            "ghost_slope",
            (Read(body.reduced.step), Write(self.0), Write(body.direction)),
            |(step, mut ghosts, mut direction)| {
                ghosts.aim(&step);
                direction.slope += ghosts.sample(0.0)[1];
                Ok(())
            },
        );
    }

    pub fn add_to_trial(self, graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
        graph.stage(
            "ghost_energy",
            (Read(self.0), Read(scene.search), Write(body.evaluation)),
            |(ghosts, search, mut evaluation)| {
                let [energy, slope] = ghosts.sample(search.length);
                evaluation.sample.energy += energy;
                evaluation.sample.slope += slope;
                Ok(())
            },
        );
    }
}
