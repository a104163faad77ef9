//! A body's bones, from its script and from the rig of its mesh.

mod armature;
mod cores;
mod repertoire;

use glam::DMat3;
use rayon::prelude::*;
use sinew_geometry::{Motion, Pose, Solid};
use sinew_solvers::{Body, Bone, Integrator, Method};

use self::armature::Armature;
use crate::error::{Result, abridged, either, suggestion};
use crate::limits::LARGEST_NUMBER;
use crate::mesh::Rig;
use crate::script::{BodyScript, ClipChoice, Located, Settings};

/// A quasistatic step may be taken in parts, so its track has this many samples.
const PARTS: u32 = 4;
/// The most samples in all the tracks of a body.
const MOST_SAMPLES: f64 = 2e6;
/// A joint that stretches by more than this gets a warning.
const STRETCH: f64 = 0.05;

/// The bones, and under `subspace` the poses to train on.
pub(super) fn bones(
    script: &BodyScript,
    rig: Option<&Rig>,
    (solid, settings): (&Solid, &Settings),
    warnings: &mut Vec<String>,
) -> Result<(Vec<Bone>, Vec<Pose>)> {
    let armature = Armature::new(script, rig, solid)?;
    let bones = armature.bones(motions(script, &armature, settings, warnings)?);
    if settings.solver.method != Method::Subspace {
        return Ok((bones, Vec::new()));
    }
    if bones.is_empty() {
        let cause =
            format!("body `{}` has no bones, which the `subspace` method needs", script.name);
        let cure = "add a [[body.bone]], give it a rigged glTF mesh, or use `projective`";
        return Err(script.place.error(cause).cure(cure));
    }
    Ok((bones, repertoire::poses(script, &armature)?))
}

fn motions(
    script: &BodyScript,
    armature: &Armature,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Vec<Motion>> {
    let (rig, clip) = (armature.rig, played_clip(script, armature.rig)?);
    let keys = |&member: &usize| {
        let own = &armature.members[member];
        own.script.filter(|it| it.capsule.is_some() && own.parent.is_none()).map(|it| &it.keys)
    };
    let keys: Vec<_> = armature.holders.iter().map(keys).collect();
    if keys.iter().all(Option::is_some) {
        return Ok(keys.into_iter().flatten().cloned().collect());
    }

    let duration = duration(script, rig)?;
    let parts = if settings.integrator == Integrator::Quasistatic { PARTS } else { 1 };
    let wanted = settings.frame_rate * f64::from(settings.substeps);
    let rate = wanted.min(MOST_SAMPLES / (duration * f64::from(parts) * keys.len() as f64));
    let mut warn = |text: String| warnings.push(format!("body `{}`: {text}", script.name));
    if rate < wanted {
        warn(format!("its motion is so long that it is sampled only {rate:.3} times a second"));
    }
    let times = || (0..=(duration * rate).ceil() as u32).map(|step| f64::from(step) / rate);
    if let Some(rig) = rig {
        if rig.clips.is_empty() && duration == 0.0 {
            warn("its rig has no clip; pose it with [[body.bone]], or set `rig` to false".into());
        }
        if let Some(name) = times().find_map(|time| stretched(armature, rig, clip, time)) {
            warn(format!("joint `{name}` changes its scale, which a rigid bone cannot follow"));
        }
    }

    let pose = |time: f64| armature.pose(clip, time, |bone| bone.keys.at(time));
    let steps: Vec<Pose> = times().collect::<Vec<_>>().into_par_iter().map(pose).collect();
    let is_sound =
        |map: &glam::DAffine3| map.is_finite() && map.translation.length() < LARGEST_NUMBER;
    if !steps.iter().flatten().all(is_sound) {
        let error = script.form.place.error("the transforms of this body's joints overflow");
        return Err(error.cure("look for an extreme scale in the rig, and export it again"));
    }
    let skeleton = &armature.skeleton;
    let within = steps.par_windows(2).flat_map_iter(|ends| {
        let share = move |part| f64::from(part) / f64::from(parts);
        (1..=parts).map(move |part| skeleton.between(&ends[0], &ends[1], share(part)))
    });
    let poses: Vec<Pose> = steps[..1].par_iter().cloned().chain(within).collect();
    let tracks = skeleton.motions(&poses, rate * f64::from(parts)).into_iter().zip(keys);
    Ok(tracks.map(|(track, keys)| keys.cloned().unwrap_or(track)).collect())
}

/// Refuses what cannot be had of a body that is walked into its first pose.
pub(super) fn check_start(script: &BodyScript, body: &Body) -> Result<()> {
    let (what, place) = match script.pins.first() {
        Some(pin) => ("a pin", &pin.place),
        None if body.start.is_some() => ("a `start`", &script.place),
        None => return Ok(()),
    };
    if !body.starts_posed() {
        return Ok(());
    }
    let cause =
        format!("body `{}` starts in a pose of its rig, so it cannot have {what}", body.name);
    Err(place.error(cause).cure("remove that, or set `clip` or `rig` to false"))
}

/// When the body's clip and the keys of its bones have ended.
pub(crate) fn duration(script: &BodyScript, rig: Option<&Rig>) -> Result<f64> {
    let clip = rig.zip(played_clip(script, rig)?).map(|(rig, clip)| rig.clips[clip].duration());
    let keys = script.skeleton.bones.iter().map(|bone| bone.keys.duration());
    Ok(keys.chain(clip).fold(0.0, f64::max))
}

/// By default it is the first.
fn played_clip(script: &BodyScript, rig: Option<&Rig>) -> Result<Option<usize>> {
    match &script.skeleton.clip {
        Some(choice) => find_clip(choice, rig),
        None => Ok(rig.filter(|rig| !rig.clips.is_empty()).map(|_| 0)),
    }
}

fn find_clip(choice: &Located<ClipChoice>, rig: Option<&Rig>) -> Result<Option<usize>> {
    let names: Vec<&str> = rig.iter().flat_map(|rig| &rig.clips).map(|clip| &*clip.name).collect();
    let (found, word) = match &choice.value {
        ClipChoice::Nothing => return Ok(None),
        ClipChoice::Named(name) => (names.iter().position(|known| known == name), name.clone()),
        &ClipChoice::Index(index) => ((index < names.len()).then_some(index), index.to_string()),
    };
    let cure = match choice.value {
        _ if names.is_empty() => "give the body a glTF mesh with a skin and an animation".into(),
        ClipChoice::Named(_) => suggestion(&word, &names),
        _ => format!("count from 0, or use {}", either(&names)),
    };
    let cause = format!("the body has no clip `{}`", abridged(&word, 64));
    found.map(Some).ok_or_else(|| choice.place.error(cause).cure(cure))
}

/// The name of a joint that holds flesh, and is far from rigid at `time`.
fn stretched(armature: &Armature, rig: &Rig, clip: Option<usize>, time: f64) -> Option<String> {
    let motions = rig.motions(clip, time);
    let is_stretched = |&&member: &&usize| {
        motions.get(member).is_some_and(|map| {
            !(map.matrix3.transpose() * map.matrix3).abs_diff_eq(DMat3::IDENTITY, 2.0 * STRETCH)
        })
    };
    armature.holders.iter().find(is_stretched).map(|&at| abridged(armature.members[at].name, 64))
}
