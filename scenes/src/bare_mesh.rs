//! The script that drops a bare mesh on a floor.
//!
//! Lengths go as the mesh's size, times as its square root and stiffness as its weight over its
//! area, so the motion is the same at any scale.

use std::path::Path;

use glam::{DAffine3, DVec3};
use sinew_geometry::Aabb;

use crate::error::{Result, Source};
use crate::mesh::MeshFile;
use crate::script::{Placement, Script, name_from};

const FRAMES: u32 = 45;
const TETS: u32 = 40_000;
const FRICTION: f64 = 0.5;
/// A figure that lands on its side has its limbs fall on each other.
const TILT_DEGREES: f64 = -100.0;
const POISSON: f64 = 0.4;

// These hold for a mesh whose diagonal is a metre.
const FRAME_RATE: f64 = 36.0;
const HEIGHT: f64 = 0.25;
const YOUNG: f64 = 2e5;

/// The script for the mesh at `path`, whose own paths are relative to the working directory.
pub(crate) fn script(path: &Path, overrides: &[String]) -> Result<Script> {
    let mesh = MeshFile::read(path)?;
    let checked = |bounds| {
        let name = format!("the script for {}", path.display());
        let text = text(path, mesh.tets.is_empty(), bounds);
        Script::new(Source { name, text }, overrides.iter().map(String::as_str))
    };
    // The floor and the stiffness suit the mesh as the overrides scale and turn it, so a first
    // script finds out how they do. A translation is left to move the mesh relative to the floor.
    let draft = checked(Aabb { min: DVec3::ZERO, max: DVec3::ONE })?;
    let placement = Placement { translation: DVec3::ZERO, ..draft.bodies[0].placement };
    checked(bounds(&mesh, placement.affine()))
}

fn bounds(mesh: &MeshFile, placement: DAffine3) -> Aabb {
    Aabb::from_points(mesh.used_vertices().map(|vertex| placement.transform_point3(vertex)))
}

fn text(path: &Path, is_surface: bool, bounds: Aabb) -> String {
    // The limits keep the script valid for a mesh that is a single point, which is refused later.
    let size = bounds.diagonal().clamp(1e-12, 1e9);
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let (name, mesh) = (quoted(&name_from(path)), quoted(&path.to_string_lossy()));
    let tets = if is_surface { format!("tets = {TETS}") } else { String::new() };
    let (fps, young, floor) =
        (FRAME_RATE / size.sqrt(), YOUNG * size, bounds.min.y - HEIGHT * size);
    format!(
        "[time]
        frames = {FRAMES}
        fps = {fps:e}

        [contact]
        friction = {FRICTION}

        [[body]]
        name = {name}
        mesh = {mesh}
        {tets}
        rotate = {{ axis = [0.05, 0, 1], degrees = {TILT_DEGREES} }}
        material = {{ model = \"neo-hookean\", young = {young:e}, poisson = {POISSON}, density = 1000 }}

        [[collider]]
        name = \"floor\"
        plane = {{ point = [0, {floor:e}, 0], normal = [0, 1, 0] }}
        "
    )
}
