//! The pairs of features that can come near during one move.

use glam::DVec3;
use sinew_geometry::tet_volume;

use crate::ccd::{stays_beyond, volume_fraction};
use crate::distance::Kind;
use crate::pair::{Pair, gather};
use crate::world::{Smooth, World};

/// Features of one body that are near at rest get a gap of this share of their distance there.
const REST_SHARE: f64 = 0.5;
/// A tet's barrier starts at this share of its height at rest. It is listed from the second share of
/// its volume on, which comes first unless a face has grown more than threefold.
const FLATTENED: (f64, f64) = (0.2, 0.7);
/// Each corner, and then the opposite face as it is seen anticlockwise from there.
const CORNERS: [[usize; 4]; 4] = [[3, 0, 1, 2], [2, 0, 3, 1], [1, 0, 2, 3], [0, 1, 3, 2]];

/// One search's inputs.
#[derive(Clone, Copy)]
pub(crate) struct Paths<'a> {
    pub world: &'a World,
    pub positions: &'a [DVec3],
    pub moves: &'a [DVec3],
    pub gap: f64,
    /// How far beyond its gap a pair has to stay, to be left out.
    pub spare: f64,
    /// Sorted pairs of triangles that may cross.
    pub exempt: &'a [[u32; 2]],
}

impl Paths<'_> {
    /// Whether two triangles may cross.
    pub fn is_exempt(&self, [first, second]: [u32; 2]) -> bool {
        self.exempt.binary_search(&[first.min(second), first.max(second)]).is_ok()
    }

    /// Whether a ball can come within the gap of a collider, as it moves from `centre` by `shift`.
    pub fn can_meet(&self, smooth: Smooth, [centre, shift]: [DVec3; 2], radius: f64) -> bool {
        let (points, reach) = match smooth {
            Smooth::Plane([a, b, c]) => ([a, a, b, c], radius + self.gap),
            Smooth::Round([a, b]) => ([a, a, a, b], radius + self.gap + self.world.radius(a)),
        };
        let (mut start, mut moves) = (gather(self.positions, points), gather(self.moves, points));
        (start[0], moves[0]) = (centre, shift);
        let kind =
            if let Smooth::Plane(_) = smooth { Kind::PointPlane } else { Kind::PointTriangle };
        !stays_beyond(kind, [start, moves], [0.0; 4], reach)
    }

    /// Adds the pairs of one triangle's features with a collider.
    pub fn against(&self, smooth: Smooth, triangle: u32, pairs: &mut Vec<Pair>) {
        let (vertices, edges) = self.world.features(triangle);
        match smooth {
            Smooth::Plane([a, b, c]) => {
                pairs.extend(
                    vertices.filter_map(|vertex| self.pair(Kind::PointPlane, [vertex, a, b, c])),
                );
            }
            Smooth::Round(axis @ [from, to]) => {
                let [a, b, c] = self.world.triangles[triangle as usize];
                let ends = axis.map(|end| (Kind::PointTriangle, [end, a, b, c]));
                let is_capsule = self.world.rest[from as usize] != self.world.rest[to as usize];
                let sides = vertices
                    .map(|vertex| [vertex; 2])
                    .chain(edges)
                    .map(|[a, b]| (Kind::EdgeEdge, [a, b, from, to]));
                let all =
                    ends.into_iter().chain(sides).take(if is_capsule { usize::MAX } else { 1 });
                pairs.extend(all.filter_map(|(kind, points)| self.pair(kind, points)));
            }
        }
    }

    /// The pair, unless it is shown to stay beyond its gap and the room to spare.
    #[inline]
    pub fn pair(&self, kind: Kind, points: [u32; 4]) -> Option<Pair> {
        let pair = self.pair_within(kind, points, self.gap)?;
        match self.gap_of(kind, points)? {
            gap if gap < self.gap => self.pair_within(kind, points, gap),
            _ => Some(pair),
        }
    }

    /// Where the barrier of two features starts. Primitives that overlap at rest have none.
    pub fn gap_of(&self, kind: Kind, points: [u32; 4]) -> Option<f64> {
        if self.world.owner(points[0]) != self.world.owner(points[3]) {
            return Some(self.gap);
        }
        let rest = gather(&self.world.rest, points);
        match REST_SHARE * kind.closest_between(rest, self.radii(points)).distance {
            at_rest if at_rest > 0.0 => Some(at_rest.min(self.gap)),
            // Triangles that touch at rest are apart now, or the run would not have started.
            _ => (!self.world.is_sphere(points[0])).then_some(self.gap),
        }
    }

    #[inline]
    fn radii(&self, [a, b, c, d]: [u32; 4]) -> [f64; 4] {
        let radius = |point| self.world.radius(point);
        [radius(a), radius(b), radius(c), radius(d)]
    }

    /// [`Self::pair`], for features whose `gap` is known.
    #[inline]
    pub fn pair_within(&self, kind: Kind, points: [u32; 4], gap: f64) -> Option<Pair> {
        let (start, moves) = (gather(self.positions, points), gather(self.moves, points));
        let radii = self.radii(points);
        if stays_beyond(kind, [start, moves], radii, gap + self.spare) {
            return None;
        }
        let rest = gather(&self.world.rest, points);
        let parallel = if kind == Kind::EdgeEdge { Pair::parallel_threshold(rest) } else { 0.0 };
        Some(Pair { kind, points, radii, gap, stiffness: self.world.stiffness(points), parallel })
    }

    /// Each corner of a tet against the opposite face, if the tet may get flat. One that is inside
    /// out already is left to recover.
    #[inline]
    pub fn flattening(&self, tet: [u32; 4]) -> Option<[Pair; 4]> {
        let (volume, rest) =
            (tet_volume(gather(self.positions, tet)), tet_volume(gather(&self.world.rest, tet)));
        let (points, share) = (CORNERS[0].map(|corner| tet[corner]), FLATTENED.1 * rest / volume);
        let stays_full = || {
            volume_fraction(gather(self.positions, points), gather(self.moves, points), share)
                == 1.0
        };
        (volume > 0.0 && !(share < 1.0 && stays_full())).then(|| {
            CORNERS.map(|corners| {
                let (kind, points) = (Kind::PointPlane, corners.map(|corner| tet[corner]));
                let gap = FLATTENED.0 * kind.closest(gather(&self.world.rest, points)).distance;
                Pair {
                    kind,
                    points,
                    radii: [0.0; 4],
                    gap,
                    stiffness: self.world.stiffness(points),
                    parallel: 0.0,
                }
            })
        })
    }
}
