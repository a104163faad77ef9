//! A few triangles that lie together, and the features that they stand for.

use glam::DVec3;
use sinew_geometry::Aabb;

use crate::world::World;

/// The most triangles in a patch, and points. A byte numbers those, and its features.
const SIZE: usize = 48;
pub(crate) const MOST_POINTS: usize = 3 * SIZE;

/// A vertex, an edge or a face.
#[derive(Clone, Copy)]
pub(crate) struct Feature<const CORNERS: usize> {
    /// Among the points of its patch.
    pub corners: [u8; CORNERS],
    /// The one that stands for it.
    pub triangle: u32,
}

pub(crate) struct Patch {
    /// Of one owner, and ascending.
    pub points: Vec<u32>,
    /// In each of these, features that follow each other are near.
    pub vertices: Vec<Feature<1>>,
    pub edges: Vec<Feature<2>>,
    pub faces: Vec<Feature<3>>,
}

/// Sorts `triangles` so that each half, and each half of that, lies to one side of the other.
fn arrange(world: &World, triangles: &mut [u32]) {
    let middle = |triangle: &u32| {
        world.triangles[*triangle as usize].iter().map(|&it| world.rest[it as usize]).sum::<DVec3>()
    };
    if triangles.len() > 2 {
        let axis = Aabb::from_points(triangles.iter().map(middle)).size().max_position();
        triangles.select_nth_unstable_by(triangles.len() / 2, |a, b| {
            middle(a)[axis].total_cmp(&middle(b)[axis])
        });
        let (first, second) = triangles.split_at_mut(triangles.len() / 2);
        [first, second].into_iter().for_each(|half| arrange(world, half));
    }
}

impl Patch {
    /// Cuts up all triangles of `world`.
    pub fn all(world: &World) -> Vec<Self> {
        fn halve(world: &World, triangles: &[u32], patches: &mut Vec<Patch>) {
            if triangles.len() <= SIZE {
                return patches.push(Patch::new(world, triangles));
            }
            let (first, second) = triangles.split_at(triangles.len() / 2);
            [first, second].into_iter().for_each(|half| halve(world, half, patches));
        }
        let (mut triangles, mut patches) =
            (Vec::from_iter(0..world.triangles.len() as u32), Vec::new());
        let owner = |triangle: &u32| world.owner(world.triangles[*triangle as usize][0]);
        for own in triangles.chunk_by_mut(|a, b| owner(a) == owner(b)) {
            arrange(world, own);
            halve(world, own, &mut patches);
        }
        patches
    }

    fn new(world: &World, triangles: &[u32]) -> Self {
        let mut points: Vec<u32> =
            triangles.iter().flat_map(|&it| world.triangles[it as usize]).collect();
        points.sort_unstable();
        points.dedup();
        let place = |point: u32| points.partition_point(|&it| it < point) as u8;
        let (mut vertices, mut edges, mut faces) = (Vec::new(), Vec::new(), Vec::new());
        for &triangle in triangles {
            let (corners, sides) = world.features(triangle);
            vertices.extend(corners.map(|it| Feature { corners: [place(it)], triangle }));
            edges.extend(sides.map(|it| Feature { corners: it.map(place), triangle }));
            faces
                .push(Feature { corners: world.triangles[triangle as usize].map(place), triangle });
        }
        Self { points, vertices, edges, faces }
    }

    /// The corners of one of its features, among the points of the world.
    #[inline]
    pub fn corners<const CORNERS: usize>(&self, feature: &Feature<CORNERS>) -> [u32; CORNERS] {
        feature.corners.map(|corner| self.points[usize::from(corner)])
    }
}
