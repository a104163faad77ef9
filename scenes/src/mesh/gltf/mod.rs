//! glTF 2.0, flattened: every mesh of the scene where its nodes put it, as one surface; and its rig.

mod animation;
mod document;
mod nodes;
mod rig;
mod skin;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use glam::{DAffine3, DVec3};
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Mesh};

use self::document::Document;
use self::nodes::local_transform;
pub(crate) use self::rig::Rig;
use self::skin::Weights;
use super::number::{bounded, vertex_index};
use super::{Corner, MeshFile};
use crate::error::Result;
use crate::limits;

/// A mesh, its transform to the world, and the node that has it.
type Use = (Index<Mesh>, DAffine3, Option<usize>);

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let document = Document::load(path, bytes)?;
    let instances = instances(&document)?;
    check_size(&document, &instances)?;
    let (mut mesh, mut weights) = (MeshFile::default(), Weights::default());
    let has_skins = !document.root.skins.is_empty();
    for (index, transform, node) in instances {
        let mut instance =
            Instance { document: &document, index, transform, lists: HashMap::new() };
        for primitive in &document.get("mesh", index)?.primitives {
            let first = mesh.vertices.len();
            instance.add(primitive, &mut mesh)?;
            if let Some(node) = node.filter(|_| has_skins && mesh.vertices.len() > first) {
                weights.add(&document, (node, primitive), first..mesh.vertices.len())?;
            }
        }
    }
    mesh.rig = weights.into_rig(&document, &mut mesh)?.map(Box::new);
    if mesh.rig.is_none() && (has_skins || !document.root.animations.is_empty()) {
        mesh.notes.push("no vertex is bound to a skeleton, so nothing animates it".into());
    }
    Ok(mesh)
}

/// Each use of a mesh in the scene, in the file's order.
fn instances(document: &Document) -> Result<Vec<Use>> {
    let root = &document.root;
    if root.scenes.is_empty() {
        let meshes = 0..root.meshes.len() as u32;
        return Ok(meshes.map(|index| (Index::new(index), DAffine3::IDENTITY, None)).collect());
    }
    let scene = document.get("scene", root.scene.unwrap_or(Index::new(0)))?;
    let mut waiting: Vec<_> =
        scene.nodes.iter().rev().map(|&at| (at, DAffine3::IDENTITY)).collect();
    let (mut instances, mut seen) = (Vec::new(), HashSet::new());
    while let Some((index, parent)) = waiting.pop() {
        let node = document.get("node", index)?;
        if !seen.insert(index) {
            return Err(document.error(&format!("node {index}"), "it is in the scene twice"));
        }
        let world = parent * local_transform(node);
        // Only its joints move a skinned mesh, so it stays in the pose that it was bound in.
        let transform = if node.skin.is_some() { DAffine3::IDENTITY } else { world };
        instances.extend(node.mesh.map(|mesh| (mesh, transform, Some(index.value()))));
        waiting.extend(node.children.iter().flatten().rev().map(|&child| (child, world)));
    }
    Ok(instances)
}

/// A small file can use one large mesh any number of times.
fn check_size(document: &Document, instances: &[Use]) -> Result<()> {
    let count =
        |index| document.root.get(index).map_or(0.0, |at: &gltf_json::Accessor| at.count.0 as f64);
    let size = |primitive: &Primitive| {
        let positions = primitive.attributes.get(&Valid(Semantic::Positions)).copied();
        let vertices = positions.map_or(0.0, count);
        size_of::<DVec3>() as f64 * vertices
            + size_of::<Corner>() as f64 * primitive.indices.map_or(vertices, count)
    };
    let meshes = document.root.meshes.iter();
    let sizes: Vec<f64> = meshes.map(|mesh| mesh.primitives.iter().map(size).sum()).collect();
    let bytes: f64 = instances.iter().filter_map(|(mesh, ..)| sizes.get(mesh.value())).sum();
    if limits::can_read(bytes) {
        return Ok(());
    }
    let cause = format!("its meshes claim {:.0} GB, too much for the memory", bytes / 1e9);
    Err(document.error("the scene", cause))
}

/// One use of a mesh.
struct Instance<'a> {
    document: &'a Document<'a>,
    index: Index<Mesh>,
    transform: DAffine3,
    /// The first entry and the length of each list of positions or UVs that has been added, by
    /// accessor. Primitives that differ only in material share them.
    lists: HashMap<(Semantic, usize), (u32, usize)>,
}

impl Instance<'_> {
    fn add(&mut self, primitive: &Primitive, mesh: &mut MeshFile) -> Result<()> {
        let Some((first, count)) = self.list(primitive, Semantic::Positions, mesh)? else {
            return Ok(());
        };
        let uvs = self.list(primitive, Semantic::TexCoords(0), mesh)?.filter(|uvs| uvs.1 == count);
        let part = format!("mesh {}", self.index);
        let corner = |[number]: [f64; 1]| {
            let at =
                vertex_index(number, 0, count).map_err(|why| self.document.error(&part, why))?;
            Ok(Corner { vertex: first + at, uv: uvs.map(|(first, _)| first + at) })
        };
        let corners: Vec<Corner> = match primitive.indices {
            Some(indices) => self.document.read(indices)?.into_iter().map(corner).collect(),
            None => (0..count).map(|index| corner([index as f64])).collect::<Result<_>>(),
        }?;

        let (before, polygons) = (mesh.polygons.corners.len(), &mut mesh.polygons);
        match primitive.mode {
            Valid(Mode::Triangles) => corners.chunks(3).for_each(|at| polygons.push(at.to_vec())),
            Valid(Mode::TriangleStrip) => polygons.push_strip(&corners),
            Valid(Mode::TriangleFan) => {
                corners
                    .array_windows()
                    .skip(1)
                    .for_each(|&[b, c]| polygons.push([corners[0], b, c]));
            }
            _ => {}
        }
        if self.transform.matrix3.determinant() < 0.0 {
            polygons.corners[before..].chunks_mut(3).for_each(|triangle| triangle.swap(1, 2));
        }
        Ok(())
    }

    /// Adds a primitive's positions or UVs to the mesh, if it has any and they are not there yet.
    fn list(
        &mut self,
        primitive: &Primitive,
        semantic: Semantic,
        mesh: &mut MeshFile,
    ) -> Result<Option<(u32, usize)>> {
        let Some(&index) = primitive.attributes.get(&Valid(semantic.clone())) else {
            return Ok(None);
        };
        let (document, key) = (self.document, (semantic, index.value()));
        if let Some(&list) = self.lists.get(&key) {
            return Ok(Some(list));
        }
        let check = |element: usize, values: &[f64]| {
            let fault =
                |cause| document.error(&format!("accessor {index}, element {element}"), cause);
            values.iter().try_for_each(|&value| bounded(value).map(drop).map_err(fault))
        };
        let (first, end) = if key.0 == Semantic::Positions {
            let first = mesh.vertices.len();
            for (element, point) in document.read(index)?.into_iter().enumerate() {
                let point = self.transform.transform_point3(point.into());
                check(element, &point.to_array())?;
                mesh.vertices.push(point);
            }
            (first, mesh.vertices.len())
        } else {
            let first = mesh.polygons.uvs.len();
            for (element, [u, v]) in document.read(index)?.into_iter().enumerate() {
                check(element, &[u, v])?;
                // glTF's v runs down the picture, and everyone else's up.
                mesh.polygons.uvs.push([u, 1.0 - v]);
            }
            (first, mesh.polygons.uvs.len())
        };
        Ok(Some(*self.lists.entry(key).or_insert((first as u32, end - first))))
    }
}
