//! Refits the tree, and tests it against itself.
//!
//! The traversal goes down a level at a time, with all of a level's pairs in parallel. Triangles
//! get boxes only in the patches that it reaches.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use crate::boxes::{Boxes, Boxing, Extent, WIDTH, ones};
use crate::certificate::Culler;
use crate::hierarchy::Hierarchy;
use crate::partition::PATCH_TRIANGLES;

/// Nodes, or pairs of them, per task.
const GRAIN: usize = 32;
/// Among a patch's triangles, the first of each group that is tested together.
const GROUPS: u64 = 0x0101_0101_0101_0101 & ((1 << PATCH_TRIANGLES) - 1);

/// Drops pairs of the given triangles from a list.
pub(crate) trait Sift: Fn(&[[u32; 3]], &mut Vec<[u32; 2]>) + Sync {}
impl<F: Fn(&[[u32; 3]], &mut Vec<[u32; 2]>) + Sync> Sift for F {}

/// What one query had to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// Triangles whose energy was measured.
    pub measured: usize,
    /// Triangles that needed a box.
    pub reached: usize,
}

/// The boxes of a hierarchy, for sweeps with so many ends.
#[derive(Clone)]
pub(crate) struct Traversal<const ENDS: usize> {
    patches: Vec<Node<ENDS, { PATCH_TRIANGLES / WIDTH }>>,
    /// For each level above the patches.
    nodes: Vec<Vec<Node<ENDS, 1>>>,
    is_reached: Vec<bool>,
    front: Front,
    unsifted: Spares,
}

/// A list for each running task's pairs before they are sifted, when there can be many more.
#[derive(Default)]
struct Spares(Mutex<Vec<Vec<[u32; 2]>>>);

impl Spares {
    fn lock(&self) -> MutexGuard<'_, Vec<Vec<[u32; 2]>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Spares {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// The pairs of one level, and what each task has made of them.
#[derive(Clone, Default)]
struct Front {
    pairs: Vec<[u32; 2]>,
    parts: Vec<Vec<[u32; 2]>>,
}

#[derive(Clone)]
struct Node<const ENDS: usize, const COUNT: usize> {
    extent: Extent<ENDS>,
    children: [Boxes<ENDS>; COUNT],
}

impl<const ENDS: usize, const COUNT: usize> Node<ENDS, COUNT> {
    const EMPTY: Self = Self { extent: Extent::EMPTY, children: [Boxes::NONE; COUNT] };

    #[inline(always)]
    fn refit(&mut self, mut children: impl Iterator<Item = Extent<ENDS>>) {
        self.extent = Extent::EMPTY;
        for boxes in &mut self.children {
            boxes.set(&mut children, &mut self.extent);
        }
    }

    /// A bit for each child that overlaps `extent`, in the groups that start at `groups`' bits.
    #[inline(always)]
    fn overlapping(&self, groups: u64, extent: &Extent<ENDS>) -> u64 {
        let mut bits = 0;
        for first in ones(groups) {
            bits |= self.children[first / WIDTH].overlapping(extent) << first;
        }
        bits
    }
}

impl<const ENDS: usize> Traversal<ENDS> {
    pub fn new(hierarchy: &Hierarchy) -> Self {
        Self {
            patches: vec![Node::EMPTY; hierarchy.levels[0].len()],
            nodes: hierarchy.levels[1..].iter().map(|it| vec![Node::EMPTY; it.len()]).collect(),
            is_reached: vec![false; hierarchy.levels[0].len()],
            front: Front::default(),
            unsifted: Spares::default(),
        }
    }

    /// Lists the pairs of triangles whose boxes overlap, that no certificate keeps apart, and that
    /// `sift` leaves in a list. It is given the triangles' corners, which that list indexes.
    pub fn search(
        &mut self,
        hierarchy: &Hierarchy,
        mut culler: Option<&mut Culler>,
        boxing: &Boxing<'_, ENDS>,
        sift: impl Sift,
        found: &mut Vec<[u32; 2]>,
    ) -> Work {
        self.refit_nodes(hierarchy, culler.as_deref_mut(), boxing);
        let mut front = std::mem::take(&mut self.front);
        front.pairs.clear();
        front.pairs.push([0, 0]);
        for level in (1..hierarchy.levels.len()).rev() {
            let culler = culler.as_deref().filter(|_| level == 1);
            let tasks = front.expand(|pairs, found| {
                for &pair in pairs {
                    self.child_pairs(hierarchy, culler, boxing.margin, (level, pair), found);
                }
            });
            join(&front.parts[..tasks], &mut front.pairs);
        }
        let work = Work {
            measured: culler.map_or(0, |culler| culler.learn(hierarchy, &front.pairs)),
            reached: self.refit_patches(hierarchy, boxing, &front.pairs),
        };
        let Hierarchy { triangles, numbers, levels, .. } = hierarchy;
        let tasks = front.expand(|pairs, kept| {
            let mut found = self.unsifted.lock().pop().unwrap_or_default();
            for &pair in pairs {
                let [first, second] = pair.map(|patch| levels[0].get(patch as usize).start);
                self.triangle_pairs(pair, |own, other| {
                    found.push([(first + own) as u32, (second + other) as u32])
                });
            }
            sift(triangles, &mut found);
            kept.extend(found.drain(..).map(|pair| {
                let [a, b] = pair.map(|place| numbers[place as usize]);
                [a.min(b), a.max(b)]
            }));
            self.unsifted.lock().push(found);
        });
        join(&front.parts[..tasks], found);
        self.front = front;
        work
    }

    fn refit_nodes(
        &mut self,
        hierarchy: &Hierarchy,
        culler: Option<&mut Culler>,
        boxing: &Boxing<'_, ENDS>,
    ) {
        let refit_region = |region: usize, node: &mut Node<ENDS, 1>| {
            let patches = hierarchy.levels[1].get(region);
            node.refit(patches.map(|patch| {
                let later = (patch + WIDTH).min(hierarchy.levels[0].len() - 1);
                boxing.prefetch(hierarchy.patch_vertices(later));
                boxing.extent(hierarchy.patch_vertices(patch))
            }));
        };
        match culler {
            Some(it) => it.measure(hierarchy, boxing.poses, &mut self.nodes[0], refit_region),
            None => (self.nodes[0].par_iter_mut().enumerate().with_min_len(GRAIN))
                .for_each(|(region, node)| refit_region(region, node)),
        }
        for (level, children) in hierarchy.levels.iter().enumerate().skip(2) {
            let (lower, higher) = self.nodes.split_at_mut(level - 1);
            higher[0].par_iter_mut().enumerate().with_min_len(GRAIN).for_each(|(index, node)| {
                node.refit(lower[level - 2][children.get(index)].iter().map(|child| child.extent));
            });
        }
    }

    /// Returns how many triangles the patches in `pairs` have.
    fn refit_patches(
        &mut self,
        hierarchy: &Hierarchy,
        boxing: &Boxing<'_, ENDS>,
        pairs: &[[u32; 2]],
    ) -> usize {
        let is_reached = &mut self.is_reached;
        is_reached.fill(false);
        pairs.as_flattened().iter().for_each(|&patch| is_reached[patch as usize] = true);
        let patches = self.patches.par_iter_mut().enumerate().with_min_len(GRAIN);
        let refit = |(patch, node): (usize, &mut Node<ENDS, _>)| {
            boxing.prefetch(hierarchy.patch_vertices(patch));
            let triangles = &hierarchy.triangles[hierarchy.levels[0].get(patch)];
            node.refit(triangles.iter().map(|corners| boxing.extent(corners)));
            triangles.len()
        };
        patches.filter(|&(patch, _)| is_reached[patch]).map(refit).sum()
    }

    /// The overlapping children of two nodes, or of one node that is given twice, less those that
    /// a certificate keeps apart.
    fn child_pairs(
        &self,
        hierarchy: &Hierarchy,
        culler: Option<&Culler>,
        margin: f64,
        (level, pair): (usize, [u32; 2]),
        found: &mut Vec<[u32; 2]>,
    ) {
        let culler = culler.filter(|culler| culler.has_measured(pair));
        if culler.is_some_and(|culler| culler.culls_regions::<ENDS>(pair, margin)) {
            return;
        }
        let [first, second] = pair.map(|node| hierarchy.levels[level].get(node as usize));
        let [own, others] = pair.map(|node| &self.nodes[level - 1][node as usize].children[0]);
        for (lane, child) in first.enumerate() {
            let wanted = if pair[0] == pair[1] { !0 << lane } else { !0 };
            for other in ones(others.overlapping(&own.get(lane)) & wanted) {
                let (lanes, children) =
                    ([lane, other], [child as u32, (second.start + other) as u32]);
                if !culler.is_some_and(|it| it.culls_patches::<ENDS>(pair, lanes, children, margin))
                {
                    found.push(children);
                }
            }
        }
    }

    /// Visits the overlapping triangles of two patches, or of one that is given twice.
    #[inline(always)]
    fn triangle_pairs(&self, pair: [u32; 2], mut visit: impl FnMut(usize, usize)) {
        let [own, other] = pair.map(|patch| &self.patches[patch as usize]);
        let near = other.overlapping(GROUPS, &own.extent);
        if near == 0 {
            return;
        }
        for triangle in ones(own.overlapping(GROUPS, &other.extent)) {
            let wanted = if pair[0] == pair[1] { near & !1 << triangle } else { near };
            let groups = [4, 2, 1].iter().fold(wanted, |any, shift| any | any >> shift) & GROUPS;
            let extent = own.children[triangle / WIDTH].get(triangle % WIDTH);
            for partner in ones(other.overlapping(groups, &extent) & wanted) {
                visit(triangle, partner);
            }
        }
    }
}

impl Front {
    /// Lets `list` fill a part for each few pairs. Returns how many parts that is.
    fn expand(&mut self, list: impl Fn(&[[u32; 2]], &mut Vec<[u32; 2]>) + Sync) -> usize {
        let tasks = self.pairs.len().div_ceil(GRAIN);
        self.parts.resize_with(tasks.max(self.parts.len()), Vec::new);
        // Contact gathers the costly pairs in a few places, so every task must be there to be stolen.
        self.pairs.par_chunks(GRAIN).zip(&mut self.parts).with_max_len(1).for_each(
            |(pairs, part)| {
                part.clear();
                list(pairs, part);
            },
        );
        tasks
    }
}

fn join(parts: &[Vec<[u32; 2]>], whole: &mut Vec<[u32; 2]>) {
    whole.clear();
    whole.reserve(parts.iter().map(Vec::len).sum());
    parts.iter().for_each(|part| whole.extend_from_slice(part));
}
