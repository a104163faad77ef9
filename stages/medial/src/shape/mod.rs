//! From a surface to a medial mesh.
//!
//! ```text
//! surface → axis → simplify → fit → enclose
//! ```

mod axis;
mod deviation;
mod enclose;
mod fit;
mod sampling;
mod simplify;

use sinew_geometry::{Solid, SurfaceField};

pub use self::deviation::Deviation;
use self::simplify::Simplification;
use crate::mesh::MedialMesh;

/// The surface is divided until it has about this many vertices, and this many for each sphere.
const VERTICES: (f64, f64) = (5000.0, 20.0);
/// The most spheres that a search for a given error tries.
pub const MOST_SPHERES: usize = 5000;
/// That search ends once it knows the count to within this factor.
const SEARCH_PRECISION: f64 = 1.05;

/// The skin of a solid, sampled finely enough to find its medial axis.
pub struct MedialSurface {
    field: SurfaceField,
}

impl MedialSurface {
    /// Ready for meshes of up to `spheres` spheres.
    pub fn new(solid: &Solid, spheres: usize) -> Self {
        let vertices = VERTICES.0.max(VERTICES.1 * spheres as f64);
        // Edges end up between half the limit and the whole.
        let spacing = 1.5 * (solid.skin.mesh.area() / vertices).sqrt();
        Self { field: SurfaceField::new(solid.refined_skin(spacing).mesh) }
    }

    /// A mesh of `spheres` spheres, or one for each separate part if those are more.
    pub fn with_spheres(&self, spheres: usize) -> MedialMesh {
        self.fitted(&Simplification::new(self.field.mesh()), spheres)
    }

    /// About the smallest mesh whose mean [`Deviation`] is at most `error`; or else the largest.
    pub fn with_error(&self, error: f64) -> MedialMesh {
        let simplification = Simplification::new(self.field.mesh());
        let (least, most) = simplification.sizes().into_inner();
        let most = most.min(MOST_SPHERES).max(least);
        let attempt = |spheres| {
            let mesh = self.fitted(&simplification, spheres);
            (self.deviation(&mesh).mean <= error, mesh)
        };
        let (mut too_few, mut enough) = (least - 1, least);
        let mut best = loop {
            match attempt(enough) {
                (true, mesh) => break mesh,
                (false, mesh) if enough == most => return mesh,
                (false, _) => (too_few, enough) = (enough, (4 * enough).min(most)),
            }
        };
        while enough > (too_few + 1).max((SEARCH_PRECISION * too_few as f64) as usize) {
            let middle = too_few.midpoint(enough);
            match attempt(middle) {
                (true, mesh) => (enough, best) = (middle, mesh),
                (false, _) => too_few = middle,
            }
        }
        best
    }

    /// How far `mesh` is from the surface.
    pub fn deviation(&self, mesh: &MedialMesh) -> Deviation {
        Deviation::between(mesh, &self.field)
    }

    fn fitted(&self, simplification: &Simplification<'_>, spheres: usize) -> MedialMesh {
        let mut mesh = simplification.mesh(spheres);
        fit::fit(&mut mesh, &self.field);
        mesh
    }
}
