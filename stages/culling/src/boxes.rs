//! Single-precision boxes, tested eight at a time.
//!
//! Over a sweep a box moves: it has a place at each end, and what lies between them holds its
//! contents at that time. Two such boxes miss each other if one is ahead on some axis at both ends.
//! So a mesh that travels far in a step costs no more than one that stays.
//!
//! Rounding never reverses the order of two coordinates, so boxes that overlap still do so after
//! rounding to nearest.

use glam::{BVec4A, DVec3, Vec3A, Vec4};

use crate::sweep::Poses;

/// Children per node.
pub(crate) const WIDTH: usize = 8;

/// A closed box, at each end of a sweep.
#[derive(Clone, Copy)]
pub(crate) struct Extent<const ENDS: usize> {
    min: [Vec3A; ENDS],
    max: [Vec3A; ENDS],
}

impl<const ENDS: usize> Extent<ENDS> {
    pub const EMPTY: Self = Self { min: [Vec3A::INFINITY; ENDS], max: [Vec3A::NEG_INFINITY; ENDS] };

    /// Grows at one `end` to hold a box. A coordinate that is NaN is passed over.
    #[inline(always)]
    fn include(&mut self, end: usize, min: Vec3A, max: Vec3A) {
        self.min[end] = Vec3A::select(min.cmplt(self.min[end]), min, self.min[end]);
        self.max[end] = Vec3A::select(max.cmpgt(self.max[end]), max, self.max[end]);
    }
}

/// How one query turns vertices into boxes.
#[derive(Clone, Copy)]
pub(crate) struct Boxing<'a, const ENDS: usize> {
    pub poses: Poses<'a, ENDS>,
    /// Boxes overlap if their contents come this near.
    pub margin: f64,
    /// A point of the mesh, so that a distant mesh keeps its precision.
    origin: DVec3,
}

impl<'a, const ENDS: usize> Boxing<'a, ENDS> {
    pub fn new(poses: Poses<'a, ENDS>, margin: f64) -> Self {
        let origin = poses[0].iter().copied().find(|point| point.is_finite()).unwrap_or_default();
        Self { poses, margin, origin }
    }

    /// Starts to bring `vertices` into the cache. They are in the caller's order, so scattered.
    #[inline(always)]
    pub fn prefetch(&self, _vertices: &[u32]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V1::try_new() {
            for &vertex in _vertices {
                for pose in self.poses {
                    let address = pose.as_ptr().wrapping_add(vertex as usize).cast();
                    simd.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
                }
            }
        }
    }

    #[inline(always)]
    pub fn extent(&self, vertices: &[u32]) -> Extent<ENDS> {
        let mut extent = Extent::EMPTY;
        for (end, pose) in self.poses.into_iter().enumerate() {
            let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
            for &vertex in vertices {
                let point = pose[vertex as usize];
                min = DVec3::select(point.cmplt(min), point, min);
                max = DVec3::select(point.cmpgt(max), point, max);
            }
            extent.min[end] = (min - self.origin).as_vec3a();
            extent.max[end] = (max + self.margin - self.origin).as_vec3a();
        }
        extent
    }
}

/// Up to [`WIDTH`] boxes, an axis at a time. The spare lanes overlap nothing, being NaN.
#[derive(Clone, Copy)]
pub(crate) struct Boxes<const ENDS: usize> {
    min: [[[f32; WIDTH]; 3]; ENDS],
    max: [[[f32; WIDTH]; 3]; ENDS],
}

impl<const ENDS: usize> Boxes<ENDS> {
    pub const NONE: Self = Self { min: [[[f32::NAN; _]; _]; _], max: [[[f32::NAN; _]; _]; _] };

    /// Sets the first lanes, and widens `union` to hold them.
    #[inline(always)]
    pub fn set(&mut self, extents: impl Iterator<Item = Extent<ENDS>>, union: &mut Extent<ENDS>) {
        for (lane, extent) in (0..WIDTH).zip(extents) {
            for end in 0..ENDS {
                union.include(end, extent.min[end], extent.max[end]);
                for axis in 0..3 {
                    self.min[end][axis][lane] = extent.min[end][axis];
                    self.max[end][axis][lane] = extent.max[end][axis];
                }
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Extent<ENDS> {
        let corner = |[x, y, z]: &[[f32; WIDTH]; 3]| Vec3A::new(x[lane], y[lane], z[lane]);
        let mut extent = Extent::EMPTY;
        for end in 0..ENDS {
            (extent.min[end], extent.max[end]) = (corner(&self.min[end]), corner(&self.max[end]));
        }
        extent
    }

    /// A bit for each box that may share a point with `other`.
    #[inline(always)]
    pub fn overlapping(&self, other: &Extent<ENDS>) -> u64 {
        let mut bits = 0;
        for first in [0, 4] {
            let mut overlaps = BVec4A::TRUE;
            for axis in 0..3 {
                let (mut starts_before, mut ends_after) = (BVec4A::FALSE, BVec4A::FALSE);
                for end in 0..ENDS {
                    let [min, max] = [&self.min[end][axis][first..], &self.max[end][axis][first..]];
                    starts_before |= Vec4::from_slice(min).cmple(Vec4::splat(other.max[end][axis]));
                    ends_after |= Vec4::from_slice(max).cmpge(Vec4::splat(other.min[end][axis]));
                }
                overlaps &= starts_before & ends_after;
            }
            bits |= u64::from(overlaps.bitmask()) << first;
        }
        bits
    }
}

/// The places of the bits that are set, from the lowest.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}
