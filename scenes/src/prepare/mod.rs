//! From a checked script to what a method is given: meshes read, filled and placed, and regions
//! turned into nodes.

mod collider;
mod events;
mod flesh;
mod medial;
mod nodes;
pub(crate) mod rig;
mod solid;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use sinew_solvers::{Body, Integrator, Scene};

use self::solid::Recipe;
use crate::cache::Cache;
use crate::error::{Place, Result};
use crate::mesh::{Mesh, MeshFile, Polygons};
use crate::script::{BodyScript, Script, Settings};
use crate::{limits, text};

pub(crate) struct Prepared {
    pub scene: Scene,
    /// For each body whose surface came from a file, the faces as they were there.
    pub given_polygons: Vec<Option<Polygons>>,
    pub warnings: Vec<String>,
}

/// Where the meshes are that a script names.
pub(crate) struct Files<'a> {
    /// The one that its paths are relative to.
    pub folder: &'a Path,
    /// The host's, which come before files of the same name.
    pub meshes: &'a BTreeMap<String, Mesh>,
}

pub(crate) fn prepare(script: &Script, files: &Files, cache: &Cache) -> Result<Prepared> {
    let settings = &script.settings;
    let recipes = in_order(script.bodies.par_iter().map(|body| Recipe::new(body, files)))?;
    check_memory(&script.bodies, &recipes)?;
    let bodies = script.bodies.par_iter().zip(recipes);
    let bodies =
        in_order(bodies.map(|(script, recipe)| body(script, recipe, settings, (files, cache))))?;
    let colliders =
        in_order(script.colliders.par_iter().map(|script| collider::prepare(script, files)))?;

    let (bodies, given_polygons, warnings): (Vec<_>, _, Vec<_>) = bodies.into_iter().collect();
    events::rehearse(&script.events, &bodies)?;
    let scene = Scene {
        frame_rate: settings.frame_rate,
        substeps: settings.substeps,
        integrator: settings.integrator,
        gravity: settings.gravity,
        wind: settings.wind,
        solver: settings.solver,
        contact: settings.contact,
        bodies,
        colliders,
    };
    Ok(Prepared { scene, given_polygons, warnings: warnings.concat() })
}

/// Collects results so that the error returned is the script's first, whichever came up first.
fn in_order<T: Send>(results: impl ParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}

fn check_memory(bodies: &[BodyScript], recipes: &[Recipe]) -> Result<()> {
    let counts = || recipes.iter().map(Recipe::tets);
    let (tets, needed): (f64, f64) = (counts().sum(), counts().map(limits::memory_needed).sum());
    let available = limits::machine_memory() as f64;
    let largest = bodies.iter().zip(recipes).max_by(|a, b| a.1.tets().total_cmp(&b.1.tets()));
    match largest {
        Some((body, recipe)) if needed > available || tets > limits::MOST_TETS => {
            let count = body.tets.as_ref().filter(|_| recipe.heeds_tets());
            Err(count
                .map_or(&body.form.place, |count| &count.place)
                .error(format!(
                    "the scene's {tets:.3e} tets need over {:.0} GB of memory, and there are {:.1}",
                    needed / 1e9,
                    available / 1e9
                ))
                .cure("ask for fewer `tets` or `cells`, or use a coarser mesh"))
        }
        _ => Ok(()),
    }
}

fn body(
    script: &BodyScript,
    recipe: Recipe,
    settings: &Settings,
    (files, cache): (&Files, &Cache),
) -> Result<(Body, Option<Polygons>, Vec<String>)> {
    let mut warnings = Vec::new();
    if let Some(tets) = script.tets.as_ref().filter(|_| !recipe.heeds_tets()) {
        let text = format!("`body.{}.tets` has no effect: its tets are given already", script.name);
        warnings.push(tets.place.warning(text));
    }
    let rig = recipe.rig().cloned();
    let groups = recipe.groups(script);
    let (solid, polygons) = recipe.make(script, settings, &mut warnings)?;
    let (bones, training_poses) =
        rig::bones(script, rig.as_ref(), (&solid, settings), &mut warnings)?;
    let pins = nodes::pins(script, &solid.mesh)?;
    if settings.integrator == Integrator::Quasistatic {
        nodes::check_every_part_is_held(script, &solid, &pins, &bones)?;
    }
    let medial = (settings.solver.method.is_medial())
        .then(|| medial::prepare(script, (&solid, &pins), (files, cache), &mut warnings))
        .transpose()?;
    let body = Body {
        cubature: None,
        training_poses,
        subspace: None,
        medial: medial.map(Arc::new),
        name: script.name.clone(),
        makeup: flesh::makeup(script, &solid, &groups)?,
        targets: flesh::targets(script, &solid, files, &mut warnings)?,
        pressures: flesh::pressures(script, &solid)?,
        stages: Vec::new(),
        is_cut: false,
        damping: script.damping,
        velocity: script.velocity,
        start: nodes::start(script, &solid.mesh, files)?,
        pins,
        bones,
        prone: nodes::prone(script, &solid, &mut warnings),
        solid: Arc::new(solid),
    };
    rig::check_start(script, &body)?;
    Ok((body, polygons, warnings))
}

impl Files<'_> {
    /// The mesh that was named at `place`.
    fn mesh(&self, path: &Path, place: &Place) -> Result<MeshFile> {
        match path.to_str().and_then(|name| self.meshes.get(name)) {
            Some(mesh) => Ok(mesh.to_file()),
            None => MeshFile::read(&self.locate(path, place)).map_err(|error| error.or_at(place)),
        }
    }

    /// Where the file is that was named at `place`.
    fn locate(&self, path: &Path, place: &Place) -> PathBuf {
        let beside_script = text::resolve(self.folder, &path.to_string_lossy());
        // A path on the command line may well have been completed by the shell.
        let from_shell =
            matches!(place, Place::Override(_)) && !beside_script.exists() && path.exists();
        if from_shell { path.to_owned() } else { beside_script }
    }
}
