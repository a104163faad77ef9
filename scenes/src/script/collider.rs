//! `[[collider]]`.

use std::path::PathBuf;

use glam::DVec3;
use sinew_geometry::{Motion, Primitive};

use super::field::Field;
use super::{Located, Placement, spatial};
use crate::error::Result;

const FORMS: &[&str] = &["plane", "sphere", "capsule", "box", "mesh"];

pub(crate) struct ColliderScript {
    pub name: String,
    pub form: ColliderForm,
    pub placement: Placement,
    pub motion: Motion,
}

/// A collider before placement.
pub(crate) enum ColliderForm {
    Plane { point: DVec3, normal: DVec3 },
    Primitive(Primitive),
    Mesh(Located<PathBuf>),
}

pub(super) fn read(field: &Field, names: &mut Vec<String>) -> Result<ColliderScript> {
    let collider =
        field.table(&[FORMS, &["name", "scale", "rotate", "translate", "keys"]].concat())?;
    let form = match collider.one_of(FORMS)? {
        ("plane", field) => {
            let plane = field.table(&["point", "normal"])?;
            ColliderForm::Plane {
                point: plane.or("point", DVec3::ZERO, Field::vector)?,
                normal: plane.or("normal", DVec3::Y, Field::direction)?,
            }
        }
        ("mesh", field) => ColliderForm::Mesh(field.path()?),
        (kind, field) => ColliderForm::Primitive(spatial::primitive(kind, &field)?),
    };
    Ok(ColliderScript {
        name: collider.own_name(names)?,
        form,
        placement: Placement::read(&collider)?,
        motion: spatial::motion(&collider)?,
    })
}
