//! How far each of a list of pairs can move: a register at a time, or on a device.

use fastrand::Rng;
use glam::DVec3;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sinew_elastic::{Lanes, Wide};
use sinew_engine::{Array, Comparison, Pass, Refusal, Workload};
use sinew_spirv::CCD;

use crate::distance::Kind;
use crate::pair::{KEPT, KEPT_OF_GAP, Pair, gather};

/// Pairs per task, and per workgroup.
const GRAIN: usize = 256;
const WORKGROUP: usize = 64;
/// More than single precision can cost the sieve, as a share of a pair's extent.
const ROUNDING: f64 = 1e-5;

/// Some pairs, and a move of their points.
#[derive(Clone, Copy)]
pub struct Advance<'a> {
    /// The pairs.
    pub pairs: &'a [Pair],
    /// Of every point.
    pub positions: &'a [DVec3],
    /// Likewise.
    pub moves: &'a [DVec3],
}

impl Advance<'_> {
    /// Writes each pair's [`Pair::free_fraction`].
    pub fn measure(self, fractions: &mut Array<f64>) {
        let (arch, fractions) = (Arch::new(), fractions.overwrite(self.pairs.len()));
        self.pairs.par_chunks(GRAIN).zip(fractions.par_chunks_mut(GRAIN)).for_each(
            |(pairs, fractions)| {
                arch.dispatch(Sieve { advance: Self { pairs, ..self }, fractions });
                for (pair, fraction) in pairs.iter().zip(fractions).filter(|it| *it.1 < 1.0) {
                    *fraction = pair.free_fraction(self.positions, self.moves);
                }
            },
        );
    }

    /// What that has to do and to move.
    pub fn workload(self) -> Workload {
        let pairs = self.pairs.len();
        Workload::new(pairs, (4 * 48 + 48) * pairs, 8 * pairs)
    }

    /// Records [`Self::measure`]. There are far fewer pairs than points, so each takes its own.
    pub fn record(self, fractions: &mut Array<f64>, pass: &mut Pass) -> Result<(), Refusal> {
        pass.admit(&CCD)?;
        let query = |pair: &Pair| {
            let (start, moves) =
                (gather(self.positions, pair.points), gather(self.moves, pair.points));
            let balls =
                [0, 1, 2, 3].map(|at| (start[at] - start[0]).extend(pair.radii[at]).to_array());
            // The moves have room for the rest.
            let rest = [f64::from(pair.kind as u8), KEPT, KEPT_OF_GAP * pair.gap, 0.0];
            [balls, [0, 1, 2, 3].map(|at| (moves[at] - moves[0]).extend(rest[at]).to_array())]
        };
        let (queries, count) = (Vec::from_iter(self.pairs.iter().map(query)), self.pairs.len());
        let arrays = [&pass.upload(&queries), &pass.write(fractions, count)];
        pass.dispatch(&CCD, &arrays, &[count as u32], [count.div_ceil(WORKGROUP), 1])
    }

    /// Compares both forms, on random pairs of each kind, with no radii, even ones and tapering ones.
    pub fn check(comparison: &mut Comparison) {
        let mut random = Rng::with_seed(6);
        let mut vector = || DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
        let [positions, moves] = [(); 2].map(|()| Vec::from_iter((0..1200).map(|_| vector())));
        let pair = |index: u32| {
            let kind = [Kind::PointTriangle, Kind::EdgeEdge, Kind::PointPlane][index as usize % 3];
            let shape = if kind == Kind::PointPlane { 0 } else { index as usize / 3 % 3 };
            let radii = [[0.0; 4], [0.02; 4], [0.01, 0.06, 0.08, 0.03]][shape];
            let points = [0, 1, 2, 3].map(|corner| 4 * index + corner);
            Pair { kind, points, radii, gap: 0.03, stiffness: 1.0, parallel: 0.0 }
        };
        let pairs: Vec<Pair> = (0..300).map(pair).collect();
        let advance = Advance { pairs: &pairs, positions: &positions, moves: &moves };
        comparison.compare(
            Array::<f64>::default,
            |fractions| advance.measure(fractions),
            |fractions, pass| advance.record(fractions, pass),
            |fractions| fractions.to_vec(),
            1e-6,
        );
    }
}

/// Writes 1 for each pair that stays beyond its gap along the normal that it has at the start, and
/// 0 for the others. That separation is concave in time, so its ends settle it.
struct Sieve<'a> {
    advance: Advance<'a>,
    fractions: &'a mut [f64],
}

impl WithSimd for Sieve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (zero, Advance { pairs, positions, moves }) =
            (Wide(simd, simd.splat_f32s(0.0)), self.advance);
        for (pairs, fractions) in
            pairs.chunks(S::F32_LANES).zip(self.fractions.chunks_mut(S::F32_LANES))
        {
            // From the first point to the others, at the start and at the end, over their extent.
            let (mut arms, mut reach, mut is_edges) = ([[zero; 3]; 6], zero, zero);
            for (lane, pair) in pairs.iter().enumerate() {
                let (start, moved) = (gather(positions, pair.points), gather(moves, pair.points));
                let own = [0, 1, 2, 3, 4, 5].map(|at| {
                    start[1 + at % 3] - start[0] + (at / 3) as f64 * (moved[1 + at % 3] - moved[0])
                });
                let scale = own
                    .iter()
                    .fold(DVec3::ZERO, |most, it| most.max(it.abs()))
                    .max_element()
                    .recip();
                for (arm, own) in arms.iter_mut().zip(own) {
                    (0..3).for_each(|axis| arm[axis].set_lane(lane, scale * own[axis]));
                }
                let widest = pair.radii.into_iter().fold(0.0, f64::max);
                reach.set_lane(lane, scale * (pair.gap + 2.0 * widest) + ROUNDING);
                is_edges.set_lane(lane, f64::from(pair.kind == Kind::EdgeEdge));
            }
            let excess = separation(&arms, is_edges) - reach;
            for (lane, (pair, fraction)) in pairs.iter().zip(fractions).enumerate() {
                *fraction = f64::from(pair.kind != Kind::PointPlane && excess.lane(lane) > 0.0);
            }
        }
    }
}

/// The least distance along the normal, on the side where it is greater.
#[inline(always)]
fn separation<L: Lanes>(arms: &[[L; 3]; 6], is_edges: L) -> L {
    let (zero, [a, b, c, ..]) = (is_edges.splat(0.0), arms);
    let (is_face, mut first, mut second) = (zero.splat(1.0) - is_edges, [zero; 3], [zero; 3]);
    for axis in 0..3 {
        (first[axis], second[axis]) = (a[axis].minus(is_face, b[axis]), c[axis] - b[axis]);
    }
    let mut normal = [zero; 3];
    for (axis, [p, q]) in [[1, 2], [2, 0], [0, 1]].into_iter().enumerate() {
        normal[axis] = (first[p] * second[q]).minus(first[q], second[p]);
    }
    let (mut lowest, mut highest) = (zero.splat(-1e30), zero.splat(-1e30));
    for end in arms.chunks(3) {
        let mut heights = [zero; 3];
        for (height, arm) in heights.iter_mut().zip(end) {
            *height = (normal[0] * arm[0]).plus(normal[1], arm[1]).plus(normal[2], arm[2]);
        }
        // The second point belongs to the first feature if that is an edge, and else to the second.
        for own in [zero, is_edges * heights[0]] {
            for other in [(is_face * heights[0]).plus(is_edges, heights[1]), heights[1], heights[2]]
            {
                (lowest, highest) = (lowest.max(own - other), highest.max(other - own));
            }
        }
    }
    let squared = (normal[0] * normal[0]).plus(normal[1], normal[1]).plus(normal[2], normal[2]);
    (zero - lowest).max(zero - highest) / squared.max(zero.splat(1e-30)).sqrt()
}

#[test]
fn the_kernel_agrees_with_the_cpu() {
    sinew_engine::assert_agrees(Advance::check);
}
