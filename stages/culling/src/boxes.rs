//! Single-precision boxes, tested eight at a time.
//!
//! Rounding never reverses the order of two coordinates, so boxes that overlap still do so after
//! rounding to nearest.

use glam::{DVec3, Vec3A, Vec4};

use crate::sweep::Poses;

/// Children per node.
pub(crate) const WIDTH: usize = 8;

/// A closed box.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    min: Vec3A,
    max: Vec3A,
}

impl Extent {
    pub const EMPTY: Self = Self { min: Vec3A::INFINITY, max: Vec3A::NEG_INFINITY };
}

/// How one query turns vertices into boxes.
#[derive(Clone, Copy)]
pub(crate) struct Boxing<'a, const ENDS: usize> {
    pub poses: Poses<'a, ENDS>,
    /// A point of the mesh, so that a distant mesh keeps its precision.
    origin: DVec3,
    padding: f64,
}

impl<'a, const ENDS: usize> Boxing<'a, ENDS> {
    /// Boxes will overlap if their contents come within `margin`.
    pub fn new(poses: Poses<'a, ENDS>, margin: f64) -> Self {
        let origin = poses[0].iter().copied().find(|point| point.is_finite()).unwrap_or_default();
        Self { poses, origin, padding: (0.5 * margin).next_up() }
    }

    /// A coordinate that is NaN is passed over.
    #[inline(always)]
    pub fn extent(&self, vertices: &[u32]) -> Extent {
        let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        for pose in self.poses {
            for &vertex in vertices {
                let point = pose[vertex as usize];
                min = DVec3::select(point.cmplt(min), point, min);
                max = DVec3::select(point.cmpgt(max), point, max);
            }
        }
        let round = |corner: DVec3| (corner - self.origin).as_vec3a();
        Extent { min: round(min - self.padding), max: round(max + self.padding) }
    }
}

/// Up to [`WIDTH`] boxes, an axis at a time. The spare lanes overlap nothing, being NaN.
#[derive(Clone, Copy)]
pub(crate) struct Boxes {
    min: [[f32; WIDTH]; 3],
    max: [[f32; WIDTH]; 3],
}

impl Boxes {
    pub const NONE: Self = Self { min: [[f32::NAN; WIDTH]; 3], max: [[f32::NAN; WIDTH]; 3] };

    #[inline(always)]
    pub fn new(extents: impl Iterator<Item = Extent>) -> Self {
        let mut boxes = Self::NONE;
        for (lane, extent) in (0..WIDTH).zip(extents) {
            for axis in 0..3 {
                boxes.min[axis][lane] = extent.min[axis];
                boxes.max[axis][lane] = extent.max[axis];
            }
        }
        boxes
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Extent {
        let corner = |[x, y, z]: &[[f32; WIDTH]; 3]| Vec3A::new(x[lane], y[lane], z[lane]);
        Extent { min: corner(&self.min), max: corner(&self.max) }
    }

    /// The box round them all.
    pub fn union(&self) -> Extent {
        let min = self.min.map(|lanes| lanes.into_iter().fold(f32::INFINITY, f32::min));
        let max = self.max.map(|lanes| lanes.into_iter().fold(f32::NEG_INFINITY, f32::max));
        Extent { min: min.into(), max: max.into() }
    }

    /// A bit for each box that shares a point with `other`.
    #[inline(always)]
    pub fn overlapping(&self, other: &Extent) -> u64 {
        let half = |first: usize| {
            let along = |axis: usize| {
                Vec4::from_slice(&self.min[axis][first..]).cmple(Vec4::splat(other.max[axis]))
                    & Vec4::from_slice(&self.max[axis][first..]).cmpge(Vec4::splat(other.min[axis]))
            };
            (along(0) & along(1) & along(2)).bitmask() << first
        };
        u64::from(half(0) | half(4))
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

/// The bits above `place`.
#[inline(always)]
pub(crate) fn above(place: usize) -> u64 {
    !1 << place
}
