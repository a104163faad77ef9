//! Picks out the few proxies that may come near to a new wall of a skin, face to face.
//!
//! A proxy faces a triangle through one of its own, and is a corner of that one's patch. So it is
//! enough to take each two patches whose boxes meet and whose normals can face each other, and to
//! try the corners of one on the triangles of the other. On a smooth stretch of skin the normals
//! leave no pair at all.
//!
//! Nothing is kept from one pose to the next, and a mark is only ever set, so neither history nor the
//! order of the work has any effect.

mod pairing;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;
use sinew_geometry::Aabb;

use self::pairing::Pairing;
use crate::contact::Contact;
use crate::detection::Surroundings;
use crate::skin::Skin;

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

    /// Marks the proxies, given the `contacts` that they have. A bundle is passed over unless
    /// `is_wanted(body, its box)`.
    pub fn sift(
        &mut self,
        world: &Surroundings<'_>,
        contacts: &[Contact],
        is_wanted: impl Fn(usize, &Aabb) -> bool + Sync,
    ) {
        self.for_each_bundle(world, contacts, |sieve, body, bundle| {
            // Two bodies touch each other or neither does.
            for other in world.targets(body) {
                let reach = other.nearness(true).reach.into();
                let (swept, mut pairing) = (world.poses[body].swept[bundle].inflated(reach), None);
                let bodies = [other.body as usize, body];
                other.pose.tree.for_each_overlap(&swept, |probe| {
                    if is_wanted(bodies[0], &other.pose.swept[probe as usize]) {
                        let pairing = pairing
                            .get_or_insert_with(|| Pairing::new(sieve, world, contacts, bodies));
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
                let other = partners[0][0] as usize;
                let pairing = Pairing::new(sieve, world, contacts, [other, body]);
                let bundles =
                    |&[_, group]: &[u32; 2]| world.skins[other].groups[group as usize].clone();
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
}
