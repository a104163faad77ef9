//! The affine-invariant energy `min |A·Lx − LX|²`, from [moments](super::moments) that add up the tree.
//!
//! Points that coincide still do after any linear map `A`, even a singular one. So a bound on the
//! energy is sound for whatever `A` it was computed with, and a poor fit can only cost a cull.

use std::array::from_fn;

use glam::{DMat3, DVec3};

use super::Certificate;

/// Keeps the fit finite on a flat patch. Relative to the trace.
const REGULARISATION: f64 = 1e-6;
/// Bounds the error of an energy, relative to its largest terms. It covers `LX` in `f32` too.
const ROUNDING: f64 = 1e-9;
/// Below this, `LX` or a sum may have lost digits to underflow.
const TINY: f64 = 1e-60;

/// The sum of the products of matching entries.
#[inline(always)]
fn inner(a: DMat3, b: DMat3) -> f64 {
    (a.x_axis * b.x_axis + a.y_axis * b.y_axis + a.z_axis * b.z_axis).element_sum()
}

impl Certificate {
    /// Whether the features that it covers stay more than `margin` apart. Never if anything is NaN.
    ///
    /// Over a sweep, `A` moves steadily from one end's fit to the other's. The displacement is then
    /// a quadratic Bézier curve, and its norm is bounded by those of the three control points. The
    /// paper's one `A` for both ends makes a rigid turn cost energy at first order, and not second.
    #[inline]
    pub(super) fn holds<const ENDS: usize>(
        self,
        moment: impl Fn(usize) -> DMat3,
        rest_energy: f64,
        margin: f64,
    ) -> bool {
        let own: [DMat3; ENDS] = from_fn(|end| moment(2 * end));
        let with_rest: [DMat3; ENDS] = from_fn(|end| moment(2 * end + 1));
        let traces = own.map(|own| own.diagonal().element_sum() + TINY);
        let fits: [DMat3; ENDS] = from_fn(|end| {
            let scale = traces[end].recip();
            with_rest[end] * scale * inverse(own[end] * scale + REGULARISATION * DMat3::IDENTITY)
        });
        let largest = fits.map(|it| inner(it, it)).iter().sum::<f64>() * traces.iter().sum::<f64>();
        let constant = rest_energy + ROUNDING * (rest_energy + largest) + TINY;
        let square = |fit: usize, end: usize| inner(fits[fit] * own[end], fits[fit]);
        let product = |fit: usize, end: usize| inner(fits[fit], with_rest[end]);

        let at_ends: [f64; ENDS] = from_fn(|it| constant + square(it, it) - 2.0 * product(it, it));
        let mut norm = at_ends[0].sqrt();
        if let [_, late] = at_ends[..] {
            let mixed = inner(fits[0] * moment(4), fits[1]);
            let squares = 0.25 * (square(0, 1) + square(1, 0)) + 0.5 * mixed;
            let middle = (constant + squares - product(0, 1) - product(1, 0)).sqrt();
            if (norm + late.sqrt() + middle).is_nan() {
                return false;
            }
            // The middle point's weight is at most a half.
            norm = norm.max(late.sqrt());
            norm = norm.max(0.5 * (norm + middle));
        }
        // Two features that are `Xa` apart at rest are pulled back to `Xa + ua`, and
        // |ua|² ≤ E·aᵀGa ≤ |Xa|²·E / certificate. No vector grows by more than ‖A‖ on the way.
        let left = self.clearance * (1.0 - norm / self.energy.sqrt());
        left > 0.0 && (margin == 0.0 || fits.iter().all(|&fit| left > margin * stretch(fit)))
    }
}

/// No less than the largest singular value.
fn stretch(map: DMat3) -> f64 {
    ((map.transpose() * map).abs() * DVec3::ONE).max_element().sqrt()
}

/// Of a symmetric matrix. That of glam may panic on one that is not finite.
#[inline(always)]
fn inverse(DMat3 { x_axis: x, y_axis: y, z_axis: z }: DMat3) -> DMat3 {
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y)) * x.dot(y.cross(z)).recip()
}
