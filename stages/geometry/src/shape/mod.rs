//! Primitives blended into one shape, and its surface.
//!
//! [`march`] gives a closed manifold with the right topology but poor triangles, on a grid fine
//! enough for the thinnest part and the narrowest gap. [`remesh`] then coarsens it to the spacing
//! asked for, wherever that keeps it close to the shape.

mod march;
mod remesh;

use glam::DVec3;

use crate::error::is_usable;
use crate::{Aabb, Primitive, SurfaceField, TriangleMesh};

/// Thin parts and narrow gaps refine the grid until the surface has this many cell faces of area.
const DETAIL_BUDGET: f64 = 6e4;

/// No spacing refines the grid beyond this many cell faces of area, some ten million triangles.
const GRID_BUDGET: f64 = 1e6;

/// A union of primitives, less some others, whose creases are rounded.
#[derive(Clone, Debug, PartialEq)]
pub struct SmoothUnion {
    parts: Vec<Primitive>,
    hollows: Vec<Primitive>,
    blend: f64,
}

impl SmoothUnion {
    /// Blends parts where their distances differ by less than `blend` metres; 0 is a plain union.
    ///
    /// Two parts swell by at most `blend / 4` where they meet, and any number by under `blend`.
    pub fn new(parts: Vec<Primitive>, blend: f64) -> Self {
        Self { parts, hollows: Vec::new(), blend: blend.max(0.0) }
    }

    /// Takes `hollows` out of the union, with the same blend.
    #[must_use]
    pub fn carved(self, hollows: Vec<Primitive>) -> Self {
        Self { hollows, ..self }
    }

    /// With each primitive as `place` makes it, if it can, and the blend `scale` times as wide.
    pub fn placed(
        &self,
        place: impl Fn(Primitive) -> Option<Primitive>,
        scale: f64,
    ) -> Option<Self> {
        let all = |list: &[Primitive]| list.iter().copied().map(&place).collect::<Option<_>>();
        Some(Self {
            parts: all(&self.parts)?,
            hollows: all(&self.hollows)?,
            blend: scale * self.blend,
        })
    }

    /// Negative inside. Its size never exceeds the true distance to the surface.
    pub fn signed_distance(&self, point: DVec3) -> f64 {
        let distances = self.parts.iter().map(|part| part.signed_distance(point));
        let union = distances.reduce(|a, b| self.smooth_minimum(a, b).0).unwrap_or(f64::INFINITY);
        let hollows = self.hollows.iter().map(|hollow| hollow.signed_distance(point));
        -hollows.fold(-union, |a, b| self.smooth_minimum(a, b).0)
    }

    /// A box that holds the shape.
    pub fn bounds(&self) -> Aabb {
        // The swelling is greatest where every part is equally far.
        let depth = (1..self.parts.len()).fold(0.0, |depth, _| self.smooth_minimum(depth, 0.0).0);
        self.parts.iter().map(Primitive::bounds).fold(Aabb::EMPTY, Aabb::union).inflated(-depth)
    }

    /// A closed, manifold, outward mesh with its vertices on the surface, and edges about `spacing`
    /// long, or shorter where the surface bends sharply. Empty if the shape is.
    ///
    /// A part or a gap may be lost if it is thinner than both the spacing and about a hundredth of
    /// the square root of the area. A spacing that would give millions of triangles is widened.
    pub fn surface(&self, spacing: f64) -> TriangleMesh {
        let Some((detail, area)) = self.detail_and_area() else { return TriangleMesh::default() };
        let finest = 2.0 * (area / GRID_BUDGET).sqrt();
        let spacing = spacing.max(finest).min(self.bounds().diagonal());
        let step = detail.min(0.5 * spacing);
        remesh::coarsen(self, march::contour(self, step), step, spacing)
    }

    /// A quick mesh, good for estimates of volume and area.
    pub(crate) fn draft(&self) -> TriangleMesh {
        self.detail_and_area().map_or_else(TriangleMesh::default, |(detail, area)| {
            march::contour(self, detail.min(area.sqrt() / 24.0))
        })
    }

    /// The number of parts whose middle, or either end, a mesh of the shape fails to enclose.
    pub(crate) fn parts_missing(&self, surface: &TriangleMesh) -> usize {
        let field = SurfaceField::new(surface.clone());
        let is_kept = |point: DVec3| field.contains(point) || self.signed_distance(point) > 0.0;
        let is_present = |part: &Primitive| match *part {
            Primitive::Capsule { from, to, .. } => {
                [from, from.midpoint(to), to].into_iter().all(is_kept)
            }
            _ => is_kept(part.bounds().centre()),
        };
        self.parts.iter().filter(|part| !is_present(part)).count()
    }

    /// The grid step that resolves every part and gap, within budget, and the parts' total area.
    /// `None` for a shape without a finite, positive volume.
    fn detail_and_area(&self) -> Option<(f64, f64)> {
        let solid = || self.parts.iter().filter(|part| part.thickness() > 0.0);
        let area: f64 = solid().map(Primitive::area).sum();
        let bounds = self.bounds();
        if !(area.is_normal() && is_usable(bounds.min) && is_usable(bounds.max)) {
            return None;
        }
        let mut narrowest = solid().map(Primitive::thickness).fold(f64::INFINITY, f64::min);
        for (index, first) in solid().enumerate() {
            for second in solid().take(index) {
                if first.bounds().inflated(narrowest + self.blend).overlaps(&second.bounds()) {
                    let gap = 2.0 * self.signed_distance(first.midway_to(second));
                    narrowest = if gap > 0.0 { narrowest.min(gap) } else { narrowest };
                }
            }
        }
        narrowest = self.hollows.iter().map(Primitive::thickness).fold(narrowest, f64::min);
        // Two cases cost more cells than the parts' area says: a blend that dwarfs them, and a part
        // that is all but a line.
        let swollen = self.parts.len().saturating_sub(1) as f64 * self.blend * self.blend;
        let lines = self.parts.iter().map(|part| 1e-4 * part.bounds().size().length_squared());
        let area = area + swollen + lines.sum::<f64>();
        // The grid's longest edges are √3 steps.
        Some(((0.4 * narrowest).max((area / DETAIL_BUDGET).sqrt()), area))
    }

    /// The signed distance and its gradient, which is shorter than one within a fillet.
    fn distance_and_gradient(&self, point: DVec3) -> (f64, DVec3) {
        let join = |(distance, gradient): (f64, DVec3), part: &Primitive| {
            let (blended, share) = self.smooth_minimum(distance, part.signed_distance(point));
            (blended, if share > 0.0 { gradient.lerp(part.normal(point), share) } else { gradient })
        };
        let opposite = |(distance, gradient): (f64, DVec3)| (-distance, -gradient);
        // The hollows are joined to all that is outside.
        let outside = opposite(self.parts.iter().fold((f64::INFINITY, DVec3::ZERO), join));
        opposite(self.hollows.iter().fold(outside, join))
    }

    /// The quadratic smooth minimum, and its derivative by `b`. That by `a` is one minus it.
    fn smooth_minimum(&self, a: f64, b: f64) -> (f64, f64) {
        let overlap = self.blend - (a - b).abs();
        let slope = if overlap > 0.0 { 0.5 * overlap / self.blend } else { 0.0 };
        (a.min(b) - 0.5 * slope * overlap.max(0.0), if b < a { 1.0 - slope } else { slope })
    }
}
