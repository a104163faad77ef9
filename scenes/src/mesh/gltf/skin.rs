//! Skins: which nodes move each vertex, and the one rest pose that they all start from.
//!
//! glTF puts a vertex at `Σ weight · world(node) · binding · vertex`. Each skin has a space of its
//! own for its vertices, and a mesh without one is bound to its node alone. Here they are brought
//! into one space, in which every joint has a transform at rest.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use glam::{DAffine3, DMat4};
use gltf_json::mesh::{Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Skin};

use super::animation;
use super::document::Document;
use super::nodes::Nodes;
use super::rig::{Rig, RigJoint};
use crate::error::Result;
use crate::mesh::MeshFile;

/// What the vertices of one skin, or of one mesh without a skin, are bound to.
struct Group {
    /// Per joint of the skin: its node, and the map from the vertices into that node's space.
    bindings: Vec<(usize, DAffine3)>,
    vertices: Vec<Range<usize>>,
}

/// Collects the weights as the meshes are read.
#[derive(Default)]
pub(super) struct Weights {
    /// By whether it is without a skin, and then by its skin or its node.
    vertices: BTreeMap<(bool, usize), Vec<Range<usize>>>,
    /// Per vertex: joints of its group, with weights that sum to one.
    influences: Vec<Vec<(u32, f32)>>,
}

impl Weights {
    /// Takes the weights of a primitive of `node`, whose new vertices are `vertices`.
    pub fn add(
        &mut self,
        document: &Document,
        (node, primitive): (usize, &Primitive),
        vertices: Range<usize>,
    ) -> Result<()> {
        let Some(skin) = document.root.nodes[node].skin else {
            self.influences.resize(vertices.end, vec![(0, 1.0)]);
            self.vertices.entry((true, node)).or_default().push(vertices);
            return Ok(());
        };
        let count = document.get("skin", skin)?.joints.len();
        self.influences.resize(vertices.end, Vec::new());
        let influences = &mut self.influences[vertices.clone()];
        for set in 0.. {
            let accessors = [Semantic::Joints(set), Semantic::Weights(set)]
                .map(|semantic| primitive.attributes.get(&Valid(semantic)));
            let [Some(&joints), Some(&weights)] = accessors else { break };
            let fault = |cause: &str| document.error(&format!("accessor {joints}"), cause);
            let (joints, weights) = (document.read::<4>(joints)?, document.read::<4>(weights)?);
            if joints.len() != influences.len() || weights.len() != influences.len() {
                return Err(fault("the joints and weights are not as many as the vertices"));
            }
            for (own, (joints, weights)) in influences.iter_mut().zip(joints.iter().zip(weights)) {
                for (&joint, weight) in joints.iter().zip(weights).filter(|term| term.1 != 0.0) {
                    if !(0.0..count as f64).contains(&joint) {
                        return Err(fault(&format!("joint {joint} is not among the {count}")));
                    }
                    if !weight.is_finite() {
                        return Err(fault(&format!("the weight of joint {joint} is {weight}")));
                    }
                    own.extend((weight > 0.0).then_some((joint as u32, weight as f32)));
                }
            }
        }
        for own in influences {
            let total: f64 = own.iter().map(|term| f64::from(term.1)).sum();
            own.iter_mut().for_each(|term| term.1 = (f64::from(term.1) / total) as f32);
        }
        self.vertices.entry((false, skin.value())).or_default().push(vertices);
        Ok(())
    }

    /// The rig of `mesh`, if a skin moves any of it.
    pub fn into_rig(mut self, document: &Document, mesh: &mut MeshFile) -> Result<Option<Rig>> {
        let skinned = self.vertices.iter().filter(|group| !group.0.0).flat_map(|group| group.1);
        if skinned.cloned().flatten().all(|vertex| self.influences[vertex].is_empty()) {
            return Ok(None);
        }
        let nodes = Nodes::read(document)?;
        let worlds = nodes.worlds(None, 0.0);
        let mut groups = Vec::new();
        for ((is_plain, index), vertices) in std::mem::take(&mut self.vertices) {
            let bindings = match is_plain {
                true => vec![(index, inverse(worlds[index]).unwrap_or_default())],
                false => bindings(document, Index::new(index as u32))?,
            };
            groups.push(Group { bindings, vertices });
        }

        let (mut rests, mut vertices) = (vec![None; worlds.len()], mesh.vertices.clone());
        for group in &groups {
            let placement = self.placement(group, &nodes, &worlds, &rests);
            for vertex in group.vertices.iter().cloned().flatten() {
                vertices[vertex] = placement.transform_point3(vertices[vertex]);
            }
            for &(node, binding) in &group.bindings {
                let rest = inverse(binding).map(|unbinding| placement * unbinding);
                let rest = rest.filter(|&rest| inverse(rest).is_some()).ok_or_else(|| {
                    let cause = "its transform or its inverse bind matrix flattens the mesh";
                    document.error(&format!("node {node}"), cause)
                })?;
                rests[node].get_or_insert(rest);
            }
        }

        let (joints, numbers) = joints(document, &nodes, &rests);
        for group in &groups {
            for vertex in group.vertices.iter().cloned().flatten() {
                for (joint, _) in &mut self.influences[vertex] {
                    *joint = numbers[group.bindings[*joint as usize].0] as u32;
                }
            }
        }
        let clips = animation::read(document, &mut mesh.notes)?;
        let mut rig = Rig::new(nodes, joints, clips, vertices, self.influences);
        rig.adopt_loose_joints(mesh.polygons.triangles());
        Ok(Some(rig))
    }

    /// The map from a group's own space into the rest pose. A joint that is there already decides
    /// it. Otherwise the group's first joint that has weight is where the file has it.
    fn placement(
        &self,
        group: &Group,
        nodes: &Nodes,
        worlds: &[DAffine3],
        rests: &[Option<DAffine3>],
    ) -> DAffine3 {
        let known = group.bindings.iter().find_map(|&(node, binding)| Some(rests[node]? * binding));
        known.unwrap_or_else(|| {
            let mut weighted = vec![None; worlds.len()];
            for vertex in group.vertices.iter().cloned().flatten() {
                for &(joint, _) in &self.influences[vertex] {
                    let (node, binding) = group.bindings[joint as usize];
                    weighted[node] = Some((node, binding));
                }
            }
            let first = nodes.order.iter().find_map(|&node| weighted[node]);
            let Some((node, binding)) = first else { return DAffine3::IDENTITY };
            let mut above = std::iter::successors(nodes.parents[node], |&at| nodes.parents[at]);
            let to_rest = above.find_map(|at| Some(rests[at]? * inverse(worlds[at])?));
            to_rest.unwrap_or_default() * worlds[node] * binding
        })
    }
}

fn inverse(transform: DAffine3) -> Option<DAffine3> {
    let is_regular = transform.is_finite() && transform.matrix3.determinant().is_normal();
    is_regular.then(|| transform.inverse())
}

fn bindings(document: &Document, index: Index<Skin>) -> Result<Vec<(usize, DAffine3)>> {
    let skin = document.get("skin", index)?;
    let matrices = match skin.inverse_bind_matrices {
        Some(accessor) => document.read::<16>(accessor)?,
        None => vec![DMat4::IDENTITY.to_cols_array(); skin.joints.len()],
    };
    if matrices.len() < skin.joints.len() {
        let cause = "it has fewer inverse bind matrices than joints";
        return Err(document.error(&format!("skin {index}"), cause));
    }
    let binding = |(&node, matrix): (&Index<_>, &[f64; 16])| {
        document.get("node", node)?;
        Ok((node.value(), DAffine3::from_mat4(DMat4::from_cols_array(matrix))))
    };
    skin.joints.iter().zip(&matrices).map(binding).collect()
}

/// The nodes that have a transform at rest, parents first; and by node, its number among them.
fn joints(
    document: &Document,
    nodes: &Nodes,
    rests: &[Option<DAffine3>],
) -> (Vec<RigJoint>, Vec<usize>) {
    let ancestors = nodes.ancestors(|node| rests[node].is_some());
    let (mut joints, mut numbers, mut taken) = (Vec::new(), vec![0; rests.len()], HashSet::new());
    for &node in &nodes.order {
        let Some(rest) = rests[node] else { continue };
        let given = document.root.nodes[node].name.clone().filter(|name| !name.is_empty());
        let mut name = given.unwrap_or_else(|| format!("node-{node}"));
        while !taken.insert(name.clone()) {
            name = format!("{name}-{node}");
        }
        numbers[node] = joints.len();
        let parent = ancestors[node].map(|ancestor| numbers[ancestor]);
        joints.push(RigJoint { name, parent, is_adopted: false, rest, node });
    }
    (joints, numbers)
}
