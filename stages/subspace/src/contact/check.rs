//! Finds the patches of skin that another faces, from one point and one normal for each.
//!
//! Two trees of patches are descended together, and a pair of nodes is dropped if the two are apart
//! or cannot face each other. The second test ends the descent at once on a smooth stretch of skin.

use glam::{DVec3, Vec3A};
use serde::{Deserialize, Serialize};
use sinew_geometry::Aabb;

use super::skin::{Patch, Skin};
use crate::points::Shape;

/// In skin lengths: how wide a gap is near, and how wide a one is close. A patch is not flat, so a vertex
/// may touch although it is only near.
const AHEAD: f64 = 2.0;
const CLOSE: f64 = 1.0;
/// Patches face each other when the product of their normals is below the first. Up to the second
/// they make a valley, at the root of which the skin may have folded within a patch.
const FACING: (f32, f32) = (-0.05, 0.35);
/// A valley has closed once that product is lower than at rest by this much.
const CLOSED: f32 = 0.3;
/// How many of the patches that face one are kept.
const OTHERS: usize = 3;

/// A patch that something faces.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Near {
    /// Its number.
    pub patch: u32,
    /// The nearest that face it, from the nearest on. The first stands in for any that are lacking.
    pub others: [u32; OTHERS],
    /// About how far it is from the first. It is negative if they have passed through each other.
    pub gap: f64,
}

impl Near {
    /// Whether it has to be evaluated even if training has shown no contact there.
    pub(super) fn is_close(&self, skin: &Skin) -> bool {
        self.gap < CLOSE * skin.length
    }

    /// Whether it was next to what faces it at rest already.
    pub(super) fn is_in_fold(&self, skin: &Skin) -> bool {
        let [own, its] = [self.patch, self.others[0]].map(|patch| &skin.patches[patch as usize]);
        own.centre.distance(its.centre) < own.radius + its.radius + skin.length
    }
}

/// The first child of a node follows it.
#[derive(Clone, Copy)]
enum Node {
    Leaf { patch: u32 },
    Branch { second: u32 },
}

/// The patches, halved by domain and then by place.
pub(crate) struct PatchTree(Vec<Node>);

impl PatchTree {
    pub fn new(patches: &[Patch]) -> Self {
        let mut tree = Self(Vec::new());
        tree.grow(patches, &mut (0..patches.len() as u32).collect::<Vec<_>>());
        tree
    }

    fn grow(&mut self, patches: &[Patch], members: &mut [u32]) {
        let (root, at) = (self.0.len(), |patch: &u32| &patches[*patch as usize]);
        self.0.push(Node::Leaf { patch: members[0] });
        if members.len() == 1 {
            return;
        }
        let (first, last) = (at(&members[0]).domain, at(&members[members.len() - 1]).domain);
        let mut middle = members.partition_point(|patch| at(patch).domain <= (first + last) / 2);
        if first == last {
            let axis =
                Aabb::from_points(members.iter().map(|it| at(it).centre)).size().max_position();
            members.sort_by(|a, b| at(a).centre[axis].total_cmp(&at(b).centre[axis]));
            middle = members.len() / 2;
        }
        self.grow(patches, &mut members[..middle]);
        self.0[root] = Node::Branch { second: self.0.len() as u32 };
        self.grow(patches, &mut members[middle..]);
    }
}

/// Boxes round a node's patches, grown by their reach, and round their normals.
#[derive(Clone, Copy, Default)]
struct Bounds {
    places: [Vec3A; 2],
    normals: [Vec3A; 2],
}

struct Descent<'a> {
    skin: &'a Skin,
    ahead: f32,
    bounds: Vec<Bounds>,
    /// Per patch: those that face it with their squared distances, nearest first, and its gap.
    found: Vec<([(f32, u32); OTHERS], f32)>,
}

/// Half the sum of each one's height over the other, which their curvature hardly changes.
fn gap(offset: Vec3A, normals: [Vec3A; 2]) -> f32 {
    0.5 * (normals[0] - normals[1]).dot(offset)
}

/// The near patches, ascending.
pub(crate) fn near_patches(shape: Shape) -> Vec<Near> {
    let Some(skin) = &shape.body.skin else { return Vec::new() };
    let (nodes, ahead) = (&skin.tree.0, (AHEAD * skin.length) as f32);
    let origin = shape.point(&skin.frames, 0);
    let mut bounds = vec![Bounds::default(); nodes.len()];
    for (index, node) in nodes.iter().enumerate().rev() {
        bounds[index] = match *node {
            Node::Leaf { patch } => {
                let point = |at: usize| shape.point(&skin.frames, 3 * patch as usize + at);
                let normal = point(1).cross(point(2)).normalize_or_zero().as_vec3a();
                let centre = (point(0) - origin).as_vec3a();
                let reach = skin.patches[patch as usize].radius as f32 + 0.25 * ahead;
                Bounds { places: [centre - reach, centre + reach], normals: [normal; 2] }
            }
            Node::Branch { second } => {
                let (a, b) = (&bounds[index + 1], &bounds[second as usize]);
                let union = |a: [Vec3A; 2], b: [Vec3A; 2]| [a[0].min(b[0]), a[1].max(b[1])];
                Bounds { places: union(a.places, b.places), normals: union(a.normals, b.normals) }
            }
        };
    }
    let found = vec![([(f32::INFINITY, 0); OTHERS], f32::INFINITY); skin.patches.len()];
    let mut descent = Descent { skin, ahead, bounds, found };
    descent.within(0);
    let faced = (0..).zip(descent.found).filter(|(_, found)| found.1 < ahead);
    let near = |(patch, (others, gap)): (u32, ([(f32, u32); OTHERS], f32))| {
        let known = |other: (f32, u32)| if other.0.is_finite() { other.1 } else { others[0].1 };
        Near { patch, others: others.map(known), gap: gap.into() }
    };
    faced.map(near).collect()
}

impl Descent<'_> {
    fn within(&mut self, node: usize) {
        if let Node::Branch { second } = self.skin.tree.0[node]
            && self.may_meet(node, node)
        {
            self.within(node + 1);
            self.within(second as usize);
            self.between(node + 1, second as usize);
        }
    }

    #[inline]
    fn may_meet(&self, first: usize, second: usize) -> bool {
        let (a, b) = (&self.bounds[first], &self.bounds[second]);
        let ([low, high], [least, most]) = (a.normals, b.normals);
        (a.places[0].cmple(b.places[1]) & b.places[0].cmple(a.places[1])).all()
            && (low * least).min(low * most).min(high * least).min(high * most).element_sum()
                < FACING.1
    }

    fn between(&mut self, first: usize, second: usize) {
        if !self.may_meet(first, second) {
            return;
        }
        let size =
            |node: usize| (self.bounds[node].places[1] - self.bounds[node].places[0]).element_sum();
        let (split, whole, right) = match [first, second].map(|node| self.skin.tree.0[node]) {
            [Node::Leaf { patch }, Node::Leaf { patch: other }] => {
                return self.meet([first, second], [patch, other]);
            }
            [Node::Branch { second: right }, Node::Leaf { .. }] => (first, second, right),
            [Node::Branch { second: right }, _] if size(first) > size(second) => {
                (first, second, right)
            }
            [_, Node::Branch { second: right }] => (second, first, right),
        };
        self.between(split + 1, whole);
        self.between(right as usize, whole);
    }

    fn meet(&mut self, nodes: [usize; 2], patches: [u32; 2]) {
        let [a, b] = nodes.map(|node| &self.bounds[node]);
        let [own, its] = patches.map(|patch| &self.skin.patches[patch as usize]);
        let offset = 0.5 * (b.places[0] + b.places[1] - a.places[0] - a.places[1]);
        let (squared, now) = (offset.length_squared(), gap(offset, [a.normals[0], b.normals[0]]));
        let reach = (own.radius + its.radius) as f32 + 0.5 * self.ahead;
        let product = a.normals[0].dot(b.normals[0]);
        let is_apart = match product < FACING.0 {
            true => now < 0.0 && is_back_to_back([own, its], now, reach),
            false => now < 0.0,
        };
        if squared > reach * reach || is_apart {
            return;
        }
        // Patches that make a wedge are nearer at their rims than at their middles. A valley counts as
        // further off than what really faces a patch, and is only close once it has closed.
        let wedge = 0.5 * (own.radius + its.radius) as f32 * (a.normals[0] + b.normals[0]).length();
        let barely_close = now.min(0.9 * (CLOSE * self.skin.length) as f32);
        let (squared, now) = match product < FACING.0 {
            true => (squared, if now - wedge < 0.0 { barely_close } else { now }),
            false if product < own.normal.dot(its.normal) as f32 - CLOSED => {
                (squared + reach * reach, barely_close)
            }
            false => (squared + 2.0 * reach * reach, 0.9 * self.ahead),
        };
        for [patch, other] in [patches, [patches[1], patches[0]]] {
            let (others, least) = &mut self.found[patch as usize];
            let place = others.partition_point(|known| known.0 <= squared);
            if place < OTHERS {
                others[place..].rotate_right(1);
                others[place] = (squared, other);
                *least = if place == 0 { now } else { *least };
            }
        }
    }
}

/// The two sides of a thin part lie behind each other too, but they did so at rest.
fn is_back_to_back([own, its]: [&Patch; 2], now: f32, reach: f32) -> bool {
    let offset: DVec3 = its.centre - own.centre;
    let at_rest = gap(offset.as_vec3a(), [own.normal.as_vec3a(), its.normal.as_vec3a()]);
    at_rest < 0.0 && now < 0.25 * at_rest && (offset.length() as f32) < 2.0 * reach
}
