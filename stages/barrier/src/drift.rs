//! How much nearer one move can bring the points of two patches.
//!
//! That is hardly more than how far it is from an affine move, on both together. For `x + s (t + G x)`
//! shortens no distance by a greater share than the norm of `G`'s symmetric part, and the distances in
//! question are tiny. So a body may fly, spin and stretch as it likes, and only sharp bending or
//! sliding counts.

use glam::{DMat3, DVec3, Mat3A, Vec3A};

use crate::patch::MOST_POINTS;
use crate::paths::Paths;

/// A patch's spread is taken as at least this share of the whole in any direction, since a flat one does
/// not tell how it is stretched across.
const THINNEST: f64 = 0.002;
/// More than single precision can cost a product, relatively.
const ROUNDING: f64 = 2e-6;

/// What one move does to a patch.
#[derive(Clone, Copy, Default)]
pub(crate) struct Drift {
    pub centre: DVec3,
    /// Of a ball that moves with the centre, and holds the patch all the way.
    pub reach: f64,
    /// The square of an ellipsoid's axes, which holds it at the start.
    extent: DMat3,
    /// The nearest affine motion, the norm of its strain, and the most that a point strays from it.
    pub shift: DVec3,
    gradient: DMat3,
    strain: f64,
    stray: f64,
}

impl Drift {
    pub fn new(points: &[u32], paths: &Paths<'_>) -> Self {
        let own =
            || points.iter().map(|&it| [paths.positions[it as usize], paths.moves[it as usize]]);
        let sums =
            own().fold([DVec3::ZERO; 2], |sums, [at, moved]| [sums[0] + at, sums[1] + moved]);
        let [centre, shift] = sums.map(|sum| sum / points.len() as f64);
        let (mut arms, mut spread, mut moment) =
            ([[Vec3A::ZERO; 2]; MOST_POINTS], Mat3A::ZERO, Mat3A::ZERO);
        for (slot, [at, moved]) in arms.iter_mut().zip(own()) {
            let (arm, moved) = ((at - centre).as_vec3a(), (moved - shift).as_vec3a());
            let times_arm = |it: Vec3A| Mat3A::from_cols(it * arm.x, it * arm.y, it * arm.z);
            (*slot, spread, moment) =
                ([arm, moved], spread + times_arm(arm), moment + times_arm(moved));
        }
        let (spread, moment) = (spread.as_dmat3(), moment.as_dmat3());
        let trace = spread.diagonal().element_sum().max(1e-300);
        let ridge = DMat3::IDENTITY * THINNEST;
        let (spread, moment) = (spread / trace + ridge, moment / trace);
        // Any gradient is sound. This is the least squares one, drawn towards the spin that keeps the
        // angular momentum.
        let skew = moment - moment.transpose();
        let momentum = DVec3::new(skew.y_axis.z, skew.z_axis.x, skew.x_axis.y);
        let spin = (DMat3::IDENTITY * (1.0 + 2.0 * THINNEST) - spread).inverse() * momentum;
        let [x, y, z] = DVec3::AXES.map(|axis| spin.cross(axis));
        let inverse = spread.inverse();
        let gradient = (moment + DMat3::from_cols(x, y, z) * ridge) * inverse;
        let [metric, map] = [inverse, gradient].map(|it| Mat3A::from(it.as_mat3()));
        let sizes = |&[arm, moved]: &[Vec3A; 2]| {
            let reach = arm.length_squared().max((arm + moved).length_squared());
            Vec3A::new(reach, arm.dot(metric * arm), moved.distance_squared(map * arm))
        };
        let sizes = arms[..points.len()].iter().map(sizes).fold(Vec3A::ZERO, Vec3A::max);
        let [reach, scale, stray] = (sizes.as_dvec3() * (1.0 + ROUNDING / THINNEST)).into();
        let strain = (gradient + gradient.transpose()) * 0.5;
        Self {
            centre,
            reach: reach.sqrt(),
            extent: spread * scale,
            shift,
            gradient,
            strain: inner(&strain, &strain).sqrt(),
            stray: stray.sqrt() + ROUNDING * (reach * inner(&gradient, &gradient)).sqrt(),
        }
    }

    /// The most by which a point of this patch and one of the `other` can come within `distance`.
    pub fn closing(&self, other: &Self, distance: f64) -> f64 {
        let unlike = self.gradient - other.gradient;
        let slip = |frame: &Self, its: &Self| {
            let carried = frame.shift + frame.gradient * (its.centre - frame.centre);
            let bent = inner(&(unlike * its.extent), &unlike).abs().sqrt();
            carried.distance(its.shift) + bent + frame.strain * distance
        };
        self.stray + other.stray + slip(self, other).min(slip(other, self))
    }

    /// Makes the ball hold the patch after its move, and through another that is no longer than that.
    pub fn linger(&mut self, longest: f64) {
        let half = 0.5 * std::mem::take(&mut self.shift);
        (self.centre, self.reach) = (self.centre + half, self.reach + half.length() + longest);
    }

    pub fn can_meet(&self, other: &Self, gap: f64) -> bool {
        let (apart, closing) = (other.centre - self.centre, self.shift - other.shift);
        let time = apart.dot(closing) / closing.length_squared().max(f64::MIN_POSITIVE);
        apart.distance(time.clamp(0.0, 1.0) * closing) <= self.reach + other.reach + gap
    }
}

/// The sum of the entries' products.
fn inner(first: &DMat3, second: &DMat3) -> f64 {
    (0..3).map(|axis| first.col(axis).dot(second.col(axis))).sum()
}
