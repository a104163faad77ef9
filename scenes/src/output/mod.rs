//! Writing a run to a folder.
//!
//! ```text
//! simulation → frame → writer's thread → VTU, OBJ
//!                              └→ spools → PC2, USD, GLB, pictures and the page, at the end
//! ```

mod crossings;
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

/// A frame, and the report if that is due.
type Job = (Frame, Option<Report>);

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
    latest: Option<usize>,
    refreshed: Instant,
}

struct Stopped {
    writer: Writer,
    outcome: Result<()>,
}

impl Recorder {
    /// Makes `folder` ready for a run of `scene`.
    pub fn create(folder: impl AsRef<Path>, formats: &[Format], scene: &Scene) -> Result<Self> {
        let no_thread = |error: &dyn std::error::Error| {
            Error::failure(format!("cannot start a thread: {error}"))
        };
        // The caller's pool may be all taken up by waiting for the writer.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads().min(MOST_THREADS));
        let pool = pool.build().map_err(|error| no_thread(&error))?;

        let names: Vec<&str> = scene.prepared.bodies.iter().map(|body| &*body.name).collect();
        let claimed =
            Folder::claim(folder.as_ref(), |name| format::would_write(name, formats, &names))?;
        let mut writer = Writer::new(scene, formats, claimed)?;
        // One frame may wait while another is written, and no more, which bounds the memory.
        let (sender, jobs) = mpsc::sync_channel::<Job>(1);
        let work = move || {
            let outcome = jobs.iter().try_for_each(|(frame, report)| {
                pool.install(|| {
                    writer.add(&frame)?;
                    report.map_or(Ok(()), |report| writer.refresh(report))
                })
            });
            Stopped { writer, outcome }
        };
        let thread = thread::Builder::new().name("writer".into()).spawn(work);
        Ok(Self {
            folder: folder.as_ref().to_owned(),
            running: Some((sender, thread.map_err(|error| no_thread(&error))?)),
            stopped: None,
            with_solids: formats.contains(&Format::Vtu) || formats.contains(&Format::Html),
            unstarted: Report::new(scene),
            latest: None,
            refreshed: Instant::now(),
        })
    }

    /// Hands the simulation's latest frame to the writer. An error in writing comes back from a
    /// later call, or from [`Self::finish`].
    ///
    /// Pictures wait for the end, when the camera can be fitted to the whole run; until then a
    /// preview is drawn every few seconds.
    pub fn record(&mut self, simulation: &Simulation) -> Result<()> {
        let size = |body: Body| (body.name().to_owned(), body.positions().len(), body.tets().len());
        let expected =
            self.unstarted.bodies.iter().map(|body| (body.name.clone(), body.nodes, body.tets));
        if !simulation.bodies().map(size).eq(expected) {
            return Err(Error::failure(
                "the simulation is not of the scene that is being recorded",
            ));
        }
        if self.latest >= Some(simulation.frame()) {
            return Err(Error::failure("frames must be recorded in order, and each only once"));
        }
        let is_due = self.latest.is_none() || self.refreshed.elapsed() > REFRESH;
        self.latest = Some(simulation.frame());
        if is_due {
            self.refreshed = Instant::now();
        }
        let job = (Frame::of(simulation, self.with_solids), is_due.then(|| simulation.report()));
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

    /// Writes the report of a run whose simulation could not be set up, and returns it.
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
