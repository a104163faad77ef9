//! Colliders, placed in the world.

use std::sync::Arc;

use sinew_geometry::{Solid, SurfaceField, TriangleMesh};
use sinew_solvers::{Collider, ColliderShape};

use super::Files;
use crate::error::Result;
use crate::script::{ColliderForm, ColliderScript};

pub(super) fn prepare(script: &ColliderScript, files: &Files) -> Result<Collider> {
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
                let mut surface = TriangleMesh::of_box(primitive.bounds());
                surface
                    .vertices
                    .iter_mut()
                    .for_each(|vertex| *vertex = affine.transform_point3(*vertex));
                from_surface(surface)
            }
        },
        ColliderForm::Mesh(path) => {
            let file = files.mesh(&path.value, &path.place)?.placed(affine);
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
