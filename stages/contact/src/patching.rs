//! Cuts a surface into patches that are small and nearly flat, by halving it again and again.

use std::ops::Range;

use glam::DVec3;
use sinew_geometry::{Aabb, TriangleMesh};

use crate::lanes::LANES;

/// Triangles per patch, and per bundle of patches.
const PATCH_TRIANGLES: usize = LANES;
const BUNDLE_TRIANGLES: usize = LANES * PATCH_TRIANGLES;
/// Triangles are split by their normals once their extent is below this many skin lengths per unit of their
/// spread, so that the two sides of a thin part end up in different patches.
const NORMAL_WEIGHT: f64 = 4.0;

/// Neighbouring patches of one group.
pub(crate) struct BundleSpan {
    pub patches: Range<usize>,
    pub group: usize,
}

/// The patches of a surface, in bundles, which are in groups.
#[derive(Default)]
pub(crate) struct Patching {
    /// The triangles of each.
    pub patches: Vec<Vec<u32>>,
    pub bundles: Vec<BundleSpan>,
    /// The bundles of each.
    pub groups: Vec<Range<usize>>,
}

/// A triangle's middle and its weighted normal.
fn features(mesh: &TriangleMesh, triangle: u32, length: f64) -> [DVec3; 2] {
    let [a, b, c] = mesh.corners(triangle);
    [(a + b + c) / 3.0, NORMAL_WEIGHT * length * (b - a).cross(c - a).normalize_or_zero()]
}

impl Patching {
    /// Appends a group of some `triangles` of `mesh`.
    pub fn add(
        &mut self,
        mesh: &TriangleMesh,
        triangles: impl IntoIterator<Item = u32>,
        length: f64,
    ) {
        let mut triangles =
            Vec::from_iter(triangles.into_iter().map(|it| (features(mesh, it, length), it)));
        let first = self.bundles.len();
        if !triangles.is_empty() {
            self.split(&mut triangles, false);
        }
        self.groups.push(first..self.bundles.len());
    }

    fn split(&mut self, triangles: &mut [([DVec3; 2], u32)], is_bundled: bool) {
        if !is_bundled && triangles.len() <= BUNDLE_TRIANGLES {
            let first = self.patches.len();
            self.split(triangles, true);
            let (patches, group) = (first..self.patches.len(), self.groups.len());
            return self.bundles.push(BundleSpan { patches, group });
        }
        if triangles.len() <= PATCH_TRIANGLES {
            return self.patches.push(triangles.iter().map(|triangle| triangle.1).collect());
        }
        let spreads = [0, 1].map(|kind| {
            Aabb::from_points(triangles.iter().map(|triangle| triangle.0[kind])).size()
        });
        let kind = usize::from(spreads[1].max_element() > spreads[0].max_element());
        let axis = spreads[kind].max_position();
        let middle =
            (triangles.len() / 2).next_multiple_of(PATCH_TRIANGLES).min(triangles.len() - 1);
        let middle =
            if triangles.len() <= 2 * PATCH_TRIANGLES { triangles.len() / 2 } else { middle };
        triangles
            .select_nth_unstable_by(middle, |a, b| a.0[kind][axis].total_cmp(&b.0[kind][axis]));
        let (first, second) = triangles.split_at_mut(middle);
        self.split(first, is_bundled);
        self.split(second, is_bundled);
    }
}
