//! The vertices of a bundle of patches, each once, laid out to be tested against a box together.

use glam::Vec3A;
use pulp::Simd;

use crate::bundle::{Extent, meeting};
use crate::lanes::{LANES, Row, Vectors};

/// Rows per block, so that its corners have a word of bits.
const ROWS: usize = 4;

/// Some of a bundle's corners.
#[derive(Default)]
pub(crate) struct CornerBlock {
    vertices: [Row<u32>; ROWS],
    /// For each, a bit for the patches that it is a corner of; and the same for all together.
    patches: [Row<u32>; ROWS],
    pub all_patches: u16,
    /// A bit for each that looks ahead.
    pub leading: u64,
}

/// Where those corners are, at one instant.
#[derive(Clone, Copy, Default)]
pub(crate) struct CornerPlaces([[Row; 3]; ROWS]);

impl CornerBlock {
    /// The blocks of a bundle, given the triangles of each of its patches.
    pub fn cover<'a>(
        patches: impl Iterator<Item = &'a [[u32; 3]]>,
        is_leading: impl Fn(u32) -> bool,
    ) -> Vec<Self> {
        let mut uses = Vec::new();
        for (lane, triangles) in patches.enumerate() {
            uses.extend(triangles.as_flattened().iter().map(|&vertex| (vertex, 1u16 << lane)));
        }
        uses.sort_unstable();
        let corners = uses.chunk_by(|first, second| first.0 == second.0);
        let mut blocks = Vec::<Self>::new();
        for (index, uses) in corners.enumerate() {
            blocks.resize_with(index / (ROWS * LANES) + 1, Self::default);
            let (block, place) = (&mut blocks[index / (ROWS * LANES)], index % (ROWS * LANES));
            let (vertex, patches) = (uses[0].0, uses.iter().fold(0, |all, it| all | it.1));
            block.vertices[place / LANES].0[place % LANES] = vertex;
            block.patches[place / LANES].0[place % LANES] = patches.into();
            block.all_patches |= patches;
            block.leading |= u64::from(is_leading(vertex)) << place;
        }
        blocks
    }

    #[inline(always)]
    pub fn vertex(&self, place: usize) -> u32 {
        self.vertices[place / LANES % ROWS].0[place % LANES]
    }

    #[inline(always)]
    pub fn patches(&self, place: usize) -> u32 {
        self.patches[place / LANES % ROWS].0[place % LANES]
    }

    /// Follows the corners to the `points` of their skin.
    #[inline(always)]
    pub fn place<S: Simd>(&self, simd: S, points: &[Vec3A], places: &mut CornerPlaces) {
        for (rows, vertices) in places.0.iter_mut().zip(&self.vertices) {
            *rows = Vectors::gather(simd, points, vertices).rows();
        }
    }

    /// The corners of these `patches` whose paths meet a moving `extent`.
    #[inline(always)]
    pub fn meeting<S: Simd>(
        &self,
        simd: S,
        patches: u16,
        [early, late]: [&CornerPlaces; 2],
        extent: &[Extent; 2],
    ) -> u64 {
        let mut all = 0;
        for row in 0..ROWS {
            let (start, end) =
                (Vectors::new(simd, &early.0[row]), Vectors::new(simd, &late.0[row]));
            let lanes = meeting(simd, [[start; 2], [end; 2]], extent);
            all |=
                u64::from(lanes & self.patches[row].shares(simd, patches.into())) << (row * LANES);
        }
        all
    }
}

impl CornerPlaces {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, place: usize) -> Vectors<S> {
        Vectors::spread(simd, &self.0[place / LANES % ROWS], place % LANES)
    }
}
