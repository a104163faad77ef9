//! The tree of a glTF file's nodes, and where a clip has them.

use glam::{DAffine3, DMat4, DVec3, DVec4};
use gltf_json::Node;
use sinew_geometry::parents_first;

use super::animation::{Clip, Parts, rotation};
use super::document::Document;
use crate::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Nodes {
    pub parents: Vec<Option<usize>>,
    /// Parents come before their children.
    pub order: Vec<usize>,
    locals: Vec<DAffine3>,
    parts: Vec<Parts>,
}

pub(super) fn local_transform(node: &Node) -> DAffine3 {
    match node.matrix {
        Some(matrix) => DAffine3::from_mat4(DMat4::from_cols_array(&matrix.map(f64::from))),
        None => parts(node).into(),
    }
}

fn parts(node: &Node) -> Parts {
    if node.matrix.is_some() {
        let local = local_transform(node);
        let (scale, turn, translation) = match local.matrix3.determinant().is_normal() {
            true => local.to_scale_rotation_translation(),
            false => (DVec3::ZERO, glam::DQuat::IDENTITY, local.translation),
        };
        return Parts { scale, rotation: rotation(turn.into()), translation };
    }
    let vector = |given: [f32; 3]| DVec3::from(given.map(f64::from));
    Parts {
        scale: node.scale.map_or(DVec3::ONE, vector),
        rotation: rotation(DVec4::from_array(node.rotation.unwrap_or_default().0.map(f64::from))),
        translation: node.translation.map_or(DVec3::ZERO, vector),
    }
}

impl From<Parts> for DAffine3 {
    fn from(Parts { scale, rotation, translation }: Parts) -> Self {
        Self::from_scale_rotation_translation(scale, rotation, translation)
    }
}

impl Nodes {
    pub fn read(document: &Document) -> Result<Self> {
        let nodes = &document.root.nodes;
        let mut parents = vec![None; nodes.len()];
        for (index, node) in nodes.iter().enumerate() {
            for &child in node.children.iter().flatten() {
                document.get("node", child)?;
                if parents[child.value()].replace(index).is_some() {
                    return Err(document.error(&format!("node {child}"), "it has two parents"));
                }
            }
        }
        let order = parents_first(&parents);
        if order.len() < nodes.len() {
            return Err(document.error("the nodes", "one of them is its own ancestor"));
        }
        let locals = nodes.iter().map(local_transform).collect();
        Ok(Self { parents, order, locals, parts: nodes.iter().map(parts).collect() })
    }

    /// Each node's transform to the world, at a time of a clip or as the file has it.
    pub fn worlds(&self, clip: Option<&Clip>, time: f64) -> Vec<DAffine3> {
        let (mut worlds, mut parts) = (self.locals.clone(), self.parts.clone());
        for channel in clip.iter().flat_map(|clip| &clip.channels) {
            channel.apply(time, &mut parts[channel.node]);
            worlds[channel.node] = parts[channel.node].into();
        }
        for &node in &self.order {
            if let Some(parent) = self.parents[node] {
                worlds[node] = worlds[parent] * worlds[node];
            }
        }
        worlds
    }

    /// For each node, the nearest above it that `counts`.
    pub fn ancestors(&self, counts: impl Fn(usize) -> bool) -> Vec<Option<usize>> {
        let mut ancestors = self.parents.clone();
        for &node in &self.order {
            if let Some(parent) = self.parents[node].filter(|&parent| !counts(parent)) {
                ancestors[node] = ancestors[parent];
            }
        }
        ancestors
    }
}
