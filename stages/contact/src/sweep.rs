//! Where a moving proxy meets a moving skin.
//!
//! Surfaces can only meet face to face. That rules out a patch's own neighbourhood by its normals
//! alone, and it picks the right face where a corner runs into an edge.

use glam::DVec3;
use sinew_geometry::{Aabb, closest_on_triangle};

use crate::contact::{Contact, FACING, Obstacle, Proxy, Touch};
use crate::pose::{PatchBounds, SkinPose, blend, stretched};
use crate::skin::Skin;

/// How far to the side of a triangle a proxy may be and still touch it, in skin lengths.
pub(crate) const OVERHANG: f64 = 0.02;
/// How far it may be if a face of its own reaches over the triangle, and lies flat on it: the
/// product of their normals is below the second.
const RIM: f64 = 0.25;
const FLAT: f64 = -0.8;
/// A contact may pass to a triangle whose normal agrees with its own this well.
const SAME_SIDE: f64 = 0.5;

/// A skin that proxies are tested against.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub body: u32,
    pub skin: &'a Skin,
    pub pose: &'a SkinPose,
    /// The smaller of the two skins' lengths.
    pub length: f64,
}

/// A triangle that is near to a patch of proxies.
pub(crate) struct Candidate {
    triangle: u32,
    normal: DVec3,
    /// Its box along its path, as seen by someone who moves with the patch.
    extent: Aabb,
}

/// The smallest product of a vector in one box with a vector in another.
#[inline]
pub(crate) fn least_product(a: &Aabb, b: &Aabb) -> f64 {
    (a.min * b.min).min(a.min * b.max).min(a.max * b.min).min(a.max * b.max).element_sum()
}

impl Target<'_> {
    /// A point of this skin, to compare objects with.
    pub fn obstacle(&self) -> Obstacle {
        Obstacle::Skin { body: self.body, triangle: 0, weights: [1.0, 0.0, 0.0] }
    }

    /// A `contact` with this skin, its proxy now in `pose`; and the angle by which its triangle has
    /// turned since it was made.
    pub fn moved(&self, contact: &Contact, pose: &SkinPose) -> (Contact, f64) {
        let Obstacle::Skin { triangle, weights, .. } = contact.obstacle else {
            return (*contact, 0.0);
        };
        let point = pose.now.vertices[contact.proxy as usize];
        let other = self.pose.now.point(self.skin.triangles()[triangle as usize], weights);
        let turn = self.pose.now.normals[triangle as usize].distance(contact.spring.normal);
        (Contact { separation: point - other - contact.origin, point, ..*contact }, turn)
    }

    /// Lists the triangles that face `patch` and come within `reach` of it.
    pub fn candidates(&self, patch: &PatchBounds, reach: f64, found: &mut Vec<Candidate>) {
        found.clear();
        let near = patch.now.inflated(reach);
        let carried = patch.back.centre();
        let relative = |back: Aabb| Aabb { min: back.min - carried, max: back.max - carried };
        let seen = stretched(near, relative(patch.back));
        self.pose.tree.for_each_overlap(&stretched(near, patch.back), |index| {
            let other = &self.pose.bounds[index as usize];
            if least_product(&patch.normals, &other.normals) >= FACING
                || !seen.overlaps(&stretched(other.now, relative(other.back)))
            {
                return;
            }
            for triangle in self.skin.patches[index as usize].triangles.clone() {
                let normal = self.pose.now.normals[triangle];
                if least_product(&patch.normals, &Aabb { min: normal, max: normal }) >= FACING {
                    continue;
                }
                let corners = self.skin.triangles()[triangle];
                let start = relative(self.pose.departure.extent(corners));
                let extent = self.pose.now.extent(corners).union(start);
                if seen.overlaps(&extent) {
                    found.push(Candidate { triangle: triangle as u32, normal, extent });
                }
            }
        });
    }

    /// The point of `triangle` nearest to `proxy` at `time` along its path, from 0 to 1, with the
    /// proxy's distance to the side of it.
    fn foot(&self, proxy: &Proxy, triangle: u32, time: f64) -> ([f64; 3], f64) {
        let corners = self.skin.triangles()[triangle as usize];
        let (start, now) = (self.pose.departure.corners(corners), self.pose.now.corners(corners));
        let [a, b, c] = [0, 1, 2].map(|corner| start[corner].lerp(now[corner], time));
        let point = proxy.departure.lerp(proxy.point, time);
        let weights = closest_on_triangle(point, [a, b, c]);
        let offset = point - blend([a, b, c], weights);
        (weights, offset.reject_from_normalized((b - a).cross(c - a).normalize_or_zero()).length())
    }

    /// How far in front of `triangle` the proxy started, and is now.
    fn heights(&self, proxy: &Proxy, triangle: u32) -> (f64, f64) {
        let corner = self.skin.triangles()[triangle as usize][0] as usize;
        let (start, now) = (&self.pose.departure, &self.pose.now);
        (
            start.normals[triangle as usize].dot(proxy.departure - start.vertices[corner]),
            now.normals[triangle as usize].dot(proxy.point - now.vertices[corner]),
        )
    }

    fn is_own(&self, proxy: &Proxy, triangle: u32) -> bool {
        proxy.body == self.body && self.skin.triangles()[triangle as usize].contains(&proxy.vertex)
    }

    /// The triangles round the one that `contact` is on, whichever way they face.
    fn neighbours(&self, proxy: &Proxy, contact: &Contact) -> impl Iterator<Item = u32> {
        let corners = match contact.obstacle {
            Obstacle::Skin { triangle, .. } => &self.skin.triangles()[triangle as usize][..],
            Obstacle::Collider(_) => &[],
        };
        let fans = corners.iter().flat_map(|&corner| &self.skin.fans[corner as usize]);
        fans.copied().filter(|&triangle| !self.is_own(proxy, triangle))
    }

    /// Whether `proxy`, which is `aside` from a point on the rim of `triangle`, belongs to a face
    /// that lies flat over that rim. It then stands in for the place where their edges cross.
    fn reaches_over(&self, proxy: &Proxy, triangle: u32, weights: [f64; 3], aside: f64) -> bool {
        if aside > RIM * self.length {
            return false;
        }
        let normal = self.pose.now.normals[triangle as usize];
        let foot = self.pose.now.point(self.skin.triangles()[triangle as usize], weights);
        let towards = (foot - proxy.point).reject_from_normalized(normal).normalize_or_zero();
        let flat =
            proxy.fan.iter().filter(|&&own| proxy.now.normals[own as usize].dot(normal) < FLAT);
        let mut corners = flat.flat_map(|&own| proxy.now.corners(proxy.triangles[own as usize]));
        corners.any(|corner| towards.dot(corner - proxy.point) > 2.0 * aside)
    }

    fn facing<'a>(
        &'a self,
        proxy: &'a Proxy,
        path: Aabb,
        candidates: &'a [Candidate],
    ) -> impl Iterator<Item = &'a Candidate> {
        candidates.iter().filter(move |candidate| {
            path.overlaps(&candidate.extent)
                && proxy.faces(candidate.normal)
                && !self.is_own(proxy, candidate.triangle)
        })
    }

    /// The first triangle that `proxy` passed through from the front, or else the nearest that it
    /// is within `margin` of. `patch` holds the proxy.
    pub fn approach(
        &self,
        proxy: &Proxy,
        patch: &PatchBounds,
        candidates: &[Candidate],
        margin: f64,
        is_new: impl Fn(DVec3) -> bool,
    ) -> Option<Touch> {
        let path = Aabb::from_points([proxy.point, proxy.departure - patch.back.centre()]);
        let (overhang, rounding) = (OVERHANG * self.length, 1e-6 * self.length);
        let mut best = None;
        for &Candidate { triangle, normal, .. } in
            self.facing(proxy, path.inflated(margin + overhang), candidates)
        {
            if !is_new(normal) {
                continue;
            }
            let (before, after) = self.heights(proxy, triangle);
            if after > margin + rounding || (before < -rounding && after < -rounding) {
                continue;
            }
            // From behind to in front is a thin part that has been passed through, or has turned
            // inside out. It must be let back.
            let was_behind = || self.foot(proxy, triangle, 0.0).1 < self.length - before;
            if before < -rounding && was_behind() {
                continue;
            }
            let time = if after < -rounding { (before / (before - after)).max(0.0) } else { 1.0 };
            let (weights, aside) = self.foot(proxy, triangle, time);
            let rank = (time, after.max(0.0) + aside);
            let is_over = || {
                aside <= overhang
                    || (margin > 0.0 && self.reaches_over(proxy, triangle, weights, aside))
            };
            if best.is_none_or(|(best, _, _)| rank < best) && is_over() {
                best = Some((rank, triangle, weights));
            }
        }
        best.map(|(_, triangle, weights)| self.pose.touch(self.skin, self.body, triangle, weights))
    }

    /// The triangle that `contact` has slid onto, if it has not slid off the skin.
    pub fn follow(
        &self,
        proxy: &Proxy,
        contact: &Contact,
        candidates: &[Candidate],
        margin: f64,
    ) -> Option<Touch> {
        let depth = contact.depth().max(0.0);
        let reach = depth + margin;
        let around = Aabb { min: proxy.point, max: proxy.point }.inflated(reach);
        let mut best = None;
        let facing = self.facing(proxy, around, candidates).map(|candidate| candidate.triangle);
        for triangle in facing.chain(self.neighbours(proxy, contact)) {
            let normal = self.pose.now.normals[triangle as usize];
            let height = self.heights(proxy, triangle).1;
            if normal.dot(contact.spring.normal) < SAME_SIDE || height > margin || height < -reach {
                continue;
            }
            // Under a valley, the prisms of the triangles part as they go down.
            let (weights, aside) = self.foot(proxy, triangle, 1.0);
            let distance = aside.hypot(height);
            let is_over = || {
                aside <= OVERHANG * self.length + 0.5 * height.abs()
                    || self.reaches_over(proxy, triangle, weights, aside)
            };
            if best.is_none_or(|(best, _, _)| distance < best) && is_over() {
                best = Some((distance, triangle, weights));
            }
        }
        best.map(|(_, triangle, weights)| self.pose.touch(self.skin, self.body, triangle, weights))
    }
}
