//! Up to sixteen neighbouring patches at one instant, with a lane of bounds for each.
//!
//! Over a step a box moves: it has a place at each end, and what lies between them holds its
//! contents at that time. Two such boxes miss each other if one is ahead on some axis at both ends.
//! So a skin that travels far in a step costs no more than one that stays.

use glam::Vec3A;
use pulp::{Simd, WithSimd};

use crate::contact::FACING;
use crate::corners::{CornerBlock, CornerPlaces};
use crate::facets::{Facets, NORMAL_ERROR, Triangles};
use crate::lanes::{LANES, Lanes, Row, Vectors, put_vector, vector_in};

/// A cone whose cosine is this low faces every other.
const WIDEST: f32 = -0.6;

/// The lowest and highest corners of a box.
pub(crate) type Extent = [Vec3A; 2];

#[derive(Clone, Default)]
pub(crate) struct Bundle {
    pub extent: Extent,
    pub facets: Vec<Facets>,
    pub corners: Vec<CornerPlaces>,
    boxes: [[Row; 3]; 2],
    /// The normals of a patch lie in a cone round its axis. Its *spare angle* is half of that at
    /// which normals face each other, less the cone's own.
    axes: [Row; 3],
    spare_cosines: Row,
    spare_sines: Row,
}

/// Follows a bundle to the points of its skin.
pub(crate) struct Placing<'a> {
    pub bundle: &'a mut Bundle,
    pub triangles: &'a [Triangles],
    pub corners: &'a [CornerBlock],
    pub points: &'a [Vec3A],
}

impl WithSimd for Placing<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { bundle, triangles, corners, points } = self;
        bundle.corners.resize_with(corners.len(), CornerPlaces::default);
        for (places, block) in bundle.corners.iter_mut().zip(corners) {
            block.place(simd, points, places);
        }
        bundle.facets.resize_with(triangles.len(), Facets::default);
        let (mut extent, mut cosines) = ([Vec3A::INFINITY, Vec3A::NEG_INFINITY], Row::default());
        for (lane, (facets, triangles)) in bundle.facets.iter_mut().zip(triangles).enumerate() {
            let [low, high] = facets.place(simd, triangles, points);
            extent = [extent[0].min(low), extent[1].max(high)];
            put_vector(&mut bundle.boxes[0], lane, low);
            put_vector(&mut bundle.boxes[1], lane, high);
        }
        // In a loop of their own, the long chains of several patches overlap.
        for (lane, facets) in bundle.facets.iter().enumerate() {
            let normals = Vectors::new(simd, &facets.normals);
            // The middle of their box is right between the two faces of an edge, unlike their mean.
            let axis = (normals.least() + normals.most()).normalize();
            let agreements = normals.dot(Vectors::splat(simd, axis));
            let is_narrow = agreements.constant(WIDEST).at_most(agreements) == u16::MAX;
            put_vector(&mut bundle.axes, lane, axis);
            cosines.0[lane] = if is_narrow { agreements.least() } else { WIDEST };
        }
        let half = 0.5 * (FACING as f32).acos() - 2.0 * NORMAL_ERROR;
        let cosines = Lanes::new(simd, cosines);
        let sines = (cosines.constant(1.0) - cosines * cosines).abs().sqrt();
        bundle.spare_cosines = (cosines * half.cos() + sines * half.sin()).row;
        bundle.spare_sines = (cosines * half.sin() - sines * half.cos()).row;
        bundle.extent = extent;
    }
}

impl Bundle {
    #[inline(always)]
    pub fn patch_extent(&self, lane: usize) -> Extent {
        [vector_in(&self.boxes[0], lane), vector_in(&self.boxes[1], lane)]
    }

    #[inline(always)]
    fn boxes<S: Simd>(&self, simd: S) -> [Vectors<S>; 2] {
        [Vectors::new(simd, &self.boxes[0]), Vectors::new(simd, &self.boxes[1])]
    }

    /// The patches that may have a triangle that faces one in a `lane` of `other`.
    #[inline(always)]
    pub fn facing<S: Simd>(&self, simd: S, other: &Self, lane: usize) -> u16 {
        let axis = Vectors::spread(simd, &other.axes, lane);
        let (cosine, sine) = (other.spare_cosines.0[lane], other.spare_sines.0[lane]);
        let sines = Lanes::new(simd, self.spare_sines);
        // They do not if their axes are closer than the sum of their spare angles.
        let limit = Lanes::new(simd, self.spare_cosines) * cosine - sines * sine;
        let is_positive = sines.constant(-sine).at_most(sines);
        !(is_positive & limit.at_most(Vectors::new(simd, &self.axes).dot(axis)))
    }
}

/// The patches of a moving bundle whose boxes meet a moving `extent`.
#[inline(always)]
pub(crate) fn patches_meeting<S: Simd>(
    simd: S,
    [early, late]: [&Bundle; 2],
    extent: &[Extent; 2],
) -> u16 {
    let used = u16::MAX >> (LANES - late.facets.len());
    used & meeting(simd, [early.boxes(simd), late.boxes(simd)], extent)
}

/// The lanes whose moving `boxes` meet a moving `extent`.
#[inline(always)]
pub(crate) fn meeting<S: Simd>(simd: S, boxes: [[Vectors<S>; 2]; 2], extent: &[Extent; 2]) -> u16 {
    let (mut starts_before, mut ends_after) = ([0; 3], [0; 3]);
    for end in 0..2 {
        let before = boxes[end][0].at_most(Vectors::splat(simd, extent[end][1]));
        let after = Vectors::splat(simd, extent[end][0]).at_most(boxes[end][1]);
        for axis in 0..3 {
            starts_before[axis] |= before[axis];
            ends_after[axis] |= after[axis];
        }
    }
    (0..3).fold(u16::MAX, |all, axis| all & starts_before[axis] & ends_after[axis])
}

/// A moving `extent` as seen from origins that are less by `shifts`, and grown by `reach`.
#[inline(always)]
pub(crate) fn grown([early, late]: [Extent; 2], shifts: [Vec3A; 2], reach: f32) -> [Extent; 2] {
    [
        [early[0] + shifts[0] - reach, early[1] + shifts[0] + reach],
        [late[0] + shifts[1] - reach, late[1] + shifts[1] + reach],
    ]
}
