//! Keeps a list of every pair that can come within its gap.
//!
//! The list is made for one move, with some room to spare on all sides of it. Newton's steps shrink
//! fast, so the later ones mostly stay within that room and need no new list.

use glam::DVec3;
use rayon::prelude::*;
use sinew_culling::{SurfaceTree, Sweep};
use sinew_geometry::tet_volume;

use crate::ccd::{free_fraction, stays_apart};
use crate::distance::Kind;
use crate::pair::{Pair, gather};
use crate::world::{Owner, Smooth, World};

/// The room to spare, in median edges of the skins.
const SPARE: f64 = 0.06;
/// Features of one body that are near at rest get a gap of this share of their distance there.
const REST_SHARE: f64 = 0.5;
/// A tet's barrier starts at this share of its height at rest. It is listed from the second share of
/// its volume on, which comes first unless a face has grown more than threefold.
const FLATTENED: (f64, f64) = (0.2, 0.7);
/// Each corner, and then the opposite face as it is seen anticlockwise from there.
const CORNERS: [[usize; 4]; 4] = [[3, 0, 1, 2], [2, 0, 3, 1], [1, 0, 2, 3], [0, 1, 3, 2]];

/// The pairs that may be in contact, and what it takes to find them.
pub struct Search {
    tree: SurfaceTree,
    gap: f64,
    spare: f64,
    self_contact: bool,
    /// Sorted pairs of triangles that may cross.
    exempt: Vec<[u32; 2]>,
    /// Those of the surfaces, and then those of the tets.
    pairs: Vec<Pair>,
    surface_pairs: usize,
    /// How far any point may yet stray from the move that the list was made for.
    room: f64,
    ends: Vec<DVec3>,
}

/// One search's inputs.
struct Paths<'a> {
    search: &'a Search,
    world: &'a World,
    positions: &'a [DVec3],
    moves: &'a [DVec3],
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
        Self {
            tree: SurfaceTree::new(&world.rest, &world.triangles),
            gap,
            spare: SPARE * edges.get(edges.len() / 2).unwrap_or(&gap),
            self_contact,
            exempt: Vec::new(),
            pairs: Vec::new(),
            surface_pairs: 0,
            room: -1.0,
            ends: Vec::new(),
        }
    }

    fn can_touch(world: &World, self_contact: bool, points: [u32; 2]) -> bool {
        match points.map(|point| world.owner(point)) {
            [Owner::Collider(_), Owner::Collider(_)] => false,
            [first, second] => first != second || self_contact,
        }
    }

    /// The triangles that cross or touch at `positions`, each as its owner, its number there and its
    /// middle. If they are `exempted`, nothing keeps them apart from now on.
    pub fn crossings(
        &mut self,
        world: &World,
        positions: &[DVec3],
        exempted: bool,
    ) -> impl ExactSizeIterator<Item = [(Owner, u32, DVec3); 2]> {
        let mut pairs = self.tree.crossings(Sweep::At(positions));
        pairs.retain(|pair| {
            Self::can_touch(
                world,
                self.self_contact,
                pair.map(|it| world.triangles[it as usize][0]),
            )
        });
        if exempted {
            self.exempt.clone_from(&pairs);
        }
        let describe = move |triangle: u32| {
            let corners = world.triangles[triangle as usize];
            let middle =
                corners.iter().map(|&corner| positions[corner as usize]).sum::<DVec3>() / 3.0;
            (world.owner(corners[0]), world.own_number(triangle), middle)
        };
        pairs.into_iter().map(move |pair| pair.map(describe))
    }

    /// The pairs.
    pub fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    /// Makes the next [`Self::cover`] start afresh.
    pub fn forget(&mut self) {
        self.room = -1.0;
    }

    /// Makes the list good for `positions` plus any share of `moves`. Each call must start from
    /// somewhere on the move of the last.
    pub fn cover(&mut self, world: &World, positions: &[DVec3], moves: &[DVec3]) {
        self.room -= moves.iter().map(|it| it.length_squared()).fold(0.0, f64::max).sqrt();
        let mut pairs = std::mem::take(&mut self.pairs);
        if self.room < 0.0 {
            self.ends.clear();
            self.ends.extend(positions.iter().zip(moves).map(|(position, moved)| position + moved));
            let (margin, self_contact) = (self.gap + 2.0 * self.spare, self.self_contact);
            let can_touch =
                |a: [u32; 3], b: [u32; 3]| Self::can_touch(world, self_contact, [a[0], b[0]]);
            let near = self.tree.candidates_where(
                Sweep::Between(positions, &self.ends),
                margin,
                can_touch,
            );
            let paths = Paths { search: self, world, positions, moves };
            pairs.clear();
            pairs.par_extend(
                near.par_chunks(1024).flat_map_iter(|near| paths.between_triangles(near)),
            );
            for &smooth in &world.smooth {
                pairs.par_extend(
                    (0..world.skin_triangles)
                        .into_par_iter()
                        .with_min_len(1024)
                        .flat_map_iter(|it| paths.against(smooth, it)),
                );
            }
            (self.surface_pairs, self.room) = (pairs.len(), self.spare);
        }
        pairs.truncate(self.surface_pairs);
        let paths = Paths { search: self, world, positions, moves };
        pairs.par_extend(
            world
                .tets
                .par_iter()
                .with_min_len(4096)
                .filter_map(|&tet| paths.flattening(tet))
                .flatten_iter(),
        );
        self.pairs = pairs;
    }
}

impl Paths<'_> {
    /// The corners that a triangle stands for, and likewise its sides.
    fn features(
        &self,
        triangle: usize,
    ) -> (impl Iterator<Item = u32> + use<>, impl Iterator<Item = [u32; 2]> + Clone + use<>) {
        let (corners, bits) = (self.world.triangles[triangle], self.world.features[triangle]);
        let sides = (0..3).filter(move |side| bits >> (3 + side) & 1 == 1);
        (
            (0..3).filter(move |corner| bits >> corner & 1 == 1).map(move |corner| corners[corner]),
            sides.map(move |side| [corners[side], corners[(side + 1) % 3]]),
        )
    }

    fn between_triangles(&self, near: &[[u32; 2]]) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for triangles in near.iter().filter(|pair| self.search.exempt.binary_search(pair).is_err())
        {
            let [first, second] = triangles.map(|triangle| self.features(triangle as usize));
            for (vertices, triangle) in [(first.0, triangles[1]), (second.0, triangles[0])] {
                let face @ [a, b, c] = self.world.triangles[triangle as usize];
                let apart = vertices.filter(|vertex| !face.contains(vertex));
                pairs.extend(
                    apart.filter_map(|vertex| {
                        self.pair(Kind::PointTriangle, [vertex, a, b, c], 0.0)
                    }),
                );
            }
            for [a, b] in first.1 {
                let apart =
                    second.1.clone().filter(|edge| !edge.contains(&a) && !edge.contains(&b));
                pairs.extend(
                    apart.filter_map(|[c, d]| self.pair(Kind::EdgeEdge, [a, b, c, d], 0.0)),
                );
            }
        }
        pairs
    }

    /// The pairs of one triangle's features with a collider.
    fn against(&self, smooth: Smooth, triangle: usize) -> Vec<Pair> {
        let (vertices, edges) = self.features(triangle);
        match smooth {
            Smooth::Plane([a, b, c]) => vertices
                .filter_map(|vertex| self.pair(Kind::PointPlane, [vertex, a, b, c], 0.0))
                .collect(),
            Smooth::Round { axis: axis @ [from, to], radius } => {
                let [a, b, c] = self.world.triangles[triangle];
                let ends = axis.map(|end| (Kind::PointTriangle, [end, a, b, c]));
                let is_capsule = self.world.rest[from as usize] != self.world.rest[to as usize];
                let sides = vertices
                    .map(|vertex| [vertex; 2])
                    .chain(edges)
                    .map(|[a, b]| (Kind::EdgeEdge, [a, b, from, to]));
                let all =
                    ends.into_iter().chain(sides).take(if is_capsule { usize::MAX } else { 1 });
                all.filter_map(|(kind, points)| self.pair(kind, points, radius)).collect()
            }
        }
    }

    /// The pair, unless it is shown to stay beyond its gap and the room to spare.
    #[inline]
    fn pair(&self, kind: Kind, points: [u32; 4], offset: f64) -> Option<Pair> {
        let (start, moves) = (gather(self.positions, points), gather(self.moves, points));
        let (mut gap, spare) = (self.search.gap, 2.0 * self.search.spare);
        let stays_beyond = |gap: f64| match kind {
            Kind::PointPlane => {
                // Turning a plane moves it faster, the further out it is met.
                let closest = kind.closest(start);
                let leverage = closest.weights.iter().map(|weight| weight.abs()).sum::<f64>();
                let share = (gap + leverage * spare) / closest.distance;
                (0.0..1.0).contains(&share) && free_fraction(kind, start, moves, 0.0, share) == 1.0
            }
            _ => stays_apart(kind, start, moves, offset + gap + spare, f64::MIN_POSITIVE) == 1.0,
        };
        if stays_beyond(gap) {
            return None;
        }
        let rest = gather(&self.world.rest, points);
        if self.world.owner(points[0]) == self.world.owner(points[3]) {
            let at_rest = REST_SHARE * kind.closest(rest).distance;
            // Features that touch at rest are apart now, or the run would not have started.
            if at_rest > 0.0 && at_rest < gap {
                gap = at_rest;
                if stays_beyond(gap) {
                    return None;
                }
            }
        }
        let parallel = if kind == Kind::EdgeEdge { Pair::parallel_threshold(rest) } else { 0.0 };
        Some(Pair { kind, points, offset, gap, stiffness: self.world.stiffness(points), parallel })
    }

    /// Each corner of a tet against the opposite face, if the tet may get flat. One that is inside
    /// out already is left to recover.
    #[inline]
    fn flattening(&self, tet: [u32; 4]) -> Option<[Pair; 4]> {
        let (volume, rest) =
            (tet_volume(gather(self.positions, tet)), tet_volume(gather(&self.world.rest, tet)));
        let (points, share) = (CORNERS[0].map(|corner| tet[corner]), FLATTENED.1 * rest / volume);
        let stays_full = || {
            free_fraction(
                Kind::PointPlane,
                gather(self.positions, points),
                gather(self.moves, points),
                0.0,
                share,
            ) == 1.0
        };
        (volume > 0.0 && !(share < 1.0 && stays_full())).then(|| {
            CORNERS.map(|corners| {
                let (kind, points) = (Kind::PointPlane, corners.map(|corner| tet[corner]));
                let gap = FLATTENED.0 * kind.closest(gather(&self.world.rest, points)).distance;
                Pair {
                    kind,
                    points,
                    offset: 0.0,
                    gap,
                    stiffness: self.world.stiffness(points),
                    parallel: 0.0,
                }
            })
        })
    }
}
