//! Picks out the few proxies that may come near to a triangle that they face, and have no contact with.
//!
//! A proxy faces a triangle through one of its own, and is a corner of that one's patch. So it is
//! enough to take each two patches whose boxes meet and whose normals can face each other, and to
//! try the corners of one on the triangles of the other. On a smooth stretch of skin the normals
//! leave no pair at all.
//!
//! Nothing is kept from one pose to the next, and a mark is only ever set, so neither history nor the
//! order of the work has any effect.

#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use glam::Vec3A;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sinew_geometry::Aabb;

use crate::bundle::{grown, patches_meeting};
use crate::contact::{Contact, Obstacle};
use crate::detection::Surroundings;
use crate::facets::{Facets, Nearness, ROUNDING, Screen};
use crate::lanes::ones;
use crate::pose::SkinPose;
use crate::skin::Skin;
use crate::sweep::Target;

/// Bundles per task.
const GRAIN: usize = 8;

/// Two groups of triangles that may touch. Each is a body, and a [group](Skin::regroup) of its skin.
pub type GroupPair = [[u32; 2]; 2];

/// What has been picked out, per body.
pub(crate) struct Sieve {
    bodies: Vec<Marks>,
}

struct Marks {
    proxies: Vec<AtomicBool>,
    /// For a proxy that has contacts, where they begin among the scene's. The rest are stale.
    first_contacts: Vec<u32>,
    /// Per bundle: whether one of its corners may touch a skin, by an old contact or a new one.
    bundles: Vec<AtomicBool>,
    groups: Vec<Group>,
}

/// What a medial method knows of a group.
#[derive(Default)]
struct Group {
    partners: Vec<[u32; 2]>,
    /// Whether it may be wholly inside what another encloses.
    may_be_buried: bool,
}

impl Sieve {
    pub fn new(skins: &[Skin]) -> Self {
        let marks = |skin: &Skin| Marks {
            proxies: skin.rest().iter().map(|_| AtomicBool::default()).collect(),
            first_contacts: vec![0; skin.rest().len()],
            bundles: skin.bundles.iter().map(|_| AtomicBool::default()).collect(),
            groups: skin.groups.iter().map(|_| Group::default()).collect(),
        };
        Self { bodies: skins.iter().map(marks).collect() }
    }

    /// Whether a proxy may touch a wall of a skin that it had no contact with.
    pub fn holds(&self, body: usize, proxy: usize) -> bool {
        self.bodies[body].proxies[proxy].load(Relaxed)
    }

    /// After [`Self::sift_groups`]: whether a bundle touches no skin, and is inside none.
    pub fn is_clear(&self, body: usize, skin: &Skin, bundle: usize) -> bool {
        let marks = &self.bodies[body];
        !marks.bundles[bundle].load(Relaxed)
            && !marks.groups[skin.bundles[bundle].group].may_be_buried
    }

    /// Marks the proxies, or at least those that `is_wanted` accepts every box round.
    pub fn sift(
        &mut self,
        world: &Surroundings<'_>,
        contacts: &[Contact],
        is_wanted: impl Fn(usize, &Aabb) -> bool + Sync,
    ) {
        self.for_each_bundle(world, contacts, |sieve, body, bundle| {
            // Two bodies touch each other or neither does.
            for other in world.targets(body) {
                let pairing = sieve.pairing(world, contacts, other.body as usize, body);
                let reach = pairing.nearness[1].reach.into();
                let swept = world.poses[body].swept[bundle].inflated(reach);
                other.pose.tree.for_each_overlap(&swept, |probe| {
                    if is_wanted(other.body as usize, &other.pose.swept[probe as usize]) {
                        pairing.sift(probe as usize, bundle);
                    }
                });
            }
        });
    }

    /// Marks them, if only the groups of `neighbours` and of `strangers` can touch.
    pub fn sift_groups(
        &mut self,
        world: &Surroundings<'_>,
        contacts: &[Contact],
        neighbours: impl Iterator<Item = GroupPair>,
        strangers: impl Iterator<Item = GroupPair>,
    ) {
        for group in self.bodies.iter_mut().flat_map(|marks| &mut marks.groups) {
            group.partners.clear();
            group.may_be_buried = false;
        }
        let mut join = |[first, second]: GroupPair, may_be_buried: bool| {
            let sides = [[first, second], [second, first]];
            for &[[body, group], other] in &sides[usize::from(first == second)..] {
                let group = &mut self.bodies[body as usize].groups[group as usize];
                group.partners.push(other);
                group.may_be_buried |= may_be_buried;
            }
        };
        neighbours.for_each(|pair| join(pair, false));
        strangers.for_each(|pair| join(pair, true));
        self.for_each_bundle(world, contacts, |sieve, body, bundle| {
            let group = &sieve.bodies[body].groups[world.skins[body].bundles[bundle].group];
            for partners in group.partners.chunk_by(|first, second| first[0] == second[0]) {
                let pairing = sieve.pairing(world, contacts, partners[0][0] as usize, body);
                let bundles = |&[_, group]: &[u32; 2]| pairing.skin.groups[group as usize].clone();
                partners.iter().flat_map(bundles).for_each(|probe| pairing.sift(probe, bundle));
            }
        });
    }

    /// Clears the marks, and calls `sift(self, body, bundle)` to try corners on each bundle. Its
    /// triangles take more room than those corners, and so are the ones to stay in the cache.
    fn for_each_bundle(
        &mut self,
        world: &Surroundings<'_>,
        contacts: &[Contact],
        sift: impl Fn(&Self, usize, usize) + Sync,
    ) {
        for marks in &mut self.bodies {
            marks.proxies.fill_with(AtomicBool::default);
            marks.bundles.fill_with(AtomicBool::default);
        }
        for (index, contact) in contacts.iter().enumerate().rev() {
            self.bodies[contact.body as usize].first_contacts[contact.proxy as usize] =
                index as u32;
        }
        world.skins.par_iter().enumerate().for_each(|(body, skin)| {
            // Thin parts gather the work in a few places, so every task must be there to be stolen.
            let bundles = (0..skin.bundles.len()).into_par_iter();
            (bundles.with_min_len(GRAIN).with_max_len(GRAIN))
                .for_each(|bundle| sift(self, body, bundle));
        });
    }

    fn pairing<'a>(
        &'a self,
        world: &'a Surroundings<'_>,
        contacts: &'a [Contact],
        body: usize,
        other: usize,
    ) -> Pairing<'a> {
        let (skin, pose, target) =
            (&world.skins[body], world.poses[body], world.target(body, other));
        let (own, its) = (pose.ends(), target.pose.ends());
        let shifts = [0, 1].map(|end| (own[end].origin - its[end].origin).as_vec3a());
        let size = |end: usize| own[end].size + its[end].size + shifts[end].abs().max_element();
        let error = ROUNDING * size(0).max(size(1));
        let nearness = [false, true].map(|leads| target.nearness(leads).widened(error));
        Pairing {
            body: body as u32,
            skin,
            pose,
            contacts,
            marks: &self.bodies[body],
            target,
            shifts,
            nearness,
        }
    }
}

/// A skin whose corners are tried, and one that they are tried on.
struct Pairing<'a> {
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

impl Pairing<'_> {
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
    fn sift(&self, probe: usize, other: usize) {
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
                    if met == 0
                        || marks.proxies[vertex as usize].load(Relaxed)
                            && marks.bundles[self.probe].load(Relaxed)
                    {
                        continue;
                    }
                    for wall in self.pairing.walls(vertex) {
                        met &= facets[1].unlike(simd, wall);
                        raise(&marks.bundles[self.probe]);
                    }
                    if block.leading >> place & 1 == 0 {
                        met &= Screen::new(simd, facets, *shifts, nearness[0]).met_by(start, end);
                    }
                    if met != 0
                        && self.faces(simd, (vertex, block.patches(place)), (facets[1], met))
                    {
                        raise(&marks.proxies[vertex as usize]);
                        raise(&marks.bundles[self.probe]);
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
