//! Dilates a medial mesh until it holds the surface.
//!
//! Holding the vertices is not enough: a triangle that spans two primitives can stick out between
//! them. So each triangle is given to one primitive, which is convex, and must hold all its corners.

use rayon::prelude::*;
use sinew_geometry::TriangleMesh;

use crate::distance::nearest;
use crate::mesh::{MedialMesh, Union};

/// Added to every radius, as a share of the diagonal, so that rounding leaves no corner outside.
const SPARE: f64 = 1e-9;

impl MedialMesh {
    /// Grows the radii until each triangle lies in one primitive. Returns which, as an index into
    /// [`Self::primitives`].
    pub fn enclose(&mut self, surface: &TriangleMesh) -> Vec<u32> {
        let union = Union::new(self);
        let holder = |triangle| union.best_holder(&surface.corners(triangle));
        let holders: Vec<_> =
            (0..surface.triangles.len() as u32).into_par_iter().map(holder).collect();
        // Growing for the farthest first takes in most of the others.
        let mut outside: Vec<_> =
            (0..).zip(&holders).filter(|(_, holder)| holder.1 > 0.0).collect();
        outside.sort_by(|a, b| b.1.1.total_cmp(&a.1.1));
        for (triangle, &(holder, _)) in outside {
            let primitive = union.primitives[holder];
            for corner in surface.corners(triangle) {
                let contact = nearest(corner, &self.corners(primitive));
                let weights = contact.weights[1];
                // The least growth, in the sum of squares, by which the nearest sphere reaches it.
                let growth = contact.distance.max(0.0)
                    / weights.iter().map(|weight| weight * weight).sum::<f64>();
                for (sphere, weight) in primitive.into_iter().zip(weights) {
                    self.spheres[sphere as usize].radius += weight * growth;
                }
            }
        }
        let spare = SPARE * surface.bounds().diagonal();
        self.spheres.iter_mut().for_each(|sphere| sphere.radius += spare);
        holders.into_iter().map(|holder| holder.0 as u32).collect()
    }
}
