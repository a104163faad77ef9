//! What moves a body from inside: `[[body.bone]]`, and the rig and clip of its mesh.

use glam::DVec3;
use sinew_geometry::Motion;

use super::field::{Field, Table};
use super::training::{Hinge, TrainingScript};
use super::{Located, spatial};
use crate::error::{Place, Result};

const CAPSULE: &[&str] = &["from", "to", "radius"];
const JOINT: &[&str] = &["name", "parent", "keys", "range"];

pub(crate) struct SkeletonScript {
    /// Whether the skeleton of the body's mesh is used, if it has one.
    pub uses_rig: bool,
    pub clip: Option<Located<ClipChoice>>,
    pub bones: Vec<BoneScript>,
    pub training: TrainingScript,
}

#[derive(Clone)]
pub(crate) enum ClipChoice {
    Named(String),
    Index(usize),
    /// The pose that the file has.
    Nothing,
}

/// A bone that the script declares, or a joint of the rig that it poses.
pub(crate) struct BoneScript {
    /// Unique in the body; by default its index.
    pub name: String,
    pub place: Place,
    /// The ends and the radius of one that is declared.
    pub capsule: Option<(DVec3, DVec3, f64)>,
    pub parent: Option<Located<String>>,
    pub keys: Motion,
    pub range: Vec<Hinge>,
}

impl SkeletonScript {
    pub(super) fn read(body: &Table, warnings: &mut Vec<String>) -> Result<Self> {
        let mut names = Vec::new();
        let bones = body.each("bone", |field| {
            let bone = bone(field, names.len())?;
            if names.contains(&bone.name) {
                return Err(field
                    .error("is the second bone of that name")
                    .cure("give each bone its own name, and all of a joint's keys in one table"));
            }
            names.push(bone.name.clone());
            Ok(bone)
        })?;
        let uses_rig = body.or("rig", true, Field::boolean)?;
        if !uses_rig {
            body.warn_of("clip", "when `rig` is false", warnings);
        }
        let clip = body.optional("clip", clip)?.filter(|_| uses_rig);
        Ok(Self { uses_rig, clip, bones, training: TrainingScript::read(body)? })
    }

    /// Where each declared bone is. They are the first of the body's bones.
    pub fn places(&self) -> Vec<Place> {
        let declared = self.bones.iter().filter(|bone| bone.capsule.is_some());
        declared.map(|bone| bone.place.clone()).collect()
    }
}

pub(super) fn clip(field: &Field) -> Result<Located<ClipChoice>> {
    let choice = match (field.text(), field.whole(0..=u32::MAX), field.boolean()) {
        (Ok(name), ..) => ClipChoice::Named(name.to_owned()),
        (_, Ok(index), _) => ClipChoice::Index(index as usize),
        (.., Ok(false)) => ClipChoice::Nothing,
        _ => return Err(field.must_be("a clip's name, its index from 0, or false")),
    };
    Ok(field.located(choice))
}

fn bone(field: &Field, index: usize) -> Result<BoneScript> {
    let is_declared = CAPSULE.iter().any(|key| field.get(key).is_some());
    let bone = field.table(&[JOINT, if is_declared { CAPSULE } else { &[] }].concat())?;
    let text = |field: &Field| Ok(field.located(field.text()?.to_owned()));
    let name = bone.optional("name", text)?.map(|name| name.value);
    if name.is_none() && !is_declared {
        return Err(field.error("has no `from`, `to` and `radius`, and no `name`").cure(
            "give the three to declare a bone, or the name of a joint of the body's rig to pose it",
        ));
    }
    Ok(BoneScript {
        name: name.unwrap_or_else(|| index.to_string()),
        place: field.place().clone(),
        capsule: is_declared.then(|| spatial::capsule(&bone)).transpose()?,
        parent: bone.optional("parent", text)?,
        keys: spatial::motion(&bone)?,
        range: bone.each("range", Hinge::read)?,
    })
}
