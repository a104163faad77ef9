//! Spares detection the patches that face nothing near, given which groups of triangles may touch.
//!
//! Each group has a small tree of its patches, with bounds on their places and their normals. Two
//! trees are descended together, and a pair of nodes is dropped if the two are apart or cannot face
//! each other. The second test ends the descent at once on a smooth stretch of skin, where boxes
//! alone would have to go down to every pair of neighbours.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use sinew_geometry::Aabb;

use crate::contact::FACING;
use crate::detection::Surroundings;
use crate::facets::Facets;
use crate::patching::{Node, Patching};
use crate::pose::{PatchBounds, SkinPose, stretched};
use crate::search::MARGIN;
use crate::skin::Skin;
use crate::sweep::{OVERHANG, least_product};

/// The trees of one skin's groups, and their bounds in its latest pose.
pub struct Groups {
    nodes: Vec<Node>,
    /// Per group; none for one without triangles.
    roots: Vec<Option<u32>>,
    bounds: Vec<PatchBounds>,
    /// Per patch: its planes, whether it may face a triangle nearby, and whether it may be inside a body.
    facets: Vec<Facets>,
    faces: Vec<AtomicBool>,
    is_buried: Vec<AtomicBool>,
}

/// Two groups that may touch.
#[derive(Clone, Copy)]
pub struct GroupPair {
    /// Each is a body, and a group of its skin.
    pub groups: [[u32; 2]; 2],
    /// Whether one may be wholly inside what the other encloses.
    pub may_be_buried: bool,
}

impl Groups {
    /// Cuts `skin` into new patches, each within one of `count` groups. `members` has the group of
    /// each triangle.
    pub fn arrange(skin: &mut Skin, members: &[u32], count: usize) -> Self {
        let surface = skin.surface();
        let (mut triangles, mut patching) = (vec![Vec::new(); count], Patching::default());
        (0..).zip(members).for_each(|(triangle, &group)| triangles[group as usize].push(triangle));
        let roots = triangles
            .into_iter()
            .map(|own| patching.add(&surface.mesh, own, skin.length))
            .collect();
        let Patching { nodes, patches } = patching;
        *skin = Skin::with_patches(&surface, &patches, skin.length, skin.stiffness);
        let flags = || patches.iter().map(|_| AtomicBool::new(false)).collect();
        let empty = PatchBounds { now: Aabb::EMPTY, back: Aabb::EMPTY, normals: Aabb::EMPTY };
        Self {
            bounds: vec![empty; nodes.len()],
            nodes,
            roots,
            facets: Vec::new(),
            faces: flags(),
            is_buried: flags(),
        }
    }

    /// Follows the patches to `pose`, and takes every one to be clear.
    pub fn refit(&mut self, skin: &Skin, pose: &SkinPose) {
        let patches = (0..skin.patches.len()).into_par_iter().with_min_len(64);
        patches.map(|patch| Facets::new(skin, pose, patch)).collect_into_vec(&mut self.facets);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            self.bounds[index] = match *node {
                Node::Leaf { patch } => pose.bounds[patch as usize],
                Node::Branch { second } => {
                    let (a, b) = (&self.bounds[index + 1], &self.bounds[second as usize]);
                    PatchBounds {
                        now: a.now.union(b.now),
                        back: a.back.union(b.back),
                        normals: a.normals.union(b.normals),
                    }
                }
            };
        }
        self.faces.iter_mut().chain(&mut self.is_buried).for_each(|flag| *flag.get_mut() = false);
    }

    /// Whether a patch may face a triangle nearby, and whether it may be inside a body.
    pub(crate) fn marks(&self, patch: usize) -> (bool, bool) {
        (self.faces[patch].load(Ordering::Relaxed), self.is_buried[patch].load(Ordering::Relaxed))
    }

    fn bury(&self, node: u32) {
        match self.nodes[node as usize] {
            Node::Leaf { patch } => self.is_buried[patch as usize].store(true, Ordering::Relaxed),
            Node::Branch { second } => {
                [node + 1, second].into_iter().for_each(|child| self.bury(child))
            }
        }
    }
}

/// Marks the patches that `pairs` bring face to face. Marks are only ever set, so their order is
/// of no account.
pub(crate) fn mark(world: &Surroundings<'_>, groups: &[&Groups], pairs: &[GroupPair]) {
    let mut buried: Vec<_> =
        pairs.iter().filter(|pair| pair.may_be_buried).flat_map(|pair| pair.groups).collect();
    buried.sort_unstable();
    buried.dedup();
    for [body, group] in buried {
        let own = groups[body as usize];
        own.roots[group as usize].into_iter().for_each(|root| own.bury(root));
    }
    pairs.par_iter().with_min_len(32).for_each(|pair| {
        let bodies = pair.groups.map(|[body, _]| body as usize);
        let roots = pair.groups.map(|[body, group]| groups[body as usize].roots[group as usize]);
        if let [Some(first), Some(second)] = roots {
            let length = world.skins[bodies[0]].length.min(world.skins[bodies[1]].length);
            let sides = bodies.map(|body| groups[body]);
            Descent { world, bodies, sides, reach: (MARGIN + OVERHANG) * length }
                .descend([first, second]);
        }
    });
}

struct Descent<'a> {
    world: &'a Surroundings<'a>,
    bodies: [usize; 2],
    sides: [&'a Groups; 2],
    reach: f64,
}

impl Descent<'_> {
    /// Marks `patch` of `side` if one of its proxies approaches a triangle of `other`.
    fn mark_if_approaching(&self, side: usize, patch: usize, other: usize) {
        let mark = &self.sides[side].faces[patch];
        let [(skin, pose), (its_skin, its_pose)] = [side, 1 - side].map(|side| {
            (&self.world.skins[self.bodies[side]], self.world.poses[self.bodies[side]])
        });
        let (facets, bounds) = (&self.sides[1 - side].facets[other], &its_pose.bounds[other]);
        let normals = &its_pose.now.normals[its_skin.patches[other].triangles.clone()];
        let near = bounds.now.inflated(self.reach);
        let approaches = |vertex: usize| {
            let (departure, now) = (pose.departure.vertices[vertex], pose.now.vertices[vertex]);
            let closing = Aabb {
                min: departure - now - bounds.back.max,
                max: departure - now - bounds.back.min,
            };
            let faces = |place: usize| {
                skin.fans[vertex]
                    .iter()
                    .any(|&own| pose.now.normals[own as usize].dot(normals[place]) < FACING)
            };
            stretched(Aabb { min: now, max: now }, closing).overlaps(&near)
                && facets.approached(departure, now, self.reach as f32).any(faces)
        };
        if !mark.load(Ordering::Relaxed) && skin.patches[patch].proxies.clone().any(approaches) {
            mark.store(true, Ordering::Relaxed);
        }
    }

    fn descend(&self, nodes @ [first, second]: [u32; 2]) {
        let [a, b] = [0, 1].map(|side| &self.sides[side].bounds[nodes[side] as usize]);
        let closing = Aabb { min: a.back.min - b.back.max, max: a.back.max - b.back.min };
        if !stretched(a.now.inflated(self.reach), closing).overlaps(&b.now)
            || least_product(&a.normals, &b.normals) >= FACING
        {
            return;
        }
        let is_one = first == second && std::ptr::eq(self.sides[0], self.sides[1]);
        let is_larger = a.now.size().element_sum() > b.now.size().element_sum();
        match [0, 1].map(|side| self.sides[side].nodes[nodes[side] as usize]) {
            [Node::Leaf { patch }, Node::Leaf { patch: other }] => {
                self.mark_if_approaching(0, patch as usize, other as usize);
                self.mark_if_approaching(1, other as usize, patch as usize);
            }
            [Node::Branch { second: right }, _] if is_one => {
                [[first + 1; 2], [right; 2], [first + 1, right]]
                    .into_iter()
                    .for_each(|pair| self.descend(pair));
            }
            [Node::Branch { second: right }, other]
                if is_larger || matches!(other, Node::Leaf { .. }) =>
            {
                [first + 1, right].into_iter().for_each(|child| self.descend([child, second]));
            }
            [_, Node::Branch { second: right }] => {
                [second + 1, right].into_iter().for_each(|child| self.descend([first, child]));
            }
            [Node::Branch { .. }, Node::Leaf { .. }] => {
                unreachable!("an earlier arm takes every leaf")
            }
        }
    }
}
