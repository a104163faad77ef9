//! A body's medial mesh and weights: read, taken from the cache, or computed.

use std::path::PathBuf;

use bytemuck::{cast, cast_slice};
use glam::DVec4;
use sinew_geometry::Solid;
use sinew_medial::{MedialMesh, MedialSurface, Weights};
use sinew_solvers::{Medial, Pin};

use super::Files;
use crate::cache::{Cache, Key};
use crate::error::{Error, Result};
use crate::mesh;
use crate::script::{BodyScript, Located};

/// Of what is cached.
const VERSION: u32 = 2;
/// Without `handles`, a body gets this many spheres per cube root of its nodes, within these limits.
const DEFAULT_SPHERES: (f64, f64, f64) = (1.5, 20.0, 48.0);
/// A given mesh whose mean error is above this share of the diagonal is that of another shape.
const MISFIT: f64 = 0.1;

pub(super) fn prepare(
    script: &BodyScript,
    (solid, pins): (&Solid, &[Pin]),
    (files, cache): (&Files, &Cache),
    warnings: &mut Vec<String>,
) -> Result<Medial> {
    let given = script.medial.as_ref().map(|path| given(path, script, solid, files)).transpose()?;
    let (density, least, most) = DEFAULT_SPHERES;
    let usual = (density * (solid.mesh.nodes.len() as f64).cbrt()).clamp(least, most) as u32;
    let spheres = script.handles.as_ref().map_or(usual, |handles| handles.value);
    let pins: Vec<&[u32]> = pins.iter().map(|pin| &pin.nodes[..]).collect();

    let source = given.as_ref().map_or(vec![spheres], words_of);
    let (tets, skin) = (&solid.mesh, &solid.skin.mesh);
    let mut inputs: Vec<&[u8]> =
        vec![cast_slice(&source), cast_slice(&tets.nodes), cast_slice(&tets.tets)];
    inputs.extend([
        cast_slice(&solid.fill),
        cast_slice(&skin.vertices),
        cast_slice::<_, u8>(&skin.triangles),
    ]);
    inputs.extend(pins.iter().map(|pin| cast_slice::<_, u8>(pin)));
    let compute = || {
        let mesh = given.unwrap_or_else(|| {
            MedialSurface::new(solid, spheres as usize).with_spheres(spheres as usize)
        });
        let weights = Weights::new(solid, &mesh, &pins).map_err(|error| {
            Error::failure(format!("cannot compute the weights of body `{}`: {error}", script.name))
                .cure("look for tets that are nearly flat, with `sinew info`")
        })?;
        Ok((mesh, weights))
    };
    let decode = |bytes: &[u8]| {
        let words: Vec<u32> = bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect();
        let (mesh, rest) = mesh_from(&words)?;
        Some((mesh, Weights::from_words(rest, tets.nodes.len())?))
    };
    let encode = |(mesh, weights): &(_, Weights)| {
        cast_slice(&[words_of(mesh), weights.to_words()].concat()).to_vec()
    };
    let (mesh, weights) =
        cache.fetch(&Key::new("medial", VERSION, &inputs), warnings, decode, compute, encode)?;

    if let Some(handles) =
        script.handles.as_ref().filter(|it| 2 * weights.handles() < it.value as usize)
    {
        warnings.push(handles.place.warning(format_args!(
            "body `{}` has room for only {} handles; more would be closer than its nodes",
            script.name,
            weights.handles()
        )));
    }
    Ok(Medial { anchors: mesh.anchors(solid), mesh, weights })
}

/// The script's own medial mesh, placed as the body is.
fn given(
    path: &Located<PathBuf>,
    script: &BodyScript,
    solid: &Solid,
    files: &Files,
) -> Result<MedialMesh> {
    let file = files.locate(&path.value, &path.place);
    let mut mesh = mesh::medial::read(&file).map_err(|error| error.or_at(&path.place))?;
    for sphere in &mut mesh.spheres {
        sphere.centre = script.placement.affine().transform_point3(sphere.centre);
        sphere.radius *= script.placement.scale;
    }
    let misfit = MedialSurface::new(solid, 0).deviation(&mesh).mean;
    if misfit > MISFIT {
        let cause = format!(
            "this medial mesh does not fit body `{}`: it is {:.0}% of the diagonal off",
            script.name,
            100.0 * misfit
        );
        return Err(path.place.error(cause).cure(
            "give the one made from the same mesh, in the same units, or leave `medial` out",
        ));
    }
    Ok(mesh)
}

fn words_of(mesh: &MedialMesh) -> Vec<u32> {
    let counts =
        [mesh.spheres.len(), mesh.edges.len(), mesh.triangles.len()].map(|count| count as u32);
    let spheres: Vec<[f64; 4]> =
        mesh.spheres.iter().map(|&sphere| DVec4::from(sphere).into()).collect();
    [&counts, cast_slice(&spheres), mesh.edges.as_flattened(), mesh.triangles.as_flattened()]
        .concat()
}

/// The reverse, and the words that are left.
fn mesh_from(words: &[u32]) -> Option<(MedialMesh, &[u32])> {
    let (&[spheres, edges, triangles], rest) = words.split_first_chunk()?;
    let (spheres, rest) = rest.split_at_checked(8 * spheres as usize)?;
    let (edges, rest) = rest.split_at_checked(2 * edges as usize)?;
    let (triangles, rest) = rest.split_at_checked(3 * triangles as usize)?;
    let spheres = spheres.as_chunks::<8>().0.iter().map(|&words| cast::<_, DVec4>(words).into());
    let (edges, triangles) = (edges.as_chunks().0.to_vec(), triangles.as_chunks().0.to_vec());
    Some((MedialMesh { spheres: spheres.collect(), edges, triangles }, rest))
}
