//! A quick test of whether any proxy of one patch is in front of a triangle of another, and near.
//!
//! The two sides of a thin part face opposite ways and lie close together, but back to back. No
//! bound on places and normals tells that from a crease, and the planes themselves do at once.

use glam::{DVec3, Vec3, Vec4};

use crate::patching::PATCH_TRIANGLES;
use crate::pose::{SkinPose, Snapshot};
use crate::skin::Skin;

/// Single precision costs less than this share of the distances in a pair of patches.
const ROUNDING: f32 = 1e-5;

/// The planes of a patch's triangles, four to a register, about one of its vertices.
#[derive(Clone, Copy, Default)]
struct Planes {
    origin: DVec3,
    /// The normal's three components, and the plane's distance from the origin.
    quads: [[Vec4; 4]; PATCH_TRIANGLES / 4],
}

impl Planes {
    fn new(skin: &Skin, snapshot: &Snapshot, patch: usize) -> Self {
        let triangles = skin.patches[patch].triangles.clone();
        let corner = |triangle: usize| snapshot.vertices[skin.triangles()[triangle][0] as usize];
        // Every point is far behind a plane that is not there.
        let absent = [Vec4::ZERO, Vec4::ZERO, Vec4::ZERO, Vec4::INFINITY];
        let mut planes =
            Self { origin: corner(triangles.start), quads: [absent; PATCH_TRIANGLES / 4] };
        for (place, triangle) in triangles.enumerate() {
            let normal = snapshot.normals[triangle];
            let plane = normal.extend(normal.dot(corner(triangle) - planes.origin)).as_vec4();
            (0..4).for_each(|part| planes.quads[place / 4][part][place % 4] = plane[part]);
        }
        planes
    }

    /// How far `point` is in front of each plane, and the rounding error of that.
    #[inline]
    fn heights(&self, point: DVec3) -> ([Vec4; PATCH_TRIANGLES / 4], f32) {
        let offset @ Vec3 { x, y, z } = (point - self.origin).as_vec3();
        (
            self.quads.map(|[a, b, c, distance]| a * x + b * y + c * z - distance),
            ROUNDING * offset.abs().element_sum(),
        )
    }
}

/// One patch's planes, where the paths begin and where they end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Facets {
    departure: Planes,
    now: Planes,
}

impl Facets {
    pub fn new(skin: &Skin, pose: &SkinPose, patch: usize) -> Self {
        Self {
            departure: Planes::new(skin, &pose.departure, patch),
            now: Planes::new(skin, &pose.now, patch),
        }
    }

    /// The places in the patch of the triangles that a point ends at most `reach` in front of, unless
    /// it both starts and ends behind them.
    #[inline]
    pub fn approached(
        &self,
        departure: DVec3,
        now: DVec3,
        reach: f32,
    ) -> impl Iterator<Item = usize> {
        let ((before, early_error), (after, late_error)) =
            (self.departure.heights(departure), self.now.heights(now));
        let behind = Vec4::splat(-(early_error + late_error + 100.0 * ROUNDING * reach));
        let mut bits = 0;
        for (quad, (before, after)) in before.into_iter().zip(after).enumerate() {
            bits |= (before.max(after).cmpge(behind)
                & after.cmple(Vec4::splat(reach + late_error)))
            .bitmask()
                << (4 * quad);
        }
        std::iter::from_fn(move || {
            let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            place
        })
    }
}
