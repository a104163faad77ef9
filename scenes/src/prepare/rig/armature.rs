//! The joints of a body's rig and the bones of its script, as one tree that can be posed.

use glam::{DAffine3, DMat3, DQuat, DVec3};
use sinew_geometry::{Joint, Motion, Pose, Skeleton, Solid, parents_first};
use sinew_solvers::{Bone, BoneShape};

use super::cores;
use crate::error::{Error, Result, abridged, suggestion};
use crate::mesh::Rig;
use crate::script::{BodyScript, BoneScript};

/// A joint of the rig, or a declared bone.
pub(super) struct Member<'a> {
    pub name: &'a str,
    pub parent: Option<usize>,
    is_adopted: bool,
    /// What the script says of it.
    pub script: Option<&'a BoneScript>,
    /// The axes that its keys are given in.
    frame: DAffine3,
    pivot: DVec3,
    /// The middle of what it holds. A joint that stretches is followed there.
    centre: DVec3,
    shape: Option<BoneShape>,
}

pub(super) struct Armature<'a> {
    pub rig: Option<&'a Rig>,
    /// The rig's joints come first.
    pub members: Vec<Member<'a>>,
    order: Vec<usize>,
    /// The members that hold flesh, and so are the body's bones. The declared ones come first.
    pub holders: Vec<usize>,
    pub skeleton: Skeleton,
}

/// The rigid map that is nearest to `map` round `centre`.
fn rigid(map: DAffine3, centre: DVec3) -> DAffine3 {
    // Newton's iteration for the polar factor. A mirror image is turned inside out first.
    let mut turn = map.matrix3 * map.matrix3.determinant().signum();
    if !turn.determinant().is_normal() {
        turn = DMat3::IDENTITY;
    }
    turn /= turn.determinant().cbrt();
    for _ in 0..20 {
        let last = turn;
        turn = 0.5 * (turn + turn.inverse().transpose());
        if turn.abs_diff_eq(last, 1e-9) {
            break;
        }
    }
    let rotation = DQuat::from_mat3(&turn).normalize();
    DAffine3::from_rotation_translation(rotation, map.transform_point3(centre) - rotation * centre)
}

impl<'a> Armature<'a> {
    pub fn new(body: &'a BodyScript, rig: Option<&'a Rig>, solid: &Solid) -> Result<Self> {
        let mut members = rig.map_or(Vec::new(), |rig| joints(rig, solid));
        let joints = members.len();
        let mut scripted = Vec::new();
        for script in &body.skeleton.bones {
            scripted.push(enrol(body, script, &mut members, joints)?);
        }
        for (script, &member) in body.skeleton.bones.iter().zip(&scripted) {
            let Some(parent) = &script.parent else { continue };
            let found =
                find(&members, &parent.value).map_err(|error| error.or_at(&parent.place))?;
            // A guessed parent gives way where it would close a ring.
            let above = std::iter::successors(Some(found), |&at| members[at].parent);
            let above: Vec<usize> = above.take(members.len()).collect();
            let ring = &above[..above.iter().position(|&at| at == member).unwrap_or(0)];
            if let Some(&guessed) = ring.iter().find(|&&at| members[at].is_adopted) {
                members[guessed].parent = members[member].parent;
            }
            (members[member].parent, members[member].is_adopted) = (Some(found), false);
        }
        let order = parents_first(&members.iter().map(|it| it.parent).collect::<Vec<_>>());
        let mut adopted = body.skeleton.bones.iter().zip(scripted);
        if let Some(parent) =
            adopted.find_map(|(script, at)| script.parent.as_ref().filter(|_| !order.contains(&at)))
        {
            let error = parent.place.error("the parents of this bone lead round in a ring");
            return Err(error.cure("leave the bone at the root without a `parent`"));
        }

        let mut holders: Vec<usize> = (joints..members.len()).chain(0..joints).collect();
        holders.retain(|&member| members[member].shape.is_some());
        let joint = |&member: &usize| {
            let mut above = std::iter::successors(members[member].parent, |&at| members[at].parent);
            let parent = above.find_map(|at| holders.iter().position(|&holder| holder == at));
            Joint { parent, pivot: members[member].pivot }
        };
        let skeleton = Skeleton::new(holders.iter().map(joint).collect(), solid.mesh.bounds());
        Ok(Self { rig, members, order, holders, skeleton })
    }

    /// The body's bones, with these motions.
    pub fn bones(&self, motions: Vec<Motion>) -> Vec<Bone> {
        let bones = self.holders.iter().zip(self.skeleton.joints()).zip(motions);
        let bone = |((&member, &joint), motion): ((&usize, &Joint), Motion)| {
            let Member { name, shape, .. } = &self.members[member];
            Some(Bone { name: (*name).to_owned(), shape: shape.clone()?, joint, motion })
        };
        bones.filter_map(bone).collect()
    }

    /// The bones' pose at a time of `clip`, where the script also moves each member by `own`.
    pub fn pose(
        &self,
        clip: Option<usize>,
        time: f64,
        own: impl Fn(&BoneScript) -> DAffine3,
    ) -> Pose {
        let played = self.rig.map_or(Vec::new(), |rig| rig.motions(clip, time));
        // What the script adds to a member's motion, which its children inherit.
        let mut added = vec![DAffine3::IDENTITY; self.members.len()];
        let mut pose = added.clone();
        for &index in &self.order {
            let Member { parent, script, frame, centre, .. } = self.members[index];
            let own = script.map(|script| frame * own(script) * frame.inverse());
            let played = played.get(index).map(|&map| rigid(map, centre));
            let carried = match played {
                Some(played) => parent.map_or(played, |parent| added[parent] * played),
                None => parent.map_or(DAffine3::IDENTITY, |parent| pose[parent]),
            };
            pose[index] = own.map_or(carried, |own| carried * own);
            added[index] = played.map_or(pose[index], |played| pose[index] * played.inverse());
        }
        self.holders.iter().map(|&member| pose[member]).collect()
    }
}

fn joints<'a>(rig: &'a Rig, solid: &Solid) -> Vec<Member<'a>> {
    let cores = rig.joints.iter().zip(cores::find(rig, solid));
    let members = cores.map(|(joint, core)| {
        let (pivot, count) = (joint.rest.translation, core.len() as f64);
        let sum: DVec3 = core.iter().map(|point| point.position(&solid.mesh.nodes)).sum();
        Member {
            name: &joint.name,
            parent: joint.parent,
            is_adopted: joint.is_adopted,
            script: None,
            frame: rigid(joint.rest, DVec3::ZERO),
            pivot,
            centre: if core.is_empty() { pivot } else { sum / count },
            shape: (!core.is_empty()).then_some(BoneShape::Points(core)),
        }
    });
    members.collect()
}

/// Adds a declared bone to `members`, or finds a posed one among the first so many `joints`.
fn enrol<'a>(
    body: &BodyScript,
    script: &'a BoneScript,
    members: &mut Vec<Member<'a>>,
    joints: usize,
) -> Result<usize> {
    let joint = find(&members[..joints], &script.name);
    let Some((from, to, radius)) = script.capsule else {
        if joints == 0 {
            let cause = format!("body `{}` has no rig, so this bone needs a shape", body.name);
            return Err(script.place.error(cause).cure("add `from`, `to` and `radius`"));
        }
        let index = joint.map_err(|error| error.or_at(&script.place))?;
        members[index].script = Some(script);
        return Ok(index);
    };
    if joint.is_ok() {
        let error = script.place.error("a joint of the body's rig has this name already");
        return Err(error.cure("rename the bone, or drop `from`, `to` and `radius` to pose that"));
    }
    members.push(Member {
        name: &script.name,
        parent: None,
        is_adopted: false,
        script: Some(script),
        frame: DAffine3::IDENTITY,
        pivot: script
            .range
            .first()
            .map(|hinge| hinge.about)
            .or(script.keys.pivot())
            .unwrap_or(from),
        centre: from.midpoint(to),
        shape: Some(BoneShape::Capsule { from, to, radius }),
    });
    Ok(members.len() - 1)
}

fn find(members: &[Member], name: &str) -> Result<usize> {
    members.iter().position(|member| member.name == name).ok_or_else(|| {
        let names: Vec<&str> = members.iter().map(|member| member.name).collect();
        Error::bad_input(format!("the body has no bone or joint `{}`", abridged(name, 64)))
            .cure(suggestion(name, &names))
    })
}
