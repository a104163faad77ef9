//! Training the model of the `subspace` method.
//!
//! The poses are solved in stretches, each from rest and with a solver of its own. A stretch is
//! stored when it ends. So the model has the same bits however the stretches were shared out, and
//! however often the training was interrupted.

mod inputs;
mod store;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use serde::Serialize;
use sinew_geometry::Pose;
use sinew_solvers::Method;
use sinew_subspace::{Model, Snapshot, Stored};

use self::inputs::Inputs;
use self::store::Store;
use crate::cache::Cache;
use crate::error::{Error, Result};
use crate::scene::Scene;
use crate::simulation::explain;

/// The most poses in a stretch. Each stretch costs a factorisation, and the way to its first pose.
const STRETCH: usize = 12;

/// What a call to [`Scene::train`] or [`Scene::train_share`] did.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Training {
    /// The model's file. There is none after a share, or if the scene's cache cannot keep it.
    pub model: Option<PathBuf>,
    /// How many poses the model is trained on.
    pub poses: usize,
    /// How many of them this call solved. The others were stored already, or are another share's.
    pub solved: usize,
    /// The model's domains; zero after a share.
    pub domains: usize,
    /// The modes of all those domains.
    pub modes: usize,
    /// The tets that stand for their material.
    pub cubature_tets: usize,
    /// The cubatures of contact, each for one region of the skin in one pose.
    pub contact_cubatures: usize,
    /// The time that the call took.
    pub seconds: f64,
    /// Files that were stale or damaged, or could not be written, and poses that did not converge.
    pub warnings: Vec<String>,
}

/// Where a scene keeps its model. Clones of the scene share it.
#[derive(Clone)]
pub(crate) struct Trained {
    cache: Cache,
    model: Arc<OnceLock<(Arc<Model>, Training)>>,
}

impl Trained {
    pub fn new(cache: Cache) -> Self {
        Self { cache, model: Arc::default() }
    }
}

impl Scene {
    /// Whether a [`Simulation`](crate::Simulation) of it would first have to [train](Self::train)
    /// or load a model. Only the `subspace` method has one.
    pub fn needs_model(&self) -> bool {
        self.prepared.solver.method == Method::Subspace && self.trained.model.get().is_none()
    }

    /// Gives a scene whose method is `subspace` its model: the one in its [cache](crate::Options::cache)
    /// that has the same inputs, or else a new one, which is stored there. Poses that an earlier call
    /// has stored are not solved again.
    ///
    /// `progress` is told how many poses are done, and how many there are, at the start and after
    /// each. The model is fitted after the last. If it breaks, the call ends with an error.
    pub fn train(
        &self,
        mut progress: impl FnMut(usize, usize) -> ControlFlow<()>,
    ) -> Result<Training> {
        let mut trainer = Trainer::new(self)?;
        let model = match trainer.stored_model() {
            Some(model) => model,
            None => trainer.new_model(&mut progress)?,
        };
        let sizes = model.sizes();
        if sizes.poses[1] > 0 {
            let [poses, unconverged] = sizes.poses;
            trainer.report.warnings.push(format!(
                "{unconverged} of the {poses} training poses did not converge; \
                 look for bones that leave the flesh no room, or raise `contact.friction`"
            ));
        }
        let report = Training {
            domains: sizes.domains,
            modes: sizes.modes,
            cubature_tets: sizes.cubature_tets,
            contact_cubatures: sizes.schemes,
            ..trainer.finish()
        };
        self.trained.model.get_or_init(|| (Arc::new(model), report.clone()));
        Ok(report)
    }

    /// Solves share number `share`, from 0, of `shares` of the poses, and stores it in the scene's
    /// cache. Processes with the same scene and the same cache can each take one, and
    /// [`train`](Self::train) then merges them. `progress` counts this share's poses.
    pub fn train_share(
        &self,
        share: usize,
        shares: usize,
        mut progress: impl FnMut(usize, usize) -> ControlFlow<()>,
    ) -> Result<Training> {
        let mut trainer = Trainer { must_store: true, ..Trainer::new(self)? };
        if share >= shares {
            let error = Error::bad_input(format!("there is no share {share} of {shares}"));
            return Err(error.cure("count the shares from 0"));
        }
        if trainer.store.is_none() {
            let error =
                Error::bad_input("there is no cache, so nothing that is trained could be kept");
            return Err(error.cure("name a folder in SINEW_CACHE, or in the scene's options"));
        }
        if trainer.stored_model().is_none() {
            trainer.snapshots(|stretch| stretch % shares == share, &mut progress)?;
        }
        Ok(Training { model: None, ..trainer.finish() })
    }

    /// The trained scene without its contact cubatures. This is for Sinew's own benchmarks, and
    /// may change.
    #[doc(hidden)]
    pub fn with_all_contacts(&self) -> Self {
        let trained = Trained::new(Cache::none());
        if let Some((model, report)) = self.trained.model.get() {
            trained.model.get_or_init(|| (Arc::new(model.with_all_contacts()), report.clone()));
        }
        let mut scene = self.clone();
        scene.trained = trained;
        scene
    }

    /// What a method is given, with its model. Training's warnings are added.
    pub(crate) fn with_model(&self, warnings: &mut Vec<String>) -> Result<sinew_solvers::Scene> {
        if self.needs_model() {
            self.train(|_, _| ControlFlow::Continue(()))?;
        }
        let mut prepared = self.prepared.clone();
        if let Some((model, report)) = self.trained.model.get() {
            prepared.bodies[0].subspace = Some(model.clone());
            warnings.extend_from_slice(&report.warnings);
        }
        Ok(prepared)
    }
}

type Progress<'a> = &'a mut dyn FnMut(usize, usize) -> ControlFlow<()>;

/// One call.
struct Trainer<'a> {
    scene: &'a Scene,
    store: Option<Store<'a>>,
    /// Whether a file that cannot be written is an error, and not a warning.
    must_store: bool,
    report: Training,
    started: Instant,
}

impl<'a> Trainer<'a> {
    fn new(scene: &'a Scene) -> Result<Self> {
        if scene.prepared.solver.method != Method::Subspace {
            let error = Error::bad_input("only the `subspace` method is trained");
            return Err(error.cure("set `solver.method` to \"subspace\""));
        }
        let (body, started) = (&scene.prepared.bodies[0], Instant::now());
        let store = |folder| Store::new(folder, &body.name, Inputs::of(&scene.prepared));
        let report = Training { poses: body.training_poses.len(), ..Training::default() };
        Ok(Self {
            scene,
            store: scene.trained.cache.folder().map(store),
            must_store: false,
            report,
            started,
        })
    }

    fn finish(self) -> Training {
        Training { seconds: self.started.elapsed().as_secs_f64(), ..self.report }
    }

    fn stored_model(&mut self) -> Option<Model> {
        let (store, body) = (self.store.as_ref()?, &self.scene.prepared.bodies[0]);
        let fits = |model: &Model| model.fits(&body.solid, body.bones.len());
        let model = store.read(&store.model(), fits, &mut self.report.warnings);
        match model {
            Some(_) => self.report.model = Some(store.model()),
            None if self.report.warnings.is_empty() => self.report.warnings.extend(store.stale()),
            None => {}
        }
        model
    }

    fn stretches(&self) -> Vec<&'a [Pose]> {
        let poses = &self.scene.prepared.bodies[0].training_poses;
        poses.chunks(poses.len().div_ceil(poses.len().div_ceil(STRETCH).max(1)).max(1)).collect()
    }

    fn new_model(&mut self, progress: Progress) -> Result<Model> {
        let snapshots = self.snapshots(|_| true, progress)?;
        let model = self.scene.prepared.fit_model(&snapshots);
        let body = &self.scene.prepared.bodies[0];
        if !model.fits(&body.solid, body.bones.len()) {
            let error = Error::failure(format!("the training of body `{}` overflowed", body.name));
            return Err(error.cure("look for an extreme size, pose or stiffness"));
        }
        let path = self.store.as_ref().map(Store::model);
        if let Some(path) = path
            && self.keep(&path, &model)?
        {
            for stretch in 0..self.stretches().len() {
                // Another process may have got there first.
                self.store
                    .iter()
                    .for_each(|store| _ = std::fs::remove_file(store.stretch(stretch)));
            }
            self.report.model = Some(path);
        }
        Ok(model)
    }

    /// Those of the stretches that are `wanted`, from the store or else solved.
    fn snapshots(
        &mut self,
        wanted: impl Fn(usize) -> bool,
        progress: Progress,
    ) -> Result<Vec<Snapshot>> {
        let (scene, mut stretches) = (self.scene, Vec::new());
        let nodes = scene.prepared.bodies[0].solid.mesh.nodes.len();
        for (index, poses) in self.stretches().into_iter().enumerate().filter(|it| wanted(it.0)) {
            let fit = |own: &Vec<Snapshot>| {
                own.len() == poses.len() && own.iter().all(|it| it.fits(nodes))
            };
            let store = self.store.as_ref();
            let stored =
                store.and_then(|it| it.read(&it.stretch(index), fit, &mut self.report.warnings));
            stretches.push((index, poses, stored));
        }
        let total = stretches.iter().map(|stretch| stretch.1.len()).sum();
        let mut done =
            stretches.iter().filter_map(|stretch| stretch.2.as_ref()).map(Vec::len).sum();
        let mut flow = progress(done, total);
        for (index, poses, stored) in stretches.iter_mut().filter(|stretch| stretch.2.is_none()) {
            if flow.is_break() {
                break;
            }
            let solved = || {
                done += 1;
                flow = progress(done, total);
                flow
            };
            let own =
                scene.prepared.solve_poses(poses, solved).map_err(|error| explain(error, scene))?;
            self.report.solved += own.len();
            if let Some(store) = self.store.as_ref().filter(|_| own.len() == poses.len()) {
                self.keep(&store.stretch(*index), &own)?;
            }
            *stored = Some(own);
        }
        if flow.is_break() {
            let error =
                Error::failure(format!("training was interrupted after {done} of {total} poses"));
            return Err(error.cure("train again, to go on from the poses that are stored"));
        }
        Ok(stretches.into_iter().filter_map(|stretch| stretch.2).flatten().collect())
    }

    /// Returns whether the file was written.
    fn keep(&mut self, path: &Path, contents: &impl Stored) -> Result<bool> {
        let Some(Err(error)) = self.store.as_ref().map(|store| store.write(path, contents)) else {
            return Ok(true);
        };
        let cause = format!("cannot write {}: {error}", path.display());
        let cure = "set SINEW_CACHE to another folder";
        if self.must_store {
            return Err(Error::failure(cause).cure(cure));
        }
        // One warning will do.
        self.store = None;
        self.report.warnings.push(format!("{cause}; {cure}"));
        Ok(false)
    }
}
