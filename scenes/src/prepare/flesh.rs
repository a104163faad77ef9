//! Regions turned into tets, pressures into cavities, and sculpted shapes into targets.

use std::collections::{BTreeMap, HashSet};

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{EmbeddedSurface, Solid, SurfaceField};
use sinew_solvers::{Makeup, Pressure, Target};

use super::Files;
use crate::error::{Place, Result, suggestion};
use crate::script::{
    BodyScript, Dab, Located, PressureScript, Selection, TargetForm, TargetScript,
};

/// The tets of each group of a mesh file, each by its nodes in ascending order.
pub(super) type Groups = BTreeMap<String, HashSet<[u32; 4]>>;

pub(super) fn sorted(mut tet: [u32; 4]) -> [u32; 4] {
    tet.sort_unstable();
    tet
}

/// A tet belongs to the last region that holds its centre.
pub(super) fn makeup(body: &BodyScript, solid: &Solid, groups: &Groups) -> Result<Makeup> {
    let (mut makeup, count) = (Makeup::from(body.material), solid.mesh.tets.len());
    let centre = |tet: u32| solid.mesh.corners(tet).iter().sum::<DVec3>() / 4.0;
    let select = |is_in: &(dyn Fn(u32) -> bool + Sync)| -> Vec<u32> {
        (0..count as u32).into_par_iter().filter(|&tet| is_in(tet)).collect()
    };
    for (Located { value: selection, place }, material) in &body.flesh.regions {
        let tets = match selection {
            Selection::Within(shape) => select(&|tet| shape.signed_distance(centre(tet)) <= 0.0),
            Selection::Skin(depth) => {
                let skin = SurfaceField::new(solid.skin.mesh.clone());
                select(&|tet| {
                    solid.fill[tet as usize] < 0.5 || skin.closest(centre(tet)).distance <= *depth
                })
            }
            Selection::Group(name) => {
                let group = groups.get(name).ok_or_else(|| no_group(name, groups, place))?;
                select(&|tet| group.contains(&sorted(solid.mesh.tets[tet as usize])))
            }
        };
        if tets.is_empty() {
            let cause = format!("this region holds the centre of no tet of body `{}`", body.name);
            return Err(place.error(cause).cure(format!(
                "move or widen it, or ask for more `tets`; it is given in the world, and a cell is {:.2e} m",
                solid.cell_size
            )));
        }
        makeup.paint(*material, &tets, count);
    }
    Ok(makeup)
}

fn no_group(name: &str, groups: &Groups, place: &Place) -> crate::Error {
    let known: Vec<&str> = groups.keys().map(String::as_str).collect();
    place.error(format!("the mesh has no group of tets called `{name}`")).cure(
        match known.is_empty() {
            true => "it has no groups at all, so choose the region by a shape".to_owned(),
            false => suggestion(name, &known),
        },
    )
}

pub(super) fn pressures(body: &BodyScript, solid: &Solid) -> Result<Vec<Pressure>> {
    let cavities = if body.flesh.pressures.is_empty() { Vec::new() } else { solid.cavities() };
    let pressure = |Located { value, place }: &Located<PressureScript>| {
        if cavities.is_empty() {
            return Err(place
                .error(format!("body `{}` has no closed cavity for this pressure", body.name))
                .cure(
                    "give a mesh with a closed inner surface, and close any channel to the outside",
                ));
        }
        let is_meant = |wall: &&EmbeddedSurface| {
            value.inside.is_none_or(|point| SurfaceField::new(wall.mesh.clone()).contains(point))
        };
        let walls: Vec<_> = cavities.iter().filter(is_meant).cloned().collect();
        if walls.is_empty() {
            let cure = format!(
                "move it; one lies round {:?}",
                cavities[0].mesh.bounds().centre().as_vec3().to_array()
            );
            return Err(place
                .error("the point `inside` is in none of the body's cavities")
                .cure(cure));
        }
        Ok(Pressure {
            name: value.name.clone(),
            walls: walls.into(),
            pascals: value.pascals.clone(),
        })
    };
    body.flesh.pressures.iter().map(pressure).collect()
}

pub(super) fn targets(
    body: &BodyScript,
    solid: &Solid,
    files: &Files,
    warnings: &mut Vec<String>,
) -> Result<Vec<Target>> {
    let target = |Located { value, place }: &Located<TargetScript>| {
        let nodes = match &value.form {
            TargetForm::Sculpt(dabs) => {
                solid.mesh.nodes.iter().map(|&node| sculpted(node, dabs)).collect()
            }
            TargetForm::Mesh(path) => {
                let file = files.mesh(&path.value, &path.place)?.placed(body.placement.affine());
                nodes_of(file.vertices, solid, &path.place)?
            }
        };
        let (target, crushed) =
            Target::new(value.name.clone(), solid, &nodes, value.weight.clone());
        if nodes == solid.mesh.nodes {
            warnings.push(place.warning("this target has no effect: it is the shape at rest"));
        } else if crushed > 0 {
            warnings.push(place.warning(format_args!(
                "this target flattens {crushed} tets, which will not quite reach it"
            )));
        }
        Ok(target)
    };
    body.flesh.targets.iter().map(target).collect()
}

fn sculpted(node: DVec3, dabs: &[Dab]) -> DVec3 {
    let strength =
        |dab: &Dab| (1.0 - node.distance_squared(dab.centre) / dab.radius.powi(2)).max(0.0).powi(3);
    node + dabs.iter().map(|dab| strength(dab) * dab.translation).sum::<DVec3>()
}

/// The nodes of a shape that has these `vertices`: its nodes, or those of its surface.
fn nodes_of(vertices: Vec<DVec3>, solid: &Solid, place: &Place) -> Result<Vec<DVec3>> {
    let (surface, nodes) = (&solid.surface.mesh, solid.mesh.nodes.len());
    if vertices.len() != surface.vertices.len() {
        let (given, wanted) = (vertices.len(), surface.vertices.len());
        return (given == nodes).then_some(vertices).ok_or_else(|| {
            place
                .error(format!("the target has {given} vertices, but the body's surface has {wanted}, and its tets {nodes}"))
                .cure("sculpt a copy of the body's own mesh, and export it with its vertices in the same order")
        });
    }
    // A coarse surface says too little at its vertices alone, so it is sampled about once a cell.
    let (skin, field) =
        (solid.refined_skin(1.5 * solid.cell_size), SurfaceField::new(surface.clone()));
    let mut areas = vec![0.0; skin.embedding.len()];
    for (triangle, corners) in (0..).zip(&skin.mesh.triangles) {
        let [a, b, c] = skin.mesh.corners(triangle);
        corners.iter().for_each(|&at| areas[at as usize] += (b - a).cross(c - a).length() / 6.0);
    }
    let sample = |(&point, &place, area)| {
        let closest = field.closest(point);
        let corners = surface.triangles[closest.triangle as usize].map(|at| at as usize);
        let moved = |corner: usize| {
            closest.weights[corner]
                * (vertices[corners[corner]] - surface.vertices[corners[corner]])
        };
        (place, moved(0) + moved(1) + moved(2), area)
    };
    let samples: Vec<_> =
        (&skin.mesh.vertices, &skin.embedding, areas).into_par_iter().map(sample).collect();
    Target::extend(solid, &samples)
        .map_err(|error| place.error(format!("the target cannot be fitted: {error}")))
}
