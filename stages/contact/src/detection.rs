//! Keeps the list of contacts up to date as the bodies move.
//!
//! Each patch of proxies owns its contacts and updates them on its own. The patches' lists are then
//! joined in order, so the contacts are sorted by body and proxy for any number of threads.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::Aabb;

use crate::collider::{Collider, PlacedCollider};
use crate::contact::{Contact, Obstacle};
use crate::interior::Interior;
use crate::pose::SkinPose;
use crate::search::{Changes, PatchContacts, Search};
use crate::sieve::{GroupPair, Sieve};
use crate::skin::Skin;
use crate::sweep::{MARGIN, Target};

/// Patches per task.
const GRAIN: usize = 32;

/// Everything that proxies can touch during one step.
pub struct Surroundings<'a> {
    /// Per body.
    pub skins: &'a [Skin],
    /// Per body.
    pub poses: &'a [&'a SkinPose],
    /// Per body, whether it collides with itself.
    pub self_contact: &'a [bool],
    /// The rigid obstacles.
    pub colliders: &'a [Collider],
    /// When the step begins and ends.
    pub times: [f64; 2],
}

/// The contacts of a scene.
pub struct ContactSet {
    contacts: Vec<Contact>,
    patches: Vec<PatchContacts>,
    /// Whether the contacts are left from the last step, with its positions.
    inherited: bool,
    sieve: Sieve,
    /// Whether a medial method fills the sieve, by its groups.
    is_culled: bool,
    colliders: Vec<PlacedCollider>,
}

impl ContactSet {
    /// No contacts yet.
    pub fn new(skins: &[Skin]) -> Self {
        let mut patches = Vec::new();
        for (body, skin) in skins.iter().enumerate() {
            for (bundle, span) in skin.bundles.iter().enumerate() {
                patches.extend(span.patches.clone().map(|patch| PatchContacts {
                    body,
                    patch,
                    bundle,
                    changes: vec![Changes::default(); skin.patches[patch].proxies.len()],
                    ..PatchContacts::default()
                }));
            }
        }
        Self {
            contacts: Vec::new(),
            patches,
            inherited: false,
            sieve: Sieve::new(skins),
            is_culled: false,
            colliders: Vec::new(),
        }
    }

    /// Sorted by body and proxy.
    pub fn contacts(&self) -> &[Contact] {
        &self.contacts
    }

    /// For the solver to record its forces.
    pub fn contacts_mut(&mut self) -> &mut [Contact] {
        &mut self.contacts
    }

    /// The depth of a body's deepest proxy: behind a plane, or as the last search of the
    /// interiors found it.
    pub fn depth(&self, body: usize) -> f64 {
        let contacts = self.contacts.iter().filter(|contact| contact.body as usize == body);
        let patches = self.patches.iter().filter(|patch| patch.body == body);
        contacts
            .map(|contact| contact.depth() - contact.excused)
            .chain(patches.map(|patch| patch.deepest))
            .fold(0.0, f64::max)
    }

    /// The deepest that a proxy is inside a skin, over the shorter [`Skin::reach`] of the two. It is
    /// minus infinity if no proxy is even near one.
    pub fn overlap(&self, skins: &[Skin]) -> f64 {
        let reach = |body: u32| skins[body as usize].reach();
        let overlap = |contact: &Contact| match contact.obstacle {
            Obstacle::Skin { body, .. } => contact.depth() / reach(body).min(reach(contact.body)),
            Obstacle::Collider(_) => f64::NEG_INFINITY,
        };
        self.contacts.iter().map(overlap).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Starts a step from the contacts that a step ended with.
    pub fn begin_step(&mut self, skins: &[Skin], previous: &[Contact]) {
        self.contacts.clear();
        self.contacts.extend(previous.iter().map(|contact| {
            let (_, drag) = contact.spring.split(contact.force);
            Contact { shear: -drag / contact.spring.shear_stiffness(), ..*contact }
        }));
        let mut end = 0;
        for (patch, members) in self.patches.iter_mut().zip(skins.iter().flat_map(|it| &it.patches))
        {
            let limit = (patch.body as u32, members.proxies.end as u32);
            let own = self.contacts[end..].iter().take_while(|it| (it.body, it.proxy) < limit);
            patch.known = end..end + own.count();
            end = patch.known.end;
            patch.changes.fill(Changes::default());
        }
        self.inherited = true;
    }

    /// Spares the searches all but these pairs of groups. `neighbours` overlap at rest. Once this is
    /// called, it has to be called whenever the poses have changed.
    pub fn cull(
        &mut self,
        world: &Surroundings<'_>,
        neighbours: impl Iterator<Item = GroupPair>,
        strangers: impl Iterator<Item = GroupPair>,
    ) {
        self.sieve.sift_groups(world, &self.contacts, neighbours, strangers);
        self.is_culled = true;
    }

    /// Brings the contacts up to date with the poses. Returns whether their energy has changed.
    pub fn detect(&mut self, world: &Surroundings<'_>) -> bool {
        self.detect_near(world, None)
    }

    /// The same for the proxies that can touch what is in `extent`, if that is given. Their forces
    /// are then not new, so no spring is stiffened.
    pub fn detect_near(&mut self, world: &Surroundings<'_>, extent: Option<Aabb>) -> bool {
        let colliders = (0..).zip(world.colliders);
        self.colliders.clear();
        self.colliders
            .extend(colliders.map(|(index, it)| PlacedCollider::new(index, it, world.times)));
        let is_wanted = |body: usize, swept: &Aabb| {
            extent.is_none_or(|it| it.overlaps(&swept.inflated(MARGIN * world.skins[body].length)))
        };
        if !self.is_culled {
            self.sieve.sift(world, &self.contacts, is_wanted);
        }
        let (inherited, sieve) = (std::mem::take(&mut self.inherited), &self.sieve);
        update_patches(&mut self.patches, &mut self.contacts, world, |search| {
            let body = search.found.body;
            if extent.is_some() && !is_wanted(body, &search.swept()) {
                return search.found.contacts.extend_from_slice(search.known);
            }
            self.colliders.iter().for_each(|collider| search.against_collider(collider, inherited));
            if is_close(sieve, search) {
                let may_touch = |proxy| sieve.holds(body, proxy);
                world.targets(body).for_each(|it| search.against_skin(&it, inherited, may_touch));
            }
            if extent.is_none() {
                search.stiffen();
            }
        })
    }

    /// Adds the proxies that lie inside a body without a contact, given each body's interior and
    /// nodes. Returns whether there were any.
    pub fn search_interiors(
        &mut self,
        world: &Surroundings<'_>,
        interiors: &[(&Interior, &[DVec3])],
    ) -> bool {
        update_patches(&mut self.patches, &mut self.contacts, world, |search| {
            search.found.deepest = 0.0;
            search.found.contacts.extend_from_slice(search.known);
            let (body, bundle, skin) = (search.found.body, search.found.bundle, search.skin);
            let is_close = is_close(&self.sieve, search);
            if self.is_culled && !is_close && self.sieve.is_clear(body, skin, bundle) {
                return;
            }
            let swept = search.swept();
            for target in world.targets(body) {
                let ((interior, nodes), is_own) =
                    (interiors[target.body as usize], target.body as usize == body);
                if interior.may_overlap(&swept) {
                    search.inside(&target, interior, nodes, |proxy| {
                        !is_own || interior.suspects(proxy, is_close)
                    });
                }
            }
        })
    }
}

/// Whether a patch may touch a skin. A contact that is known may be deeper than the sieve looks.
fn is_close(sieve: &Sieve, search: &Search<'_>) -> bool {
    let mut proxies = search.skin.patches[search.found.patch].proxies.clone();
    search.known.iter().any(|contact| matches!(contact.obstacle, Obstacle::Skin { .. }))
        || proxies.any(|proxy| sieve.holds(search.found.body, proxy))
}

/// Lets each patch `update` its own of the `contacts`. Returns whether their energy has changed.
fn update_patches(
    patches: &mut [PatchContacts],
    contacts: &mut Vec<Contact>,
    world: &Surroundings<'_>,
    update: impl Fn(&mut Search<'_>) + Sync,
) -> bool {
    // Contact gathers the work in a few places, so every task must be there to be stolen.
    patches.par_chunks_mut(GRAIN).with_max_len(1).flatten_iter().for_each(|found| {
        let (skin, pose) = (&world.skins[found.body], world.poses[found.body]);
        let known = &contacts[found.known.clone()];
        found.contacts.clear();
        found.changed = false;
        update(&mut Search { skin, pose, known, found });
        sort_by_proxy(&mut found.contacts);
    });
    contacts.clear();
    let mut changed = false;
    for patch in patches {
        patch.known = contacts.len()..contacts.len() + patch.contacts.len();
        contacts.extend_from_slice(&patch.contacts);
        changed |= patch.changed;
    }
    changed
}

/// By insertion: the library's stable sort allocates for more than a few contacts.
fn sort_by_proxy(contacts: &mut [Contact]) {
    for last in 1..contacts.len() {
        let place = contacts[..last].partition_point(|it| it.proxy <= contacts[last].proxy);
        contacts[place..=last].rotate_right(1);
    }
}

impl Surroundings<'_> {
    /// The skin of `other`, as the proxies of `body` see it.
    pub(crate) fn target(&self, body: usize, other: usize) -> Target<'_> {
        Target {
            body: other as u32,
            skin: &self.skins[other],
            pose: self.poses[other],
            length: self.skins[other].length.min(self.skins[body].length),
        }
    }

    /// The skins that the proxies of `body` can touch.
    pub(crate) fn targets(&self, body: usize) -> impl Iterator<Item = Target<'_>> {
        let others =
            (0..self.skins.len()).filter(move |&other| other != body || self.self_contact[body]);
        others.map(move |other| self.target(body, other))
    }
}
