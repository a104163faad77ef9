//! Decides, for one patch of proxies, which contacts to make, keep, renew and drop.

use std::ops::Range;

use glam::DVec3;
use sinew_geometry::Aabb;

use crate::collider::PlacedCollider;
use crate::contact::{CORNER, Contact, Obstacle, Proxy, Touch, is_new_wall};
use crate::interior::{Interior, Intrusion};
use crate::pose::SkinPose;
use crate::skin::Skin;
use crate::sweep::{MARGIN, Target};

// Lengths below are in skin lengths.

/// A contact is made anew once it has slid this far, or its triangle has turned by as many radians.
const DRIFT: f64 = 0.1;
/// The allowed drift grows by this factor each time it is used up within a step. So a proxy
/// cannot go back and forth between two triangles for ever, and yet no large motion is missed.
const DRIFT_GROWTH: f64 = 1.5;
/// A proxy with slack is left to the leaders round it while it is deeper than this.
const FOLLOWER_DEPTH: f64 = 0.25;
/// A spring pressed deeper than the first is stiffened, so that the same force gives the second.
const DEPTH_LIMITS: (f64, f64) = (0.05, 0.035);
/// The most that a spring is stiffened. Beyond it, pins or colliders leave the proxy no room.
const MOST_STIFFENING: f64 = 100.0;

/// A proxy may be this much deeper than its planes tell. Beyond that it gets a new one, up to so
/// many times in a step.
const MISJUDGED: f64 = 0.04;
const MOST_CORRECTIONS: u8 = 10;
/// After so many, its planes are left where they are. Any sooner, and they go stale as it slides.
const PATIENCE: u8 = 3;

/// How often one proxy's contacts were made anew in this step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Changes {
    /// Because they had drifted, and because the proxy was found inside a body.
    renewals: u8,
    corrections: u8,
}

/// The contacts that one patch owns.
#[derive(Default)]
pub(crate) struct PatchContacts {
    pub body: usize,
    pub patch: usize,
    pub bundle: usize,
    pub contacts: Vec<Contact>,
    /// Where its contacts are among the scene's.
    pub known: Range<usize>,
    /// Per proxy.
    pub changes: Vec<Changes>,
    /// The deepest that the last search of the bodies' interiors found a proxy.
    pub deepest: f64,
    /// Whether the contact energy is no longer what the solver last minimised.
    pub changed: bool,
}

/// The update of one patch.
pub(crate) struct Search<'a> {
    pub skin: &'a Skin,
    pub pose: &'a SkinPose,
    /// The patch's contacts before the update.
    pub known: &'a [Contact],
    pub found: &'a mut PatchContacts,
}

impl<'a> Search<'a> {
    fn proxies(&self) -> impl Iterator<Item = Proxy<'a>> + use<'a> {
        let (skin, pose, body) = (self.skin, self.pose, self.found.body as u32);
        let vertices = skin.patches[self.found.patch].proxies.clone();
        vertices.map(move |vertex| pose.proxy(skin, body, vertex))
    }

    /// The patch's box along its paths.
    pub fn swept(&self) -> Aabb {
        let PatchContacts { patch, bundle, .. } = *self.found;
        self.pose.swept_patch(bundle, patch - self.skin.bundles[bundle].patches.start)
    }

    fn known_with(
        &self,
        obstacle: Obstacle,
    ) -> impl Iterator<Item = &'a Contact> + Clone + use<'a> {
        self.known.iter().filter(move |contact| contact.obstacle.is_on_same_object(&obstacle))
    }

    /// Whether `contact` has to be made anew, given its `drift` in skin lengths or radians.
    fn is_stale(&mut self, contact: &Contact, drift: f64) -> bool {
        let first = self.skin.patches[self.found.patch].proxies.start;
        let renewals = &mut self.found.changes[contact.proxy as usize - first].renewals;
        let is_stale = drift > DRIFT * DRIFT_GROWTH.powi(i32::from(*renewals));
        *renewals = renewals.saturating_add(u8::from(is_stale));
        is_stale
    }

    /// Replaces `old`, if any, by a contact at `touch`, if any.
    fn renew(
        &mut self,
        proxy: &Proxy,
        old: Option<&Contact>,
        touch: Option<Touch>,
        stiffness: f64,
    ) {
        let new = touch.map(|touch| {
            let clearance = self.skin.clearance(proxy, touch.obstacle);
            let proxy = Proxy { slack: proxy.slack - clearance, ..*proxy };
            Contact { excused: -clearance.min(0.0), ..Contact::new(&proxy, touch, stiffness, old) }
        });
        let new = new.filter(|new| {
            old.is_some() || proxy.leads() || -new.gap() < FOLLOWER_DEPTH * self.skin.length
        });
        self.found.changed |= old.is_some_and(|old| old.force != DVec3::ZERO)
            || new.is_some_and(|new| new.gap() < 0.0);
        self.found.contacts.extend(new);
    }

    pub fn against_collider(&mut self, collider: &PlacedCollider, inherited: bool) {
        let (length, stiffness) = (self.skin.length, self.skin.stiffness);
        let known = self.known_with(collider.obstacle());
        let is_near = || collider.may_reach(&self.swept(), MARGIN * length);
        if known.clone().next().is_none() && !is_near() {
            return;
        }
        for proxy in self.proxies() {
            let (first, margin) = (self.found.contacts.len(), proxy.margin(length));
            let mut side = None;
            for old in known.clone().filter(|contact| contact.proxy == proxy.vertex) {
                side = Some(old.spring.normal);
                let old =
                    Contact { separation: proxy.point - old.origin, point: proxy.point, ..*old };
                let drift = if collider.is_flat() { 0.0 } else { old.drift() / length };
                if inherited || self.is_stale(&old, drift) {
                    let touch = collider.touch(&proxy, side, length, MARGIN * length);
                    let touch = touch
                        .filter(|touch| is_new_wall(&self.found.contacts[first..], touch.normal));
                    self.renew(&proxy, Some(&old), touch, stiffness);
                } else if old.gap() < MARGIN * length || old.force != DVec3::ZERO {
                    self.found.contacts.push(old);
                }
            }
            if side.is_none() {
                self.renew(&proxy, None, collider.touch(&proxy, None, length, margin), stiffness);
            } else if collider.has_corners() {
                let touch = Some(collider.nearest(&proxy, side)).filter(|touch| {
                    let is_behind = touch.normal.dot(proxy.point - touch.point) < 0.0;
                    is_behind && is_new_wall(&self.found.contacts[first..], touch.normal)
                });
                self.renew(&proxy, None, touch, stiffness);
            }
        }
    }

    /// `may_touch` tells which proxies can get a new contact while they keep those that they have.
    pub fn against_skin(
        &mut self,
        target: &Target<'_>,
        inherited: bool,
        may_touch: impl Fn(usize) -> bool,
    ) {
        let (length, stiffness) = (target.length, self.skin.stiffness.min(target.skin.stiffness));
        let known = self.known_with(target.obstacle());
        let pose = self.pose;
        for proxy in self.proxies() {
            let (first, mut may_touch) =
                (self.found.contacts.len(), may_touch(proxy.vertex as usize));
            for old in known.clone().filter(|contact| contact.proxy == proxy.vertex) {
                let (old, turn) = target.moved(old, pose);
                if inherited || self.is_stale(&old, turn.max(old.drift() / length)) {
                    let walls = &self.found.contacts[first..];
                    let touch =
                        target.follow(&proxy, &old).or_else(|| target.approach(&proxy, walls));
                    let touch = touch.filter(|touch| is_new_wall(walls, touch.normal));
                    self.renew(&proxy, Some(&old), touch, stiffness);
                    may_touch = true;
                } else if old.gap() < MARGIN * length || old.force != DVec3::ZERO {
                    self.found.contacts.push(old);
                } else {
                    may_touch = true;
                }
            }
            if may_touch {
                let touch = target.approach(&proxy, &self.found.contacts[first..]);
                self.renew(&proxy, None, touch, stiffness);
            }
        }
    }

    /// Gives a contact to each proxy inside `target` that has none, or whose planes have drifted
    /// so far that they no longer tell how deep it is. Only those that it `suspects` can be.
    pub fn inside(
        &mut self,
        target: &Target<'_>,
        interior: &Interior,
        nodes: &[DVec3],
        suspects: impl Fn(usize) -> bool,
    ) {
        let stiffness = self.skin.stiffness.min(target.skin.stiffness);
        for (place, proxy) in self.proxies().enumerate().filter(|it| suspects(it.1.vertex as usize))
        {
            let Some(Intrusion { depth, exit }) = interior.way_out(nodes, target, &proxy) else {
                continue;
            };
            self.found.deepest = self.found.deepest.max(depth);
            let Some(touch) = exit else { continue };
            let own = self.found.contacts.iter().enumerate().filter(|(_, contact)| {
                contact.proxy == proxy.vertex && contact.obstacle.is_on_same_object(&touch.obstacle)
            });
            let known_depth = own.clone().map(|(_, contact)| contact.depth()).reduce(f64::max);
            let is_held =
                known_depth.is_some_and(|known| depth < known.max(0.0) + MISJUDGED * target.length);
            let Changes { renewals, corrections } = &mut self.found.changes[place];
            if !is_held && *corrections < MOST_CORRECTIONS {
                // The drift that it was allowed has proved too much. But if it keeps coming back,
                // the plane that leads it out is being dropped for its neighbour in a crease.
                let allowed = if *corrections < PATIENCE {
                    *renewals / 2
                } else {
                    renewals.saturating_add(4)
                };
                (*renewals, *corrections) = (allowed, *corrections + 1);
                let mut similar =
                    own.filter(|(_, contact)| contact.spring.normal.dot(touch.normal) >= CORNER);
                let replaced = similar.next().map(|(index, _)| index);
                let replaced = replaced.map(|index| self.found.contacts.remove(index));
                self.renew(&proxy, replaced.as_ref(), Some(touch), stiffness);
            }
        }
    }

    pub fn stiffen(&mut self) {
        let (limit, aim) = (DEPTH_LIMITS.0 * self.skin.length, DEPTH_LIMITS.1 * self.skin.length);
        let stiffest = MOST_STIFFENING * self.skin.stiffness;
        for contact in &mut self.found.contacts {
            let (push, stiffness) = (contact.push(), &mut contact.spring.stiffness);
            if push > limit * *stiffness && *stiffness < stiffest {
                *stiffness = stiffest.min(push / aim);
                self.found.changed = true;
            }
        }
    }
}
