//! A quick test of whether any proxy of one patch is in front of a triangle of another, near its
//! plane, and facing it.
//!
//! The two sides of a thin part face opposite ways and lie close together, but back to back. No
//! bound on places and normals tells that from a crease, and the planes themselves do at once. All
//! planes of a patch fit in one register of the widest kind.

use std::ops::Range;

use glam::{DVec3, Vec3A};
use pulp::Simd;

use crate::contact::FACING;
use crate::patching::PATCH_TRIANGLES;
use crate::pose::{PatchBounds, SkinPose};
use crate::skin::Skin;

/// Single precision costs less than this share of the distances in a pair of patches.
const ROUNDING: f32 = 1e-5;

/// The three components of each triangle's normal, and its plane's distance from an origin.
type Planes = [[f32; PATCH_TRIANGLES]; 4];

/// The planes of one patch's triangles: where the paths begin, and where they end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Facets {
    planes: [Planes; 2],
    /// One of its vertices.
    origins: [DVec3; 2],
}

impl Facets {
    pub fn follow(&mut self, skin: &Skin, pose: &SkinPose, patch: usize) {
        let triangles = skin.patches[patch].triangles.clone();
        let corners = &skin.triangles()[triangles.clone()];
        for (end, snapshot) in [&pose.departure, &pose.now].into_iter().enumerate() {
            let ([x, y, z, distances], origin) =
                (&mut self.planes[end], snapshot.vertices[corners[0][0] as usize]);
            // Every point is far behind a plane that is not there.
            *distances = [f32::MAX; PATCH_TRIANGLES];
            let own = snapshot.normals[triangles.clone()].iter().zip(corners);
            for (place, (normal, corners)) in own.enumerate().take(PATCH_TRIANGLES) {
                let distance = normal.dot(snapshot.vertices[corners[0] as usize] - origin);
                [x[place], y[place], z[place], distances[place]] =
                    normal.extend(distance).as_vec4().to_array();
            }
            self.origins[end] = origin;
        }
    }
}

/// The triangles round each proxy of a skin, end to end.
pub(crate) struct Fans {
    starts: Vec<u32>,
    triangles: Vec<u32>,
}

impl Fans {
    pub fn new(skin: &Skin) -> Self {
        let ends = skin.fans.iter().scan(0, |end, fan| {
            *end += fan.len() as u32;
            Some(*end)
        });
        Self { starts: [0].into_iter().chain(ends).collect(), triangles: skin.fans.concat() }
    }
}

/// The proxies of one patch, laid out to be tested against many others.
#[derive(Default)]
pub(crate) struct Probes {
    /// Where the paths begin and end: a vertex of the patch, and how far the proxies are from that.
    origins: [DVec3; 2],
    extent: f32,
    ends: Vec<[Vec3A; 2]>,
    /// Of the triangles round each proxy, and where each proxy's begin.
    normals: Vec<Vec3A>,
    starts: Vec<usize>,
}

#[inline(always)]
fn register<S: Simd>(row: &[f32; PATCH_TRIANGLES], part: usize) -> S::f32s {
    S::as_simd_f32s(row).0[part]
}

/// `start`, and the product of `vector` with each normal.
#[inline(always)]
fn along<S: Simd>(simd: S, start: S::f32s, planes: &Planes, part: usize, vector: Vec3A) -> S::f32s {
    let x = simd.mul_add_e_f32s(register::<S>(&planes[0], part), simd.splat_f32s(vector.x), start);
    let y = simd.mul_add_e_f32s(register::<S>(&planes[1], part), simd.splat_f32s(vector.y), x);
    simd.mul_add_e_f32s(register::<S>(&planes[2], part), simd.splat_f32s(vector.z), y)
}

impl Probes {
    pub fn load(&mut self, (skin, fans): (&Skin, &Fans), pose: &SkinPose, patch: usize) {
        let (Range { start, end }, corner) = (
            skin.patches[patch].proxies.clone(),
            skin.triangles()[skin.patches[patch].triangles.start][0],
        );
        let (early, late) = (&pose.departure.vertices, &pose.now.vertices);
        let origins = [early[corner as usize], late[corner as usize]];
        let paths = early[start..end].iter().zip(&late[start..end]);
        self.ends.clear();
        self.ends
            .extend(paths.map(|(a, b)| [(a - origins[0]).as_vec3a(), (b - origins[1]).as_vec3a()]));
        let extent = self.ends.iter().fold(Vec3A::ZERO, |most, [a, b]| most.max(a.abs() + b.abs()));
        (self.origins, self.extent) = (origins, extent.element_sum());
        let [first, last] = [start, end].map(|proxy| fans.starts[proxy] as usize);
        let normal = |&triangle: &u32| pose.now.normals[triangle as usize].as_vec3a();
        self.normals.clear();
        self.normals.extend(fans.triangles[first..last].iter().map(normal));
        self.starts.clear();
        self.starts.extend(fans.starts[start..=end].iter().map(|&it| it as usize - first));
    }

    /// A bit for each whose path comes within `reach` of a patch's box, as that moves.
    #[inline(always)]
    fn near(&self, bounds: &PatchBounds, reach: f32) -> u64 {
        let (origin, back) = (self.origins[1], self.origins[0] - self.origins[1]);
        let (low, high) =
            ((bounds.now.min - origin).as_vec3a(), (bounds.now.max - origin).as_vec3a());
        let (least, most) =
            ((bounds.back.min - back).as_vec3a(), (bounds.back.max - back).as_vec3a());
        let size = (low.abs() + high.abs() + least.abs() + most.abs()).element_sum() + self.extent;
        let reach = reach + ROUNDING * (size + reach);
        let (low, high, mut bits) = (low - reach, high + reach, 0);
        for (place, &[start, end]) in self.ends.iter().enumerate() {
            let is_near = end.min(start - most).cmple(high) & end.max(start - least).cmpge(low);
            bits |= u64::from(is_near.all()) << place;
        }
        bits
    }

    /// Whether one is near a patch, faces a triangle of it and ends at most `reach` in front of that,
    /// without both starting and ending behind it.
    #[inline(always)]
    pub fn approach<S: Simd>(
        &self,
        simd: S,
        (facets, bounds): (&Facets, &PatchBounds),
        reach: f32,
    ) -> bool {
        let near = self.near(bounds, reach);
        if near == 0 {
            return false;
        }
        let ([early, late], zero) = (&facets.planes, simd.splat_f32s(0.0));
        let shifts = [
            (self.origins[0] - facets.origins[0]).as_vec3a(),
            (self.origins[1] - facets.origins[1]).as_vec3a(),
        ];
        let size = (shifts[0].abs() + shifts[1].abs()).element_sum() + self.extent;
        let error = ROUNDING * (size + 100.0 * reach);
        let (lowest, highest) = (simd.splat_f32s(-error), simd.splat_f32s(reach + error));
        let facing = simd.splat_f32s(FACING as f32 + ROUNDING);
        for part in 0..PATCH_TRIANGLES / S::F32_LANES {
            let bases = [
                along(
                    simd,
                    simd.sub_f32s(zero, register::<S>(&early[3], part)),
                    early,
                    part,
                    shifts[0],
                ),
                along(
                    simd,
                    simd.sub_f32s(zero, register::<S>(&late[3], part)),
                    late,
                    part,
                    shifts[1],
                ),
            ];
            let mut left = near;
            while left != 0 {
                let place = left.trailing_zeros() as usize;
                left &= left - 1;
                let ends = &self.ends[place];
                let before = along(simd, bases[0], early, part, ends[0]);
                let after = along(simd, bases[1], late, part, ends[1]);
                let is_in_front = simd.and_m32s(
                    simd.less_than_f32s(lowest, simd.max_f32s(before, after)),
                    simd.less_than_f32s(after, highest),
                );
                if simd.first_true_m32s(is_in_front) >= S::F32_LANES {
                    continue;
                }
                let mut least = simd.splat_f32s(1.0);
                for &normal in &self.normals[self.starts[place]..self.starts[place + 1]] {
                    least = simd.min_f32s(least, along(simd, zero, late, part, normal));
                }
                let approaches = simd.and_m32s(is_in_front, simd.less_than_f32s(least, facing));
                if simd.first_true_m32s(approaches) < S::F32_LANES {
                    return true;
                }
            }
        }
        false
    }
}
