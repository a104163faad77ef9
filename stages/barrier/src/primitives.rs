//! The pairs of medial primitives that can come near during one move.
//!
//! Two primitives that are apart are nearest at two of their cones, or at a sphere of one and the
//! slab of the other. A sphere and a cone make a pair too, which carries on where the barrier of
//! two parallel cones fades out. Those of one body that overlap at rest are left out.

use rayon::prelude::*;
use sinew_geometry::{Aabb, Tree};
use sinew_medial::MedialMesh;

use crate::distance::Kind;
use crate::pair::Pair;
use crate::paths::Paths;

/// By the points at its corners.
#[derive(Clone, Copy)]
pub(crate) enum Simplex {
    Sphere(u32),
    /// A sphere that is on no edge is also a cone, without length.
    Cone([u32; 2]),
    Slab([u32; 3]),
}

impl Simplex {
    /// Those of a mesh whose spheres are the points from `first` on.
    pub fn all_of(mesh: &MedialMesh, first: u32) -> impl Iterator<Item = Self> {
        let spheres = (first..).take(mesh.spheres.len()).map(Self::Sphere);
        let alone = mesh.primitives().into_iter().filter(|it| it[0] == it[2]).map(|it| [it[0]; 2]);
        let cones = mesh
            .edges
            .iter()
            .copied()
            .chain(alone)
            .map(move |it| Self::Cone(it.map(|at| first + at)));
        spheres
            .chain(cones)
            .chain(mesh.triangles.iter().map(move |it| Self::Slab(it.map(|at| first + at))))
    }

    fn corners(&self) -> &[u32] {
        match self {
            Self::Sphere(point) => std::slice::from_ref(point),
            Self::Cone(points) => points,
            Self::Slab(points) => points,
        }
    }

    /// Each two give a pair in one order at most.
    fn with(self, other: Self) -> Option<(Kind, [u32; 4])> {
        let is_apart = self.corners().iter().all(|corner| !other.corners().contains(corner));
        match (self, other) {
            _ if !is_apart => None,
            (Self::Sphere(a), Self::Cone([c, d])) => Some((Kind::EdgeEdge, [a, a, c, d])),
            (Self::Sphere(a), Self::Slab([b, c, d])) => Some((Kind::PointTriangle, [a, b, c, d])),
            (Self::Cone([a, b]), Self::Cone([c, d])) if a != b && c != d && [a, b] < [c, d] => {
                Some((Kind::EdgeEdge, [a, b, c, d]))
            }
            _ => None,
        }
    }
}

/// Adds them to `pairs`. `can_touch` is asked of a point of each.
pub(crate) fn list(
    paths: &Paths<'_>,
    can_touch: impl Fn([u32; 2]) -> bool + Sync,
    pairs: &mut Vec<Pair>,
) {
    let Paths { world, positions, moves, gap, .. } = *paths;
    let swept = |&point: &u32| {
        let start = positions[point as usize];
        Aabb::from_points([start, start + moves[point as usize]])
            .inflated(world.radius(point) + 0.5 * gap)
    };
    let bounds =
        |simplex: &Simplex| simplex.corners().iter().map(swept).fold(Aabb::EMPTY, Aabb::union);
    let boxes: Vec<Aabb> = world.simplices.iter().map(bounds).collect();
    let tree = Tree::new(&boxes);
    pairs.par_extend(world.simplices.par_iter().zip(&boxes).with_min_len(64).flat_map_iter(
        |(own, bounds)| {
            let mut found = Vec::new();
            tree.for_each_overlap(bounds, |other| {
                let features = own
                    .with(world.simplices[other as usize])
                    .filter(|(_, points)| can_touch([points[0], points[3]]));
                found.extend(features.and_then(|(kind, points)| paths.pair(kind, points)));
            });
            found
        },
    ));
}
