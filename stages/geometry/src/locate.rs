//! Finds the tet that carries a point.

use glam::DVec3;
use rayon::prelude::*;

use crate::simplex::triangle_distance_squared;
use crate::tet_mesh::FACES;
use crate::{Aabb, Embedded, TetMesh, Tree, barycentric_in_tet};

/// A weight this close to zero is zero but for rounding.
pub(crate) const WEIGHT_ROUNDING: f64 = 1e-9;

/// A point of a surface may be outside its tets by rounding, or because a film was dropped, but by
/// less than this weight.
pub(crate) const OVERHANG: f64 = 5e-3;

/// A triangle of the skin passing through a tet. Where tets coincide, this says whose it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Passage {
    pub tet: u32,
    pub triangle: u32,
}

/// A search structure over some of the tets of a mesh, none of them flat.
pub(crate) struct Locator<'a> {
    mesh: &'a TetMesh,
    tets: Vec<u32>,
    tree: Tree,
    /// The weights' allowance for rounding, which grows with the distance from the origin.
    slack: f64,
}

impl<'a> Locator<'a> {
    fn new(mesh: &'a TetMesh, tets: Vec<u32>) -> Self {
        let mut boxes: Vec<Aabb> =
            tets.iter().map(|&tet| Aabb::from_points(mesh.corners(tet))).collect();
        let blur = |bounds: &Aabb| bounds.min.abs().max_element() / bounds.diagonal();
        let slack = WEIGHT_ROUNDING + 16.0 * f64::EPSILON * boxes.first().map_or(0.0, blur);
        for bounds in &mut boxes {
            *bounds = bounds.inflated(slack * bounds.diagonal());
        }
        Self { mesh, tets, tree: Tree::new(&boxes), slack }
    }

    /// Searches every tet.
    pub fn all(mesh: &'a TetMesh) -> Self {
        Self::new(mesh, (0..mesh.tets.len() as u32).collect())
    }

    /// Searches the tets that may hold one of `points`.
    pub fn round(mesh: &'a TetMesh, points: &[DVec3]) -> Self {
        let tree = Tree::new(&Vec::from_iter(
            points.iter().filter(|it| it.is_finite()).map(|&it| Aabb::from_points([it])),
        ));
        let is_near = |&tet: &u32| {
            let (bounds, mut is_near) = (Aabb::from_points(mesh.corners(tet)), false);
            tree.for_each_overlap(&bounds.inflated(OVERHANG * bounds.diagonal()), |_| {
                is_near = true
            });
            is_near
        };
        Self::new(mesh, (0..mesh.tets.len() as u32).into_par_iter().filter(is_near).collect())
    }

    /// Searches the tets that the sorted `passages` name.
    pub fn along(mesh: &'a TetMesh, passages: &[Passage]) -> Self {
        Self::new(mesh, passages.chunk_by(|a, b| a.tet == b.tet).map(|run| run[0].tet).collect())
    }

    /// The tets that hold the point, on their boundary or inside.
    pub fn holders(&self, point: DVec3) -> Vec<u32> {
        let mut holders = Vec::new();
        self.tree.for_each_overlap(&Aabb::from_points([point]), |item| {
            let tet = self.tets[item as usize];
            if self.weights(tet, point).iter().all(|&weight| weight >= -self.slack) {
                holders.push(tet);
            }
        });
        holders
    }

    /// Embeds a point of a triangle in a tet that the triangle passes through.
    pub fn on_triangle(
        &self,
        point: DVec3,
        triangle: u32,
        passages: &[Passage],
    ) -> Option<Embedded> {
        let is_passed = |tet: u32| passages.binary_search(&Passage { tet, triangle }).is_ok();
        self.among(point, is_passed)
    }

    /// Embeds a point in one of the accepted tets, which it may barely overhang.
    pub fn among(&self, point: DVec3, accept: impl Fn(u32) -> bool) -> Option<Embedded> {
        match self.holders(point).into_iter().find(|&tet| accept(tet)) {
            Some(tet) => Some(self.embed(tet, point)),
            None => self.nearest(point, accept).map(pull_inside),
        }
    }

    /// Embeds the point in the nearest of the accepted tets.
    pub fn nearest(&self, point: DVec3, accept: impl Fn(u32) -> bool) -> Option<Embedded> {
        let (item, _) = self.tree.nearest(point, |item| {
            let tet = self.tets[item as usize];
            if accept(tet) { self.distance_squared(tet, point) } else { f64::INFINITY }
        })?;
        Some(self.embed(self.tets[item as usize], point))
    }

    /// Embeds the point in the tet. The weights are in [0, 1] if the tet holds it, and otherwise
    /// extrapolate.
    pub fn embed(&self, tet: u32, point: DVec3) -> Embedded {
        let nodes = self.mesh.tets[tet as usize];
        let weights = self.weights(tet, point);
        let weights = weights.map(|weight| if weight.abs() <= self.slack { 0.0 } else { weight });
        let total: f64 = weights.iter().sum();
        match weights.iter().position(|&weight| weight == total) {
            Some(corner) if !weights.iter().any(|&weight| weight < 0.0) => {
                Embedded::at_node(nodes[corner])
            }
            _ => Embedded { nodes, weights: weights.map(|weight| weight / total) },
        }
    }

    fn weights(&self, tet: u32, point: DVec3) -> [f64; 4] {
        barycentric_in_tet(point, self.mesh.corners(tet)).unwrap_or([0.25; 4])
    }

    fn distance_squared(&self, tet: u32, point: DVec3) -> f64 {
        let corners = self.mesh.corners(tet);
        (FACES.iter().zip(self.weights(tet, point)))
            .filter(|&(_, weight)| weight < 0.0)
            .map(|(face, _)| triangle_distance_squared(point, face.map(|corner| corners[corner])))
            .reduce(f64::min)
            .unwrap_or(0.0)
    }
}

/// Moves a point that barely overhangs its tet onto it.
fn pull_inside(embedded: Embedded) -> Embedded {
    if embedded.weights.iter().any(|&weight| weight < -OVERHANG) {
        return embedded;
    }
    let weights = embedded.weights.map(|weight| weight.max(0.0));
    let total: f64 = weights.iter().sum();
    Embedded { weights: weights.map(|weight| weight / total), ..embedded }
}
