//! The positive part of small symmetric matrices: a register at a time, or on a device.
//!
//! It is Jacobi's method with a fixed count, so no lane waits for another. That method also keeps
//! small eigenvalues accurate beside a huge one, which lets it run in single precision.

use fastrand::Rng;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sinew_elastic::{Lanes, Wide};
use sinew_engine::{Array, Comparison, Pass, Refusal, Workload};
use sinew_spirv::PSD_PROJECTION;

pub(crate) const SIDE: usize = 5;
const SWEEPS: usize = 5;
/// Keeps a rotation defined where there is nothing to rotate. No entry is much above one.
const TINY: f64 = 1e-18;
/// Matrices per task, and per workgroup.
const GRAIN: usize = 256;
const WORKGROUP: usize = 64;

pub(crate) type Matrix<T = f32> = [[T; SIDE]; SIDE];

/// Some matrices, and the positive part of each.
#[derive(Default)]
pub struct Projection {
    pub(crate) matrices: Vec<Matrix>,
    /// Each row is an eigenvector times the root of its value, or zero if that is negative.
    pub(crate) roots: Array<Matrix>,
}

impl Projection {
    /// Projects every matrix.
    pub fn run(&mut self) {
        let (arch, roots) = (Arch::new(), self.roots.overwrite(self.matrices.len()));
        let chunks = self.matrices.par_chunks(GRAIN).zip(roots.par_chunks_mut(GRAIN));
        chunks.for_each(|(matrices, roots)| arch.dispatch(Chunk { matrices, roots }));
    }

    /// What that has to do and to move.
    pub fn workload(&self) -> Workload {
        let bytes = size_of_val(&self.matrices[..]);
        Workload::new(self.matrices.len(), bytes, bytes)
    }

    /// Records [`Self::run`].
    pub fn record(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        pass.admit(&PSD_PROJECTION)?;
        let count = self.matrices.len();
        let arrays = [&pass.upload(&self.matrices), &pass.write(&mut self.roots, count)];
        pass.dispatch(&PSD_PROJECTION, &arrays, &[count as u32], [count.div_ceil(WORKGROUP), 1])
    }

    /// Compares both forms. An eigenvector's sign is arbitrary, so it is the matrices that count.
    pub fn check(comparison: &mut Comparison) {
        let specimens = || {
            let mut random = Rng::with_seed(7);
            let symmetric = |_| {
                let any: Matrix = [[(); SIDE]; SIDE].map(|row| row.map(|()| random.f32() - 0.5));
                std::array::from_fn(|row| std::array::from_fn(|at| any[row][at] + any[at][row]))
            };
            Self { matrices: (0..150).map(symmetric).collect(), roots: Array::default() }
        };
        let entries = |projection: &mut Self| {
            let squared = |root: &Matrix| -> [f64; SIDE * SIDE] {
                std::array::from_fn(|at| {
                    root.iter().map(|mode| f64::from(mode[at / SIDE] * mode[at % SIDE])).sum()
                })
            };
            projection.roots.iter().flat_map(squared).collect()
        };
        comparison.compare(specimens, Self::run, Self::record, entries, 1e-5);
    }
}

struct Chunk<'a> {
    matrices: &'a [Matrix],
    roots: &'a mut [Matrix],
}

impl WithSimd for Chunk<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let zero = Wide(simd, simd.splat_f32s(0.0));
        for (matrices, roots) in
            self.matrices.chunks(S::F32_LANES).zip(self.roots.chunks_mut(S::F32_LANES))
        {
            let mut wide = [[zero; SIDE]; SIDE];
            for (lane, matrix) in matrices.iter().enumerate() {
                for (to, &from) in wide.as_flattened_mut().iter_mut().zip(matrix.as_flattened()) {
                    to.set_lane(lane, from.into());
                }
            }
            let wide = positive_root(wide);
            for (lane, root) in roots.iter_mut().enumerate() {
                for (to, from) in root.as_flattened_mut().iter_mut().zip(wide.as_flattened()) {
                    *to = from.lane(lane) as f32;
                }
            }
        }
    }
}

#[inline(always)]
fn positive_root<L: Lanes>(mut matrix: Matrix<L>) -> Matrix<L> {
    let zero = matrix[0][0].splat(0.0);
    let mut vectors = [[zero; SIDE]; SIDE];
    for (at, vector) in vectors.iter_mut().enumerate() {
        vector[at] = zero.splat(1.0);
    }
    for _ in 0..SWEEPS {
        for p in 0..SIDE {
            for q in p + 1..SIDE {
                rotate(&mut matrix, &mut vectors, [p, q]);
            }
        }
    }
    for (mode, vector) in vectors.iter_mut().enumerate() {
        let root = matrix[mode][mode].max(zero).sqrt();
        for entry in vector {
            *entry = *entry * root;
        }
    }
    vectors
}

/// Turns two axes by the least angle that uncouples them.
#[inline(always)]
fn rotate<L: Lanes>(matrix: &mut Matrix<L>, vectors: &mut Matrix<L>, [p, q]: [usize; 2]) {
    let coupling = matrix[p][q];
    let (zero, one, tiny) = (coupling.splat(0.0), coupling.splat(1.0), coupling.splat(TINY));
    // Off zero, so that it has a sign.
    let half = tiny.plus(one.splat(0.5), matrix[q][q] - matrix[p][p]);
    let size = half.max(zero - half).max(tiny);
    let tangent = coupling * half / (size * (size + (size * size).plus(coupling, coupling).sqrt()));
    let cosine = one / one.plus(tangent, tangent).sqrt();
    let sine = cosine * tangent;
    matrix[p][p] = matrix[p][p].minus(tangent, coupling);
    matrix[q][q] = matrix[q][q].plus(tangent, coupling);
    (matrix[p][q], matrix[q][p]) = (zero, zero);
    for at in 0..SIDE {
        [vectors[p][at], vectors[q][at]] = turned([cosine, sine], vectors[p][at], vectors[q][at]);
        if at != p && at != q {
            [matrix[p][at], matrix[q][at]] = turned([cosine, sine], matrix[p][at], matrix[q][at]);
            (matrix[at][p], matrix[at][q]) = (matrix[p][at], matrix[q][at]);
        }
    }
}

#[inline(always)]
fn turned<L: Lanes>([cosine, sine]: [L; 2], first: L, second: L) -> [L; 2] {
    [(cosine * first).minus(sine, second), (sine * first).plus(cosine, second)]
}

#[test]
fn the_kernel_agrees_with_the_cpu() {
    sinew_engine::assert_agrees(Projection::check);
}
