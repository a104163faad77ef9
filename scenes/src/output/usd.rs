//! Every surface's animation as one stage of USD, in its text form.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::io::{self, Write};

use glam::Vec3;
use sinew_geometry::Aabb;

use super::spool::{Film, local_origin};
use crate::Scene;
use crate::mesh::Polygons;
use crate::render::body_colour;

pub(super) fn write(out: &mut dyn Write, scene: &Scene, film: &Film) -> io::Result<()> {
    let (first, last) = (film.stills[0].number, film.stills[film.stills.len() - 1].number);
    let rate = scene.frame_rate();
    writeln!(
        out,
        "#usda 1.0\n(\n    defaultPrim = \"scene\"\n    upAxis = \"Y\"\n    metersPerUnit = 1\n    \
         startTimeCode = {first}\n    endTimeCode = {last}\n    timeCodesPerSecond = {rate:?}\n    \
         framesPerSecond = {rate:?}\n)\n\ndef Xform \"scene\"\n{{"
    )?;
    let mut taken = HashSet::new();
    for (index, body) in scene.prepared.bodies.iter().enumerate() {
        // A body's name has no quote, backslash or control character.
        let (prim, name) = (identifier(&body.name, &mut taken), &body.name);
        writeln!(out, "def Mesh \"{prim}\" (displayName = \"{name}\")\n{{")?;
        writeln!(
            out,
            "    color3f[] primvars:displayColor = [{}]",
            tuple(body_colour(index).into())
        )?;
        topology(out, &scene.polygons(index))?;
        points(out, film, index)?;
        writeln!(out, "}}")?;
    }
    writeln!(out, "}}")
}

/// A name of letters, digits and `_`, which is all that most versions of USD allow.
fn identifier(name: &str, taken: &mut HashSet<String>) -> String {
    let mut stem = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if stem.starts_with(|c: char| c.is_ascii_digit()) {
        stem.insert(0, '_');
    }
    let (mut identifier, mut number) = (stem.clone(), 1);
    while !taken.insert(identifier.clone()) {
        number += 1;
        identifier = format!("{stem}_{number}");
    }
    identifier
}

fn topology(out: &mut dyn Write, polygons: &Polygons) -> io::Result<()> {
    let corners = || polygons.iter().flatten();
    writeln!(out, "    uniform token subdivisionScheme = \"none\"")?;
    write!(out, "    int[] faceVertexCounts = ")?;
    list(out, polygons.iter().map(<[_]>::len), "")?;
    write!(out, "    int[] faceVertexIndices = ")?;
    list(out, corners().map(|corner| corner.vertex), "")?;
    if corners().any(|corner| corner.uv.is_some()) {
        let uvs = polygons.uvs.iter().map(|&[u, v]| format!("({:?}, {:?})", u as f32, v as f32));
        write!(out, "    texCoord2f[] primvars:st = ")?;
        list(out, uvs, " (interpolation = \"faceVarying\")")?;
        write!(out, "    int[] primvars:st:indices = ")?;
        list(out, corners().map(|corner| corner.uv.unwrap_or(0)), "")?;
    }
    Ok(())
}

fn points(out: &mut dyn Write, film: &Film, body: usize) -> io::Result<()> {
    let origin = local_origin(&film.surface(&film.stills[0], body)?);
    if let [x, y, z] = origin.to_array()
        && origin != glam::DVec3::ZERO
    {
        writeln!(out, "    double3 xformOp:translate = ({x:?}, {y:?}, {z:?})")?;
        writeln!(out, "    uniform token[] xformOpOrder = [\"xformOp:translate\"]")?;
    }
    let mut extents = Vec::new();
    writeln!(out, "    point3f[] points.timeSamples = {{")?;
    for still in &film.stills {
        let vertices = film.surface(still, body)?;
        let local = || vertices.iter().map(|&vertex| vertex - origin);
        extents.push(Aabb::from_points(local()));
        write!(out, "        {}: ", still.number)?;
        list(out, local().map(|vertex| tuple(vertex.as_vec3())), ",")?;
    }
    writeln!(out, "    }}\n    float3[] extent.timeSamples = {{")?;
    for (still, Aabb { min, max }) in film.stills.iter().zip(extents) {
        let (min, max) = (tuple(min.as_vec3()), tuple(max.as_vec3()));
        writeln!(out, "        {}: [{min}, {max}],", still.number)?;
    }
    writeln!(out, "    }}")
}

fn tuple(Vec3 { x, y, z }: Vec3) -> impl Display {
    fmt::from_fn(move |out| write!(out, "({x:?}, {y:?}, {z:?})"))
}

/// Writes a list, and then `ending` and a new line.
fn list(out: &mut dyn Write, items: impl Iterator<Item: Display>, ending: &str) -> io::Result<()> {
    write!(out, "[")?;
    for (index, item) in items.enumerate() {
        write!(out, "{}{item}", if index == 0 { "" } else { ", " })?;
    }
    writeln!(out, "]{ending}")
}
