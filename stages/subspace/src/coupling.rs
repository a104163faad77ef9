//! The quadratic part of a step's energy: inertia, gravity, the ghost penalty, and the springs to
//! bones and between domains.
//!
//! The two copies of a node at an interface are joined by a spring, in proportion to its area. Seen
//! from domain `a`, whose frame takes that of `b` by the rotation `R` and the rigid map `T`, that is
//!
//! ```text
//! ½ Σ k |Uₐ qₐ + (X − T X) − R U_b q_b|².
//! ```
//!
//! It is linear in `R` and in `T`, so nine matrices and twelve vectors give it in any pose. A spring
//! to a bone is the same without the last term.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3, DVec3};
use rayon::prelude::*;
use sinew_elastic::GhostPenalty;
use sinew_geometry::Embedded;

use crate::blocks::Blocks;
use crate::body::{Flesh, Reduced};
use crate::matrix::{Matrix, add, inner};
use crate::model::Model;
use crate::partition::{Domain, Partition};
use crate::state::{Inertia, State};

/// An interface's stiffness per area, in units of the material's modulus per cell. At a strain of
/// one it opens by the inverse of this many cells. A crease lies on it, and must not open it.
const INTERFACE_STIFFNESS: f64 = 30.0;

/// `Σ weight Uᵀ (A X + b)` as a function of the affine map, by its twelve entries.
struct Moments(Vec<f64>);

/// Points of one domain, each with a spring or a mass.
pub(crate) type Weighted = Vec<(Embedded, f64)>;

/// Springs from a domain to the frame of a bone.
struct Tether {
    domain: usize,
    bone: usize,
    moments: Moments,
}

pub(crate) struct Interface {
    pub domains: [usize; 2],
    pub centre: DVec3,
    /// `Σ k Uₐᵀ eᵢ eⱼᵀ U_b`, at `3 j + i`.
    crossings: Vec<Matrix>,
}

pub(crate) struct Coupling {
    /// Per domain: what no pose changes of its stiffness, its mass, and that mass's moments.
    stiffnesses: Vec<Matrix>,
    pub masses: Vec<Matrix>,
    weights: Vec<Moments>,
    tethers: Vec<Tether>,
    pub interfaces: Vec<Interface>,
}

/// `½ qᵀ matrix q + linear · q`, for one step.
#[derive(Default)]
pub struct Quadratic {
    pub(crate) matrix: Blocks,
    linear: Vec<f64>,
}

/// The springs of a body, by the domain that they hold and the bone whose frame they hold it to.
pub(crate) struct Ties {
    pub to_bones: BTreeMap<[usize; 2], Weighted>,
    /// By the two domains, in either order.
    pub to_domains: BTreeMap<[usize; 2], Weighted>,
}

impl Ties {
    /// `bones` has each domain's.
    pub fn new(flesh: &Flesh, bones: &[usize], partition: &Partition) -> Self {
        let (mut to_bones, mut to_domains) = (BTreeMap::new(), BTreeMap::new());
        let tie = |ties: &mut BTreeMap<_, Weighted>, key, spring| {
            ties.entry(key).or_default().push(spring)
        };
        for (bone, anchors) in flesh.bones.iter().enumerate() {
            let own = bones.iter().position(|&its| its == bone);
            for (domain, point) in
                anchors.ends.iter().filter_map(|end| partition.locate(&end.0, own))
            {
                tie(&mut to_bones, [domain, bone], (point, anchors.stiffness));
            }
        }
        // A node on a flat interface has half a cell of depth on either side.
        let per_volume = 2.0 * INTERFACE_STIFFNESS * flesh.material.confined_modulus()
            / flesh.solid.cell_size.powi(2);
        for node in 0..flesh.solid.mesh.nodes.len() as u32 {
            let copies = partition.copies.of(node);
            for (own, its) in copies.iter().flat_map(|own| copies.iter().map(move |its| (own, its)))
            {
                let [first, second] = [own, its].map(|copy| {
                    partition.domains[copy.domain as usize].volumes[copy.node as usize]
                });
                if own.domain != its.domain {
                    let spring = (Embedded::at_node(own.node), per_volume * 0.5 * (first + second));
                    tie(&mut to_domains, [own.domain as usize, its.domain as usize], spring);
                }
            }
        }
        Self { to_bones, to_domains }
    }

    /// All that hold one domain.
    pub fn of(&self, domain: usize) -> impl Iterator<Item = &(Embedded, f64)> {
        let own = [domain, 0]..[domain + 1, 0];
        self.to_bones.range(own.clone()).chain(self.to_domains.range(own)).flat_map(|ties| ties.1)
    }
}

/// Along each axis, the rows of `points`, each times the root of its weight.
fn rows<'a>(basis: &Matrix, points: impl Iterator<Item = &'a (Embedded, f64)>) -> [Matrix; 3] {
    let mut rows = [(); 3].map(|()| Matrix::zeros(0, basis.width()));
    for (point, weight) in points {
        for (axis, rows) in rows.iter_mut().enumerate() {
            let row = rows.grow(1);
            for (node, share) in point.nodes.into_iter().zip(point.weights).filter(|it| it.1 != 0.0)
            {
                basis.mix(3 * node as usize + axis, [share * weight.sqrt()], rows.row_mut(row));
            }
        }
    }
    rows
}

fn square<'a>(basis: &Matrix, points: impl Iterator<Item = &'a (Embedded, f64)>) -> Matrix {
    let mut square = Matrix::zeros(basis.width(), basis.width());
    rows(basis, points).iter().for_each(|rows| square.add_product(1.0, rows, rows));
    square
}

impl Moments {
    fn new(domain: &Domain, basis: &Matrix, points: &Weighted) -> Self {
        let mut moments = vec![0.0; 12 * basis.width()];
        for (point, weight) in points {
            let place = point.position(&domain.rest).extend(1.0);
            for (node, share) in point.nodes.into_iter().zip(point.weights).filter(|it| it.1 != 0.0)
            {
                for (entry, moment) in moments.chunks_mut(basis.width()).enumerate() {
                    let scale = weight * share * place[entry / 3];
                    basis.scatter(3 * node as usize + entry % 3, [scale], moment);
                }
            }
        }
        Self(moments)
    }

    fn add_to(&self, linear: &mut [f64], field: [f64; 12]) {
        self.0
            .chunks(linear.len())
            .zip(field)
            .for_each(|(moment, scale)| add(linear, scale, moment));
    }
}

/// `Uᵀ G U`. The penalty is zero for any affine motion, so it has no linear term.
fn ghosts(domain: &Domain, basis: &Matrix, stiffness: f64) -> Matrix {
    let penalty = GhostPenalty::new(domain.shape(), |_| stiffness);
    let mut pulls = Matrix::zeros(basis.height(), basis.width());
    for row in 0..basis.height() {
        for (node, value) in penalty.matrix().entries(row / 3) {
            basis.mix(3 * node as usize + row % 3, [value], pulls.row_mut(row));
        }
    }
    Matrix::product(basis, &pulls)
}

impl Coupling {
    pub fn new(flesh: &Flesh, model: &Model, partition: &Partition) -> Self {
        let bones: Vec<usize> = model.domains.iter().map(|domain| domain.bone).collect();
        let ties = Ties::new(flesh, &bones, partition);
        let parts = |domain: usize| (&partition.domains[domain], &model.domains[domain].basis);
        let own = |index: usize| {
            let (domain, basis) = parts(index);
            let mut stiffness = square(basis, ties.of(index));
            stiffness.add(1.0, &ghosts(domain, basis, 2.0 * flesh.material.shear_modulus()));
            let mass = |(node, volume)| (Embedded::at_node(node), flesh.material.density * volume);
            let masses: Weighted = (0..).zip(&domain.volumes).map(mass).collect();
            (stiffness, (square(basis, masses.iter()), Moments::new(domain, basis, &masses)))
        };
        let (stiffnesses, (masses, weights)) = (0..bones.len()).into_par_iter().map(own).collect();

        let to_domains =
            ties.to_domains.iter().map(|(&[own, its], ties)| ([own, bones[its]], ties));
        let tethers = ties.to_bones.iter().map(|(&key, ties)| (key, ties)).chain(to_domains);
        let tether = |([domain, bone], springs): ([usize; 2], &Weighted)| {
            let (own, basis) = parts(domain);
            (bones[domain] != bone).then(|| Tether {
                domain,
                bone,
                moments: Moments::new(own, basis, springs),
            })
        };
        let interface = |(&[first, second], springs): (&[usize; 2], &Weighted)| {
            let left = rows(parts(first).1, springs.iter());
            let right = rows(parts(second).1, ties.to_domains[&[second, first]].iter());
            let sum: DVec3 = springs.iter().map(|it| it.0.position(&parts(first).0.rest)).sum();
            Interface {
                domains: [first, second],
                centre: sum / springs.len() as f64,
                crossings: (0..9)
                    .map(|at| Matrix::product(&left[at % 3], &right[at / 3]))
                    .collect(),
            }
        };
        let interfaces =
            ties.to_domains.iter().filter(|(pair, _)| pair[0] < pair[1]).map(interface);
        let (tethers, interfaces) = (tethers.filter_map(tether).collect(), interfaces.collect());
        Self { stiffnesses, masses, weights, tethers, interfaces }
    }
}

impl Quadratic {
    /// For the step from `state` to where the bones have `pose`.
    pub fn assemble(
        &mut self,
        body: &Reduced,
        state: &State,
        pose: &[DAffine3],
        inertia: &Inertia,
    ) {
        let (coupling, frames) = (&body.coupling, body.frames(pose));
        *self = Self { matrix: Blocks::default(), linear: state.momenta(body, inertia) };
        for (domain, range) in body.ranges.iter().enumerate() {
            self.matrix.add([domain; 2], 1.0, &coupling.stiffnesses[domain]);
            self.matrix.add([domain; 2], inertia.stiffness, &coupling.masses[domain]);
            let field = state.felt_acceleration(domain, &frames[domain], inertia);
            coupling.weights[domain].add_to(&mut self.linear[range.clone()], field);
        }
        for Tether { domain, bone, moments } in &coupling.tethers {
            let seen = frames[*domain].inverse() * pose[*bone];
            let stretch =
                DAffine3::from_mat3_translation(DMat3::IDENTITY - seen.matrix3, -seen.translation);
            moments.add_to(&mut self.linear[body.ranges[*domain].clone()], stretch.to_cols_array());
        }
        for Interface { domains: [first, second], crossings, .. } in &coupling.interfaces {
            let turn = frames[*first].matrix3.transpose() * frames[*second].matrix3;
            for (crossing, entry) in crossings.iter().zip(turn.to_cols_array()) {
                self.matrix.add([*first, *second], -entry, crossing);
            }
        }
    }

    /// Adds steady forces on nodes.
    pub fn add_forces(
        &mut self,
        body: &Reduced,
        pose: &[DAffine3],
        forces: impl Iterator<Item = (u32, DVec3)>,
    ) {
        for (node, force) in forces {
            for copy in body.partition.copies.of(node) {
                let (own, range) = (
                    &body.model.domains[copy.domain as usize],
                    body.ranges[copy.domain as usize].clone(),
                );
                let slope = -copy.share * pose[own.bone].matrix3.transpose_mul_vec3(force);
                own.basis.scatter(copy.node as usize, slope.to_array(), &mut self.linear[range]);
            }
        }
    }

    /// Writes the gradient, and returns the energy.
    pub(crate) fn evaluate(
        &self,
        body: &Reduced,
        coordinates: &[f64],
        gradient: &mut Vec<f64>,
    ) -> f64 {
        gradient.clone_from(&self.linear);
        self.matrix.add_times(&body.ranges, coordinates, gradient);
        0.5 * (inner(gradient, coordinates) + inner(&self.linear, coordinates))
    }
}
