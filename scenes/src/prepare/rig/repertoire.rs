//! The poses that a body's `subspace` model is trained on.

use glam::DAffine3;
use sinew_geometry::Pose;

use super::armature::Armature;
use super::{duration, find_clip, played_clip};
use crate::error::Result;
use crate::script::{BodyScript, BoneScript};

/// A motion is looked at this many times a second, but no fewer and no more times in all than these.
const SAMPLES: (f64, f64, f64) = (60.0, 200.0, 5000.0);
/// On the way to a motion's first pose, and across any jump, the poses are this many radians apart.
const STRIDE: f64 = 0.02;

/// From the clips and the ranges that the script names for it, or else from the scene's own motion.
pub(super) fn poses(script: &BodyScript, armature: &Armature) -> Result<Vec<Pose>> {
    let (rig, training, mut paths) =
        (armature.rig, &script.skeleton.training, tour(script, armature));
    for choice in &training.clips {
        let clip = find_clip(choice, rig)?;
        let duration = rig.zip(clip).map_or(0.0, |(rig, clip)| rig.clips[clip].duration());
        paths.extend(played(armature, duration, |time| {
            armature.pose(clip, time, |_| DAffine3::IDENTITY)
        }));
    }
    if paths.is_empty() {
        let clip = played_clip(script, rig)?;
        let pose = |time: f64| armature.pose(clip, time, |bone| bone.keys.at(time));
        paths.extend(played(armature, duration(script, rig)?, pose));
    }
    Ok(sinew_subspace::plan(&armature.skeleton, &paths, training.poses))
}

/// The way from rest to a motion's first pose, and the motion.
fn played(armature: &Armature, duration: f64, pose: impl Fn(f64) -> Pose) -> [Vec<Pose>; 2] {
    let (skeleton, count) =
        (&armature.skeleton, (SAMPLES.0 * duration).clamp(SAMPLES.1, SAMPLES.2).ceil());
    let at = |sample: u32| skeleton.rooted(&pose(duration * f64::from(sample) / count));
    let samples: Vec<Pose> = (0..=count as u32).map(at).collect();
    let onwards = samples.windows(2).flat_map(|ends| skeleton.walk(&ends[0], &ends[1], STRIDE));
    let motion = samples[..1].iter().cloned().chain(onwards).collect();
    [skeleton.walk(&skeleton.rest(), &samples[0], STRIDE), motion]
}

/// Legs between rest and the pose with every hinge at its greatest angle, each by way of one hinge
/// alone at that; and then likewise for the least angles. So each hinge is seen both alone and with
/// all the others, on a way whose length grows only with their number.
fn tour(script: &BodyScript, armature: &Armature) -> Vec<Vec<Pose>> {
    let bones = script.skeleton.bones.iter();
    let hinges: Vec<_> =
        bones.flat_map(|bone| bone.range.iter().map(move |it| (&bone.name, it))).collect();
    let pose = |angles: Vec<f64>| {
        let own = |bone: &BoneScript| {
            let own = hinges.iter().zip(&angles).filter(|(hinge, _)| *hinge.0 == bone.name);
            own.fold(DAffine3::IDENTITY, |turn, (hinge, &angle)| turn * hinge.1.turned(angle))
        };
        armature.skeleton.rooted(&armature.pose(None, 0.0, own))
    };
    let mut paths = Vec::new();
    for end in 0..2 {
        let all: Vec<f64> = hinges.iter().map(|hinge| hinge.1.limits[end]).collect();
        let mut corners = vec![vec![0.0; all.len()]];
        for (visit, hinge) in (0..all.len()).filter(|&hinge| all[hinge] != 0.0).enumerate() {
            corners
                .push((0..all.len()).map(|at| if at == hinge { all[at] } else { 0.0 }).collect());
            corners.push(if visit % 2 == 0 { all.clone() } else { corners[0].clone() });
        }
        for leg in corners.windows(2) {
            let turns = leg[0].iter().zip(&leg[1]).map(|(from, to)| (to - from).abs());
            let count = (turns.fold(STRIDE, f64::max) / STRIDE).ceil();
            let angles = |step: u32| {
                let between =
                    |(from, to): (&f64, &f64)| from + (to - from) * f64::from(step) / count;
                leg[0].iter().zip(&leg[1]).map(between).collect()
            };
            paths.push((0..=count as u32).map(angles).map(pose).collect());
        }
    }
    paths
}
