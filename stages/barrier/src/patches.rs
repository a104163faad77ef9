//! The pairs of triangles' features, kept in a list for each two small patches that are near.
//!
//! A list is made for one move, with some room to spare, and serves until later moves have taken that.

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree};

use crate::drift::Drift;
use crate::pair::Pair;
use crate::paths::Paths;
use crate::world::{Smooth, World};

/// The most triangles in a patch.
const SIZE: usize = 48;
/// A list is made again with this share of its room left, so that the short moves which end a step
/// need not be looked at.
const RESERVE: f64 = 0.15;
/// Patches per task.
const GRAIN: usize = 16;

struct Patch {
    /// Of one owner.
    triangles: Vec<u32>,
    points: Vec<u32>,
}

struct List {
    other: u32,
    pairs: Vec<Pair>,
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

/// Halves `triangles` across their longest extent, until they are few.
fn divide(world: &World, triangles: &mut [u32], patches: &mut Vec<Patch>) {
    let corners = |triangle: &u32| world.triangles[*triangle as usize];
    let middle =
        |triangle: &u32| corners(triangle).map(|it| world.rest[it as usize]).iter().sum::<DVec3>();
    if triangles.len() > SIZE {
        let axis = Aabb::from_points(triangles.iter().map(middle)).size().max_position();
        triangles.select_nth_unstable_by(triangles.len() / 2, |a, b| {
            middle(a)[axis].total_cmp(&middle(b)[axis])
        });
        let (first, second) = triangles.split_at_mut(triangles.len() / 2);
        return [first, second].into_iter().for_each(|half| divide(world, half, patches));
    }
    let mut points: Vec<u32> = triangles.iter().flat_map(corners).collect();
    points.sort_unstable();
    points.dedup();
    triangles.sort_unstable();
    patches.push(Patch { triangles: triangles.to_vec(), points });
}

impl Patch {
    /// Makes the list. The boxes are taken in a frame that moves by `shift`, where they are small.
    fn pairs_with(&self, other: &Self, shift: DVec3, paths: &Paths<'_>, pairs: &mut Vec<Pair>) {
        let swept = |&triangle: &u32| {
            let mut bounds = Aabb::EMPTY;
            for point in paths.world.triangles[triangle as usize] {
                let start = paths.positions[point as usize];
                bounds = bounds
                    .including(start)
                    .including(start + (paths.moves[point as usize] - shift));
            }
            (triangle, bounds.inflated(0.5 * (paths.gap + paths.spare)))
        };
        let mut others = [(0, Aabb::EMPTY); SIZE];
        let others = &mut others[..other.triangles.len()];
        others.iter_mut().zip(&other.triangles).for_each(|(slot, it)| *slot = swept(it));
        let all = others.iter().fold(Aabb::EMPTY, |all, it| all.union(it.1));
        let is_itself = std::ptr::eq(self, other);
        pairs.clear();
        for (index, triangle) in self.triangles.iter().enumerate() {
            let (own, bounds) = if is_itself { others[index] } else { swept(triangle) };
            let rest = if is_itself { &others[index + 1..] } else { &others[..] };
            if bounds.overlaps(&all) {
                for &(its, _) in rest.iter().filter(|it| it.1.overlaps(&bounds)) {
                    paths.between_triangles([own.min(its), own.max(its)], pairs);
                }
            }
        }
    }
}

impl Patches {
    pub fn new(world: &World) -> Self {
        let (mut triangles, mut patches) =
            (Vec::from_iter(0..world.triangles.len() as u32), Vec::new());
        let owner = |triangle: &u32| world.owner(world.triangles[*triangle as usize][0]);
        for own in triangles.chunk_by_mut(|a, b| owner(a) == owner(b)) {
            divide(world, own, &mut patches);
        }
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

    /// Makes the lists good for these paths. `can_touch` is asked of a point of each patch.
    pub fn cover(
        &mut self,
        paths: &Paths<'_>,
        can_touch: impl Fn([u32; 2]) -> bool + Sync,
    ) -> impl Iterator<Item = &Pair> {
        let longest = paths.moves.iter().fold(0.0, |most, it| it.length_squared().max(most)).sqrt();
        match self.owed {
            Some(owed) if owed + 2.0 * longest < RESERVE * paths.spare => {
                self.owed = Some(owed + 2.0 * longest);
                self.drifts.iter_mut().for_each(|drift| drift.linger(longest));
            }
            _ => self.renew(paths, can_touch),
        }
        self.lists.iter().flatten().flat_map(|list| &list.pairs)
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
        each.for_each_init(Vec::new, |former, (own, lists)| {
            // One that is not met again is dropped, since nothing has kept count of its room.
            former.clear();
            former.append(lists);
            let (patch, drift) = (&patches[own], &drifts[own]);
            tree.for_each_overlap(&boxes[own], |other| {
                let (its_patch, its_drift) = (&patches[other as usize], &drifts[other as usize]);
                if (other as usize) < own
                    || !can_touch([patch.points[0], its_patch.points[0]])
                    || !drift.can_meet(its_drift, paths.gap + reserve)
                {
                    return;
                }
                let known = former.iter().position(|list: &List| list.other == other);
                let mut list = known.map_or(List { other, pairs: Vec::new(), room: 0.0 }, |it| {
                    former.swap_remove(it)
                });
                list.room -= owed + drift.closing(its_drift, paths.gap + paths.spare);
                if list.room <= reserve {
                    patch.pairs_with(its_patch, drift.shift, paths, &mut list.pairs);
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
            (patch.triangles[0] as usize) < paths.world.skin_triangles
                && paths.can_meet(smooth, [drift.centre, drift.shift], drift.reach)
        });
        pairs.par_extend(near.flat_map_iter(|(patch, _)| {
            let mut found = Vec::new();
            patch.triangles.iter().for_each(|&it| paths.against(smooth, it as usize, &mut found));
            found
        }));
    }
}
