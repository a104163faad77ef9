//! Primitives blended into one shape.

use glam::DVec3;

use crate::{Aabb, Primitive};

/// A union of primitives whose creases are filled with fillets.
#[derive(Clone, Debug, PartialEq)]
pub struct SmoothUnion {
    parts: Vec<Primitive>,
    blend: f64,
}

impl SmoothUnion {
    /// Blends parts where their distances differ by less than `blend` metres; 0 is a plain union.
    ///
    /// Two parts swell by at most `blend / 4` where they meet, and any number by under `blend`.
    pub fn new(parts: Vec<Primitive>, blend: f64) -> Self {
        Self { parts, blend: blend.max(0.0) }
    }

    /// Negative inside. Its size never exceeds the true distance to the surface.
    pub fn signed_distance(&self, point: DVec3) -> f64 {
        let distances = self.parts.iter().map(|part| part.signed_distance(point));
        distances.reduce(|a, b| self.smooth_minimum(a, b)).unwrap_or(f64::INFINITY)
    }

    /// A box that holds the shape.
    pub fn bounds(&self) -> Aabb {
        // The swelling is greatest where every part is equally far.
        let swelling = (1..self.parts.len()).fold(0.0, |depth, _| self.smooth_minimum(depth, 0.0));
        self.parts.iter().map(Primitive::bounds).fold(Aabb::EMPTY, Aabb::union).inflated(-swelling)
    }

    /// The quadratic smooth minimum. Its gradient is a convex combination of its arguments'.
    fn smooth_minimum(&self, a: f64, b: f64) -> f64 {
        let overlap = self.blend - (a - b).abs();
        if overlap > 0.0 { a.min(b) - overlap * overlap / (4.0 * self.blend) } else { a.min(b) }
    }
}
