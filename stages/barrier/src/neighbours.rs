//! Triangles that lie side by side at rest, which are most of what a tree finds.
//!
//! They move together. So their pairs are listed again only where they have moved against each
//! other, and not whenever the body moves as a whole.

use rayon::prelude::*;
use sinew_geometry::Aabb;

use crate::pair::Pair;
use crate::paths::Paths;
use crate::world::World;

/// Triangles per task.
const GRAIN: usize = 256;

/// One for each triangle of the skins.
pub(crate) struct Neighbours(Vec<Neighbourhood>);

#[derive(Clone, Default)]
struct Neighbourhood {
    /// Those with a higher number.
    triangles: Vec<u32>,
    /// Their corners, and the triangle's own.
    points: Vec<u32>,
    pairs: Vec<Pair>,
    /// How far the points may yet move against each other before the pairs are listed again.
    room: f64,
}

impl Neighbours {
    /// From pairs of the skins' triangles, the lower number first.
    pub fn new(world: &World, pairs: &[[u32; 2]]) -> Self {
        let mut all = vec![Neighbourhood::default(); world.skin_triangles];
        pairs.iter().for_each(|&[own, other]| all[own as usize].triangles.push(other));
        all.par_iter_mut().zip(&world.triangles).for_each(|(it, own)| {
            let others = it.triangles.iter().flat_map(|&other| world.triangles[other as usize]);
            it.points = others.chain(*own).collect();
            it.points.sort_unstable();
            it.points.dedup();
            it.points.shrink_to_fit();
        });
        Self(all)
    }

    pub fn contains(&self, [own, other]: [u32; 2]) -> bool {
        self.0.get(own as usize).is_some_and(|it| it.triangles.contains(&other))
    }

    pub fn forget(&mut self) {
        self.0.iter_mut().for_each(|it| it.room = 0.0);
    }

    /// Their pairs, made good for these paths.
    pub fn cover(&mut self, paths: &Paths<'_>) -> impl Iterator<Item = &Pair> {
        self.0.par_iter_mut().enumerate().with_min_len(GRAIN).for_each(|(own, it)| {
            let moves = it.points.iter().map(|&point| paths.moves[point as usize]);
            it.room -= Aabb::from_points(moves).diagonal();
            if it.room <= 0.0 {
                it.pairs.clear();
                let near = it.triangles.iter().map(|&other| [own as u32, other]);
                paths.between_triangles(near, &mut it.pairs);
                it.room = paths.spare;
            }
        });
        self.0.iter().flat_map(|it| &it.pairs)
    }
}
