//! Springs of zero rest length between a bone's surface and the flesh round it.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use sinew_geometry::{Embedded, Motion, Solid};

use crate::scene::Bone;

/// A spring's stiffness, in units of the material's modulus times the samples' spacing. The flesh
/// then lags its bone by about a tenth of a cell at a strain of one.
const STIFFNESS: f64 = 10.0;
/// A bone far larger than the cells gets coarser samples rather than more than this many.
const MOST_SAMPLES: f64 = 1e6;

/// The springs of one bone.
pub(crate) struct BoneSprings {
    pub motion: Motion,
    pub stiffness: f64,
    /// Where each spring holds the flesh, and where it holds the bone at time zero.
    pub ends: Vec<(Embedded, DVec3)>,
}

impl BoneSprings {
    /// Springs about a cell apart; none if the bone's surface is outside the solid.
    pub fn new(bone: &Bone, solid: &Solid, modulus: f64) -> Self {
        let length = bone.from.distance(bone.to);
        let area = TAU * bone.radius * (length + 2.0 * bone.radius);
        let spacing = solid.cell_size.max((area / MOST_SAMPLES).sqrt()).max(length / MOST_SAMPLES);
        let points = capsule_points(bone, spacing);
        let ends = solid.embed(&points).into_iter().zip(points);
        let ends = ends.filter_map(|(flesh, point)| Some((flesh?, point))).collect();
        Self { motion: bone.motion.clone(), stiffness: STIFFNESS * modulus * spacing, ends }
    }

    /// Calls `visit(node, gradient)` for each term of the energy's gradient, and returns the energy.
    pub fn evaluate(
        &self,
        time: f64,
        positions: &[DVec3],
        mut visit: impl FnMut(u32, DVec3),
    ) -> f64 {
        let placement = self.motion.at(time);
        let spring = |(flesh, bone): &(Embedded, DVec3)| {
            let stretch = flesh.position(positions) - placement.transform_point3(*bone);
            for (node, weight) in flesh.nodes.into_iter().zip(flesh.weights) {
                visit(node, self.stiffness * weight * stretch);
            }
            0.5 * self.stiffness * stretch.length_squared()
        };
        self.ends.iter().map(spring).sum()
    }

    /// Calls `visit(row, column, value)` for each term of the energy's scalar Hessian.
    pub fn hessian(&self, mut visit: impl FnMut(u32, u32, f64)) {
        for (flesh, _) in &self.ends {
            let terms = || flesh.nodes.into_iter().zip(flesh.weights).filter(|term| term.1 != 0.0);
            for (row, first) in terms() {
                terms().for_each(|(column, second)| {
                    visit(row, column, self.stiffness * first * second)
                });
            }
        }
    }
}

/// Rings round the capsule's axis, from pole to pole. Each has three points or more, so that even
/// a thin bone holds the flesh against twisting.
fn capsule_points(bone: &Bone, spacing: f64) -> Vec<DVec3> {
    let (length, radius) = (bone.from.distance(bone.to), bone.radius);
    let axis = (bone.to - bone.from).normalize_or(DVec3::X);
    let (across, up) = axis.any_orthonormal_pair();
    let (cap, profile) = (0.5 * PI * radius, length + PI * radius);
    let rings = (profile / spacing).ceil().max(2.0) as usize;
    let mut points = Vec::new();
    for ring in 0..rings {
        let arc = profile * (ring as f64 + 0.5) / rings as f64;
        let along = (arc - cap).clamp(0.0, length);
        let latitude = if radius > 0.0 { (arc - cap - along) / radius } else { 0.0 };
        let centre = bone.from + axis * (along + radius * latitude.sin());
        let count = (TAU * radius * latitude.cos() / spacing).ceil().max(3.0) as usize;
        points.extend((0..count).map(|index| {
            let (sine, cosine) = (TAU * index as f64 / count as f64).sin_cos();
            centre + radius * latitude.cos() * (across * cosine + up * sine)
        }));
    }
    points
}

#[cfg(test)]
mod tests {
    use sinew_geometry::TetMesh;

    use super::*;

    #[test]
    fn forces_and_stiffness_are_the_derivatives_of_the_energy() {
        let (solid, _) = Solid::from_tets(TetMesh::box_lattice(DVec3::ONE, [3; 3])).unwrap();
        let (from, to) = (DVec3::splat(0.3), DVec3::new(0.7, 0.6, 0.5));
        let bone = Bone { from, to, radius: 0.2, motion: Motion::default() };
        let springs = BoneSprings::new(&bone, &solid, 1.0);
        let bent: Vec<DVec3> = solid.mesh.nodes.iter().map(|node| node * node.length()).collect();
        let evaluate = |node: usize, offset: DVec3| {
            let (mut positions, mut gradient) = (bent.clone(), vec![DVec3::ZERO; bent.len()]);
            positions[node] += offset;
            let add = |node: u32, term| gradient[node as usize] += term;
            (springs.evaluate(0.0, &positions, add), gradient)
        };
        let mut hessian = vec![vec![0.0; bent.len()]; bent.len()];
        springs.hessian(|row, column, value| hessian[row as usize][column as usize] += value);

        let (energy, gradient) = evaluate(0, DVec3::ZERO);
        assert!(energy > 0.01);
        // The energy is quadratic, so central differences are exact for any step.
        let step = DVec3::new(0.3, -0.5, 0.2);
        for (node, row) in hessian.iter().enumerate() {
            let (ahead, behind) = (evaluate(node, step), evaluate(node, -step));
            assert!((ahead.0 - behind.0 - 2.0 * gradient[node].dot(step)).abs() < 1e-12);
            for (other, entry) in row.iter().enumerate() {
                assert!((ahead.1[other] - behind.1[other]).abs_diff_eq(2.0 * entry * step, 1e-12));
            }
        }
    }
}
