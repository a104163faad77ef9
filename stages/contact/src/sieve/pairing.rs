//! Tries the corners of one bundle on the triangles of another.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use glam::Vec3A;
use pulp::{Arch, Simd, WithSimd};

use super::{Marks, Sieve};
use crate::bundle::{grown, patches_meeting};
use crate::contact::{Contact, Obstacle};
use crate::detection::Surroundings;
use crate::facets::{Facets, Nearness, ROUNDING, Screen};
use crate::lanes::ones;
use crate::pose::SkinPose;
use crate::skin::Skin;
use crate::sweep::Target;

/// A skin whose corners are tried, and one that they are tried on.
pub(super) struct Pairing<'a> {
    body: u32,
    skin: &'a Skin,
    pose: &'a SkinPose,
    contacts: &'a [Contact],
    marks: &'a Marks,
    target: Target<'a>,
    /// What takes a corner to the target's origin, at each end.
    shifts: [Vec3A; 2],
    /// For a proxy that does not look ahead, and for one that does.
    nearness: [Nearness; 2],
}

impl<'a> Pairing<'a> {
    /// For the corners of `body`, on the skin of `other`.
    pub fn new(
        sieve: &'a Sieve,
        world: &'a Surroundings<'_>,
        contacts: &'a [Contact],
        [body, other]: [usize; 2],
    ) -> Self {
        let (skin, pose, marks) = (&world.skins[body], world.poses[body], &sieve.bodies[body]);
        let target = world.target(body, other);
        let (own, its) = (pose.ends(), target.pose.ends());
        let shifts = [0, 1].map(|end| (own[end].origin - its[end].origin).as_vec3a());
        let size = |end: usize| own[end].size + its[end].size + shifts[end].abs().max_element();
        let error = ROUNDING * size(0).max(size(1));
        let nearness = [false, true].map(|leads| target.nearness(leads).widened(error));
        Self { body: body as u32, skin, pose, contacts, marks, target, shifts, nearness }
    }

    /// The contacts that `proxy` has with the target.
    #[inline(always)]
    fn walls(&self, proxy: u32) -> impl Iterator<Item = &Contact> {
        let contacts =
            self.contacts.iter().skip(self.marks.first_contacts[proxy as usize] as usize);
        let own = contacts.take_while(move |it| (it.body, it.proxy) == (self.body, proxy));
        own.filter(
            |it| matches!(it.obstacle, Obstacle::Skin { body, .. } if body == self.target.body),
        )
    }

    /// Tries the corners of the bundle `probe` on the target's bundle `other`.
    #[inline]
    pub fn sift(&self, probe: usize, other: usize) {
        let own = self.pose.bundle(probe).map(|end| end.extent);
        let [[low, high], [late_low, late_high]] = grown(own, self.shifts, self.nearness[1].reach);
        let [early, late] = self.target.pose.bundle(other).map(|end| &end.extent);
        let starts_before = low.cmple(early[1]) | late_low.cmple(late[1]);
        if (starts_before & (high.cmpge(early[0]) | late_high.cmpge(late[0]))).all() {
            Arch::new().dispatch(Sifting { pairing: self, probe, other });
        }
    }
}

struct Sifting<'a> {
    pairing: &'a Pairing<'a>,
    probe: usize,
    other: usize,
}

impl Sifting<'_> {
    /// Whether `vertex`, through one of these `patches`, may face one of those `lanes` of `facets`.
    #[inline(always)]
    fn faces<S: Simd>(
        &self,
        simd: S,
        (vertex, patches): (u32, u32),
        (facets, lanes): (&Facets, u16),
    ) -> bool {
        let Pairing { skin, pose, .. } = self.pairing;
        let first = skin.bundles[self.probe].patches.start;
        for patch in ones(patches) {
            let fan = skin.patch_triangles[first + patch].round(simd, vertex);
            let own = &pose.now.bundles[self.probe].facets[patch];
            for lane in ones(lanes) {
                if fan & own.facing(simd, facets.normal(simd, lane)) != 0 {
                    return true;
                }
            }
        }
        false
    }
}

impl WithSimd for Sifting<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Pairing { body, skin, pose, marks, target, shifts, nearness, .. } = self.pairing;
        let (own, its) = (pose.bundle(self.probe), target.pose.bundle(self.other));
        let (reach, back) = (nearness[1].reach, [-shifts[0], -shifts[1]]);
        let whole = grown([own[0].extent, own[1].extent], *shifts, reach);
        let blocks = &skin.corners[self.probe];
        let its_triangles =
            &target.skin.patch_triangles[target.skin.bundles[self.other].patches.clone()];
        for lane in ones(patches_meeting(simd, its, &whole)) {
            let extent = grown([its[0].patch_extent(lane), its[1].patch_extent(lane)], back, reach);
            let patches = patches_meeting(simd, own, &extent) & own[1].facing(simd, its[1], lane);
            if patches == 0 {
                continue;
            }
            let (facets, triangles) =
                ([&its[0].facets[lane], &its[1].facets[lane]], &its_triangles[lane]);
            let screen = Screen::new(simd, facets, *shifts, nearness[1]);
            for ((block, early), late) in blocks.iter().zip(&own[0].corners).zip(&own[1].corners) {
                if block.all_patches & patches == 0 {
                    continue;
                }
                for place in ones(block.meeting(simd, patches, [early, late], &extent)) {
                    let (start, end) = (early.get(simd, place), late.get(simd, place));
                    let vertex = block.vertex(place);
                    let own_triangles =
                        if *body == target.body { triangles.round(simd, vertex) } else { 0 };
                    let mut met = screen.met_by(start, end) & triangles.used & !own_triangles;
                    let (mark, bundle_mark) =
                        (&marks.proxies[vertex as usize], &marks.bundles[self.probe]);
                    if met == 0 || (mark.load(Relaxed) && bundle_mark.load(Relaxed)) {
                        continue;
                    }
                    for wall in self.pairing.walls(vertex) {
                        met &= facets[1].unlike(simd, wall);
                        raise(bundle_mark);
                    }
                    if block.leading >> place & 1 == 0 {
                        met &= Screen::new(simd, facets, *shifts, nearness[0]).met_by(start, end);
                    }
                    if met != 0
                        && self.faces(simd, (vertex, block.patches(place)), (facets[1], met))
                    {
                        raise(mark);
                        raise(bundle_mark);
                    }
                }
            }
        }
    }
}

/// Looking first keeps the threads from taking a cache line from each other.
#[inline(always)]
fn raise(mark: &AtomicBool) {
    if !mark.load(Relaxed) {
        mark.store(true, Relaxed);
    }
}
