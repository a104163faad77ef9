//! The pairs of triangles' features, kept in a list for each two small patches that are near.
//!
//! A list is made for one move, with some room to spare. What a later move takes of that room is
//! only how far it is from a rigid one, on both patches together. For `x + s (t + ω × x)` brings no
//! two points nearer: the singular values of `I + s [ω]×` are at least one. So a body may fly and
//! spin as it likes, and its lists are made again only where it bends or slides.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree};

use crate::pair::{Pair, outer};
use crate::paths::Paths;
use crate::world::{Smooth, World};

/// The most triangles in a patch.
const SIZE: usize = 24;
/// Patches per task.
const GRAIN: usize = 16;

struct Patch {
    /// Of one owner.
    triangles: Vec<u32>,
    points: Vec<u32>,
}

/// What one move does to a patch.
#[derive(Clone, Copy)]
struct Drift {
    /// A ball that holds it at the start.
    centre: DVec3,
    radius: f64,
    /// The nearest rigid motion, and the most that a point strays from that.
    shift: DVec3,
    spin: DVec3,
    stray: f64,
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
    /// Round each patch's path, and half the gap more.
    boxes: Vec<Aabb>,
    tree: Tree,
    /// Per patch, with itself and those of higher numbers, in the tree's order.
    lists: Vec<Vec<List>>,
}

impl Drift {
    fn new(points: &[u32], paths: &Paths<'_>) -> Self {
        let mean = |values: &[DVec3]| {
            points.iter().map(|&it| values[it as usize]).sum::<DVec3>() / points.len() as f64
        };
        let (centre, shift) = (mean(paths.positions), mean(paths.moves));
        let own = || {
            points.iter().map(|&it| {
                (paths.positions[it as usize] - centre, paths.moves[it as usize] - shift)
            })
        };
        let (spread, momentum) = own().fold((DMat3::ZERO, DVec3::ZERO), |sums, (arm, moved)| {
            (sums.0 + outer(arm), sums.1 + arm.cross(moved))
        });
        // Any spin is sound, and the one that keeps the angular momentum leaves the least over.
        let trace = spread.diagonal().element_sum();
        let inertia = DMat3::from_diagonal(DVec3::splat(1.001)) - spread / trace;
        let spin = if trace > 0.0 { inertia.inverse() * momentum / trace } else { DVec3::ZERO };
        let sizes = |(arm, moved): (DVec3, DVec3)| {
            (arm.length_squared(), moved.distance_squared(spin.cross(arm)))
        };
        let (radius, stray) =
            own().map(sizes).fold((0.0, 0.0), |most, it| (it.0.max(most.0), it.1.max(most.1)));
        Self { centre, radius: radius.sqrt(), shift, spin, stray: stray.sqrt() }
    }

    /// The most by which a point of this patch and one of the `other` can come nearer.
    fn closing(&self, other: &Self) -> f64 {
        let slip = |frame: &Self, its: &Self| {
            let carried = frame.shift + frame.spin.cross(its.centre - frame.centre);
            carried.distance(its.shift) + frame.spin.distance(its.spin) * its.radius
        };
        self.stray + other.stray + slip(self, other).min(slip(other, self))
    }

    /// Of a ball that moves with the centre, and holds the patch all the way.
    fn reach(&self) -> f64 {
        self.radius * (1.0 + self.spin.length_squared()).sqrt() + self.stray
    }

    fn can_meet(&self, other: &Self, gap: f64) -> bool {
        let (apart, closing) = (other.centre - self.centre, self.shift - other.shift);
        let time = apart.dot(closing) / closing.length_squared().max(f64::MIN_POSITIVE);
        apart.distance(time.clamp(0.0, 1.0) * closing) <= self.reach() + other.reach() + gap
    }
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
            let ends = paths.world.triangles[triangle as usize].map(|point| {
                let start = paths.positions[point as usize];
                [start, start + (paths.moves[point as usize] - shift)]
            });
            let bounds = Aabb::from_points(ends.into_iter().flatten());
            (triangle, bounds.inflated(0.5 * (paths.gap + paths.spare)))
        };
        let mut others = [(0, Aabb::EMPTY); SIZE];
        others.iter_mut().zip(&other.triangles).for_each(|(slot, it)| *slot = swept(it));
        let all = others.iter().fold(Aabb::EMPTY, |all, it| all.union(it.1));
        let is_itself = std::ptr::eq(self, other);
        pairs.clear();
        for (own, bounds) in self.triangles.iter().map(swept).filter(|it| it.1.overlaps(&all)) {
            for &(its, _) in
                others.iter().filter(|it| it.1.overlaps(&bounds) && (!is_itself || own < it.0))
            {
                paths.between_triangles([own.min(its), own.max(its)], pairs);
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
        Self { patches, drifts: Vec::new(), tree: Tree::new(&boxes), boxes, lists }
    }

    pub fn forget(&mut self) {
        self.lists.iter_mut().for_each(Vec::clear);
    }

    /// Makes the lists good for these paths. `can_touch` is asked of a point of each patch.
    pub fn cover(
        &mut self,
        paths: &Paths<'_>,
        can_touch: impl Fn([u32; 2]) -> bool + Sync,
    ) -> impl Iterator<Item = &Pair> {
        let Self { patches, drifts, boxes, tree, lists } = self;
        let follow = |patch: &Patch| {
            let ends = patch.points.iter().flat_map(|&point| {
                let start = paths.positions[point as usize];
                [start, start + paths.moves[point as usize]]
            });
            (Drift::new(&patch.points, paths), Aabb::from_points(ends).inflated(0.5 * paths.gap))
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
                    || !drift.can_meet(its_drift, paths.gap)
                {
                    return;
                }
                let known = former.iter().position(|list: &List| list.other == other);
                let mut list = known.map_or(List { other, pairs: Vec::new(), room: 0.0 }, |it| {
                    former.swap_remove(it)
                });
                list.room -= drift.closing(its_drift);
                if list.room <= 0.0 {
                    patch.pairs_with(its_patch, drift.shift, paths, &mut list.pairs);
                    list.room = paths.spare;
                }
                lists.push(list);
            });
        });
        self.lists.iter().flatten().flat_map(|list| &list.pairs)
    }

    /// Adds the pairs of the skins with a collider, for the paths that were last covered.
    pub fn against(&self, smooth: Smooth, paths: &Paths<'_>, pairs: &mut Vec<Pair>) {
        let patches = self.patches.par_iter().zip(&self.drifts).with_min_len(4 * GRAIN);
        let near = patches.filter(|(patch, drift)| {
            (patch.triangles[0] as usize) < paths.world.skin_triangles
                && paths.can_meet(smooth, [drift.centre, drift.shift], drift.reach())
        });
        pairs.par_extend(near.flat_map_iter(|(patch, _)| {
            let mut found = Vec::new();
            patch.triangles.iter().for_each(|&it| paths.against(smooth, it as usize, &mut found));
            found
        }));
    }
}
