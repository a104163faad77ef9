//! Two features that must stay apart, and the barrier between them.
//!
//! The energy is `−k (d − ĝ)² ln(d / ĝ)` for a clearance `d` below the gap `ĝ`. It is of the distance
//! and not of its square, so that `k` is a stiffness in newtons per metre.

use glam::{DMat3, DVec3};
use sinew_elastic::outer;

use crate::ccd::{NEAR, stays_apart, volume_fraction};
use crate::distance::Kind;

/// Edges are mollified once the square of the sine of their angle is below about this.
const PARALLEL: f64 = 1e-3;
/// A step leaves a pair at least this share of its clearance,
pub(crate) const KEPT: f64 = 0.1;
/// or else this share of its gap. So a pair that stays beyond its gap stops nothing, and it does not
/// matter whether it is listed.
pub(crate) const KEPT_OF_GAP: f64 = 0.8 / NEAR;

/// Four points of the world.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// What features they make.
    pub kind: Kind,
    /// Their numbers.
    pub points: [u32; 4],
    /// Zero, but for a round collider or a medial primitive.
    pub radii: [f64; 4],
    /// The clearance at which the barrier starts.
    pub gap: f64,
    /// `k`, before it is adapted.
    pub stiffness: f64,
    /// For two edges, the square of their cross product below which they are mollified.
    pub parallel: f64,
}

/// A force along a weighted sum of points, and a positive semidefinite model of how it changes.
#[derive(Clone, Copy, Debug)]
pub struct Spring {
    /// Their numbers.
    pub points: [u32; 4],
    /// As in [`crate::Closest`].
    pub weights: [f64; 4],
    /// The energy's Hessian by that sum.
    pub stiffness: DMat3,
    /// The energy, and its gradient by each point.
    pub energy: f64,
    /// See `energy`.
    pub gradient: [DVec3; 4],
}

/// A pair that is within its gap.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    /// As its pair's.
    pub kind: Kind,
    /// Whether it is of two edges that are nearly parallel.
    pub is_mollified: bool,
    /// Its energy and derivatives.
    pub spring: Spring,
    /// The direction in which the first feature is pushed, and how hard.
    pub normal: DVec3,
    /// See `normal`.
    pub push: f64,
    /// In metres, and as a share of the gap.
    pub clearance: f64,
    /// See `clearance`.
    pub share: f64,
    /// The first feature's nearest point.
    pub place: DVec3,
}

/// The entries of `values` at `points`.
#[inline]
pub(crate) fn gather(values: &[DVec3], [a, b, c, d]: [u32; 4]) -> [DVec3; 4] {
    [values[a as usize], values[b as usize], values[c as usize], values[d as usize]]
}

impl Spring {
    /// The weighted sum of `values`, which has one for each point of the world.
    #[inline]
    pub fn combine(&self, values: &[DVec3]) -> DVec3 {
        gather(values, self.points)
            .into_iter()
            .zip(self.weights)
            .map(|(value, weight)| weight * value)
            .sum()
    }
}

impl Pair {
    /// The threshold of the mollifier for two edges that are like this at rest.
    pub fn parallel_threshold([a, b, c, d]: [DVec3; 4]) -> f64 {
        PARALLEL * a.distance_squared(b) * c.distance_squared(d)
    }

    /// The distance between their surfaces.
    pub fn clearance(&self, positions: &[DVec3]) -> f64 {
        self.kind.closest_between(gather(positions, self.points), self.radii).distance
    }

    /// The share of `moves` that is certain to leave the pair apart.
    pub fn free_fraction(&self, positions: &[DVec3], moves: &[DVec3]) -> f64 {
        let (start, moves) = (gather(positions, self.points), gather(moves, self.points));
        let (clearance, least) = (self.clearance(positions), KEPT_OF_GAP * self.gap);
        match self.kind {
            Kind::PointPlane => volume_fraction(start, moves, KEPT.min(least / clearance.abs())),
            kind => stays_apart(kind, start, moves, self.radii, least.min(KEPT * clearance)),
        }
    }

    /// The barrier at `positions`, `boost` times as stiff; `None` beyond the gap. For features that
    /// touch, the energy is infinite.
    ///
    /// The spring's stiffness is `b″ ∇d ∇dᵀ`. [`crate::Hessians`] has the rest of the Hessian, which is
    /// indefinite, and smaller by the ratio of the clearance to the features' size.
    pub fn contact(&self, positions: &[DVec3], boost: f64) -> Option<Contact> {
        let points = gather(positions, self.points);
        let closest = self.kind.closest_between(points, self.radii);
        let clearance = closest.distance.max(0.0);
        if clearance >= self.gap {
            return None;
        }
        let (stiffness, short, logarithm) =
            (boost * self.stiffness, self.gap - clearance, -(clearance / self.gap).ln());
        let ratio = short / clearance;
        let (energy, push) =
            (stiffness * short * short * logarithm, stiffness * short * (2.0 * logarithm + ratio));
        let curvature = stiffness * (2.0 * logarithm + ratio * (4.0 + ratio));

        let (mollifier, twist) = self.mollifier(points);
        let surface =
            |at: usize| closest.weights[at] * (points[at] - self.radii[at] * closest.normal);
        Some(Contact {
            kind: self.kind,
            is_mollified: mollifier < 1.0,
            spring: Spring {
                points: self.points,
                weights: closest.weights,
                stiffness: outer(closest.normal, closest.normal) * (mollifier * curvature),
                energy: if clearance > 0.0 { mollifier * energy } else { f64::INFINITY },
                gradient: std::array::from_fn(|at| {
                    energy * twist[at] - mollifier * push * closest.weights[at] * closest.normal
                }),
            },
            normal: closest.normal,
            push: mollifier * push,
            clearance,
            share: clearance / self.gap,
            place: (0..self.kind.first_points()).map(surface).sum(),
        })
    }

    /// The distance of parallel edges is not smooth, so their barrier fades out, and leaves them to
    /// the pairs of their ends (section 7 of the paper). Also returns its gradient.
    fn mollifier(&self, [a, b, c, d]: [DVec3; 4]) -> (f64, [DVec3; 4]) {
        let (first, second) = (b - a, d - c);
        let normal = first.cross(second);
        if normal.length_squared() >= self.parallel {
            return (1.0, [DVec3::ZERO; 4]);
        }
        let share = normal.length_squared() / self.parallel;
        let slope = 4.0 * (1.0 - share) / self.parallel;
        let (by_first, by_second) = (slope * second.cross(normal), slope * normal.cross(first));
        (share * (2.0 - share), [-by_first, by_first, -by_second, by_second])
    }
}
