//! Tetrahedra packed for the local step.
//!
//! Tets are sorted along a space-filling curve and cut into patches. A patch copies its few
//! hundred nodes into cache, works on them through 16-bit indices, and leaves its own sum of
//! forces on each. A node's gradient is then gathered from the patches that hold it, in a fixed
//! order, so no two threads write one place and the result is the same for any thread count.

use std::sync::OnceLock;

use glam::{DMat3, DVec3, Vec3, Vec4};
use rayon::prelude::*;
use sinew_engine::Array;
use sinew_geometry::Aabb;

use crate::device::DeviceElements;
use crate::kernel::Kernel;
use crate::material::{Material, Model};
use crate::patch::{BLOCK, PATCH_NODES, Patch};
use crate::rest::{RestShape, edges};

/// The most tets in a patch: few enough that a small body still has work for several threads.
const PATCH_TETS: usize = 2048;

/// One patch's share of the gradient at each of its nodes.
pub(crate) type PatchGradient = [Vec4; PATCH_NODES];

/// A set of tets, ready for the local step.
pub struct Elements {
    patches: Vec<Patch>,
    /// For each node, a range of `shares`.
    share_offsets: Vec<u32>,
    /// Where the patches leave their shares, as indices into all their gradients end to end.
    shares: Vec<u32>,
    /// Laid out when a device first needs it.
    on_device: OnceLock<DeviceElements>,
}

/// The result of a local step. Read it through [`Elements::gradient`].
#[derive(Default)]
pub struct ElementForces {
    gradients: Vec<PatchGradient>,
    energies: Vec<f64>,
    /// The result instead, if the latest step was on a device.
    pub(crate) gathered: Gathered,
    pub(crate) is_gathered: bool,
}

/// The gradient at each node, and the terms of the energy.
#[derive(Default)]
pub(crate) struct Gathered {
    pub gradients: Array<Vec3>,
    pub energies: Array<[f32; 2]>,
}

impl ElementForces {
    /// The elastic energy.
    pub fn energy(&self) -> f64 {
        match self.is_gathered {
            true => self.gathered.energies.as_flattened().iter().map(|&term| f64::from(term)).sum(),
            false => self.energies.iter().sum(),
        }
    }
}

impl Elements {
    /// Packs every tet of `rest`.
    pub fn new(rest: RestShape<'_>) -> Self {
        Self::of(rest, &Vec::from_iter(0..rest.tets.len() as u32), false)
    }

    /// Packs some of them. If they `can_reshape`, each keeps a shape of its own.
    pub(crate) fn of(rest: RestShape<'_>, tets: &[u32], can_reshape: bool) -> Self {
        let pack = |tets| Patch::pack(rest, tets, can_reshape);
        let order = spatial_order(rest, tets);
        let patches: Vec<Patch> = order.par_chunks(PATCH_TETS).flat_map_iter(pack).collect();

        let mut shares = Vec::new();
        for (index, patch) in patches.iter().enumerate() {
            shares.extend(patch.nodes.iter().copied().zip((index * PATCH_NODES) as u32..));
        }
        shares.par_sort_unstable();
        let share_offsets = (0..=rest.nodes.len() as u32)
            .map(|node| shares.partition_point(|share| share.0 < node) as u32)
            .collect();
        let shares = shares.into_iter().map(|share| share.1).collect();
        Self { patches, share_offsets, shares, on_device: OnceLock::new() }
    }

    /// Gives each tet the rest shape that its `stretch` makes of the one in `rest`.
    pub(crate) fn reshape(
        &mut self,
        rest: RestShape<'_>,
        stretch: &(impl Fn(usize) -> DMat3 + Sync),
    ) {
        let inverse = |tet: usize| (stretch(tet) * edges(rest.nodes, rest.tets[tet])).inverse();
        self.patches.par_iter_mut().for_each(|patch| patch.reshape(inverse));
        self.on_device.take();
    }

    pub(crate) fn for_device(&self) -> (&[Patch], &DeviceElements) {
        let lay_out = || DeviceElements::new(&self.patches, self.share_offsets.len() - 1);
        (&self.patches, self.on_device.get_or_init(lay_out))
    }

    /// What a local step has to do, in neo-Hookean tets in `f32`; and its bytes in and out.
    pub(crate) fn effort(&self, kernel: Kernel, material: &Material) -> [usize; 3] {
        let tets = BLOCK * self.patches.iter().map(|patch| patch.corners.len()).sum::<usize>();
        let has_rotation = matches!(material.model, Model::Corotated | Model::Arap);
        let (effort, bytes) = if matches!(kernel, Kernel::Scalar) { (10, 24) } else { (1, 12) };
        let operations = tets * effort * (1 + usize::from(has_rotation));
        [operations, bytes * self.shares.len(), 12 * self.share_offsets.len()]
    }

    /// The local step: each tet's rotation where the model has one, its energy and its forces.
    pub fn evaluate(
        &self,
        kernel: Kernel,
        material: &Material,
        positions: &[DVec3],
        forces: &mut ElementForces,
    ) {
        let energy = material.energy();
        forces.is_gathered = false;
        forces.gradients.resize(self.patches.len(), [Vec4::ZERO; PATCH_NODES]);
        forces.energies.resize(self.patches.len(), 0.0);
        (&self.patches, &mut forces.gradients, &mut forces.energies).into_par_iter().for_each(
            |(patch, gradient, total)| *total = kernel.run(&energy, patch, positions, gradient),
        );
    }

    /// The derivative of the energy by one node's position.
    #[inline]
    pub fn gradient(&self, forces: &ElementForces, node: usize) -> DVec3 {
        if forces.is_gathered {
            return forces.gathered.gradients[node].as_dvec3();
        }
        let gradients = forces.gradients.as_flattened();
        let range = self.share_offsets[node] as usize..self.share_offsets[node + 1] as usize;
        self.shares[range]
            .iter()
            .map(|&share| gradients[share as usize].truncate().as_dvec3())
            .sum()
    }
}

/// The tets in the Morton order of their centres.
fn spatial_order(rest: RestShape<'_>, tets: &[u32]) -> Vec<u32> {
    const BITS: u32 = 20;
    let centre = |&tet: &u32| {
        rest.tets[tet as usize].iter().map(|&node| rest.nodes[node as usize]).sum::<DVec3>()
    };
    let bounds = Aabb::from_points(tets.iter().map(centre));
    let scale = f64::from((1 << BITS) - 1) / bounds.diagonal().max(f64::MIN_POSITIVE);
    let key = |tet: &u32| {
        let cell = ((centre(tet) - bounds.min) * scale).as_u64vec3();
        let digit = |bit: u32| ((cell >> bit) & 1u64).dot([4, 2, 1].into()) << (3 * bit);
        ((0..BITS).map(digit).sum::<u64>(), *tet)
    };
    let mut keys: Vec<_> = tets.par_iter().map(key).collect();
    keys.par_sort_unstable();
    keys.into_iter().map(|key| key.1).collect()
}
