//! A character's skeleton, weights and clips.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec3};

use super::animation::Clip;
use super::nodes::Nodes;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rig {
    nodes: Nodes,
    /// From the file's world to the scene's.
    placement: DAffine3,
    pub joints: Vec<RigJoint>,
    pub clips: Vec<Clip>,
    /// The mesh's vertices at rest, which is the pose that they were bound in.
    pub vertices: Vec<DVec3>,
    /// Per vertex: joints, with weights that sum to one. It may have none.
    pub influences: Vec<Vec<(u32, f32)>>,
}

/// A node that vertices are bound to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RigJoint {
    /// Unique in the rig.
    pub name: String,
    pub parent: Option<usize>,
    /// Whether that is a guess, where the file gives none.
    pub is_adopted: bool,
    /// Its transform to the world at rest, which can be inverted.
    pub rest: DAffine3,
    pub(super) node: usize,
}

impl Rig {
    pub(super) fn new(
        nodes: Nodes,
        joints: Vec<RigJoint>,
        clips: Vec<Clip>,
        vertices: Vec<DVec3>,
        influences: Vec<Vec<(u32, f32)>>,
    ) -> Self {
        Self { nodes, placement: DAffine3::IDENTITY, joints, clips, vertices, influences }
    }

    pub fn place(&mut self, placement: DAffine3) {
        self.placement = placement * self.placement;
        self.joints.iter_mut().for_each(|joint| joint.rest = placement * joint.rest);
        self.vertices.iter_mut().for_each(|vertex| *vertex = placement.transform_point3(*vertex));
    }

    /// For each joint, the map from rest to a time of a clip, or to the pose that the file has.
    pub fn motions(&self, clip: Option<usize>, time: f64) -> Vec<DAffine3> {
        let worlds = self.nodes.worlds(clip.map(|clip| &self.clips[clip]), time);
        let motion = |joint: &RigJoint| self.placement * worlds[joint.node] * joint.rest.inverse();
        self.joints.iter().map(motion).collect()
    }

    /// The weights at a point between vertices, each of which has a share in it.
    pub fn weights_at(&self, shares: impl IntoIterator<Item = (u32, f64)>) -> Vec<(usize, f64)> {
        let mut weights: Vec<(usize, f64)> = Vec::new();
        for (vertex, share) in shares {
            for &(joint, weight) in &self.influences[vertex as usize] {
                let term = share * f64::from(weight);
                match weights.iter_mut().find(|known| known.0 == joint as usize) {
                    Some(known) => known.1 += term,
                    None => weights.push((joint as usize, term)),
                }
            }
        }
        weights
    }

    /// Makes one tree of a flat skeleton. Starting from the tree with the most skin, the loose joint
    /// that shares the most skin with the tree so far is hung from the joint that it shares it with.
    /// This changes no clip. It decides what a script's keys take along, and how poses are blended.
    pub(super) fn adopt_loose_joints(&mut self, triangles: impl Iterator<Item = [u32; 3]>) {
        let mut roots: Vec<usize> = (0..self.joints.len()).collect();
        for (index, joint) in self.joints.iter().enumerate() {
            roots[index] = joint.parent.map_or(index, |parent| roots[parent]);
        }
        let (mut areas, mut shared) = (vec![0.0; roots.len()], BTreeMap::new());
        for triangle in triangles {
            let [a, b, c] = triangle.map(|vertex| self.vertices[vertex as usize]);
            let area = (b - a).cross(c - a).length();
            let weights = self.weights_at(triangle.map(|vertex| (vertex, 1.0)));
            for &(joint, weight) in &weights {
                areas[roots[joint]] += area * weight;
                let is_loose = |other: &&(usize, f64)| roots[other.0] == other.0;
                for &(loose, its) in weights.iter().filter(is_loose) {
                    *shared.entry((joint, loose)).or_insert(0.0) += area * weight * its;
                }
            }
        }
        let mut is_joined = vec![false; roots.len()];
        let largest = (0..areas.len()).max_by(|&a, &b| areas[a].total_cmp(&areas[b]));
        largest.into_iter().for_each(|root| is_joined[root] = true);
        while let Some((&(parent, loose), _)) = (shared.iter())
            .filter(|&(&(parent, loose), _)| is_joined[roots[parent]] && !is_joined[loose])
            .max_by(|a, b| a.1.total_cmp(b.1))
        {
            let joint = &mut self.joints[loose];
            (joint.parent, joint.is_adopted, is_joined[loose]) = (Some(parent), true, true);
        }
    }
}
