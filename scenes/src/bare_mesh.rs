//! The script that plays a bare character, or drops any other bare mesh on a floor.
//!
//! Lengths go as the mesh's size, times as its square root and stiffness as its weight over its
//! area, so the motion is the same at any scale.

use std::path::Path;

use glam::{DAffine3, DVec3};
use sinew_geometry::Aabb;

use crate::error::{Result, Source};
use crate::mesh::MeshFile;
use crate::prepare::rig;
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

/// A character is played at this rate, unless that is overridden.
const RIG_FRAME_RATE: f64 = 30.0;
const RIG_FRICTION: f64 = 0.3;
const RIG_POISSON: f64 = 0.45;

/// The script for the mesh at `path`, whose own paths are relative to the working directory.
pub(crate) fn script(path: &Path, overrides: &[String]) -> Result<Script> {
    let mesh = MeshFile::read(path)?;
    let checked = |text| {
        let name = format!("the script for {}", path.display());
        Script::new(Source { name, text }, overrides.iter().map(String::as_str))
    };
    // The floor, the stiffness and the length suit the mesh as the overrides have it, so a first
    // script finds out how they do. A translation is left to move the mesh relative to the floor.
    if mesh.rig.is_some() {
        let draft = checked(played(path, 1.0, 1.0))?;
        let body = &draft.bodies[0];
        if body.skeleton.uses_rig {
            let mesh = mesh.with_rig(true);
            let frames = rig::duration(body, mesh.rig.as_deref())? * draft.settings.frame_rate;
            return checked(played(path, frames, size(bounds(&mesh, body.placement.affine()))));
        }
    }
    let dropped = |bounds| checked(dropped(path, mesh.tets.is_empty(), bounds));
    let draft = dropped(Aabb { min: DVec3::ZERO, max: DVec3::ONE })?;
    let placement = Placement { translation: DVec3::ZERO, ..draft.bodies[0].placement };
    dropped(bounds(&mesh, placement.affine()))
}

fn bounds(mesh: &MeshFile, placement: DAffine3) -> Aabb {
    Aabb::from_points(mesh.used_vertices().map(|vertex| placement.transform_point3(vertex)))
}

/// The limits keep a script valid for a mesh that is a single point, which is refused later.
fn size(bounds: Aabb) -> f64 {
    bounds.diagonal().clamp(1e-12, 1e9)
}

/// The body's name and its path, as TOML.
fn name_and_mesh(path: &Path) -> [String; 2] {
    [&*name_from(path), &path.to_string_lossy()].map(|text| toml::Value::from(text).to_string())
}

/// Each frame is an equilibrium without weight, so the flesh only follows its skeleton.
fn played(path: &Path, frames: f64, size: f64) -> String {
    let ([name, mesh], young) = (name_and_mesh(path), YOUNG * size);
    // A clip's times are rounded to single precision.
    let frames = (frames - 1e-3).ceil().clamp(1.0, 1e6);
    format!(
        "[time]
        frames = {frames}
        fps = {RIG_FRAME_RATE}
        mode = \"quasistatic\"

        [world]
        gravity = [0, 0, 0]

        [contact]
        friction = {RIG_FRICTION}

        [[body]]
        name = {name}
        mesh = {mesh}
        tets = {TETS}
        material = {{ young = {young:e}, poisson = {RIG_POISSON} }}
        "
    )
}

fn dropped(path: &Path, is_surface: bool, bounds: Aabb) -> String {
    let ([name, mesh], size) = (name_and_mesh(path), size(bounds));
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
