//! Parallel loops over per-node vectors, whose sums do not depend on the thread count.

use std::ops::Range;

use glam::{DVec3, Vec3};
use sinew_linear::{Segment, Triple};

/// Nodes per task: enough to outweigh the task, and few enough to stay in cache between passes.
const GRAIN: usize = 2048;

pub(crate) fn widen(triple: Triple) -> DVec3 {
    Vec3::from(triple).as_dvec3()
}

pub(crate) fn narrow(vector: DVec3) -> Triple {
    vector.as_vec3().into()
}

pub(crate) fn add(triple: &mut Triple, vector: DVec3) {
    *triple = narrow(widen(*triple) + vector);
}

/// Runs `work` on pieces of `values`, each with its range, and combines the results along a tree
/// whose shape depends only on the length.
pub(crate) fn fold_pieces<T: Send, R: Send>(
    values: &mut [T],
    work: impl Fn(Range<usize>, &mut [T]) -> R + Sync,
    combine: impl Fn(R, R) -> R + Sync,
) -> R {
    fn halve<T: Send, R: Send>(
        start: usize,
        values: &mut [T],
        work: &(impl Fn(Range<usize>, &mut [T]) -> R + Sync),
        combine: &(impl Fn(R, R) -> R + Sync),
    ) -> R {
        if values.len() <= GRAIN {
            return work(start..start + values.len(), values);
        }
        let middle = values.len() / 2;
        let (left, right) = values.split_at_mut(middle);
        let (left, right) = rayon::join(
            || halve(start, left, work, combine),
            || halve(start + middle, right, work, combine),
        );
        combine(left, right)
    }
    halve(0, values, &work, &combine)
}

/// Runs `work` on pieces of `values`, each with its range.
pub(crate) fn for_pieces<T: Send>(values: &mut [T], work: impl Fn(Range<usize>, &mut [T]) + Sync) {
    fold_pieces(values, work, |(), ()| ());
}

/// Adds up `N` sums over pieces of `0..length`.
pub(crate) fn sums<const N: usize>(
    length: usize,
    work: impl Fn(Range<usize>) -> [f64; N] + Sync,
) -> [f64; N] {
    // A vector of nothing takes no memory.
    let combine = |a: [f64; N], b: [f64; N]| std::array::from_fn(|index| a[index] + b[index]);
    fold_pieces(&mut vec![(); length], |range, _| work(range), combine)
}

/// Runs `work` with the widest registers. Only a closure that is made as `FnOnce` is inlined there.
/// No operations are fused, so all widths give the same bits.
#[inline(always)]
fn widely<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// The dot product of two pieces, on this thread.
pub(crate) fn piece_dot(a: &[Triple], b: &[Triple]) -> f64 {
    const LANES: usize = 32;
    let ((a, a_rest), (b, b_rest)) =
        (a.as_flattened().as_chunks::<LANES>(), b.as_flattened().as_chunks::<LANES>());
    let lanes = widely(
        #[inline(always)]
        || {
            let mut lanes = [0.0f32; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    lanes[lane] += a[lane] * b[lane];
                }
            }
            lanes
        },
    );
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    lanes.into_iter().chain(rest).map(f64::from).sum()
}

/// `target += scale * source` on a piece, on this thread.
pub(crate) fn piece_add(target: &mut [Triple], scale: f64, source: &[Triple]) {
    widely(
        #[inline(always)]
        || {
            for (target, source) in target.as_flattened_mut().iter_mut().zip(source.as_flattened())
            {
                *target += scale as f32 * source;
            }
        },
    );
}

pub(crate) fn dot(a: &[Triple], b: &[Triple]) -> f64 {
    sums(a.len(), |range| [piece_dot(&a[range.clone()], &b[range])])[0]
}

pub(crate) fn wide_dot(a: &[DVec3], b: &[DVec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum()
}

/// The dot product of two reduced vectors, on this thread.
pub(crate) fn segment_dot(a: &[Segment], b: &[Segment]) -> f64 {
    widely(
        #[inline(always)]
        || {
            let mut lanes = [0.0; 12];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..12 {
                    lanes[lane] += a[lane] * b[lane];
                }
            }
            lanes
        },
    )
    .into_iter()
    .sum()
}

/// `target += scale * source` on reduced vectors, on this thread.
pub(crate) fn add_segments(target: &mut [Segment], scale: f64, source: &[Segment]) {
    widely(
        #[inline(always)]
        move || {
            for (target, source) in target.as_flattened_mut().iter_mut().zip(source.as_flattened())
            {
                *target += scale * source;
            }
        },
    );
}

/// Makes `target` a copy of `source`, in the storage that it has.
pub(crate) fn copy<T: Copy + Default + Send + Sync>(target: &mut Vec<T>, source: &[T]) {
    target.resize(source.len(), T::default());
    for_pieces(target, |range, piece| piece.copy_from_slice(&source[range]));
}
