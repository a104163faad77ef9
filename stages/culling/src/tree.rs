//! The tree that callers hold.

use glam::DVec3;
use rayon::prelude::*;

use crate::boxes::Boxing;
use crate::certificate::{Certificates, Culler};
use crate::hierarchy::Hierarchy;
use crate::pair;
use crate::sweep::{Poses, Sweep};
use crate::traversal::{Sift, Traversal, Work};

/// A tree of boxes over a triangle mesh, whose nodes follow the mesh's connectivity.
#[derive(Clone)]
pub struct SurfaceTree {
    pub(crate) hierarchy: Hierarchy,
    vertex_count: usize,
    /// Each is made by the first query of its kind.
    still: Option<Traversal<1>>,
    moving: Option<Traversal<2>>,
    culler: Option<Culler>,
    work: Work,
}

impl SurfaceTree {
    /// Arranges `triangles` by their places at `rest`. They share a vertex only if they name it.
    pub fn new(rest: &[DVec3], triangles: &[[u32; 3]]) -> Self {
        let (hierarchy, work) = (Hierarchy::new(rest, triangles), Work::default());
        Self { hierarchy, vertex_count: rest.len(), still: None, moving: None, culler: None, work }
    }

    /// Lets later queries skip what `certificates`, which are this tree's, prove to be apart.
    pub fn cull_with(&mut self, certificates: Certificates) {
        self.culler = Some(Culler::new(&self.hierarchy, certificates));
    }

    /// The triangles' numbers, leaf after leaf. Certificates depend on it.
    pub fn order(&self) -> &[u32] {
        &self.hierarchy.numbers
    }

    /// That of the last query.
    pub fn work(&self) -> Work {
        self.work
    }

    /// The pairs of triangles for which [`crate::triangles_cross`] holds, the lower number first,
    /// in ascending order.
    pub fn crossings(&mut self, sweep: Sweep<'_>) -> Vec<[u32; 2]> {
        let mut pairs = Vec::new();
        self.list_crossings(sweep, &mut pairs);
        pairs
    }

    /// The same, in a list that the caller keeps.
    pub fn list_crossings(&mut self, sweep: Sweep<'_>, pairs: &mut Vec<[u32; 2]>) {
        match sweep {
            Sweep::At(pose) => {
                let sift = each(|a, b| pair::cross([pose], a, b));
                self.search(|it| &mut it.still, [pose], 0.0, sift, pairs)
            }
            Sweep::Between(start, end) => {
                let poses = [start, end];
                let sift = |triangles: &[_], pairs: &mut Vec<_>| {
                    pair::retain_crossing(poses, triangles, pairs)
                };
                self.search(|it| &mut it.moving, poses, 0.0, sift, pairs)
            }
        }
        pairs.par_sort_unstable();
    }

    /// A broad phase: the pairs of triangles whose corners `keep` accepts, in either order. The lower
    /// number comes first, and the list's order is fixed. Other broad phases are measured against it.
    ///
    /// If a vertex comes within `margin` of a triangle, or an edge of an edge, and the two have no
    /// vertex in common, then every pair of triangles that holds them is offered. So is every other
    /// pair whose boxes come that near at one time, unless a certificate rules it out; and which
    /// certificates are tried depends on earlier queries.
    pub fn candidates_where(
        &mut self,
        sweep: Sweep<'_>,
        margin: f64,
        keep: impl Fn([u32; 3], [u32; 3]) -> bool + Sync,
    ) -> Vec<[u32; 2]> {
        assert!(margin >= 0.0, "a margin is a distance");
        let mut pairs = Vec::new();
        match sweep {
            Sweep::At(pose) => {
                self.search(|it| &mut it.still, [pose], margin, each(keep), &mut pairs)
            }
            Sweep::Between(start, end) => {
                self.search(|it| &mut it.moving, [start, end], margin, each(keep), &mut pairs)
            }
        }
        pairs
    }

    fn search<const ENDS: usize>(
        &mut self,
        slot: fn(&mut Self) -> &mut Option<Traversal<ENDS>>,
        poses: Poses<'_, ENDS>,
        margin: f64,
        sift: impl Sift,
        pairs: &mut Vec<[u32; 2]>,
    ) {
        assert!(poses.iter().all(|pose| pose.len() == self.vertex_count), "another mesh's pose");
        let mut traversal = slot(self).take().unwrap_or_else(|| Traversal::new(&self.hierarchy));
        let boxing = Boxing::new(poses, margin);
        self.work = traversal.search(&self.hierarchy, self.culler.as_mut(), &boxing, sift, pairs);
        *slot(self) = Some(traversal);
    }
}

/// Keeps the pairs whose corners `keep` accepts.
fn each(keep: impl Fn([u32; 3], [u32; 3]) -> bool + Sync) -> impl Sift {
    move |triangles: &[[u32; 3]], pairs: &mut Vec<[u32; 2]>| {
        pairs.retain(|&[a, b]| keep(triangles[a as usize], triangles[b as usize]));
    }
}
