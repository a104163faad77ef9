//! The elastic stiffness in the coarse space, `Uᵀ K U`, at any pose.
//!
//! Assembling it from every tet would cost more than the solve that it speeds up. So tets are
//! grouped into clusters, within which the material's tangent `C` is taken as constant. A cluster
//! then contributes `Σ C[αi, βj] ∫ ∂ᵢφₐ ∂ⱼφᵦ`, and those integrals are known at set-up. The tangent
//! turns with its cluster, so the matrix stays right under large rotation.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::handles::HandleBasis;
use crate::material::Material;
use crate::rest::{RestShape, edges};
use crate::tangent::{Tangent, projected_tangent};

/// Tets whose mean deformation stands for a cluster's.
const SAMPLES: usize = 24;
/// No stretch or shear counts as softer than this fraction of `μ`, even where it is unstable.
const SOFTEST: f64 = 0.2;

/// `∫ ∂ᵢφₐ ∂ⱼφᵦ` for the functions of two handles, at `[3a + i][3b + j]`; or, in the same layout,
/// the stiffness between axis `i` of `φₐ` and axis `j` of `φᵦ`.
type Block = [[f64; 12]; 12];

struct Sample {
    tet: [u32; 4],
    /// Turns the tet's edges into its weighted share of the mean deformation gradient.
    weighted_inverse: DMat3,
}

/// Two handles whose weights overlap, with the clusters where they do.
struct Overlap {
    handles: (usize, usize),
    moments: Vec<(usize, Block)>,
    stiffness: Block,
}

/// What it takes to assemble the coarse stiffness.
pub struct CoarseStiffness {
    samples: Vec<Vec<Sample>>,
    /// Per cluster, the deformation at the last assembly and the tangent there.
    states: Vec<(DMat3, Tangent)>,
    overlaps: Vec<Overlap>,
    size: usize,
}

impl CoarseStiffness {
    /// Integrates the basis over `rest`.
    pub fn new(rest: RestShape<'_>, basis: &HandleBasis) -> Self {
        let mut clusters = BTreeMap::<[u8; 2], Vec<usize>>::new();
        for (index, tet) in rest.tets.iter().enumerate() {
            clusters.entry(basis.neighbourhood(tet[0])).or_default().push(index);
        }
        let clusters: Vec<Vec<usize>> = clusters.into_values().collect();
        let moments: Vec<_> = clusters.par_iter().map(|tets| moments(rest, basis, tets)).collect();

        let mut overlaps = BTreeMap::<_, Vec<_>>::new();
        for (cluster, moments) in moments.into_iter().enumerate() {
            for (handles, block) in moments {
                overlaps.entry(handles).or_default().push((cluster, block));
            }
        }
        let overlap =
            |(handles, moments)| Overlap { handles, moments, stiffness: Block::default() };
        Self {
            samples: clusters.iter().map(|tets| samples(rest, tets)).collect(),
            states: vec![(DMat3::ZERO, Tangent::default()); clusters.len()],
            overlaps: overlaps.into_iter().map(overlap).collect(),
            size: 3 * basis.len(),
        }
    }

    /// The most that a cluster has turned or stretched since [`Self::add_to`], in radians or strain.
    pub fn drift(&self, positions: &[DVec3]) -> f64 {
        let drift = |((assembled, _), samples): (&(DMat3, Tangent), &Vec<Sample>)| {
            let change = mean_deformation(samples, positions) - *assembled;
            change.to_cols_array().into_iter().fold(0.0, |most: f64, entry| most.max(entry.abs()))
        };
        self.states.iter().zip(&self.samples).map(drift).fold(0.0, f64::max)
    }

    /// Adds the stiffness at `positions`, made positive semidefinite, to a full square matrix
    /// whose index is `3 * function + axis`.
    pub fn add_to(&mut self, material: &Material, positions: &[DVec3], matrix: &mut [f64]) {
        let (energy, softest) = (material.energy(), SOFTEST * material.shear_modulus());
        (&mut self.states, &self.samples).into_par_iter().for_each(|(state, samples)| {
            let deformation = mean_deformation(samples, positions);
            *state = (deformation, projected_tangent(&energy, deformation, softest));
        });
        self.overlaps.par_iter_mut().for_each(|overlap| overlap.assemble(&self.states));
        for Overlap { handles: (first, second), stiffness, .. } in &self.overlaps {
            for (row, entries) in (12 * first..).zip(stiffness) {
                for (column, entry) in (12 * second..).zip(entries) {
                    matrix[row * self.size + column] += entry;
                    if first != second {
                        matrix[column * self.size + row] += entry;
                    }
                }
            }
        }
    }
}

impl Overlap {
    fn assemble(&mut self, states: &[(DMat3, Tangent)]) {
        // Summed by pairs of functions, then axes, so that the innermost loop is a long one.
        let mut sums = [[[0.0; 16]; 3]; 3];
        for (cluster, moments) in &self.moments {
            for (i, j) in (0..9).map(|index| (index / 3, index % 3)) {
                let moments: [f64; 16] =
                    std::array::from_fn(|pair| moments[pair / 4 * 3 + i][pair % 4 * 3 + j]);
                for (alpha, sums) in sums.iter_mut().enumerate() {
                    for (beta, sums) in sums.iter_mut().enumerate() {
                        let stiffness = states[*cluster].1[3 * i + alpha][3 * j + beta];
                        sums.iter_mut().zip(moments).for_each(|(sum, m)| *sum += stiffness * m);
                    }
                }
            }
        }
        for (row, entries) in self.stiffness.iter_mut().enumerate() {
            for (column, entry) in entries.iter_mut().enumerate() {
                *entry = sums[row % 3][column % 3][row / 3 * 4 + column / 3];
            }
        }
    }
}

fn mean_deformation(samples: &[Sample], positions: &[DVec3]) -> DMat3 {
    samples.iter().map(|sample| edges(positions, sample.tet) * sample.weighted_inverse).sum()
}

fn samples(rest: RestShape<'_>, tets: &[usize]) -> Vec<Sample> {
    let chosen = || tets.iter().copied().step_by(tets.len().div_ceil(SAMPLES));
    let total: f64 = chosen().map(|tet| rest.element(tet).1).sum();
    let sample = |tet| {
        let (inverse, volume) = rest.element(tet);
        Sample { tet: rest.tets[tet], weighted_inverse: inverse * (volume / total) }
    };
    chosen().map(sample).collect()
}

/// The integrals over `tets` for each pair of handles, the lower first.
fn moments(
    rest: RestShape<'_>,
    basis: &HandleBasis,
    tets: &[usize],
) -> BTreeMap<(usize, usize), Block> {
    let mut blocks = BTreeMap::<_, Block>::new();
    let mut gradients: Vec<(usize, [f64; 12])> = Vec::new();
    for &tet in tets {
        let (shape_gradients, volume) = rest.shape_gradients(tet);
        gradients.clear();
        for (node, shape_gradient) in rest.tets[tet].into_iter().zip(shape_gradients) {
            for (handle, functions) in basis.functions(node) {
                let index = gradients.binary_search_by_key(&handle, |entry| entry.0);
                let index = index.unwrap_or_else(|index| {
                    gradients.insert(index, (handle, [0.0; 12]));
                    index
                });
                for (entry, gradient) in gradients[index].1.iter_mut().enumerate() {
                    *gradient += f64::from(functions[entry / 3]) * shape_gradient[entry % 3];
                }
            }
        }
        for (index, (first, rows)) in gradients.iter().enumerate() {
            for (second, columns) in &gradients[index..] {
                for (entries, row) in
                    blocks.entry((*first, *second)).or_default().iter_mut().zip(rows)
                {
                    entries
                        .iter_mut()
                        .zip(columns)
                        .for_each(|(entry, c)| *entry += volume * row * c);
                }
            }
        }
    }
    blocks
}
