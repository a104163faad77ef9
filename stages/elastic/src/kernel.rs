//! The local step on one patch, in scalar and SIMD forms.

use glam::{DMat3, DVec3, Vec4};
use pulp::{Arch, Simd, WithSimd};

use crate::elements::PatchGradient;
use crate::lanes::{Matrix, Wide};
use crate::material::Energy;
use crate::patch::{BLOCK, Corners, PATCH_NODES, Patch, PerTet, Shapes};

/// Blocks that are gathered, computed and scattered together. One block alone is a single chain of
/// dependent instructions, which waits on its own stores.
const BATCH: usize = 8;

/// A form of the local step.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// One tet at a time in `f64`: the reference, and the form for very stiff bodies.
    Scalar,
    /// A register of tets at a time in `f32`.
    Simd(Arch),
}

impl Kernel {
    /// The widest form that this processor has.
    pub fn widest() -> Self {
        Self::Simd(Arch::new())
    }

    /// Every form that this processor has, with its name.
    pub fn available() -> Vec<(&'static str, Self)> {
        #[cfg(target_arch = "x86_64")]
        let wide = [
            pulp::x86::V3::try_new().map(|simd| ("AVX2", Arch::V3(simd))),
            pulp::x86::V4::try_new().map(|simd| ("AVX-512", Arch::V4(simd))),
        ];
        #[cfg(target_arch = "aarch64")]
        let wide = [pulp::aarch64::Neon::try_new().map(|simd| ("NEON", Arch::Neon(simd)))];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let wide = [None];
        let single = [("one f32 lane", Arch::Scalar)].into_iter().chain(wide.into_iter().flatten());
        let single = single.map(|(name, arch)| (name, Self::Simd(arch)));
        [("scalar f64", Self::Scalar)].into_iter().chain(single).collect()
    }

    /// The rounding error of an energy, as a fraction of stiffness times volume.
    pub fn energy_noise(self) -> f64 {
        match self {
            Self::Scalar => 1e-13,
            Self::Simd(_) => 1e-6,
        }
    }

    /// Writes the patch's gradient and returns its energy.
    pub(crate) fn run(
        self,
        energy: &Energy,
        patch: &Patch,
        positions: &[DVec3],
        gradient: &mut PatchGradient,
    ) -> f64 {
        let task = Task { energy, patch, positions, gradient };
        match self {
            Self::Scalar => task.scalar(),
            Self::Simd(arch) => arch.dispatch(task),
        }
    }
}

struct Task<'a> {
    energy: &'a Energy,
    patch: &'a Patch,
    positions: &'a [DVec3],
    gradient: &'a mut PatchGradient,
}

impl Task<'_> {
    fn scalar(self) -> f64 {
        let mut total = 0.0;
        let mut sums = [DVec3::ZERO; PATCH_NODES];
        for (block, corners) in self.patch.corners.iter().enumerate() {
            let (shapes, volumes) = self.patch.block(block);
            for lane in 0..BLOCK {
                let corners = corners[lane].map(usize::from);
                let tet = corners.map(|corner| self.patch.nodes[corner]);
                let inverse =
                    shapes.each_ref().map(|column| column.each_ref().map(|row| row.0[lane].into()));
                let inverse = DMat3::from_cols_array_2d(&inverse);
                let volume = f64::from(volumes.0[lane]);

                let deformation = crate::rest::edges(self.positions, tet) * inverse;
                let (density, stress) = self.energy.density_and_stress::<f64>(&deformation.into());
                total += volume * density;
                let by_edge = DMat3::from_cols_array_2d(&stress.0) * inverse.transpose() * volume;
                for edge in 0..3 {
                    sums[corners[edge + 1]] += by_edge.col(edge);
                    sums[corners[0]] -= by_edge.col(edge);
                }
            }
        }
        for (share, sum) in self.gradient.iter_mut().zip(&sums[..self.patch.nodes.len()]) {
            *share = sum.as_vec3().extend(0.0);
        }
        total
    }
}

impl WithSimd for Task<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let origin = self.patch.origin(self.positions);
        let mut local = [Vec4::ZERO; PATCH_NODES];
        for (local, &node) in local.iter_mut().zip(&self.patch.nodes) {
            *local = (self.positions[node as usize] - origin).as_vec3().extend(0.0);
        }
        self.gradient[..self.patch.nodes.len()].fill(Vec4::ZERO);

        let lanes = lane_of_each_record(simd);
        let mut total = simd.splat_f32s(0.0);
        let mut batch = [[Records([Vec4::ZERO; BLOCK]); 3]; BATCH];
        for (index, corners) in self.patch.corners.chunks(BATCH).enumerate() {
            for (records, corners) in batch.iter_mut().zip(corners) {
                for (record, &lane) in lanes.iter().enumerate() {
                    let [origin, a, b, c] = slots(corners, lane);
                    records[0].0[record] = local[a] - local[origin];
                    records[1].0[record] = local[b] - local[origin];
                    records[2].0[record] = local[c] - local[origin];
                }
            }
            for (records, block) in batch[..corners.len()].iter_mut().zip(index * BATCH..) {
                let block = self.patch.block(block);
                for register in 0..BLOCK / S::F32_LANES {
                    let energy = edges_to_gradients(simd, self.energy, block, register, records);
                    total = simd.add_f32s(total, energy);
                }
            }
            for (records, corners) in batch.iter().zip(corners) {
                for (record, &lane) in lanes.iter().enumerate() {
                    let [origin, a, b, c] = slots(corners, lane);
                    let by_edge =
                        [records[0].0[record], records[1].0[record], records[2].0[record]];
                    self.gradient[a] += by_edge[0];
                    self.gradient[b] += by_edge[1];
                    self.gradient[c] += by_edge[2];
                    self.gradient[origin] -= by_edge[0] + by_edge[1] + by_edge[2];
                }
            }
        }
        f64::from(simd.reduce_sum_f32s(total))
    }
}

/// A vector for each tet of a block, aligned so that it can be read as registers of any width.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Records([Vec4; BLOCK]);

impl Records {
    #[inline(always)]
    fn registers<S: Simd>(&mut self, register: usize) -> &mut [S::f32s; 4] {
        &mut bytemuck::cast_slice_mut(&mut self.0)[register]
    }

    /// The x, y and z of one register's worth of records.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, register: usize) -> [Wide<S>; 3] {
        let [x, y, z, _] = simd.deinterleave_shfl_f32s(*self.registers::<S>(register));
        [Wide(simd, x), Wide(simd, y), Wide(simd, z)]
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, simd: S, register: usize, [x, y, z]: [Wide<S>; 3]) {
        *self.registers::<S>(register) = simd.interleave_shfl_f32s([x.1, y.1, z.1, z.1]);
    }
}

/// The cheapest transposition shuffles the lanes, in a way that depends on the instruction set.
/// Sending numbers through it shows which tet each record must hold; the compiler folds this away.
#[inline(always)]
fn lane_of_each_record<S: Simd>(simd: S) -> [usize; BLOCK] {
    let numbers = PerTet([0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.]);
    let mut records = Records([Vec4::ZERO; BLOCK]);
    for register in 0..BLOCK / S::F32_LANES {
        records.store(simd, register, [load(simd, &numbers, register); 3]);
    }
    let mut lanes = [0; BLOCK];
    for (lane, record) in lanes.iter_mut().zip(records.0) {
        *lane = record.x as usize % BLOCK;
    }
    lanes
}

/// A tet's nodes. The remainder changes none of them, and saves a bounds check on every use.
#[inline(always)]
fn slots(corners: &Corners, lane: usize) -> [usize; 4] {
    corners[lane % BLOCK].map(|corner| usize::from(corner) % PATCH_NODES)
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &PerTet, register: usize) -> Wide<S> {
    Wide(simd, bytemuck::cast_slice(&values.0)[register])
}

#[inline(always)]
fn load_column<S: Simd>(simd: S, [x, y, z]: &[PerTet; 3], register: usize) -> [Wide<S>; 3] {
    [load(simd, x, register), load(simd, y, register), load(simd, z, register)]
}

/// Replaces one register of edges by the energy's derivatives by them, and returns the energies.
#[inline(always)]
fn edges_to_gradients<S: Simd>(
    simd: S,
    energy: &Energy,
    ([x, y, z], volumes): (&Shapes, &PerTet),
    register: usize,
    [a, b, c]: &mut [Records; 3],
) -> S::f32s {
    let edges = Matrix([a.load(simd, register), b.load(simd, register), c.load(simd, register)]);
    let inverse = Matrix([
        load_column(simd, x, register),
        load_column(simd, y, register),
        load_column(simd, z, register),
    ]);
    let volume = load(simd, volumes, register);

    let (density, stress) = energy.density_and_stress(&edges.times(&inverse));
    let by_edge = stress.scaled(volume).times(&inverse.transposed());
    a.store(simd, register, by_edge.0[0]);
    b.store(simd, register, by_edge.0[1]);
    c.store(simd, register, by_edge.0[2]);
    (density * volume).1
}
