//! Narrows the times at which moving triangles can touch, for a register of pairs at once.
//!
//! Along a fixed direction the gap between two triangles is concave in time, so it is positive
//! wherever the straight line between its two ends is. Any direction is sound. Those tried are the
//! separating axes of the triangles as they are in the middle of what is left.

use glam::DVec3;
use pulp::{Arch, Simd, WithSimd};

use crate::sweep::Poses;

/// Pairs per block: the widest register, of which every other width is a divisor.
const BLOCK: usize = 16;
/// With no coordinate above one, this bounds the error of a gap along a direction whose entries sum
/// to one in size, twice over. It also bounds the error of a time.
const ROUNDING: f32 = 16.0 * f32::EPSILON;

/// Two triangles with no vertex in common, and the times outside which they are apart.
#[derive(Clone, Copy)]
pub(super) struct Encounter {
    pub pair: [u32; 2],
    pub corners: [[u32; 3]; 2],
    pub times: [f32; 2],
}

/// Narrows the times of each encounter, and drops those that have none left.
pub(super) fn sift(poses: Poses<'_, 2>, encounters: &mut Vec<Encounter>) {
    Arch::new().dispatch(Sieve { poses, encounters });
    encounters.retain(|it| it.times[0] <= it.times[1]);
}

struct Sieve<'a> {
    poses: Poses<'a, 2>,
    encounters: &'a mut [Encounter],
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct PerPair([f32; BLOCK]);

impl WithSimd for Sieve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // By end, corner and axis. Corners are seen from the first, which is left out.
        let (mut rays, mut times) = ([[[PerPair::default(); 3]; 5]; 2], [PerPair::default(); 2]);
        for block in self.encounters.chunks_mut(BLOCK) {
            for (lane, encounter) in block.iter().enumerate() {
                let (corners, mut size) = (encounter.corners.as_flattened(), DVec3::ZERO);
                let mut exact = [[DVec3::ZERO; 5]; 2];
                for (exact, pose) in exact.iter_mut().zip(self.poses) {
                    for (ray, &corner) in exact.iter_mut().zip(&corners[1..]) {
                        *ray = pose[corner as usize] - pose[corners[0] as usize];
                        size += ray.abs();
                    }
                }
                // Without a finite size every ray is zero, and nothing is ruled out.
                let scale = size.element_sum().recip();
                for (ray, exact) in rays.as_flattened_mut().iter_mut().zip(exact.as_flattened()) {
                    let scaled = if scale.is_normal() { exact * scale } else { DVec3::ZERO };
                    (0..3).for_each(|axis| ray[axis].0[lane] = scaled[axis] as f32);
                }
                [times[0].0[lane], times[1].0[lane]] = encounter.times;
            }
            for register in 0..block.len().div_ceil(S::F32_LANES) {
                let mut window = Window::load(simd, &rays, &times, register);
                window.narrow();
                for (times, narrowed) in times.iter_mut().zip(window.times) {
                    bytemuck::cast_slice_mut(&mut times.0)[register] = narrowed;
                }
            }
            for (lane, encounter) in block.iter_mut().enumerate() {
                encounter.times = [times[0].0[lane], times[1].0[lane]];
            }
        }
    }
}

type Vector<S> = [<S as Simd>::f32s; 3];

/// Code only gets the instruction set chosen at run time if it is inlined, so this has no closures.
struct Window<S: Simd> {
    simd: S,
    starts: [Vector<S>; 5],
    moves: [Vector<S>; 5],
    times: [S::f32s; 2],
}

impl<S: Simd> Window<S> {
    #[inline(always)]
    fn load(simd: S, rays: &[[[PerPair; 3]; 5]; 2], times: &[PerPair; 2], register: usize) -> Self {
        let zero = simd.splat_f32s(0.0);
        let mut window =
            Self { simd, starts: [[zero; 3]; 5], moves: [[zero; 3]; 5], times: [zero; 2] };
        for entry in 0..15 {
            let (corner, axis) = (entry / 3, entry % 3);
            let start = bytemuck::cast_slice(&rays[0][corner][axis].0)[register];
            let end = bytemuck::cast_slice(&rays[1][corner][axis].0)[register];
            (window.starts[corner][axis], window.moves[corner][axis]) =
                (start, simd.sub_f32s(end, start));
        }
        for (own, times) in window.times.iter_mut().zip(times) {
            *own = bytemuck::cast_slice(&times.0)[register];
        }
        window
    }

    #[inline(always)]
    fn narrow(&mut self) {
        let [b, c, d, e, f] = self.middle();
        let (normal, other) = (self.cross(b, c), self.cross(self.minus(e, d), self.minus(f, d)));
        self.clip([normal, other, self.cross(normal, other), self.minus(d, b)]);
        let [b, c, d, e, f] = self.middle();
        let others = [self.minus(e, d), self.minus(f, e), self.minus(d, f)];
        for edge in [b, self.minus(c, b), c] {
            let (first, second) = (self.cross(edge, others[0]), self.cross(edge, others[1]));
            self.clip([first, second, self.cross(edge, others[2]), self.cross(edge, normal)]);
        }
    }

    /// Drops the times at which one of `directions` parts the triangles.
    #[inline(always)]
    fn clip(&mut self, directions: [Vector<S>; 4]) {
        let (simd, [from, to]) = (self.simd, self.times);
        let (early, late) = (self.at(from), self.at(to));
        let (mut opening, mut closing) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
        for direction in directions {
            let (early, late) = (self.gaps(&early, direction), self.gaps(&late, direction));
            for side in 0..2 {
                opening = simd.max_f32s(opening, self.clear(early[side], late[side]));
                closing = simd.max_f32s(closing, self.clear(late[side], early[side]));
            }
        }
        // A window that is shut stays so.
        let length = simd.max_f32s(simd.sub_f32s(to, from), simd.splat_f32s(0.0));
        let doubt = simd.splat_f32s(ROUNDING);
        let later = simd.sub_f32s(simd.mul_add_e_f32s(opening, length, from), doubt);
        let sooner = simd.add_f32s(simd.sub_f32s(to, simd.mul_f32s(closing, length)), doubt);
        self.times = [simd.max_f32s(from, later), simd.min_f32s(to, sooner)];
    }

    /// How far the second triangle surely is ahead of the first along `direction`, and behind it.
    #[inline(always)]
    fn gaps(&self, rays: &[Vector<S>; 5], [x, y, z]: Vector<S>) -> [S::f32s; 2] {
        let (simd, zero) = (self.simd, self.simd.splat_f32s(0.0));
        let mut heights = [zero; 5];
        for (height, ray) in heights.iter_mut().zip(rays) {
            *height = simd.mul_add_e_f32s(
                ray[0],
                x,
                simd.mul_add_e_f32s(ray[1], y, simd.mul_f32s(ray[2], z)),
            );
        }
        let [b, c, d, e, f] = heights;
        let size =
            simd.add_f32s(simd.abs_f32s(x), simd.add_f32s(simd.abs_f32s(y), simd.abs_f32s(z)));
        let error = simd.mul_add_e_f32s(
            size,
            simd.splat_f32s(ROUNDING),
            simd.splat_f32s(f32::MIN_POSITIVE),
        );
        let ahead = simd.sub_f32s(
            simd.min_f32s(d, simd.min_f32s(e, f)),
            simd.max_f32s(zero, simd.max_f32s(b, c)),
        );
        let behind = simd.sub_f32s(
            simd.min_f32s(zero, simd.min_f32s(b, c)),
            simd.max_f32s(d, simd.max_f32s(e, f)),
        );
        [simd.sub_f32s(ahead, error), simd.sub_f32s(behind, error)]
    }

    /// The share of the way from one end that is surely clear: all of it if both ends are.
    #[inline(always)]
    fn clear(&self, near: S::f32s, far: S::f32s) -> S::f32s {
        let (simd, near) = (self.simd, self.simd.max_f32s(near, self.simd.splat_f32s(0.0)));
        simd.div_f32s(
            near,
            simd.sub_f32s(near, simd.min_f32s(far, simd.splat_f32s(-f32::MIN_POSITIVE))),
        )
    }

    #[inline(always)]
    fn middle(&self) -> [Vector<S>; 5] {
        let simd = self.simd;
        self.at(simd.mul_f32s(simd.add_f32s(self.times[0], self.times[1]), simd.splat_f32s(0.5)))
    }

    #[inline(always)]
    fn at(&self, time: S::f32s) -> [Vector<S>; 5] {
        let mut rays = self.starts;
        for (value, &moved) in rays.as_flattened_mut().iter_mut().zip(self.moves.as_flattened()) {
            *value = self.simd.mul_add_e_f32s(moved, time, *value);
        }
        rays
    }

    #[inline(always)]
    fn minus(&self, a: Vector<S>, b: Vector<S>) -> Vector<S> {
        [
            self.simd.sub_f32s(a[0], b[0]),
            self.simd.sub_f32s(a[1], b[1]),
            self.simd.sub_f32s(a[2], b[2]),
        ]
    }

    #[inline(always)]
    fn cross(&self, a: Vector<S>, b: Vector<S>) -> Vector<S> {
        let simd = self.simd;
        self.minus(
            [simd.mul_f32s(a[1], b[2]), simd.mul_f32s(a[2], b[0]), simd.mul_f32s(a[0], b[1])],
            [simd.mul_f32s(a[2], b[1]), simd.mul_f32s(a[0], b[2]), simd.mul_f32s(a[1], b[0])],
        )
    }
}
