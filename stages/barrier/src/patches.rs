//! The pairs of triangles' features, kept in a list for each two small patches that are near.
//!
//! A list is made for one move, with some room to spare, and serves until later moves have taken that.

use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree};

use crate::drift::Drift;
use crate::pair::Pair;
use crate::patch::Patch;
use crate::paths::Paths;
use crate::sieve::{Sieve, Sifted};
use crate::world::{Smooth, World};

/// A list is made again with this share of its room left, so that the short moves which end a step
/// need not be looked at.
const RESERVE: f64 = 0.15;
/// Patches per task.
const GRAIN: usize = 16;

struct List {
    other: u32,
    sifted: Sifted,
    /// How much nearer any two features may yet come before it is made again.
    room: f64,
}

pub(crate) struct Patches {
    patches: Vec<Patch>,
    drifts: Vec<Drift>,
    /// Round each patch's path, and half of the gap and the reserve more.
    boxes: Vec<Aabb>,
    tree: Tree,
    /// Per patch, with itself and those of higher numbers, in the tree's order.
    lists: Vec<Vec<List>>,
    /// What has been taken of the reserve since they were last looked at, if they have been.
    owed: Option<f64>,
}

impl Patches {
    pub fn new(world: &World) -> Self {
        let patches = Patch::all(world);
        let bounds = |patch: &Patch| {
            Aabb::from_points(patch.points.iter().map(|&it| world.rest[it as usize]))
        };
        let boxes: Vec<Aabb> = patches.iter().map(bounds).collect();
        let lists = patches.iter().map(|_| Vec::new()).collect();
        Self { patches, drifts: Vec::new(), tree: Tree::new(&boxes), boxes, lists, owed: None }
    }

    pub fn forget(&mut self) {
        self.lists.iter_mut().for_each(Vec::clear);
        self.owed = None;
    }

    /// Makes the lists good for these paths, and returns whether any may have changed. `can_touch` is
    /// asked of a point of each patch.
    pub fn cover(
        &mut self,
        paths: &Paths<'_>,
        can_touch: impl Fn([u32; 2]) -> bool + Sync,
    ) -> bool {
        let longest = paths.moves.iter().fold(0.0, |most, it| it.length_squared().max(most)).sqrt();
        match self.owed {
            Some(owed) if owed + 2.0 * longest < RESERVE * paths.spare => {
                self.owed = Some(owed + 2.0 * longest);
                self.drifts.iter_mut().for_each(|drift| drift.linger(longest));
                false
            }
            _ => {
                self.renew(paths, can_touch);
                true
            }
        }
    }

    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.lists.iter().flatten().flat_map(|list| &list.sifted.pairs)
    }

    fn renew(&mut self, paths: &Paths<'_>, can_touch: impl Fn([u32; 2]) -> bool + Sync) {
        let Self { patches, drifts, boxes, tree, lists, owed } = self;
        let (owed, reserve) = (owed.replace(0.0).unwrap_or(0.0), RESERVE * paths.spare);
        let follow = |patch: &Patch| {
            let mut bounds = Aabb::EMPTY;
            for &point in &patch.points {
                let start = paths.positions[point as usize];
                bounds = bounds.including(start).including(start + paths.moves[point as usize]);
            }
            (Drift::new(&patch.points, paths), bounds.inflated(0.5 * (paths.gap + reserve)))
        };
        patches.par_iter().with_min_len(4 * GRAIN).map(follow).unzip_into_vecs(drifts, boxes);
        tree.refit(boxes);
        let each = lists.par_iter_mut().enumerate().with_min_len(GRAIN);
        each.for_each_init(<(Vec<List>, Sieve)>::default, |(former, sieve), (own, lists)| {
            // One that is not met again is dropped, since nothing has kept count of its room.
            former.clear();
            former.append(lists);
            let (patch, drift) = (&patches[own], &drifts[own]);
            let mut is_loaded = false;
            tree.for_each_overlap(&boxes[own], |other| {
                let (its_patch, its_drift) = (&patches[other as usize], &drifts[other as usize]);
                if (other as usize) < own
                    || !can_touch([patch.points[0], its_patch.points[0]])
                    || !drift.can_meet(its_drift, paths.gap + reserve)
                {
                    return;
                }
                let known = former.iter().position(|list: &List| list.other == other);
                let mut list = known
                    .map_or(List { other, sifted: Sifted::default(), room: 0.0 }, |it| {
                        former.swap_remove(it)
                    });
                list.room -= owed + drift.closing(its_drift, paths.gap + paths.spare);
                if list.room <= reserve {
                    if !std::mem::replace(&mut is_loaded, true) {
                        sieve.load(patch, [drift.centre, drift.shift], paths);
                    }
                    sieve.renew(&mut list.sifted, [patch, its_patch], paths);
                    list.room = paths.spare;
                }
                lists.push(list);
            });
        });
    }

    /// Adds the pairs of the skins with a collider, for the paths that were last covered.
    pub fn against(&self, smooth: Smooth, paths: &Paths<'_>, pairs: &mut Vec<Pair>) {
        let patches = self.patches.par_iter().zip(&self.drifts).with_min_len(4 * GRAIN);
        let near = patches.filter(|(patch, drift)| {
            (patch.faces[0].triangle as usize) < paths.world.skin_triangles
                && paths.can_meet(smooth, [drift.centre, drift.shift], drift.reach)
        });
        pairs.par_extend(near.flat_map_iter(|(patch, _)| {
            let mut found = Vec::new();
            patch.faces.iter().for_each(|it| paths.against(smooth, it.triangle, &mut found));
            found
        }));
    }
}
