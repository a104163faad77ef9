//! The Vulkan forms of the ways to the subspace and back.

use fastrand::Rng;
use glam::Vec4;
use sinew_engine::{Array, Comparison, DeviceArray, Pass, Refusal, Workload};
use sinew_linear::{Segment, Triple};
use sinew_spirv::{SUBSPACE_EXPANSION, SUBSPACE_PROJECTION};

use super::table::Table;
use super::tiles::Tiles;
use super::{Subspace, TransferScratch};

impl Table {
    fn on_device(&self) -> &[DeviceArray; 3] {
        self.device.get_or_init(|| {
            [
                DeviceArray::constant(&self.offsets),
                DeviceArray::constant(&self.columns),
                DeviceArray::constant(&self.values),
            ]
        })
    }
}

impl Subspace {
    /// What [`Self::restrict`] has to do and to move, and what [`Self::expand`] has.
    pub fn workloads(&self) -> [Workload; 2] {
        let (full, reduced) =
            (size_of::<Triple>() * self.free.rows(), size_of::<Segment>() * self.unknowns());
        [(full, reduced), (reduced, full)]
            .map(|(read, written)| Workload::new(self.free.values.len(), read, written))
    }

    /// Records [`Self::restrict`].
    pub fn record_restriction(
        &self,
        forces: &[Triple],
        reduced: &mut Array<Segment>,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        pass.admit(&SUBSPACE_PROJECTION)?;
        let ([offsets, nodes, values], bundles) = (self.supports.on_device(), self.unknowns());
        let arrays = [offsets, nodes, values, &pass.upload(forces), &pass.write(reduced, bundles)];
        pass.dispatch(&SUBSPACE_PROJECTION, &arrays, &[], [bundles, 1])
    }

    /// Records [`Self::expand`].
    pub fn record_expansion(
        &self,
        step: &[Segment],
        moves: &mut Array<Triple>,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        pass.admit(&SUBSPACE_EXPANSION)?;
        let ([offsets, bundles, values], nodes) = (self.free.on_device(), self.free.rows());
        let arrays = [offsets, bundles, values, &pass.upload(step), &pass.write(moves, nodes)];
        pass.dispatch(&SUBSPACE_EXPANSION, &arrays, &[nodes as u32], [(3 * nodes).div_ceil(128), 1])
    }

    /// Compares both forms of [`Self::restrict`].
    pub fn check_restriction(comparison: &mut Comparison) {
        let (subspace, mut random) = (Self::sample(), Rng::with_seed(2));
        let forces: Vec<Triple> =
            (0..subspace.free.rows()).map(|_| [(); 3].map(|()| random.f32() - 0.5)).collect();
        comparison.compare(
            Array::<Segment>::default,
            |reduced| {
                subspace.restrict(
                    &forces,
                    reduced.overwrite(subspace.unknowns()),
                    &mut TransferScratch::default(),
                )
            },
            |reduced, pass| subspace.record_restriction(&forces, reduced, pass),
            |reduced| reduced.as_flattened().to_vec(),
            1e-13,
        );
    }

    /// Compares both forms of [`Self::expand`].
    pub fn check_expansion(comparison: &mut Comparison) {
        let (subspace, mut random) = (Self::sample(), Rng::with_seed(3));
        let step: Vec<Segment> =
            (0..subspace.unknowns()).map(|_| [(); 12].map(|()| random.f64() - 0.5)).collect();
        comparison.compare(
            Array::<Triple>::default,
            |moves| {
                subspace.expand(
                    &step,
                    moves.overwrite(subspace.free.rows()),
                    &mut TransferScratch::default(),
                )
            },
            |moves, pass| subspace.record_expansion(&step, moves, pass),
            |moves| moves.as_flattened().iter().map(|&value| value.into()).collect(),
            2e-7,
        );
    }

    /// Random functions, with nodes that have none and bundles that have more nodes than a
    /// workgroup has threads.
    fn sample() -> Self {
        const BUNDLES: u32 = 7;
        let mut random = Rng::with_seed(1);
        let row = |node: u32| {
            let entry = |place| {
                ((node + place) % BUNDLES, Vec4::from([(); 4].map(|()| random.f32() - 0.5)))
            };
            (0..node % 5).map(entry).collect::<Vec<_>>().into_iter()
        };
        let free = Table::new((0..401).map(row));
        let (supports, pinned) =
            (free.transposed(BUNDLES as usize), free.transposed(BUNDLES as usize));
        Self {
            tiles: Tiles::new(&free, |_| false),
            free,
            supports,
            pinned,
            frames: Vec::new(),
            clusters: Vec::new(),
        }
    }
}

#[test]
fn the_kernels_agree_with_the_cpu() {
    sinew_engine::assert_agrees(Subspace::check_restriction);
    sinew_engine::assert_agrees(Subspace::check_expansion);
}
