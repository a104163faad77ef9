//! Takes a surface's texture coordinates over to what a cut has left of it.

use std::collections::HashMap;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use sinew_geometry::{SurfaceField, TriangleMesh, closest_on_triangle};

use super::{Corner, Polygons};

impl Polygons {
    /// The faces of `cut`, if these, which are those of `uncut`, have a texture. Each takes it from
    /// the triangle nearest to its middle, so the rim's is drawn out over the walls of a wound.
    pub fn retextured(&self, uncut: &TriangleMesh, cut: &TriangleMesh) -> Option<Self> {
        self.corners.iter().find(|corner| corner.uv.is_some())?;
        let uv = |corner: Corner| corner.uv.map_or(DVec2::ZERO, |uv| self.uvs[uv as usize].into());
        let fans =
            self.iter().flat_map(|it| it[1..].windows(2).map(|edge| [it[0], edge[0], edge[1]]));
        let (textures, field) =
            (Vec::from_iter(fans.map(|it| it.map(uv))), SurfaceField::new(uncut.clone()));
        let texture = |triangle: u32| {
            let corners = cut.corners(triangle);
            let source = field.closest(corners.iter().sum::<DVec3>() / 3.0).triangle;
            corners.map(|corner| {
                let weights = closest_on_triangle(corner, uncut.corners(source));
                (0..3)
                    .map(|at| weights[at] * textures[source as usize][at])
                    .sum::<DVec2>()
                    .as_vec2()
            })
        };
        let textures: Vec<_> =
            (0..cut.triangles.len() as u32).into_par_iter().map(texture).collect();

        let (mut polygons, mut numbers) = (Self::default(), HashMap::new());
        for (triangle, texture) in cut.triangles.iter().zip(textures) {
            let corners = [0, 1, 2].map(|at| {
                let uv =
                    *numbers.entry(texture[at].to_array().map(f32::to_bits)).or_insert_with(|| {
                        polygons.uvs.push(texture[at].as_dvec2().into());
                        polygons.uvs.len() as u32 - 1
                    });
                Corner { vertex: triangle[at], uv: Some(uv) }
            });
            polygons.push(corners);
        }
        Some(polygons)
    }
}
