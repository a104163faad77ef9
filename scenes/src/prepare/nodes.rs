//! What a script says about a body's nodes: which are held, which are prone to contact, and where
//! they start.

use glam::DVec3;
use petgraph::unionfind::UnionFind;
use sinew_geometry::{Aabb, Motion, Primitive, Solid, TetMesh, distinct};
use sinew_solvers::{Bone, BoneShape, Pin};

use super::Files;
use crate::error::Result;
use crate::script::{BodyScript, PinScript, Start};

/// How far outside a region a node may be, as a share of the body's diagonal, and still count as
/// in it. A face that a box only touches is then held whole, whatever the rounding.
const ROUNDING: f64 = 1e-9;

/// The nodes that are a corner of some tet, ascending.
fn used_nodes(mesh: &TetMesh) -> Vec<u32> {
    let mut used = vec![false; mesh.nodes.len()];
    mesh.tets.as_flattened().iter().for_each(|&node| used[node as usize] = true);
    (0..).zip(used).filter_map(|(node, used)| used.then_some(node)).collect()
}

fn bounds(mesh: &TetMesh, nodes: &[u32]) -> Aabb {
    Aabb::from_points(nodes.iter().map(|&node| mesh.nodes[node as usize]))
}

/// A box in the words of a script, with no more digits than a reader needs.
fn described(bounds: Aabb) -> String {
    let decimals = (3.0 - bounds.diagonal().log10().floor()).clamp(0.0, 20.0) as usize;
    format!("from {:.decimals$} to {:.decimals$}", bounds.min, bounds.max)
}

pub(super) fn pins(body: &BodyScript, mesh: &TetMesh) -> Result<Vec<Pin>> {
    let used = used_nodes(mesh);
    let extent = bounds(mesh, &used);
    let mut holders: Vec<Option<usize>> = vec![None; mesh.nodes.len()];
    let mut pins = Vec::new();
    for (index, pin) in body.pins.iter().enumerate() {
        let PinScript { name, region, motion } = &pin.value;
        let region = region.inflated(ROUNDING * extent.diagonal());
        let mut nodes = used.clone();
        nodes.retain(|&node| region.contains(mesh.nodes[node as usize]));
        if nodes.is_empty() {
            return Err(pin
                .place
                .error(format!("this pin holds no node of body `{}`", body.name))
                .cure(format!(
                    "move or widen its box; once placed, the body reaches {}",
                    described(extent)
                )));
        }
        let earlier = nodes.iter().filter_map(|&node| holders[node as usize]);
        let mut earlier = earlier.map(|holder| &body.pins[holder]);
        let differs = |other: &Motion| other != motion && !(motion.is_still() && other.is_still());
        if let Some(other) = earlier.find(|other| differs(&other.value.motion)) {
            let cause = format!(
                "this pin and the one at {} hold the same node, but move differently",
                other.place
            );
            return Err(pin
                .place
                .error(cause)
                .cure("shrink one box so that the two do not overlap"));
        }
        nodes.retain(|&node| *holders[node as usize].get_or_insert(index) == index);
        if !nodes.is_empty() {
            pins.push(Pin { name: name.clone(), nodes, motion: motion.clone() });
        }
    }
    Ok(pins)
}

/// Without inertia, a separate part that nothing holds could be anywhere.
pub(super) fn check_every_part_is_held(
    body: &BodyScript,
    solid: &Solid,
    pins: &[Pin],
    bones: &[Bone],
) -> Result<()> {
    let mesh = &solid.mesh;
    let mut parts = UnionFind::<u32>::new(mesh.nodes.len());
    for tet in &mesh.tets {
        for &corner in &tet[1..] {
            parts.union(tet[0], corner);
        }
    }
    let parts = parts.into_labeling();
    let part_of = |node: u32| parts[node as usize] as usize;

    let mut held = vec![false; parts.len()];
    pins.iter().flat_map(|pin| &pin.nodes).for_each(|&node| held[part_of(node)] = true);
    for bone in bones {
        let capsule = match bone.shape {
            BoneShape::Capsule { from, to, radius } => Primitive::Capsule { from, to, radius },
            BoneShape::Points(ref points) => {
                points.iter().for_each(|point| held[part_of(point.nodes[0])] = true);
                continue;
            }
        };
        for tet in &mesh.tets {
            let extent = bounds(mesh, tet);
            held[part_of(tet[0])] |=
                capsule.signed_distance(extent.centre()) <= extent.diagonal() / 2.0;
        }
    }

    let mut loose = used_nodes(mesh);
    let Some(part) = loose.iter().map(|&node| part_of(node)).find(|&part| !held[part]) else {
        return Ok(());
    };
    loose.retain(|&node| part_of(node) == part);
    let extent = described(bounds(mesh, &loose));
    Err(body
        .place
        .error(format!("body `{}` is quasistatic, but nothing holds the part {extent}", body.name))
        .cure("put a pin or a bone in that part, or make `time.mode` \"dynamic\""))
}

/// The nodes that carry the skin inside the marked regions, ascending.
pub(super) fn prone(body: &BodyScript, solid: &Solid, warnings: &mut Vec<String>) -> Vec<u32> {
    let skin = &solid.skin;
    let margin = ROUNDING * skin.mesh.bounds().diagonal();
    let mut nodes = Vec::new();
    for region in &body.prone {
        let before = nodes.len();
        for (&vertex, embedded) in skin.mesh.vertices.iter().zip(&skin.embedding) {
            if region.value.signed_distance(vertex) <= margin {
                nodes.extend(embedded.nodes);
            }
        }
        if nodes.len() == before {
            let text = format!("this `prone` region holds none of the surface of `{}`", body.name);
            warnings.push(region.place.warning(text));
        }
    }
    distinct(nodes)
}

/// Where the nodes are at time 0, if not at rest.
pub(super) fn start(
    body: &BodyScript,
    mesh: &TetMesh,
    files: &Files,
) -> Result<Option<Vec<DVec3>>> {
    let Some(start) = &body.start else { return Ok(None) };
    let extent = bounds(mesh, &used_nodes(mesh));
    let rest = mesh.nodes.iter();
    Ok(Some(match start {
        &Start::Stretch(factors) => {
            rest.map(|&node| extent.centre() + factors * (node - extent.centre())).collect()
        }
        &Start::Scatter { reach, seed } => {
            let mut random = fastrand::Rng::with_seed(seed.into());
            let mut shift = || (2.0 * random.f64() - 1.0) * reach * extent.diagonal();
            rest.map(|&node| node + DVec3::new(shift(), shift(), shift())).collect()
        }
        Start::Mesh(path) => {
            let pose = files.mesh(&path.value, &path.place)?.placed(body.placement.affine());
            if pose.vertices.len() != mesh.nodes.len() {
                let (given, name, wanted) = (pose.vertices.len(), &body.name, mesh.nodes.len());
                return Err(path
                    .place
                    .error(format!("the start has {given} nodes, but body `{name}` has {wanted}"))
                    .cure(
                        "give the body's own tet mesh, with its nodes moved and in the same order",
                    ));
            }
            pose.vertices
        }
    }))
}
