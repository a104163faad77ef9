//! Cuts a skin into patches that are small and nearly flat.

use glam::DVec3;
use sinew_geometry::{Aabb, Solid, TriangleMesh};

use crate::model::PatchedSkin;
use crate::partition::Partition;

/// A patch spans no more than the first in skin lengths, and its normals no more than the second.
const EXTENT: (f64, f64) = (4.0, 1.0);
/// In skin lengths. Longer edges would cut through the flesh in a fold that is narrower than a cell.
const LONGEST_EDGE: f64 = 0.7;
/// Fewer vertices than this are not cut again.
const FEWEST: usize = 3;

/// The size of the smallest feature that contact resolves.
pub(super) fn length(solid: &Solid) -> f64 {
    solid.cell_size.min(0.1 * solid.skin.mesh.bounds().diagonal())
}

/// Per vertex, the sum of its triangles' normals, each as long as a third of its area.
pub(super) fn area_vectors(mesh: &TriangleMesh) -> Vec<DVec3> {
    let mut sums = vec![DVec3::ZERO; mesh.vertices.len()];
    for (triangle, corners) in (0..).zip(&mesh.triangles) {
        let [a, b, c] = mesh.corners(triangle);
        corners.iter().for_each(|&vertex| sums[vertex as usize] += (b - a).cross(c - a) / 6.0);
    }
    sums
}

pub(crate) fn cut_into_patches(solid: &Solid, partition: &Partition) -> PatchedSkin {
    let length = length(solid);
    let surface = solid.refined_skin(LONGEST_EDGE * length);
    let mut members = vec![Vec::new(); partition.domains.len()];
    for ((vertex, point), normal) in (0..).zip(&surface.embedding).zip(area_vectors(&surface.mesh))
    {
        let place = surface.mesh.vertices[vertex as usize] / (EXTENT.0 * length);
        let domain = partition.locate(point, None).map_or(0, |found| found.0);
        members[domain].push(([place, normal.normalize_or_zero() / EXTENT.1], vertex));
    }
    let (mut skin, mut numbers) = (PatchedSkin::default(), vec![0; surface.embedding.len()]);
    for mut own in members {
        split(&mut own, skin.embedding.len(), &mut skin.patch_ends);
        skin.domain_ends.push(skin.patch_ends.len() as u32);
        for (_, vertex) in own {
            numbers[vertex as usize] = skin.embedding.len() as u32;
            skin.embedding.push(surface.embedding[vertex as usize]);
        }
    }
    let renumbered = |corners: &[u32; 3]| corners.map(|vertex| numbers[vertex as usize]);
    skin.triangles = surface.mesh.triangles.iter().map(renumbered).collect();
    skin.triangles.sort_by_key(|corners| corners[0].min(corners[1]).min(corners[2]));
    skin
}

/// Sorts `vertices`, which follow so many `before`, into patches, and appends the ends of those.
fn split(vertices: &mut [([DVec3; 2], u32)], before: usize, ends: &mut Vec<u32>) {
    let boxes = [0, 1].map(|kind| Aabb::from_points(vertices.iter().map(|vertex| vertex.0[kind])));
    let kind = usize::from(boxes[1].size().max_element() > boxes[0].size().max_element());
    let axis = boxes[kind].size().max_position();
    if vertices.len() < FEWEST || boxes[kind].size()[axis] <= 1.0 {
        ends.extend((!vertices.is_empty()).then_some((before + vertices.len()) as u32));
        return;
    }
    vertices.sort_by(|a, b| a.0[kind][axis].total_cmp(&b.0[kind][axis]));
    let middle =
        vertices.partition_point(|vertex| vertex.0[kind][axis] < boxes[kind].centre()[axis]);
    let (first, second) = vertices.split_at_mut(middle);
    split(first, before, ends);
    split(second, before + middle, ends);
}
