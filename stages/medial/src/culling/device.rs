//! The Vulkan forms of bounding and of the distance between primitives.

use fastrand::Rng;
use glam::{DVec3, Mat4, Vec4};
use sinew_engine::{Array, Comparison, DeviceArray, Pass, Refusal, Workload};
use sinew_linear::Segment;
use sinew_spirv::{DEFORMATION_BOUNDING, MEDIAL_DISTANCE};

use super::bounding::{Bounding, Enclosure, Growth, ROUNDING, Term};
use super::pairs::PrimitivePairs;
use crate::distance::SINGLE_PRECISION_ERROR;
use crate::mesh::Sphere;

const WORKGROUP: usize = 64;

fn random_vector(random: &mut Rng) -> Vec4 {
    Vec4::from([(); 4].map(|()| random.f32() - 0.5))
}

impl Enclosure {
    /// What [`Self::grow`] has to do and to move.
    pub fn workload(&self) -> Workload {
        Workload::new(
            self.terms.len(),
            48 * self.levers.len(),
            size_of::<Growth>() * self.rest.len(),
        )
    }

    /// Records [`Self::grow`], for deformation bounding.
    pub fn record(
        &self,
        coordinates: &[Segment],
        growths: &mut Array<Growth>,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        let [offsets, terms, levers, rest] = self.device.get_or_init(|| {
            let words = |term: &Term| {
                let [a, b, c] = term.at_spheres;
                [term.reach, a, b, c, Vec4::new(f32::from_bits(term.bundle), term.share, 0.0, 0.0)]
            };
            let terms: Vec<_> = self.terms.iter().map(words).collect();
            [
                DeviceArray::constant(&self.offsets),
                DeviceArray::constant(&terms),
                DeviceArray::constant(&self.levers),
                DeviceArray::constant(&self.rest),
            ]
        });
        let travel = Bounding::Deformation.travel(coordinates);
        let rows: Vec<_> =
            (0..self.levers.len()).map(|bundle| self.rows(coordinates, bundle, travel).0).collect();
        let count = self.rest.len();
        let arrays =
            [offsets, terms, levers, rest, &pass.upload(&rows), &pass.write(growths, count)];
        let parameters = [count as u32, self.size.to_bits(), ROUNDING.to_bits()];
        pass.dispatch(&DEFORMATION_BOUNDING, &arrays, &parameters, [count.div_ceil(WORKGROUP), 1])
    }

    /// Compares both forms of [`Self::grow`], on random terms.
    pub fn check(comparison: &mut Comparison) {
        let (mut random, mut enclosure) = (Rng::with_seed(4), Self::default());
        let mut vector = || random_vector(&mut random);
        enclosure.levers = (0..9)
            .map(|_| [(); 2].map(|()| Mat4::from_cols(vector(), vector(), vector(), vector())))
            .collect();
        enclosure.offsets.push(0);
        for primitive in 0..70 {
            enclosure.rest.push([(); 3].map(|()| vector().abs()));
            enclosure.terms.extend((primitive % 4..9).map(|bundle| Term {
                bundle,
                share: vector().x,
                reach: vector().abs(),
                at_spheres: [(); 3].map(|()| vector()),
            }));
            enclosure.offsets.push(enclosure.terms.len() as u32);
        }
        let coordinates: Vec<Segment> =
            (0..9).map(|_| [(); 12].map(|()| vector().x.into())).collect();
        comparison.compare(
            Array::<Growth>::default,
            |growths| enclosure.grow(&coordinates, Bounding::Deformation, growths),
            |growths, pass| enclosure.record(&coordinates, growths, pass),
            |growths| {
                bytemuck::cast_slice::<_, f32>(growths).iter().map(|&value| value.into()).collect()
            },
            3e-6,
        );
    }
}

impl PrimitivePairs {
    /// What [`Self::measure`] has to do and to move.
    pub fn workload(&self) -> Workload {
        let pairs = self.candidates.len();
        Workload::new(pairs, 48 * self.primitives.len() + 8 * pairs, 4 * pairs)
    }

    /// Records [`Self::measure`].
    pub fn record(&self, bounds: &mut Array<f32>, pass: &mut Pass) -> Result<(), Refusal> {
        let origin = self.primitives.first().map_or(DVec3::ZERO, |first| first[0].centre);
        let narrow = |sphere: Sphere| (sphere.centre - origin).extend(sphere.radius).as_vec4();
        let primitives: Vec<_> =
            self.primitives.iter().map(|spheres| spheres.map(narrow)).collect();
        let count = self.candidates.len();
        let arrays =
            [&pass.upload(&primitives), &pass.upload(&self.candidates), &pass.write(bounds, count)];
        let parameters = [count as u32, (SINGLE_PRECISION_ERROR as f32).to_bits()];
        pass.dispatch(&MEDIAL_DISTANCE, &arrays, &parameters, [count.div_ceil(WORKGROUP), 1])
    }

    /// Compares both forms of [`Self::measure`], on random spheres, cones and slabs.
    pub fn check(comparison: &mut Comparison) {
        let (mut random, mut pairs) = (Rng::with_seed(5), Self::default());
        for index in 0..30 {
            let spheres = [(); 3].map(|()| {
                let vector = random_vector(&mut random).as_dvec4();
                Sphere { centre: vector.truncate(), radius: 0.4 * vector.w.abs() }
            });
            pairs
                .primitives
                .push([0, 1, 2].map(|corner: usize| spheres[corner.min(index as usize % 4)]));
            pairs.candidates.extend((0..index).map(|other| [other, index]));
        }
        comparison.compare(
            Array::<f32>::default,
            |bounds| pairs.measure(bounds),
            |bounds, pass| pairs.record(bounds, pass),
            |bounds| bounds.iter().map(|&value| value.into()).collect(),
            1e-4,
        );
    }
}

#[test]
fn the_kernels_agree_with_the_cpu() {
    sinew_engine::assert_agrees(Enclosure::check);
    sinew_engine::assert_agrees(PrimitivePairs::check);
}
