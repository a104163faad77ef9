//! Keeps the list of contacts up to date as the bodies move.
//!
//! Each patch of proxies owns its contacts and updates them on its own. The patches' lists are then
//! joined in order, so the contacts are sorted by body and proxy for any number of threads.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::Aabb;

use crate::collider::{Collider, PlacedCollider};
use crate::contact::{Contact, Obstacle};
use crate::groups::{GroupPair, Groups, Marking};
use crate::interior::Interior;
use crate::pose::SkinPose;
use crate::search::{Changes, MARGIN, PatchContacts, Scratch, Search};
use crate::skin::Skin;
use crate::sweep::Target;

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
    marking: Marking,
}

impl ContactSet {
    /// No contacts yet.
    pub fn new(skins: &[Skin]) -> Self {
        let mut patches = Vec::new();
        for (body, skin) in skins.iter().enumerate() {
            patches.extend(skin.patches.iter().enumerate().map(|(patch, members)| PatchContacts {
                body,
                patch,
                changes: vec![Changes::default(); members.proxies.len()],
                ..PatchContacts::default()
            }));
        }
        Self { contacts: Vec::new(), patches, inherited: false, marking: Marking::default() }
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
    pub fn begin_step(&mut self, previous: &[Contact]) {
        self.contacts.clear();
        self.contacts.extend(previous.iter().map(|contact| {
            let (_, drag) = contact.spring.split(contact.force);
            Contact { shear: -drag / contact.spring.shear_stiffness(), ..*contact }
        }));
        self.patches.iter_mut().for_each(|patch| patch.changes.fill(Changes::default()));
        self.inherited = true;
    }

    /// Spares the searches what `pairs` rule out, until this is next called. `groups` has each
    /// body's, refitted to its pose.
    pub fn cull(
        &mut self,
        world: &Surroundings<'_>,
        groups: &mut [&mut Groups],
        pairs: &[GroupPair],
    ) {
        self.marking.mark(world, groups, pairs);
        for patch in &mut self.patches {
            let (faces, is_buried) = groups[patch.body].marks(patch.patch);
            (patch.faces_nothing, patch.is_outside) = (!faces, !faces && !is_buried);
        }
    }

    /// Brings the contacts up to date with the poses. Returns whether their energy has changed.
    pub fn detect(&mut self, world: &Surroundings<'_>) -> bool {
        self.detect_near(world, None)
    }

    /// The same for the proxies that can touch what is in `extent`, if that is given. Their forces
    /// are then not new, so no spring is stiffened.
    pub fn detect_near(&mut self, world: &Surroundings<'_>, extent: Option<Aabb>) -> bool {
        let colliders = (0..).zip(world.colliders);
        let colliders: Vec<_> = colliders
            .map(|(index, collider)| PlacedCollider::new(index, collider, world.times))
            .collect();
        let inherited = std::mem::take(&mut self.inherited);
        self.update_patches(world, |search| {
            let reach = search.pose.swept[search.found.patch].inflated(MARGIN * search.skin.length);
            if extent.is_some_and(|extent| !extent.overlaps(&reach)) {
                return search.found.contacts.extend_from_slice(search.known);
            }
            colliders.iter().for_each(|collider| search.against_collider(collider, inherited));
            // A contact that is known may be deeper than culling looks.
            let is_on_skin = |contact: &Contact| matches!(contact.obstacle, Obstacle::Skin { .. });
            if !search.found.faces_nothing || search.known.iter().any(is_on_skin) {
                world
                    .targets(search.found.body)
                    .for_each(|target| search.against_skin(&target, inherited));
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
        self.update_patches(world, |search| {
            search.found.deepest = 0.0;
            search.found.contacts.extend_from_slice(search.known);
            if search.found.is_outside {
                return;
            }
            for target in world.targets(search.found.body) {
                let (interior, nodes) = interiors[target.body as usize];
                search.inside(&target, interior, nodes);
            }
        })
    }

    fn update_patches(
        &mut self,
        world: &Surroundings<'_>,
        update: impl Fn(&mut Search<'_>) + Sync,
    ) -> bool {
        self.patches.par_iter_mut().with_min_len(16).for_each_init(
            Scratch::default,
            |scratch, found| {
                let (skin, pose) = (&world.skins[found.body], world.poses[found.body]);
                let proxies = &skin.patches[found.patch].proxies;
                let position = |proxy: usize| {
                    let key = (found.body as u32, proxy as u32);
                    self.contacts.partition_point(|contact| (contact.body, contact.proxy) < key)
                };
                let known = &self.contacts[position(proxies.start)..position(proxies.end)];
                found.contacts.clear();
                found.changed = false;
                update(&mut Search { skin, pose, known, found, scratch });
                found.contacts.sort_by_key(|contact| contact.proxy);
            },
        );
        self.contacts.clear();
        self.contacts.extend(self.patches.iter().flat_map(|patch| &patch.contacts));
        self.patches.iter().any(|patch| patch.changed)
    }
}

impl Surroundings<'_> {
    /// The skins that the proxies of `body` can touch.
    fn targets(&self, body: usize) -> impl Iterator<Item = Target<'_>> {
        let others =
            (0..self.skins.len()).filter(move |&other| other != body || self.self_contact[body]);
        others.map(move |other| Target {
            body: other as u32,
            skin: &self.skins[other],
            pose: self.poses[other],
            length: self.skins[other].length.min(self.skins[body].length),
        })
    }
}
