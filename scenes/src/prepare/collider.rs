//! Colliders, placed in the world.

use std::path::Path;
use std::sync::Arc;

use glam::{BVec3, DVec3};
use sinew_geometry::{Aabb, Solid, SurfaceField, TriangleMesh};
use sinew_solvers::{Collider, ColliderShape};

use super::read_mesh;
use crate::error::Result;
use crate::script::{ColliderForm, ColliderScript};

pub(super) fn prepare(script: &ColliderScript, folder: &Path) -> Result<Collider> {
    let (placement, affine) = (&script.placement, script.placement.affine());
    let from_surface = |surface| ColliderShape::Mesh(Arc::new(SurfaceField::new(surface)));
    let shape = match &script.form {
        &ColliderForm::Plane { point, normal } => ColliderShape::Plane {
            point: affine.transform_point3(point),
            normal: placement.rotation * normal,
        },
        ColliderForm::Primitive(primitive) => match placement.primitive(*primitive) {
            Some(placed) => ColliderShape::Primitive(placed),
            None => {
                let mut surface = box_surface(primitive.bounds());
                surface
                    .vertices
                    .iter_mut()
                    .for_each(|vertex| *vertex = affine.transform_point3(*vertex));
                from_surface(surface)
            }
        },
        ColliderForm::Mesh(path) => {
            let file = read_mesh(&path.value, &path.place, folder)?.placed(affine);
            let surface = if file.tets.is_empty() {
                file.triangle_mesh().cleaned()
            } else {
                let solid = Solid::from_tets(file.into_tet_mesh());
                solid.map_err(|error| path.place.error(error.to_string()))?.0.skin.mesh
            };
            if surface.triangles.is_empty() {
                let error = path.place.error("no face of the collider's mesh has any area");
                return Err(error.cure("export the mesh with its faces, not as points or lines"));
            }
            from_surface(surface)
        }
    };
    Ok(Collider { shape, motion: script.motion.clone() })
}

/// The twelve triangles of a box, wound outward.
pub(crate) fn box_surface(bounds: Aabb) -> TriangleMesh {
    // Bits 0, 1 and 2 of a corner's number say whether it is at the far end of x, y and z.
    const SIDES: [[u32; 4]; 6] =
        [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    let corner = |bits: u32| {
        DVec3::select(
            BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0),
            bounds.max,
            bounds.min,
        )
    };
    TriangleMesh {
        vertices: (0..8).map(corner).collect(),
        triangles: SIDES.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
    }
}
