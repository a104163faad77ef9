//! Bones that hang from each other, and the way from one of their poses to another.

use glam::{DAffine3, DQuat, DVec3};

use crate::track::{angle, blend, split};
use crate::{Aabb, Motion};

/// For each bone, the rigid map from where it is at rest.
pub type Pose = Vec<DAffine3>;

/// Where a bone hangs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Joint {
    /// The bone that carries it.
    pub parent: Option<usize>,
    /// The point that it turns about, at rest.
    pub pivot: DVec3,
}

/// A forest of joints.
#[derive(Clone, Debug)]
pub struct Skeleton {
    joints: Vec<Joint>,
    /// Parents come before their children.
    order: Vec<usize>,
    /// A slide of this length counts as a turn of one radian.
    reach: f64,
}

/// The items, each after its parent. Those in a ring of parents, or below one, are left out.
pub fn parents_first(parents: &[Option<usize>]) -> Vec<usize> {
    let mut children = vec![Vec::new(); parents.len()];
    let mut order = Vec::with_capacity(parents.len());
    for (item, parent) in parents.iter().enumerate() {
        parent.map_or(&mut order, |parent| &mut children[parent]).push(item);
    }
    let mut next = 0;
    while let Some(&item) = order.get(next) {
        order.append(&mut children[item]);
        next += 1;
    }
    order
}

impl Skeleton {
    /// The joints, without rings, of a body that spans `bounds`.
    pub fn new(joints: Vec<Joint>, bounds: Aabb) -> Self {
        let parents: Vec<_> = joints.iter().map(|joint| joint.parent).collect();
        Self { order: parents_first(&parents), joints, reach: 0.25 * bounds.diagonal() }
    }

    /// One for each bone.
    pub fn joints(&self) -> &[Joint] {
        &self.joints
    }

    /// The pose in which nothing has moved.
    pub fn rest(&self) -> Pose {
        vec![DAffine3::IDENTITY; self.joints.len()]
    }

    /// The first bone that has no parent. There must be one.
    pub fn root(&self) -> usize {
        self.order[0]
    }

    /// `pose` as the root sees it.
    pub fn rooted(&self, pose: &[DAffine3]) -> Pose {
        let back = pose[self.root()].inverse();
        pose.iter().map(|&own| back * own).collect()
    }

    fn bend(&self, pose: &[DAffine3], bone: usize) -> (DQuat, DVec3) {
        let Joint { parent, pivot } = self.joints[bone];
        split(&parent.map_or(pose[bone], |parent| pose[parent].inverse() * pose[bone]), pivot)
    }

    /// The most that a joint turns between two poses, in radians.
    pub fn distance(&self, from: &[DAffine3], to: &[DAffine3]) -> f64 {
        let change = |bone| {
            let (from, to) = (self.bend(from, bone), self.bend(to, bone));
            angle(from.0, to.0).max(from.1.distance(to.1) / self.reach)
        };
        (0..self.joints.len()).map(change).fold(0.0, f64::max)
    }

    /// The pose in which every joint has gone that `share` of its way.
    pub fn between(&self, from: &[DAffine3], to: &[DAffine3], share: f64) -> Pose {
        let mut pose = self.rest();
        for &bone in &self.order {
            let Joint { parent, pivot } = self.joints[bone];
            let bend = blend([self.bend(from, bone), self.bend(to, bone)], pivot, share);
            pose[bone] = parent.map_or(bend, |parent| pose[parent] * bend);
        }
        pose
    }

    /// The poses after `from` up to `to`, which are at most `stride` radians apart.
    pub fn walk(&self, from: &[DAffine3], to: &[DAffine3], stride: f64) -> Vec<Pose> {
        /// Only a slide out of all proportion to the body needs more.
        const MOST_STRIDES: f64 = 200.0;
        let count = (self.distance(from, to) / stride).ceil().clamp(1.0, MOST_STRIDES);
        (1..=count as u32).map(|index| self.between(from, to, f64::from(index) / count)).collect()
    }

    /// Each bone's motion through `poses`, of which there are `rate` to a second.
    pub fn motions(&self, poses: &[Pose], rate: f64) -> Vec<Motion> {
        let motion = |(bone, joint): (usize, &Joint)| {
            Motion::sampled(rate, joint.pivot, poses.iter().map(|pose| pose[bone]))
        };
        self.joints.iter().enumerate().map(motion).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_stays_joined_on_the_way_between_two_poses() {
        let joints = vec![Joint { parent: Some(1), pivot: DVec3::X }, Joint::default()];
        let skeleton = Skeleton::new(joints, Aabb { min: DVec3::ZERO, max: DVec3::ONE });
        let bent = |angle: f64| {
            let (turn, out) = (DAffine3::from_rotation_z(angle), DAffine3::from_translation);
            vec![turn * out(DVec3::X) * turn * out(-DVec3::X), turn]
        };
        let walk = skeleton.walk(&skeleton.rest(), &bent(2.0), 0.6);
        assert_eq!(walk.len(), 4);
        for (pose, angle) in walk.iter().zip([0.5, 1.0, 1.5, 2.0]) {
            assert!(pose.iter().zip(bent(angle)).all(|(own, its)| own.abs_diff_eq(its, 1e-12)));
        }
        assert_eq!(parents_first(&[Some(3), Some(2), Some(1), None]), [3, 0]);
    }
}
