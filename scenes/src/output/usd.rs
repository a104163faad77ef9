//! Every surface's animation as one stage of USD, in its text form.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::io::{self, Write};

use glam::Vec3;
use sinew_geometry::Aabb;

use super::film::Film;
use super::spool::local_origin;
use crate::Scene;
use crate::mesh::{Corner, Polygons};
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
        topology(out, film, index)?;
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

/// A surface that is cut has a sample of each list from that frame on.
fn topology(out: &mut dyn Write, film: &Film, body: usize) -> io::Result<()> {
    let mut samples: Vec<(usize, Polygons)> = Vec::new();
    for stills in film.stills.chunk_by(|a, b| a.take == b.take) {
        samples.push((stills[0].number, film.take(&stills[0])?.swap_remove(body).polygons));
    }
    samples.dedup_by(|later, earlier| later.1 == earlier.1);
    writeln!(out, "    uniform token subdivisionScheme = \"none\"")?;
    let mut attribute = |name: &str, note: &str, items: &dyn Fn(&Polygons) -> Vec<String>| {
        if let [(_, only)] = &samples[..] {
            write!(out, "    {name} = ")?;
            return list(out, items(only).iter(), note);
        }
        writeln!(out, "    {name}{note}\n    {name}.timeSamples = {{")?;
        for (frame, polygons) in &samples {
            write!(out, "        {frame}: ")?;
            list(out, items(polygons).iter(), ",")?;
        }
        writeln!(out, "    }}")
    };
    let of_corners = |polygons: &Polygons, index: fn(&Corner) -> u32| {
        polygons.iter().flatten().map(|corner| index(corner).to_string()).collect()
    };
    attribute("int[] faceVertexCounts", "", &|it| {
        it.iter().map(|face| face.len().to_string()).collect()
    })?;
    attribute("int[] faceVertexIndices", "", &|it| of_corners(it, |corner| corner.vertex))?;
    if samples[0].1.iter().flatten().any(|corner| corner.uv.is_some()) {
        let uv = |&[u, v]: &[f64; 2]| format!("({:?}, {:?})", u as f32, v as f32);
        let note = " (interpolation = \"faceVarying\")";
        attribute("texCoord2f[] primvars:st", note, &|it| it.uvs.iter().map(uv).collect())?;
        attribute("int[] primvars:st:indices", "", &|it| {
            of_corners(it, |corner| corner.uv.unwrap_or(0))
        })?;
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
