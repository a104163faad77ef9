//! Writing a run to a folder.
//!
//! ```text
//! simulation → frame → writer's thread → VTU, OBJ
//!                              └→ spools → PC2, USD, GLB, pictures and the page, at the end
//! ```

mod bookmark;
mod crossings;
mod film;
mod folder;
mod format;
mod frame;
mod glb;
mod obj;
mod page;
mod pc2;
mod pictures;
mod spool;
mod usd;
mod vtu;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use self::bookmark::Bookmark;
use self::folder::Folder;
pub use self::format::Format;
use self::frame::Frame;
pub(crate) use self::pictures::still;
use self::writer::Writer;
use crate::error::{Error, Result};
use crate::{Body, Report, Scene, Simulation};

/// How often the report, the collections and a preview are brought up to date, so that a run can
/// be watched, and one that is killed leaves them nearly true.
const REFRESH: Duration = Duration::from_secs(3);

/// More than this many threads find little to do in one frame's files.
const MOST_THREADS: usize = 4;

/// A checkpoint is taken this often, unless taking it would be more than one part in so many of the
/// run's time.
const CHECKPOINTS: (Duration, u32) = (Duration::from_millis(250), 50);

enum Job {
    /// With the report, if that is due.
    Frame(Box<(Frame, Option<Report>)>),
    Checkpoint(Vec<u8>),
}

/// Writes the frames of one simulation, and its report, to a folder.
///
/// Frames are written on threads of its own while the simulation goes on. Each file appears whole
/// or not at all. The files of an earlier run in the folder are removed, and no other file is
/// removed or replaced.
pub struct Recorder {
    folder: PathBuf,
    /// Until it is joined: the way to the writer's thread, which ends at its first error.
    running: Option<(SyncSender<Job>, JoinHandle<Stopped>)>,
    stopped: Option<Stopped>,
    with_solids: bool,
    /// What to report if the simulation never starts.
    unstarted: Report,
    formats: Vec<Format>,
    /// The last frame recorded, and the revision that the writer was last given.
    latest: Option<usize>,
    revision: Option<usize>,
    refreshed: Instant,
    next_checkpoint: Instant,
}

struct Stopped {
    writer: Writer,
    outcome: Result<()>,
}

impl Recorder {
    /// Makes `folder` ready for a run of `scene`.
    pub fn create(folder: impl AsRef<Path>, formats: &[Format], scene: &Scene) -> Result<Self> {
        let mut folder = lock(folder.as_ref(), formats, scene)?;
        folder.clear(None)?;
        Self::start(folder, formats, scene, Bookmark::default())
    }

    /// Goes on with the run in `folder`, however that ended: `simulation`, which is of the same
    /// scene, is restored to its last checkpoint. The next frame to record is the one after that.
    ///
    /// Where there is no checkpoint, this is [`Self::create`], and `simulation` stays as it is.
    pub fn resume(
        folder: impl AsRef<Path>,
        formats: &[Format],
        simulation: &mut Simulation,
    ) -> Result<Self> {
        let mut folder = lock(folder.as_ref(), formats, simulation.scene())?;
        let bookmark = Bookmark::follow(&folder, formats, simulation)?.unwrap_or_default();
        folder.clear(bookmark.written.last().map(|&(frame, _)| frame))?;
        Self::start(folder, formats, simulation.scene(), bookmark)
    }

    fn start(
        folder: Folder,
        formats: &[Format],
        scene: &Scene,
        bookmark: Bookmark,
    ) -> Result<Self> {
        let no_thread = |error: &dyn std::error::Error| {
            Error::failure(format!("cannot start a thread: {error}"))
        };
        // The caller's pool may be all taken up by waiting for the writer.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads().min(MOST_THREADS));
        let pool = pool.build().map_err(|error| no_thread(&error))?;

        let (path, latest) = (folder.path().to_owned(), bookmark.written.last().map(|it| it.0));
        let mut writer = Writer::new(scene, formats, folder, bookmark)?;
        // One frame may wait while another is written, and no more, which bounds the memory.
        let (sender, jobs) = mpsc::sync_channel::<Job>(1);
        let work = move || {
            let outcome = jobs.iter().try_for_each(|job| match job {
                Job::Frame(job) => pool.install(|| {
                    let (frame, report) = *job;
                    writer.add(&frame)?;
                    report.map_or(Ok(()), |report| writer.refresh(report))
                }),
                Job::Checkpoint(checkpoint) => writer.bookmark(&checkpoint),
            });
            Stopped { writer, outcome }
        };
        let thread = thread::Builder::new().name("writer".into()).spawn(work);
        Ok(Self {
            folder: path,
            running: Some((sender, thread.map_err(|error| no_thread(&error))?)),
            stopped: None,
            with_solids: formats.contains(&Format::Vtu) || formats.contains(&Format::Html),
            unstarted: Report::new(scene),
            formats: formats.to_vec(),
            latest,
            revision: None,
            next_checkpoint: Instant::now() + CHECKPOINTS.0,
            refreshed: Instant::now(),
        })
    }

    /// Hands the simulation's latest frame to the writer. An error in writing comes back from a
    /// later call, or from [`Self::finish`].
    ///
    /// Pictures wait for the end, when the camera can be fitted to the whole run; until then a
    /// preview is drawn every few seconds. A checkpoint is left as often as that costs little.
    /// Bodies may be cut between frames, but not added or removed.
    pub fn record(&mut self, simulation: &Simulation) -> Result<()> {
        let size = |body: Body| (body.positions().len(), body.tets().len());
        let expected = || self.unstarted.bodies.iter();
        let is_uncut =
            simulation.bodies().map(size).eq(expected().map(|body| (body.nodes, body.tets)));
        if !simulation.bodies().map(|body| body.name()).eq(expected().map(|body| &*body.name))
            || !is_uncut && simulation.revision() == 0
        {
            return Err(Error::failure(
                "the simulation is not of the scene that is being recorded",
            )
            .cure("add and remove no body while recording"));
        }
        if simulation.revision() > 0 {
            Format::check_can_cut(&self.formats)?;
        }
        if self.latest >= Some(simulation.frame()) {
            return Err(Error::failure("frames must be recorded in order, and each only once"));
        }
        let is_due = self.latest.is_none() || self.refreshed.elapsed() > REFRESH;
        self.latest = Some(simulation.frame());
        if is_due {
            self.refreshed = Instant::now();
        }
        let is_revised =
            self.revision.replace(simulation.revision()) != Some(simulation.revision());
        let frame = Frame::of(simulation, self.with_solids, is_revised);
        self.send(Job::Frame(Box::new((frame, is_due.then(|| simulation.report())))))?;
        if Instant::now() < self.next_checkpoint { Ok(()) } else { self.checkpoint(simulation) }
    }

    /// The last frame that has been recorded, by this run or by the one that it resumes.
    pub fn latest(&self) -> Option<usize> {
        self.latest
    }

    /// Leaves a checkpoint now, for [`Self::resume`]. The simulation's latest frame must have been
    /// recorded.
    pub fn checkpoint(&mut self, simulation: &Simulation) -> Result<()> {
        if self.latest != Some(simulation.frame()) {
            return Err(Error::failure("a frame must be recorded before its checkpoint"));
        }
        let started = Instant::now();
        let checkpoint = simulation.checkpoint();
        self.next_checkpoint = started + CHECKPOINTS.0.max(CHECKPOINTS.1 * started.elapsed());
        self.send(Job::Checkpoint(checkpoint))
    }

    fn send(&mut self, job: Job) -> Result<()> {
        match &self.running {
            Some((sender, _)) if sender.send(job).is_ok() => Ok(()),
            _ => self.join(),
        }
    }

    /// Waits for the frames, then writes the files that hold the whole run, and `report`, calling
    /// `drawn` after each picture. `report` gains any warning or error that comes of writing.
    pub fn finish(mut self, report: &mut Report, mut drawn: impl FnMut()) -> Result<()> {
        let frames = self.join();
        if let Err(error) = &frames {
            report.fail(error);
        }
        let rest = self.stopped.take().map(|stopped| stopped.writer.finish(report, &mut drawn));
        frames.and(rest.unwrap_or(Ok(())))
    }

    /// Writes the report of a run whose simulation could not be set up, and returns it. This is for
    /// the `sinew` command, and may change.
    #[doc(hidden)]
    pub fn abandon(self, error: &Error) -> Result<Report> {
        let mut report = self.unstarted.clone();
        report.fail(error);
        self.finish(&mut report, || ()).map(|()| report)
    }

    /// Lets the writer's thread end, and says how it did.
    fn join(&mut self) -> Result<()> {
        if let Some((sender, thread)) = self.running.take() {
            drop(sender);
            self.stopped = thread.join().ok();
        }
        let lost = || Err(Error::failure("the thread that writes the frames has panicked"));
        self.stopped.as_ref().map_or_else(lost, |stopped| stopped.outcome.clone())
    }
}

fn lock(folder: &Path, formats: &[Format], scene: &Scene) -> Result<Folder> {
    if let Some(place) = scene.first_cut() {
        Format::check_can_cut(formats).map_err(|error| error.or_at(place))?;
    }
    let names: Vec<&str> = scene.prepared.bodies.iter().map(|body| &*body.name).collect();
    Folder::lock(folder, |name| format::would_write(name, formats, &names))
}

impl Drop for Recorder {
    /// The frames that were recorded reach the disk even if the run is never finished.
    fn drop(&mut self) {
        self.join().ok();
    }
}

impl std::fmt::Debug for Recorder {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Recorder").field("folder", &self.folder).finish_non_exhaustive()
    }
}
