//! Lists the pairs of features of two patches, testing one feature against a register of others.
//!
//! The differences between the points of two features fill a triangle or a parallelogram, whose
//! distance from the origin is theirs. Along any fixed direction its least height is concave in time,
//! so the ends of a move settle whether they stay apart. Nearly all pairs are dropped so, in single
//! precision, and only the rest are measured.

use glam::{DVec3, Vec3A};
use pulp::{Arch, Simd, WithSimd};
use sinew_elastic::{Lanes, Wide};

use crate::distance::Kind;
use crate::pair::Pair;
use crate::patch::{Feature, MOST_POINTS, Patch};
use crate::paths::Paths;

/// Features in a pack: as many as the widest register holds.
const PACK: usize = 16;
/// More than single precision can cost, as a share of the largest coordinate.
const ROUNDING: f32 = 1e-5;
/// Keeps a direction that has no length from proving anything.
const TINY: f64 = 1e-30;

type Row = [f32; PACK];

/// Where a point starts and ends. Lengths are in the distance beyond which a pair is left out.
type Track = [Vec3A; 2];

/// The lowest and the highest corner.
type Bounds = [Vec3A; 2];

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Pack<const CORNERS: usize> {
    /// Round each feature's path, by axis. Those of a lane that is left over hold nothing.
    bounds: [[Row; 3]; 2],
    /// Per corner: its track by axis, and its number in the world.
    tracks: [[[Row; 3]; 2]; CORNERS],
    points: [[u32; PACK]; CORNERS],
}

/// The pairs of two patches, in the order of their features, whatever the move.
#[derive(Default)]
pub(crate) struct Sifted {
    pub pairs: Vec<Pair>,
    /// Ascending: which features each is of.
    keys: Vec<Key>,
    /// Ascending: features that are so near at rest that their gap is narrower, with that gap. In a fine
    /// mesh they pass the sieve every time, and would otherwise have to be measured.
    narrowed: Vec<(Key, f64)>,
}

/// The corners of the second patch's feature, its place there, and the place of the first patch's.
type Key = [u8; 3];

/// One patch, laid out to be tested against others.
#[derive(Default)]
pub(crate) struct Sieve {
    /// Tracks are taken in a frame that starts here and moves by this, where they are short.
    origin: DVec3,
    shift: DVec3,
    bounds: Bounds,
    vertices: Vec<Pack<1>>,
    edges: Vec<Pack<2>>,
    faces: Vec<Pack<3>>,
    /// What a list held before.
    former_pairs: Vec<Pair>,
    former_keys: Vec<Key>,
}

/// Those of a patch's points.
struct Tracks([Track; MOST_POINTS]);

#[inline(always)]
fn union(bounds: Bounds, [start, end]: Track) -> Bounds {
    [bounds[0].min(start.min(end)), bounds[1].max(start.max(end))]
}

const EMPTY: Bounds = [Vec3A::MAX, Vec3A::MIN];

impl Tracks {
    #[inline(always)]
    fn bounds<const CORNERS: usize>(&self, feature: &Feature<CORNERS>) -> Bounds {
        let mut bounds = EMPTY;
        for corner in feature.corners {
            bounds = union(bounds, self.0[usize::from(corner)]);
        }
        bounds
    }

    fn pack<const CORNERS: usize>(
        &self,
        patch: &Patch,
        features: &[Feature<CORNERS>],
        packs: &mut Vec<Pack<CORNERS>>,
    ) {
        let empty = Pack {
            bounds: [[[f32::MAX; PACK]; 3], [[f32::MIN; PACK]; 3]],
            tracks: [[[[0.0; PACK]; 3]; 2]; CORNERS],
            points: [[0; PACK]; CORNERS],
        };
        packs.clear();
        packs.resize(features.len().div_ceil(PACK), empty);
        for (pack, features) in packs.iter_mut().zip(features.chunks(PACK)) {
            for (lane, feature) in features.iter().enumerate() {
                let write = |rows: &mut [[Row; 3]; 2], values: [Vec3A; 2]| {
                    for ([x, y, z], value) in rows.iter_mut().zip(values) {
                        [x[lane], y[lane], z[lane]] = value.to_array();
                    }
                };
                write(&mut pack.bounds, self.bounds(feature));
                for (place, &corner) in feature.corners.iter().enumerate() {
                    write(&mut pack.tracks[place], self.0[usize::from(corner)]);
                    pack.points[place][lane] = patch.points[usize::from(corner)];
                }
            }
        }
    }
}

impl Sieve {
    /// Lays out `patch`, which lies round `origin` and moves by about `shift`.
    pub fn load(&mut self, patch: &Patch, [origin, shift]: [DVec3; 2], paths: &Paths<'_>) {
        (self.origin, self.shift) = (origin, shift);
        let mut tracks = Tracks([Track::default(); MOST_POINTS]);
        self.bounds = self.track(patch, paths, &mut tracks);
        tracks.pack(patch, &patch.vertices, &mut self.vertices);
        tracks.pack(patch, &patch.edges, &mut self.edges);
        tracks.pack(patch, &patch.faces, &mut self.faces);
    }

    #[inline(always)]
    fn track(&self, patch: &Patch, paths: &Paths<'_>, tracks: &mut Tracks) -> Bounds {
        let (scale, mut bounds) = ((paths.gap + paths.spare).recip(), EMPTY);
        for (track, &point) in tracks.0.iter_mut().zip(&patch.points) {
            let start = paths.positions[point as usize] - self.origin;
            let end = start + (paths.moves[point as usize] - self.shift);
            *track = [(scale * start).as_vec3a(), (scale * end).as_vec3a()];
            bounds = union(bounds, *track);
        }
        bounds
    }

    /// Renews the `list` of the patch that is loaded with the second of `patches`, which may be the same.
    pub fn renew(&mut self, list: &mut Sifted, patches: [&Patch; 2], paths: &Paths<'_>) {
        self.former_pairs.clear();
        self.former_pairs.append(&mut list.pairs);
        self.former_keys.clear();
        self.former_keys.append(&mut list.keys);
        Arch::new().dispatch(Listing { sieve: self, patches, paths, list, passed: [0; 2] });
    }
}

struct Listing<'a> {
    sieve: &'a Sieve,
    patches: [&'a Patch; 2],
    paths: &'a Paths<'a>,
    list: &'a mut Sifted,
    /// How many of the former pairs, and of the narrowed, come before the latest that was not dropped.
    passed: [usize; 2],
}

impl WithSimd for Listing<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (sieve, [own, other]) = (self.sieve, self.patches);
        let mut tracks = Tracks([Track::default(); MOST_POINTS]);
        let [low, high] = union(sieve.track(other, self.paths, &mut tracks), sieve.bounds);
        let reach = 1.0 + ROUNDING * high.max(-low).max_element();
        self.sift(simd, (&own.faces, &sieve.faces), (&other.vertices, &tracks), reach);
        self.sift(simd, (&own.edges, &sieve.edges), (&other.edges, &tracks), reach);
        if !std::ptr::eq(own, other) {
            self.sift(simd, (&own.vertices, &sieve.vertices), (&other.faces, &tracks), reach);
        }
    }
}

impl Listing<'_> {
    #[inline(always)]
    fn sift<S: Simd, const OWN: usize, const OTHER: usize>(
        &mut self,
        simd: S,
        (features, packs): (&[Feature<OWN>], &[Pack<OWN>]),
        (others, tracks): (&[Feature<OTHER>], &Tracks),
        reach: f32,
    ) {
        let is_one_list = OWN == OTHER && std::ptr::eq(self.patches[0], self.patches[1]);
        let [lowest, highest] = self.sieve.bounds;
        for (index, other) in others.iter().enumerate() {
            let bounds @ [low, high] = tracks.bounds(other);
            if (low - highest).max(lowest - high).cmpgt(Vec3A::splat(reach)).any() {
                continue;
            }
            let mut probe = Probe {
                bounds,
                tracks: [Track::default(); OTHER],
                points: [0; OTHER],
                reach: Wide(simd, simd.splat_f32s(reach)),
            };
            for (place, &corner) in other.corners.iter().enumerate() {
                probe.tracks[place] = tracks.0[usize::from(corner)];
                probe.points[place] = self.patches[1].points[usize::from(corner)];
            }
            let features = if is_one_list { &features[..index] } else { features };
            for (register, features) in features.chunks(S::F32_LANES).enumerate() {
                let first = register * S::F32_LANES;
                let Some(apart) = probe.test(&packs[first / PACK], first % PACK) else { continue };
                for (lane, feature) in features.iter().enumerate() {
                    let beyond = apart.lane(lane) - f64::from(reach);
                    if beyond.partial_cmp(&0.0).is_none_or(|it| it.is_le()) {
                        let key = [OTHER, index, first + lane].map(|it| it as u8);
                        self.add((feature, other), key, beyond);
                    }
                }
            }
        }
    }

    /// Lists two features that stay only so far `beyond` the reach, unless they are shown to make no
    /// pair. One that was listed before needs no measuring, since one too many does no harm.
    #[inline(never)]
    fn add<const OWN: usize, const OTHER: usize>(
        &mut self,
        (own, other): (&Feature<OWN>, &Feature<OTHER>),
        key: Key,
        beyond: f64,
    ) {
        let (Sieve { former_pairs, former_keys, .. }, paths) = (self.sieve, self.paths);
        let (Sifted { pairs, keys, narrowed }, [listed, noted]) =
            (&mut *self.list, &mut self.passed);
        *noted += narrowed[*noted..].iter().take_while(|it| it.0 < key).count();
        let known_gap = narrowed.get(*noted).filter(|it| it.0 == key).map(|it| it.1);
        if known_gap.is_some_and(|gap| beyond * (paths.gap + paths.spare) > gap - paths.gap) {
            return;
        }
        *listed += former_keys[*listed..].iter().take_while(|&&it| it < key).count();
        let pair = if former_keys.get(*listed) == Some(&key) {
            Some(former_pairs[*listed])
        } else if paths.is_exempt([own.triangle, other.triangle]) {
            None
        } else {
            let (kind, points) = join(self.patches, own, other);
            let gap = known_gap.or_else(|| paths.gap_of(kind, points));
            if let Some(gap) = gap.filter(|&gap| gap < paths.gap && known_gap.is_none()) {
                narrowed.insert(*noted, (key, gap));
            }
            gap.and_then(|gap| paths.pair_within(kind, points, gap))
        };
        keys.extend(pair.map(|_| key));
        pairs.extend(pair);
    }
}

/// The kind and the points of a pair, from a feature of each patch.
fn join<const OWN: usize, const OTHER: usize>(
    patches: [&Patch; 2],
    own: &Feature<OWN>,
    other: &Feature<OTHER>,
) -> (Kind, [u32; 4]) {
    let mut points = [0; 4];
    points[..OWN].copy_from_slice(&patches[0].corners(own));
    points[OWN..].copy_from_slice(&patches[1].corners(other));
    // A point comes before its triangle.
    points.rotate_right(usize::from(OTHER == 1));
    (if OWN == 2 { Kind::EdgeEdge } else { Kind::PointTriangle }, points)
}

/// One feature, to be tested against many.
struct Probe<S: Simd, const CORNERS: usize> {
    bounds: Bounds,
    tracks: [Track; CORNERS],
    points: [u32; CORNERS],
    reach: Wide<S>,
}

type Vector<S> = [Wide<S>; 3];

impl<S: Simd, const OTHER: usize> Probe<S, OTHER> {
    /// How far it certainly stays from a register of features, from the lane `first` of `pack` on;
    /// `None` if that is beyond reach for all. One that shares a point with it makes no pair.
    #[inline(always)]
    fn test<const OWN: usize>(&self, pack: &Pack<OWN>, first: usize) -> Option<Wide<S>> {
        let (simd, register) = (self.reach.0, first / S::F32_LANES);
        let mut apart = self.reach.splat(0.0);
        for axis in 0..3 {
            let above = self.offset(&pack.bounds[0][axis], register, self.bounds[1][axis]);
            let below = self.offset(&pack.bounds[1][axis], register, self.bounds[0][axis]);
            apart = apart.max(above).max(apart.splat(0.0) - below);
        }
        if self.reach.is_less(apart) {
            return None;
        }
        for points in &pack.points {
            for point in self.points {
                let shared =
                    simd.equal_u32s(S::as_simd_u32s(points).0[register], simd.splat_u32s(point));
                apart.1 = simd.select_f32s(shared, simd.splat_f32s(f32::MAX), apart.1);
            }
        }
        if self.reach.is_less(apart) {
            return None;
        }

        // Its corners in turn, at the start and at the end.
        let (count, mut polygons) = (OWN * OTHER, [[[apart; 3]; 4]; 2]);
        for (time, polygon) in polygons.iter_mut().enumerate() {
            for (corner, offsets) in polygon[..count].iter_mut().enumerate() {
                let own = corner / OTHER;
                let other = if OWN == 2 { (corner ^ own) & 1 } else { corner % OTHER };
                for (axis, offset) in offsets.iter_mut().enumerate() {
                    let row = &pack.tracks[own][time][axis];
                    *offset = self.offset(row, register, self.tracks[other][time][axis]);
                }
            }
        }
        let mut halfway = polygons[0];
        for corner in 0..count {
            halfway[corner] = along(halfway[corner], apart.splat(1.0), polygons[1][corner]);
        }
        apart = apart.max(heights(&polygons, count, nearest_on_border(&halfway[..count]))[0]);
        if self.reach.is_less(apart) {
            return None;
        }
        let sides = [difference(halfway[1], halfway[0]), difference(halfway[2], halfway[1])];
        let [least, most] = heights(&polygons, count, cross(sides[0], sides[1]));
        Some(apart.max(least).max(apart.splat(0.0) - most))
    }

    #[inline(always)]
    fn offset(&self, row: &Row, register: usize, from: f32) -> Wide<S> {
        let simd = self.reach.0;
        Wide(simd, simd.sub_f32s(S::as_simd_f32s(row).0[register], simd.splat_f32s(from)))
    }
}

/// The point of a polygon's border that is nearest to the origin.
#[inline(always)]
fn nearest_on_border<S: Simd>(polygon: &[Vector<S>]) -> Vector<S> {
    let (simd, zero) = (polygon[0][0].0, polygon[0][0].splat(0.0));
    let (mut nearest, mut least) = (polygon[0], simd.splat_f32s(f32::MAX));
    for (corner, &start) in polygon.iter().enumerate() {
        let side = difference(polygon[(corner + 1) % polygon.len()], start);
        let share = (zero - dot(start, side)) / dot(side, side).max(zero.splat(TINY));
        let point = along(start, min(share.max(zero), zero.splat(1.0)), side);
        let squared = dot(point, point).1;
        let is_nearer = simd.less_than_f32s(squared, least);
        least = simd.select_f32s(is_nearer, squared, least);
        for axis in 0..3 {
            nearest[axis].1 = simd.select_f32s(is_nearer, point[axis].1, nearest[axis].1);
        }
    }
    nearest
}

/// The least and the greatest, along `direction`, of the first `count` corners of both polygons.
#[inline(always)]
fn heights<S: Simd>(
    polygons: &[[Vector<S>; 4]; 2],
    count: usize,
    direction: Vector<S>,
) -> [Wide<S>; 2] {
    let first = dot(polygons[0][0], direction);
    let (mut least, mut most) = (first, first);
    for polygon in polygons {
        for &corner in &polygon[..count] {
            let height = dot(corner, direction);
            (least, most) = (min(least, height), most.max(height));
        }
    }
    let length = dot(direction, direction).max(first.splat(TINY)).sqrt();
    [least / length, most / length]
}

#[inline(always)]
fn min<S: Simd>(a: Wide<S>, b: Wide<S>) -> Wide<S> {
    Wide(a.0, a.0.min_f32s(a.1, b.1))
}

#[inline(always)]
fn dot<S: Simd>(a: Vector<S>, b: Vector<S>) -> Wide<S> {
    (a[0] * b[0]).plus(a[1], b[1]).plus(a[2], b[2])
}

#[inline(always)]
fn cross<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
    [
        (a[1] * b[2]).minus(a[2], b[1]),
        (a[2] * b[0]).minus(a[0], b[2]),
        (a[0] * b[1]).minus(a[1], b[0]),
    ]
}

#[inline(always)]
fn difference<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `start + share * side`.
#[inline(always)]
fn along<S: Simd>(start: Vector<S>, share: Wide<S>, side: Vector<S>) -> Vector<S> {
    [start[0].plus(share, side[0]), start[1].plus(share, side[1]), start[2].plus(share, side[2])]
}
