//! Every surface's animation as binary glTF: a morph target for each frame, switched on in turn.
//!
//! The JSON comes first in the file and holds the bounds of every target, so the film is read twice.

use std::io::{self, Write};

use glam::{DVec3, Vec3};
use serde_json::{Value, json};

use super::film::{Film, Still};
use super::spool::{local_origin, thinned};
use crate::Scene;
use crate::render::body_colour;

/// Each frame gives a weight to every target, so the weights grow as the square of this.
const MOST_FRAMES: usize = 1000;

/// The format counts bytes in 32 bits, and some readers take the sign from them.
const MOST_BYTES: usize = 2_000_000_000;

const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;

/// The frames that the file has room for.
pub(super) fn frames<'a>(scene: &Scene, film: &'a Film) -> Vec<&'a Still> {
    let surfaces = scene.prepared.bodies.iter().map(|body| &body.solid.surface.mesh);
    let (frame, fixed) = surfaces.fold((0, 4 * MOST_FRAMES.pow(2)), |(frame, fixed), mesh| {
        (frame + 12 * mesh.vertices.len(), fixed + 12 * mesh.triangles.len())
    });
    thinned(&film.stills, MOST_FRAMES.min(MOST_BYTES.saturating_sub(fixed) / frame)).collect()
}

/// The accessors so far, each with a view of its own, end to end in one buffer.
#[derive(Default)]
struct Layout {
    accessors: Vec<Value>,
    views: Vec<Value>,
    bytes: usize,
}

impl Layout {
    /// Adds an accessor of `count` elements that have `components` each, and returns its index.
    fn add(
        &mut self,
        mut accessor: Value,
        count: usize,
        components: usize,
        target: Option<u32>,
    ) -> usize {
        let (index, length) = (self.accessors.len(), 4 * components * count);
        accessor["bufferView"] = index.into();
        accessor["count"] = count.into();
        accessor["type"] = if components == 1 { "SCALAR" } else { "VEC3" }.into();
        let mut view = json!({ "buffer": 0, "byteOffset": self.bytes, "byteLength": length });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.accessors.push(accessor);
        self.views.push(view);
        self.bytes += length;
        index
    }

    fn add_points(&mut self, points: &[Vec3]) -> usize {
        let bound = |pick: fn(Vec3, Vec3) -> Vec3| points.iter().copied().reduce(pick);
        let [min, max] = [Vec3::min, Vec3::max].map(|pick| bound(pick).map(|at| at.to_array()));
        let accessor = json!({ "componentType": FLOAT, "min": min, "max": max });
        self.add(accessor, points.len(), 3, Some(VERTICES))
    }
}

/// Calls `visit` with a body's first frame, and then with how far each other is from that. Returns
/// the point that the first is measured from.
fn for_each_shape(
    film: &Film,
    frames: &[&Still],
    body: usize,
    mut visit: impl FnMut(&[Vec3]) -> io::Result<()>,
) -> io::Result<DVec3> {
    let first = film.surface(frames[0], body)?;
    let origin = local_origin(&first);
    let base: Vec<Vec3> = first.iter().map(|&vertex| (vertex - origin).as_vec3()).collect();
    visit(&base)?;
    for still in &frames[1..] {
        let pairs = film.surface(still, body)?.into_iter().zip(&base);
        let offset = |(vertex, base): (DVec3, &Vec3)| (vertex - origin - base.as_dvec3()).as_vec3();
        visit(&pairs.map(offset).collect::<Vec<_>>())?;
    }
    Ok(origin)
}

pub(super) fn write(out: &mut dyn Write, scene: &Scene, film: &Film) -> io::Result<()> {
    let frames = frames(scene, film);
    let (document, bytes) = document(scene, film, &frames)?;
    let mut text = document.to_string();
    text += &" ".repeat(text.len().next_multiple_of(4) - text.len());
    let total = u32::try_from(28 + text.len() + bytes).map_err(|_| io::ErrorKind::FileTooLarge)?;
    let words = |out: &mut dyn Write, words: &[u32]| {
        words.iter().try_for_each(|word| out.write_all(&word.to_le_bytes()))
    };
    let name = u32::from_le_bytes;
    words(out, &[name(*b"glTF"), 2, total, text.len() as u32, name(*b"JSON")])?;
    out.write_all(text.as_bytes())?;
    words(out, &[bytes as u32, name(*b"BIN\0")])?;

    for (index, body) in scene.prepared.bodies.iter().enumerate() {
        words(out, body.solid.surface.mesh.triangles.as_flattened())?;
        for_each_shape(film, &frames, index, |shape| words(out, bytemuck::cast_slice(shape)))?;
    }
    if frames.len() > 1 {
        frames.iter().try_for_each(|still| words(out, &[(still.time as f32).to_bits()]))?;
        for frame in 0..frames.len() {
            let weights = (1..frames.len()).map(|target| f32::from(target == frame).to_bits());
            words(out, &weights.collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

/// The JSON, and the length of the buffer.
fn document(scene: &Scene, film: &Film, frames: &[&Still]) -> io::Result<(Value, usize)> {
    let (bodies, mut layout) = (&scene.prepared.bodies, Layout::default());
    let (mut nodes, mut meshes, mut materials) = (Vec::new(), Vec::new(), Vec::new());
    for (index, body) in bodies.iter().enumerate() {
        let corners = 3 * body.solid.surface.mesh.triangles.len();
        let indices =
            layout.add(json!({ "componentType": UNSIGNED_INT }), corners, 1, Some(INDICES));
        let mut shapes = Vec::new();
        let origin = for_each_shape(film, frames, index, |shape| {
            shapes.push(json!({ "POSITION": layout.add_points(shape) }));
            Ok(())
        })?;
        let mut primitive =
            json!({ "attributes": shapes[0], "indices": indices, "material": index });
        if frames.len() > 1 {
            primitive["targets"] = shapes[1..].into();
        }
        meshes.push(json!({ "name": body.name, "primitives": [primitive] }));
        nodes.push(json!({ "name": body.name, "mesh": index, "translation": origin.to_array() }));
        let colour = body_colour(index).extend(1.0).to_array();
        materials.push(json!({
            "name": body.name,
            "doubleSided": true,
            "pbrMetallicRoughness": { "baseColorFactor": colour, "metallicFactor": 0, "roughnessFactor": 0.6 },
        }));
    }
    let mut document = json!({
        "asset": { "version": "2.0", "generator": concat!("Sinew ", env!("CARGO_PKG_VERSION")) },
        "scene": 0,
        "scenes": [{ "name": scene.name(), "nodes": (0..bodies.len()).collect::<Vec<_>>() }],
        "nodes": nodes,
        "meshes": meshes,
        "materials": materials,
    });
    if let [first, .., last] = frames {
        let (min, max, count) = ([first.time as f32], [last.time as f32], frames.len());
        let input =
            layout.add(json!({ "componentType": FLOAT, "min": min, "max": max }), count, 1, None);
        let output = layout.add(json!({ "componentType": FLOAT }), count * (count - 1), 1, None);
        let channel = |node| json!({ "sampler": 0, "target": { "node": node, "path": "weights" } });
        document["animations"] = json!([{
            "name": scene.name(),
            "samplers": [{ "input": input, "output": output }],
            "channels": (0..bodies.len()).map(channel).collect::<Vec<_>>(),
        }]);
    }
    document["accessors"] = layout.accessors.into();
    document["bufferViews"] = layout.views.into();
    document["buffers"] = json!([{ "byteLength": layout.bytes }]);
    Ok((document, layout.bytes))
}
