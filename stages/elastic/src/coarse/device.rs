//! The coarse stiffness on a device, where every cluster and block is done each time.

use fastrand::Rng;
use glam::DMat3;
use sinew_engine::{Comparison, DeviceArray, Pass, Refusal, Workload};
use sinew_spirv::{MATERIAL_PROJECTION, REDUCED_ASSEMBLY};

use super::{Block, CoarseStiffness, Overlap, SOFTEST, Tangent};
use crate::material::Material;

const WORKGROUP: usize = 64;

impl CoarseStiffness {
    /// What [`Self::project`] and [`Self::sum_up`] have to do and to move.
    pub fn workloads(&self) -> [Workload; 2] {
        let (clusters, terms) =
            (self.materials.len(), self.overlaps.iter().map(|it| it.moments.len()).sum());
        [
            Workload::new(clusters, 8 * 24 * clusters, size_of::<Tangent>() * clusters),
            Workload::new(
                terms,
                size_of::<Tangent>() * clusters,
                size_of::<Block>() * self.overlaps.len(),
            ),
        ]
    }

    /// Records [`Self::project`].
    pub fn record_projection(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        pass.admit(&MATERIAL_PROJECTION)?;
        let mut clusters = Vec::new();
        for (material, deformation) in self.materials.iter().zip(&self.deformations) {
            let (law, coefficients) = material.energy().for_device();
            clusters.extend(coefficients.into_iter().chain(deformation.to_cols_array()));
            clusters.extend([law.into(), SOFTEST * material.shear_modulus()]);
        }
        let count = self.materials.len();
        let arrays = [&pass.upload(&clusters), &pass.write(&mut self.tangents, count)];
        pass.dispatch(
            &MATERIAL_PROJECTION,
            &arrays,
            &[count as u32],
            [count.div_ceil(WORKGROUP), 1],
        )
    }

    /// Records [`Self::sum_up`].
    pub fn record_sum(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        pass.admit(&REDUCED_ASSEMBLY)?;
        let [offsets, clusters, moments] = self.on_device.get_or_init(|| {
            let (mut offsets, mut clusters, mut moments) = (vec![0], Vec::new(), Vec::new());
            for overlap in &self.overlaps {
                clusters.extend(overlap.moments.iter().map(|term| term.0 as u32));
                moments.extend(overlap.moments.iter().map(|term| term.1));
                offsets.push(clusters.len() as u32);
            }
            [
                DeviceArray::constant(&offsets),
                DeviceArray::constant(&clusters),
                DeviceArray::constant(&moments),
            ]
        });
        let count = self.overlaps.len();
        let arrays = [
            offsets,
            clusters,
            moments,
            &pass.read(&self.tangents),
            &pass.write(&mut self.stiffnesses, count),
        ];
        pass.dispatch(
            &REDUCED_ASSEMBLY,
            &arrays,
            &[count as u32],
            [(144 * count).div_ceil(2 * WORKGROUP), 1],
        )
    }

    /// Compares both forms of both steps, for every model, and with some clusters inside out.
    pub fn check(comparison: &mut Comparison) {
        let state = || {
            let (mut random, clusters, overlaps) = (Rng::with_seed(7), 72, 9);
            let mut number = || 2.0 * random.f64() - 1.0;
            let deformations = (0..clusters)
                .map(|cluster| {
                    DMat3::IDENTITY
                        + DMat3::from_cols_array(&[(); 9].map(|()| number()))
                            * (cluster as f64 / 60.0)
                })
                .collect();
            let overlap = |first: usize| {
                let term = |cluster| (cluster, [(); 12].map(|()| [(); 12].map(|()| number())));
                Overlap {
                    handles: (0, first),
                    moments: (first..clusters).step_by(7).map(term).collect(),
                }
            };
            Self {
                samples: Vec::new(),
                materials: Material::specimens().into_iter().cycle().take(clusters).collect(),
                deformations,
                tangents: vec![Tangent::default(); clusters].into(),
                kept: vec![false; clusters],
                overlaps: (0..overlaps).map(overlap).collect(),
                stiffnesses: vec![Block::default(); overlaps].into(),
                on_device: Default::default(),
            }
        };
        comparison.compare(
            state,
            |it| it.recall(&[]),
            |it, pass| it.record_projection(pass).and_then(|()| it.record_sum(pass)),
            |it| it.stiffnesses.as_flattened().as_flattened().to_vec(),
            1e-9,
        );
    }
}

#[test]
fn the_kernels_agree_with_the_cpu() {
    sinew_engine::assert_agrees(CoarseStiffness::check);
}
