//! Finds the flesh that each joint of a rig holds.
//!
//! A joint's own position says little: it may lie outside the mesh, have no child to point at, or
//! move nothing. The weights say what the artist meant. So a joint holds the core of the flesh that
//! it weighs most in: well below the skin, and clear of other joints' flesh, which leaves room to bend.

use std::collections::BTreeMap;

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{Aabb, DisjointSets, Embedded, Solid, SurfaceField, Tree};

use crate::mesh::Rig;

/// A core is where the depth, the clearance and the weight are these shares of the joint's greatest.
const CORE: DVec3 = DVec3::new(0.55, 0.6, 0.75);
/// However small, it has this many points, so that it cannot turn freely.
const FEWEST_POINTS: usize = 4;

/// The middle of one tet.
#[derive(Clone, Copy)]
struct Sample {
    tet: usize,
    point: DVec3,
    joint: usize,
    weight: f64,
    /// Below the skin; it tends to zero outside.
    depth: f64,
}

/// For each joint, points about a cell apart. It has none if it weighs most nowhere.
pub(super) fn find(rig: &Rig, solid: &Solid) -> Vec<Vec<Embedded>> {
    let samples = samples(rig, solid);
    let boxes: Vec<Aabb> = samples.iter().map(|sample| Aabb::from_points([sample.point])).collect();
    let tree = Tree::new(&boxes);
    let merits = |sample: &Sample| {
        let mut clearance = sample.depth;
        tree.for_each_overlap(&Aabb::from_points([sample.point]).inflated(sample.depth), |other| {
            let other = &samples[other as usize];
            if other.joint != sample.joint {
                let border = other.point.distance(sample.point) - 0.5 * solid.cell_size;
                clearance = clearance.min(border.max(0.1 * sample.depth));
            }
        });
        DVec3::new(sample.depth, clearance, sample.weight)
    };
    let merits: Vec<DVec3> = samples.par_iter().map(merits).collect();

    // Each separate part, such as an eye, needs a core of its own.
    let mut parts = DisjointSets::new(solid.mesh.nodes.len());
    for tet in &solid.mesh.tets {
        tet.iter().for_each(|&node| _ = parts.join(tet[0], node));
    }
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (sample, merit) in samples.iter().zip(merits) {
        let nodes = solid.mesh.tets[sample.tet];
        groups.entry((sample.joint, parts.find(nodes[0]))).or_default().push((merit, nodes));
    }
    let mut cores = vec![Vec::new(); rig.joints.len()];
    for ((joint, _), mut group) in groups {
        let wanted = CORE * group.iter().fold(DVec3::ZERO, |best, member| best.max(member.0));
        let score = |merit: DVec3| (merit / wanted).min_element();
        group.sort_by(|a, b| score(b.0).total_cmp(&score(a.0)));
        let count = group.partition_point(|member| score(member.0) >= 1.0).max(FEWEST_POINTS);
        let points = group.iter().take(count);
        cores[joint].extend(points.map(|&(_, nodes)| Embedded { nodes, weights: [0.25; 4] }));
    }
    cores
}

/// The deepest tet that each joint has in each cell. A tet has the weights of the nearest surface.
fn samples(rig: &Rig, solid: &Solid) -> Vec<Sample> {
    let mut weighted = solid.surface.mesh.clone();
    let has_weights = |vertex: &u32| !rig.influences[*vertex as usize].is_empty();
    weighted.triangles.retain(|triangle| triangle.iter().any(has_weights));
    let (surface, skin) = (SurfaceField::new(weighted), SurfaceField::new(solid.skin.mesh.clone()));
    let sample = |tet: usize| {
        let point = solid.mesh.corners(tet as u32).iter().sum::<DVec3>() / 4.0;
        let nearest = surface.closest(point);
        let corners = *surface.mesh().triangles.get(nearest.triangle as usize)?;
        // A corner without weights has no say, however near it is.
        let shares = corners.into_iter().zip(nearest.weights.map(|share| share.max(1e-9)));
        let (joint, weight) =
            rig.weights_at(shares).into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let fill = solid.fill[tet];
        let is_inside = fill == 1.0 || (fill > 0.1 && skin.contains(point));
        let depth = if is_inside { skin.closest(point).distance } else { 0.0 };
        Some(Sample { tet, point, joint, weight, depth: depth + 0.01 * fill * solid.cell_size })
    };
    let mut samples: Vec<Sample> =
        (0..solid.mesh.tets.len()).into_par_iter().filter_map(sample).collect();
    let corner = solid.mesh.bounds().min;
    let cell = |sample: &Sample| {
        (((sample.point - corner) / solid.cell_size).as_uvec3().to_array(), sample.joint)
    };
    samples.sort_by(|a, b| cell(a).cmp(&cell(b)).then(b.depth.total_cmp(&a.depth)));
    samples.dedup_by_key(|sample| cell(sample));
    samples
}
