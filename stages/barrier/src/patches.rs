//! The pairs of triangles' features, kept in a list for each two small patches that are near.
//!
//! A list is made for one move, with some room to spare, and serves until later moves have taken that.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree};

use crate::drift::Drift;
use crate::harvest::Harvest;
use crate::pair::Pair;
use crate::patch::Patch;
use crate::paths::Paths;
use crate::sieve::{Sieve, Sifted};
use crate::world::{Smooth, World};

/// A list is made again with this share of its room left, so that the short moves which end a step
/// need not be looked at.
const RESERVE: f64 = 0.25;
/// Patches per task.
const GRAIN: usize = 32;

struct List {
    other: u32,
    sifted: Sifted,
    /// How much nearer any two features may yet come before it is made again.
    room: f64,
}

/// What a patch did when it was last looked at.
#[derive(Clone, Copy, PartialEq)]
enum Motion {
    Moving,
    Stopped,
    /// It has not moved since the look before that, so its drift and its box are as they were.
    Still,
}

pub(crate) struct Patches {
    patches: Vec<Patch>,
    drifts: Vec<Drift>,
    /// Round each patch's path, and half of the gap and the reserve more.
    boxes: Vec<Aabb>,
    tree: Tree,
    /// Per patch, with itself and those of higher numbers, in the tree's order.
    lists: Vec<Vec<List>>,
    /// Per task: a patch's lists as they were, and its layout.
    scratch: Vec<(Vec<List>, Sieve)>,
    /// Per patch: how far a point has moved at most since they were last looked at, and the same for
    /// the latest move alone.
    owed: Vec<f64>,
    longest: Vec<f64>,
    motions: Vec<Motion>,
}

impl Patches {
    pub fn new(world: &World) -> Self {
        let patches = Patch::all(world);
        let bounds = |patch: &Patch| {
            Aabb::from_points(patch.points.iter().map(|&it| world.rest[it as usize]))
        };
        let boxes: Vec<Aabb> = patches.iter().map(bounds).collect();
        let lists = patches.iter().map(|_| Vec::new()).collect();
        let scratch = patches.chunks(GRAIN).map(|_| Default::default()).collect();
        let tree = Tree::new(&boxes);
        let (owed, longest) = (vec![f64::INFINITY; patches.len()], Vec::new());
        let (drifts, motions) =
            (vec![Drift::default(); patches.len()], vec![Motion::Moving; patches.len()]);
        Self { patches, drifts, tree, boxes, lists, scratch, owed, longest, motions }
    }

    pub fn forget(&mut self) {
        self.lists.iter_mut().for_each(Vec::clear);
        self.owed.fill(f64::INFINITY);
    }

    /// Makes the lists good for these paths, and returns whether any may have changed. `can_touch` is
    /// asked of a point of each patch.
    pub fn cover(
        &mut self,
        paths: &Paths<'_>,
        can_touch: impl Fn([u32; 2]) -> bool + Sync,
    ) -> bool {
        let reserve = RESERVE * paths.spare;
        self.longest.clear();
        for (patch, owed) in self.patches.iter().zip(&self.owed) {
            let squares = patch.points.iter().map(|&it| paths.moves[it as usize].length_squared());
            let longest = squares.fold(0.0, f64::max).sqrt();
            if 2.0 * (owed + longest) >= reserve {
                self.renew(paths, can_touch);
                return true;
            }
            self.longest.push(longest);
        }
        for ((drift, owed), &longest) in
            self.drifts.iter_mut().zip(&mut self.owed).zip(&self.longest)
        {
            drift.linger(longest);
            *owed += longest;
        }
        false
    }

    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.lists.iter().flatten().flat_map(|list| &list.sifted.pairs)
    }

    fn renew(&mut self, paths: &Paths<'_>, can_touch: impl Fn([u32; 2]) -> bool + Sync) {
        let Self { patches, drifts, boxes, tree, lists, scratch, owed, motions, .. } = self;
        let reserve = RESERVE * paths.spare;
        let each = (&*patches, &*owed, &mut *motions, &mut *drifts, &mut *boxes).into_par_iter();
        each.with_min_len(2 * GRAIN).for_each(|(patch, &owed, motion, drift, bounds)| {
            *motion = match patch.points.iter().all(|&it| paths.moves[it as usize] == DVec3::ZERO) {
                true if *motion != Motion::Moving && owed == 0.0 => Motion::Still,
                true => Motion::Stopped,
                false => Motion::Moving,
            };
            if *motion != Motion::Still {
                let swept = patch.points.iter().fold(Aabb::EMPTY, |swept, &point| {
                    let start = paths.positions[point as usize];
                    swept.including(start).including(start + paths.moves[point as usize])
                });
                *bounds = swept.inflated(0.5 * (paths.gap + reserve));
                *drift = Drift::new(&patch.points, paths);
            }
        });
        tree.refit(boxes);
        let is_still = |patch: usize| motions[patch] == Motion::Still;
        let stirred = (0..boxes.len()).filter(|&it| !is_still(it)).map(|it| boxes[it]);
        let stirred = stirred.fold(Aabb::EMPTY, |all, it| all.including(it.min).including(it.max));
        let renew = |own: usize,
                     lists: &mut Vec<List>,
                     (former, sieve): &mut (Vec<List>, Sieve)| {
            if !stirred.overlaps(&boxes[own])
                && is_still(own)
                && lists.iter().all(|list| is_still(list.other as usize))
            {
                return;
            }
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
                list.room -= owed[own] + owed[other as usize];
                list.room -= drift.closing(its_drift, paths.gap + paths.spare);
                if list.room <= reserve {
                    if !std::mem::replace(&mut is_loaded, true) {
                        sieve.load(patch, [drift.centre, drift.shift], paths);
                    }
                    sieve.renew(&mut list.sifted, [patch, its_patch], paths);
                    list.room = paths.spare;
                }
                lists.push(list);
            });
        };
        lists.par_chunks_mut(GRAIN).zip(scratch).enumerate().for_each(
            |(task, (lists, scratch))| {
                (GRAIN * task..).zip(lists).for_each(|(own, lists)| renew(own, lists, scratch));
            },
        );
        owed.fill(0.0);
    }

    /// Adds the pairs of the skins with a collider, for the paths that were last covered.
    pub fn against(
        &self,
        smooth: Smooth,
        paths: &Paths<'_>,
        (harvest, pairs): (&mut Harvest<Pair>, &mut Vec<Pair>),
    ) {
        harvest.extend(pairs, (self.patches.len(), 4 * GRAIN), |piece, pairs| {
            for (patch, drift) in self.patches[piece.clone()].iter().zip(&self.drifts[piece]) {
                if (patch.faces[0].triangle as usize) < paths.world.skin_triangles
                    && paths.can_meet(smooth, [drift.centre, drift.shift], drift.reach)
                {
                    patch.faces.iter().for_each(|it| paths.against(smooth, it.triangle, pairs));
                }
            }
        });
    }
}
