//! A body's model of its smooth energy in the subspace: a matrix, and what the last steps add to it.
//!
//! The paper's matrix is `Uᵀ A U` of projective dynamics, which resists bending as if it were
//! stretching. In so few unknowns the true stiffness costs no more to factor, so that is the default.
//! BFGS updates, in their direct form, make up for its lag behind the body.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sinew_elastic::{CoarseStiffness, NodalStiffness, RestShape};
use sinew_geometry::EmbeddedSurface;
use sinew_linear::{BlockMatrix, NodeMatrix, Segment, SymmetricMatrix};
use sinew_medial::Subspace;

use super::aggregates::Aggregates;
use super::matrix::{Matrix, ScalarTerm, merge, node_entries};
use crate::body::BodyModel;
use crate::projective::{QUASISTATIC_FLOOR, System, largest_drift};
use crate::step::Minimiser;
use crate::ties::TieSpring;
use crate::vectors::{add_segments, segment_dot};

/// Added to the diagonal, relatively, because blended affine functions can be linearly dependent.
const DIAGONAL_SHIFT: f64 = 1e-9;
/// The matrix is the whole model here, so it may lag by only this share of what a coarse level may.
const LAG: f64 = 0.4;
/// Once any cluster has drifted too far, so have all that drifted by this share of that.
const SWEPT_ALONG: f64 = 0.4;
/// The steps that are remembered.
pub(crate) const MEMORY: usize = 6;
/// A step may soften the model along itself to this share, and no further (Powell 1978).
const SOFTEST: f64 = 0.2;

/// One step `s`, the change `y` of the gradient over it, and the model's answer `b = B s`.
#[derive(Default)]
struct Lesson {
    /// How many moves there have been since.
    age: usize,
    step: Vec<Segment>,
    measured: Vec<Segment>,
    /// The matrix times `s`.
    product: Vec<Segment>,
    /// `y` damped towards `b`, and `b`, each over the root of its product with `s`.
    gained: Vec<Segment>,
    lost: Vec<Segment>,
}

/// Where the elastic part of the matrix comes from.
enum Elastic {
    Clusters(Box<CoarseStiffness>),
    Tets(NodalStiffness, Aggregates),
}

pub(crate) struct Stiffness {
    matrix: Matrix,
    /// The part that is the same on each axis and never changes, in the order of its bundles.
    constant: Vec<ScalarTerm>,
    /// That of the hooks and sutures, likewise.
    ties: Vec<ScalarTerm>,
    /// The part that follows the body, and how far it may lag. The paper's matrix has none.
    elastic: Option<(Elastic, f64)>,
    /// Counts the changes of the matrix. Zero means that it has yet to be assembled.
    pub version: u64,
    /// Whether an assembly has been begun, and not ended.
    pub is_due: bool,
    /// The stiffness of a ghost spring, in the paper's matrix.
    pub ghost: f64,
    lessons: Vec<Lesson>,
    /// Those that have been dropped, for their storage.
    dropped: Vec<Lesson>,
    last_gradient: Vec<Segment>,
}

/// What a matrix was assembled from.
#[derive(Serialize, Deserialize)]
pub(crate) struct StiffnessMemory {
    version: u64,
    deformations: Vec<DMat3>,
}

impl Stiffness {
    /// For a subspace of handles.
    pub fn true_to_material(model: &BodyModel, subspace: &Subspace) -> Self {
        Self::following(model, subspace, |rest| {
            Elastic::Clusters(Box::new(CoarseStiffness::new(rest, &model.makeup, subspace)))
        })
    }

    /// For the space of all nodes.
    pub fn of_every_tet(model: &BodyModel, subspace: &Subspace) -> Self {
        Self::following(model, subspace, |rest| {
            let aggregates = Aggregates::new(&model.solid.mesh, model.solid.cell_size, subspace);
            Elastic::Tets(NodalStiffness::new(rest, &model.makeup, subspace), aggregates)
        })
    }

    fn following(
        model: &BodyModel,
        subspace: &Subspace,
        elastic: impl FnOnce(RestShape<'_>) -> Elastic + Send,
    ) -> Self {
        let (elastic, constant) = rayon::join(
            || elastic(RestShape::from(&*model.solid)),
            || {
                let (system, inelastic) = System::new(model, Minimiser::QuasiNewton);
                let mut constant = subspace.project(&inelastic);
                if model.stepping.inertia == 0.0 {
                    let floor = subspace.project(&system.matrix).into_iter();
                    constant.extend(floor.map(|(pair, block)| (pair, block * QUASISTATIC_FLOOR)));
                }
                constant
            },
        );
        Self::new(subspace, constant, Some((elastic, LAG * largest_drift(model))), 0.0)
    }

    /// The paper's matrix (section 4.3). Every vertex of the skin, whose length is also given, has a
    /// spring in it, which pulls towards where the vertex is unless that is inside something.
    pub fn with_ghosts(
        model: &BodyModel,
        subspace: &Subspace,
        skin: Option<(&EmbeddedSurface, f64)>,
    ) -> Self {
        let (system, _) = System::new(model, Minimiser::LocalGlobal { inner_iterations: 1 });
        let (mut constant, mut ghost) = (subspace.project(&system.matrix), 0.0);
        if let Some((skin, length)) = skin {
            // As stiff as the material under it: any more would only drag on the free surface.
            let share = (skin.mesh.area() / skin.embedding.len() as f64 / length.powi(2)).min(1.0);
            ghost = share * model.surface_stiffness(length);
            let mut rows = vec![Vec::new(); model.node_count()];
            for vertex in &skin.embedding {
                let terms = || vertex.nodes.into_iter().zip(vertex.weights);
                for (row, own) in terms() {
                    rows[row as usize]
                        .extend(terms().map(|(column, its)| (column, ghost * own * its)));
                }
            }
            constant.extend(subspace.project(&SymmetricMatrix::from_terms(rows)));
        }
        Self::new(subspace, constant, None, ghost)
    }

    fn new(
        subspace: &Subspace,
        mut constant: Vec<ScalarTerm>,
        elastic: Option<(Elastic, f64)>,
        ghost: f64,
    ) -> Self {
        constant.sort_by_key(|term| term.0);
        let mut stiffness = Self {
            matrix: Matrix::Handles(BlockMatrix::default()),
            constant,
            ties: Vec::new(),
            elastic,
            version: 0,
            is_due: false,
            ghost,
            lessons: Vec::new(),
            dropped: Vec::new(),
            last_gradient: Vec::new(),
        };
        stiffness.make_room(subspace);
        stiffness
    }

    fn make_room(&mut self, subspace: &Subspace) {
        let (size, terms) = (subspace.unknowns(), self.constant.iter().chain(&self.ties));
        let pairs = terms.clone().map(|term| term.0);
        self.matrix = match &mut self.elastic {
            Some((Elastic::Clusters(clusters), _)) => {
                let own = clusters.blocks().map(|((a, b), _)| [a as u32, b as u32]);
                Matrix::Handles(BlockMatrix::new(size, pairs.chain(own)))
            }
            Some((Elastic::Tets(tets, _), _)) => {
                Matrix::Nodes(tets.lay_out(size, terms.flat_map(node_entries).map(|it| it.0)))
            }
            None => Matrix::Handles(BlockMatrix::new(size, pairs)),
        };
    }

    /// Replaces the hooks and sutures.
    pub fn tie(&mut self, subspace: &Subspace, springs: &[TieSpring]) {
        let mut rows = vec![Vec::new(); subspace.nodes()];
        for TieSpring { weights, stiffness } in springs {
            for &(row, own) in weights {
                rows[row as usize]
                    .extend(weights.iter().map(|&(column, its)| (column, stiffness * own * its)));
            }
        }
        self.ties = subspace.project(&SymmetricMatrix::from_terms(rows));
        self.make_room(subspace);
        self.forget();
    }

    pub fn memory(&self) -> StiffnessMemory {
        let deformations = match &self.elastic {
            Some((Elastic::Clusters(clusters), _)) => clusters.deformations(),
            Some((Elastic::Tets(tets, _), _)) => tets.deformations(),
            None => Vec::new(),
        };
        StiffnessMemory { version: self.version, deformations }
    }

    pub fn recall(&mut self, memory: &StiffnessMemory) {
        self.forget();
        if memory.version > 0 {
            match &mut self.elastic {
                Some((Elastic::Clusters(clusters), _)) => clusters.recall(&memory.deformations),
                Some((Elastic::Tets(tets, _), _)) => tets.recall(&memory.deformations),
                None => {}
            }
            self.sum_up();
            self.version = memory.version;
        }
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// If the matrix is over nodes.
    pub(super) fn aggregates(&self) -> Option<(&Aggregates, &NodeMatrix)> {
        match (&self.elastic, &self.matrix) {
            (Some((Elastic::Tets(_, aggregates), _)), Matrix::Nodes(matrix)) => {
                Some((aggregates, matrix))
            }
            _ => None,
        }
    }

    /// Makes the next [`Self::follow`] assemble everything.
    pub fn forget(&mut self) {
        self.version = 0;
        self.begin_step();
    }

    pub fn begin_step(&mut self) {
        self.unlearn();
        self.last_gradient.clear();
    }

    /// Begins an assembly at `positions`, unless the matrix is near enough already.
    pub fn follow(&mut self, positions: &[DVec3]) {
        let is_near = |(elastic, most): &(Elastic, f64)| match elastic {
            Elastic::Clusters(clusters) => clusters.drift(positions) <= *most,
            Elastic::Tets(tets, _) => tets.drift(positions) <= *most,
        };
        self.is_due = self.version == 0 || !self.elastic.as_ref().is_none_or(is_near);
        if !self.is_due {
            return;
        }
        match &mut self.elastic {
            Some((Elastic::Clusters(clusters), most)) => {
                clusters.follow(positions, f64::from(self.version > 0) * SWEPT_ALONG * *most);
            }
            Some((Elastic::Tets(tets, _), _)) => tets.follow(positions),
            None => {}
        }
    }

    /// If the matrix comes from those. They are to be projected and summed before an assembly ends.
    pub fn clusters(&self) -> Option<&CoarseStiffness> {
        let Some((Elastic::Clusters(clusters), _)) = &self.elastic else { return None };
        Some(clusters)
    }

    pub fn clusters_mut(&mut self) -> Option<&mut CoarseStiffness> {
        let Some((Elastic::Clusters(clusters), _)) = &mut self.elastic else { return None };
        Some(clusters)
    }

    pub fn end_assembly(&mut self) {
        self.sum_up();
        (self.version, self.is_due) = (self.version + 1, false);
        self.lessons.par_iter_mut().for_each(|it| self.matrix.multiply(&it.step, &mut it.product));
        self.digest(0);
    }

    fn sum_up(&mut self) {
        if let (Some((Elastic::Clusters(clusters), _)), Matrix::Handles(matrix)) =
            (&self.elastic, &mut self.matrix)
        {
            merge(matrix, clusters.blocks(), &self.constant);
        } else {
            self.matrix.clear();
            if let (Some((Elastic::Tets(tets, _), _)), Matrix::Nodes(matrix)) =
                (&mut self.elastic, &mut self.matrix)
            {
                tets.add_to(matrix);
            }
            self.constant.iter().for_each(|term| self.matrix.add(term));
        }
        self.ties.iter().for_each(|term| self.matrix.add(term));
        self.matrix.shift_diagonal(DIAGONAL_SHIFT);
    }

    /// Takes in the `gradient` at the end of a move by `length` times `step`. Without a length, the
    /// move was too short to learn from.
    pub fn learn(&mut self, step: &[Segment], length: Option<f64>, gradient: &[Segment]) {
        self.lessons.iter_mut().for_each(|lesson| lesson.age += 1);
        if let Some(length) = length.filter(|_| !self.last_gradient.is_empty()) {
            let is_full = self.lessons.len() == MEMORY;
            let mut lesson = if is_full {
                self.lessons.remove(0)
            } else {
                self.dropped.pop().unwrap_or_default()
            };
            lesson.age = 0;
            lesson.step.clear();
            lesson.step.extend(step.iter().map(|segment| segment.map(|value| length * value)));
            gradient.clone_into(&mut lesson.measured);
            add_segments(&mut lesson.measured, -1.0, &self.last_gradient);
            lesson.product.resize(step.len(), [0.0; 12]);
            self.matrix.multiply(&lesson.step, &mut lesson.product);
            self.lessons.push(lesson);
            self.digest(if is_full { 0 } else { self.lessons.len() - 1 });
        }
        gradient.clone_into(&mut self.last_gradient);
    }

    /// The step of so many moves ago, if it was learnt from; and `g`, where the model has gained `g gᵀ`.
    pub fn lesson(&self, age: usize) -> Option<(&[Segment], &[Segment])> {
        self.lessons.iter().find(|it| it.age == age).map(|it| (&it.step[..], &it.gained[..]))
    }

    /// Drops the lessons, and keeps the place to learn the next one from.
    pub fn unlearn(&mut self) {
        self.dropped.append(&mut self.lessons);
    }

    /// Works out the updates from the lesson `first` on, each on top of those before it.
    fn digest(&mut self, first: usize) {
        for index in first..self.lessons.len() {
            let (earlier, later) = self.lessons.split_at_mut(index);
            let Lesson { step, measured, product, gained, lost, .. } = &mut later[0];
            lost.clone_from(product);
            add_updates(earlier, step, lost);
            let (expected, found) = (segment_dot(step, lost), segment_dot(step, measured));
            let trust = if found < SOFTEST * expected {
                (1.0 - SOFTEST) * expected / (expected - found)
            } else {
                1.0
            };
            let scales = [trust * found + (1.0 - trust) * expected, expected];
            let [gain, loss] =
                scales.map(|scale| if expected > 0.0 { scale.sqrt().recip() } else { 0.0 });
            gained.clear();
            gained.resize(step.len(), [0.0; 12]);
            add_segments(gained, gain * trust, measured);
            add_segments(gained, gain * (1.0 - trust), lost);
            lost.as_flattened_mut().iter_mut().for_each(|value| *value *= loss);
        }
    }

    /// `output = B input`.
    pub fn multiply(&self, input: &[Segment], output: &mut [Segment]) {
        self.matrix.multiply(input, output);
        add_updates(&self.lessons, input, output);
    }
}

fn add_updates(lessons: &[Lesson], input: &[Segment], output: &mut [Segment]) {
    for Lesson { gained, lost, .. } in lessons {
        add_segments(output, segment_dot(gained, input), gained);
        add_segments(output, -segment_dot(lost, input), lost);
    }
}
