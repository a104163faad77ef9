//! Bones, and the springs of zero rest length between them and the flesh.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use sinew_geometry::{Embedded, Joint, Motion, Pose, Skeleton, Solid};

use crate::scene::{Body, Integrator, Scene};

/// A spring's stiffness, in units of the material's modulus times the samples' spacing. The flesh
/// then lags its bone by about a tenth of a cell at a strain of one.
const STIFFNESS: f64 = 10.0;
/// A bone far larger than the cells gets coarser samples rather than more than this many.
const MOST_SAMPLES: f64 = 1e6;

/// Something rigid inside a body, tied to the flesh by springs.
#[derive(Clone)]
pub struct Bone {
    /// Unique in its body.
    pub name: String,
    /// Where its springs are, at rest.
    pub shape: BoneShape,
    /// Where it hangs. This only says how to get from one pose to another.
    pub joint: Joint,
    /// Its whole motion, that of its parents included.
    pub motion: Motion,
}

/// Where a bone holds the flesh.
#[derive(Clone)]
pub enum BoneShape {
    /// All over the surface of a capsule.
    Capsule {
        /// One end of the axis.
        from: DVec3,
        /// The other end.
        to: DVec3,
        /// The radius.
        radius: f64,
    },
    /// At points about a cell apart.
    Points(Vec<Embedded>),
}

impl Body {
    /// How its bones hang together.
    pub fn skeleton(&self) -> Skeleton {
        Skeleton::new(self.bones.iter().map(|bone| bone.joint).collect(), self.solid.mesh.bounds())
    }

    /// Where its bones are at `time`.
    pub fn pose_at(&self, time: f64) -> Pose {
        self.bones.iter().map(|bone| bone.motion.at(time)).collect()
    }
}

impl Scene {
    /// One body alone and at rest, whose frames are its equilibria in `poses`.
    pub(crate) fn posing(&self, body: usize, poses: &[Pose]) -> Self {
        let mut body = self.bodies[body].clone();
        let skeleton = body.skeleton();
        let motions = skeleton.motions(&[&[skeleton.rest()], poses].concat(), 1.0);
        body.bones.iter_mut().zip(motions).for_each(|(bone, motion)| bone.motion = motion);
        Self {
            frame_rate: 1.0,
            substeps: 1,
            integrator: Integrator::Quasistatic,
            wind: None,
            bodies: vec![body],
            colliders: Vec::new(),
            ..self.clone()
        }
    }
}

/// The springs of one bone.
pub(crate) struct BoneSprings {
    pub motion: Motion,
    pub stiffness: f64,
    /// Where each spring holds the flesh, and where it holds the bone at rest.
    pub ends: Vec<(Embedded, DVec3)>,
}

impl BoneSprings {
    /// Springs about a cell apart; none for a bone whose surface is outside the solid.
    pub fn of_all(bones: &[Bone], solid: &Solid, modulus: f64) -> Vec<Self> {
        let sample = |bone: &Bone| {
            let &BoneShape::Capsule { from, to, radius } = &bone.shape else {
                return (Vec::new(), solid.cell_size);
            };
            let length = from.distance(to);
            let area = TAU * radius * (length + 2.0 * radius);
            let coarsest = (area / MOST_SAMPLES).sqrt().max(length / MOST_SAMPLES);
            let spacing = solid.cell_size.max(coarsest);
            (capsule_points([from, to], radius, spacing), spacing)
        };
        let (points, spacings): (Vec<_>, Vec<_>) = bones.iter().map(sample).unzip();
        // One search of the tets serves all the bones.
        let mut embedded = solid.embed(&points.concat()).into_iter();
        let springs = |((bone, points), spacing): ((&Bone, Vec<DVec3>), f64)| {
            let ends = match &bone.shape {
                BoneShape::Capsule { .. } => (points.into_iter().zip(&mut embedded))
                    .filter_map(|(point, flesh)| Some((flesh?, point)))
                    .collect(),
                BoneShape::Points(points) => {
                    points.iter().map(|&flesh| (flesh, flesh.position(&solid.mesh.nodes))).collect()
                }
            };
            Self { motion: bone.motion.clone(), stiffness: STIFFNESS * modulus * spacing, ends }
        };
        bones.iter().zip(points).zip(spacings).map(springs).collect()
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
fn capsule_points([from, to]: [DVec3; 2], radius: f64, spacing: f64) -> Vec<DVec3> {
    let length = from.distance(to);
    let axis = (to - from).normalize_or(DVec3::X);
    let (across, up) = axis.any_orthonormal_pair();
    let (cap, profile) = (0.5 * PI * radius, length + PI * radius);
    let rings = (profile / spacing).ceil().max(2.0) as usize;
    let mut points = Vec::new();
    for ring in 0..rings {
        let arc = profile * (ring as f64 + 0.5) / rings as f64;
        let along = (arc - cap).clamp(0.0, length);
        let latitude = if radius > 0.0 { (arc - cap - along) / radius } else { 0.0 };
        let centre = from + axis * (along + radius * latitude.sin());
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
        let (shape, joint) = (BoneShape::Capsule { from, to, radius: 0.2 }, Joint::default());
        let bone = Bone { name: String::new(), shape, joint, motion: Motion::default() };
        let springs = &BoneSprings::of_all(&[bone], &solid, 1.0)[0];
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
