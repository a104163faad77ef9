//! The `medial` method.

mod bounding;
mod hyper_reduction;
mod ship;

use sinew_medial::{Sphere, nearest};
use sinew_solvers::MedialBounds;

pub use self::bounding::bounding;
pub use self::hyper_reduction::hyper_reduction;
pub use self::ship::{culling, frames};

/// How many triangles lie in no one primitive.
fn escapes(bounds: &MedialBounds) -> usize {
    let mut last = 0;
    let escapes = |triangle: &u32| {
        let holds = |spheres: &[Sphere; 3]| {
            bounds
                .skin
                .corners(*triangle)
                .iter()
                .all(|&corner| nearest(corner, spheres).distance <= 0.0)
        };
        // Triangles come primitive by primitive.
        let holder = (last..bounds.primitives.len())
            .chain(0..last)
            .find(|&it| holds(&bounds.primitives[it]));
        last = holder.unwrap_or(last);
        holder.is_none()
    };
    (0..bounds.skin.triangles.len() as u32).filter(escapes).count()
}
