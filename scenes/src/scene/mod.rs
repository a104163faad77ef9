//! Loading a scene: finding its script, checking it and preparing its bodies.

mod revised;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::f64::consts::FRAC_1_PI;
use std::path::Path;
use std::time::Instant;

use sinew_geometry::{Aabb, TetMesh};
use twox_hash::XxHash3_128;

pub(crate) use self::revised::Addition;
use crate::cache::Cache;
use crate::error::{Error, Place, Result, Source};
use crate::gallery::GalleryScene;
use crate::mesh::{Mesh, MeshFile, Polygons};
use crate::prepare::{Files, Prepared, prepare};
use crate::render::Viewpoint;
use crate::script::{Action, Event, Located, Script, Settings, StagePin, name_from};
use crate::training::Trained;
use crate::{bare_mesh, text};

/// How large a gallery scene is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// Small enough to end in about a minute.
    #[default]
    Default,
    /// As large as the scenes that its method was published with.
    Paper,
}

/// Changes to make to a scene as it is loaded.
#[derive(Clone, Debug, Default)]
pub struct Options {
    overrides: Vec<String>,
    meshes: BTreeMap<String, Mesh>,
    size: Size,
    cache: Cache,
}

impl Options {
    /// No changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Overrides one value of the script, as in `"body.beam.material.young=1e6"`. The key is a
    /// dotted path, and the value is TOML or a bare word. Later overrides win.
    #[must_use]
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    /// Lets the script say `mesh = "NAME"` for a mesh that is in memory, and in no file.
    #[must_use]
    pub fn mesh(mut self, name: impl Into<String>, mesh: Mesh) -> Self {
        self.meshes.insert(name.into(), mesh);
        self
    }

    /// Chooses the size of a gallery scene. Overrides apply on top of it.
    #[must_use]
    pub fn size(self, size: Size) -> Self {
        Self { size, ..self }
    }

    /// Keeps medial meshes, their weights and trained models there, for the same body's next load.
    #[must_use]
    pub fn cache(self, cache: Cache) -> Self {
        Self { cache, ..self }
    }

    /// The overrides for a scene that has only one size.
    fn outside_gallery(&self) -> Result<&[String]> {
        match self.size {
            Size::Default => Ok(&self.overrides),
            Size::Paper => Err(Error::bad_input("only a gallery scene has a paper size")
                .cure("choose the size with --set body.NAME.tets=600000")),
        }
    }
}

/// A checked scene whose bodies are ready to simulate.
///
/// Loading reads and fills meshes, on the current rayon pool.
#[derive(Clone)]
pub struct Scene {
    name: String,
    settings: Settings,
    /// Every value of its script that decides how the bodies move.
    pub(crate) values: BTreeMap<String, String>,
    pub(crate) events: Vec<Located<Event>>,
    pub(crate) collider_names: Vec<String>,
    cache: Cache,
    warnings: Vec<String>,
    pub(crate) prepared: sinew_solvers::Scene,
    given_polygons: Vec<Option<Polygons>>,
    pub(crate) viewpoint: Viewpoint,
    /// Where each bone of each body was declared.
    pub(crate) bone_places: Vec<Vec<Place>>,
    pub(crate) stage_pins: Vec<StagePin>,
    pub(crate) load_seconds: f64,
    pub(crate) trained: Trained,
}

impl Scene {
    /// The JSON Schema of a script, with which an editor completes and checks its keys.
    pub const SCHEMA: &str = crate::script::SCHEMA;

    /// Loads a script, a rigged glTF, a mesh (to be dropped on a floor), or a gallery scene by name.
    pub fn load(target: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let (path, started) = (target.as_ref(), Instant::now());
        let is_word = path.file_stem() == Some(path.as_os_str());
        if is_word && !path.is_file() {
            return Self::gallery(&path.to_string_lossy(), options);
        }
        if MeshFile::is_named(path) {
            let script = bare_mesh::script(path, options.outside_gallery()?)?;
            return Self::new(name_from(path), script, Path::new(""), options, started);
        }
        let text = text::decode(&text::read_bytes(path)?);
        if text.contains('\0') {
            return Err(Place::file(path)
                .error("this is neither a script nor a kind of mesh that can be read")
                .cure(MeshFile::advice()));
        }
        let source = Source { name: path.display().to_string(), text };
        let script = Script::new(source, options.outside_gallery()?.iter().map(String::as_str))?;
        Self::new(name_from(path), script, path.parent().unwrap_or(Path::new("")), options, started)
    }

    /// Loads a gallery scene, even if a file has the same name.
    pub fn gallery(name: &str, options: &Options) -> Result<Self> {
        let (scene, started) = (GalleryScene::named(name)?, Instant::now());
        let size = if options.size == Size::Paper { scene.paper_size } else { &[] };
        let overrides = size.iter().copied().chain(options.overrides.iter().map(String::as_str));
        let source = Source { name: name.to_owned(), text: scene.script().to_owned() };
        Self::new(name.to_owned(), Script::new(source, overrides)?, Path::new(""), options, started)
    }

    /// Loads a script from its text. Its paths are relative to the working directory.
    pub fn from_text(script: &str, options: &Options) -> Result<Self> {
        let started = Instant::now();
        let source = Source { name: "script".to_owned(), text: text::decode(script.as_bytes()) };
        let script = Script::new(source, options.outside_gallery()?.iter().map(String::as_str))?;
        Self::new("scene".to_owned(), script, Path::new(""), options, started)
    }

    fn new(
        name: String,
        script: Script,
        folder: &Path,
        options: &Options,
        started: Instant,
    ) -> Result<Self> {
        let Prepared { scene, given_polygons, warnings } =
            prepare(&script, &Files { folder, meshes: &options.meshes }, &options.cache)?;
        Ok(Self {
            name,
            settings: script.settings,
            values: script.values,
            events: script.events,
            collider_names: script.colliders.into_iter().map(|it| it.name).collect(),
            cache: options.cache.clone(),
            warnings: [script.warnings, warnings].concat(),
            prepared: scene,
            given_polygons,
            viewpoint: script.settings.viewpoint,
            bone_places: script.bodies.iter().map(|body| body.skeleton.places()).collect(),
            stage_pins: script.stage_pins,
            trained: Trained::new(options.cache.clone()),
            load_seconds: started.elapsed().as_secs_f64(),
        })
    }

    /// The scene's name, which is safe to use as a folder's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many frames the script asks for.
    pub fn frames(&self) -> u32 {
        self.settings.frames
    }

    /// Frames per second.
    pub fn frame_rate(&self) -> f64 {
        self.prepared.frame_rate
    }

    /// Settings that have no effect, and repairs made to meshes.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Where the script first cuts a body within its frames, if it does.
    pub(crate) fn first_cut(&self) -> Option<&Place> {
        let is_cut = |event: &Event| {
            matches!(event.action, Action::Cut(_)) && event.frame < self.frames() as usize
        };
        self.events.iter().find(|event| is_cut(&event.value)).map(|event| &event.place)
    }

    /// Tells meshes apart, but not the rounding of one processor from another's.
    pub(crate) fn mesh_hash(&self) -> u64 {
        let hash = |mesh: &TetMesh| {
            let Aabb { min, max } = mesh.bounds();
            // An irrational offset keeps round coordinates away from the steps.
            let steps = mesh
                .nodes
                .iter()
                .map(|node| ((node - min) / min.distance(max) * 4096.0 + FRAC_1_PI).as_ivec3());
            let parts = [
                bytemuck::cast_slice(&mesh.tets),
                bytemuck::cast_slice(&steps.collect::<Vec<_>>()),
            ]
            .map(XxHash3_128::oneshot);
            (parts[0] ^ parts[1].rotate_left(1)) as u64
        };
        self.prepared.bodies.iter().fold(0, |sum, body| sum.rotate_left(7) ^ hash(&body.solid.mesh))
    }

    /// The faces of a body's surface: as its file had them, or else its triangles.
    pub(crate) fn polygons(&self, body: usize) -> Cow<'_, Polygons> {
        let triangles = &self.prepared.bodies[body].solid.surface.mesh.triangles;
        let given = self.given_polygons[body].as_ref();
        given.map_or_else(|| Cow::Owned(Polygons::from_triangles(triangles)), Cow::Borrowed)
    }

    /// What a method is given. This is for Sinew's own tests and benchmarks, and may change.
    #[doc(hidden)]
    pub fn prepared(&self) -> &sinew_solvers::Scene {
        &self.prepared
    }
}

impl std::fmt::Debug for Scene {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Scene").field("name", &self.name).finish_non_exhaustive()
    }
}
