//! Keeps a list of every pair that can come within its gap.
//!
//! Which other pairs it has depends on earlier moves, but their order does not. So a run has the
//! same bits whenever the list is forgotten.

use glam::DVec3;
use sinew_culling::{SurfaceTree, Sweep};
use sinew_engine::Array;

use crate::advance::Advance;
use crate::harvest::Harvest;
use crate::pair::Pair;
use crate::patches::Patches;
use crate::paths::Paths;
use crate::primitives::Primitives;
use crate::world::{Owner, World};

/// The room to spare, in median edges of the skins.
const SPARE: f64 = 0.2;
/// A search goes this many times as far as is known to be free. So it is a pair that stops the move, on
/// any processor and whichever were listed before, and never the end of the search.
const BEYOND: f64 = 1.05;
/// Tets per task.
const GRAIN: usize = 4096;

/// The pairs that may be in contact, and what it takes to find them.
pub struct Search {
    patches: Patches,
    /// Its stages come before each [`Self::cover`].
    pub primitives: Primitives,
    gap: f64,
    spare: f64,
    self_contact: bool,
    /// Sorted pairs of triangles that may cross.
    exempt: Vec<[u32; 2]>,
    /// Those of the patches come first, and are so many.
    pairs: Vec<Pair>,
    of_patches: usize,
    harvest: Harvest<Pair>,
    /// The share of the latest moves that the list is good for, and so much of them.
    covered: f64,
    shortened: Vec<DVec3>,
}

impl Search {
    /// The barrier starts at `gap`.
    pub fn new(world: &World, gap: f64, self_contact: bool) -> Self {
        let skins = &world.triangles[..world.skin_triangles];
        let mut edges: Vec<f64> = skins
            .iter()
            .map(|&[a, b, _]| world.rest[a as usize].distance(world.rest[b as usize]))
            .collect();
        edges.sort_by(f64::total_cmp);
        let spare = SPARE * edges.get(edges.len() / 2).unwrap_or(&gap);
        Self {
            patches: Patches::new(world),
            primitives: Primitives::new(world, gap, self_contact),
            gap,
            spare,
            self_contact,
            exempt: Vec::new(),
            pairs: Vec::new(),
            of_patches: 0,
            harvest: Harvest::default(),
            covered: 1.0,
            shortened: Vec::new(),
        }
    }

    fn can_touch(world: &World, self_contact: bool, points: [u32; 2]) -> bool {
        match points.map(|point| world.owner(point)) {
            [Owner::Collider(_), Owner::Collider(_)] => false,
            [first, second] => first != second || self_contact,
        }
    }

    /// The triangles that cross or touch at `positions`, and are not exempt, each as its owner, its
    /// number there and its corners. If they are `exempted`, nothing keeps them apart from now on.
    pub fn crossings(
        &mut self,
        world: &World,
        positions: &[DVec3],
        exempted: bool,
    ) -> impl ExactSizeIterator<Item = [(Owner, u32, [DVec3; 3]); 2]> {
        let mut pairs =
            SurfaceTree::new(&world.rest, &world.triangles).crossings(Sweep::At(positions));
        pairs.retain(|pair| {
            Self::can_touch(
                world,
                self.self_contact,
                pair.map(|it| world.triangles[it as usize][0]),
            )
        });
        pairs.retain(|pair| self.exempt.binary_search(pair).is_err());
        if exempted {
            self.exempt.clone_from(&pairs);
            self.forget();
        }
        let describe = move |triangle: u32| {
            let corners = world.triangles[triangle as usize];
            let places = corners.map(|corner| positions[corner as usize]);
            (world.owner(corners[0]), world.own_number(triangle), places)
        };
        pairs.into_iter().map(move |pair| pair.map(describe))
    }

    /// The pairs.
    pub fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    /// Makes the next [`Self::cover`] start afresh.
    pub fn forget(&mut self) {
        self.patches.forget();
        self.pairs.clear();
    }

    /// The share of the latest moves that the list is good for.
    pub fn covered(&self) -> f64 {
        self.covered
    }

    /// As [`Self::cover`], but only as far as the pairs that are listed already leave the way free.
    /// The rest of a long move would not be taken, and is the dearest to search. `fractions` is scratch.
    pub fn cover_free_share(
        &mut self,
        world: &World,
        (positions, moves): (&[DVec3], &[DVec3]),
        fractions: &mut Array<f64>,
    ) {
        Advance { pairs: &self.pairs, positions, moves }.measure(fractions);
        let share = (BEYOND * fractions.iter().copied().fold(1.0, f64::min)).min(1.0);
        if share == 1.0 {
            return self.cover(world, positions, moves);
        }
        let mut shortened = std::mem::take(&mut self.shortened);
        shortened.clear();
        shortened.extend(moves.iter().map(|moved| share * moved));
        self.cover(world, positions, &shortened);
        (self.covered, self.shortened) = (share, shortened);
    }

    /// Makes the list good for `positions` plus any share of `moves`. Each call must start from
    /// somewhere on the move of the last.
    pub fn cover(&mut self, world: &World, positions: &[DVec3], moves: &[DVec3]) {
        self.covered = 1.0;
        let (gap, spare, self_contact) = (self.gap, self.spare, self.self_contact);
        let paths = Paths { world, positions, moves, gap, spare, exempt: &self.exempt };
        let can_touch = |points| Self::can_touch(world, self_contact, points);
        let is_for_primitives = |points: [u32; 2]| {
            world.has_primitives() && points.iter().all(|&it| world.place(it).is_some())
        };
        if self.patches.cover(&paths, |it| can_touch(it) && !is_for_primitives(it)) {
            self.pairs.clear();
            self.pairs.extend(self.patches.pairs());
            self.of_patches = self.pairs.len();
        }
        self.pairs.truncate(self.of_patches);

        // The rest are few, and are listed anew for each move.
        let paths = Paths { spare: 0.0, ..paths };
        let Self { patches, primitives, pairs, harvest, .. } = self;
        world.smooth.iter().for_each(|&it| patches.against(it, &paths, (harvest, pairs)));
        primitives.list(&paths, (harvest, pairs));
        harvest.extend(pairs, (world.tets.len(), GRAIN), |piece, pairs| {
            pairs.extend(world.tets[piece].iter().filter_map(|&it| paths.flattening(it)).flatten());
        });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeSet, HashSet};

    use glam::DQuat;
    use sinew_geometry::{Solid, TetMesh};

    use super::*;
    use crate::{BodySurface, Kind};

    #[test]
    fn no_pair_within_its_gap_is_missed_while_a_body_turns_and_crumples() {
        crumple(1.0, DVec3::ZERO, |_, _| true);
    }

    #[test]
    fn nor_while_a_tiny_one_flies_far_from_the_origin() {
        crumple(1e-4, DVec3::new(3.0, -2.0, 1.0), |_, _| true);
    }

    #[test]
    fn nor_while_its_ends_stand_still_by_turns() {
        crumple(
            1.0,
            DVec3::ZERO,
            |step, rest| if step / 20 % 2 == 0 { rest.x < 2.5 } else { rest.x > 5.5 },
        );
    }

    #[test]
    fn a_search_that_stops_short_frees_as_much_of_a_move_as_a_whole_one() {
        let lattice = TetMesh::box_lattice(DVec3::new(8.0, 1.0, 2.0), [8, 1, 2]);
        let solid = Solid::from_tets(lattice).unwrap().0;
        let surface =
            BodySurface { solid: &solid, stiffness: 1.0, is_guarded: false, medial: None };
        let world = World::new(&[surface], &[]);
        let (mut search, mut positions) = (Search::new(&world, 0.05, true), world.rest.clone());
        let (mut random, mut fractions) = (fastrand::Rng::with_seed(2), Array::default());
        let mut shortened = 0;
        for _ in 0..60 {
            let shake = |_| DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
            let moves: Vec<_> = positions.iter().map(shake).collect();
            let mut whole = Search::new(&world, 0.05, true);
            whole.cover(&world, &positions, &moves);
            search.cover_free_share(&world, (&positions, &moves), &mut fractions);
            let [found, expected] = [&search, &whole].map(|it| {
                let fractions =
                    it.pairs().iter().map(|pair| pair.free_fraction(&positions, &moves));
                fractions.fold(it.covered(), f64::min)
            });
            assert_eq!(found, expected);
            shortened += usize::from(search.covered() < 1.0);
            positions.iter_mut().zip(moves).for_each(|(at, moved)| *at += 0.5 * found * moved);
        }
        assert!(shortened > 10, "{shortened}");
    }

    /// Checks every pair of a body with cells of this `size`, which makes a `flight` in each step.
    /// `is_moved` is asked of a step and a point at rest.
    fn crumple(size: f64, flight: DVec3, is_moved: fn(u32, DVec3) -> bool) {
        let lattice = TetMesh::box_lattice(size * DVec3::new(8.0, 1.0, 2.0), [8, 1, 2]);
        let (solid, gap) = (Solid::from_tets(lattice).unwrap().0, 0.05 * size);
        let world = World::new(
            &[BodySurface { solid: &solid, stiffness: 1.0, is_guarded: false, medial: None }],
            &[],
        );
        let sides = world.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let edges: BTreeSet<_> = sides.map(|[a, b]| [a.min(b), a.max(b)]).collect();
        let mut all = Vec::new();
        for &[a, b, c] in &world.triangles {
            all.extend(
                (0..world.points() as u32).map(|point| (Kind::PointTriangle, [point, a, b, c])),
            );
        }
        for &[a, b] in &edges {
            all.extend(edges.range([a, b]..).map(|&[c, d]| (Kind::EdgeEdge, [a, b, c, d])));
        }
        all.retain(|pair| pair.1.iter().collect::<HashSet<_>>().len() == 4);
        let key = |kind: Kind, mut points: [u32; 4]| {
            let (first, second) = points.split_at_mut(kind.first_points());
            first.sort_unstable();
            second.sort_unstable();
            BTreeSet::from([first.to_vec(), second.to_vec()])
        };

        let (mut search, mut positions) = (Search::new(&world, gap, true), world.rest.clone());
        let (mut random, mut near) = (fastrand::Rng::with_seed(1), 0);
        let mut shake = || DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
        let drifts: Vec<_> = positions.iter().map(|_| shake()).collect();
        for step in 0..300 {
            // Short moves add up unseen behind the turns, and long ones end every list.
            let (turn, share) = if step % 50 == 0 { (0.3, 0.2) } else { (0.05, 0.01) };
            let turn = DQuat::from_scaled_axis(turn * shake());
            let pivot = 0.8 * f64::from(step) * flight;
            let moves: Vec<_> = (positions.iter().zip(&drifts))
                .map(|(&at, drift)| {
                    turn * (at - pivot) - (at - pivot) + share * size * (drift + shake()) + flight
                })
                .zip(&world.rest)
                .map(|(moved, &rest)| if is_moved(step, rest) { moved } else { DVec3::ZERO })
                .collect();
            search.cover(&world, &positions, &moves);
            let listed: HashSet<_> =
                search.pairs().iter().map(|it| key(it.kind, it.points)).collect();
            assert_eq!(listed.len(), search.pairs().len(), "a pair is listed twice");
            positions.iter_mut().zip(moves).for_each(|(at, moved)| *at += 0.8 * moved);
            for &(kind, points) in &all {
                if kind.closest(points.map(|it| positions[it as usize])).distance < gap {
                    assert!(listed.contains(&key(kind, points)), "step {step}: {points:?}");
                    near += 1;
                }
            }
        }
        assert!(near > 1000, "{near}");
    }
}
