//! Spares detection the patches that face nothing near, given which groups of triangles may touch.
//!
//! Each group has a small tree of its patches, with bounds on their places and their normals. Two
//! trees are descended together, and a pair of nodes is dropped if the two are apart or cannot face
//! each other. The second test ends the descent at once on a smooth stretch of skin, where boxes
//! alone would have to go down to every pair of neighbours. Each patch is then tested against the
//! planes of all those that it has been left with.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sinew_geometry::Aabb;

use crate::contact::FACING;
use crate::detection::Surroundings;
use crate::facets::{Facets, Fans, Probes};
use crate::patching::{Node, Patching};
use crate::pose::{PatchBounds, SkinPose, stretched};
use crate::search::MARGIN;
use crate::skin::Skin;
use crate::sweep::{OVERHANG, least_product};

/// Pairs of groups per task, and patches.
const PAIRS: usize = 128;
const PATCHES: usize = 64;

/// A body, and a patch of its skin.
type PatchName = [u32; 2];

/// The trees of one skin's groups, and their bounds in its latest pose.
pub struct Groups {
    nodes: Vec<Node>,
    /// Per group; none for one without triangles.
    roots: Vec<Option<u32>>,
    bounds: Vec<PatchBounds>,
    fans: Fans,
    /// Per patch: what it has been left with, and its planes if that is anything.
    partners: Vec<Vec<PatchName>>,
    facets: Vec<Facets>,
    /// Per patch: whether it may face a triangle nearby, and whether it may be inside a body.
    marks: Vec<(bool, bool)>,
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
        let empty = PatchBounds { now: Aabb::EMPTY, back: Aabb::EMPTY, normals: Aabb::EMPTY };
        Self {
            bounds: vec![empty; nodes.len()],
            nodes,
            roots,
            fans: Fans::new(skin),
            partners: vec![Vec::new(); patches.len()],
            facets: vec![Facets::default(); patches.len()],
            marks: vec![(false, false); patches.len()],
        }
    }

    /// Follows the patches to `pose`, and takes every one to be clear.
    pub fn refit(&mut self, pose: &SkinPose) {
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
        self.partners.iter_mut().for_each(Vec::clear);
        self.marks.fill((false, false));
    }

    /// Whether a patch may face a triangle nearby, and whether it may be inside a body.
    pub(crate) fn marks(&self, patch: usize) -> (bool, bool) {
        self.marks[patch]
    }

    fn bury(&mut self, node: u32) {
        match self.nodes[node as usize] {
            Node::Leaf { patch } => self.marks[patch as usize].1 = true,
            Node::Branch { second } => {
                [node + 1, second].into_iter().for_each(|child| self.bury(child))
            }
        }
    }
}

/// How near a proxy of one of two bodies has to come to a triangle of the other.
fn reach(world: &Surroundings<'_>, bodies: [usize; 2]) -> f64 {
    (MARGIN + OVERHANG) * world.skins[bodies[0]].length.min(world.skins[bodies[1]].length)
}

/// What marking works in.
#[derive(Default)]
pub(crate) struct Marking {
    buried: Vec<[u32; 2]>,
    /// Per task, the pairs of patches that its descents have left.
    leaves: Vec<Vec<[PatchName; 2]>>,
    faces: Vec<bool>,
}

impl Marking {
    /// Marks the patches that `pairs` bring face to face.
    pub fn mark(
        &mut self,
        world: &Surroundings<'_>,
        groups: &mut [&mut Groups],
        pairs: &[GroupPair],
    ) {
        self.buried.clear();
        self.buried.extend(pairs.iter().filter(|it| it.may_be_buried).flat_map(|it| it.groups));
        self.buried.sort_unstable();
        self.buried.dedup();
        for &[body, group] in &self.buried {
            let own = &mut groups[body as usize];
            own.roots[group as usize].into_iter().for_each(|root| own.bury(root));
        }
        self.find_partners(world, groups, pairs);
        for (body, Groups { partners, facets, .. }) in
            groups.iter_mut().map(|it| &mut **it).enumerate()
        {
            let patches = facets.par_iter_mut().zip(&*partners).enumerate().with_min_len(PATCHES);
            patches.filter(|(_, (_, partners))| !partners.is_empty()).for_each(
                |(patch, (facets, _))| {
                    facets.follow(&world.skins[body], world.poses[body], patch);
                },
            );
        }
        for body in 0..groups.len() {
            let (arch, all) = (Arch::new(), &*groups);
            let patches = (0..all[body].partners.len()).into_par_iter().with_min_len(PATCHES);
            let faces = patches.map_init(Probes::default, |probes, patch| {
                !all[body].partners[patch].is_empty()
                    && arch.dispatch(Facing { world, groups: all, body, patch, probes })
            });
            faces.collect_into_vec(&mut self.faces);
            groups[body].marks.iter_mut().zip(&self.faces).for_each(|(mark, &it)| mark.0 = it);
        }
    }

    fn find_partners(
        &mut self,
        world: &Surroundings<'_>,
        groups: &mut [&mut Groups],
        pairs: &[GroupPair],
    ) {
        let (tasks, all) = (pairs.len().div_ceil(PAIRS), &*groups);
        self.leaves.resize_with(tasks.max(self.leaves.len()), Vec::new);
        pairs.par_chunks(PAIRS).zip(&mut self.leaves).for_each(|(pairs, leaves)| {
            leaves.clear();
            for pair in pairs {
                let bodies = pair.groups.map(|[body, _]| body as usize);
                let roots =
                    pair.groups.map(|[body, group]| all[body as usize].roots[group as usize]);
                if let [Some(first), Some(second)] = roots {
                    let sides = bodies.map(|body| &*all[body]);
                    Descent { bodies, sides, reach: reach(world, bodies), leaves }
                        .descend([first, second]);
                }
            }
        });
        for &[first, second] in self.leaves[..tasks].iter().flatten() {
            groups[first[0] as usize].partners[first[1] as usize].push(second);
            if first != second {
                groups[second[0] as usize].partners[second[1] as usize].push(first);
            }
        }
    }
}

/// Whether one of a patch's proxies approaches a triangle of its partners.
struct Facing<'a> {
    world: &'a Surroundings<'a>,
    groups: &'a [&'a mut Groups],
    body: usize,
    patch: usize,
    probes: &'a mut Probes,
}

impl WithSimd for Facing<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { world, groups, body, patch, probes } = self;
        let (skin, pose) = (&world.skins[body], world.poses[body]);
        probes.load((skin, &groups[body].fans), pose, patch);
        for &[its_body, other] in &groups[body].partners[patch] {
            let (its_body, other) = (its_body as usize, other as usize);
            let reach = reach(world, [body, its_body]);
            let its = (&groups[its_body].facets[other], &world.poses[its_body].bounds[other]);
            if probes.approach(simd, its, reach as f32) {
                return true;
            }
        }
        false
    }
}

struct Descent<'a> {
    bodies: [usize; 2],
    sides: [&'a Groups; 2],
    reach: f64,
    leaves: &'a mut Vec<[PatchName; 2]>,
}

impl Descent<'_> {
    fn descend(&mut self, nodes @ [first, second]: [u32; 2]) {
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
                self.leaves.push([[self.bodies[0] as u32, patch], [self.bodies[1] as u32, other]]);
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
