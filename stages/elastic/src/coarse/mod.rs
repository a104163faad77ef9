//! The elastic stiffness in the coarse space, `Uᵀ K U`, at any pose.
//!
//! Assembling it from every tet would cost more than the solve that it speeds up. So tets are
//! grouped into clusters, within which the material's tangent `C` is taken as constant. A cluster
//! then contributes `Σ C[αi, βj] ∫ ∂ᵢφₐ ∂ⱼφᵦ`, and those integrals are known at set-up. The tangent
//! turns with its cluster, so the matrix stays right under large rotation.

mod device;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use glam::{DMat3, DVec3, Vec4};
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use sinew_engine::{Array, DeviceArray};

use crate::makeup::Makeup;
use crate::material::Material;
use crate::rest::{RestShape, edges};
use crate::tangent::{Tangent, projected_tangent};

/// Tets whose mean deformation stands for a cluster's.
const SAMPLES: usize = 24;
/// No stretch or shear counts as softer than this fraction of `μ`, even where it is unstable.
const SOFTEST: f64 = 0.2;
/// Clusters per task.
const GRAIN: usize = 32;

/// `∫ ∂ᵢφₐ ∂ⱼφᵦ` for the functions of two handles, at `[3a + i][3b + j]`; or, in the same layout,
/// the stiffness between axis `i` of `φₐ` and axis `j` of `φᵦ`.
type Block = [[f64; 12]; 12];

/// Scalar functions on the nodes, in bundles of four. Each function has a vector coefficient.
pub trait Basis: Sync {
    /// The bundles that move a node, each with its functions' values there.
    fn functions(&self, node: u32) -> impl Iterator<Item = (usize, Vec4)>;
    /// A name that the node shares with those that turn as it does.
    fn cluster(&self, node: u32) -> [u32; 2];
}

struct Sample {
    tet: [u32; 4],
    /// Turns the tet's edges into its weighted share of the mean deformation gradient.
    weighted_inverse: DMat3,
}

/// Two handles whose weights overlap, with the clusters where they do.
struct Overlap {
    handles: (usize, usize),
    moments: Vec<(usize, Block)>,
}

/// What it takes to assemble the coarse stiffness.
pub struct CoarseStiffness {
    /// Per cluster. Each is of one material.
    samples: Vec<Vec<Sample>>,
    materials: Vec<Material>,
    /// Per cluster: the deformation that was last taken, the tangent there, and whether both are older.
    deformations: Vec<DMat3>,
    tangents: Array<Tangent>,
    kept: Vec<bool>,
    overlaps: Vec<Overlap>,
    /// Per overlap.
    stiffnesses: Array<Block>,
    /// The overlaps, once a device has needed them.
    on_device: OnceLock<[DeviceArray; 3]>,
}

impl CoarseStiffness {
    /// Integrates the basis over `rest`.
    pub fn new(rest: RestShape<'_>, makeup: &Makeup, basis: &impl Basis) -> Self {
        let mut clusters = BTreeMap::<([u32; 2], usize), Vec<usize>>::new();
        for (index, tet) in rest.tets.iter().enumerate() {
            clusters.entry((basis.cluster(tet[0]), makeup.kind(index))).or_default().push(index);
        }
        let clusters: Vec<Vec<usize>> = clusters.into_values().collect();
        let arch = pulp::Arch::new();
        let integrate = |tets: &Vec<usize>| {
            arch.dispatch(
                #[inline(always)]
                || moments(rest, basis, tets),
            )
        };
        let moments: Vec<_> = clusters.par_iter().map(integrate).collect();

        let mut overlaps = BTreeMap::<_, Vec<_>>::new();
        for (cluster, moments) in moments.into_iter().enumerate() {
            for (handles, block) in moments {
                overlaps.entry(handles).or_default().push((cluster, block));
            }
        }
        Self {
            samples: clusters.iter().map(|tets| samples(rest, tets)).collect(),
            materials: clusters.iter().map(|tets| *makeup.of(tets[0])).collect(),
            deformations: vec![DMat3::ZERO; clusters.len()],
            tangents: vec![Tangent::default(); clusters.len()].into(),
            kept: vec![false; clusters.len()],
            stiffnesses: vec![Block::default(); overlaps.len()].into(),
            overlaps: overlaps
                .into_iter()
                .map(|(handles, moments)| Overlap { handles, moments })
                .collect(),
            on_device: OnceLock::new(),
        }
    }

    /// The most that a cluster has turned or stretched since it was assembled, in radians or strain.
    pub fn drift(&self, positions: &[DVec3]) -> f64 {
        let drift = |(assembled, samples): (&DMat3, &Vec<Sample>)| {
            largest_entry(mean_deformation(samples, positions) - *assembled)
        };
        self.deformations.iter().zip(&self.samples).map(drift).fold(0.0, f64::max)
    }

    /// Assembles the stiffness at `positions`, made positive semidefinite, by the next three steps.
    pub fn assemble(&mut self, positions: &[DVec3]) {
        self.follow(positions, 0.0);
        self.project();
        self.sum_up();
    }

    /// Takes the deformation of each cluster that has drifted by `least_drift` or more.
    pub fn follow(&mut self, positions: &[DVec3], least_drift: f64) {
        let clusters = (&mut self.deformations, &mut self.kept, &self.samples).into_par_iter();
        clusters.with_min_len(GRAIN).for_each(|(deformation, is_kept, samples)| {
            let now = mean_deformation(samples, positions);
            *is_kept = largest_entry(now - *deformation) < least_drift;
            *deformation = if *is_kept { *deformation } else { now };
        });
    }

    /// Finds their tangents, made positive semidefinite.
    pub fn project(&mut self) {
        let arch = pulp::Arch::new();
        let clusters = (&mut self.tangents[..], &self.materials, &self.deformations, &self.kept)
            .into_par_iter();
        clusters.with_min_len(GRAIN).filter(|it| !it.3).for_each(
            |(tangent, material, &deformation, _)| {
                *tangent = arch.dispatch(
                    #[inline(always)]
                    || {
                        projected_tangent(
                            &material.energy(),
                            deformation,
                            SOFTEST * material.shear_modulus(),
                        )
                    },
                );
            },
        );
    }

    /// Sums the blocks that they bear on.
    pub fn sum_up(&mut self) {
        let (arch, tangents) = (pulp::Arch::new(), &self.tangents[..]);
        self.overlaps.par_iter().zip(&mut self.stiffnesses[..]).for_each(|(overlap, stiffness)| {
            if overlap.moments.iter().any(|&(cluster, _)| !self.kept[cluster]) {
                arch.dispatch(Assembly { overlap, tangents, stiffness });
            }
        });
    }

    /// Those of the clusters, as the stiffness was assembled for them.
    pub fn deformations(&self) -> Vec<DMat3> {
        self.deformations.clone()
    }

    /// Assembles it for those again.
    pub fn recall(&mut self, deformations: &[DMat3]) {
        self.deformations.iter_mut().zip(deformations).for_each(|(own, &given)| *own = given);
        self.kept.fill(false);
        self.project();
        self.sum_up();
    }

    /// The stiffness between each two bundles that overlap, the lower first. Its index within a
    /// bundle is `3 * function + axis`.
    pub fn blocks(&self) -> impl Iterator<Item = ((usize, usize), &[[f64; 12]; 12])> {
        self.overlaps.iter().map(|overlap| overlap.handles).zip(self.stiffnesses.iter())
    }

    /// Adds what has been assembled to a full square matrix.
    pub fn add_to(&self, matrix: &mut [f64]) {
        let size = matrix.len().isqrt();
        for ((first, second), stiffness) in self.blocks() {
            for (row, entries) in (12 * first..).zip(stiffness) {
                for (column, entry) in (12 * second..).zip(entries) {
                    matrix[row * size + column] += entry;
                    if first != second {
                        matrix[column * size + row] += entry;
                    }
                }
            }
        }
    }
}

pub(crate) fn largest_entry(matrix: DMat3) -> f64 {
    matrix.to_cols_array().into_iter().fold(0.0, |most, entry| most.max(entry.abs()))
}

/// Sums one overlap's block. As a closure it would be called through a shim that is not inlined, and
/// would not get the wide registers.
struct Assembly<'a> {
    overlap: &'a Overlap,
    tangents: &'a [Tangent],
    stiffness: &'a mut Block,
}

impl WithSimd for Assembly<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { overlap, tangents, stiffness } = self;
        // Summed by pairs of functions, then axes, so that the innermost loop is a long one.
        let mut sums = [[[0.0; 16]; 3]; 3];
        for (cluster, moments) in &overlap.moments {
            let tangent = &tangents[*cluster];
            for way in 0..9 {
                let (i, j, mut pairs) = (way / 3, way % 3, [0.0; 16]);
                for pair in 0..16 {
                    pairs[pair] = moments[pair / 4 * 3 + i][pair % 4 * 3 + j];
                }
                for axes in 0..9 {
                    let (alpha, beta) = (axes / 3, axes % 3);
                    for pair in 0..16 {
                        sums[alpha][beta][pair] +=
                            tangent[3 * i + alpha][3 * j + beta] * pairs[pair];
                    }
                }
            }
        }
        for (row, entries) in stiffness.iter_mut().enumerate() {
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
#[inline(always)]
fn moments(
    rest: RestShape<'_>,
    basis: &impl Basis,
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
