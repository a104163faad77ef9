//! The signed distance between medial primitives, which is their deepest penetration if negative.
//!
//! Over the parameters `t` of two simplices of spheres, `d = |c + J t| − (r + ρ · t)` is convex.
//! Where `G = JᵀJ` is regular and `s = ρᵀG⁻¹ρ < 1`, its only stationary point is
//!
//! ```text
//! t = t₀ + G⁻¹ρ |c + J t₀| / √(1 − s),    t₀ = −G⁻¹Jᵀc.
//! ```
//!
//! The minimum is that point of some pair of faces with at most three parameters between them.
//! Lan et al. 2020 look at the interior alone, and so miss half of all overlaps.
//!
//! Every candidate is clamped into its faces and measured there. So none is ever too low, parallel
//! and degenerate faces need no case of their own, and one code serves `f64` and SIMD registers.

use glam::DVec3;
use pulp::{Arch, Simd, WithSimd};
use sinew_elastic::{Lanes, Wide};

use crate::mesh::Sphere;

/// Keeps a denominator from zero: relative to its terms, and absolutely.
const SINGULAR: f64 = 1e-14;
const TINY: f64 = 1e-30;
/// The most that [`distances`] is too high, as a share of the pair's extent. Edges within this
/// angle of parallel are too much for single precision.
pub const SINGLE_PRECISION_ERROR: f64 = 1e-3;

/// Where two primitives are nearest, or deepest in each other.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    /// Negative if they overlap.
    pub distance: f64,
    /// Of the first's spheres, and of the second's.
    pub weights: [[f64; 3]; 2],
}

/// A centre and a radius.
#[derive(Clone, Copy)]
struct Ball<L>([L; 4]);

impl<L: Lanes> Ball<L> {
    #[inline(always)]
    fn plus(self, scale: L, Self(other): Self) -> Self {
        let Self([x, y, z, r]) = self;
        Self([
            x.plus(scale, other[0]),
            y.plus(scale, other[1]),
            z.plus(scale, other[2]),
            r.plus(scale, other[3]),
        ])
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self {
        self.plus(self.0[0].splat(-1.0), other)
    }

    /// Reflects the centre, so that a sum of balls measures the distance between them.
    #[inline(always)]
    fn opposed(self) -> Self {
        let Self([x, y, z, radius]) = self;
        let minus = x.splat(-1.0);
        Self([x * minus, y * minus, z * minus, radius])
    }

    #[inline(always)]
    fn dot(self, Self(other): Self) -> L {
        (self.0[0] * other[0]).plus(self.0[1], other[1]).plus(self.0[2], other[2])
    }

    #[inline(always)]
    fn cross(self, Self([x, y, z, radius]): Self) -> Self {
        let Self([a, b, c, _]) = self;
        Self([(b * z).minus(c, y), (c * x).minus(a, z), (a * y).minus(b, x), radius])
    }

    #[inline(always)]
    fn distance(self) -> L {
        self.dot(self).sqrt() - self.0[3]
    }
}

#[inline(always)]
fn least<L: Lanes>(a: L, b: L) -> L {
    let zero = a.splat(0.0);
    zero - (zero - a).max(zero - b)
}

#[inline(always)]
fn clamp<L: Lanes>(value: L, most: L) -> L {
    least(value.max(value.splat(0.0)), most)
}

/// The minimum over `origin + t along`, for `t` from 0 to 1.
#[inline(always)]
fn on_segment<L: Lanes>(origin: Ball<L>, along: Ball<L>) -> L {
    let (zero, one) = (origin.0[0].splat(0.0), origin.0[0].splat(1.0));
    let inverse = one / along.dot(along).max(one.splat(TINY));
    let foot = zero - origin.dot(along) * inverse;
    let (aside, slope) = (origin.plus(foot, along), along.0[3] * inverse);
    let room = one.minus(slope, along.0[3]);
    // Where one end swallows the other there is no room, and `t` must run off towards that end.
    let reach = (aside.dot(aside) + (zero - room).max(zero) * along.dot(along)).sqrt();
    clamp(foot.plus(slope, reach / room.max(one.splat(SINGULAR)).sqrt()), one)
}

/// The stationary point of `origin + t₁ first + t₂ second`, unclamped.
#[inline(always)]
fn on_plane<L: Lanes>(origin: Ball<L>, first: Ball<L>, second: Ball<L>) -> [L; 2] {
    let (zero, one) = (origin.0[0].splat(0.0), origin.0[0].splat(1.0));
    let normal = first.cross(second);
    let floor = one.splat(TINY).plus(one.splat(SINGULAR), first.dot(first) * second.dot(second));
    let inverse = one / normal.dot(normal).max(floor);
    // These are the rows of G⁻¹Jᵀ, times the determinant.
    let (first_dual, second_dual) = (second.cross(normal), normal.cross(first));
    let rise = Ball([zero; 4])
        .plus(first.0[3] * inverse, first_dual)
        .plus(second.0[3] * inverse, second_dual);
    let height = origin.dot(normal);
    let reach = (height * height * inverse / (one - rise.dot(rise)).max(one.splat(1e-6))).sqrt();
    let target = Ball([zero; 4]).plus(reach, rise).less(origin);
    [target.dot(first_dual) * inverse, target.dot(second_dual) * inverse]
}

/// Where `origin + t₁ first + t₂ second + t₃ third` has no length, unclamped.
#[inline(always)]
fn in_space<L: Lanes>(origin: Ball<L>, first: Ball<L>, second: Ball<L>, third: Ball<L>) -> [L; 3] {
    let duals = [second.cross(third), third.cross(first), first.cross(second)];
    let volume = first.dot(duals[0]);
    let inverse = (volume.splat(0.0) - volume) / (volume * volume).max(volume.splat(TINY));
    [origin.dot(duals[0]) * inverse, origin.dot(duals[1]) * inverse, origin.dot(duals[2]) * inverse]
}

/// Remembers the lowest candidate.
trait Lowest<L> {
    fn offer(&mut self, distance: L, weights: [[L; 3]; 2]);
}

impl Lowest<f64> for Contact {
    #[inline(always)]
    fn offer(&mut self, distance: f64, weights: [[f64; 3]; 2]) {
        if distance < self.distance {
            *self = Self { distance, weights };
        }
    }
}

impl<S: Simd> Lowest<Wide<S>> for Wide<S> {
    #[inline(always)]
    fn offer(&mut self, distance: Self, _: [[Self; 3]; 2]) {
        *self = least(*self, distance);
    }
}

/// The weights of the point `t` of the way along side `side`.
#[inline(always)]
fn side_weights<L: Lanes>(side: usize, t: L) -> [L; 3] {
    let mut weights = [t.splat(0.0); 3];
    (weights[side], weights[(side + 1) % 3]) = (t.splat(1.0) - t, t);
    weights
}

#[inline(always)]
fn face_weights<L: Lanes>(u: L, v: L) -> [L; 3] {
    let u = clamp(u, u.splat(1.0));
    let v = clamp(v, u.splat(1.0) - u);
    [u.splat(1.0) - u - v, u, v]
}

#[inline(always)]
fn ordered<T>(own: T, other: T, is_first: bool) -> [T; 2] {
    if is_first { [own, other] } else { [other, own] }
}

/// Offers the candidates between the opposed `ball`, whose weights are `own`, and `slab`.
#[inline(always)]
fn ball_against_slab<L: Lanes>(
    (ball, own, is_first): (Ball<L>, [L; 3], bool),
    slab: &[Ball<L>; 3],
    lowest: &mut impl Lowest<L>,
) {
    let one = own[0].splat(1.0);
    for side in 0..3 {
        let (origin, along) = (ball.plus(one, slab[side]), slab[(side + 1) % 3].less(slab[side]));
        let t = on_segment(origin, along);
        lowest
            .offer(origin.plus(t, along).distance(), ordered(own, side_weights(side, t), is_first));
    }
    let (origin, first, second) =
        (ball.plus(one, slab[0]), slab[1].less(slab[0]), slab[2].less(slab[0]));
    let [u, v] = on_plane(origin, first, second);
    let weights = face_weights(u, v);
    let distance = origin.plus(weights[1], first).plus(weights[2], second).distance();
    lowest.offer(distance, ordered(own, weights, is_first));
}

#[inline(always)]
fn slab_against_slab<L: Lanes>(slabs: &[[Ball<L>; 3]; 2], lowest: &mut impl Lowest<L>) {
    let (zero, one) = (slabs[0][0].0[0].splat(0.0), slabs[0][0].0[0].splat(1.0));
    for (own, other, is_first) in [(&slabs[0], &slabs[1], true), (&slabs[1], &slabs[0], false)] {
        let (first, second) = (other[1].less(other[0]), other[2].less(other[0]));
        for side in 0..3 {
            let (start, along) =
                (own[side].opposed(), own[(side + 1) % 3].less(own[side]).opposed());
            ball_against_slab((start, side_weights(side, zero), is_first), other, lowest);

            // The side's axis may pierce the other's face.
            let origin = start.plus(one, other[0]);
            let [t, u, v] = in_space(origin, along, first, second);
            let (t, weights) = (clamp(t, one), face_weights(u, v));
            let gap = origin.plus(t, along).plus(weights[1], first).plus(weights[2], second);
            lowest.offer(gap.distance(), ordered(side_weights(side, t), weights, is_first));

            for across in 0..if is_first { 3 } else { 0 } {
                let (origin, its) =
                    (start.plus(one, other[across]), other[(across + 1) % 3].less(other[across]));
                // For nearly parallel sides the pair is unreliable, so the second answers the first.
                let t = clamp(on_plane(origin, along, its)[0], one);
                let u = on_segment(origin.plus(t, along), its);
                let distance = origin.plus(t, along).plus(u, its).distance();
                lowest.offer(distance, [side_weights(side, t), side_weights(across, u)]);
            }
        }
    }
}

/// Centres `spheres` on `origin`, in units of `scale`.
fn balls(spheres: &[Sphere; 3], origin: DVec3, scale: f64) -> [Ball<f64>; 3] {
    spheres.map(|sphere| Ball(((sphere.centre - origin).extend(sphere.radius) / scale).to_array()))
}

/// How far the spheres reach from `origin`; never zero.
fn extent<'a>(spheres: impl IntoIterator<Item = &'a Sphere>, origin: DVec3) -> f64 {
    let reach = |sphere: &Sphere| (sphere.centre - origin).abs().max_element() + sphere.radius;
    spheres.into_iter().map(reach).fold(f64::MIN_POSITIVE, f64::max)
}

const NOWHERE: Contact = Contact { distance: f64::INFINITY, weights: [[1.0, 0.0, 0.0]; 2] };

/// From a point to a primitive, whose weights are the second.
pub fn nearest(point: DVec3, primitive: &[Sphere; 3]) -> Contact {
    let (mut contact, scale) = (NOWHERE, extent(primitive, point));
    let ball = (Ball([0.0; 4]), [1.0, 0.0, 0.0], true);
    ball_against_slab(ball, &balls(primitive, point, scale), &mut contact);
    Contact { distance: contact.distance * scale, ..contact }
}

/// Between two primitives.
pub fn deepest(pair: &[[Sphere; 3]; 2]) -> Contact {
    let origin = pair[0][0].centre;
    let (mut contact, scale) = (NOWHERE, extent(pair.as_flattened(), origin));
    slab_against_slab(&pair.each_ref().map(|spheres| balls(spheres, origin, scale)), &mut contact);
    Contact { distance: contact.distance * scale, ..contact }
}

/// Writes a lower bound on the distance of each of `pairs`, a register of them at a time.
pub fn distances(arch: Arch, primitives: &[[Sphere; 3]], pairs: &[[u32; 2]], bounds: &mut [f32]) {
    arch.dispatch(Distances { primitives, pairs, bounds });
}

struct Distances<'a> {
    primitives: &'a [[Sphere; 3]],
    pairs: &'a [[u32; 2]],
    bounds: &'a mut [f32],
}

impl WithSimd for Distances<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let zero = Wide(simd, simd.splat_f32s(0.0));
        let registers = self.pairs.chunks(S::F32_LANES).zip(self.bounds.chunks_mut(S::F32_LANES));
        for (pairs, bounds) in registers {
            let (mut slabs, mut scales) = ([[Ball([zero; 4]); 3]; 2], [0.0; 16]);
            for (lane, (pair, scale)) in pairs.iter().zip(&mut scales).enumerate() {
                let pair = pair.map(|primitive| &self.primitives[primitive as usize]);
                let origin = pair[0][0].centre;
                *scale = extent(pair.into_iter().flatten(), origin);
                for (slab, spheres) in slabs.iter_mut().zip(pair) {
                    for (wide, ball) in slab.iter_mut().zip(balls(spheres, origin, *scale)) {
                        (0..4).for_each(|part| wide.0[part].set_lane(lane, ball.0[part]));
                    }
                }
            }
            let mut lowest = zero.splat(f64::INFINITY);
            slab_against_slab(&slabs, &mut lowest);
            for (lane, bound) in bounds.iter_mut().enumerate() {
                *bound = (scales[lane] * (lowest.lane(lane) - SINGLE_PRECISION_ERROR)) as f32;
            }
        }
    }
}
