//! A scene after a cut, or with other bodies.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sinew_solvers::Body;

use super::{Options, Scene};
use crate::error::{Result, Source};
use crate::mesh::Mesh;
use crate::prepare::{Files, Prepared, prepare};
use crate::script::Script;
use crate::text;

/// Bodies to add, as the host gave them.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Addition {
    script: String,
    overrides: Vec<String>,
    meshes: BTreeMap<String, Mesh>,
}

impl Addition {
    pub fn new(script: &str, options: &Options) -> Result<Self> {
        let (script, overrides) =
            (text::decode(script.as_bytes()), options.outside_gallery()?.to_vec());
        Ok(Self { script, overrides, meshes: options.meshes.clone() })
    }
}

impl Scene {
    /// With one body replaced by `cut`. What the host has steered in that goes back to its keys.
    pub(crate) fn with_cut(&self, index: usize, cut: &Body) -> Self {
        let (mut scene, mut cut, uncut) = (self.clone(), cut.clone(), &self.prepared.bodies[index]);
        cut.pins
            .iter_mut()
            .zip(&uncut.pins)
            .for_each(|(own, it)| own.motion.clone_from(&it.motion));
        cut.bones
            .iter_mut()
            .zip(&uncut.bones)
            .for_each(|(own, it)| own.motion.clone_from(&it.motion));
        cut.pressures
            .iter_mut()
            .zip(&uncut.pressures)
            .for_each(|(own, it)| own.pascals.clone_from(&it.pascals));
        cut.targets
            .iter_mut()
            .zip(&uncut.targets)
            .for_each(|(own, it)| own.weight.clone_from(&it.weight));
        let polygons = self.given_polygons[index].as_ref();
        scene.given_polygons[index] = polygons
            .and_then(|it| it.retextured(&uncut.solid.surface.mesh, &cut.solid.surface.mesh));
        scene.prepared.bodies[index] = cut;
        scene
    }

    /// With more bodies after its own; and their warnings.
    pub(crate) fn with_bodies(&self, addition: &Addition) -> Result<(Self, Vec<String>)> {
        let source = Source { name: "script".to_owned(), text: addition.script.clone() };
        let script = Script::of_bodies(
            source,
            addition.overrides.iter().map(String::as_str),
            self.settings,
        )?;
        let is_taken = |name: &str| {
            self.prepared.bodies.iter().any(|it| it.name.to_lowercase() == name.to_lowercase())
        };
        if let Some(body) = script.bodies.iter().find(|body| is_taken(&body.name)) {
            let error =
                body.place.error(format!("the scene has a body named \"{}\" already", body.name));
            return Err(error.cure("give it another `name`"));
        }
        let files = Files { folder: Path::new(""), meshes: &addition.meshes };
        let Prepared { scene: added, given_polygons, warnings } =
            prepare(&script, &files, &self.cache)?;
        let mut scene = self.clone();
        scene.prepared.bodies.extend(added.bodies);
        scene.given_polygons.extend(given_polygons);
        scene.bone_places.extend(script.bodies.iter().map(|body| body.skeleton.places()));
        Ok((scene, [script.warnings, warnings].concat()))
    }

    pub(crate) fn without_body(&self, index: usize) -> Self {
        let mut scene = self.clone();
        scene.prepared.bodies.remove(index);
        scene.given_polygons.remove(index);
        scene.bone_places.remove(index);
        scene
    }
}
