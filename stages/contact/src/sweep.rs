//! Where a moving proxy meets a moving skin.
//!
//! Surfaces can only meet face to face. That rules out a patch's own neighbourhood by its normals
//! alone, and it picks the right face where a corner runs into an edge.

use glam::{DVec3, Vec3A};
use pulp::{Arch, Simd, WithSimd};
use sinew_geometry::{Aabb, closest_on_triangle};

use crate::bundle::{grown, patches_meeting};
use crate::contact::{Contact, Obstacle, Proxy, Touch, is_new_wall};
use crate::facets::{Nearness, ROUNDING, Screen};
use crate::lanes::{Vectors, ones};
use crate::pose::{SkinPose, Snapshot, blend, unit_normal};
use crate::skin::Skin;

/// A contact is made this far ahead, in skin lengths, so that the solver sees an obstacle before it
/// steps into it.
pub(crate) const MARGIN: f64 = 0.25;
/// How far to the side of a triangle a proxy may be and still touch it, in skin lengths.
const OVERHANG: f64 = 0.02;
/// How far it may be if a face of its own reaches over the triangle, and lies flat on it: the
/// product of their normals is below the second.
const RIM: f64 = 0.25;
const FLAT: f64 = -0.8;
/// A proxy this near to a plane is on neither side of it.
const ON_PLANE: f64 = 1e-6;
/// A contact may pass to a triangle whose normal agrees with its own this well.
const SAME_SIDE: f64 = 0.5;

/// The search for the time of a crossing halves its interval at most so often.
const MOST_HALVINGS: usize = 30;

/// A skin that proxies are tested against.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub body: u32,
    pub skin: &'a Skin,
    pub pose: &'a SkinPose,
    /// The smaller of the two skins' lengths.
    pub length: f64,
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
        let turn = self.normal(triangle).distance(contact.spring.normal);
        (Contact { separation: point - other - contact.origin, point, ..*contact }, turn)
    }

    fn normal(&self, triangle: u32) -> DVec3 {
        self.pose.now.normal(self.skin.triangles()[triangle as usize])
    }

    /// All that [`Self::approach`] can accept, for a proxy that `leads` and so looks ahead, or not.
    pub fn nearness(&self, leads: bool) -> Nearness {
        let (height, aside) = if leads { (MARGIN, RIM) } else { (0.0, OVERHANG) };
        let reach = (height.max(OVERHANG) + ON_PLANE).hypot(aside);
        let scaled = |lengths: f64| (lengths * self.length) as f32;
        Nearness { reach: scaled(reach), height: scaled(height), depth: 0.0 }
    }

    /// Visits the triangles, other than its own, that `proxy` may come so `near` to. It goes along
    /// `path`, while this skin goes between `ends`. If it seeks a new wall besides these `walls`, the
    /// triangles that it does not face or that add nothing may be left out.
    fn for_each_near(
        &self,
        proxy: &Proxy,
        (path, ends): ([DVec3; 2], [&Snapshot; 2]),
        near: Nearness,
        walls: Option<&[Contact]>,
        mut visit: impl FnMut(u32),
    ) {
        let swept = Aabb::from_points(path).inflated(near.reach.into());
        let path = [0, 1].map(|end| (path[end] - ends[end].origin).as_vec3a());
        let size = |end: usize| ends[end].size + path[end].abs().max_element();
        let near = near.widened(ROUNDING * size(0).max(size(1)));
        let visit = &mut |triangle| {
            if !self.is_own(proxy, triangle) {
                visit(triangle);
            }
        };
        self.pose.tree.for_each_overlap(&swept, |bundle| {
            let (skin, bundle) = (self.skin, bundle as usize);
            Arch::new().dispatch(Listing { skin, ends, bundle, path, near, proxy, walls, visit });
        });
    }

    /// `proxy` and the corners of `triangle` at `time` along their paths, from 0 to 1.
    fn at(&self, proxy: &Proxy, triangle: u32, time: f64) -> (DVec3, [DVec3; 3]) {
        let corners = self.skin.triangles()[triangle as usize];
        let (start, now) = (self.pose.departure.corners(corners), self.pose.now.corners(corners));
        let corners = [0, 1, 2].map(|corner| start[corner].lerp(now[corner], time));
        (proxy.departure.lerp(proxy.point, time), corners)
    }

    /// The point of `triangle` nearest to `proxy` at `time`, with the proxy's distance to the side
    /// of it.
    fn foot(&self, proxy: &Proxy, triangle: u32, time: f64) -> ([f64; 3], f64) {
        let (point, corners) = self.at(proxy, triangle, time);
        let weights = closest_on_triangle(point, corners);
        let offset = point - blend(corners, weights);
        (weights, offset.reject_from_normalized(unit_normal(corners)).length())
    }

    /// How far `proxy` is in front of `triangle`, which has this `normal`.
    fn height(&self, proxy: &Proxy, triangle: u32, normal: DVec3) -> f64 {
        let corner = self.skin.triangles()[triangle as usize][0];
        normal.dot(proxy.point - self.pose.now.vertices[corner as usize])
    }

    /// When `proxy`, which ends behind `triangle`, is within `tolerance` of its plane. The `guess`
    /// will do unless the triangle turns fast. There is no such time if it turns inside out instead.
    fn crossing(&self, proxy: &Proxy, triangle: u32, guess: f64, tolerance: f64) -> Option<f64> {
        let (mut early, mut time, mut late) = (0.0, guess, 1.0);
        for _ in 0..MOST_HALVINGS {
            let (point, corners) = self.at(proxy, triangle, time);
            let height = height_over(point, corners);
            if height.abs() <= tolerance {
                return Some(time);
            }
            (early, late) = if height > 0.0 { (time, late) } else { (early, time) };
            time = 0.5 * (early + late);
        }
        None
    }

    fn is_own(&self, proxy: &Proxy, triangle: u32) -> bool {
        proxy.body == self.body && self.skin.triangles()[triangle as usize].contains(&proxy.vertex)
    }

    /// Whether `triangle` has a corner of the one that `contact` is on. A contact may pass to such a
    /// one whichever way it faces.
    fn adjoins(&self, contact: &Contact, triangle: u32) -> bool {
        let Obstacle::Skin { triangle: former, .. } = contact.obstacle else { return false };
        let [former, corners] = [former, triangle].map(|it| self.skin.triangles()[it as usize]);
        former.iter().any(|corner| corners.contains(corner))
    }

    /// Whether `proxy`, which is `aside` from a point on the rim of `triangle`, belongs to a face
    /// that lies flat over that rim. It then stands in for the place where their edges cross.
    fn reaches_over(&self, proxy: &Proxy, triangle: u32, weights: [f64; 3], aside: f64) -> bool {
        if aside > RIM * self.length {
            return false;
        }
        let normal = self.normal(triangle);
        let foot = self.pose.now.point(self.skin.triangles()[triangle as usize], weights);
        let towards = (foot - proxy.point).reject_from_normalized(normal).normalize_or_zero();
        let flat = proxy.fan.iter().filter(|&&own| proxy.normal_of(own).dot(normal) < FLAT);
        let mut corners = flat.flat_map(|&own| proxy.now.corners(proxy.triangles[own as usize]));
        corners.any(|corner| towards.dot(corner - proxy.point) > 2.0 * aside)
    }

    /// The first triangle that `proxy` passed through from the front, or else the nearest that it
    /// is within its margin of, other than the `walls` that it has.
    pub fn approach(&self, proxy: &Proxy, walls: &[Contact]) -> Option<Touch> {
        let (path, mut best) = (([proxy.departure, proxy.point], self.pose.ends()), None);
        self.for_each_near(proxy, path, self.nearness(proxy.leads()), Some(walls), |triangle| {
            let normal = self.normal(triangle);
            if is_new_wall(walls, normal) {
                keep_best(&mut best, self.meeting(proxy, triangle, normal));
            }
        });
        best.map(|(_, triangle, weights)| self.pose.touch(self.skin, self.body, triangle, weights))
    }

    /// Whether `proxy` meets `triangle`, which has this `normal`, ranked by how soon and how nearly.
    pub fn meeting(
        &self,
        proxy: &Proxy,
        triangle: u32,
        normal: DVec3,
    ) -> Option<Match<(f64, f64)>> {
        let (overhang, rounding) = (OVERHANG * self.length, ON_PLANE * self.length);
        let margin = proxy.margin(self.length);
        let after = self.height(proxy, triangle, normal);
        let start = self.pose.departure.corners(self.skin.triangles()[triangle as usize]);
        let before = height_over(proxy.departure, start);
        if after > margin + rounding || (before < -rounding && after < -rounding) {
            return None;
        }
        // From behind to in front is a thin part that has been passed through, or has turned
        // inside out. It must be let back.
        let was_behind = || self.foot(proxy, triangle, 0.0).1 < self.length - before;
        if before < -rounding && was_behind() {
            return None;
        }
        let time = if after < -rounding {
            let guess = (before / (before - after)).max(0.0);
            self.crossing(proxy, triangle, guess, margin.max(overhang))?
        } else {
            1.0
        };
        let (weights, aside) = self.foot(proxy, triangle, time);
        let is_over = aside <= overhang
            || (proxy.leads() && self.reaches_over(proxy, triangle, weights, aside));
        let rank = (time, after.max(0.0) + aside);
        (is_over && proxy.faces(normal)).then_some((rank, triangle, weights))
    }

    /// The triangle that `contact` has slid onto, if it has not slid off the skin.
    pub fn follow(&self, proxy: &Proxy, contact: &Contact) -> Option<Touch> {
        let (now, margin) = (&self.pose.now, MARGIN * self.length);
        let (depth, mut best) = (contact.depth().max(0.0) + margin, None);
        // Under a valley, the prisms of the triangles part as they go down.
        let widest = |height: f64| OVERHANG * self.length + 0.5 * height.abs();
        let consider = |triangle: u32| {
            let normal = self.normal(triangle);
            let height = self.height(proxy, triangle, normal);
            if normal.dot(contact.spring.normal) < SAME_SIDE || height > margin || height < -depth {
                return;
            }
            let (weights, aside) = self.foot(proxy, triangle, 1.0);
            let distance = aside.hypot(height);
            if best.is_none_or(|best: Match<f64>| distance <= best.0)
                && (aside <= widest(height) || self.reaches_over(proxy, triangle, weights, aside))
                && (self.adjoins(contact, triangle) || proxy.faces(normal))
            {
                keep_best(&mut best, Some((distance, triangle, weights)));
            }
        };
        let reach = depth.hypot(widest(depth).max(RIM * self.length));
        let near = Nearness { reach: reach as f32, height: margin as f32, depth: depth as f32 };
        self.for_each_near(proxy, ([proxy.point; 2], [now; 2]), near, None, consider);
        best.map(|(_, triangle, weights)| self.pose.touch(self.skin, self.body, triangle, weights))
    }
}

/// A rank, with a triangle and the weights of a point in it.
type Match<Rank> = (Rank, u32, [f64; 3]);

/// The higher triangle wins a tie, so the order of the search has no effect.
fn keep_best<Rank: PartialOrd + Copy>(best: &mut Option<Match<Rank>>, new: Option<Match<Rank>>) {
    if new.is_some_and(|new| best.is_none_or(|best| (new.0, best.1) < (best.0, new.1))) {
        *best = new;
    }
}

fn height_over(point: DVec3, corners: [DVec3; 3]) -> f64 {
    unit_normal(corners).dot(point - corners[0])
}

/// Visits the triangles of one bundle that a path may come near to.
struct Listing<'a> {
    skin: &'a Skin,
    ends: [&'a Snapshot; 2],
    bundle: usize,
    path: [Vec3A; 2],
    near: Nearness,
    proxy: &'a Proxy<'a>,
    walls: Option<&'a [Contact]>,
    visit: &'a mut dyn FnMut(u32),
}

impl WithSimd for Listing<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { skin, ends, bundle, path, near, proxy, walls, visit } = self;
        let [early, late] = [&ends[0].bundles[bundle], &ends[1].bundles[bundle]];
        let extent = grown([[Vec3A::ZERO; 2]; 2], path, near.reach);
        for lane in ones(patches_meeting(simd, [early, late], &extent)) {
            let patch = skin.bundles[bundle].patches.start + lane;
            let facets = [&early.facets[lane], &late.facets[lane]];
            let mut met = Screen::new(simd, facets, [Vec3A::ZERO; 2], near)
                .met_by(Vectors::splat(simd, path[0]), Vectors::splat(simd, path[1]));
            for wall in walls.unwrap_or_default() {
                met &= facets[1].unlike(simd, wall);
            }
            if met != 0 && walls.is_some() {
                let mut faced = 0;
                for normal in proxy.fan_normals() {
                    faced |= facets[1].facing(simd, Vectors::splat(simd, normal.as_vec3a()));
                }
                met &= faced;
            }
            let first = skin.patches[patch].triangles.start;
            ones(met & skin.patch_triangles[patch].used)
                .for_each(|lane| visit((first + lane) as u32));
        }
    }
}
