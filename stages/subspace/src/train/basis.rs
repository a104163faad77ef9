//! The modes of each domain, in three groups that are orthogonalised in turn.
//!
//! 1. The response to the principal contact forces. The paper takes the forces themselves, and puts
//!    them first too. They are rough at the scale of a cell, which no cubature of the material follows.
//! 2. Affine fields that fade towards the bones. Quasistatic poses show nothing of how flesh swings,
//!    or gives way where it was never pressed, and these do.
//! 3. The principal components of what the poses leave.

use glam::DVec3;
use rayon::prelude::*;
use sinew_elastic::RestShape;
use sinew_geometry::{Aabb, Embedded};
use sinew_linear::SymmetricMatrix;

use super::Example;
use super::eigen::eigenpairs;
use crate::body::Flesh;
use crate::coupling::Ties;
use crate::matrix::{LANES, Matrix};
use crate::partition::{Domain, Partition};

/// The most modes of a domain, and of its first group.
const MOST_MODES: usize = 64;
const CONTACT_MODES: usize = 4;
/// A component is kept if it moves the nodes by this many cells, in the mean over nodes and poses.
const FAINTEST: f64 = 2e-3;
/// In single precision, a component this much smaller than the largest is noise.
const NOISE: f64 = 1e-3;
/// Conjugate gradients spread a load by a cell in each.
const PASSES: usize = 60;

/// Each domain's basis, and the coordinates of each example in it. `bones` has each domain's.
pub(super) fn of_domains(
    flesh: &Flesh,
    (bones, partition): (&[usize], &Partition),
    examples: &[Example],
) -> Vec<(Matrix, Vec<Vec<f64>>)> {
    let (shape, modulus) = (RestShape::from(&**flesh.solid), flesh.material.confined_modulus());
    let ties = Ties::new(flesh, bones, partition);
    let anchors = flesh.bones.iter().flat_map(|it| it.ends.iter().map(|end| (end.0, it.stiffness)));
    let weight: Vec<DVec3> = shape.lumped_volumes().into_iter().map(DVec3::splat).collect();
    let sag = respond(&held(shape, modulus, anchors), weight);

    let of_domain = |(index, domain): (usize, &Domain)| {
        let seen: Vec<_> =
            examples.iter().map(|example| example.0[bones[index]].inverse()).collect();
        let mut basis =
            Basis { modes: Matrix::zeros(3 * domain.nodes.len(), MOST_MODES), count: 0 };

        let mut forces = Matrix::zeros(3 * domain.nodes.len(), examples.len());
        for (column, (_, snapshot)) in examples.iter().enumerate() {
            for &(node, force) in &snapshot.forces {
                for copy in
                    partition.copies.of(node).iter().filter(|copy| copy.domain as usize == index)
                {
                    let force = copy.share * seen[column].transform_vector3(force);
                    (0..3).for_each(|at| {
                        forces.row_mut(3 * copy.node as usize + at)[column] += force[at] as f32
                    });
                }
            }
        }
        let (forces, count) = components(&forces, CONTACT_MODES, |_| true);
        let matrix = held(domain.shape(), modulus, ties.of(index).copied());
        let load = |column: usize| {
            (0..domain.nodes.len()).map(|node| entry(&forces, node, column)).collect()
        };
        let responses: Vec<_> = (0..count).map(|column| respond(&matrix, load(column))).collect();
        basis.extend(
            fields(domain, count, |node, column| responses[column][node]),
            CONTACT_MODES,
            0.0,
        );

        let bounds = Aabb::from_points(domain.rest.iter().copied());
        let affine = |node: usize, column: usize| {
            let place = ((domain.rest[node] - bounds.centre()) / bounds.size()).extend(1.0);
            sag[domain.nodes[node] as usize].x * place[column / 3] * DVec3::AXES[column % 3]
        };
        basis.extend(fields(domain, 12, affine), 12, 0.0);

        let moved = |node: usize, column: usize| {
            let (rest, whole) = (domain.rest[node], domain.nodes[node] as usize);
            (seen[column].transform_point3(rest + examples[column].1.displacement(whole)) - rest)
                / flesh.solid.cell_size
        };
        let snapshots = fields(domain, examples.len(), moved);
        basis.extend(snapshots.clone(), MOST_MODES, FAINTEST.powi(2) * examples.len() as f64);
        let coordinates = Matrix::product(&snapshots, &basis.modes);
        let basis = basis.finish(domain);
        let own = |row: &[f32]| {
            row[..basis.width()].iter().map(|&it| f64::from(it) * flesh.solid.cell_size).collect()
        };
        let coordinates = coordinates.rows().take(examples.len()).map(own).collect();
        (basis, coordinates)
    };
    partition.domains.par_iter().enumerate().map(of_domain).collect()
}

fn entry(fields: &Matrix, node: usize, column: usize) -> DVec3 {
    DVec3::from_array([0, 1, 2].map(|axis| fields.row(3 * node + axis)[column].into()))
}

/// Fields as columns, with each node's rows times the root of its weight.
fn fields(domain: &Domain, count: usize, field: impl Fn(usize, usize) -> DVec3) -> Matrix {
    let mut fields = Matrix::zeros(3 * domain.nodes.len(), count);
    for (node, weight) in domain.weights.iter().enumerate() {
        for column in 0..count {
            let value = (weight.sqrt() * field(node, column)).as_vec3();
            (0..3).for_each(|axis| fields.row_mut(3 * node + axis)[column] = value[axis]);
        }
    }
    fields
}

/// The leading principal components of `columns`, of unit length, and their number. `is_wanted` is
/// asked of each in turn, with its sum of squares.
fn components(
    columns: &Matrix,
    most: usize,
    mut is_wanted: impl FnMut(f64) -> bool,
) -> (Matrix, usize) {
    let products = Matrix::product(columns, columns);
    let pairs = eigenpairs(
        products.rows().map(|row| row.iter().copied().map(f64::from).collect()).collect(),
    );
    let noise = NOISE * NOISE * pairs[0].0;
    let count =
        pairs.iter().take(most).take_while(|pair| pair.0 > noise && is_wanted(pair.0)).count();
    let mut mixing = Matrix::zeros(columns.width(), count);
    for (column, (square, vector)) in pairs[..count].iter().enumerate() {
        (0..)
            .zip(vector)
            .for_each(|(row, entry)| mixing.row_mut(row)[column] = (entry / square.sqrt()) as f32);
    }
    let mut components = Matrix::zeros(columns.height(), count);
    components.add_combinations(1.0, columns, &mixing);
    (components, count)
}

/// Orthonormal columns, weighted as [`fields`] are.
struct Basis {
    modes: Matrix,
    count: usize,
}

impl Basis {
    /// Appends the principal components of what it lacks of `candidates`: up to `most`, whose sums
    /// of squares are at least `least`. Fainter ones fill the last register, where they cost nothing.
    fn extend(&mut self, mut candidates: Matrix, most: usize, least: f64) {
        let whole: f64 = candidates.rows().flatten().map(|&entry| f64::from(entry).powi(2)).sum();
        // Once leaves the rounding error of what it took away.
        for _ in 0..2 {
            let along = Matrix::product(&self.modes, &candidates);
            candidates.add_combinations(-1.0, &self.modes, &along);
        }
        let mut next = self.count;
        let (found, count) = components(&candidates, most.min(MOST_MODES - self.count), |square| {
            next += 1;
            square > 1e-9 * whole
                && (square > least || (next % LANES != 1 && square > 0.01 * least))
        });
        for (index, row) in found.rows().enumerate() {
            self.modes.row_mut(index)[self.count..][..count].copy_from_slice(&row[..count]);
        }
        self.count += count;
    }

    fn finish(&self, domain: &Domain) -> Matrix {
        let mut basis = Matrix::zeros(self.modes.height(), self.count);
        for row in 0..basis.height() {
            self.modes.mix(row, [domain.weights[row / 3].sqrt().recip()], basis.row_mut(row));
        }
        basis
    }
}

/// The scalar stiffness of flesh that `springs` hold.
fn held(
    shape: RestShape,
    modulus: f64,
    springs: impl Iterator<Item = (Embedded, f64)>,
) -> SymmetricMatrix {
    let mut matrix = shape.laplacian();
    for (point, stiffness) in springs {
        for (node, weight) in point.nodes.into_iter().zip(point.weights) {
            matrix.add(node, node, weight.abs() * stiffness / modulus);
        }
    }
    matrix
}

/// Nearly the displacement under `load`, scaled so that its largest entry is one.
fn respond(matrix: &SymmetricMatrix, mut load: Vec<DVec3>) -> Vec<DVec3> {
    let diagonal = |node: usize| Some(matrix.diagonal(node as u32)).filter(|&entry| entry > 0.0);
    let softness: Vec<f64> =
        (0..load.len()).map(|node| diagonal(node).map_or(0.0, f64::recip)).collect();
    let (mut moves, mut search) = (vec![DVec3::ZERO; load.len()], vec![DVec3::ZERO; load.len()]);
    let (mut last, mut first) = (f64::INFINITY, 0.0_f64);
    for _ in 0..PASSES {
        let descent: f64 =
            load.iter().zip(&softness).map(|(load, soft)| soft * load.length_squared()).sum();
        first = first.max(descent);
        if descent <= 1e-6 * first {
            break;
        }
        for (node, search) in search.iter_mut().enumerate() {
            *search = softness[node] * load[node] + descent / last * *search;
        }
        let pull =
            |node: usize| matrix.entries(node).map(|(at, it)| it * search[at as usize]).sum();
        let pulls: Vec<DVec3> =
            (0..load.len()).into_par_iter().with_min_len(4096).map(pull).collect();
        let curvature: f64 =
            pulls.iter().zip(&search).map(|(pull, search)| pull.dot(*search)).sum();
        // A part that nothing holds has no response.
        let length = if curvature > 1e-6 * descent { descent / curvature } else { break };
        for node in 0..load.len() {
            moves[node] += length * search[node];
            load[node] -= length * pulls[node];
        }
        last = descent;
    }
    let largest = moves.iter().map(|moved| moved.length()).fold(f64::MIN_POSITIVE, f64::max);
    moves.iter().map(|moved| moved / largest).collect()
}
